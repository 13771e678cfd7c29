"""Durations, regression and seasons against SciPy and statsmodels."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.regression.linear_model import OLS, WLS
from statsmodels.stats.outliers_influence import OLSInfluence

from analysis.methods.statistics.durations import describe, histogram
from analysis.methods.statistics.rates import clustered_interval
from analysis.methods.statistics.regression import Fit
from analysis.methods.statistics.seasons import compare_durations, compare_rates, find_trend
from analysis.methods.statistics.weak_lines import rank
from benchmarks.invented_storms import CLIMATES


def dummies(*labels):
    columns = [pd.get_dummies(each, drop_first=True) for each in labels]
    return np.column_stack([np.ones(len(labels[0])), *columns]).astype(float)


@pytest.mark.parametrize("n", [6, 7, 9, 30, 501, 20_000])
def test_the_figures_of_a_sample_are_scipys(n):
    hours = np.random.default_rng(n).gamma(9, 1, n)
    figures = describe(hours)
    assert figures["variance_hours2"] == pytest.approx(stats.tvar(hours))
    assert figures["p90_hours"] == pytest.approx(stats.scoreatpercentile(hours, 90))
    student = stats.ttest_1samp(hours, 0).confidence_interval()
    assert figures["mean_low"] == pytest.approx(hours.mean() * np.exp(student.low / hours.mean() - 1))
    assert figures["mean_high"] > student.high
    assert (figures["median_low"], figures["median_high"]) == tuple(
        stats.quantile_test(hours).confidence_interval()
    )


def test_what_a_sample_is_too_small_for_is_left_out():
    assert describe([]) == {"n": 0}
    assert "variance_hours2" not in describe([3])
    assert "median_low" not in describe([1, 2, 3, 4, 5])


def test_the_histogram_keeps_outages_of_no_length_and_empty_classes():
    assert histogram([0, 59 / 3600, 60 / 3600, 5 / 60]) == [
        (0, 1 / 60, 2),
        (1 / 60, 2 / 60, 1),
        (2 / 60, 4 / 60, 0),
        (4 / 60, 8 / 60, 1),
    ]


@pytest.mark.parametrize("n", [4, 7, 200])
def test_the_fit_its_bands_and_its_residuals_are_those_of_statsmodels(n):
    random = np.random.default_rng(n)
    km = random.uniform(1, 200, n)
    rate = random.poisson(1 + 0.1 * km).astype(float)
    fit, other = Fit(km, rate), OLS(rate, np.column_stack([np.ones(n), km])).fit()
    assert (fit.intercept, fit.slope) == pytest.approx(other.params)
    assert (fit.residual_variance, fit.r_squared, fit.p_value) == pytest.approx(
        (other.scale, other.rsquared, other.pvalues[1])
    )
    assert np.array([fit.intercept_interval, fit.slope_interval]) == pytest.approx(other.conf_int())
    assert fit.studentized == pytest.approx(OLSInfluence(other).resid_studentized_external)
    assert fit.leverage == pytest.approx(OLSInfluence(other).hat_matrix_diag)
    assert fit.cooks_distance == pytest.approx(OLSInfluence(other).cooks_distance[0])
    margin = stats.t.ppf(0.975, n - 2) * max(other.HC3_se[1], other.bse[1])
    assert fit.clustered_slope_interval(0) == pytest.approx((fit.slope - margin, fit.slope + margin))
    for new_point in (False, True):
        band = other.get_prediction([[1, 75]]).conf_int(obs=new_point)[0]
        assert np.array(fit.band(75, new_point=new_point)) == pytest.approx(band)


def test_rounding_makes_neither_outliers_nor_a_slope():
    exact, level = Fit([0.1, 0.7, 1.3, 2.9], [0.3, 2.1, 3.9, 8.7]), Fit([1, 2, 3.3], [0.1, 0.1, 0.1])
    assert (exact.outliers.any(), exact.p_value, exact.r_squared) == (False, 0, 1)
    assert (level.slope, level.p_value, level.r_squared) == (0, 1, None)


def test_the_only_line_of_its_length_is_no_outlier():
    assert not Fit([10, 10, 10, 90], [1, 2, 3, 50]).outliers.any()


def test_the_test_of_seasons_on_the_published_tie_lines_is_that_of_statsmodels():
    rows = pd.read_csv(Path(__file__).parents[3] / "data/sulaimani-erbil/tie-lines-monthly.csv")
    for _group, months in rows.groupby("group"):
        when = pd.to_datetime(months.period).dt
        years = when.days_in_month / 365
        for label in (when.month, when.month % 12 // 3):
            full, reduced = (
                WLS(np.sqrt(months.outages / years), design, years).fit()
                for design in (dummies(when.year, label), dummies(when.year))
            )
            finding = compare_rates(months.outages, years, label, when.year)
            assert (finding.statistic, finding.p_value) == pytest.approx(full.compare_f_test(reduced)[:2])


def test_the_trend_is_that_of_statsmodels():
    outages, lines, year = np.array([224, 184, 130, 100, 85, 156]), [7, 7, 7, 6, 6, 6], np.arange(1996, 2002)
    trend = find_trend(outages, lines, year)
    other = WLS(outages / lines, np.column_stack([np.ones(6), year]), lines).fit()
    assert (trend.slope, trend.low, trend.high, trend.finding.p_value) == pytest.approx(
        (other.params[1], *other.conf_int()[1], other.pvalues[1])
    )


def test_the_test_of_durations_is_scipys_on_the_medians_of_the_clusters():
    hours = [1, 1, 90, 2, 3, 3, 8, 9, 5]
    finding = compare_durations(hours, list("aaaaabbcc"), [1, 1, 1, 2, 3, 4, 5, 6, 7])
    assert (finding.statistic, finding.p_value) == pytest.approx(
        tuple(stats.kruskal([1, 2, 3], [3, 8], [9, 5]))
    )


def test_without_clusters_the_interval_is_the_exact_one_and_with_them_it_is_wider():
    low, high = clustered_interval([0, 12], 1)
    assert [*low, *high] == pytest.approx([0, *stats.chi2.ppf([0.025, 0.975, 0.975], [24, 2, 26]) / 2])
    assert np.ravel(clustered_interval([12], 4)) / 2 == pytest.approx(stats.chi2.ppf([0.025, 0.975], [6, 8]))


def stormy_months(random, years, storms=3):
    """Storms come at random, and each trips five lines on average."""
    month, year = np.tile(np.arange(1, 13), years), np.repeat(np.arange(years), 12)
    exposure = np.tile([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31], years) / 30
    clusters = random.poisson(storms * exposure)
    outages = clusters + random.negative_binomial(np.maximum(clusters, 1), 0.2) * (clusters > 0)
    return outages, exposure, month, year


@pytest.mark.parametrize(("years", "storms"), [(1, 3), (3, 0.7), (6, 3)])
def test_bunched_outages_with_no_season_are_given_one_about_one_time_in_twenty(years, storms):
    random, claims, naive = np.random.default_rng(years), [], []
    for _ in range(1000):
        outages, exposure, month, year = stormy_months(random, years, storms)
        season = month % 12 // 3
        claims.append(compare_rates(outages, exposure, season, year).significant)
        seen, expected = (
            np.bincount(season, outages),
            np.bincount(season, exposure) * outages.sum() / exposure.sum(),
        )
        naive.append(((seen - expected) ** 2 / expected).sum() > 7.815)
    assert 0.03 <= np.mean(claims) <= 0.07
    assert np.mean(naive) > 0.5


@pytest.mark.parametrize("climate", ["heavy-tailed storms", "storms of five days", "four storms a year"])
def test_other_storms_with_no_season_are_given_one_no_more_often(climate):
    random, month, claims = np.random.default_rng(0), np.arange(12), []
    for _ in range(2000):
        counts = np.bincount((12 * CLIMATES[climate].log(random, 50, 1)[1]).astype(int), minlength=len(month))
        claims.append(
            compare_rates(counts, np.ones(len(month)), (month + 1) % 12 // 3, month // 12).significant
        )
    assert np.mean(claims) <= 0.07


def test_months_and_the_trend_keep_their_level_too():
    random, claims = np.random.default_rng(0), []
    for _ in range(1000):
        outages, exposure, month, year = stormy_months(random, 5)
        trend = find_trend(np.bincount(year, outages), np.bincount(year, exposure), range(5))
        claims.append([compare_rates(outages, exposure, month, year).significant, trend.finding.significant])
    assert np.mean(claims, axis=0) == pytest.approx([0.05, 0.05], abs=0.02)


def test_a_season_with_three_times_the_storms_is_found():
    random, season = np.random.default_rng(0), np.tile(np.arange(1, 13), 6) % 12 // 3
    records = (stormy_months(random, 6, np.where(season == 2, 9, 3)) for _ in range(100))
    assert (
        np.mean(
            [
                compare_rates(outages, exposure, season, year).significant
                for outages, exposure, _, year in records
            ]
        )
        > 0.95
    )


def test_the_worked_examples_of_the_methods_page():
    finding = compare_rates([4, 25, 1, 4, 9, 1, 1, 1, 4, 4, 4, 4], [1] * 12, np.arange(12) // 3, [1999] * 12)
    assert (finding.statistic, finding.p_value) == pytest.approx((0.63, 0.62), abs=0.005)
    assert np.ravel(clustered_interval([12], 4)) == pytest.approx((2.5, 35), rel=0.02)


def test_one_year_cannot_tell_its_months_apart():
    assert compare_rates(range(12), [1] * 12, range(12), [1999] * 12) is None


def test_where_length_tells_all_hardly_a_record_has_a_line_beyond_chance():
    generator, km = np.random.default_rng(0), np.linspace(5, 600, 200)

    def ranked(factors):
        counts = generator.poisson((0.5 + 0.02 * km) * factors)
        lines = pd.DataFrame(dict.fromkeys(["own_outages", "episodes", "steady_episodes"], counts))
        return rank(lines.assign(exposure_years=1.0, length_km=km))[0]

    assert sum(ranked(1).beyond_chance.any() for _ in range(20)) <= 1
    lines = ranked(generator.gamma(2, 0.5, len(km)))
    p_values = stats.poisson.sf(lines.episodes - 1, lines.expected_rate)
    assert 0 < lines.beyond_chance.sum() < lines.stands_out.sum()
    assert p_values[lines.beyond_chance].max() < 0.05 / len(km)
    assert list(lines.steady_excess) == list(lines.steady_rate - lines.steady_expected_rate)
