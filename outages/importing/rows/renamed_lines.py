"""Which of a file's new lines are other lines under another name. Counted twice, they would halve a rate."""

from collections import Counter, defaultdict

import numpy as np
from django.utils.translation import gettext as _
from numpy.typing import NDArray

from core.db import Epoch, fetch_rows
from core.sheets.decisions.options import as_arguments
from core.sheets.tables.reading import Table
from core.text import name_key
from networks.importing.name_parts import NearNames, is_respelling, numerals_in, possible_ends
from networks.models import Line
from outages.importing.comparing.matching_stored_outages import instant
from outages.importing.rows.line_of_row import Lines
from outages.models import Outage

Numbers = NDArray[np.int64]
_COMPARED = 10  # The first outages of a new line that are looked for in the log.
_ENOUGH = 3  # So many equal outages in a row are no coincidence.


def _respelt(table: Table, lines: Lines, counts: Counter[int]) -> dict[int, int]:
    """Propose to merge new lines whose names are near each other. Gives the id that each gives way to."""
    near, same = NearNames(), {}
    for pk, count in counts.most_common():
        line = lines.by_id[pk]
        found = near.find(line.name, line.voltage_kv)
        other = lines.known(found[0]) if len(found) == 1 else None
        # Two lengths that differ rule it out.
        is_as_long = other and len({line.length_km, lines.by_id[other].length_km} - {None}) < 2
        # A slip is rare. Two names that are both common are rather two lines.
        if other and is_as_long and (counts[other] >= 2 * count or is_respelling(line.name, found[0])):
            same[pk] = other
        else:
            near.add(line.name, line.voltage_kv)
    samples = [f"{lines.by_id[pk]} = {lines.by_id[other]}" for pk, other in same.items()]
    text = _("New names that are near each other are of one line.")
    if not (same and table.rule("near-names", "lines", text, samples=samples)):
        return {}
    for pk, other in same.items():
        lines.by_id[other].aliases = f"{lines.by_id[other].aliases}\n{lines.by_id[pk]}".strip()
    return same


def _may_be_renamed(old: Line, new: Line) -> bool:
    """Tell whether two lines agree in their voltage, and in the numbers in their names."""
    voltages = {old.voltage_kv, new.voltage_kv} - {None}
    return len(voltages) < 2 and numerals_in(old.name) == numerals_in(new.name)


def _first_spans(line_ids: Numbers, starts: Numbers, ends: Numbers) -> dict[int, list[tuple[int, int]]]:
    """List the start and end of each new line's first outages."""
    spans_by_line: dict[int, list[tuple[int, int]]] = defaultdict(list)
    rows = np.flatnonzero(line_ids < 0)
    for row in rows[np.argsort(starts[rows])].tolist():
        spans = spans_by_line[int(line_ids[row])]
        if len(spans) < _COMPARED:
            spans.append((int(starts[row]), int(ends[row])))
    return spans_by_line


def _renamed(
    lines: Lines, absent: set[int], spans_by_line: dict[int, list[tuple[int, int]]]
) -> dict[int, int]:
    """Find the new lines whose first outages the log has under a line that is `absent` from the file."""
    starts = []
    for spans in spans_by_line.values():
        starts += [instant(start_s) for start_s, _end_s in spans]
    stored = Outage.objects.valid().filter(start__in=starts)
    absent_by_span: dict[tuple[int, int], set[int]] = defaultdict(set)
    for line_id, start_s, end_s in fetch_rows(stored.values_list("line", Epoch("start"), Epoch("end"))):
        if line_id in absent:
            absent_by_span[start_s, end_s].add(line_id)

    same = {}
    for pk, spans in spans_by_line.items():
        line = lines.by_id[pk]
        if len(set(spans)) < _ENOUGH or lines.is_distinct(line.name):
            continue
        with_all = set.intersection(*(absent_by_span[span] for span in spans[:_ENOUGH]))
        found = [old_id for old_id in with_all if _may_be_renamed(lines.by_id[old_id], line)]
        if len(found) == 1:
            lines.ask_if_same(line.name, found[0], _("Its first outages are in the log under that name."))
            same[pk] = lines.aliases[line.name] = found[0]
    return same


def _places(line: Line, given: tuple[str, ...]) -> set[str]:
    """Give the keys of a line's ends: those that are `given`, or else those in its name."""
    return set(map(name_key, given or next(iter(possible_ends(line.name)), ())))


def _offer_renamed(lines: Lines, new: list[int], absent: set[int]) -> None:
    """Offer an absent line for a new one with the same two ends, or with one end and the same length.

    That may also be a second circuit, so it is never proposed.
    """
    ends_by_line, absent_by_place = {}, defaultdict(list)
    for pk, *ends in Line.objects.values_list("pk", "from_substation__name", "to_substation__name"):
        ends_by_line[pk] = tuple(filter(None, ends))
    for pk in absent:
        for place in _places(lines.by_id[pk], ends_by_line[pk]):
            absent_by_place[place].append(pk)

    for pk in new:
        line = lines.by_id[pk]
        if lines.is_distinct(line.name):
            continue
        shared_ends: Counter[int] = Counter()
        for place in _places(line, lines.ends.get(pk, ())):
            shared_ends.update(absent_by_place[place])
        for old_id, count in shared_ends.items():
            old = lines.by_id[old_id]
            is_as_long = (line.length_km or 0) > 1 and line.length_km == old.length_km
            if (count == 2 or is_as_long) and _may_be_renamed(old, line):
                option = as_arguments({"values": {"line": {line.name: old.name}}})
                evidence = _("If it is “%(line)s” under a new name, give %(option)s.")
                lines.ask_if_same(
                    line.name, old_id, evidence % {"line": old, "option": option}, is_likely=False
                )


def same_lines(
    table: Table, lines: Lines, line_ids: Numbers, starts: Numbers, ends: Numbers
) -> dict[int, int]:
    """Find the line that is proposed in the place of each new one. The arrays have a value for each row."""
    named_ids, row_counts = np.unique(line_ids, return_counts=True)
    rows_by_line = dict(zip(named_ids.tolist(), row_counts.tolist(), strict=True))
    new = Counter({pk: count for pk, count in rows_by_line.items() if pk < 0})
    if table.verbatim or not new:
        return {}
    absent = {pk for pk in lines.by_id if pk > 0 and pk not in rows_by_line}
    if not absent or table.options.rules.get("near-names") == "no":
        return _respelt(table, lines, new)

    same = _renamed(lines, absent, _first_spans(line_ids, starts, ends))
    for pk in same:
        del new[pk]
    same |= _respelt(table, lines, new)
    _offer_renamed(lines, [pk for pk in new if pk not in same], absent)
    return same
