"""One state's shed at every level of load, from a few solves.

The programme's cost is convex and piecewise linear in the level, and each solve gives a tangent to it.
Between two solved levels the curve lies above both tangents and below the chord. Where these differ, the next
solve is where the tangents cross. Where they agree, the cost is linear, and so is each load's shed.
"""

import heapq
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .grid_arrays import TOLERANCE_MW, Floats
from .load_levels import LoadLevels
from .load_shed_programme import ShedProgramme, Solution

# A curve with many corners is followed until its energy is known to this share.
CURVE_TOLERANCE = 1e-4
# Up to so many solves, every corner is found.
_EXACT_SOLVES = 24


@dataclass(frozen=True)
class ShedCurve:
    # Rising from 0, with a row of each load's shed for each.
    levels: Floats
    shed_mw: Floats
    at_highest: Solution


class _Gap(NamedTuple):
    """A stretch between two solved levels where the curve may lie below its chord."""

    # Minus the most MWh by which the chord may be too high, so that a heap gives the largest first.
    negative_mwh: float
    low: float
    high: float
    next_level: float


def trace(programme: ShedProgramme, levels: LoadLevels, most_solves: float = math.inf) -> ShedCurve:
    """The shed at every level of load, in the state that the programme is set to.

    A curve that `most_solves` cuts short lies above the true one between its points.
    """
    top = programme.solve(levels.highest)
    was_neutral = programme.is_neutral
    no_load = Solution(np.zeros_like(top.shed_mw), 0, 0, top.shadow_price)
    solved = {0.0: no_load, levels.highest: top}
    gaps: list[_Gap] = []

    def queue_gap(low: float, high: float) -> None:
        left, right = solved[low], solved[high]
        chord_slope = (right.cost - left.cost) / (high - low)
        if not left.slope < chord_slope < right.slope:
            return
        to_crossing = (high - low) * (right.slope - chord_slope) / (right.slope - left.slope)
        gap_mw = to_crossing * (chord_slope - left.slope)
        if gap_mw <= TOLERANCE_MW:
            return
        hours = levels.hours_between(low, high)
        if hours:
            heapq.heappush(gaps, _Gap(-gap_mw * hours, low, high, max(low + to_crossing, levels.lowest)))

    queue_gap(0.0, levels.highest)
    while gaps and len(solved) <= most_solves:
        if len(solved) > _EXACT_SOLVES and _is_close_enough(solved, gaps, levels):
            break
        _, low, high, level = heapq.heappop(gaps)
        if low < level < high:
            solved[level] = programme.solve(level)
            if programme.is_neutral != was_neutral:  # The points so far are of another curve.
                return trace(programme, levels, most_solves)
            queue_gap(low, level)
            queue_gap(level, high)
    points = sorted(solved)
    return ShedCurve(np.array(points), np.array([solved[level].shed_mw for level in points]), top)


def _is_close_enough(solved: dict[float, Solution], gaps: list[_Gap], levels: LoadLevels) -> bool:
    """Whether the energy that the gaps leave uncertain is a negligible share of the energy shed."""
    points = np.array(sorted(solved))
    costs = np.array([solved[level].cost for level in points])
    least_mwh = -np.diff(levels.hours_above(points)) @ costs[:-1]
    uncertain_mwh = -sum(gap.negative_mwh for gap in gaps)
    return bool(uncertain_mwh <= CURVE_TOLERANCE * least_mwh)
