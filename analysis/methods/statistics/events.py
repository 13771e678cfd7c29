"""Events and repeat trips, from the starts of forced outages in seconds, the earliest first."""

import numpy as np


def event_numbers(start_s: np.ndarray, gap_s: float) -> np.ndarray:
    """The event of each outage, from 0. A gap of more than `gap_s` begins the next."""
    return np.cumsum(np.diff(start_s, prepend=start_s[:1]) > gap_s)


def lines_in(group: np.ndarray, line: np.ndarray) -> np.ndarray:
    """The number of different lines in each group of outages. Both are numbered from 0."""
    width = int(line.max(initial=0)) + 1
    keys = np.sort(group * width + line)
    return np.bincount(keys[np.diff(keys, prepend=-1) > 0] // width)


def repeat_trips(start_s: np.ndarray, line: np.ndarray, within_s: float) -> np.ndarray:
    """Whether each outage starts within `within_s` of the previous one on its line."""
    order = np.argsort(line, kind="stable")
    repeats = np.zeros(len(line), dtype=bool)
    repeats[order[1:]] = (np.diff(line[order]) == 0) & (np.diff(start_s[order]) <= within_s)
    return repeats
