"""The energy that is shed for want of capacity, with any set of projects built.

That is a state's shed by DC power flow, less what is cut off, which the cuts count, and less what a lack of
generation would shed on any grid. Today's grid is solved in many states. Those that matter are kept, and
every set of projects is solved in the very same ones, so that sets differ by their projects and not by
chance.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from analysis.methods.capacity.generation_table import GenerationTable
from analysis.methods.capacity.grid_arrays import Floats
from analysis.methods.capacity.importance_sampling import Sampler
from analysis.methods.capacity.state_batches import as_rows
from analysis.methods.capacity.state_evaluation import Evaluator
from analysis.methods.capacity.study import Effort, Study
from analysis.methods.dependence.joint_failures import JointFailures
from networks.grid import HOURS_PER_YEAR, Branch

from .projects import NOTHING, Builder, Loss, ProjectSet, with_projects

_LISTED_STATES, _DRAWN_STATES, _STATES_AT_ONCE = 3000, 3000, 250
# If the listed states have less of the probability, as where many generators fail, the rest is sampled.
_ENOUGH_LISTED = 0.995
# The states kept: those that make this share of the shed, those that cut most off, and the likeliest. A
# project may feed the second kind through too weak a line, and may overload a line in the third.
_KEPT_SHARE, _MOST_SHEDDING, _MOST_CUT_OFF, _MOST_LIKELY = 0.998, 100, 15, 15
# A state is solved again without a new line that is out for at least this share of it.
_LEAST_CHANCE_OUT = 0.02
# Below this share of a state's shed, a difference is the solver's rounding.
_ROUNDING = 1e-6
# Ties each bus weakly to earth, so that the equations can be solved whatever the islands.
_EARTH_SUSCEPTANCE = 1e-6
# A project that would take less of a line's flow is taken not to relieve it.
_LEAST_RELIEF = 0.05


class Overloads:
    def __init__(self, study: Study, builder: Builder, spend: Callable[[float], None], seconds: float):
        """`study` is of today's grid. Choosing its states may take about so many `seconds`."""
        self._study, self._builder, self._spend = study, builder, spend
        self._effort = Effort(seconds, lambda share: spend(0))
        self._today = Evaluator(study, self._effort)
        states, weight = self._states_of_today()
        figures = self._solve_in_time(states)
        states, weight = states[: figures.shape[0]], weight[: figures.shape[0]]
        # Whether the states are a sample, or time ran out before enough of them were solved.
        self.is_rough = self._is_sampled or bool(weight.sum() < _ENOUGH_LISTED)
        generation_mwh = GenerationTable(study)(states)[:, [study.figures.mwh[0]]].toarray()[:, 0]
        shed_mwh = weight * _beyond_cuts(study, figures, generation_mwh)
        cut_off_mwh = weight * figures[:, [study.figures.cut_off_mwh]].toarray()[:, 0]
        shedding = _largest(shed_mwh, _MOST_SHEDDING)
        kept = np.unique(
            [0, *shedding, *_largest(cut_off_mwh, _MOST_CUT_OFF), *_largest(weight, _MOST_LIKELY)]
        )
        # The states that are kept stand for those that are not.
        if shed_mwh.any():
            weight = np.where(shed_mwh > 0, weight * shed_mwh.sum() / shed_mwh[kept].sum(), weight)
        self._weight, self._generation_mwh = weight[kept], generation_mwh[kept]
        self._read_states(states[kept])
        self._cures = self._guess_cures(figures[kept][:, study.figures.relief_mwh].toarray())
        self._known: dict[ProjectSet, Floats] = {}

    def _states_of_today(self) -> tuple[sparse.csr_array, Floats]:
        """States with their weights. The intact grid is first, and the likeliest follow."""
        failures = self._study.failures
        limit = failures.rarity_limit(_LISTED_STATES)
        listed = failures.likeliest(limit)
        self._is_sampled = bool(failures.probability(listed).sum() < _ENOUGH_LISTED)
        if self._is_sampled:
            drawn, weight = Sampler(failures, self._study.seed).draw(_DRAWN_STATES)
            is_rare = drawn @ failures.rarity > limit
            weights = np.concatenate((failures.probability(listed), weight[is_rare] / _DRAWN_STATES))
            states = sparse.vstack((listed, drawn[is_rare]), format="csr")
        else:
            rare_singles = failures.states(np.flatnonzero(failures.rarity > limit)[:, None])
            states = sparse.vstack((listed, rare_singles), format="csr")
            weights = failures.probability(states)
        order = np.append(0, 1 + np.argsort(-weights[1:], kind="stable"))
        return states[order], weights[order]

    def _solve_in_time(self, states: sparse.csr_array) -> sparse.csr_array:
        found = []
        for start in range(0, states.shape[0], _STATES_AT_ONCE):
            found.append(self._today(self._study.failures.out(states[start : start + _STATES_AT_ONCE])))
            if self._effort.spent_seconds > self._effort.limit_seconds:
                break
        return sparse.vstack(found, format="csr")

    def _read_states(self, states: sparse.csr_array) -> None:
        """Note the ids of what each event takes out, in each state, and how likely each such event is."""
        failures, parts = self._study.failures, self._study.grid.parts
        taken = []
        self._unavailability: dict[frozenset[str], float] = {}
        for event, members in enumerate(np.split(failures.parts.indices, failures.parts.indptr[1:-1])):
            ids = frozenset(parts[member] for member in members)
            taken.append(ids)
            if len(failures):
                self._unavailability[ids] = self._unavailability.get(ids, 0) + failures.unavailability[event]
        self._events = []
        for events in np.split(states.indices, states.indptr[1:-1]):
            self._events.append([taken[event] for event in events])

    def _guess_cures(self, relief_mwh: Floats) -> list[dict[int, float]]:
        """For each state, how much each project would relieve a line that is out or at its rating."""
        branches, projects = self._study.in_service.branches, self._builder.projects
        relief_of = _Relief(branches, [project.branch for project in projects])
        all_cures = []
        for events, reliefs in zip(self._events, relief_mwh, strict=True):
            binding = {self._study.grid.branches[line] for line in np.flatnonzero(reliefs)}
            shares = np.zeros(len(projects))
            for name in binding.union(*events):
                shares = np.maximum(shares, relief_of(name))
            cures = {int(at): float(shares[at]) for at in np.flatnonzero(shares > _LEAST_RELIEF)}
            for position, project in enumerate(projects):
                if project.rating_mw and project.uprated in binding:
                    cures[position] = 1.0
                elif any(project.uprated in event for event in events):
                    cures[position] = 1 - project.failure_share
            all_cures.append(cures)
        return all_cures

    def learn(self, position: int) -> None:
        """Replace the guess of what one project cures by what it is found to."""
        before, after = self._by_state(NOTHING), self._by_state(frozenset({position}))
        for state in np.flatnonzero(before):
            self._cures[state][position] = max(float(1 - after[state] / before[state]), 0)

    def distrust_guesses(self, learnt: ProjectSet, share: float) -> None:
        """Scale down the guesses for the other projects, so that they don't crowd out what is known."""
        for cures in self._cures:
            for position in cures.keys() - learnt:
                cures[position] *= share

    def losses(self, chosen: ProjectSet) -> list[Loss]:
        by_state = self._by_state(chosen)
        losses = []
        for state in np.flatnonzero(by_state):
            events = tuple(tuple(sorted(event)) for event in self._events[state])
            losses.append(Loss(float(by_state[state]), events, self._cures[state]))
        return losses

    def _by_state(self, chosen: ProjectSet) -> Floats:
        if chosen not in self._known:
            started = self._effort.spent_seconds
            self._known[chosen] = self._solve(chosen) * self._weights(chosen)
            self._spend(self._effort.spent_seconds - started)
        return self._known[chosen]

    def _weights(self, chosen: ProjectSet) -> Floats:
        """Each state's weight, lowered where a project makes one of its outages rarer."""
        weight = self._weight.copy()
        for position in chosen:
            project = self._builder.projects[position]
            if project.upgraded:
                tripped = frozenset(self._study.in_service.tripped_by([project.upgraded]))
                weight[[tripped in events for events in self._events]] *= project.failure_share
        return np.asarray(weight)

    def _solve(self, chosen: ProjectSet) -> Floats:
        """Each state's shed with the new lines in, and then with each one out that may well be."""
        study, evaluator = self._study, self._today
        if chosen:
            model = with_projects(study.model, self._builder.projects, chosen)
            study = replace(study, model=model, joint=None)
            is_same_nodes = study.grid.nodes == self._study.grid.nodes
            evaluator = Evaluator(study, self._effort, like=self._today if is_same_nodes else None)
        place = {part: at for at, part in enumerate(study.grid.parts)}
        chances_out = self._chances_out(chosen)
        rows, state_of_row, shares = [], [], []
        for state, events in enumerate(self._events):
            out = [place[name] for event in events for name in event]
            for new_lines, share in _cases(events, chances_out):
                rows.append([*out, *(place[name] for name in new_lines)])
                state_of_row.append(state)
                shares.append(share)
        figures = evaluator(as_rows(rows, len(place)))
        mwh = _beyond_cuts(study, figures, self._generation_mwh[state_of_row])
        return np.asarray(np.bincount(state_of_row, mwh * shares), dtype=float)

    def _chances_out(self, chosen: ProjectSet) -> dict[str, dict[frozenset[str], float]]:
        """For each new line, the chance that it is out during each of today's events, and during none."""
        chances: dict[str, dict[frozenset[str], float]] = {}
        for position in sorted(chosen):
            branch = self._builder.projects[position].branch
            if branch:
                chances[branch.id] = {frozenset(): branch.chances()[1]}
        grid, joint = self._builder.build(chosen)
        if isinstance(joint, JointFailures):
            for event in joint.events:
                new_lines = chances.keys() & event.components
                if not new_lines:
                    continue
                old_lines = frozenset(grid.tripped_by(event.components)) - new_lines
                if old_lines in self._unavailability:
                    share = event.hours_per_year / HOURS_PER_YEAR / self._unavailability[old_lines]
                    for name in new_lines:
                        chances[name][old_lines] = min(chances[name].get(old_lines, 0) + share, 1)
        return chances


def _cases(
    events: Sequence[frozenset[str]], chances_out: dict[str, dict[frozenset[str], float]]
) -> list[tuple[list[str], float]]:
    """Which new lines are out during a state's events, with the share of the time for each case."""
    always_out, sometimes_out = [], {}
    for name, chances in chances_out.items():
        chance = max(chances.get(event, 0.0) for event in (frozenset[str](), *events))
        if chance > 1 - _LEAST_CHANCE_OUT:
            always_out.append(name)
        elif chance > _LEAST_CHANCE_OUT or not events:
            sometimes_out[name] = chance
    all_chances = sum(sometimes_out.values())
    cases = [(always_out, max(1 - all_chances, 0.0))]
    for name, chance in sometimes_out.items():
        cases.append(([*always_out, name], chance / max(all_chances, 1)))
    return cases


def _beyond_cuts(study: Study, figures: sparse.csr_array, generation_mwh: Floats) -> Floats:
    columns = [study.figures.mwh[0], study.figures.cut_off_mwh]
    all_mwh, cut_off_mwh = figures[:, columns].toarray().T
    beyond_mwh = all_mwh - cut_off_mwh - generation_mwh
    return np.where(beyond_mwh > _ROUNDING * all_mwh, beyond_mwh, 0.0)


def _largest(values: Floats, most: int) -> list[int]:
    """The positions of the largest values above 0, as many as make nearly all of their sum."""
    order = np.argsort(-values, kind="stable")
    sum_before = np.cumsum(values[order]) - values[order]
    return [int(at) for at in order[sum_before < _KEPT_SHARE * values.sum()][:most]]


class _Relief:
    """How nearly each new line runs parallel to a branch: 1 beside it, and 0 where it takes none of its flow.

    That is the angle across the new line's ends, over that across the branch, for a transfer between the
    branch's ends.
    """

    def __init__(self, branches: Sequence[Branch], new_lines: Sequence[Branch | None]) -> None:
        self._ends = {branch.id: branch.ends for branch in branches}
        nodes = Counter(end for branch in branches for end in branch.ends)
        self._bus = {node: at for at, node in enumerate(nodes)}
        matrix = sparse.lil_array(_EARTH_SUSCEPTANCE * sparse.eye_array(len(nodes)))
        for branch in branches:
            one, other = (self._bus[end] for end in branch.ends)
            susceptance = 1 / abs(branch.reactance_pu or np.inf)
            for row, column in ((one, other), (other, one)):
                matrix[row, row] += susceptance
                matrix[row, column] -= susceptance
        self._factors = splu(sparse.csc_array(matrix))
        # A line to a new substation has no angle at that end. Its two ends are left equal, at bus 0.
        self._new_ends = np.zeros((len(new_lines), 2), dtype=int)
        for position, line in enumerate(new_lines):
            if line and all(end in self._bus for end in line.ends):
                self._new_ends[position] = [self._bus[end] for end in line.ends]

    def __call__(self, name: str) -> Floats:
        if name not in self._ends:
            return np.zeros(len(self._new_ends))
        one, other = (self._bus[end] for end in self._ends[name])
        transfer = np.zeros(len(self._bus))
        transfer[[one, other]] = 1, -1
        angle = self._factors.solve(transfer)
        across = np.abs(angle[self._new_ends[:, 0]] - angle[self._new_ends[:, 1]])
        return np.asarray(np.minimum(across / (angle[one] - angle[other]), 1))
