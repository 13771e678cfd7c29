"""Durations that take more than one column, and those whose header misleads."""

from itertools import groupby

from django.utils.translation import gettext as _

from core.sheets.cells import Cell, plain
from core.sheets.decisions.choices import State
from core.sheets.layout.columns import Column, Layout
from core.sheets.layout.fields import unit_in
from core.sheets.tables.column_assignment import Sample
from core.sheets.values.recognising_column_types import Profile
from core.sheets.values.units import HOURS
from outages.importing.kinds import is_ticked, kind_in
from outages.importing.time_parts import is_duration, side_of

# Of so many decimal hours, all are under .60 by chance once in 60 times, and once in 2,000.
_DOUBTFUL, _TELLING = 8, 15


def _are_parts(columns: list[Profile]) -> bool:
    """Days, hours and minutes, of which the smaller never make up a larger."""
    hours = [HOURS.get(unit_in(each.title, HOURS), 0) for each in columns]
    return all(
        0 < small < large and max(column.numbers, default=0) * small < large
        for large, small, column in zip(hours, hours[1:], columns[1:], strict=False)
    )


def _are_kinds(columns: list[Profile]) -> bool:
    rows = zip(*(each.cells for each in columns), strict=True)
    is_either = all(sum(map(is_ticked, cells)) < 2 for cells in rows)
    return is_either and len({kind_in(each.title) for each in columns} - {""}) == 2 <= len(columns)


def join_columns(sample: Sample) -> None:
    """Days beside hours and minutes, or forced hours beside planned ones."""
    if sample.is_chosen("duration"):
        return
    held = sample.of("duration")
    free = sample.free("number", "duration", "clock", "empty")
    columns = [
        each
        for each in sample.profiles.values()
        if each is held or (each in free and is_duration(each) and not side_of(each.title)[0])
    ]
    for _gap, run in groupby(enumerate(columns), lambda pair: pair[1].position - pair[0]):
        beside = [column for _number, column in run]
        positions = [each.position for each in beside]
        if len(beside) > 1 and (_are_parts(beside) or _are_kinds(beside)):
            sample.assign("duration", positions, _("These columns add up to it."))
            if _are_kinds(beside) and sample.lacks("kind"):
                sample.assign("kind", positions, _("It is the header of the one that is filled."))
            return


def parts_of(duration: Column, layout: Layout) -> list[Column]:
    """Columns that add up, each in the unit of its header. Two that name none are hours and minutes."""
    if len(duration.positions) == 1:
        return [duration]
    titles = list(map(layout.title, duration.positions))
    are_kinds = all(map(kind_in, titles))
    usual = [duration.unit] * len(titles) if are_kinds else [""] * len(titles) + ["days", "hours", "minutes"]
    return [
        Column((position,), title, unit_in(title, HOURS) or unit)
        for position, title, unit in zip(duration.positions, titles, usual[-len(titles) :], strict=True)
    ]


def _hundredths(cell: Cell) -> int | None:
    whole, _mark, fraction = plain(cell).replace(",", ".").partition(".")
    if whole.isdecimal() and len(fraction) > 2:
        return 99
    return int(fraction.ljust(2, "0")) if whole.isdecimal() and int(whole) and fraction.isdecimal() else None


def doubt_hours(sample: Sample, field: str) -> None:
    """People write 1.30 for an hour and a half, under a header that says hours."""
    column, held = sample.of(field), sample.layout.columns.get(field)
    if not (column and held) or sample.is_chosen(field) or len(held.positions) > 1:
        return
    fractions = {each for cell in column.counts if (each := _hundredths(cell))}
    is_hours = HOURS.get(unit := held.unit or unit_in(held.title, HOURS)) == 1 and "m" not in unit
    if not is_hours or len(fractions) < _DOUBTFUL or max(fractions) >= 60:
        return
    sample.decisions[:] = [each for each in sample.decisions if each.key != f"column:{field}"]
    choices = [sample.choice(field, held.positions, each) for each in ("h.mm", "hours")]
    if len(fractions) < _TELLING:
        sample.ask(field, _("Is 1.30 an hour and a half? No fraction reaches .60."), choices, [column])
    else:
        evidence = _("No fraction reaches .60, so 1.30 is an hour and a half.")
        sample.assign(field, held.positions, evidence, State.PROPOSED, "h.mm", others=choices[1:])
