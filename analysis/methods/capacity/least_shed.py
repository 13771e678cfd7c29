"""The least load that must be shed at peak, with every generator free to move."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from .grid_arrays import TOLERANCE_MW, Floats, GridArrays
from .programme import ShedProgramme
from .states import DispatchGuess, States, as_rows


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
    """For each set of branches, buses and generators out. The empty set is the base case."""
    place = {part: at for at, part in enumerate(grid.parts)}
    out = as_rows([[place[part] for part in outage] for outage in outages], len(place))
    guess, programme = DispatchGuess(grid), ShedProgramme(grid)

    def named(shed_mw: Floats, is_neutral: bool = False) -> Shed:
        by_load = {grid.loads[at]: float(shed_mw[at]) for at in np.flatnonzero(shed_mw >= TOLERANCE_MW)}
        return Shed(sum(by_load.values(), 0.0), by_load, is_neutral)

    sheds: list[Shed] = []
    for states in States.in_batches(grid, out):
        rows, at_peak = np.arange(len(states)), np.ones(len(states))
        unrated_mw = states.unrated_shed_mw(rows, at_peak)
        for row, fits in enumerate(guess.fits(states, rows, at_peak)):
            if fits:
                sheds.append(named(unrated_mw[row]))
            else:
                progress(len(sheds) / len(outages))
                programme.set_state(states.in_service[row], states.supply_mw[row])
                sheds.append(named(programme.solve().shed_mw, programme.is_neutral))
        progress(len(sheds) / len(outages))
    return sheds
