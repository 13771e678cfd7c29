"""The mean of a row of figures over all the states of a grid, with its standard error.

The interactions of single events and of pairs give a guess for every state, whose mean is exact. Only what
that guess misses is left to find. It is summed exactly over the likeliest states, and sampled over the rest.
This goes in rounds, each with more states than the last, until the mean is precise or the effort is spent.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .failures import Failures
from .grid_arrays import Floats, Integers
from .interactions import Interactions, without_rounding
from .sampling import Sampler
from .study import Effort

_FEWEST_DRAWS, _MOST_DRAWS, _GROWTH, _MOST_ROUNDS = 20, 50_000, 2, 24
_MOST_PAIRS = 20_000
# With more events than this in force on average, the likeliest states are too unlikely to be worth listing.
_MOST_IN_FORCE = 4
# A variance means little with fewer draws than this that are not 0.
_ENOUGH_HITS = 30
_SECONDS_A_DRAW, _SECONDS_A_CELL = 3e-6, 1e-8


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


@dataclass(frozen=True)
class _Round:
    """The first two have the plain estimate first, and then the one that uses the guess."""

    value: Floats
    variance: Floats
    # The sum of the squares of the plain draws, and how many of them are not 0.
    squares: Floats
    hits: Floats
    draws: int


class Expectation:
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
        """`steering` are the columns for which the sampling adapts. Those in `summed` add up to the first."""
        effort, failures = self._effort, self._failures
        deadline = effort.spent_seconds + seconds
        sets, seconds_each = self._find_interactions(first_pairs, seconds / 3)
        in_force = failures.unavailability.sum()
        # A drawn state has more out than those sets had, and costs more.
        draws = int(np.clip(seconds / 10 / seconds_each / (1 + in_force) ** 2, _FEWEST_DRAWS, first_draws))
        rounds: list[_Round] = []
        most_listed = 0
        while True:
            started = effort.spent_seconds
            if in_force <= _MOST_IN_FORCE:
                most_listed = min(most_listed + draws, 2 * _MOST_DRAWS)
            limit = failures.rarity_limit(max(most_listed, 1))
            likeliest = failures.likeliest(limit)
            is_complete = limit >= failures.rarity.sum()
            rounds.append(self._round(likeliest, limit, 0 if is_complete else draws, steering))
            value, error = _combined(rounds[-1:] if is_complete else rounds, summed)
            value[0] += self._of_intact.toarray()[0]
            mean = Mean(
                value,
                error,
                sparse.vstack((likeliest, sets[sets @ failures.rarity > limit])),
                likeliest.shape[0],
                1.0 if is_complete else min(float(failures.probability(likeliest).sum()), 1.0),
                sum(each.draws for each in rounds),
            )
            if is_complete or len(rounds) == _MOST_ROUNDS or (len(rounds) > 1 and is_precise(mean)):
                return mean
            affordable = draws * (deadline - effort.spent_seconds) / (effort.spent_seconds - started)
            if affordable < draws / 2:
                return mean
            draws = int(np.clip(affordable, _FEWEST_DRAWS, min(_GROWTH * draws, _MOST_DRAWS)))

    def _changes(self, states: sparse.csr_array) -> sparse.csr_array:
        """From the figures of the intact grid."""
        self._effort.spend(states.shape[0] * (_SECONDS_A_DRAW + _SECONDS_A_CELL * states.shape[1]))
        return without_rounding(self._figures(states) - self._of_intact[np.zeros(states.shape[0], np.intp)])

    def _find_interactions(
        self, first_pairs: Integers | None, seconds: float
    ) -> tuple[sparse.csr_array, float]:
        """Of as many sets as the time allows. Returns those sets, and the time that one took."""
        wanted = sparse.vstack([self._intact, *map(self._failures.states, self._small_sets(first_pairs))])
        started, done, size, found = self._effort.spent_seconds, 0, 16, []
        while done < wanted.shape[0] and size > 0:
            found.append(self._changes(wanted[done : done + size]))
            done += found[-1].shape[0]
            seconds_each = (self._effort.spent_seconds - started) / done + _SECONDS_A_DRAW
            size = min(8 * done, int(seconds / seconds_each) - done)
        self._guess = Interactions.of(wanted[:done], sparse.vstack(found))
        return wanted[:done], seconds_each

    def _small_sets(self, first_pairs: Integers | None) -> Iterator[Integers]:
        """Single events, the likeliest first, and then pairs that are not of generators."""
        failures = self._failures
        order = np.argsort(-failures.unavailability, kind="stable")
        yield order[:, None]
        of_grid = order[failures.lost_mw[order] == 0]
        if len(of_grid) ** 2 / 2 <= _MOST_PAIRS:
            yield of_grid[np.column_stack(np.tril_indices(len(of_grid), -1))]
        elif first_pairs is not None:
            yield first_pairs[:_MOST_PAIRS]

    def _round(
        self, likeliest: sparse.csr_array, rarity_limit: int, draws: int, steering: Integers | slice
    ) -> _Round:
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

        first = likeliest.shape[0]
        weights, sampled = weights[:, first:], (plain[first:], missed[first:])
        squares = np.array([weights**2 @ each.power(2) for each in sampled])
        variance = squares - np.array([weights @ each for each in sampled]) ** 2 / max(draws, 1)
        hits = np.bincount(sampled[0].indices, minlength=plain.shape[1]).astype(float)
        sizes = np.abs(sampled[1][:, steering].toarray()) * weights[0, :, None]
        self._sampler.learn(states[first:], (sizes / np.maximum(sizes.sum(axis=0), 1e-300)).sum(axis=1))
        return _Round(value, np.maximum(variance, 0), squares[0], hits, draws)


def _combined(rounds: list[_Round], summed: Integers | None) -> tuple[Floats, Floats]:
    """Later rounds count for more, by shares that do not depend on what the rounds found."""
    shares = np.array([number * max(each.draws, 1) for number, each in enumerate(rounds, 1)], dtype=float)
    shares /= shares.sum()
    value = np.tensordot(shares, [each.value for each in rounds], 1)
    variance = np.tensordot(shares**2, [each.variance for each in rounds], 1)
    hits = np.sum([each.hits for each in rounds], axis=0)
    # The guess may be wrong for states too rare to have been drawn. Allow for one more draw that it misses.
    variance[1] += np.tensordot(shares**2, [each.squares for each in rounds], 1) / np.maximum(hits, 1)
    # The guess adds up what each outage does, which overshoots for a figure that can only be lost once.
    is_plain = (2 * variance[0] < variance[1]) & (hits >= _ENOUGH_HITS)
    if summed is not None:
        is_plain[:, summed] = is_plain[:, :1]
    return np.where(is_plain, *value), np.sqrt(np.where(is_plain, *variance))
