"""A log may give its times twice, on two clocks. Reading the wrong set would shift every outage."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np
from django.utils import timezone
from django.utils.translation import gettext as _

from core.sheets.decisions.choices import Choice
from core.sheets.tables.column_assignment import Sample
from outages.importing.columns.recognising_dates_and_times import DAY_S, Part, TimeParts
from outages.importing.columns.time_zone import UNIVERSAL
from outages.importing.fields import options_of

_HOUR_S = 3600
_MOST_OFFSET_S = 14 * _HOUR_S
_OFFSET_STEP_S = 900  # Every zone is a whole number of quarter hours from UTC.
_LEAST_OFFSET_S = 1800


def _offsets_s(read: Part, other: Part) -> list[float]:
    """List by how much another column is ahead, if as a zone is: by one amount, or two with summer time."""
    gaps_s = other.seconds - read.seconds
    if not (other.has_day and read.has_day):
        gaps_s = (gaps_s + DAY_S / 2) % DAY_S - DAY_S / 2
    gaps_s = gaps_s[np.isfinite(gaps_s)]
    offsets_s = sorted(set(gaps_s.tolist()))
    if len(gaps_s) < 2 or offsets_s[1:] not in ([], [offsets_s[0] + _HOUR_S]):
        return []
    largest_s = max(map(abs, offsets_s))
    if offsets_s[0] % _OFFSET_STEP_S or not _LEAST_OFFSET_S <= largest_s <= _MOST_OFFSET_S:
        return []
    return offsets_s


def _twin(read: Part, others: Sequence[Part]) -> Part | None:
    return next((other for other in others if _offsets_s(read, other)), None)


def _is_utc_of_site_time(read: Part, twin: Part) -> bool:
    """Tell whether the twin is headed UTC, and so confirms that the column read is on the site's clock."""
    if not (UNIVERSAL.search(twin.column.title) and read.has_day):
        return False
    first_s = read.seconds[np.isfinite(read.seconds)][0]
    offset = timezone.get_default_timezone().utcoffset(datetime.min + timedelta(seconds=first_s - DAY_S))
    return offset is not None and -offset.total_seconds() in _offsets_s(read, twin)


def _choice(sample: Sample, start_positions: Sequence[int], end_positions: Sequence[int]) -> Choice:
    choice = sample.choice("start", start_positions)
    columns = {"start_date": "", "end_date": "", **choice.options["columns"]}
    if end_positions:
        columns |= sample.choice("end", end_positions).options["columns"]
    return Choice(choice.label, {"columns": columns})


def ask_about_second_times(sample: Sample) -> None:
    """Ask which times to read, where unread columns repeat the start and the end with a constant offset."""
    layout = sample.layout
    columns = [
        each for each in sample.free("instant", "clock") if not each.says("planned", "other_time", "duration")
    ]
    start_positions, end_positions = (
        layout.positions("start_date", "start"),
        layout.positions("end_date", "end"),
    )
    is_settled = sample.is_chosen("start") or options_of(sample.table).timezone or sample.of("time_zone")
    if is_settled or not (columns and start_positions):
        return
    if any(UNIVERSAL.search(layout.title(position)) for position in start_positions):
        return
    reader = TimeParts(sample, [*columns, sample.profiles[start_positions[0]]])
    others = [reader.part([column.position]) for column in columns]
    start = reader.part(start_positions)
    twin_start = _twin(start, others)
    if twin_start is None or _is_utc_of_site_time(start, twin_start):
        return
    twin_end_positions: Sequence[int] = ()
    if end_positions:
        twin_end = _twin(reader.part(end_positions), [each for each in others if each is not twin_start])
        if twin_end is None:
            return
        twin_end_positions = twin_end.positions

    choices = [_choice(sample, start_positions, end_positions)]
    if twin_start.has_day:
        choices.insert(0, _choice(sample, twin_start.positions, twin_end_positions))
    question = _(
        "The file has its times on two clocks. Which are to be read? If need be, give --timezone too."
    )
    sample.ask("start", question, choices, [start.column, twin_start.column])
