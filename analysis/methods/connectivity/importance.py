"""How much each component matters to a load, and how far off that can be where the load is not exact.

The figures then come from a network that fails only when the true one does, and less often by at most `gap`.
Even if all that the two disagree on happens while one component is down, the error under that condition is
only gap / q, and likewise gap / p while it is up.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .recorded_calculation import Indices, Vector

_MEASURES = ("birnbaum", "criticality", "achievement_worth", "reduction_worth")


@dataclass(frozen=True)
class Importance:
    """Of every component for one load, in the model's order. A ratio with nothing under it is NaN."""

    unreliability: float
    unreliability_if_up: Vector
    unreliability_if_down: Vector
    chances: Vector  # A row (up, down) for each component.
    gap: float = 0.0
    arcs: int = 1  # The most independent arcs that stand for one component. Each adds its own error.

    def of(self, components: Indices) -> Self:
        """The importances of these components alone."""
        return replace(
            self,
            unreliability_if_up=self.unreliability_if_up[components],
            unreliability_if_down=self.unreliability_if_down[components],
            chances=self.chances[components],
        )

    @property
    def birnbaum(self) -> Vector:
        return self.unreliability_if_down - self.unreliability_if_up

    @property
    def criticality(self) -> Vector:
        return _ratio(self.birnbaum * self.chances[:, 1], self.unreliability)

    @property
    def achievement_worth(self) -> Vector:
        return _ratio(self.unreliability_if_down, self.unreliability)

    @property
    def reduction_worth(self) -> Vector:
        return _ratio(self.unreliability, self.unreliability_if_up)

    def bounds(self) -> dict[str, tuple[Vector, Vector]]:
        """The least and the most that each of the measures can be."""
        if not self.gap:
            return {name: (getattr(self, name),) * 2 for name in _MEASURES}
        least, most = self.unreliability, self.unreliability + self.gap
        with np.errstate(divide="ignore", over="ignore"):
            error_if_up, error_if_down = (self.arcs * self.gap / self.chances).T
        overlap = (self.arcs - 1) * self.gap
        least_if_up = np.maximum(self.unreliability_if_up - overlap, 0)
        most_if_up = np.minimum(self.unreliability_if_up + error_if_up, most)
        least_if_down = np.maximum(self.unreliability_if_down - overlap, least)
        most_if_down = np.minimum(self.unreliability_if_down + error_if_down, 1)
        low = np.maximum(self.birnbaum - error_if_up, 0)
        high = np.minimum(self.birnbaum + error_if_down, 1)
        down = self.chances[:, 1]
        return {
            "birnbaum": (low, high),
            "criticality": (_ratio(low * down, most), np.fmin(_ratio(high * down, least), 1)),
            "achievement_worth": (np.fmax(_ratio(least_if_down, most), 1), _ratio(most_if_down, least)),
            "reduction_worth": (np.fmax(_ratio(least, most_if_up), 1), _ratio(most, least_if_up)),
        }


def _ratio(above: Vector | float, below: Vector | float) -> Vector:
    with np.errstate(all="ignore"):
        ratio = np.divide(above, below)
    return np.where(np.isfinite(ratio), ratio, np.nan)
