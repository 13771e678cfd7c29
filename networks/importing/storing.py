"""Lines and substations from a table. A known name updates its record, and a blank cell changes nothing."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from itertools import groupby, pairwise
from operator import attrgetter
from pathlib import Path
from typing import Any, Generic, TypeVar

from django.apps import apps
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.db.models import Max
from django.utils.translation import gettext as _
from simple_history.utils import bulk_create_with_history, bulk_update_with_history

from core.sheets.cells import BLANK_WORDS, one_line
from core.sheets.decisions.options import Options
from core.sheets.reports.preview import Preview
from core.sheets.reports.report import Report
from core.sheets.tables.judging import Trial, best_reading
from core.sheets.tables.reading import Problem, Row, Table
from core.sheets.values.recognising_column_types import form_of
from core.text import name_key
from networks import register
from networks.importing import capacity_columns
from networks.importing.line_columns import NAME_FIELDS, line_name, refuse_nameless
from networks.importing.line_rows import asset_type_of, line_keys, settle_lines
from networks.importing.name_parts import possible_ends
from networks.importing.register_columns import CASE_FIGURES_OF_LINES, lines_schema, substations_schema
from networks.models import Line, LineGroup, Substation

_COLUMN_OF = {"from_substation": "from", "to_substation": "to"}
_AS_THEY_ARE = (
    *("voltage_kv", "length_km", "in_service_on", "retired_on"),
    *("failure_rate_per_year", "repair_hours"),
)
# In a register, even a few names that repeat with other values speak against their column.
_TRIED_ROWS, _TOLERATED_SHARE = 1000, 0.05
_SHARED_NAMES = ("part_of", "towers")
_MAX_NAME_LENGTH = 200

Record = TypeVar("Record", Line, Substation, LineGroup)


class _Records(Generic[Record]):
    """All records of a model by name, with the new and the changed ones saved in bulk."""

    def __init__(self, model: type[Record]) -> None:
        self.model: type[Record] = model
        self.known: dict[str, Record] = {}
        for record in model.objects.all():
            self._remember(record)
        self.new: list[Record] = []
        self.changed: dict[int, Record] = {}
        self._fields = {"name"}
        self._given: dict[tuple[str, str], tuple[Any, int]] = {}  # By record and field: a value and its row.

    def _remember(self, record: Record) -> None:
        for name in getattr(record, "names", [record.name]):  # Only a line has aliases.
            self.known[name_key(name)] = record

    def named(self, name: str) -> Record:
        """Return the record of that name, or a new one that is stored only if it is passed to `keep`."""
        key = name_key(name)
        for spelling in (key, key.rstrip("."), f"{key}."):  # A stray full stop would split the grid in two.
            if spelling in self.known:
                return self.known[spelling]
        return self.model(name=name)

    def keep(self, record: Record) -> Record:
        """Have a record saved if it is new, and found by later rows."""
        if name_key(record.name) not in self.known:
            self.new.append(record)
        self._remember(record)
        return record

    def check(self, row: Row, record: Record, values: Mapping[str, Any]) -> None:
        """Refuse a row whose values are invalid, or contradict an earlier row of the same name."""
        for name, value in values.items():
            column = _COLUMN_OF.get(name, name.removeprefix("is_"))
            if name == "name":
                column = row.table.fields[0].name
            earlier_value, earlier_row = self._given.get((record.name, name), (value, 0))
            if name != "aliases" and name_key(str(earlier_value)) != name_key(str(value)):
                row.refuse(column, _("Row %d gives another value for the same name.") % earlier_row)
            try:
                if isinstance(value, models.Model):
                    value.clean_fields()
                else:
                    self.model._meta.get_field(name).clean(value, record)  # type: ignore[union-attr]
            except ValidationError as error:
                row.refuse(column, " ".join(error.messages))

    def apply(self, row: Row, record: Record, values: Mapping[str, Any], *, joins_group: bool = False) -> str:
        """Set a row's values on its record, and return the row's outcome."""
        is_repeated = (record.name, "name") in self._given
        changed_fields = []
        for name, value in values.items():
            self._given[record.name, name] = (value, row.number)
            if getattr(record, name) != value:
                setattr(record, name, value)
                changed_fields.append(name)
        self.keep(record)
        is_changed = bool(changed_fields) or joins_group
        if record.pk and is_changed:
            self.changed[record.pk] = record
            self._fields.update(changed_fields)
        if record.pk is None and not is_repeated:
            return "added"
        if is_changed:
            return "updated"
        return "repeated" if is_repeated else "unchanged"

    def save(self, by: User | None) -> None:
        bulk_create_with_history(self.new, self.model, 500, default_user=by)
        if self.changed:
            bulk_update_with_history(list(self.changed.values()), self.model, self._fields, 100, by)


def _count(report: Report, row: Row, outcome: str) -> None:
    """Count a row's outcome, and list the row if it is worth a second look."""
    report.counts[outcome] += 1
    name = row.table.fields[0].name
    if outcome == "repeated":
        cause = _("An earlier row has this name. If they are two, name them apart.")
        report.find(_("Repeated rows"), row.problem(name, cause))
    elif outcome == "added" and len(row.layout.columns) > 1 and _is_lone(row):
        cause = _("If it is a heading, delete its row.")
        report.find(_("New, with nothing but a name"), row.problem(name, cause))


def _is_lone(row: Row) -> bool:
    return sum(cell != "" for cell in row.cells) == 1


def _listed_names(text: str) -> list[str]:
    names = (" ".join(part.split()) for part in re.split(r"[;|\n]", text))
    return [name for name in names if name not in BLANK_WORDS]


def _filled(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None and value != ""}


def record_groups_in_history(after_history_id: int) -> None:
    """Bulk writes leave a line's groups out of its history: add them to the entries made since."""
    through = apps.get_model("networks", "HistoricalLine_groups")
    entries = dict(Line.history.filter(history_id__gt=after_history_id).values_list("id", "history_id"))
    through.objects.bulk_create(
        through(id=pk, line_id=line, linegroup_id=group, history_id=entries[line])
        for pk, line, group in Line.groups.through.objects.values_list("pk", "line", "linegroup")
        if line in entries
    )


def _asset_type(row: Row) -> dict[str, str]:
    if not row["asset_type"]:
        return {}
    asset_type = asset_type_of(row)
    if not asset_type:
        row.refuse("asset_type", _("Write one of: %s.") % ", ".join(Line.AssetType.values))
        return {}
    return {"asset_type": asset_type}


def _aliases(row: Row, line: Line, lines: _Records[Line]) -> dict[str, str]:
    """Return the line's aliases with the row's added, if it has new ones. Refuse those of other lines."""
    values = {}
    names = {name_key(name): name for name in line.names}
    for alias in _listed_names(row["aliases"]):
        owner = lines.known.get(name_key(alias), line)
        if owner is not line:
            message = _("“%(name)s” is already a name of the line %(line)s.")
            row.refuse("aliases", message % {"name": alias, "line": owner})
        elif name_key(alias) not in names:
            names[name_key(alias)] = alias
            values["aliases"] = "\n".join(list(names.values())[1:])  # The first is the name itself.
    return values


def _check_line(row: Row, line: Line, values: Mapping[str, Any]) -> None:
    """Refuse a row that would leave its line breaking a rule of the register."""
    after = copy(line)
    for name, value in values.items():
        setattr(after, name, value)
    try:
        if not row.refused:  # A cell that can't be read would seem to be missing.
            after.clean()
    except ValidationError as error:
        for name, messages in error.message_dict.items():
            row.refuse(_COLUMN_OF.get(name, name), " ".join(messages))
    one_end, other_end = after.from_substation, after.to_substation
    if (
        one_end
        and other_end
        and name_key(one_end.name) == name_key(other_end.name)
        and not after.is_equipment
    ):
        row.refuse(
            "to", _("The two ends must differ. For a transformer, enter each voltage as a substation.")
        )
    if after.in_service_on and after.retired_on and after.retired_on <= after.in_service_on:
        row.refuse("retired_on", _("A line can only be retired after it entered service."))


def _spell_shared_names_alike(rows: Iterable[Row], lines: Iterable[Line]) -> None:
    """Give the rows' circuits and towers the spelling that the register has, or else their first row."""
    for field in _SHARED_NAMES:
        spellings = {name_key(getattr(line, field)): getattr(line, field) for line in lines}
        for row in rows:
            if row[field].lower() in BLANK_WORDS:
                row.values[field] = ""
            row.values[field] = spellings.setdefault(name_key(row[field]), row[field])


def _line_values(
    row: Row, line: Line, lines: _Records[Line], stations: _Records[Substation]
) -> dict[str, Any]:
    """Return what a row says of its line, by the model's fields. Refuse the row if any of it is invalid."""
    values = _filled({name: row[name] for name in (*_AS_THEY_ARE, *_SHARED_NAMES, *CASE_FIGURES_OF_LINES)})
    for field, column in _COLUMN_OF.items():
        if row[column] not in BLANK_WORDS:
            values[field] = stations.named(row[column])
    values |= _asset_type(row)
    values |= capacity_columns.line_values(row, line, values)
    values |= _aliases(row, line, lines)
    values["name"] = line.name
    lines.check(row, line, values)
    _check_line(row, line, values)
    return values


def _attach_ends(lines: _Records[Line], stations: _Records[Substation]) -> None:
    """Give each line the substations that are already loaded, or each end would be fetched by itself."""
    by_id: dict[int | None, Substation] = {station.pk: station for station in stations.known.values()}
    for line in lines.known.values():
        line.from_substation = by_id.get(line.from_substation_id)
        line.to_substation = by_id.get(line.to_substation_id)


def _store_lines(rows: Iterable[Row], report: Report, by: User | None) -> None:
    """Add and update the lines of the valid rows, with the substations and groups that they name."""
    lines, stations, groups = _Records(Line), _Records(Substation), _Records(LineGroup)
    _attach_ends(lines, stations)
    _spell_shared_names_alike(rows, lines.known.values())
    members = set(Line.groups.through.objects.values_list("line__name", "linegroup__name"))
    joining: list[tuple[Line, LineGroup]] = []
    for row in rows:
        line = lines.named(row["line"])
        values = _line_values(row, line, lines, stations)
        if any(len(name) > _MAX_NAME_LENGTH for name in _listed_names(row["group"])):
            row.refuse("group", _("A name can have 200 characters at most."))
        if row.refused:
            continue
        for end in _COLUMN_OF:
            if end in values:
                stations.keep(values[end])
        joining_before = len(joining)
        for name in _listed_names(row["group"]):
            group = groups.keep(groups.named(name))
            if (line.name, group.name) not in members:
                members.add((line.name, group.name))
                joining.append((line, group))
        _count(report, row, lines.apply(row, line, values, joins_group=len(joining) > joining_before))
    last_entry = Line.history.aggregate(last=Max("history_id"))["last"] or 0
    for records in (stations, groups, lines):
        records.save(by)
    through = Line.groups.through
    through.objects.bulk_create(through(line_id=line.pk, linegroup_id=group.pk) for line, group in joining)
    record_groups_in_history(last_entry)
    register.check_sections([*lines.new, *lines.changed.values()])
    report.list_new(_("New substations"), [station.name for station in stations.new])
    report.list_new(_("New groups"), [group.name for group in groups.new])


def _store_substations(rows: Iterable[Row], report: Report, by: User | None) -> None:
    stations = _Records(Substation)
    for row in rows:
        station = stations.named(row["substation"])
        values = _filled(
            {
                "name": station.name,
                "is_source": row["source"],
                "load_mw": row["load_mw"],
                "is_junction": row["junction"],
                "voltage_kv": row["voltage_kv"],
                "is_slack": row["slack"],
                "negative_load_mw": row["negative_load_mw"],
                **capacity_columns.substation_values(row, station),
            }
        )
        stations.check(row, station, values)
        if not row.refused:
            _count(report, row, stations.apply(row, station, values))
    stations.save(by)


@dataclass
class RegisterFile:
    """A file that has been read, so that storing it holds the write lock only briefly."""

    report: Report
    rows: list[Row]
    unreadable: list[Problem]
    left_out: int
    _store: Callable[[Iterable[Row], Report, User | None], None]

    def store(self, *, by: User | None, dry_run: bool = False) -> Report:
        self.report = Report(self.report.table, preview=self.report.preview)
        self.report.counts["left_out"] = self.left_out
        self._forget_faults()
        with transaction.atomic():
            with register.changing():
                self._store(self.rows, self.report, by)
                self.report.check()
            transaction.set_rollback(dry_run)
        return self.report

    def store_unchecked(self) -> None:
        """Store the valid rows whatever is still open, for a caller who looks and then rolls back."""
        self._forget_faults()
        with register.changing():
            self._store(self.rows, Report(self.report.table), None)

    def _forget_faults(self) -> None:
        """Forget what an earlier try at storing has refused."""
        self.report.table.problems = list(self.unreadable)
        for row in self.rows:
            row.refused = False


def known_names() -> list[str]:
    """Return the names in the register, by which a file's code page can be recognised."""
    lines = Line.objects.values_list("name", "aliases")
    return [*(" ".join(names) for names in lines), *Substation.objects.values_list("name", flat=True)]


def _footer_rows(rows: list[Row], name: str) -> list[Row]:
    """Find the totals, signatures and remarks under a table. They would otherwise become lines."""
    first = len(rows)
    while first > 1 and _may_be_footer(rows[first - 1], name):
        first -= 1
    footers = []
    is_past_a_gap = False
    for above, row in pairwise(rows[first - 1 :]):
        is_past_a_gap = is_past_a_gap or row.is_apart_from(above)
        is_footer = is_past_a_gap or _is_marked_footer(row, name) or not (row[name] or _is_lone(row))
        if is_footer and not row.is_marked_as_record():
            footers.append(row)
    return footers


def _is_marked_footer(row: Row, name: str) -> bool:
    return row.is_footer() and not possible_ends(row[name]) and not (row.values.get("from") and row["to"])


def _may_be_footer(row: Row, name: str) -> bool:
    has_only_figures = not row[name] and all(form_of(cell) in ("number", "empty") for cell in row.cells)
    if has_only_figures:  # A total has no voltage or date, as a line has whose name was forgotten.
        return not (row.values.get("voltage_kv") or row.values.get("in_service_on"))
    return _is_lone(row) or _is_marked_footer(row, name)


def _without_footers(table: Table, rows: list[Row], name: str) -> list[Row]:
    """Leave out the footers of each sheet, and note which rows they are."""
    footers = []
    for _sheet, rows_of_sheet in groupby(rows, attrgetter("sheet")):
        footers += _footer_rows(list(rows_of_sheet), name)
    if not footers:
        return rows
    places = {(row.sheet, row.number) for row in footers}
    table.footers |= places
    table.problems[:] = [problem for problem in table.problems if problem[:2] not in places]
    listed = ", ".join(
        f"{row.sheet} {row.number} ({one_line(*row.cells)[:30]})".strip() for row in footers[:20]
    )
    table.note(_("Rows left out as totals, signatures or remarks: %s.") % listed)
    return [row for row in rows if (row.sheet, row.number) not in places]


def _named_rows(table: Table) -> Iterator[Row]:
    for row in table.read():
        row.values["line"] = line_name(row)
        if not refuse_nameless(row, row["line"]) or row.refused:
            yield row


def _try_lines(table: Table) -> Iterator[Row]:
    """Read the rows of a register, and refuse those that give an earlier row's name to another line."""
    first_by_name: dict[str, list[Any]] = {}
    for row in table.read():
        row.excuse()  # Another column for the name would not fix its other cells.
        name = line_name(row)
        described = [row[field] for field in ("from", "to", "voltage_kv", "length_km")]
        is_named = not refuse_nameless(row, name) and row.positions("line")
        if is_named and first_by_name.setdefault(name_key(name), described) != described:
            row.refuse("line", "")
        yield row


def _try_substations(table: Table) -> Iterator[Row]:
    first_by_name: dict[str, list[Any]] = {}
    for row in table.read():
        described = list(row.values.values())
        if first_by_name.setdefault(name_key(row["substation"]), described) != described:
            row.refuse("substation", "")
        yield row


def _file(table: Table, rows: list[Row], left_out: int, store: Any) -> RegisterFile:
    """Gather what was read of a file: its valid rows, its problems and its preview."""
    shown = [field for field in table.fields if field is table.fields[0] or table.has(field.name)]
    preview = Preview([field.labelled(field.name) for field in shown])
    valid_rows = []
    for row in rows:
        if row.refused:
            preview.add(row)
        else:
            preview.add(row, [row[field.name] for field in shown])
            valid_rows.append(row)
    for field in shown:
        if field.name in ("length_km", "load_mw"):
            by_name = {}  # A repeated row counts once.
            for row in valid_rows:
                if row[field.name] is not None:
                    by_name[name_key(row[table.fields[0].name])] = row[field.name]
            preview.sums[field.labelled(field.name)] = sum(by_name.values())
    return RegisterFile(Report(table, preview=preview), valid_rows, list(table.problems), left_out, store)


def read_lines(
    path: Path, options: Options | None = None, *, proposes_equipment: bool = False
) -> RegisterFile:
    """Read a table of lines. `proposes_equipment` proposes to keep other equipment, not to leave it out."""
    trial = Trial(_try_lines, [NAME_FIELDS], _TRIED_ROWS, _TOLERATED_SHARE)
    table = best_reading(path, lines_schema(line_keys()), options or Options(), known_names(), trial)
    rows = list(_named_rows(table))
    kept = settle_lines(table, _without_footers(table, rows, "line"), proposes_equipment=proposes_equipment)
    return _file(table, kept, len(rows) - len(kept), _store_lines)


def read_substations(path: Path, options: Options | None = None) -> RegisterFile:
    names = set(map(name_key, Substation.objects.values_list("name", flat=True)))
    trial = Trial(_try_substations, [["substation"]], _TRIED_ROWS, _TOLERATED_SHARE)
    table = best_reading(path, substations_schema(names), options or Options(), known_names(), trial)
    rows = list(table.read()) if table.has("substation") else []
    for row in rows:
        if not (row.refused or any(map(str.isalnum, row["substation"]))):
            row.refuse("substation", _("This is not a name."))
    kept = _without_footers(table, rows, "substation")
    return _file(table, kept, len(rows) - len(kept), _store_substations)


def import_lines(path: Path, *, by: User | None = None) -> Report:
    return read_lines(path).store(by=by)


def import_substations(path: Path, *, by: User | None = None) -> Report:
    return read_substations(path).store(by=by)
