from datetime import timedelta

import pytest

from analysis.reports import issuing
from analysis.reports.page import opening_sections
from analysis.runs.running import run_here
from core.periods import parse_period
from tests.factories import at, cover, make_line, make_outage, make_total, work_off

pytestmark = pytest.mark.django_db


def opening(period, **filters):
    run = run_here("report", {"start": period, "end": period, **filters})
    return [" ".join(finding.text for finding in section.findings) for section in opening_sections(run)]


def trips(lines, first, count, apart, cause="Wind"):
    for number in range(count):
        start = at(first) + number * apart
        make_outage(lines[number % len(lines)], start, start + timedelta(minutes=5), cause=cause)


@pytest.fixture
def lines():
    lines = [make_line(f"Line {number}", length_km=30) for number in range(10)]
    cover("2020..2021")
    trips(lines, "2020-01-05 10:00", 10, timedelta(days=36))
    return lines


def test_a_steady_rise_is_a_change_and_its_cause_is_named(lines):
    trips(lines, "2021-01-05 10:00", 40, timedelta(days=9), "Birds")
    changed, unusual, look_at = opening("2021")
    assert "2021 had 40 forced outages, or 4 a line-year. The rate is up on 2020, which had 10" in changed
    assert "“Birds” went from 0 to 40" in changed
    assert unusual == (
        "In 2021 no day had a burst of forced outages beyond chance, and no line tripped 5 times in a row. "
        "No outage of a day or more made up 25% of the forced hours."
    )
    assert look_at.startswith("Over 2021, no line had clearly more forced outages than a line like it.")


def test_the_same_rise_in_one_storm_is_unusual_but_no_change(lines):
    trips(lines, "2021-01-05 10:00", 10, timedelta(days=36))
    trips(lines, "2021-07-20 10:00", 30, timedelta(minutes=7), "Lightning")
    changed, unusual, _look_at = opening("2021")
    assert "more than chance" not in changed
    assert "The worst day was 20 July 2021, with 30 forced outages on 10 lines" in unusual


@pytest.mark.slow
def test_a_month_stands_beside_last_years_too_and_says_how_little_it_rests_on(lines):
    trips(lines, "2021-02-05 10:00", 2, timedelta(days=9))
    changed = opening("2021-02")[0]
    assert "a line-year (from only 2 outages). January 2021 had 0" in changed
    assert "February 2020 had 1" in changed
    assert "0 scheduled outages" in opening("2021-02", kind="scheduled")[0]


@pytest.mark.slow
def test_a_year_of_totals_opens_and_a_period_with_no_record_has_no_findings(client_as):
    make_total(make_line(), "2001", 15, 30)
    assert opening("2002") == []
    report = issuing.issue(parse_period("2001"), by=None)
    work_off(report.run)
    page = client_as("Viewer").get(report.get_absolute_url()).text
    assert ("2001 had 15 forced outages" in page, "Mean of all forced" in page) == (True, True)


@pytest.mark.slow
def test_a_few_long_outages_are_no_change_in_durations(lines):
    trips(lines, "2021-01-05 10:00", 3, timedelta(days=9))
    for day in range(1, 8):
        make_outage(lines[day], f"2021-02-{3 * day:02} 08:00", f"2021-02-{3 * day:02} 1{day}:00")
    assert "was 5 min (from only 3 outages): too few outages to test" in opening("2021-02")[0]


def test_the_longest_outages_go_by_their_hours_in_the_period(lines):
    make_outage(lines[0], "2020-12-10 00:00", "2021-01-01 01:00")
    make_outage(lines[1], "2021-03-01 00:00", "2021-03-01 05:00")
    longest = run_here("report", {"start": "2021", "end": "2021"}).tables.get(name="longest")
    assert longest.values["outage_hours"] == [5, 1]
