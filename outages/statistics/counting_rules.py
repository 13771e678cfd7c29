"""The counting rules, applied to whole arrays of outages at once.

An outage counts in the month in which it starts. Its hours go to the months that it covers, but a line is
out only once at a time: forced time comes first, and within a kind the earlier outage. To treat all lines
in one pass, each line's instants are shifted onto a stretch of the time axis of their own.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from django.db.models import Q

from core.columns import fetch_frame
from core.db import Epoch
from core.intervals import overlapping_pairs
from core.periods import add_months, day_start
from outages.models import Kind, Outage
from outages.models.log import MOMENTARY_SECONDS, searches_during
from outages.statistics.exposure import KINDS, Exposure
from outages.statistics.teed_outages import with_circuits_joined

_STRETCH_S = 2**35  # Over a thousand years, so no two lines' stretches meet.
_OUTAGES_A_BLOCK = 30_000
# Up to this many lines, reading each line's outages beats reading the period's.
_FEW_LINES = 300


def load_outages(
    exposure: Exposure, leave_out: Q | None = None, sustained_only: bool = False, fields: Sequence[str] = ()
) -> pd.DataFrame:
    """Load the outages that touch the exposure's lines and months, by line and start.

    `row`, `side` and `column` are each one's line, kind and month in the exposure's arrays. One that starts
    in these months is `counted`, `replaced` by a total, or `left_out`. A teed circuit's outages are joined.
    """
    begin, finish = day_start(exposure.months[0]), day_start(add_months(exposure.months[-1], 1))
    outages = Outage.objects.valid().exclude(leave_out or Q(pk=None))
    if len(exposure.line_ids) <= _FEW_LINES:
        searches = [Q(Q(end=None) | Q(end__gte=begin), line__in=list(exposure.row_of), start__lt=finish)]
    else:
        searches = searches_during(begin, finish)
    values = outages.values_list("pk", "line_id", "kind", Epoch("start"), Epoch("end"), *fields)
    first, *others = (values.filter(search) for search in searches)
    frame = fetch_frame(
        first.union(*others, all=True), ["id", "line_id", "kind", "start_s", "end_s", *fields]
    ).astype({"id": "int64", "line_id": "int64", "start_s": "int64", "end_s": "float64"})
    if exposure.lead_of:
        kinds = KINDS if exposure.whole_circuits else [Kind.FORCED.value]
        frame = with_circuits_joined(frame, exposure.lead_of, kinds, leave_out)
        begin_s, finish_s = exposure.edges_s[[0, -1]]
        has_ended_before = (frame.start_s < begin_s) & (frame.end_s <= begin_s)
        frame = frame[(frame.start_s < finish_s) & ~has_ended_before].reset_index(drop=True)
    side = (np.asarray(frame.kind) != Kind.FORCED.value).astype(np.int64)
    length_s = frame.end_s - frame.start_s
    momentary = (side == 0) & (length_s < MOMENTARY_SECONDS)
    wanted = np.flatnonzero(frame.line_id.isin(exposure.line_ids) & ~(momentary & sustained_only))
    order = wanted[np.lexsort([frame[name].to_numpy()[wanted] for name in ("id", "start_s", "line_id")])]
    frame = frame.assign(duration_hours=length_s / 3600, momentary=momentary).take(order)
    frame, side = frame.reset_index(drop=True), side[order]

    start_s = frame.start_s.to_numpy()
    row = np.searchsorted(exposure.line_ids, frame.line_id)
    column = np.searchsorted(exposure.edges_s, start_s, side="right") - 1
    starts_here = (column >= 0) & (start_s <= exposure.now_s)
    in_service = starts_here & (exposure.since_s[row] <= start_s) & (start_s < exposure.until_s[row])
    counted = in_service & exposure.counted[row, side, column]
    replaced = in_service & exposure.has_total[row, side, column]
    return frame.assign(
        row=row,
        side=side,
        column=column,
        counted=counted,
        replaced=replaced,
        left_out=starts_here & ~counted & ~replaced,
    )


def own_hours(outages: pd.DataFrame, exposure: Exposure) -> pd.DataFrame:
    """Give the hours that belong to each outage (`at`, its position) in each month (`column`)."""
    row = outages["row"].to_numpy()
    # Some whole lines at a time, which keeps the many intermediate arrays small.
    firsts = np.unique([0, *np.searchsorted(row, row[::_OUTAGES_A_BLOCK])])
    blocks = []
    for first, after in pairwise([*firsts, len(row)]):
        at, column, hours = _own_hours_of_block(outages.iloc[first:after], exposure)
        blocks.append((at + first, column, hours))
    columns = map(np.concatenate, zip(*blocks, strict=True))
    return pd.DataFrame(dict(zip(["at", "column", "hours"], columns, strict=True)), copy=False)


def _own_hours_of_block(outages: pd.DataFrame, exposure: Exposure) -> tuple[np.ndarray, ...]:
    """Do what `own_hours` does for the outages of some whole lines."""
    row, side = outages["row"].to_numpy(), outages["side"].to_numpy()
    edges_s, shift_s = exposure.edges_s, row * _STRETCH_S

    # Cut each outage to the months, to its line's service life, and to now.
    floor_s = np.maximum(exposure.since_s, edges_s[0])[row]
    ceiling_s = np.minimum(exposure.until_s, min(exposure.now_s, edges_s[-1]))[row]
    begin_s = np.maximum(outages.start_s.to_numpy(), floor_s)
    finish_s = np.fmin(outages.end_s.to_numpy(), ceiling_s).astype(np.int64)

    # Within a kind, an outage begins to count when the earlier one ends.
    for members in (np.flatnonzero(side == 0), np.flatnonzero(side == 1)):
        earlier, later = overlapping_pairs(row[members], begin_s[members], finish_s[members])
        begin_s[members[later]] = finish_s[members[earlier]]
    begin_s, finish_s = begin_s + shift_s, finish_s + shift_s

    # Split each outage into a piece for each month that it spans.
    lasting = np.flatnonzero(finish_s > begin_s)
    first = np.searchsorted(edges_s, (begin_s - shift_s)[lasting], side="right") - 1
    spanned = np.searchsorted(edges_s, (finish_s - shift_s)[lasting], side="left") - first
    at = np.repeat(lasting, spanned)
    column = np.repeat(first - (np.cumsum(spanned) - spanned), spanned) + np.arange(len(at))
    from_s = np.maximum(begin_s[at], edges_s[column] + shift_s[at])
    to_s = np.minimum(finish_s[at], edges_s[column + 1] + shift_s[at])

    # From a scheduled piece, take away the time in which the line was forced out.
    forced = lasting[side[lasting] == 0]
    forced_s = _time_within(begin_s[forced], finish_s[forced], np.stack([from_s, to_s]))
    seconds = to_s - from_s - side[at] * (forced_s[1] - forced_s[0])
    inside = exposure.counted[row[at], side[at], column]
    return at[inside], column[inside], seconds[inside] / 3600


def _time_within(begins_s: np.ndarray, finishes_s: np.ndarray, instants_s: np.ndarray) -> np.ndarray:
    """Measure how much of some sorted, disjoint spans lies before each instant."""
    begun = np.searchsorted(begins_s, instants_s, side="right")
    whole_s = np.concatenate([[0], np.cumsum(finishes_s - begins_s)])[begun]
    last_finish_s = np.concatenate([[-_STRETCH_S], finishes_s])[begun]
    return np.asarray(whole_s - np.maximum(last_finish_s - instants_s, 0))
