"""The figures of any states of one grid: remembered, settled by a guessed dispatch, or solved."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from .grid_arrays import Flags, Integers
from .programme import ShedProgramme
from .shed_curves import trace
from .states import DispatchGuess, States, as_rows
from .study import Effort, Study

# What the steps cost, in the seconds of `Effort`: so much each, and so much more for each branch and bus.
_CALL, _CHECK, _SOLVE, _PIVOT, _SET_UP = (3e-3, 0), (2e-6, 1.5e-7), (9e-5, 8e-7), (2e-6, 4.5e-8), (5e-3, 8e-5)
_SECONDS_A_BATCH = 3.0


class Evaluator:
    def __init__(self, study: Study, effort: Effort, like: "Evaluator | None" = None) -> None:
        """`like` is of the same grid with fewer branches, and saves some of the setting up."""
        self.study, self.effort, grid = study, effort, study.grid
        self._guess: DispatchGuess = DispatchGuess(grid, like._guess.start if like else None)
        self._programme = ShedProgramme(grid)
        effort.spend(_seconds(study, _SET_UP) / (4 if like else 1))
        # A state's key is the sum of its parts' codes. Like generators at one bus share a code.
        kinds = np.column_stack((grid.generator_bus, grid.capacity_mw))
        _, first, kind = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
        self._codes = np.random.default_rng(0).integers(-(2**63), 2**63, len(grid.parts))
        units = self._codes[len(grid.branches) :][: len(kinds)]
        units[:] = units[first[kind]]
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
        figures, settled, fitting = self.study.figures, [], []
        self.effort.spend(_seconds(self.study, _CALL))
        for states in States.in_batches(self.study.grid, out):
            fitting.append(self._fits(states))
            unrated = figures.unrated(states.claimed_mw * fitting[-1][:, None], states.available_mw)
            settled.append(unrated + figures.cut_off(states.is_cut_off))
        found = sparse.vstack(settled)
        if len(unsettled := np.flatnonzero(~np.concatenate(fitting))):
            places = sparse.eye_array(out.shape[0], format="csc")[:, unsettled]
            found += places @ self._solve(out[unsettled])
        return found

    def _fits(self, states: States) -> Flags:
        """At the highest level and where each load starts to shed. In between, a blend of those fits."""
        levels, every = self.study.figures.levels, np.arange(len(states))
        fits = self._guess.fits(states, every, np.full(len(states), levels.highest))
        onset = np.maximum(states.available_mw / states.claimed_mw, levels.lowest)
        row, load = np.nonzero((onset < levels.highest) & (states.available_mw > 0) & fits[:, None])
        rows, level = np.unique([row, onset[row, load]], axis=1)
        for start in range(0, len(rows), size := States.batch_size(self.study.grid)):
            some: Integers = rows[start : start + size].astype(np.intp)
            fits[some[~self._guess.fits(states, some, level[start : start + size])]] = False
        self.effort.spend((len(states) + len(rows)) * _seconds(self.study, _CHECK))
        return fits

    def _solve(self, out: sparse.csr_array) -> sparse.csr_array:
        """The batches follow from the work counted so far, and so do not depend on who solves them."""
        count, started = out.shape[0], self.effort.spent_seconds
        seconds_each = (self._solving_seconds + _seconds(self.study, _SOLVE)) / (self._solved_states + 1)
        batches = min(int(count * seconds_each / _SECONDS_A_BATCH), count)
        if batches < 2:
            found = _solved(self.study, self._programme, out, self.effort)
        else:
            sets = [each.tolist() for each in np.split(out.indices, out.indptr[1:-1])]
            arguments = [
                {
                    "study": self.study.as_json(),
                    "out": sets[count * at // batches : count * (at + 1) // batches],
                }
                for at in range(batches)
            ]
            answers = self.effort.divide(solve_batch, arguments, batches * _SECONDS_A_BATCH)
            self.effort.spend(sum(answer["seconds"] for answer in answers))
            found = sparse.vstack(
                [sparse.csr_array(tuple(each["rows"]), shape=each["shape"], dtype=float) for each in answers]
            )
        self._solved_states += count
        self._solving_seconds += self.effort.spent_seconds - started
        return found


def solve_batch(batch: Mapping[str, Any]) -> dict[str, Any]:
    """A worker's share of the states."""
    study, effort = Study.from_json(batch["study"]), Effort()
    found = _solved(study, ShedProgramme(study.grid), as_rows(batch["out"], len(study.grid.parts)), effort)
    rows = [each.tolist() for each in (found.data, found.indices, found.indptr)]
    return {"rows": rows, "shape": list(found.shape), "seconds": effort.spent_seconds}


def _solved(
    study: Study, programme: ShedProgramme, out: sparse.csr_array, effort: Effort
) -> sparse.csr_array:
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


def _seconds(study: Study, step: tuple[float, float]) -> float:
    return step[0] + step[1] * (len(study.grid.branches) + len(study.grid.nodes))
