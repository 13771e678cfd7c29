"""Durations that take more than one column, and those whose header misleads."""

from itertools import pairwise

from django.utils.translation import gettext as _

from core.sheets.cells import Cell, plain
from core.sheets.decisions.choices import State
from core.sheets.layout.columns import Column, Layout
from core.sheets.layout.fields import unit_in
from core.sheets.tables.column_assignment import Sample
from core.sheets.values.recognising_column_types import Profile
from core.sheets.values.units import HOURS
from outages.importing.columns.kind_column import is_ticked, kind_in
from outages.importing.columns.recognising_dates_and_times import is_duration, side_of

# Of so many decimal hours, all are under .60 by chance once in 60 times, and once in 2,000.
_FRACTIONS_TO_ASK, _FRACTIONS_TO_PROPOSE = 8, 15


def _are_parts(columns: list[Profile]) -> bool:
    """Tell whether columns are days, hours and minutes, of which the smaller never make up a larger."""
    for larger, smaller in pairwise(columns):
        large_hours = HOURS.get(unit_in(larger.title, HOURS), 0)
        small_hours = HOURS.get(unit_in(smaller.title, HOURS), 0)
        if not 0 < small_hours < large_hours or max(smaller.numbers, default=0) * small_hours >= large_hours:
            return False
    return True


def _are_kinds(columns: list[Profile]) -> bool:
    """Tell whether columns are headed by the two kinds, and no row fills more than one of them."""
    if len({kind_in(column.title) for column in columns} - {""}) != 2:
        return False
    rows = zip(*(column.cells for column in columns), strict=True)
    return all(sum(map(is_ticked, cells)) < 2 for cells in rows)


def join_columns(sample: Sample) -> None:
    """Take neighbouring columns as one duration: days, hours and minutes, or forced and planned hours."""
    if sample.is_chosen("duration"):
        return
    for neighbours in _neighbouring_durations(sample):
        if len(neighbours) > 1 and (_are_parts(neighbours) or _are_kinds(neighbours)):
            positions = [column.position for column in neighbours]
            sample.assign("duration", positions, _("These columns add up to it."))
            if _are_kinds(neighbours) and sample.lacks("kind"):
                sample.assign("kind", positions, _("It is the header of the one that is filled."))
            return


def _neighbouring_durations(sample: Sample) -> list[list[Profile]]:
    """Group the columns that may hold durations into runs that stand side by side."""
    free = sample.free("number", "duration", "clock", "empty")
    runs: list[list[Profile]] = []
    for column in sample.profiles.values():
        may_be_duration = column in free and is_duration(column) and not side_of(column.title).name
        if not (may_be_duration or column is sample.of("duration")):
            continue
        if runs and runs[-1][-1].position == column.position - 1:
            runs[-1].append(column)
        else:
            runs.append([column])
    return runs


def parts_of(duration: Column, layout: Layout) -> list[Column]:
    """Split a duration into the columns that add up to it, each in the unit of its header.

    Where the headers name no unit, the last is minutes, the one before it hours, and then days.
    """
    if len(duration.positions) == 1:
        return [duration]
    titles = list(map(layout.title, duration.positions))
    if all(map(kind_in, titles)):
        usual_units = [duration.unit] * len(titles)
    else:
        usual_units = ([""] * len(titles) + ["days", "hours", "minutes"])[-len(titles) :]
    parts = []
    for position, title, usual_unit in zip(duration.positions, titles, usual_units, strict=True):
        parts.append(Column((position,), title, unit_in(title, HOURS) or usual_unit))
    return parts


def _hundredths(cell: Cell) -> int | None:
    """Give the two digits after a number's decimal mark, from one hour up. A longer fraction gives 99."""
    whole, _mark, fraction = plain(cell).replace(",", ".").partition(".")
    if not whole.isdecimal():
        return None
    if len(fraction) > 2:  # No count of minutes looks like that.
        return 99
    if int(whole) and fraction.isdecimal():
        return int(fraction.ljust(2, "0"))
    return None


def question_decimal_hours(sample: Sample, field: str) -> None:
    """Ask or propose whether 1.30 is an hour and a half, under a header that says hours."""
    profile, column = sample.of(field), sample.layout.columns.get(field)
    if not (profile and column) or sample.is_chosen(field) or len(column.positions) > 1:
        return
    unit = column.unit or unit_in(column.title, HOURS)
    is_decimal_hours = HOURS.get(unit) == 1 and "m" not in unit
    fractions = set(filter(None, map(_hundredths, profile.counts)))
    if not is_decimal_hours or len(fractions) < _FRACTIONS_TO_ASK or max(fractions) >= 60:
        return

    sample.decisions[:] = [each for each in sample.decisions if each.key != f"column:{field}"]
    as_minutes = sample.choice(field, column.positions, "h.mm")
    as_decimals = sample.choice(field, column.positions, "hours")
    if len(fractions) < _FRACTIONS_TO_PROPOSE:
        question = _("Is 1.30 an hour and a half? No fraction reaches .60.")
        sample.ask(field, question, [as_minutes, as_decimals], [profile])
    else:
        evidence = _("No fraction reaches .60, so 1.30 is an hour and a half.")
        sample.assign(field, column.positions, evidence, State.PROPOSED, "h.mm", others=[as_decimals])
