from datetime import date

import pytest
from scipy.stats import binomtest

from analysis.methods.statistics.changes import Count, direction, ratio_interval
from analysis.runs.running import run_here
from tests.factories import cover, make_line, make_outage, make_total

pytestmark = pytest.mark.django_db


def compared(**parameters):
    run = run_here("year_on_year", parameters)
    rows = run.tables.get(name="comparison").rows()
    return run.headline, [(row["value"], row["value_before"]) for row in rows[:2]]


def trip(line, *days):
    for day in days:
        make_outage(line, f"{day} 08:00", f"{day} 10:00")


def test_a_new_line_and_a_month_not_kept_make_no_change():
    old, new = make_line(), make_line("New", in_service_on=date(2024, 1, 1))
    for period in ("2023-01..2023-02", "2023-04..2023-12", "2024-01..2024-04"):
        cover(period)
    trip(old, "2023-02-05", "2023-09-05", "2024-02-05", "2024-03-05", "2024-04-05")
    trip(new, "2024-01-05", "2024-02-05")
    headline, figures = compared()
    assert figures == [(2, 1), (4, 2)]
    assert "January 2023 to April 2023" in headline
    assert "Within chance" in headline
    assert "which has 5 in all" in headline


def test_a_yearly_total_is_set_beside_a_whole_year_only():
    line = make_line()
    make_total(line, "2023", 9)
    cover("2024")
    trip(line, "2024-02-05", "2024-08-05")
    assert compared()[1] == [(2, 9), (4, None)]
    headline, figures = compared(end="2024-06")
    assert figures == [(1, None), (2, None)]
    assert "nothing to compare with" in headline


def test_an_empty_log_is_not_a_quiet_year():
    make_line()
    assert "does not cover" in compared()[0]


@pytest.mark.parametrize(("later", "earlier"), [(7, 5), (0, 6), (30, 12), (2, 11)])
def test_the_interval_is_the_exact_binomial_one(later, earlier):
    counts = Count(3 * later, 1, 3), Count(3 * earlier, 2, 3)
    low, high = ratio_interval(*counts)
    shares = binomtest(later, later + earlier).proportion_ci()
    assert [low, high] == pytest.approx([2 * share / (1 - share) for share in shares])
    assert (low < 1 < high) == (direction(*counts) == 0)
