"""Which spans of time overlap, for millions of spans in one sweep."""

import numpy as np
from numpy.typing import ArrayLike

OPEN_END_S = 2**33  # In the 23rd century, after any time that can be entered.


def overlapping_pairs(groups: ArrayLike, starts_s: ArrayLike, ends_s: ArrayLike) -> tuple[np.ndarray, ...]:
    """Positions `earlier` and `later`: a later span starts inside others, of which the earlier ends last.

    The spans come in order of group and start. Only those of one group are compared. NaN is an open end.
    """
    # Each group gets a stretch of its own on one axis, so that one running maximum serves all.
    shift_s = np.cumsum(np.diff(groups, prepend=0) != 0) * (4 * OPEN_END_S)
    shifted_ends_s = np.fmin(np.asarray(ends_s), OPEN_END_S).astype(np.int64) + shift_s
    reach_s = np.maximum.accumulate(shifted_ends_s)
    holder = np.maximum.accumulate(np.where(shifted_ends_s == reach_s, np.arange(len(reach_s)), 0))
    later = np.flatnonzero((np.asarray(starts_s) + shift_s)[1:] < reach_s[:-1]) + 1
    return holder[later - 1], later
