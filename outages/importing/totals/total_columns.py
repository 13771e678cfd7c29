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
from outages.importing.columns.duration_columns import question_decimal_hours
from outages.importing.columns.kind_column import assign_kind, kind_in
from outages.importing.fields import options_of

_YEAR = re.compile(r"(19|20)\d\d")
_COLUMNS_PER_MONTH = (1, 2, 4)  # A count; a count and hours; both for each kind.
_NEARLY_ALL = 0.9  # Of a column's cells, which leaves room for a totals row or a slip.
_MOST_CHOICES = 8


def _is_hours(title: str) -> bool:
    return "duration" in vocabulary.concepts(title) or bool(vocabulary.units_in(title) & {"hours", "minutes"})


def _is_rate(column: Profile) -> bool:
    return (column.says("rate") and not _is_hours(column.title)) or "%" in column.title


def _names_period(cell: Cell) -> bool:
    """Tell whether a cell names a month or a year, also as the date of a month's first day."""
    return any(month_in(show(cell))) or bool(re.fullmatch(r"\d{4}-\d\d-01( 00:00:00)?", show(cell)))


def _named_by_place(columns: list[Profile]) -> dict[Profile, str]:
    """Name the months whose headers are in an unknown language or spelling, by their place in the row."""
    others = ("total", "length", "voltage", "year", "serial", "id", "circuit")
    columns = [column for column in columns if column.title and not column.says(*others)]
    known = {}
    for place, column in enumerate(columns):
        month = month_in(column.title)[1] or month_in(column.title.split()[0])[1]
        if month:
            known[place] = month

    months, titles = _months_by_place(known, len(columns)), {}
    for place, month in enumerate(months):
        column = columns[place]
        if not month_in(column.title)[1] and _is_in_row(place, known, months, column):
            titles[column] = f"{column.title} {date(2000, month, 1):%B}"
    return titles


def _months_by_place(known: dict[int, int], column_count: int) -> list[int]:
    """Give each column's month, if the `known` ones fit a row of months with equally many columns each."""
    if len(set(known.values())) < 2:
        return []
    for width in _COLUMNS_PER_MONTH:
        shift = -min(known) % width  # The first known column begins its month.
        januaries = {((place + shift) // width - month + 1) % 12 for place, month in known.items()}
        if len(januaries) == 1:
            january = januaries.pop()
            return [((place + shift) // width - january) % 12 + 1 for place in range(column_count)]
    return []


def _is_in_row(place: int, known: dict[int, int], months: list[int], column: Profile) -> bool:
    """Tell whether a column is one of the months. Beyond the known ones, they must make a whole year.

    So "Avg" after June is not July.
    """
    if min(known) <= place <= max(known):
        return True
    is_whole_year = sorted(set(months)) == list(range(1, 13)) and len(months) % 12 == 0
    return is_whole_year and column.title[0].isalpha()


def _judge_year(sample: Sample) -> None:
    """Settle the years of months such as April to March, which can't all be in the title's one year."""
    layout, month_column = sample.layout, sample.of("month")
    cells: list[Cell] = [each.title for each in layout.across]
    if not cells and month_column:
        cells = month_column.cells
    months = []
    for year, month in map(month_in, map(show, cells)):
        if month and not year and month not in months:
            months.append(month)
    steps = {(after - before) % 12 for before, after in pairwise(months)}
    runs_into_january = steps == {1} and 1 in months[1:]
    if sample.of("year") or not runs_into_january:
        return

    question = _("The months run into a second year. Is the title's year the one in which they begin?")
    if any(map(first_of_two_years, sample.remarks)):
        sample.table.note(_("The months run from the first of the title's two years into the second."))
        layout.first_month = months[0]
    elif sample.table.rule("year-begins", "shape", question, state=State.OPEN, samples=sample.remarks):
        layout.first_month = months[0]
    else:
        layout.first_month = -months[0]  # Negative: the title's year is the one in which they end.


def _goes_with(count: str, other: str, is_headed: bool) -> bool:
    """Tell whether the column `other` holds a count's hours, and not a whole year's or all kinds'."""
    is_own = is_headed or not (_names_period(count) or "total" in vocabulary.concepts(other))
    return _is_hours(other) and is_own and kind_in(other) in ("", kind_in(count) or kind_in(other))


def _add_momentary_to_sustained(across: list[Across]) -> None:
    """Add a column of momentary outages to that of sustained ones, as both are forced outages."""
    momentary, sustained = [], []
    for column in across:
        reclosing = vocabulary.meanings_in("reclosing", column.title)
        if "held" in reclosing:
            momentary.append(column)
        if "failed" in reclosing:
            sustained.append(column)
    if len(momentary) == len(sustained) == 1:
        across.remove(momentary[0])
        outages = sustained[0].outages + momentary[0].outages
        hours = sustained[0].hours + momentary[0].hours
        across[across.index(sustained[0])] = Across(sustained[0].title, outages, hours)


def _unfold(sample: Sample) -> None:
    """Turn the columns that are headed by periods or kinds into rows, one for each count."""
    titles = _titles_of_figures(sample)
    headed, are_periods = _headed_columns(titles)
    counts = [column for column in headed if not _is_hours(column.title)]
    is_chosen = sample.chosen.get("outages", ("(count)",))[0] != "(count)"
    if is_chosen or not counts or (len(counts) < 2 and sample.of("outages")):
        return

    sample.layout.across.extend(_counts_with_hours(counts, headed, titles))
    _add_momentary_to_sustained(sample.layout.across)
    sample.caption("(across)").cells[:] = [titles[counts[row % len(counts)]] for row in range(sample.size)]
    has_hours = _assign_unfolded_figures(sample, counts)
    if are_periods and sample.lacks("period"):
        _assign_period_across(sample, counts)
    _judge_blanks(sample, counts)

    speaks_of_hours = any(
        _is_hours(text) and "count" not in vocabulary.concepts(text) for text in sample.remarks
    )
    if speaks_of_hours and not has_hours:
        question = _("Are the figures counts of outages? The sheet speaks of hours.")
        if not sample.table.rule("counts", "shape", question, state=State.OPEN, samples=sample.remarks):
            sample.layout.across.clear()


def _titles_of_figures(sample: Sample) -> dict[Profile, str]:
    """Find the columns that may hold counts or hours, each with a title that names its month, if any."""
    titles = {}
    chosen_positions = sample.layout.positions(*sample.chosen)
    for position, column in sample.profiles.items():
        is_free = position >= 0 and position not in chosen_positions
        if is_free and column.form in ("number", "empty", "clock", "duration") and not _is_rate(column):
            titles[column] = column.title
    titles |= _named_by_place(list(titles))
    # In "No. of forced outages", the first word is no negation.
    return {column: re.sub(r"(?i)\bno\b", "number", title) for column, title in titles.items()}


def _headed_columns(titles: dict[Profile, str]) -> tuple[list[Profile], bool]:
    """Pick the columns that are headed by months, else by years, else by kinds. Tell if they are periods."""
    numbers = [column.title for column in titles if column.title.isdecimal()]
    are_months_numbered = numbers == list(map(str, range(1, 13)))
    months, periods, kinds = [], [], []
    for column, title in titles.items():
        if "total" in vocabulary.meanings_in("mark", column.title):
            continue
        if _names_period(title) or (are_months_numbered and column.title.isdecimal()):
            periods.append(column)
            if month_in(title)[1]:
                months.append(column)
        elif kind_in(title):
            kinds.append(column)
    headed = list(months or periods or kinds)  # A year beside its months is their total.
    while headed and not headed[-1].counts and not _is_hours(headed[-1].title):
        headed.pop()  # Months that are still to come.
    return headed, bool(periods)


def _counts_with_hours(
    counts: list[Profile], headed: list[Profile], titles: dict[Profile, str]
) -> list[Across]:
    """Pair each count with the first column of hours before the next count. The last may look two further."""
    limits = [column.position for column in counts[1:]] + [counts[-1].position + 3]
    pairs = []
    for count, limit in zip(counts, limits, strict=True):
        hours = []
        for column, title in titles.items():
            if count.position < column.position < limit and _goes_with(
                titles[count], title, column in headed
            ):
                hours.append(column.position)
        pairs.append(Across(titles[count], (count.position,), tuple(hours[:1])))
    return pairs


def _assign_unfolded_figures(sample: Sample, counts: list[Profile]) -> bool:
    """Read outages and hours from the unfolded columns. Tells whether there are hours."""
    for field in ("outages", "outage_hours"):
        sample.drop(field)
    if sample.lacks("outages"):
        listed = ", ".join(column.title for column in counts[:4])
        if len(counts) > 4:
            listed += " …"
        sample.assign("outages", [sample.caption("(count)").position], _("Each of %s holds counts.") % listed)
    for across in sample.layout.across:
        if across.hours:
            unit = unit_in(sample.layout.titles[across.hours[0]], HOURS)
            sample.place("outage_hours", [sample.caption("(hours)").position], unit)
            return True
    return False


def _assign_period_across(sample: Sample, counts: list[Profile]) -> None:
    """Read the period from the headers, with the title's year if neither they nor a column give one."""
    positions = [sample.caption("(across)").position]
    headers_have_year = all(month_in(column.title)[0] or column.title.count("-") == 2 for column in counts)
    if not (sample.of("year") or headers_have_year):
        positions.append(sample.caption("(month)").position)
    sample.assign("period", positions, _("The periods stand across the top."))


def _judge_blanks(sample: Sample, counts: list[Profile]) -> None:
    """Settle whether a blank count means no outage or no record. In a table with zeros, that is asked."""
    blank_count, has_zero = 0, False
    for column in counts:
        for text in map(plain, column.cells):
            blank_count += not text.strip("-")
            has_zero = has_zero or text == "0"
    if not blank_count:
        return
    if has_zero:
        text, state = _("Does a blank or a dash mean no outage? If not, it means no record."), State.OPEN
    else:
        text, state = _("A blank or a dash means no outage, as the table has no 0."), State.PROPOSED
    if sample.table.rule("blank-is-zero", "shape", text, state=state, rows=blank_count):
        sample.layout.blank_count = 0


def _is_year(column: Profile) -> bool:
    return column.share_matching(_YEAR) > _NEARLY_ALL


def _month_merit(column: Profile) -> float:
    """Score above 0 for a column that is headed as the month, or holds months without years."""
    if column.says("month"):
        return 1
    return column.share(lambda cell: month_in(show(cell))[1] and not month_in(show(cell))[0]) - _NEARLY_ALL


def _period_merit(column: Profile) -> float:
    """Score above 0 for a column whose cells each name a month and its year."""
    return column.share(lambda cell: all(month_in(show(cell)))) - _NEARLY_ALL


def _dated_period_merit(column: Profile) -> float:
    """Score a column of dates, any of which may be the period. One that is headed so comes first."""
    return 1 + column.says("period", "month")


def _assign_period(sample: Sample) -> None:
    """Find the period: in one column, in a year's and a month's, or in the title. Else ask."""
    if not (sample.of("period") or sample.is_chosen("year", "month")):
        if not (sample.of("year") or sample.of("month")):
            sample.take_best("period", _period_merit, "text", "number")
            sample.take_best("period", _dated_period_merit, "date")
        if not sample.of("period"):
            sample.take_best("year", _is_year, "number")
            sample.take_best("month", _month_merit, "text", "number")

    caption, month = sample.caption("(month)"), sample.of("month")
    month_has_year = month and month.share(lambda cell: month_in(show(cell))[0] or month.form == "date")
    if sample.of("period") or sample.of("year") or month_has_year:
        return
    if (caption.counts or sample.layout.first_month) and sample.lacks("period"):
        sample.assign("period", [caption.position], _("No column holds it, and the title or sheet does."))
    elif not month:
        _ask_for(
            sample, "period", _("Which column holds the month or the year?"), sample.free("text", "number")
        )


def _ask_for(sample: Sample, field: str, question: str, columns: list[Profile]) -> None:
    choices = [sample.choice(field, [column.position]) for column in columns[:_MOST_CHOICES]]
    sample.ask(field, question, choices, columns)


def _assign_count(sample: Sample) -> None:
    """Take the one column that is headed as a count, passing over a total beside it. Else ask."""
    counts = [column for column in sample.free("number") if column.says("count") and not _is_rate(column)]
    counts = [column for column in counts if not column.says("total")] or counts
    if len(counts) == 1:
        sample.take_best("outages", counts.count, "number")
    if sample.lacks("outages"):
        whole = [column for column in sample.free("number") if all(map(float.is_integer, column.numbers))]
        _ask_for(sample, "outages", _("Which column holds the number of outages?"), whole)


def assign_totals(sample: Sample, names: Collection[str]) -> bool:
    """Give each column of a table of totals its field, and tell whether the sample is such a table at all."""
    sample.take_best("year", lambda column: column.says("year") and _is_year(column), "number")
    _unfold(sample)
    _judge_year(sample)
    _assign_period(sample)
    line_columns.assign_name(sample, names, options_of(sample.table).line)
    assign_kind(sample)
    if not sample.layout.across:
        sample.take_best(
            "outage_hours", lambda column: _is_hours(column.title), "number", "clock", "duration"
        )
    question_decimal_hours(sample, "outage_hours")
    _assign_count(sample)
    line_columns.fill_down(sample, "year")
    line_columns.judge_lone_cells(sample, names)
    is_log = any(column.form == "instant" for column in sample.profiles.values())
    return bool(sample.of("outages")) and not is_log
