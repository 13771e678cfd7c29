"""Outages of one line that look like one outage entered twice.

They come in order of line and start, with id, line_id, kind, start_s, end_s (NaN while open), momentary
and batch_id. The later outage of each pair is returned, with the earlier as `other_id`.
"""

import pandas as pd

# Two people who log the same outage read their clocks this differently at most.
ALIKE_SECONDS = 300


def duplicates(outages: pd.DataFrame) -> pd.DataFrame:
    """Those that overlap the one before of their kind, and start and end when it does, or are left open.

    A line can reclose several times in a minute, so momentary ones must also have come in by different ways.
    """
    frame = outages.assign(batch_id=outages.batch_id.astype(float).fillna(0))
    before = frame.groupby(["line_id", "kind", "momentary"])[["id", "start_s", "end_s", "batch_id"]].shift()
    apart_s = frame.start_s - before.start_s
    lasting = (apart_s <= ALIKE_SECONDS) & ~((frame.end_s - before.end_s).abs() > ALIKE_SECONDS)
    lasting &= (apart_s == 0) | ~(frame.start_s >= before.end_s)
    twice = lasting.where(~frame.momentary, (apart_s < 60) & (frame.batch_id != before.batch_id))
    return outages[twice].assign(other_id=before.id[twice].astype("int64"))
