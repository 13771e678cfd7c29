"""The load shed in a year, over all the states of a grid by their probabilities."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from networks.grid import HOURS_PER_YEAR, CommonMode

from .flows import PowerFlow
from .generation_table import GenerationTable
from .grid_arrays import Floats, GridError, Integers
from .mean_over_states import Expectation, Mean
from .outage_interactions import Interactions, without_rounding
from .screens import splitting_pairs
from .shed_curves import CURVE_TOLERANCE
from .state_evaluation import Evaluator
from .study import Effort, Study

# The states sampled in the first round, at the default precision.
_FIRST_DRAWS = 600
# Where states are cheap, more of them find rare ways of failing that no error estimate would show.
_LEAST_SECONDS = 0.25
# For the same reason, no sampled figure claims an error below this share of the precision asked for.
_LEAST_ERROR = 0.1
# Contingencies of more events than this are in the sums, but are not ranked.
_LARGEST_CONTINGENCY = 3


class Estimate(NamedTuple):
    value: float
    # A standard error, and never below the tolerance to which states are solved.
    error: float


def estimate(value: float, error: float) -> Estimate:
    """An estimate whose error is at least the tolerance to which states are solved."""
    return Estimate(float(value), float(max(error, CURVE_TOLERANCE * abs(value))))


@dataclass(frozen=True)
class Indices:
    """Loss of load probability, expectation and frequency, and the expected energy not supplied."""

    lolp: Estimate
    lole_hours: Estimate
    eens_mwh: Estimate
    # None if a component has an availability, but no rates.
    lolf_per_year: Estimate | None


@dataclass(frozen=True)
class Contingency:
    """Components that are out together, and the load shed that is due to them."""

    out: tuple[str, ...]
    # Those among its events.
    common_modes: tuple[CommonMode, ...]
    # That these are out, whatever else is.
    probability: float
    # At the highest load, with nothing else out.
    shed_mw: float
    # What they lose together beyond what any fewer of them do, times the probability.
    eens_mwh: float


@dataclass(frozen=True)
class Adequacy:
    system: Indices
    loads: dict[str, Indices]
    # If any path to a source were enough.
    connectivity_eens_mwh: Estimate
    connectivity_lole_hours: Estimate
    # If the grid could carry anything and never failed.
    generation_eens_mwh: Estimate
    # The costliest first.
    contingencies: list[Contingency]
    # For each of `grid.branches`, a rough figure of the MWh that work on it could save.
    promise_mwh: Floats
    # Of the states in which phase shifts had to be 0, or DC lines to stop.
    neutral_probability: float
    listed_states: int
    listed_probability: float
    draws: int
    # No state that was met sheds, so the errors are bounds: all load lost in every state not listed.
    errors_are_bounds: bool
    # The effort that one state took on average.
    seconds_a_state: float


def adequacy(study: Study, effort: Effort | None = None) -> Adequacy:
    """The adequacy indices of a grid and of each of its loads."""
    effort = effort or Effort()
    return adequacy_by(Evaluator(study, effort), effort.limit_seconds)


def adequacy_by(evaluator: Evaluator, seconds: float) -> Adequacy:
    """The adequacy indices, within so many seconds of effort, from an evaluator that may be used again.

    What too little generation costs is known exactly from the capacity outage table. So only the shed beyond
    that is averaged over the states, and the table's mean is added back.
    """
    study, effort = evaluator.study, evaluator.effort
    failures, columns = study.failures, study.figures
    if not study.grid.loads:
        raise GridError("No node has a load above 0 MW.")
    table = GenerationTable(study)

    def beyond_generation(states: sparse.csr_array) -> sparse.csr_array:
        return without_rounding(evaluator(failures.out(states)) - table(states))

    def whole(mean: Mean) -> Mean:
        return replace(mean, value=mean.value + table.mean)

    def is_precise(mean: Mean) -> bool:
        """Whether to stop sampling. The goal is twice as strict in the first quarter of the time."""
        if effort.spent_seconds < _LEAST_SECONDS:
            return False
        wanted = study.precision
        if effort.spent_seconds < seconds / 4:
            wanted /= 2
        system = _indices(study, whole(mean), 0)
        goals = ((system.eens_mwh, wanted), (system.lolp, wanted), (system.lolf_per_year, 2 * wanted))
        return all(
            index.error <= max(share, CURVE_TOLERANCE) * index.value for index, share in goals if index
        )

    mean = whole(
        Expectation(failures, beyond_generation, effort, study.seed).mean(
            is_precise,
            seconds=seconds - effort.spent_seconds,
            first_draws=round(_FIRST_DRAWS * max(Study.precision / study.precision, 1)),
            steering=np.array([columns.mwh[0], columns.hours[0]]),
            summed=columns.mwh,
            first_pairs=_splitting_events(study),
        )
    )
    if mean.draws:
        mean = replace(
            mean, error=np.maximum(mean.error, _LEAST_ERROR * study.precision * np.abs(mean.value))
        )
    is_unseen = bool(mean.value[0, columns.mwh[0]] <= 0 and mean.listed_probability < 1)
    if is_unseen:
        mean = replace(mean, error=np.maximum(mean.error, (1 - mean.listed_probability) * _most(study)))
    contingencies = _contingencies(evaluator, mean.known_sets)
    return Adequacy(
        system=_indices(study, mean, 0),
        loads={load: _indices(study, mean, at) for at, load in enumerate(study.grid.loads, 1)},
        connectivity_eens_mwh=_within_bounds(study, mean, columns.cut_off_mwh),
        connectivity_lole_hours=_within_bounds(study, mean, columns.cut_off_hours),
        generation_eens_mwh=estimate(
            table.mean[0, columns.mwh[0]], table.rounding_mw * table.mean[0, columns.hours[0]]
        ),
        contingencies=contingencies,
        promise_mwh=_promise(study, contingencies) + np.abs(mean.value[0, columns.relief_mwh]),
        neutral_probability=abs(float(mean.value[0, columns.neutral])),
        listed_states=mean.listed_states,
        listed_probability=mean.listed_probability,
        draws=mean.draws,
        errors_are_bounds=is_unseen,
        seconds_a_state=evaluator.seconds_a_state,
    )


def _most(study: Study) -> Floats:
    """The figures of a state that loses everything, in two rows as in `Mean`."""
    columns, levels, peak_mw = study.figures, study.figures.levels, study.grid.peak_mw
    most = np.zeros(columns.width)
    most[columns.mwh] = levels.full_load_hours * np.r_[peak_mw.sum(), peak_mw]
    most[[*columns.hours, columns.cut_off_hours]] = levels.hours
    most[columns.rises] = len(levels.hourly) // 2
    most[columns.cut_off_mwh] = most[columns.mwh[0]]
    return np.array([most, most * study.failures.repair_rate.sum()])


def _within_bounds(study: Study, mean: Mean, column: int) -> Estimate:
    """One figure of the mean, held within what is possible, which sampling can overshoot."""
    return estimate(np.clip(mean.value[0, column], 0, _most(study)[0, column]), mean.error[0, column])


def _indices(study: Study, mean: Mean, target: int) -> Indices:
    """The indices of the system (target 0) or of a load (from 1)."""
    columns, year_hours = study.figures, study.figures.levels.hours
    hours, rises = columns.hours[target], columns.rises[target]
    lole = _within_bounds(study, mean, hours)
    # A shed begins with a failure, or with a rise of the load.
    lolf = mean.value[1, hours] / HOURS_PER_YEAR + mean.value[0, rises]
    lolf_error = mean.error[1, hours] / HOURS_PER_YEAR + mean.error[0, rises]
    lolf_per_year = None
    if study.failures.has_rates:
        lolf_per_year = estimate(max(lolf, 0), lolf_error)
    return Indices(
        lolp=Estimate(lole.value / year_hours, lole.error / year_hours),
        lole_hours=lole,
        eens_mwh=_within_bounds(study, mean, columns.mwh[target]),
        lolf_per_year=lolf_per_year,
    )


def _splitting_events(study: Study) -> Integers:
    """The pairs of events that split the grid between them."""
    failures = study.failures
    own = np.flatnonzero(failures.is_own)
    event = np.full(len(study.grid.parts), -1)
    event[failures.parts[own].indices] = own
    pairs = event[splitting_pairs(PowerFlow(study.grid))]
    return pairs[(pairs >= 0).all(axis=1)]


def _contingencies(evaluator: Evaluator, sets: sparse.csr_array) -> list[Contingency]:
    """Rank these sets of events by the EENS that each adds to that of its subsets. The first set is empty."""
    study = evaluator.study
    failures, columns = study.failures, study.figures
    sets = sets[np.diff(sets.indptr) <= _LARGEST_CONTINGENCY]
    mwh = evaluator(failures.out(sets))[:, [columns.mwh[0]]].toarray()
    intact_mwh = mwh[0]
    interactions = Interactions.of(sets, sparse.csr_array(mwh - intact_mwh))
    sets = sparse.vstack((sets[:1], interactions.sets))
    added_mwh = np.append(intact_mwh, interactions.figures.toarray())

    chance = failures.chance_of_all(sets)
    out = failures.out(sets).sorted_indices()
    shed_mw = evaluator(out)[:, [columns.highest_mw]].toarray()[:, 0]
    parts_out = np.split(out.indices, out.indptr[1:-1])
    events = np.split(sets.tocsr().indices, sets.tocsr().indptr[1:-1])
    ranked = []
    for row in np.argsort(-chance * added_mwh, kind="stable"):
        if added_mwh[row] > CURVE_TOLERANCE * shed_mw[row]:
            contingency = Contingency(
                out=tuple(study.grid.parts[part] for part in parts_out[row]),
                common_modes=tuple(filter(None, map(failures.modes.__getitem__, events[row]))),
                probability=float(chance[row]),
                shed_mw=float(shed_mw[row]),
                eens_mwh=float(chance[row] * added_mwh[row]),
            )
            ranked.append(contingency)
    return ranked


def _promise(study: Study, contingencies: list[Contingency]) -> Floats:
    """For each branch, the EENS of the contingencies that it is in."""
    mwh = dict.fromkeys(study.grid.parts, 0.0)
    for contingency in contingencies:
        for part in contingency.out:
            mwh[part] += contingency.eens_mwh
    return np.array([mwh[branch] for branch in study.grid.branches])
