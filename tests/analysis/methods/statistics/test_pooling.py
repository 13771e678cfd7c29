import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from analysis.methods.statistics.pooling import NoOutagesError, pool_durations, pool_rates


def grid(random, lines, shape, years=2):
    km = random.uniform(5, 150, lines)
    true = (0.5 + 0.02 * km) * random.gamma(shape, 1 / shape, lines)
    return random.poisson(true * years), np.full(lines, years), km, true


def test_the_fit_is_the_maximum_of_scipys_negative_binomial_likelihood():
    outages, years, km, _true = grid(np.random.default_rng(1), 200, 1.5)

    def loss(point):
        a, b, k = np.exp(point)
        return -stats.nbinom.logpmf(outages, k, k / (k + (a + b * km) * years)).sum()

    a, b, k = np.exp(optimize.minimize(loss, [0, -4, 0], method="Nelder-Mead", tol=1e-7).x)
    pooled, mean = pool_rates(outages, years, km), (a + b * km) * years
    assert (pooled.intercept, pooled.slope, pooled.shape) == pytest.approx((a, b, k), rel=1e-4)
    assert pooled.rate * years == pytest.approx(mean * (k + outages) / (k + mean), rel=1e-4)


@pytest.mark.parametrize(("lines", "shape", "grids"), [(7, 5, 60), (40, 1, 15), (400, 2, 2)])
def test_the_interval_holds_the_true_rate_about_19_times_in_20(lines, shape, grids):
    random, held = np.random.default_rng(2), []
    for _ in range(grids):
        *record, true = grid(random, lines, shape, years=4)
        pooled = pool_rates(*record)
        held.append((pooled.low <= true) & (true <= pooled.high))
    assert 0.9 < np.mean(held) < 0.99


def test_the_interval_holds_when_storms_raise_or_spare_all_lines_alike():
    random, held = np.random.default_rng(3), []
    for _ in range(40):
        _outages, years, km, true = grid(random, 100, 20, years=10)
        outages = random.poisson(true * years * random.gamma(16, 1 / 16))
        dispersion = 1 + outages.sum() / 16
        both = pool_rates(outages, years, km), pool_rates(outages, years, km, dispersion=dispersion)
        held.append([(each.low <= true) & (true <= each.high) for each in both])
    plain, clustered = np.mean(held, axis=(0, 2))
    assert plain < 0.85
    assert 0.92 <= clustered < 0.99


def test_a_long_record_speaks_for_itself():
    pooled = pool_rates([1000, 3000, 200, 5000, 800], [100] * 5, [10, 20, 30, 40, 50])
    assert pooled.rate == pytest.approx([10, 30, 2, 50, 8], rel=0.05)


def test_too_few_lines_get_the_systems_rate():
    pooled = pool_rates([6, 0, 0], [1, 2, 0], [10, 20, 30])
    assert (pooled.method, list(pooled.rate)) == ("system", [2, 2, 2])
    assert pooled.high[0] == pytest.approx(stats.chi2.ppf(0.975, 14) / 2 / 3)


def test_with_no_outage_at_all_there_is_no_estimate():
    with pytest.raises(NoOutagesError):
        pool_rates([0, 0], [1, 1], [10, 20])
    with pytest.raises(NoOutagesError):
        pool_durations([0], [0], [132])


@settings(max_examples=30)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 0, 1, 3, 40, 10**6]),
            st.sampled_from([0, 1e-6, 0.1, 1, 30]),
            st.sampled_from([np.nan, 0, 0.1, 50, 2000]),
        ),
        max_size=9,
    )
)
def test_every_rate_is_above_zero_and_inside_its_interval(lines):
    pooled = pool_rates(*zip((1, 1, 10), *lines, strict=True))
    assert ((pooled.rate > 0) & (pooled.low <= pooled.rate) & (pooled.rate < pooled.high)).all()
    assert np.isfinite(pooled.high).all()


def test_a_repair_time_leans_on_its_voltage_class():
    hours = pool_durations([1, 9, 0, 0, 10], [20, 20, 0, 0, 200], [132, 132, 132, 400, np.nan])
    assert hours == pytest.approx([(5 * 4 + 20) / 6, (5 * 4 + 20) / 14, 4, 12, 20])
