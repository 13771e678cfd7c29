"""Invented logs whose true rates and mean durations are known. Time is in years, of twelve equal months."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from analysis.methods.statistics.dispersion import (
    Scatter,
    blocks_a_month,
    dispersions,
    scatter,
    with_allowance,
)
from analysis.methods.statistics.durations import mean_interval
from analysis.methods.statistics.rates import clustered_interval

DAY = 1 / 365


@dataclass(frozen=True)
class Climate:
    # Outages a line-year that come alone, and that storms bring.
    alone: float = 2
    in_storms: float = 0
    storms_a_year: float = 12
    # The standard deviation of the logarithm of a storm's strength.
    strength_sigma: float = 0.5
    storm_days: float = 0.2
    # The mean number of further trips of the same line within a day.
    repeats: float = 0
    # How many times as busy June to August are.
    summer: float = 1

    @property
    def by_month(self) -> np.ndarray:
        weights = np.where(np.isin(np.arange(12), [5, 6, 7]), self.summer, 1)
        return weights / weights.sum()

    @property
    def rate(self) -> float:
        return (self.alone + self.in_storms) * (1 + self.repeats)

    def log(self, random: Generator, lines: int, years: int) -> tuple[np.ndarray, np.ndarray]:
        """The line and the start of each outage."""

        def instants(a_year: float) -> np.ndarray:
            count = random.poisson(a_year * years)
            month = random.choice(12, count, p=self.by_month)
            return random.integers(years, size=count) + (month + random.random(count)) / 12

        storms = instants(self.storms_a_year)
        strength = random.lognormal(-(self.strength_sigma**2) / 2, self.strength_sigma, len(storms))
        struck = np.repeat(storms, random.poisson(strength * lines * self.in_storms / self.storms_a_year))
        struck = struck + random.random(len(struck)) * self.storm_days * DAY
        start = np.concatenate([instants(self.alone * lines), struck])
        line = random.integers(lines, size=len(start))
        again = np.repeat(np.arange(len(start)), random.geometric(1 / (1 + self.repeats), len(start)) - 1)
        start = np.concatenate([start, start[again] + random.random(len(again)) * DAY])
        return np.concatenate([line, line[again]]), start % years


CLIMATES = {
    "calm": Climate(),
    "calm, with a season": Climate(summer=3),
    "storms": Climate(1, 2),
    "heavy-tailed storms": Climate(1, 2, 25, strength_sigma=1),
    "storms of five days": Climate(1, 2, storm_days=5),
    "summer storms": Climate(1, 2, 20, summer=4),
    "four storms a year": Climate(1, 1, 4),
    "repeat trips": Climate(repeats=1),
}


def rates_with_limits(
    line: np.ndarray, start: np.ndarray, lines: int, years: int, classes: int, months: int
) -> np.ndarray:
    """Over subjects and periods of so many months. Line i belongs to subject i % classes."""
    parts = blocks_a_month(12 * years)
    block = np.arange(12 * years * parts)

    def measured(subject: np.ndarray, subjects: int) -> tuple[np.ndarray, Scatter]:
        cell = subject * len(block) + (start * 12 * parts).astype(int)
        counts = np.bincount(cell[subject < subjects], minlength=subjects * len(block)).reshape(subjects, -1)
        return counts, scatter(counts, np.ones(counts.shape), block // (12 * parts), block // parts % 12)

    counts, own = measured(line % classes, classes)
    system = measured(0 * line, 1)[1]
    # Fifty lines tell how one line behaves, and take less time than thousands.
    dispersion = dispersions(own, measured(line, min(lines, 50))[1], system)
    line_years = np.bincount(np.arange(lines) % classes) * months / 12
    dispersion = with_allowance(dispersion, system, line_years / (lines * years))
    counts = counts.reshape(classes, -1, months * parts).sum(axis=2)
    return np.array([counts, *clustered_interval(counts, dispersion[:, None])]) / line_years[:, None]


def coverage_and_width(
    climate: Climate, lines: int, years: int, classes: int = 1, months: int = 12, *, logs: int
) -> tuple[float, float]:
    """How often the interval holds the true rate, and its mean width over that of ± 1.96 true errors."""
    random = np.random.default_rng(1)
    found = [
        rates_with_limits(*climate.log(random, lines, years), lines, years, classes, months)
        for _ in range(logs)
    ]
    rate, low, high = np.moveaxis(np.array(found), 1, 0)
    true = climate.rate * (12 * np.tile(climate.by_month, years) if months == 1 else 1)
    error = (rate - true).reshape(-1, 12 if months == 1 else 1).std(axis=0).mean()
    return ((low <= true) & (true <= high)).mean(), (high - low).mean() / (3.92 * error)


# Each draws so many durations, with a mean of 1.
TAILS: dict[str, Callable[[Generator, int], np.ndarray]] = {
    "exponential": lambda random, n: random.exponential(1, n),
    "lognormal, σ = 1": lambda random, n: random.lognormal(-0.5, 1, n),
    "lognormal, σ = 1.5": lambda random, n: random.lognormal(-1.125, 1.5, n),
    "lognormal, σ = 2": lambda random, n: random.lognormal(-2, 2, n),
    "Pareto, α = 2": lambda random, n: random.pareto(2, n),
    "Pareto, α = 1.5": lambda random, n: random.pareto(1.5, n) / 2,
}


def invented_durations(
    random: Generator, tail: str, outages: int, storms: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Hours and starts in a year. Twenty storms of two days bring half, and each slows its repairs alike."""
    hours, day = TAILS[tail](random, outages), random.random(outages) * 365
    if storms:
        strength, half = random.lognormal(0, 0.7, 20), outages // 2
        storm = random.choice(20, half, p=strength / strength.sum())
        day[:half] = (random.random(20) * 365)[storm] + random.random(half) * 2
        hours[:half] *= random.lognormal(-0.245, 0.7, 20)[storm]
    return hours, day * 86_400


def duration_coverage_and_width(tail: str, outages: int, storms: bool, samples: int) -> tuple[float, float]:
    """How often the interval holds the true mean, and its median width over the range of 95% of the means."""
    random = np.random.default_rng(outages)
    drawn = [invented_durations(random, tail, outages, storms) for _ in range(samples)]
    low, high = np.transpose([mean_interval(*each) for each in drawn])
    ideal = np.ptp(np.quantile([hours.mean() for hours, _start_s in drawn], [0.025, 0.975]))
    return ((low <= 1) & (high >= 1)).mean(), np.median(high - low) / ideal
