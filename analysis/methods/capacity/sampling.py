"""Importance sampling of states.

States are drawn from a mixture of distributions in which events are likelier than they are in truth, and each
draw is weighted back. Most of the mixture is broad and fixed: more lines out, more generators out, or more
megawatts out. The rest follows the draws that have mattered so far. On its own that part would lose sight of
the ways of failing that it has not yet met.
"""

import numpy as np
from scipy import sparse
from scipy.special import expit, logit

from .failures import Failures, log_probability
from .grid_arrays import Flags, Floats

_CELLS_AT_ONCE = 1_000_000


class Sampler:
    def __init__(self, failures: Failures, seed: int) -> None:
        self._failures, self._random = failures, np.random.default_rng(seed)
        true, is_unit = failures.unavailability, failures.lost_mw > 0
        lines = [_with_more_out(true, ~is_unit, count) for count in (0, 1.5, 3)]
        units = [
            true,
            _with_more_out(true, is_unit, 2),
            *(_with_more_lost(failures, more) for more in (2, 4)),
        ]
        mixed = [(0, 0), (1, 0), (2, 0), (0, 1), (0, 2), (0, 3), (1, 1), (1, 2)]
        self._broad = np.unique([np.where(is_unit, units[unit], lines[line]) for line, unit in mixed], axis=0)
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
        log_ratios = (
            log_probability(states, mixture.T)
            - log_probability(states, self._failures.unavailability)[:, None]
        )
        return states, 1 / np.exp(np.minimum(log_ratios, 600)).mean(axis=1)

    def learn(self, states: sparse.csr_array, importance: Floats) -> None:
        """Draw each event about as often as it is in these states, by their importance: cross-entropy."""
        if not importance.any():
            return
        share = importance / importance.sum()
        evidence, doubt = 1 / (share @ share), 5 + len(self._failures) / 10
        before = self._broad.mean(axis=0) if self._adapted is None else self._adapted
        learnt = (evidence * (share @ states) + doubt * before) / (evidence + doubt)
        self._adapted = np.clip(learnt, self._failures.unavailability / 2, 0.95)


def _with_more_out(unavailability: Floats, among: Flags, count: float) -> Floats:
    """So many more are out on average: half in proportion to their unavailability, and half evenly."""
    if not among.any():
        return unavailability
    share = (unavailability / unavailability[among].sum() + 1 / among.sum()) / 2
    return np.asarray(np.maximum(unavailability, np.minimum(unavailability + count * share, 0.5)))


def _with_more_lost(failures: Failures, deviations: float) -> Floats:
    """The capacity out is so many standard deviations above its mean. Large units fail the more."""
    true, lost_mw = failures.unavailability, failures.lost_mw
    if not lost_mw.any():
        return true
    wanted_mw = true @ lost_mw + deviations * np.sqrt(true * (1 - true) @ lost_mw**2)
    tilts = np.linspace(0, 10, 101)[:, None] / lost_mw.max()
    tilted = np.maximum(true, np.minimum(expit(logit(true) + tilts * lost_mw), 0.9))
    return np.asarray(tilted[np.abs(tilted @ lost_mw - wanted_mw).argmin()])
