"""What sets of events do together that their subsets do not: the terms of inclusion and exclusion.

A set's interaction is its figures less the interactions of all its subsets. Any state's figures are then the
sum of the interactions of the sets in force. So with those of single events and of some pairs known, that sum
is a close guess for any state, and its mean is exact: each interaction times the chance of its set.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

# Less than this is the rounding of a difference.
_NEGLIGIBLE = 1e-6


def without_rounding(figures: sparse.csr_array) -> sparse.csr_array:
    """Drop the entries that are only rounding error, in place."""
    figures.data[np.abs(figures.data) < _NEGLIGIBLE] = 0
    figures.eliminate_zeros()
    return figures


@dataclass(frozen=True)
class Interactions:
    # Only the sets that have any, with a row of figures for each.
    sets: sparse.csr_array
    figures: sparse.csr_array

    @classmethod
    def of(cls, sets: sparse.csr_array, figures: sparse.csr_array) -> Self:
        """The interactions of distinct sets of events, found for the smallest sets first.

        Every subset of a set must be among them, but for the empty one, whose figures must be 0.
        """
        found, sizes = cls(sets[:0], figures[:0]), np.diff(sets.indptr)
        for size in np.unique(sizes):
            same = sets[sizes == size]
            own = without_rounding(figures[sizes == size] - found.sums(same))
            kept = np.diff(own.indptr) > 0
            found = cls(sparse.vstack((found.sets, same[kept])), sparse.vstack((found.figures, own[kept])))
        return found

    def sums(self, states: sparse.csr_array) -> sparse.csr_array:
        """For each state, the sum of the interactions of the sets whose events are all in force in it."""
        shared_events = states @ self.sets.T
        set_sizes = np.diff(self.sets.indptr)
        is_whole_set = shared_events.data == set_sizes[shared_events.indices]
        shared_events.data = is_whole_set.astype(float)
        shared_events.eliminate_zeros()
        return shared_events @ self.figures
