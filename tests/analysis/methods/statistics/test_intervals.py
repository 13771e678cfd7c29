"""The 95% intervals hold the truth at least 92% of the time, at no more than 1.4 times the ideal width."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.methods.statistics.dispersion import scatter
from analysis.methods.statistics.durations import describe, mean_interval
from analysis.methods.statistics.rates import clustered_interval, poisson_interval
from benchmarks.invented_storms import (
    CLIMATES,
    coverage_and_width,
    duration_coverage_and_width,
    invented_durations,
)


@pytest.mark.parametrize("lines", [10, 2000])
@pytest.mark.parametrize(
    "climate", ["calm", "storms", "heavy-tailed storms", "storms of five days", "repeat trips"]
)
def test_the_rate_of_a_single_year_is_held(climate, lines):
    held, width = coverage_and_width(CLIMATES[climate], lines, years=1, logs=250)
    assert held >= 0.92
    assert width <= 1.4


@pytest.mark.parametrize(
    ("climate", "lines", "classes", "months"),
    [
        ("calm, with a season", 2000, 1, 12),
        ("summer storms", 2000, 1, 1),
        ("heavy-tailed storms", 2000, 3, 12),
        ("storms", 10, 10, 12),
        ("repeat trips", 10, 10, 12),
    ],
)
def test_years_months_classes_and_lines_of_a_long_record_are_held(climate, lines, classes, months):
    held, width = coverage_and_width(CLIMATES[climate], lines, 10, classes, months, logs=25)
    assert held >= 0.92
    assert width <= 1.4


def test_the_poisson_interval_fails_on_the_same_storms():
    random, climate = np.random.default_rng(0), CLIMATES["storms"]
    low, high = poisson_interval([len(climate.log(random, 100, 1)[0]) for _ in range(200)])
    assert ((low <= 100 * climate.rate) & (100 * climate.rate <= high)).mean() < 0.6


def test_the_dispersion_of_a_sparse_line_is_that_of_its_clusters():
    counts, month = np.zeros((1, 120)), np.arange(120)
    counts[0, [3, 40, 101]] = 1, 2, 6
    found = scatter(counts, np.ones((1, 120)), month // 12, month % 12).dispersion
    assert found == pytest.approx((1 + 4 + 36) / 9, rel=0.02)


@pytest.mark.parametrize(
    ("tail", "outages", "storms"),
    [
        ("lognormal, σ = 1", 30, False),
        ("lognormal, σ = 1.5", 100, False),
        ("lognormal, σ = 1.5", 30, True),
        ("lognormal, σ = 1.5", 3000, True),
        ("lognormal, σ = 2", 300, True),
        ("Pareto, α = 2", 100, False),
    ],
)
def test_the_mean_duration_is_held(tail, outages, storms):
    held, width = duration_coverage_and_width(tail, outages, storms, samples=400)
    assert held >= 0.92
    assert width <= 1.4


def test_the_median_is_held_when_the_outages_of_a_storm_are_alike():
    random = np.random.default_rng(0)
    true = np.median([invented_durations(random, "lognormal, σ = 1", 300, True)[0] for _ in range(1000)])
    found = [describe(*invented_durations(random, "lognormal, σ = 1", 300, True)) for _ in range(300)]
    assert np.mean([each["median_low"] <= true <= each["median_high"] for each in found]) >= 0.92


def test_the_outages_of_one_night_give_no_interval_of_their_mean():
    assert np.isnan(mean_interval([1, 2, 3], [0, 60, 120])).all()


@settings(max_examples=40)
@given(st.lists(st.sampled_from([0, 1 / 60, 1, 8, 1e5]), min_size=2, max_size=40).filter(any))
def test_a_mean_lies_inside_its_interval(hours):
    low, high = mean_interval(hours)
    assert 0 <= low <= np.mean(hours) * (1 + 1e-12) <= high * (1 + 1e-12) < np.inf


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.floats(1, 1000))
def test_the_clustered_interval_is_never_narrower_than_the_poisson_one(outages, dispersion):
    (low,), (high,) = clustered_interval([outages], dispersion)
    (least,), (most,) = poisson_interval([outages])
    assert low <= least * (1 + 1e-9)
    assert high >= most * (1 - 1e-9)
