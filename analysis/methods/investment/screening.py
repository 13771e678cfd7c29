"""A quick guess at what further projects would save, from the losses that they would cure."""

from collections import defaultdict
from operator import attrgetter

import numpy as np
from scipy import sparse

from analysis.methods.capacity.grid_arrays import Floats

from .appraisal import Appraisal, Goal
from .projects import Loss, ProjectSet

# Only the largest losses are screened.
_MOST_LOSSES = 2500
_SECONDS_A_CURE, _SECONDS_A_PICK = 4e-7, 1e-4
# Keeps the saving for each unit of cost finite where a project is free.
LEAST_COST = 1e-30


class Screen:
    """The losses that are left with one set built, and the share of each that each further move cures."""

    def __init__(self, appraisal: Appraisal, built: ProjectSet) -> None:
        self._appraisal, self.built = appraisal, built
        outcome = appraisal.outcome(built)
        losses = _merged([*outcome.cut_losses(), *outcome.overloads])
        self.losses = sorted(losses, key=attrgetter("mwh"), reverse=True)[:_MOST_LOSSES]
        self.mwh = np.array([loss.mwh for loss in self.losses])
        self.moves = list(dict.fromkeys(move - built for move in appraisal.moves if not move <= built))
        self.costs = np.array([appraisal.builder.cost(move) for move in self.moves], dtype=float)
        self._cures = self._cures_of_moves()
        self._moves_with: dict[int, list[int]] = defaultdict(list)
        for number, move in enumerate(self.moves):
            for position in move:
                self._moves_with[position].append(number)
        appraisal.spend(_SECONDS_A_CURE * (self._cures.nnz + 10 * len(self.moves)))

    def _cures_of_moves(self) -> sparse.csr_array:
        """A row for each move. A chain that enters a dead island and leaves it again cures nothing."""
        projects, columns, shares = list[int](), list[int](), list[float]()
        for column, loss in enumerate(self.losses):
            projects += loss.cures.keys()
            shares += loss.cures.values()
            columns += [column] * len(loss.cures)
        project_count = len(self._appraisal.projects)
        by_project = sparse.csr_array((shares, (projects, columns)), shape=(project_count, len(self.losses)))
        rows = [number for number, move in enumerate(self.moves) for _position in move]
        members = [position for move in self.moves for position in move]
        of_move = sparse.csr_array(
            (np.ones(len(rows)), (rows, members)), shape=(len(self.moves), project_count)
        )
        cures = sparse.csr_array(of_move @ by_project, dtype=float)
        cures.data[cures.data > 1] = 0
        return cures

    def savings_mwh(self) -> Floats:
        """What each move would save by itself."""
        return np.asarray(self._cures @ self.mwh)

    def best_moves(self, goal: Goal, count: int, *, for_its_cost: bool) -> list[int]:
        """The numbers of the most promising moves that the budget has room for."""
        spent = self._appraisal.builder.cost(self.built)
        scores = self._scores(goal, self.mwh, self.costs, spent, for_its_cost)
        return [int(move) for move in np.argsort(-scores, kind="stable")[:count] if scores[move] > 0]

    def filled(
        self, goal: Goal, first: int | None = None, *, for_its_cost: bool = True, mwh: Floats | None = None
    ) -> tuple[ProjectSet, float]:
        """The set with the best move added again and again, and the MWh that those are guessed to save.

        `first` is a move to start with, and `mwh` are other sizes for the losses.
        """
        builder, chosen = self._appraisal.builder, self.built
        left_mwh, costs = (self.mwh if mwh is None else mwh).copy(), self.costs.copy()
        all_mwh, move = left_mwh.sum(), first
        while self.moves:
            if move is None:
                scores = self._scores(goal, left_mwh, costs, builder.cost(chosen), for_its_cost)
                move = int(scores.argmax())
                if scores[move] <= 0:
                    break
            cured = slice(self._cures.indptr[move], self._cures.indptr[move + 1])
            left_mwh[self._cures.indices[cured]] *= 1 - self._cures.data[cured]
            chosen |= self.moves[move]
            for position in self.moves[move]:
                for other in self._moves_with[position]:
                    rest = self.moves[other] - chosen
                    costs[other] = builder.cost(rest) if rest else np.nan
            move = None
            self._appraisal.spend(_SECONDS_A_PICK)
        return chosen, float(all_mwh - left_mwh.sum())

    def _scores(
        self, goal: Goal, left_mwh: Floats, costs: Floats, spent: float, for_its_cost: bool
    ) -> Floats:
        """Above 0 for each move that is affordable and worth making. One that is made has no cost."""
        merits = self._cures @ left_mwh - costs * goal.mwh_per_cost - goal.negligible_mwh
        if for_its_cost:
            merits = merits / np.maximum(costs, LEAST_COST)
        is_affordable = spent + costs <= goal.budget * (1 + 1e-12)
        return np.where(is_affordable, merits, 0.0)


def _merged(losses: list[Loss]) -> list[Loss]:
    """The loads that one cut leaves in one island share its cures, and make one loss."""
    merged: dict[int, Loss] = {}
    for loss in losses:
        same = merged.get(id(loss.cures))
        merged[id(loss.cures)] = loss._replace(mwh=loss.mwh + same.mwh) if same else loss
    return list(merged.values())
