import numpy as np
import pytest
from scipy.stats import binom

from analysis.methods.statistics.changes import Count, change_p_value, direction
from analysis.methods.statistics.dispersion import blocks_a_month, scatter, with_allowance
from benchmarks.invented_storms import CLIMATES


@pytest.mark.parametrize(("now", "before"), [(0, 0), (0, 9), (12, 3), (40, 31), (7, 0)])
def test_without_bunching_it_is_the_exact_binomial_test(now, before):
    law = binom(now + before, 0.4)
    expected = min(2 * law.cdf(now), 2 * law.sf(now - 1), 1)
    assert change_p_value(Count(now, 2, 1), Count(before, 3, 1)) == pytest.approx(expected)


def test_clusters_and_many_comparisons_each_ask_for_more():
    now, before = Count(40, 1, 1), Count(20, 1, 1)
    assert (direction(now, before), direction(before, now), direction(now, Count(0, 0, 1))) == (1, -1, None)
    assert (direction(now, Count(20, 1, 4)), direction(now, before, tests=10)) == (0, 0)


def false_changes(climate, lines, months, logs=200):
    """The share of invented logs whose last period is said to differ from that of a year before."""
    random, parts = np.random.default_rng(0), blocks_a_month(24)
    block, found = np.arange(24 * parts), []
    for _log in range(logs):
        start = CLIMATES[climate].log(random, lines, 2)[1]
        counts = np.bincount((start * 12 * parts).astype(int), minlength=len(block))[None]
        system = scatter(counts, np.ones(counts.shape), block // (12 * parts), block // parts % 12)
        dispersion = with_allowance(system.dispersion, system, months / 24)[0]
        before, now = counts.reshape(2, -1)[:, -months * parts :].sum(axis=1)
        found.append(direction(Count(now, 1, dispersion), Count(before, 1, dispersion)))
    return np.count_nonzero(found) / logs


@pytest.mark.parametrize("months", [1, 12])
@pytest.mark.parametrize("climate", ["calm", "storms", "heavy-tailed storms"])
def test_storms_seldom_pass_for_a_change(climate, months):
    assert false_changes(climate, 200, months) <= 0.08
