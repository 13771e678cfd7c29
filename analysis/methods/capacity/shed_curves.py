"""One state's shed at every level of load, from a few solves.

The programme's cost is convex and piecewise linear in the level, and each solve gives a tangent to it.
Between two solved levels the curve lies above both tangents and below the chord. Where these differ, the next
solve is where the tangents cross. Where they agree, the cost is linear, and so is each load's shed.
"""

import heapq
from dataclasses import dataclass

import numpy as np

from .grid_arrays import TOLERANCE_MW, Floats
from .load_levels import LoadLevels
from .programme import ShedProgramme, Solution

# A curve with many corners is followed until its energy is known to this share.
CURVE_TOLERANCE = 1e-4
_EXACT_SOLVES = 24


@dataclass(frozen=True)
class ShedCurve:
    # Rising from 0, with a row of each load's shed for each.
    levels: Floats
    shed_mw: Floats
    at_highest: Solution


def trace(programme: ShedProgramme, levels: LoadLevels) -> ShedCurve:
    """For the state that the programme is set to."""
    top = programme.solve(levels.highest)
    was_neutral = programme.is_neutral
    solved = {0.0: Solution(np.zeros_like(top.shed_mw), 0, 0, top.shadow_price), levels.highest: top}
    # Minus the most MWh by which a chord may be too high, its ends, and the level to solve next.
    doubts: list[tuple[float, float, float, float]] = []

    def doubt(low: float, high: float) -> None:
        left, right = solved[low], solved[high]
        chord = (right.cost - left.cost) / (high - low)
        if left.slope < chord < right.slope:
            run = (high - low) * (right.slope - chord) / (right.slope - left.slope)
            gap_mw = run * (chord - left.slope)
            if gap_mw > TOLERANCE_MW and (hours := levels.hours_between(low, high)):
                heapq.heappush(doubts, (-gap_mw * hours, low, high, max(low + run, levels.lowest)))

    def is_close_enough() -> bool:
        points = np.array(sorted(solved))
        costs = np.array([solved[level].cost for level in points])
        least_mwh = -np.diff(levels.hours_above(points)) @ costs[:-1]
        return bool(-sum(each[0] for each in doubts) <= CURVE_TOLERANCE * least_mwh)

    doubt(0.0, levels.highest)
    while doubts and not (len(solved) > _EXACT_SOLVES and is_close_enough()):
        _, low, high, level = heapq.heappop(doubts)
        if low < level < high:
            solved[level] = programme.solve(level)
            if programme.is_neutral != was_neutral:  # The points so far are of another curve.
                return trace(programme, levels)
            doubt(low, level)
            doubt(level, high)
    points = sorted(solved)
    return ShedCurve(np.array(points), np.array([solved[level].shed_mw for level in points]), top)
