"""The columns of a table of totals, which may have its months, years or kinds across the top."""

import re
from collections.abc import Collection
from datetime import date
from itertools import pairwise

from django.utils.translation import gettext as _

from core.sheets import vocabulary
from core.sheets.cells import Cell, plain, show
from core.sheets.decisions.choices import State
from core.sheets.layout.columns import Across
from core.sheets.layout.fields import unit_in
from core.sheets.tables.column_assignment import Sample
from core.sheets.values.dates import first_of_two_years, month_in
from core.sheets.values.recognising_column_types import Profile
from core.sheets.values.units import HOURS
from networks.importing import line_columns
from outages.importing.durations import doubt_hours
from outages.importing.fields import options_of
from outages.importing.kinds import assign_kind, kind_in


def _is_hours(title: str) -> bool:
    return "duration" in vocabulary.concepts(title) or bool(vocabulary.units_in(title) & {"hours", "minutes"})


def _is_rate(column: Profile) -> bool:
    return (column.says("rate") and not _is_hours(column.title)) or "%" in column.title


def _names_period(cell: Cell) -> bool:
    return any(month_in(show(cell))) or bool(re.fullmatch(r"\d{4}-\d\d-01( 00:00:00)?", show(cell)))


def _named_by_place(columns: list[Profile]) -> dict[Profile, str]:
    """In a row of months, one whose name is unknown is told by its place. Gives titles that name them."""
    columns = [
        each
        for each in columns
        if each.title and not each.says("total", "length", "voltage", "year", "serial", "id", "circuit")
    ]
    known = {
        place: month
        for place, each in enumerate(columns)
        if (month := month_in(each.title)[1] or month_in(each.title.split()[0])[1])
    }
    for width in (1, 2, 4):  # Columns for each month.
        for shift in range(width):
            januaries = {((place + shift) // width - month + 1) % 12 for place, month in known.items()}
            if len(januaries) == 1 and len(set(known.values())) > 1 and not (min(known) + shift) % width:
                months = [
                    ((place + shift) // width - min(januaries)) % 12 + 1 for place in range(len(columns))
                ]
                return {
                    each: f"{each.title} {date(2000, month, 1):%B}"
                    for place, (each, month) in enumerate(zip(columns, months, strict=True))
                    if not month_in(each.title)[1] and _is_in_row(place, known, months, each)
                }
    return {}


def _is_in_row(place: int, known: dict[int, int], months: list[int], column: Profile) -> bool:
    """Beyond the known months, only where that makes a whole year: "Avg" after June is not July."""
    if min(known) <= place <= max(known):
        return True
    is_whole_year = sorted(set(months)) == list(range(1, 13)) and len(months) % 12 == 0
    return is_whole_year and column.title[0].isalpha()


def _judge_year(sample: Sample) -> None:
    """In a year from April to March, the one year that a title gives can't be that of every month."""
    layout, column = sample.layout, sample.of("month")
    cells = [each.title for each in layout.across] or (column.cells if column else [])
    found = [month_in(show(cell)) for cell in cells]
    months = list(dict.fromkeys(month for year, month in found if month and not year))
    steps = {(after - before) % 12 for before, after in pairwise(months)}
    if sample.of("year") or steps != {1} or 1 not in months[1:]:
        return
    text = _("The months run into a second year. Is the title's year the one in which they begin?")
    if any(map(first_of_two_years, sample.remarks)):
        sample.table.note(_("The months run from the first of the title's two years into the second."))
        layout.first_month = months[0]
    else:
        begins = sample.table.rule("year-begins", "shape", text, state=State.OPEN, samples=sample.remarks)
        layout.first_month = months[0] if begins else -months[0]


def _goes_with(count: str, other: str, is_headed: bool) -> bool:
    """Whether a column after a count holds its hours, and not those of a whole year or of all kinds."""
    is_own = is_headed or not (_names_period(count) or "total" in vocabulary.concepts(other))
    return _is_hours(other) and is_own and kind_in(other) in ("", kind_in(count) or kind_in(other))


def _add_momentary_to_sustained(across: list[Across]) -> None:
    """Both are forced outages."""
    brief, lasting = (
        [each for each in across if meaning in vocabulary.meanings_in("reclosing", each.title)]
        for meaning in ("held", "failed")
    )
    if len(brief) == len(lasting) == 1:
        across.remove(brief[0])
        whole = lasting[0].outages + brief[0].outages, lasting[0].hours + brief[0].hours
        across[across.index(lasting[0])] = Across(lasting[0].title, *whole)


def _unfold(sample: Sample) -> None:
    """Columns that are headed by periods or kinds become rows."""
    layout = sample.layout
    columns = [
        each
        for position, each in sample.profiles.items()
        if position >= 0 and each.form in ("number", "empty", "clock", "duration") and not _is_rate(each)
    ]
    titles = {each: each.title for each in columns} | _named_by_place(columns)
    titles = {each: re.sub(r"(?i)\bno\b", "number", title) for each, title in titles.items()}  # No negation.
    is_numbered = [each.title for each in columns if each.title.isdecimal()] == list(map(str, range(1, 13)))
    headed = [
        each
        for each in columns
        if (_names_period(titles[each]) or kind_in(titles[each]) or (is_numbered and each.title.isdecimal()))
        and "total" not in vocabulary.meanings_in("mark", each.title)
    ]
    periods = [each for each in headed if _names_period(titles[each]) or each.title.isdecimal()]
    months = [each for each in periods if month_in(titles[each])[1]]
    headed = months or periods or headed  # A year beside its months is their total.
    while headed and not headed[-1].counts and not _is_hours(headed[-1].title):
        headed.pop()  # Months that are still to come.
    counts = [each for each in headed if not _is_hours(each.title)]
    is_chosen = sample.table.chosen.get("outages", ("(count)",))[0] != "(count)"
    if is_chosen or not counts or (len(counts) < 2 and sample.of("outages")):
        return
    limits = [*(each.position for each in counts[1:]), counts[-1].position + 3]
    for each, limit in zip(counts, limits, strict=True):
        beside = [column for column in columns if each.position < column.position < limit]
        hours = [c.position for c in beside if _goes_with(titles[each], titles[c], c in headed)]
        layout.across.append(Across(titles[each], (each.position,), tuple(hours[:1])))
    _add_momentary_to_sustained(layout.across)
    across = sample.caption("(across)")
    across.cells[:] = [titles[counts[n % len(counts)]] for n in range(sample.size)]
    for field in ("outages", "outage_hours"):
        sample.drop(field)
    if sample.lacks("outages"):
        listed = ", ".join(each.title for each in counts[:4]) + " …" * (len(counts) > 4)
        sample.assign("outages", [sample.caption("(count)").position], _("Each of %s holds counts.") % listed)
    if timed := [position for each in layout.across for position in each.hours]:
        sample.place(
            "outage_hours", [sample.caption("(hours)").position], unit_in(layout.titles[timed[0]], HOURS)
        )
    if periods and sample.lacks("period"):
        has_year = sample.of("year") or all(
            month_in(each.title)[0] or each.title.count("-") == 2 for each in counts
        )
        positions = [across.position, *([] if has_year else [sample.caption("(month)").position])]
        sample.assign("period", positions, _("The periods stand across the top."))
    _judge_blanks(sample, counts)
    if (
        any(_is_hours(text) and "count" not in vocabulary.concepts(text) for text in sample.remarks)
        and not timed
    ):
        question = _("Are the figures counts of outages? The sheet speaks of hours.")
        if not sample.table.rule("counts", "shape", question, state=State.OPEN, samples=sample.remarks):
            layout.across.clear()


def _judge_blanks(sample: Sample, counts: list[Profile]) -> None:
    cells = [plain(cell) for each in counts for cell in each.cells]
    if blanks := sum(not cell.strip("-") for cell in cells):
        if "0" in cells:
            text, state = _("Does a blank or a dash mean no outage? If not, it means no record."), State.OPEN
        else:
            text, state = _("A blank or a dash means no outage, as the table has no 0."), State.PROPOSED
        if sample.table.rule("blank-is-zero", "shape", text, state=state, rows=blanks):
            sample.layout.blank_count = 0


def _is_year(column: Profile) -> bool:
    return column.share(lambda cell: re.fullmatch(r"(19|20)\d\d", plain(cell))) > 0.9


def _assign_period(sample: Sample) -> None:
    def is_month(column: Profile) -> float:
        named = column.share(lambda cell: month_in(show(cell))[1] and not month_in(show(cell))[0])
        return column.says("month") or named - 0.9

    if not (sample.of("period") or sample.is_chosen("year", "month")):
        if not (sample.of("year") or sample.of("month")):
            sample.take_best(
                "period",
                lambda each: each.share(lambda cell: all(month_in(show(cell)))) - 0.9,
                "text",
                "number",
            )
            sample.take_best("period", lambda each: 1 + each.says("period", "month"), "date")
        if not sample.of("period"):
            sample.take_best("year", _is_year, "number")
            sample.take_best("month", is_month, "text", "number")
    caption, month = sample.caption("(month)"), sample.of("month")
    has_year = (
        sample.of("period")
        or sample.of("year")
        or (month and month.share(lambda cell: month_in(show(cell))[0] or month.form == "date"))
    )
    if not has_year and (caption.counts or sample.layout.first_month) and sample.lacks("period"):
        sample.assign("period", [caption.position], _("No column holds it, and the title or sheet does."))
    elif not has_year and not month:
        columns = sample.free("text", "number")
        choices = [sample.choice("period", [each.position]) for each in columns[:8]]
        sample.ask("period", _("Which column holds the month or the year?"), choices, columns)


def assign_totals(sample: Sample, names: Collection[str]) -> bool:
    sample.take_best("year", lambda each: each.says("year") and _is_year(each), "number")
    _unfold(sample)
    _judge_year(sample)
    _assign_period(sample)
    line_columns.assign_name(sample, names, options_of(sample.table).line)
    assign_kind(sample)
    sample.take_best(
        "outage_hours",
        lambda each: not sample.layout.across and _is_hours(each.title),
        "number",
        "clock",
        "duration",
    )
    doubt_hours(sample, "outage_hours")
    counts = [each for each in sample.free("number") if each.says("count") and not _is_rate(each)]
    if len(counts := [each for each in counts if not each.says("total")] or counts) == 1:
        sample.take_best("outages", counts.count, "number")
    if sample.lacks("outages"):
        columns = [each for each in sample.free("number") if all(map(float.is_integer, each.numbers))]
        choices = [sample.choice("outages", [each.position]) for each in columns[:8]]
        sample.ask("outages", _("Which column holds the number of outages?"), choices, columns)
    line_columns.fill_down(sample, "year")
    line_columns.judge_lone_cells(sample, names)
    return bool(sample.of("outages")) and not any(each.form == "instant" for each in sample.profiles.values())
