import pytest
from scipy.stats import binom

from analysis.methods.statistics.changes import Count, change_p_value, direction


@pytest.mark.parametrize(("now", "before"), [(0, 0), (0, 9), (12, 3), (40, 31), (7, 0)])
def test_without_bunching_it_is_the_exact_binomial_test(now, before):
    law = binom(now + before, 0.4)
    expected = min(2 * law.cdf(now), 2 * law.sf(now - 1), 1)
    assert change_p_value(Count(now, 2, 1), Count(before, 3, 1)) == pytest.approx(expected)


def test_bunches_and_many_comparisons_each_ask_for_more():
    now, before = Count(40, 1, 1), Count(20, 1, 1)
    assert (direction(now, before), direction(before, now), direction(now, Count(0, 0, 1))) == (1, -1, None)
    assert (direction(now, Count(20, 1, 4)), direction(now, before, tests=10)) == (0, 0)
