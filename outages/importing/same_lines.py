"""Which of a file's new lines are other lines under another name. Counted twice, they would halve a rate."""

from collections import Counter

import numpy as np
from django.utils.translation import gettext as _
from numpy.typing import NDArray

from core.db import Epoch, fetch_rows
from core.sheets.decisions.options import as_arguments
from core.sheets.tables.reading import Table
from core.text import name_key
from networks.importing.name_parts import NearNames, is_respelling, numerals_in, possible_ends
from networks.models import Line
from outages.importing.lines import Lines
from outages.importing.matching import instant
from outages.models import Outage

Numbers = NDArray[np.int64]
_COMPARED = 10  # The first outages of a new line that are looked for in the log.
_ENOUGH = 3


def _respelt(table: Table, lines: Lines, counts: Counter[int]) -> dict[int, int]:
    near, same = NearNames(), {}
    for pk, count in counts.most_common():
        line = lines.by_id[pk]
        found = near.find(line.name, line.voltage_kv)
        other = lines.known(found[0]) if len(found) == 1 else None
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
    voltages = {old.voltage_kv, new.voltage_kv} - {None}
    return len(voltages) < 2 and numerals_in(old.name) == numerals_in(new.name)


def _renamed(
    lines: Lines, absent: set[int], line_ids: Numbers, starts: Numbers, ends: Numbers
) -> dict[int, int]:
    """By their first outages, which the log has under a line that the file lacks."""
    spans: dict[int, list[tuple[int, int]]] = {}
    rows = np.flatnonzero(line_ids < 0)
    for row in rows[np.argsort(starts[rows])].tolist():
        if len(own := spans.setdefault(int(line_ids[row]), [])) < _COMPARED:
            own.append((int(starts[row]), int(ends[row])))
    near = Outage.objects.valid().filter(
        start__in=[instant(start) for own in spans.values() for start, _end in own]
    )
    held: dict[tuple[int, int], set[int]] = {}
    for line, start, end in fetch_rows(near.values_list("line", Epoch("start"), Epoch("end"))):
        held.setdefault((start, end), set()).update({line} & absent)
    same = {}
    for pk, own in spans.items():
        name, firsts = lines.by_id[pk].name, [held.get(span, set()) for span in own[:_ENOUGH]]
        shared = set.intersection(*firsts) if len(set(own)) >= _ENOUGH else set()
        found = [old for old in shared if _may_be_renamed(lines.by_id[old], lines.by_id[pk])]
        if len(found) == 1 and not lines.is_distinct(name):
            lines.ask_if_same(name, found[0], _("Its first outages are in the log under that name."))
            same[pk] = lines.aliases[name] = found[0]
    return same


def _places(line: Line, given: tuple[str, ...]) -> set[str]:
    return set(map(name_key, given or next(iter(possible_ends(line.name)), ())))


def _offer_renamed(lines: Lines, new: list[int], absent: set[int]) -> None:
    """The same two ends, or one end and the length, may also be another circuit's. So it is only offered."""
    ends = {
        pk: pair
        for pk, *pair in Line.objects.values_list("pk", "from_substation__name", "to_substation__name")
    }
    by_place: dict[str, list[int]] = {}
    for pk in absent:
        for place in _places(lines.by_id[pk], tuple(filter(None, ends[pk]))):
            by_place.setdefault(place, []).append(pk)
    for pk in new:
        line = lines.by_id[pk]
        shared = Counter(
            old for place in _places(line, lines.ends.get(pk, ())) for old in by_place.get(place, ())
        )
        for old, count in shared.items():
            known = lines.by_id[old]
            is_as_long = (line.length_km or 0) > 1 and line.length_km == known.length_km
            if (
                (count == 2 or is_as_long)
                and _may_be_renamed(known, line)
                and not lines.is_distinct(line.name)
            ):
                evidence = _("If it is “%(line)s” under a new name, give %(option)s.")
                evidence %= {
                    "line": known,
                    "option": as_arguments({"values": {"line": {line.name: known.name}}}),
                }
                lines.ask_if_same(line.name, old, evidence, is_likely=False)


def same_lines(
    table: Table, lines: Lines, line_ids: Numbers, starts: Numbers, ends: Numbers
) -> dict[int, int]:
    """For the line, start and end of each row. Gives the id that is proposed in the place of a new line's."""
    counts = dict(zip(*(each.tolist() for each in np.unique(line_ids, return_counts=True)), strict=True))
    new = Counter({pk: count for pk, count in counts.items() if pk < 0})
    if table.verbatim or not new:
        return {}
    absent = {pk for pk in lines.by_id if pk > 0 and pk not in counts}
    is_wanted = absent and table.options.rules.get("near-names") != "no"
    same = _renamed(lines, absent, line_ids, starts, ends) if is_wanted else {}
    same |= _respelt(table, lines, Counter({pk: count for pk, count in new.items() if pk not in same}))
    if is_wanted:
        _offer_renamed(lines, [pk for pk in new if pk not in same], absent)
    return same
