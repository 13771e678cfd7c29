"""An outage of a teed circuit is stored once for each section, however many rows its file has for it."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping
from uuid import NAMESPACE_OID, uuid5

from django.utils.translation import gettext as _

from core.periods import day_of
from core.sheets.reports.report import Report
from networks.models import Line
from outages.importing.comparing.matching_stored_outages import instant
from outages.importing.rows.combining_rows import Placed
from outages.importing.rows.records import FUTURE, Record
from outages.models import Kind


def spread_over_sections(
    report: Report, records: Placed, lines: Mapping[int, Line]
) -> dict[int, list[Record]]:
    """Give the records that take the place of each one that takes out a whole circuit, by its position."""
    if report.table.verbatim:  # An export has a row for each section already.
        return {}
    sections_by_circuit = defaultdict(list)
    for _pk, line in sorted(lines.items()):
        sections_by_circuit[line.part_of].append(line)

    spread = {}
    for key, positions in _outages_of_circuits(records, lines).items():
        first = records[positions[0]]
        event = first.entry.event or uuid5(NAMESPACE_OID, repr(key)).hex
        day = day_of(instant(first.entry.start))
        circuit_name = lines[first.entry.line_id].part_of
        section_ids = [line.pk for line in sections_by_circuit[circuit_name] if line.in_service(day)]
        named_ids = set()
        for position in positions:
            record = records[position]
            line_id = record.entry.line_id
            if record.is_of_circuit and section_ids and line_id not in section_ids:
                line_id = section_ids[0]
            named_ids.add(line_id)
            spread[position] = [_on_section(record, line_id, event, is_further=record is not first)]
        missing_ids = [pk for pk in section_ids if pk not in named_ids]
        for line_id in missing_ids:
            spread[positions[0]].append(_on_section(first, line_id, event, is_further=True))
        if missing_ids and not first.role:
            heading = _("Outages of a teed circuit, stored for each section")
            report.find(heading, first.problem("", "line", circuit_name))
    return spread


def _outages_of_circuits(records: Placed, lines: Mapping[int, Line]) -> dict[Hashable, list[int]]:
    """Group the positions of the records that are one trip of a circuit, or work that names the circuit."""
    groups: dict[Hashable, list[int]] = defaultdict(list)
    seen: Counter[Hashable] = Counter()  # A section's second row of one minute is a second trip.
    for position, record in records.items():
        entry = record.entry
        line = lines.get(entry.line_id)
        takes_circuit = record.is_of_circuit or entry.kind == Kind.FORCED
        if line and line.part_of and takes_circuit and record.role != FUTURE:
            key = (line.part_of, entry.kind, entry.start, record.role, bool(entry.voided))
            seen[key, line.pk] += 1
            groups[*key, seen[key, line.pk]].append(position)
    return groups


def _on_section(record: Record, line_id: int, event: str, *, is_further: bool) -> Record:
    entry = record.entry._replace(line_id=line_id, event=record.entry.event or event)
    parts = tuple(part._replace(line_id=line_id) for part in record.parts)
    return record._replace(entry=entry, parts=parts, is_of_circuit=True, is_further_section=is_further)
