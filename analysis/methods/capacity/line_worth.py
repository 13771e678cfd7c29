"""What one branch changes in EENS.

Two studies, one with the change and one without, would differ by less than their errors. So each state is
solved both ways, and the mean is taken of the difference, which is 0 in most states.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from analysis.methods.dependence.joint_failures import JointEvent
from analysis.methods.dependence.relations import STATION
from analysis.methods.second_circuits import second_circuit
from networks.grid import HOURS_PER_YEAR, Branch

from .adequacy import Adequacy, Estimate, adequacy_by, estimate
from .grid_arrays import Flags, Floats, Integers, refuse
from .mean_over_states import Expectation, Mean
from .shed_curves import CURVE_TOLERANCE
from .state_evaluation import Evaluator
from .study import Effort, Study

# The states sampled in the first round: for a line that promises a saving, and for one that does not.
_FIRST_DRAWS = 150
_FEW_DRAWS = 30
# With so few events, it is cheap to list nearly every state that matters, even to the smallest saving.
_FEW_EVENTS, _MANY_DRAWS = 16, 2048
# A line's figures need this many times the relative error of EENS: they serve to rank it.
_ROUGHER = 3
# Lines go to workers in groups of about this much work.
_SECONDS_A_GROUP = 5.0
# A line is not worth starting on with less time than so many states take.
_FEWEST_STATES = 100


@dataclass(frozen=True)
class LineWorth:
    """Each is a fall in EENS, so a change for the worse is negative."""

    saved_if_firm_mwh: Estimate
    second_circuit_mwh: Estimate


@dataclass(frozen=True)
class AddedBranch:
    before_mwh: Estimate
    after_mwh: Estimate
    saved_mwh: Estimate
    saved_by_load_mwh: dict[str, Estimate]


@dataclass(frozen=True)
class _Goal:
    precision: float
    # An error this small will do, whatever the saving.
    negligible_mwh: float
    seconds: float
    first_draws: int


@dataclass(frozen=True)
class _SecondCircuit:
    """How a second circuit depends on the first. Without joint events, it does not."""

    availability: float
    # For each of the study's events, whether it takes the second circuit too if it takes the first.
    shares: Flags
    # The share of the first circuit's own hours out that are not those of a trip of both.
    up_if_first_fails: float = 1.0

    @classmethod
    def beside(cls, study: Study, branch: Branch) -> Self:
        availability = _availability(second_circuit(study.in_service, branch))
        shares = np.zeros(len(study.failures), dtype=bool)
        if study.joint is None:
            return cls(availability, shares)
        for event, mode in enumerate(study.failures.modes):
            is_station_pair = isinstance(mode, JointEvent) and mode.kind == STATION
            shares[event] = mode is not None and not is_station_pair
        # The shared events are part of the trips of both, and the rest comes out of the line's own hours.
        takes_line = study.failures.parts[:, [study.grid.parts.index(branch.id)]].toarray()[:, 0]
        shared = float(study.failures.unavailability @ (shares * takes_line))
        both = 0.0
        for each in study.joint.with_second_circuit:
            if each.components == (branch.id,):
                both = max(each.hours_per_year / HOURS_PER_YEAR - shared, 0)
        own = 1 - _availability(branch)
        return cls(availability, shares, max(1 - both / own, 0) if own else 1)


def with_added_branch(study: Study, branch: Branch, effort: Effort | None = None) -> AddedBranch:
    """EENS without and with a branch.

    It fails on its own, and in those of the study's joint events that name it.
    """
    effort = effort or Effort()
    refuse("The model has no such node", (end for end in branch.ends if end not in study.model.buses))
    evaluator = Evaluator(study, effort)
    if study.joint:
        [branch] = study.joint.own_part([branch])
    with_it, availability = _with_branch(evaluator, branch), _availability(branch)
    takes_it = np.array(
        [isinstance(mode, JointEvent) and branch.id in mode.absent for mode in study.failures.modes]
    )
    before = adequacy_by(evaluator, effort.limit_seconds / 2).system.eens_mwh

    def saved_mwh(states: sparse.csr_array) -> sparse.csr_array:
        out, mwh = study.failures.out(states), study.figures.mwh
        chance_up = availability * (states @ takes_it.astype(float) == 0)
        return sparse.diags_array(chance_up, format="csr") @ (evaluator(out)[:, mwh] - with_it(out)[:, mwh])

    goal = _Goal(_ROUGHER * study.precision, 0, effort.limit_seconds / 2, 4 * _FIRST_DRAWS)
    saved, *by_load = _paired_mean(evaluator, saved_mwh, goal, summed=study.figures.mwh)
    saved = Estimate(min(saved.value, before.value), saved.error)
    after = Estimate(before.value - saved.value, before.error + saved.error)
    return AddedBranch(before, after, saved, dict(zip(study.grid.loads, by_load, strict=True)))


def line_worths(study: Study, found: Adequacy, effort: Effort | None = None) -> dict[str, LineWorth]:
    """What each branch would save if firm or doubled: the most promising, as many as the effort allows."""
    effort = effort or Effort()
    least_seconds = _FEWEST_STATES * found.seconds_a_state
    count = max(int(effort.limit_seconds / least_seconds), 1)
    lines = np.argsort(-found.promise_mwh, kind="stable")[:count].tolist()
    seconds = min(effort.limit_seconds, 30 * least_seconds * len(lines))
    groups = min(math.ceil(seconds / _SECONDS_A_GROUP), len(lines))
    arguments = []
    for group in range(groups):
        # Dealt out in turn, so that each group has some of the most promising lines.
        promises = [[line, found.promise_mwh[line].item()] for line in lines[group::groups]]
        arguments.append(
            {
                "study": study.as_json(),
                "lines": promises,
                "eens_mwh": found.system.eens_mwh.value,
                "seconds": effort.limit_seconds / groups,
            }
        )
    worths = {}
    for answer in effort.divide(worth_of_group, arguments, effort.limit_seconds):
        for line, if_firm, doubled in answer:
            worths[study.grid.branches[line]] = LineWorth(Estimate(*if_firm), Estimate(*doubled))
    return worths


def worth_of_group(group: Mapping[str, Any]) -> list[Any]:
    """A worker's share of the lines. Time that one line leaves goes to those after it."""
    effort, lines = Effort(group["seconds"]), group["lines"]
    found: list[Any] = []
    study = Study.from_json(group["study"])
    evaluator, negligible_mwh = Evaluator(study, effort), _negligible_mwh(study, group["eens_mwh"])
    for done, (line, promise_mwh) in enumerate(lines):
        seconds = (effort.limit_seconds - effort.spent_seconds) / (len(lines) - done)
        if found and seconds <= 0:
            break
        draws = _FIRST_DRAWS if promise_mwh >= negligible_mwh else _FEW_DRAWS
        goal = _Goal(_ROUGHER * study.precision, negligible_mwh, seconds, draws)
        if_firm, doubled = _paired_mean(evaluator, _savings(evaluator, line), goal)
        found.append([line, list(if_firm), list(doubled)])
    return found


def _savings(evaluator: Evaluator, line: int) -> Callable[[sparse.csr_array], Floats]:
    """A function from states to the MWh saved if the line were firm, and by a second circuit.

    Each state is solved with the line out, in and doubled.
    """
    study = evaluator.study
    branch = study.in_service.branches[line]
    doubled, own_chance_out = _with_branch(evaluator, branch), 1 - _availability(branch)
    second = _SecondCircuit.beside(study, branch)
    only_line = sparse.eye_array(len(study.grid.parts), format="csr")[[line]]
    all_but_line = sparse.diags_array(1 - only_line.toarray()[0], format="csr")
    modes = ~study.failures.is_own * study.failures.parts[:, [line]].toarray()[:, 0]

    def saved_mwh(states: sparse.csr_array) -> Floats:
        line_in = study.failures.out(states) @ all_but_line
        line_out = line_in + only_line[np.zeros(states.shape[0], np.intp)]
        is_out_by_mode = states @ modes > 0
        chance_out = np.where(is_out_by_mode, 1, own_chance_out)
        with_one = _mwh(study, evaluator(line_in))
        if_firm = chance_out * (_mwh(study, evaluator(line_out)) - with_one)
        # While the second circuit is up, it stands in for the line if that is out, and doubles it if not.
        if_doubled = with_one - _mwh(study, doubled(line_in))
        stands_in = np.where(is_out_by_mode, states @ (modes * second.shares) == 0, second.up_if_first_fails)
        by_second_circuit = second.availability * (stands_in * if_firm + (1 - chance_out) * if_doubled)
        return np.column_stack((if_firm, by_second_circuit))

    return saved_mwh


def _negligible_mwh(study: Study, eens_mwh: float) -> float:
    """The error in a saving that is too small to matter. It is larger where generators fail, as states are
    then costly.
    """
    generators_fail = study.failures.lost_mw.any()
    if generators_fail:
        return eens_mwh * (study.precision / 10)
    return eens_mwh * (CURVE_TOLERANCE / 100)


def _paired_mean(
    evaluator: Evaluator,
    saved_mwh: Callable[[sparse.csr_array], Floats | sparse.csr_array],
    goal: _Goal,
    summed: Integers | None = None,
) -> list[Estimate]:
    """The mean of each column of savings over all states.

    The columns in `summed` add up to the first of them, and only that one has to meet the goal.
    """
    study = evaluator.study
    steering: Integers | slice = slice(None)
    if summed is not None:
        steering = summed[:1]

    def is_precise(mean: Mean) -> bool:
        wanted_mwh = np.maximum(goal.precision * np.abs(mean.value[0]), goal.negligible_mwh)
        return bool(np.all((mean.error[0] <= wanted_mwh)[steering]))

    expectation = Expectation(
        study.failures, lambda states: sparse.csr_array(saved_mwh(states)), evaluator.effort, study.seed
    )
    first_draws = _MANY_DRAWS if len(study.failures) <= _FEW_EVENTS else goal.first_draws
    mean = expectation.mean(
        is_precise, seconds=goal.seconds, first_draws=first_draws, steering=steering, summed=summed
    )
    return list(map(estimate, mean.value[0], mean.error[0]))


def _with_branch(evaluator: Evaluator, branch: Branch) -> Callable[[sparse.csr_array], sparse.csr_array]:
    """The figures of states of the evaluator's grid, with this branch added and up."""
    study = evaluator.study
    name = f"{branch.id} (added)"
    larger = replace(study, model=study.model.with_added(replace(branch, id=name)))
    of_larger = Evaluator(larger, evaluator.effort, like=evaluator)
    old_parts = sparse.eye_array(len(larger.grid.parts), format="csr")[np.not_equal(larger.grid.parts, name)]
    return lambda out: of_larger(out @ old_parts)


def _mwh(study: Study, figures: sparse.csr_array) -> Floats:
    """The system's energy not supplied, from each row of figures."""
    return np.asarray(figures[:, [study.figures.mwh[0]]].toarray()[:, 0])


def _availability(branch: Branch) -> float:
    if branch.can_fail and not branch.is_repairable:
        refuse("This branch has a failure rate, but no repair time", [branch.id])
    return branch.chances()[0]
