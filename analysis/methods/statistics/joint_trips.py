"""Pairs of lines that trip together far more often than chance allows.

Comparing with lines that fail independently would blame every storm on the lines that it struck. So a pair
must pass two tests, each of which grants that storms exist:

- Partners. When the first line trips together with some other line, the second is that line no more often
  than its share of all trips would make it. This allows for storms over the whole grid, however sharp.
- Timing. Of the times that both trip within an hour, no more fall within minutes than is so for any two
  lines in this log. This allows for neighbours, which share their weather.

Joint trips less than a day apart are one occasion. Each chance is multiplied by the number of pairs that
could have shown it, and the list is cut where 5% of it may be false (Benjamini and Hochberg).
"""

from dataclasses import dataclass
from operator import itemgetter

import numpy as np
from scipy import sparse, special

from analysis.methods.statistics.events import event_numbers

LEAST_OCCASIONS = 3
# More lines at once are a disturbance of the system, which says nothing about any two of them.
MOST_AT_ONCE = 8
_FALSE_SHARE = 0.05
_HOUR_S, _DAY_S = 3600, 86_400


@dataclass(frozen=True)
class Pair:
    lines: tuple[int, int]
    # For each joint trip, the positions of the first line's outage and of the second's.
    trips: tuple[np.ndarray, np.ndarray]
    # The number of joint trips on each occasion.
    occasions: np.ndarray
    by_chance: float


def find_pairs(start_s: np.ndarray, line: np.ndarray, together_s: float, exposed_s: float) -> list[Pair]:
    """Find the pairs of lines that pass both tests, the surest first.

    Starts are sorted, lines are numbered from 0, and `exposed_s` is the time observed.
    """
    usable = _starts_within(start_s, together_s) < MOST_AT_ONCE
    usable_s, usable_line = start_s[usable], line[usable]
    first, second, occasions, by_chance = _partners(usable_s, usable_line, together_s, exposed_s)
    if not len(first):
        return []
    tripping = np.count_nonzero(np.bincount(line))
    chances = special.gammainc(occasions, by_chance) * tripping * (tripping - 1) / 2
    # No cut can keep the rest, however many pass.
    likely = np.flatnonzero(chances <= _FALSE_SHARE * np.count_nonzero(chances <= _FALSE_SHARE * len(first)))
    if not len(likely):
        return []
    close, neighbours = _close_share(usable_s, together_s), _neighbours(usable_s, usable_line)
    trips_of = np.split(np.argsort(line, kind="stable"), np.cumsum(np.bincount(line))[:-1])
    judged = []
    for at in likely:
        own, other = trips_of[first[at]], trips_of[second[at]]
        near = _matched(start_s, own[usable[own]], other[usable[other]], _HOUR_S)[0]
        apart = max(len(_occasions(start_s[near])) - occasions[at], 0)
        timing = special.betainc(occasions[at], apart + 1, close) * neighbours
        trips = _matched(start_s, own, other, together_s)
        pair = Pair((int(first[at]), int(second[at])), trips, _occasions(start_s[trips[0]]), by_chance[at])
        judged.append((max(chances[at], timing), pair))
    judged.sort(key=itemgetter(0))
    # Benjamini and Hochberg's cut: all up to the last whose chance is small enough for its rank.
    kept = 0
    for rank, (chance, _pair) in enumerate(judged, 1):
        if chance <= _FALSE_SHARE * rank:
            kept = rank
    return [pair for _chance, pair in judged[:kept]]


def clock_step_s(start_s: np.ndarray) -> int:
    """The step to which most starts were rounded, or 0 if it is under five minutes."""
    for step_s in (3600, 1800, 900, 600, 300):
        if len(start_s) and np.bincount(start_s % step_s).max() > 0.8 * len(start_s):
            return step_s
    return 0


def _starts_within(start_s: np.ndarray, within_s: float) -> np.ndarray:
    """For each start, the number of others so near."""
    after = np.searchsorted(start_s, start_s + within_s, "right")
    return np.asarray(after - np.searchsorted(start_s, start_s - within_s) - 1)


def _partners(start_s: np.ndarray, line: np.ndarray, together_s: float, exposed_s: float) -> list[np.ndarray]:
    """For each pair with enough occasions: its two lines, the occasions, and what chance would give."""
    trips = np.bincount(line).astype(float)
    keys, instants_s = [], []
    for step in range(1, MOST_AT_ONCE):
        at = np.flatnonzero((start_s[step:] - start_s[:-step] <= together_s) & (line[step:] != line[:-step]))
        keys.append(
            np.minimum(line[at], line[at + step]) * len(trips) + np.maximum(line[at], line[at + step])
        )
        instants_s.append(start_s[at])
    key, instant_s = np.concatenate(keys), np.concatenate(instants_s)
    order = np.lexsort((instant_s, key))
    key, instant_s = key[order], instant_s[order]
    new_pair = np.diff(key, prepend=-1) > 0
    pair = np.cumsum(new_pair) - 1
    joint = np.bincount(pair)
    occasions = np.bincount(pair, new_pair | (np.diff(instant_s, prepend=0) > _DAY_S))
    first, second = np.divmod(key[new_pair], max(len(trips), 1))
    partners = np.bincount(first, joint, len(trips)) + np.bincount(second, joint, len(trips))
    first, second, joint, occasions = (
        each[occasions >= LEAST_OCCASIONS] for each in (first, second, joint, occasions)
    )
    in_calm = trips[first] * trips[second] * 2 * together_s / exposed_s
    in_storms = np.maximum(
        (partners[first] - joint) * trips[second], (partners[second] - joint) * trips[first]
    ) / np.maximum(len(line) - trips[first] - trips[second], 1)
    return [first, second, occasions, in_calm + in_storms]


def _close_share(start_s: np.ndarray, together_s: float) -> float:
    """Of two unrelated trips within an hour, the share that are together: judged by those that just miss."""
    together, just_missing, within_hour = (
        _starts_within(start_s, within_s).sum() for within_s in (together_s, 3 * together_s, _HOUR_S)
    )
    # Whole minutes put five values within two minutes and eight in the next four, which are a little rarer.
    by_chance = (just_missing - together) * 6 / 8
    step_s = clock_step_s(start_s)
    # Ten imagined trips, evenly spread, keep a few near misses in a small log from deciding.
    measured = by_chance / (by_chance + within_hour - together + 20)
    return float(max(measured, together_s / _HOUR_S, step_s / (2 * _HOUR_S + step_s)))


def _neighbours(start_s: np.ndarray, line: np.ndarray) -> int:
    """About how many pairs trip within an hour of each other often enough to be judged."""
    stretch = (start_s - start_s[0]) // (2 * _HOUR_S)
    tripped = sparse.csr_array((np.ones(len(line), dtype=bool), (stretch, line))).astype(np.int32)
    often = (tripped.T @ tripped) >= LEAST_OCCASIONS
    return max(int(often.sum() - often.diagonal().sum()) // 2, 1)


def _matched(
    start_s: np.ndarray, own: np.ndarray, other: np.ndarray, within_s: float
) -> tuple[np.ndarray, np.ndarray]:
    """The trips of two lines that are each other's nearest, and so near."""

    def nearest(of: np.ndarray, among: np.ndarray) -> np.ndarray:
        return np.asarray(np.searchsorted((start_s[among[1:]] + start_s[among[:-1]]) / 2, start_s[of]))

    partner = nearest(own, other)
    mutual = nearest(other, own)[partner] == np.arange(len(own))
    joint = mutual & (np.abs(start_s[own] - start_s[other[partner]]) <= within_s)
    return own[joint], other[partner[joint]]


def _occasions(start_s: np.ndarray) -> np.ndarray:
    return np.bincount(event_numbers(start_s, _DAY_S))
