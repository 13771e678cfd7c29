"""The figures of any states of one grid: remembered, settled by a guessed dispatch, or solved."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .grid_arrays import Flags, GridArrays, Integers
from .load_shed_programme import ShedProgramme
from .shed_curves import trace
from .state_batches import DispatchGuess, States, as_rows
from .study import Effort, Study


class _Cost(NamedTuple):
    """What a step of work takes, in the seconds of `Effort`."""

    fixed_seconds: float
    seconds_per_branch_or_bus: float


_CALL = _Cost(3e-3, 0)  # One request for new states.
_CHECK = _Cost(2e-6, 1.5e-7)  # Trying the guessed dispatch on one state.
_SOLVE = _Cost(9e-5, 8e-7)  # Starting the linear programme.
_PIVOT = _Cost(2e-6, 4.5e-8)  # One iteration of the simplex method.
_SET_UP = _Cost(5e-3, 8e-5)  # Making an evaluator.
# Less work than this is not worth sending to another worker.
_SECONDS_A_BATCH = 3.0


class Evaluator:
    """Finds the load shed in states of one grid, and remembers it so that no state is solved twice."""

    def __init__(self, study: Study, effort: Effort, like: "Evaluator | None" = None) -> None:
        """`like` is of the same grid with fewer branches, and saves some of the setting up."""
        self.study, self.effort, grid = study, effort, study.grid
        self._guess: DispatchGuess = DispatchGuess(grid, like._guess.start if like else None)
        self._programme = ShedProgramme(grid)
        effort.spend(_seconds(study, _SET_UP) / (4 if like else 1))
        self._codes = _part_codes(grid)
        # The keys of the known states in rising order, and the row of each in `_known`.
        self._keys, self._rows = np.empty(0, np.int64), np.empty(0, np.intp)
        self._known = sparse.csr_array((0, study.figures.width))
        self._solved_states, self._solving_seconds = 0, 0.0

    @property
    def seconds_a_state(self) -> float:
        return _seconds(self.study, _CHECK) + self._solving_seconds / max(len(self._keys), 1)

    def __call__(self, out: sparse.csr_array) -> sparse.csr_array:
        """A row of `study.figures` for each row of parts that are out."""
        keys = out.astype(np.int64) @ self._codes
        distinct, first = np.unique(keys, return_index=True)
        is_new = ~np.isin(distinct, self._keys, assume_unique=True)
        if is_new.any():
            # Like states follow each other so, and each solve starts nearer its end.
            new = np.sort(first[is_new])
            rows = np.concatenate((self._rows, self._known.shape[0] + np.arange(len(new))))
            self._known = sparse.vstack((self._known, self._evaluate(out[new])))
            known_keys = np.concatenate((self._keys, keys[new]))
            order = np.argsort(known_keys, kind="stable")
            self._keys, self._rows = known_keys[order], rows[order]
        return self._known[self._rows[self._keys.searchsorted(keys)]]

    def _evaluate(self, out: sparse.csr_array) -> sparse.csr_array:
        """The figures of new states: from the guessed dispatch where it fits, and else by the programme."""
        figures = self.study.figures
        self.effort.spend(_seconds(self.study, _CALL))
        settled, fitting = [], []
        for states in States.in_batches(self.study.grid, out):
            fits = self._fits(states)
            fitting.append(fits)
            unrated = figures.unrated(states.claimed_mw * fits[:, None], states.available_mw)
            settled.append(unrated + figures.cut_off(states.is_cut_off))
        found = sparse.vstack(settled)
        unsettled = np.flatnonzero(~np.concatenate(fitting))
        if len(unsettled):
            to_own_rows = sparse.eye_array(out.shape[0], format="csc")[:, unsettled]
            found += to_own_rows @ self._solve(out[unsettled])
        return found

    def _fits(self, states: States) -> Flags:
        """For each state, whether the guessed dispatch keeps within the ratings at every level of load.

        It is tried at the highest level, and where each load starts to shed. In between, a blend fits.
        """
        levels = self.study.figures.levels
        fits = self._guess.fits(states, np.arange(len(states)), np.full(len(states), levels.highest))
        onset = np.maximum(states.available_mw / states.claimed_mw, levels.lowest)
        needs_check = (onset < levels.highest) & (states.available_mw > 0) & fits[:, None]
        row, load = np.nonzero(needs_check)
        rows, level = np.unique([row, onset[row, load]], axis=1)
        size = States.batch_size(self.study.grid)
        for start in range(0, len(rows), size):
            batch: Integers = rows[start : start + size].astype(np.intp)
            fits_at_onset = self._guess.fits(states, batch, level[start : start + size])
            fits[batch[~fits_at_onset]] = False
        self.effort.spend((len(states) + len(rows)) * _seconds(self.study, _CHECK))
        return fits

    def _solve(self, out: sparse.csr_array) -> sparse.csr_array:
        """The figures of states that need the linear programme, divided among workers if they are many.

        The batches follow from the work counted so far, and so do not depend on who solves them.
        """
        count, started = out.shape[0], self.effort.spent_seconds
        seconds_each = (self._solving_seconds + _seconds(self.study, _SOLVE)) / (self._solved_states + 1)
        batches = min(int(count * seconds_each / _SECONDS_A_BATCH), count)
        if batches < 2:
            found = _solved(self.study, self._programme, out, self.effort)
        else:
            found = self._solve_on_workers(out, batches)
        self._solved_states += count
        self._solving_seconds += self.effort.spent_seconds - started
        return found

    def _solve_on_workers(self, out: sparse.csr_array, batches: int) -> sparse.csr_array:
        """Send the states to workers in so many equal batches, and put their answers together in order."""
        states = [parts.tolist() for parts in np.split(out.indices, out.indptr[1:-1])]
        arguments = []
        for batch in range(batches):
            start = len(states) * batch // batches
            end = len(states) * (batch + 1) // batches
            arguments.append({"study": self.study.as_json(), "out": states[start:end]})
        answers = self.effort.divide(solve_batch, arguments, batches * _SECONDS_A_BATCH)
        self.effort.spend(sum(answer["seconds"] for answer in answers))
        blocks = []
        for answer in answers:
            blocks.append(sparse.csr_array(tuple(answer["rows"]), shape=answer["shape"], dtype=float))
        return sparse.vstack(blocks)


def _part_codes(grid: GridArrays) -> NDArray[np.int64]:
    """A random code for each part. The key of a state is the sum of the codes of its parts that are out.

    Generators of one size at one bus share a code, as it makes no difference which of them is out.
    """
    codes = np.random.default_rng(0).integers(-(2**63), 2**63, len(grid.parts))
    bus_and_size = np.column_stack((grid.generator_bus, grid.capacity_mw))
    _, first_of_kind, kind = np.unique(bus_and_size, axis=0, return_index=True, return_inverse=True)
    generators = slice(len(grid.branches), len(grid.branches) + len(grid.generators))
    codes[generators] = codes[generators][first_of_kind[kind]]
    return codes


def solve_batch(batch: Mapping[str, Any]) -> dict[str, Any]:
    """Solve a worker's share of the states. The batch and the answer are JSON data."""
    study, effort = Study.from_json(batch["study"]), Effort()
    found = _solved(study, ShedProgramme(study.grid), as_rows(batch["out"], len(study.grid.parts)), effort)
    rows = [each.tolist() for each in (found.data, found.indices, found.indptr)]
    return {"rows": rows, "shape": list(found.shape), "seconds": effort.spent_seconds}


def _solved(
    study: Study, programme: ShedProgramme, out: sparse.csr_array, effort: Effort
) -> sparse.csr_array:
    """Trace each state's shed over all levels of load, and give its figures."""
    found, solve_seconds, pivot_seconds = [], _seconds(study, _SOLVE), _seconds(study, _PIVOT)
    for states in States.in_batches(study.grid, out):
        curves, is_neutral = [], []
        for in_service, supply_mw in zip(states.in_service, states.supply_mw, strict=True):
            solves, iterations = programme.solves, programme.iterations
            programme.set_state(in_service, supply_mw)
            curves.append(trace(programme, study.figures.levels))
            is_neutral.append(programme.is_neutral)
            effort.spend(
                (programme.solves - solves) * solve_seconds
                + (programme.iterations - iterations) * pivot_seconds
            )
        found.append(study.figures.of_curves(curves, is_neutral))
    return sparse.vstack(found)


def _seconds(study: Study, step: _Cost) -> float:
    size = len(study.grid.branches) + len(study.grid.nodes)
    return step.fixed_seconds + step.seconds_per_branch_or_bus * size
