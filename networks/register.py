"""The one door for changes to the register."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.db import writing
from core.history import attribute, save_as
from core.text import name_key
from networks.models import Line, LineGroup, Substation
from networks.names import LineNames
from networks.teed_circuits import check_circuits

# Higher apps add to these at start-up. A guard wraps each change and may refuse it.
guards: list[Callable[[], AbstractContextManager[object]]] = []
on_merge: list[Callable[[Line, Line, User | None], None]] = []
# Each gives a warning about a line that has been saved, or an empty text.
line_checks: list[Callable[[Line], str]] = []

_names: ContextVar[LineNames | None] = ContextVar("names", default=None)
# The teed circuits that a change has touched. They are checked at its end, as sections come in any order.
_touched_circuits: ContextVar[set[str]] = ContextVar("touched_circuits")


@contextmanager
def changing() -> Iterator[LineNames]:
    """Wraps every change. Wrap many in one, and the guards run once for all of them."""
    names = _names.get()
    if names:  # An outer block has the lock and the guards.
        yield names
        return
    with writing(), ExitStack() as stack:
        for guard in guards:
            stack.enter_context(guard())
        names = LineNames()
        stack.callback(_names.reset, _names.set(names))
        stack.callback(_touched_circuits.reset, _touched_circuits.set(set()))
        yield names
        if _touched_circuits.get():
            check_circuits(_touched_circuits.get())


def save_line(line: Line, *, by: User | None) -> Line:
    """Save a line. If it was renamed, its old name becomes one of its other names."""
    with changing() as names:
        line.name = " ".join(line.name.split())
        _keep_old_name(line)
        for name in line.names:
            owner = names.find(name)
            if owner and owner != line.pk:
                message = _("“%(name)s” is already a name of the line %(line)s.")
                field = "name" if name == line.name else "aliases"
                raise ValidationError({field: message % {"name": name, "line": names.name_of(owner)}})
        if line.from_substation_id and line.from_substation_id == line.to_substation_id:
            message = _("The two ends must differ. For a transformer, enter each voltage as a substation.")
            raise ValidationError({"to_substation": message})
        _settle_shared_names(line, names)
        save_as(line, by)
        names.add(line)
    return line


def _settle_shared_names(line: Line, names: LineNames) -> None:
    """Spell a line's circuit and towers as the other lines do, and have its circuit checked."""
    line.part_of = _as_others_spell_it(line, "part_of")
    line.towers = _as_others_spell_it(line, "towers")
    _check_section(line, names)


def check_sections(lines: Iterable[Line]) -> None:
    """Apply the rules of teed circuits to lines that were saved in bulk, inside `changing`."""
    sections = [line for line in lines if line.part_of]
    if sections:
        names = LineNames()
        for section in sections:
            _check_section(section, names)


def _check_section(line: Line, names: LineNames) -> None:
    if not line.part_of:
        return
    namesake = Line.objects.exclude(pk=line.pk).filter(pk__in=[names.find(line.part_of)]).first()
    if namesake and name_key(namesake.part_of) != name_key(line.part_of):
        message = _(
            "“%(circuit)s” is a name of the line %(line)s. Make that a section of the circuit first, "
            "or give the circuit another name."
        )
        raise ValidationError({"part_of": message % {"circuit": line.part_of, "line": namesake.name}})
    _touched_circuits.get().add(line.part_of)


def _as_others_spell_it(line: Line, field: str) -> str:
    typed = " ".join(getattr(line, field).split())
    if not typed:
        return ""
    others = Line.objects.exclude(pk=line.pk).exclude(**{field: ""}).order_by()
    for spelling in others.values_list(field, flat=True).distinct():
        if name_key(spelling) == name_key(typed):
            return str(spelling)
    return typed


def _keep_old_name(line: Line) -> None:
    """Keep a renamed line's old name, or the next file that uses it would add the line again."""
    old_name = Line.objects.filter(pk=line.pk).values_list("name", flat=True).first()
    if old_name is None or name_key(old_name) == name_key(line.name):
        return
    aliases = {name_key(name): name for name in [*line.names[1:], old_name]}
    aliases.pop(name_key(line.name), None)
    line.aliases = "\n".join(aliases.values())


def warnings_about(line: Line) -> list[str]:
    """List what the user should know of a saved line, such as outages that its dates leave uncounted."""
    warnings = [check(line) for check in line_checks]
    return list(filter(None, warnings))


def save_named(record: Substation | LineGroup, *, by: User | None) -> None:
    """Save a substation or a group."""
    with changing():
        record.name = " ".join(record.name.split())
        for name in type(record).objects.exclude(pk=record.pk).values_list("name", flat=True):
            if name_key(name) == name_key(record.name):
                raise ValidationError({"name": _("“%s” already exists.") % name})
        save_as(record, by)


def save_group(group: LineGroup, lines: Iterable[Line], *, by: User | None) -> None:
    """Save a group with exactly these lines. Each line's history shows it joining or leaving."""
    with changing():
        save_named(group, by=by)
        members = set(group.lines.all())
        for line in members ^ set(lines):
            attribute(line, by)
            if line in members:
                line.groups.remove(group)
            else:
                line.groups.add(group)


def remove(record: Line | Substation | LineGroup, *, by: User | None, reason: str = "") -> None:
    """Delete a record that nothing in the log refers to. Its history stays."""
    with changing():
        attribute(record, by, reason)
        record.delete()


def merge_lines(keep: Line, drop: Line, *, by: User | None) -> Line:
    """Two records of one line become one, with the outages, names, groups and service life of both."""
    if keep.pk == drop.pk:
        raise ValidationError(_("Choose two different lines."))
    with changing():
        keep.refresh_from_db()
        drop.refresh_from_db()
        keep.aliases = "\n".join([*keep.names[1:], *drop.names])
        if keep.is_equipment or drop.is_equipment:
            _check_same_type(keep, drop)
        for field in ("voltage_kv", "length_km", "rating_mw", "part_of", "towers"):
            if getattr(keep, field) in (None, ""):
                setattr(keep, field, getattr(drop, field))
        if drop.case_id and not keep.case_id:
            _take_place_in_case(keep, drop)
        if keep.failure_rate_per_year is None:
            keep.failure_rate_per_year, keep.repair_hours = drop.failure_rate_per_year, drop.repair_hours
        if keep.reactance_ohm is None and keep.reactance_pu is None:
            keep.reactance_ohm, keep.reactance_pu = drop.reactance_ohm, drop.reactance_pu
        if not (keep.from_substation or keep.to_substation):
            keep.from_substation, keep.to_substation = drop.from_substation, drop.to_substation
        # An empty date is no limit, so it is the wider one.
        keep.in_service_on = (
            keep.in_service_on and drop.in_service_on and min(keep.in_service_on, drop.in_service_on)
        )
        keep.retired_on = keep.retired_on and drop.retired_on and max(keep.retired_on, drop.retired_on)
        save_as(keep, by, _("Merged with %s") % drop)
        keep.groups.add(*drop.groups.all())
        for move_records in on_merge:
            move_records(keep, drop, by)
        remove(drop, by=by, reason=_("Merged into %s") % keep)
    return keep


def _take_place_in_case(keep: Line, drop: Line) -> None:
    """Give a line the ends and the electrical data of its record from a case, which belong together."""
    electrical = ("from_substation", "to_substation", "reactance_pu", "reactance_ohm", "from_case")
    for field in (*electrical, *Line.CASE_FIELDS):
        setattr(keep, field, getattr(drop, field))


def _check_same_type(keep: Line, drop: Line) -> None:
    if keep.asset_type != drop.asset_type:
        message = _("%(one)s and %(other)s are of different types. Give them the same type first.")
        raise ValidationError(message % {"one": keep, "other": drop})
