"""The linear programme of least shed, kept in one HiGHS model.

Its unknowns are each branch's flow, each bus's supply, each load's served MW and each bus's angle. A row for
each branch ties its flow to the angles, and a row for each bus balances it. A state changes only bounds: a
branch that is out has its flow fixed at 0 and its row set free. So each solve starts from the last basis.
"""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from .grid_arrays import BASE_MVA, TOLERANCE_MW, Flags, Floats, GridArrays, GridError

# The last load in the order of shedding weighs this much more than the first.
_ORDER_WEIGHT = 0.001
# For a dispatch with room to spare: each further share of a rating, and the price of using it.
_LOADING_PRICES = ((0.5, 0), (0.25, 1), (0.25, 5))
# In that dispatch, serving a MW is worth far more than any of those prices.
_WORTH_OF_LOAD = 1000.0
# The number by which HiGHS knows the Devex pricing rule.
_DEVEX = 1
_ERROR = highspy.HighsStatus.kError


class SolverError(GridError):
    """HiGHS found no optimum, so the shed is unknown."""


@dataclass(frozen=True)
class Solution:
    # Of each of `grid.loads`.
    shed_mw: Floats
    # The weighted shed, and how fast that rises with the level of load.
    cost: float
    slope: float
    # For each branch, the fall in shed for each MW more of rating.
    shadow_price: Floats


class ShedProgramme:
    """Finds the least load shed in one state after another: call `set_state`, and then `solve`."""

    def __init__(self, grid: GridArrays) -> None:
        self.grid = grid
        branches, buses, loads = len(grid.branches), len(grid.nodes), len(grid.loads)
        self._weight = 1 + _ORDER_WEIGHT * np.arange(loads) / max(loads, 1)
        self._served = slice(branches + buses, branches + buses + loads)
        self._served_columns = np.arange(self._served.start, self._served.stop, dtype=np.int32)
        self._highs = _model(grid, self._weight)
        self._in_service, self._supply_mw = np.ones(branches, dtype=bool), grid.supply_mw
        self._level, self._is_neutral = 1.0, False
        # Counts of the work done, which unlike seconds are the same on each run.
        self.solves = self.iterations = 0

    @property
    def is_neutral(self) -> bool:
        """Whether no dispatch fitted this state until phase shifts were 0 and DC lines free to stop."""
        return self._is_neutral

    def set_state(self, in_service: Flags, supply_mw: Floats) -> None:
        """Set which branches are in service, and the most that each bus can supply."""
        self._set_branches(in_service, is_neutral=False)
        changed = np.flatnonzero(supply_mw != self._supply_mw)
        count = len(changed)
        if count:
            columns = (len(in_service) + changed).astype(np.int32)
            self._highs.changeColsBounds(count, columns, np.zeros(count), supply_mw[changed])
        self._supply_mw = supply_mw

    def solve(self, level: float = 1.0) -> Solution:
        """The least shed in the present state, with every load at this share of its peak."""
        peak_mw, count = self.grid.peak_mw, len(self._weight)
        if level != self._level:
            self._highs.changeColsBounds(count, self._served_columns, np.zeros(count), level * peak_mw)
            self._level = level
        if not self._run():
            self._highs.clearSolver()
            if not self._run():
                self._run_at_neutral()
        cost = level * float(self._weight @ peak_mw) + self._highs.getObjectiveValue()
        if cost < TOLERANCE_MW:
            return Solution(np.zeros(count), 0, 0, np.zeros(len(self._in_service)))
        found = self._highs.getSolution()
        shed_mw = level * peak_mw - np.array(found.col_value[self._served])
        shed_mw[shed_mw < TOLERANCE_MW] = 0
        reduced_cost = np.array(found.col_dual[: self._served.stop])
        slope = float((self._weight + np.minimum(reduced_cost[self._served], 0)) @ peak_mw)
        return Solution(
            shed_mw, cost, slope, np.abs(reduced_cost[: len(self._in_service)]) * self._in_service
        )

    def _run(self) -> bool:
        """Run the solver, count its work, and say whether it found the optimum."""
        status = self._highs.run()
        self.solves += 1
        self.iterations += max(int(self._highs.getInfoValue("simplex_iteration_count")[1]), 0)
        return status != _ERROR and self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    def _run_at_neutral(self) -> None:
        """Solve again with no phase shifts and with DC lines free to stop, or raise SolverError.

        Only such a forced flow can leave no dispatch at all, as shedding every load is one otherwise.
        """
        if self._highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible and not self._is_neutral:
            self._set_branches(self._in_service, is_neutral=True)
            if self._run():
                return
        status = self._highs.modelStatusToString(self._highs.getModelStatus())
        out = ", ".join(self.grid.branches[at] for at in np.flatnonzero(~self._in_service)) or "no branch"
        raise SolverError(f"The solver failed ({status}) with {out} out, so the load shed is unknown.")

    def _set_branches(self, in_service: Flags, *, is_neutral: bool) -> None:
        """Update the bounds on the flow and on the flow equation of each branch that has changed."""
        grid = self.grid
        changed = np.flatnonzero((in_service != self._in_service) | (is_neutral != self._is_neutral))
        self._in_service, self._is_neutral = in_service, is_neutral
        if not len(changed):
            return
        is_in, places = in_service[changed], changed.astype(np.int32)
        low, high = np.where(is_in, grid.min_mw[changed], 0), np.where(is_in, grid.max_mw[changed], 0)
        offset_mw = grid.offset_mw[changed]
        if is_neutral:
            low, high, offset_mw = np.minimum(low, 0), np.maximum(high, 0), np.zeros(len(changed))
        freedom = np.where(is_in & ~grid.is_dc[changed], 0, np.inf)
        self._highs.changeColsBounds(len(places), places, low, high)
        for row, centre, room in zip(changed.tolist(), offset_mw, freedom, strict=True):
            self._highs.changeRowBounds(row, centre - room, centre + room)


def roomy_dispatch(grid: GridArrays) -> tuple[Floats, Floats]:
    """Each bus's supply and each branch's flow at peak, chosen to keep the flows well below their ratings."""
    highs = _model(grid, np.full(len(grid.loads), _WORTH_OF_LOAD))
    rated = np.flatnonzero(np.isfinite(grid.max_mw) & ~grid.is_dc)
    rating_mw, count = grid.max_mw[rated], len(rated)
    flows = _matrix(grid)[:, rated]
    (free_share, _), *priced = _LOADING_PRICES
    highs.changeColsBounds(count, rated.astype(np.int32), -free_share * rating_mw, free_share * rating_mw)
    for share, price in priced:
        for more in (flows, -flows):
            bounds = np.zeros(count), share * rating_mw
            highs.addCols(
                count, price / rating_mw, *bounds, more.nnz, more.indptr[:-1], more.indices, more.data
            )
    highs.run()
    branches, buses = len(grid.branches), len(grid.nodes)
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:  # It is only a guess, and is checked.
        return np.zeros(buses), np.zeros(branches)
    values = np.array(highs.getSolution().col_value)
    return values[branches : branches + buses], values[:branches]


def _matrix(grid: GridArrays) -> sparse.csc_array:
    """The constraint matrix. Angles are in hundredths of a radian, which keeps the coefficients near 1."""
    buses = sparse.eye_array(len(grid.nodes), format="csc")
    by_angle = sparse.diags_array(grid.susceptance / BASE_MVA) @ grid.incidence
    blocks = [
        [sparse.eye_array(len(grid.branches)), None, None, -by_angle],
        [-grid.incidence.T, buses, -buses[:, grid.load_bus], None],
    ]
    return sparse.block_array(blocks, format="csc")


def _model(grid: GridArrays, worth_of_load: Floats) -> highspy.Highs:
    """The programme for the intact grid at peak. It maximises the worth of the load that is served."""
    matrix = _matrix(grid)
    zero, free = np.zeros(len(grid.nodes)), np.full(len(grid.nodes), np.inf)
    freedom = np.where(grid.is_dc, np.inf, 0)
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = np.r_[np.zeros(len(grid.branches)), zero, -worth_of_load, zero]
    model.col_lower_ = np.r_[grid.min_mw, zero, np.zeros(len(grid.loads)), -free]
    model.col_upper_ = np.r_[grid.max_mw, grid.supply_mw, grid.peak_mw, free]
    model.row_lower_ = np.r_[grid.offset_mw - freedom, zero]
    model.row_upper_ = np.r_[grid.offset_mw + freedom, zero]
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
    model.a_matrix_.value_ = matrix.data
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    # "threads" is left alone: HiGHS keeps one pool for the process, and fails if asked for another size.
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("parallel", "off")
    # Steepest edge would compute its weights anew for each state, which costs more than the few pivots.
    highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
    if highs.passModel(model) == _ERROR:
        raise SolverError("The solver refuses the grid: a reactance, rating or load is far out of scale.")
    return highs
