"""The mean of a row of figures over all the states of a grid, with its standard error.

The interactions of single events and of pairs give a guess for every state, whose mean is exact. Only what
that guess misses is left to find. It is summed exactly over the likeliest states, and sampled over the rest.
This goes in rounds, each with more states than the last, until the mean is precise or the effort is spent.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .failure_events import Failures
from .grid_arrays import Floats, Integers
from .importance_sampling import Sampler
from .outage_interactions import Interactions, without_rounding
from .study import Effort

# A round needs some draws to show a variance, and must fit in memory.
_FEWEST_DRAWS = 20
_MOST_DRAWS = 50_000
# Each round has up to this many times the draws of the last.
_GROWTH = 2
_MOST_ROUNDS = 24
# All pairs of about 200 branches. On a larger grid, only the caller's chosen pairs are solved.
_MOST_PAIRS = 20_000
# With more events than this in force on average, the likeliest states are too unlikely to be worth listing.
_MOST_IN_FORCE = 4
# A variance means little with fewer draws than this that are not 0.
_ENOUGH_HITS = 30
# What drawing a state takes, in the seconds of `Effort`, and so much more for each event of the grid.
_SECONDS_A_DRAW = 3e-6
_SECONDS_A_CELL = 1e-8
# Keeps a division by an empty sum at 0.
_TINY = 1e-300


@dataclass(frozen=True)
class Mean:
    """In `value` and `error`, row 0 is the mean of each figure. Row 1, for frequencies, is the mean of each
    figure times the state's net repair rate.
    """

    value: Floats
    error: Floats
    # The sets of events whose figures were found exactly. Every subset of one is among them.
    known_sets: sparse.csr_array
    # Of the likeliest states, which were summed and not sampled.
    listed_states: int
    listed_probability: float
    draws: int


class _Round(NamedTuple):
    """What one round found. `value` and `variance` hold the plain estimate, then the one with the guess."""

    value: Floats
    variance: Floats
    # The sum of the squares of the plain draws, and how many of them are not 0.
    squares: Floats
    hits: Floats
    draws: int


class Expectation:
    """Averages `figures`, a function from states to rows of figures, over all states of a grid."""

    def __init__(
        self,
        failures: Failures,
        figures: Callable[[sparse.csr_array], sparse.csr_array],
        effort: Effort,
        seed: int,
    ) -> None:
        self._failures, self._figures, self._effort = failures, figures, effort
        self._sampler = Sampler(failures, seed)
        self._intact = failures.states(np.empty((1, 0), np.intp))
        self._of_intact = figures(self._intact)

    def mean(
        self,
        is_precise: Callable[[Mean], bool],
        *,
        seconds: float,
        first_draws: int,
        steering: Integers | slice = slice(None),
        summed: Integers | None = None,
        first_pairs: Integers | None = None,
    ) -> Mean:
        """List and sample more states, round by round, until `is_precise` agrees or the time is spent.

        The sampling adapts to the columns in `steering`. Those in `summed` must add up to the first of them.
        `first_pairs` are the pairs of events to solve where there are too many to solve all.
        """
        effort, failures = self._effort, self._failures
        deadline = effort.spent_seconds + seconds
        sets, seconds_each = self._find_interactions(first_pairs, seconds / 3)
        in_force = failures.unavailability.sum()
        # A drawn state has more out than those sets had, and costs more.
        draws_in_a_tenth_of_the_time = seconds / 10 / seconds_each / (1 + in_force) ** 2
        draws = int(np.clip(draws_in_a_tenth_of_the_time, _FEWEST_DRAWS, first_draws))
        rounds: list[_Round] = []
        most_listed = 0
        while True:
            started = effort.spent_seconds
            if in_force <= _MOST_IN_FORCE:
                most_listed = min(most_listed + draws, 2 * _MOST_DRAWS)
            limit = failures.rarity_limit(max(most_listed, 1))
            likeliest = failures.likeliest(limit)
            is_complete = limit >= failures.rarity.sum()
            if is_complete:
                rounds.append(self._round(likeliest, limit, 0, steering))
                value, error = _combined(rounds[-1:], summed)
                listed_probability = 1.0
            else:
                rounds.append(self._round(likeliest, limit, draws, steering))
                value, error = _combined(rounds, summed)
                listed_probability = min(float(failures.probability(likeliest).sum()), 1.0)
            value[0] += self._of_intact.toarray()[0]
            unlisted_sets = sets[sets @ failures.rarity > limit]
            mean = Mean(
                value,
                error,
                known_sets=sparse.vstack((likeliest, unlisted_sets)),
                listed_states=likeliest.shape[0],
                listed_probability=listed_probability,
                draws=sum(each.draws for each in rounds),
            )
            if is_complete or len(rounds) == _MOST_ROUNDS or (len(rounds) > 1 and is_precise(mean)):
                return mean
            affordable = draws * (deadline - effort.spent_seconds) / (effort.spent_seconds - started)
            if affordable < draws / 2:
                return mean
            draws = int(np.clip(affordable, _FEWEST_DRAWS, min(_GROWTH * draws, _MOST_DRAWS)))

    def _changes(self, states: sparse.csr_array) -> sparse.csr_array:
        """Each state's figures less those of the intact grid."""
        self._effort.spend(states.shape[0] * (_SECONDS_A_DRAW + _SECONDS_A_CELL * states.shape[1]))
        return without_rounding(self._figures(states) - self._of_intact[np.zeros(states.shape[0], np.intp)])

    def _find_interactions(
        self, first_pairs: Integers | None, seconds: float
    ) -> tuple[sparse.csr_array, float]:
        """Build the guess from as many small sets of events as the time allows.

        Returns those sets, and the time that one took.
        """
        wanted = sparse.vstack([self._intact, *map(self._failures.states, self._small_sets(first_pairs))])
        started = self._effort.spent_seconds
        found = []
        done = 0
        size = 16  # A small batch first, to learn what a set costs.
        while done < wanted.shape[0] and size > 0:
            found.append(self._changes(wanted[done : done + size]))
            done += found[-1].shape[0]
            seconds_each = (self._effort.spent_seconds - started) / done + _SECONDS_A_DRAW
            size = min(8 * done, int(seconds / seconds_each) - done)
        self._guess = Interactions.of(wanted[:done], sparse.vstack(found))
        return wanted[:done], seconds_each

    def _small_sets(self, first_pairs: Integers | None) -> Iterator[Integers]:
        """Single events, the likeliest first, and then pairs, but none of generators or stations' events."""
        failures = self._failures
        order = np.argsort(-failures.unavailability, kind="stable")
        yield order[:, None]
        is_paired = (failures.lost_mw == 0) & ~failures.is_at_station
        of_grid = order[is_paired[order]]
        if len(of_grid) ** 2 / 2 <= _MOST_PAIRS:
            yield of_grid[np.column_stack(np.tril_indices(len(of_grid), -1))]
        elif first_pairs is not None:
            yield first_pairs[:_MOST_PAIRS]

    def _round(
        self, likeliest: sparse.csr_array, rarity_limit: int, draws: int, steering: Integers | slice
    ) -> _Round:
        """Estimate the mean from the likeliest states and a sample of the rarer ones, with and without the
        guess.
        """
        failures, guess = self._failures, self._guess
        drawn, weight = self._sampler.draw(draws)
        is_rare = drawn @ failures.rarity > rarity_limit
        states = sparse.vstack((likeliest, drawn[is_rare]))
        weight = np.concatenate((failures.probability(likeliest), weight[is_rare] / max(draws, 1)))
        weights = np.array([weight, weight * failures.net_repair_rate(states)])
        plain = self._changes(states)
        missed = without_rounding(plain - guess.sums(states))
        # Over the states in which a set is in force, the other events' net repair rates average 0.
        chance = failures.chance_of_all(guess.sets)
        guessed = np.array([chance, chance * (guess.sets @ failures.repair_rate)]) @ guess.figures
        value = np.array([weights @ plain, guessed + weights @ missed])

        # Only the drawn states have a sampling error.
        sampled = slice(likeliest.shape[0], None)
        weights, plain, missed = weights[:, sampled], plain[sampled], missed[sampled]
        squares = np.array([weights**2 @ plain.power(2), weights**2 @ missed.power(2)])
        sums = np.array([weights @ plain, weights @ missed])
        variance = squares - sums**2 / max(draws, 1)
        hits = np.bincount(plain.indices, minlength=plain.shape[1]).astype(float)

        # The next round draws more states like those that the guess missed by the most.
        misses = np.abs(missed[:, steering].toarray()) * weights[0, :, None]
        share_of_misses = misses / np.maximum(misses.sum(axis=0), _TINY)
        self._sampler.learn(states[sampled], share_of_misses.sum(axis=1))
        return _Round(value, np.maximum(variance, 0), squares[0], hits, draws)


def _combined(rounds: list[_Round], summed: Integers | None) -> tuple[Floats, Floats]:
    """The mean and its standard error from all rounds, each figure by the better of the two estimates.

    Later rounds count for more, by shares that do not depend on what the rounds found.
    """
    values, variances, squares, hits_by_round, draws = zip(*rounds, strict=True)
    shares = np.arange(1.0, len(rounds) + 1) * np.maximum(draws, 1)
    shares /= shares.sum()
    plain_value, guided_value = np.tensordot(shares, values, 1)
    plain_variance, guided_variance = np.tensordot(shares**2, variances, 1)
    hits = np.sum(hits_by_round, axis=0)
    # The guess may be wrong for states too rare to have been drawn. Allow for one more draw that it misses.
    guided_variance += np.tensordot(shares**2, squares, 1) / np.maximum(hits, 1)
    # The guess adds up what each outage does, which overshoots for a figure that can only be lost once.
    is_plain = (2 * plain_variance < guided_variance) & (hits >= _ENOUGH_HITS)
    if summed is not None:
        is_plain[:, summed] = is_plain[:, :1]
    value = np.where(is_plain, plain_value, guided_value)
    variance = np.where(is_plain, plain_variance, guided_variance)
    return np.asarray(value), np.sqrt(variance)
