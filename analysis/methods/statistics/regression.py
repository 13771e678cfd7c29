"""A straight line by least squares, with 95% intervals.

With Sxx = Σ(x − x̄)², the slope is Σ(x − x̄)(y − ȳ) / Sxx and the residual variance s² is Σe² / (n − 2).
The fitted value at x has the variance s²h, where the leverage h = 1/n + (x − x̄)² / Sxx. A new point scatters
by a further s².
"""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

MIN_POINTS = 3
# A residual this small beside the largest value is rounding.
_ROUNDING = 1e-10
# Among many points, some always have twice the mean leverage without it mattering.
_LEAST_HIGH_LEVERAGE = 0.1


class Fit:
    """Needs `MIN_POINTS` points, and two different x among them."""

    def __init__(self, x: ArrayLike, y: ArrayLike) -> None:
        self.x, self.y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        self.n = len(self.x)
        if self.n < MIN_POINTS or not np.ptp(self.x):
            raise ValueError("A fit needs three points, and two different x.")
        dx, dy = self.x - self.x.mean(), self.y - self.y.mean()
        self._noise = _ROUNDING * np.abs(self.y).max()
        level = np.ptp(self.y) <= self._noise
        self._sxx = float(dx @ dx)
        self.slope = 0.0 if level else float(dx @ dy) / self._sxx
        self.intercept = float(self.y.mean() - self.slope * self.x.mean())
        self.residuals = dy - self.slope * dx
        self.residuals[np.abs(self.residuals) <= self._noise] = 0
        self._unexplained = float(self.residuals @ self.residuals)
        self.residual_variance = self._unexplained / (self.n - 2)
        self.r_squared = None if level else max(1 - self._unexplained / float(dy @ dy), 0)
        self._t = float(special.stdtrit(self.n - 2, 0.975))
        self._slope_error = float(np.sqrt(self.residual_variance / self._sxx))

    def at(self, x: ArrayLike) -> np.ndarray:
        return np.asarray(self.intercept + self.slope * np.asarray(x, dtype=float))

    def _leverage(self, x: ArrayLike) -> np.ndarray:
        return np.asarray(1 / self.n + (np.asarray(x, dtype=float) - self.x.mean()) ** 2 / self._sxx)

    def band(self, x: ArrayLike, *, new_point: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The confidence band of the mean at x, or the prediction band for one new point."""
        margin = self._t * np.sqrt(self.residual_variance * (self._leverage(x) + new_point))
        return self.at(x) - margin, self.at(x) + margin

    @property
    def slope_interval(self) -> tuple[float, float]:
        return self.slope - self._t * self._slope_error, self.slope + self._t * self._slope_error

    def clustered_slope_interval(
        self, shared_variance: float, least_variances: ArrayLike = 0
    ) -> tuple[float, float]:
        """For points that scatter unequally (the HC3 error), and share a factor of this relative variance.

        Such a factor, a stormy year, scales the slope. It can't change its sign. A few counts may lie on a
        straight line by luck, so the points are taken to scatter by at least their `least_variances`.
        """
        weights = (self.x - self.x.mean()) / self._sxx
        unequal = np.sqrt(np.nansum((weights * self.residuals / self._free) ** 2))
        least = special.ndtri(0.975) * np.sqrt((weights**2 * np.asarray(least_variances)).sum())
        size, margin = abs(self.slope), max(self._t * float(unequal), self._t * self._slope_error, least)
        shared = special.ndtri(0.975) * np.sqrt(shared_variance)
        inner = size * np.exp(-np.hypot(np.log1p(-margin / size), shared)) if margin < size else size - margin
        outer = size + np.hypot(margin, size * shared * (1 + shared / 2))
        return (float(inner), float(outer)) if self.slope >= 0 else (float(-outer), float(-inner))

    @property
    def intercept_interval(self) -> tuple[float, float]:
        low, high = self.band(0)
        return float(low), float(high)

    @property
    def p_value(self) -> float:
        """The chance of a slope this far from 0 if there were none."""
        if not self._slope_error:
            return 0.0 if self.slope else 1.0
        return float(2 * special.stdtr(self.n - 2, -abs(self.slope) / self._slope_error))

    @cached_property
    def leverage(self) -> np.ndarray:
        """How much of each point's fitted value comes from the point itself."""
        return self._leverage(self.x)

    @cached_property
    def _free(self) -> np.ndarray:
        return np.where(1 - self.leverage < _ROUNDING, np.nan, 1 - self.leverage)

    @cached_property
    def cooks_distance(self) -> np.ndarray:
        """How far the fit moves without each point. NaN if the fit is exact, or needs the point."""
        variance = self.residual_variance or np.nan
        return np.asarray(self.residuals**2 * self.leverage / (2 * variance * self._free**2))

    @property
    def influential(self) -> np.ndarray:
        """Whether each point carries the fit. By Cook's distance alone, two like points hide each other."""
        far_out = self.leverage > max(4 / self.n, _LEAST_HIGH_LEVERAGE)
        return np.asarray(far_out | ((self.cooks_distance > 1) & (self.n > MIN_POINTS + 1)))

    @cached_property
    def studentized(self) -> np.ndarray:
        """Each residual in standard errors of the fit to the other points. NaN where they give none."""
        if self.n == MIN_POINTS:
            return np.full(self.n, np.nan)
        free = self._free
        others = np.maximum(self._unexplained - self.residuals**2 / free, 0) / (self.n - 3)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(self.residuals / np.sqrt(others * free))

    @property
    def outliers(self) -> np.ndarray:
        """Whether each point lies outside the prediction band of the others."""
        return np.asarray(np.abs(self.studentized) > special.stdtrit(max(self.n - 3, 1), 0.975))
