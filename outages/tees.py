"""An outage of a teed circuit is stored as a row for each section. This module tells which belong together.

They are the rows of one circuit with the same kind and start. Scheduled ones must also be of one entry.
"""

from collections.abc import Hashable, Iterable, Sequence
from copy import copy
from datetime import date, datetime

from django.db.models import Exists, OuterRef, Q, QuerySet

from core.periods import day_of
from networks.models import Line
from outages.models import Kind, Outage


def sections_in_service(circuit_name: str, day: date) -> list[Line]:
    sections = Line.objects.filter(part_of=circuit_name).order_by("pk")
    return [section for section in sections if section.in_service(day)]


def whole_circuit_ids(lines: Sequence[Line]) -> list[int]:
    """The ids of these lines, and of all other sections of their teed circuits."""
    ids = {line.pk for line in lines}
    circuit_names = {line.part_of for line in lines if line.part_of}
    ids.update(Line.objects.filter(part_of__in=circuit_names).values_list("pk", flat=True))
    return sorted(ids)


def copy_for(outage: Outage, line: Line) -> Outage:
    """The same outage on another line, unsaved. The sender's id stays with the row that was sent."""
    other = copy(outage)
    other.pk = None
    other._state.adding = True
    other._state.fields_cache.pop("plan", None)
    other.line = line
    other.external_id = ""
    other.batch = None
    other.version = other.unclaimed_version = 1
    return other


def missing_rows(outages: Sequence[Outage]) -> list[Outage]:
    """An unsaved row for each section that these forced outages take out and do not name."""
    named = {(outage.line_id, outage.start) for outage in outages}
    rows = []
    for outage in outages:
        if outage.kind != Kind.FORCED or not outage.line.part_of:
            continue
        for section in sections_in_service(outage.line.part_of, day_of(outage.start)):
            if (section.pk, outage.start) not in named:
                named.add((section.pk, outage.start))
                rows.append(copy_for(outage, section))
    return rows


def other_rows(outage: Outage) -> list[Outage]:
    """The stored rows of the same outage on the circuit's other sections, one for each."""
    if circuit_key(outage) is None:
        return []
    alike = Outage.objects.filter(
        line__in=Line.objects.filter(part_of=outage.line.part_of).exclude(pk=outage.line_id),
        kind=outage.kind,
        start=outage.start,
        voided=outage.voided,
    )
    if outage.kind == Kind.SCHEDULED:
        alike = alike.filter(event=outage.event, end=outage.end)
    by_section: dict[int, Outage] = {}
    for row in alike.select_related("line").order_by("pk"):
        # A trip that was logged twice has two rows on a section. That of the same entry is meant.
        if row.line_id not in by_section or row.event == outage.event:
            by_section[row.line_id] = row
    return list(by_section.values())


def circuit_key(outage: Outage) -> Hashable:
    """What the rows of one outage of a teed circuit have in common. None for any other outage."""
    if not outage.line.part_of:
        return None
    key = (outage.line.part_of, outage.kind, outage.start.timestamp(), outage.voided)
    if outage.kind == Kind.FORCED:
        return key
    if outage.event is None:
        return None
    return (*key, outage.event, outage.end)


def once_each(outages: Iterable[Outage]) -> list[Outage]:
    """The outages with one row for each outage of a teed circuit: the one that was out longest."""
    kept: list[Outage] = []
    positions: dict[Hashable, int] = {}
    sections_seen = set()
    for outage in outages:
        key = circuit_key(outage)
        is_second_entry = (key, outage.line_id) in sections_seen
        sections_seen.add((key, outage.line_id))
        if key is not None and is_second_entry:
            key = (key, outage.event)
        if key is None or key not in positions:
            positions[key] = len(kept)
            kept.append(outage)
        elif _lasted_longer(outage, kept[positions[key]]):
            kept[positions[key]] = outage
    return kept


def _lasted_longer(outage: Outage, other: Outage) -> bool:
    if other.end is None:
        return False
    return outage.end is None or outage.end > other.end


def first_rows(outages: QuerySet[Outage]) -> QuerySet[Outage]:
    """The outages with only the first row of each outage of a teed circuit, for counting in the database."""
    section_ids = list(Line.objects.exclude(part_of="").values_list("pk", flat=True))
    if not section_ids:
        return outages
    earlier = outages.filter(
        Q(kind=Kind.FORCED) | Q(event=OuterRef("event")),
        line__part_of=OuterRef("line__part_of"),
        kind=OuterRef("kind"),
        start=OuterRef("start"),
        pk__lt=OuterRef("pk"),
    )
    earlier = earlier.exclude(line=OuterRef("line"))
    return outages.filter(~Q(line__in=section_ids) | ~Exists(earlier))


def later_rows_during(begin: datetime, finish: datetime) -> set[int]:
    """The ids of the rows in this time that `once_each` leaves out."""
    section_ids = list(Line.objects.exclude(part_of="").values_list("pk", flat=True))
    if not section_ids:
        return set()
    outages = Outage.objects.valid().during(begin, finish).filter(line__in=section_ids)
    rows = list(outages.select_related("line").order_by("pk"))
    return {row.pk for row in set(rows) - set(once_each(rows))}


def name_of_sections(sections: Sequence[Line], day: date) -> str:
    """The circuit's name if these are all of its sections on that day, and else their own names."""
    circuit_name = sections[0].part_of
    if len(sections) > 1 and set(sections) >= set(sections_in_service(circuit_name, day)):
        return circuit_name
    return " + ".join(sorted(section.name for section in sections))


def asset_name(outage: Outage) -> str:
    """The name of what was out: the asset, the teed circuit, or those of its sections that work took."""
    if outage.line.part_of and outage.kind == Kind.FORCED:
        return outage.line.part_of
    sections = [outage.line, *(row.line for row in other_rows(outage))]
    return name_of_sections(sections, day_of(outage.start))
