"""Importance sampling of states.

States are drawn from a mixture of distributions in which events are likelier than they are in truth, and each
draw is weighted back. Most of the mixture is broad and fixed: more lines out, more generators out, or more
megawatts out. The rest follows the draws that have mattered so far. On its own that part would lose sight of
the ways of failing that it has not yet met.
"""

import numpy as np
from scipy import sparse
from scipy.special import expit, logit

from .failure_events import Failures, log_probability
from .grid_arrays import Flags, Floats

# Random numbers are drawn so many at a time, to bound the memory.
_CELLS_AT_ONCE = 1_000_000
# A ratio of probabilities above exp(600) would soon overflow, and its draw weighs nothing anyway.
_MOST_LOG_RATIO = 600
# No event is always drawn, or the states without it would never be seen.
_MOST_LEARNT = 0.95


class Sampler:
    def __init__(self, failures: Failures, seed: int) -> None:
        self._failures = failures
        self._random = np.random.default_rng(seed)
        self._broad = _broad_mixture(failures)
        self._adapted: Floats | None = None

    def draw(self, count: int) -> tuple[sparse.csr_array, Floats]:
        """States, and for each its true probability over its probability here."""
        mixture = self._broad
        if self._adapted is not None:
            mixture = np.vstack((mixture, np.tile(self._adapted, (len(mixture), 1))))
        chosen = self._random.integers(len(mixture), size=count)
        chunks = np.array_split(chosen, 1 + count * mixture.shape[1] // _CELLS_AT_ONCE)
        drawn = [self._random.random((len(chunk), mixture.shape[1])) < mixture[chunk] for chunk in chunks]
        states = sparse.vstack(list(map(sparse.csr_array, drawn)), format="csr", dtype=float)
        log_true = log_probability(states, self._failures.unavailability)
        log_ratios = log_probability(states, mixture.T) - log_true[:, None]
        oversampling = np.exp(np.minimum(log_ratios, _MOST_LOG_RATIO)).mean(axis=1)
        return states, 1 / oversampling

    def learn(self, states: sparse.csr_array, importance: Floats) -> None:
        """Draw each event about as often as it is in these states, by their importance: cross-entropy."""
        if not importance.any():
            return
        share = importance / importance.sum()
        # The new frequencies count as their effective number of draws, and the old ones as a fixed number.
        new_weight = 1 / (share @ share)
        old_weight = 5 + len(self._failures) / 10
        old = self._adapted
        if old is None:
            old = self._broad.mean(axis=0)
        learnt = (new_weight * (share @ states) + old_weight * old) / (new_weight + old_weight)
        self._adapted = np.clip(learnt, self._failures.unavailability / 2, _MOST_LEARNT)


def _broad_mixture(failures: Failures) -> Floats:
    """The fixed distributions, each a row of unavailabilities: lines, generators or both fail more often."""
    true = failures.unavailability
    is_generator = failures.lost_mw > 0
    usual_lines = _with_more_out(true, ~is_generator, 0)
    more_lines = _with_more_out(true, ~is_generator, 1.5)
    many_lines = _with_more_out(true, ~is_generator, 3)
    more_generators = _with_more_out(true, is_generator, 2)
    more_mw = _with_more_lost(failures, 2)
    many_mw = _with_more_lost(failures, 4)
    pairs = [
        (usual_lines, true),
        (more_lines, true),
        (many_lines, true),
        (usual_lines, more_generators),
        (usual_lines, more_mw),
        (usual_lines, many_mw),
        (more_lines, more_generators),
        (more_lines, more_mw),
    ]
    rows = [np.where(is_generator, of_generators, of_lines) for of_lines, of_generators in pairs]
    return np.unique(rows, axis=0)


def _with_more_out(unavailability: Floats, among: Flags, count: float) -> Floats:
    """Unavailabilities raised so that `count` more of the events in `among` are in force on average.

    Half of the rise is in proportion to their unavailability, and half is spread evenly.
    """
    if not among.any():
        return unavailability
    share = (unavailability / unavailability[among].sum() + 1 / among.sum()) / 2
    return np.asarray(np.maximum(unavailability, np.minimum(unavailability + count * share, 0.5)))


def _with_more_lost(failures: Failures, deviations: float) -> Floats:
    """Unavailabilities raised so that the capacity out is so many standard deviations above its mean.

    The odds of each unit grow exponentially with its size. The closest of 101 such tilts is taken.
    """
    true, lost_mw = failures.unavailability, failures.lost_mw
    if not lost_mw.any():
        return true
    wanted_mw = true @ lost_mw + deviations * np.sqrt(true * (1 - true) @ lost_mw**2)
    tilts = np.linspace(0, 10, 101)[:, None] / lost_mw.max()
    tilted = np.maximum(true, np.minimum(expit(logit(true) + tilts * lost_mw), 0.9))
    return np.asarray(tilted[np.abs(tilted @ lost_mw - wanted_mw).argmin()])
