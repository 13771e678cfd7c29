"""The least load that must be shed at peak, with every generator free to move."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from .grid_arrays import TOLERANCE_MW, Floats, GridArrays
from .load_shed_programme import ShedProgramme
from .state_batches import DispatchGuess, States, as_rows


@dataclass(frozen=True)
class Shed:
    total_mw: float
    # Only the loads that shed. The split follows the order of shedding.
    by_load_mw: dict[str, float]
    # No dispatch kept within the ratings until phase shifts were set to 0, and DC lines were free to stop.
    is_neutral: bool = False


def least_sheds(
    grid: GridArrays,
    outages: Sequence[Collection[str]],
    progress: Callable[[float], None] = lambda share: None,
) -> list[Shed]:
    """The least load shed for each set of branches, buses and generators out. An empty set is the base case.

    Where a guessed dispatch keeps within the ratings, each island sheds just what its supply lacks. The other
    states go to the linear programme.
    """
    place = {part: at for at, part in enumerate(grid.parts)}
    parts_out = []
    for outage in outages:
        parts_out.append([place[part] for part in outage])
    guess = DispatchGuess(grid)
    programme = ShedProgramme(grid)
    sheds: list[Shed] = []
    for states in States.in_batches(grid, as_rows(parts_out, len(place))):
        rows = np.arange(len(states))
        at_peak = np.ones(len(states))
        unrated_mw = states.unrated_shed_mw(rows, at_peak)
        for row, fits in enumerate(guess.fits(states, rows, at_peak)):
            if fits:
                sheds.append(_named_shed(grid, unrated_mw[row]))
            else:
                progress(len(sheds) / len(outages))
                programme.set_state(states.in_service[row], states.supply_mw[row])
                solution = programme.solve()
                sheds.append(_named_shed(grid, solution.shed_mw, programme.is_neutral))
        progress(len(sheds) / len(outages))
    return sheds


def _named_shed(grid: GridArrays, shed_mw: Floats, is_neutral: bool = False) -> Shed:
    """A Shed from the MW of each of `grid.loads`."""
    by_load_mw = {}
    for load in np.flatnonzero(shed_mw >= TOLERANCE_MW):
        by_load_mw[grid.loads[load]] = float(shed_mw[load])
    return Shed(sum(by_load_mw.values(), 0.0), by_load_mw, is_neutral)
