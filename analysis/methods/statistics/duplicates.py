"""Outages of one line that look like one outage entered twice.

They come in order of line and start, with id, line_id, kind, start_s, end_s (NaN while open), momentary
and batch_id. The later outage of each pair is returned, with the earlier as `other_id`.
"""

import pandas as pd

# Two people who log the same outage read their clocks this differently at most.
ALIKE_SECONDS = 300


def duplicates(outages: pd.DataFrame) -> pd.DataFrame:
    """Find the outages that look like a second entry of the one before on their line.

    A sustained one overlaps it, and starts and ends when it does or is left open. A line can reclose several
    times in a minute, so a momentary one must also have come in by another import, or by hand.
    """
    frame = outages.assign(batch_id=outages.batch_id.astype(float).fillna(0))
    before = frame.groupby(["line_id", "kind", "momentary"])[["id", "start_s", "end_s", "batch_id"]].shift()
    apart_s = frame.start_s - before.start_s
    # An open end is NaN, for which these two comparisons are false.
    ends_differ = (frame.end_s - before.end_s).abs() > ALIKE_SECONDS
    starts_afterwards = frame.start_s >= before.end_s
    overlaps = (apart_s == 0) | ~starts_afterwards
    same_sustained = (apart_s <= ALIKE_SECONDS) & ~ends_differ & overlaps
    same_momentary = (apart_s < 60) & (frame.batch_id != before.batch_id)
    twice = same_sustained.where(~frame.momentary, same_momentary)
    return outages[twice].assign(other_id=before.id[twice].astype("int64"))
