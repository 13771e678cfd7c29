"""The load shed in a year, over all the states of a grid by their probabilities."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from networks.grid import HOURS_PER_YEAR

from .evaluation import Evaluator
from .expectation import Expectation, Mean
from .flows import PowerFlow
from .generation_table import GenerationTable
from .grid_arrays import Floats, GridError, Integers
from .interactions import Interactions, without_rounding
from .screens import splitting_pairs
from .shed_curves import CURVE_TOLERANCE
from .study import Effort, Study

_FIRST_DRAWS = 600
# Where states are cheap, more of them find rare ways of failing that no error estimate would show.
_LEAST_SECONDS = 0.25
# For the same reason, no sampled figure claims an error below this share of the precision asked for.
_LEAST_ERROR = 0.1
_LARGEST_CONTINGENCY = 3


class Estimate(NamedTuple):
    value: float
    # A standard error, and never below the tolerance to which states are solved.
    error: float


def estimate(value: float, error: float) -> Estimate:
    return Estimate(float(value), float(max(error, CURVE_TOLERANCE * abs(value))))


@dataclass(frozen=True)
class Indices:
    lolp: Estimate
    lole_hours: Estimate
    eens_mwh: Estimate
    # None if a component has an availability, but no rates.
    lolf_per_year: Estimate | None


@dataclass(frozen=True)
class Contingency:
    out: tuple[str, ...]
    has_common_mode: bool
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
    effort = effort or Effort()
    return adequacy_by(Evaluator(study, effort), effort.limit_seconds)


def adequacy_by(evaluator: Evaluator, seconds: float) -> Adequacy:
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
        """Two standard errors within the precision are worth a quarter of the effort, and one all of it."""
        if effort.spent_seconds < _LEAST_SECONDS:
            return False
        system = _indices(study, whole(mean), 0)
        wanted = study.precision / (2 if effort.spent_seconds < seconds / 4 else 1)
        goals = ((system.eens_mwh, wanted), (system.lolp, wanted), (system.lolf_per_year, 2 * wanted))
        return all(each.error <= max(share, CURVE_TOLERANCE) * each.value for each, share in goals if each)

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
    if is_unseen := bool(mean.value[0, columns.mwh[0]] <= 0 and mean.listed_probability < 1):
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
    """Sampling can overshoot what is possible."""
    return estimate(np.clip(mean.value[0, column], 0, _most(study)[0, column]), mean.error[0, column])


def _indices(study: Study, mean: Mean, target: int) -> Indices:
    columns, year_hours = study.figures, study.figures.levels.hours
    hours, rises = columns.hours[target], columns.rises[target]
    lole = _within_bounds(study, mean, hours)
    lolf, lolf_error = (each[1, hours] / HOURS_PER_YEAR + each[0, rises] for each in (mean.value, mean.error))
    return Indices(
        lolp=Estimate(lole.value / year_hours, lole.error / year_hours),
        lole_hours=lole,
        eens_mwh=_within_bounds(study, mean, columns.mwh[target]),
        lolf_per_year=estimate(max(lolf, 0), lolf_error) if study.failures.has_rates else None,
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
    study = evaluator.study
    failures, columns = study.failures, study.figures
    sets = sets[np.diff(sets.indptr) <= _LARGEST_CONTINGENCY]
    mwh = evaluator(failures.out(sets))[:, [columns.mwh[0]]].toarray()
    # The first set is the empty one.
    found = Interactions.of(sets, sparse.csr_array(mwh - mwh[0]))
    sets, added_mwh = sparse.vstack((sets[:1], found.sets)), np.append(mwh[0], found.figures.toarray())
    chance, out = failures.chance_of_all(sets), failures.out(sets).sorted_indices()
    shed_mw = evaluator(out)[:, [columns.highest_mw]].toarray()[:, 0]
    parts, modes = np.split(out.indices, out.indptr[1:-1]), sets @ failures.is_common_mode
    return [
        Contingency(
            tuple(study.grid.parts[part] for part in parts[at]),
            bool(modes[at]),
            float(chance[at]),
            float(shed_mw[at]),
            float(chance[at] * added_mwh[at]),
        )
        for at in np.argsort(-chance * added_mwh, kind="stable")
        if added_mwh[at] > CURVE_TOLERANCE * shed_mw[at]
    ]


def _promise(study: Study, contingencies: list[Contingency]) -> Floats:
    mwh = dict.fromkeys(study.grid.parts, 0.0)
    for contingency in contingencies:
        for part in contingency.out:
            mwh[part] += contingency.eens_mwh
    return np.array([mwh[branch] for branch in study.grid.branches])
