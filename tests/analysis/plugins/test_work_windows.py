"""`work_windows` against the textbook case, and against a linear programme of its own for every hour."""

import random
from datetime import UTC, date, timedelta
from functools import cache

import numpy as np
import pytest
from django.core.exceptions import ValidationError
from scipy.optimize import linprog

from analysis.inputs.dated_load import DatedLoad
from analysis.methods.programme import added_risk
from analysis.plugins.work_windows import WorkWindows
from core.jobs.attempts import no_progress
from networks.load_shapes import store_shares
from networks.models import Line, Substation
from outages import plans
from outages.statistics.summaries import aggregate
from tests.factories import at, cover, make_line, make_outage
from tests.outages.scene import clock  # noqa: F401

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("clock")]
HOUR = timedelta(hours=1)


def run(**parameters):
    form = WorkWindows.bind(parameters)
    assert form.is_valid(), form.errors
    return form.run(no_progress)


def two_circuits(**fields):
    lines = [make_line(name, ("Plant", "Town"), length_km=10, voltage_kv=110, **fields) for name in "AB"]
    Substation.objects.filter(name="Plant").update(is_source=True)
    Substation.objects.filter(name="Town").update(load_mw=55)
    return lines


def test_one_circuit_of_two_risks_the_load_for_the_hours_that_the_other_is_out():
    two_circuits(failure_rate_per_year=4, repair_hours=12)
    result = run(line="A", hours=72, earliest="2025-04-01", latest="2025-04-30")
    rows = result.tables[0].rows
    assert rows[0]["energy_at_risk_mwh"] == pytest.approx(72 * 55 * 48 / (8760 + 48))
    assert [row["start"] for row in rows[:2]] == ["2025-04-01 00:00", "2025-04-04 00:00"]
    assert rows[0]["max_loading"] is None


@pytest.mark.parametrize(("months", "has_season"), [((1, 4, 7, 10), False), ((7, 7, 7, 7), True)])
def test_rates_and_their_season_come_from_the_log(months, has_season):
    lines = two_circuits()
    cover("2018..2023")
    for year in range(2018, 2024):
        for shift, line in enumerate(lines):
            for number, month in enumerate(months):
                month += 0 if has_season else year % 3
                start = at(f"{year}-{month:02}-{1 + 2 * number + 10 * shift:02} 06:00")
                make_outage(line, start, start + 12 * HOUR)
    aggregate()
    days = run(line="A", hours=72, earliest="2025-01-01", latest="2025-12-31").tables[1].rows.set_index("day")
    assert days.least_mwh.mean() == pytest.approx(21.7, rel=0.03)
    ratio = days.least_mwh["2025-07-10"] / days.least_mwh["2025-03-10"]
    assert ratio > 20 if has_season else ratio == pytest.approx(1)


def test_a_window_keeps_clear_of_other_work_or_names_it():
    _first, second = two_circuits(failure_rate_per_year=4, repair_hours=12)
    plans.make_plans([second], by=None, start=at("2025-04-01 00:00"), end=at("2025-04-02 06:30"))
    free, clashing = run(line="A", hours=8, earliest="2025-04-01", latest="2025-04-02").tables[0].rows
    assert (free["start"], free["clashes"]) == ("2025-04-02 07:00", [])
    assert clashing["clashes"] == ["B"]
    assert clashing["energy_at_risk_mwh"] == pytest.approx(8 * 55, rel=0.01)


def test_a_line_counts_only_while_it_is_in_service():
    two_circuits(failure_rate_per_year=4, repair_hours=12)
    make_line(
        "New", ("Plant", "Town"), in_service_on=date(2025, 6, 1), failure_rate_per_year=1, repair_hours=1
    )
    for line in ("A", "New"):
        best = run(line=line, earliest="2025-01-01", latest="2025-12-31").tables[0].rows[0]
        assert (best["start"], best["energy_at_risk_mwh"]) == ("2025-06-01 00:00", 0)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"hours": 49, "latest": "2025-04-02"}, "does not fit"),
        ({"latest": "2025-03-02"}, "before the earliest"),
        ({"latest": "2030-03-02"}, "two years"),
        ({"load_shape": "day"}, "spans a year"),
    ],
)
def test_what_cannot_be_ranked_is_refused_with_the_reason(parameters, message):
    two_circuits()
    store_shares("day", [1.0] * 24, by=None)
    with pytest.raises(ValidationError, match=message):
        run(line="A", earliest="2025-04-01", **parameters)


@pytest.mark.parametrize("days", [364, 365, 366])
@pytest.mark.parametrize("year", [2027, 2028])
def test_a_date_has_the_same_load_in_a_leap_year_and_in_another(days, year):
    first = date(2028 if days == 366 else 2027, 1, 1)
    shares = [(first + timedelta(hour // 24)).month / 12 for hour in range(24 * days)]
    store_shares("own", shares, by=None)
    for day, month in (("02-28", 2), ("03-01", 3), ("10-31", 10), ("12-31", 12)):
        noon = at(f"{year}-{day} 12:00")
        assert DatedLoad("own").highest(noon, noon + HOUR).level == month / 12


def least_shed_mw(lines, peaks_mw, level):
    """By angles and sheds. Node 0 is the source."""
    size = len(peaks_mw)
    flows = np.zeros((len(lines), size))
    incidence = np.zeros((len(lines), size))
    for row, line in enumerate(lines):
        ends = [int(line.from_substation.name), int(line.to_substation.name)]
        incidence[row, ends] = 1, -1
        flows[row] = incidence[row] / line.reactance_pu
    balance = np.hstack([-incidence.T @ flows, np.eye(size)])[1:]
    limits = np.hstack([np.vstack([flows, -flows]), np.zeros((2 * len(lines), size))])
    demand_mw = level * np.array(peaks_mw)
    bounds = [(None, None)] * size + [(0, mw) for mw in demand_mw]
    ratings = [line.rating_mw for line in lines] * 2
    return linprog([0] * size + [1] * size, limits, ratings, balance, demand_mw[1:], bounds).fun


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_the_windows_agree_with_an_hour_by_hour_brute_force(seed):
    chance = random.Random(seed)
    pairs = [(node, chance.randrange(node)) for node in range(1, 5)]
    pairs += [chance.sample(range(5), 2) for _ in range(3)]
    lines = []
    for number, ends in enumerate(pairs):
        figures = {"rating_mw": chance.uniform(30, 90), "reactance_pu": chance.uniform(0.05, 0.3)}
        figures |= {"failure_rate_per_year": chance.uniform(1, 9), "repair_hours": chance.uniform(2, 30)}
        lines.append(make_line(f"L{number}", tuple(map(str, ends)), **figures))
    peaks_mw = [0] + [chance.uniform(10, 40) for _ in range(4)]
    for node, peak_mw in enumerate(peaks_mw):
        Substation.objects.filter(name=str(node)).update(is_source=node == 0, peak_mw=peak_mw or None)
    shares = [chance.choice([0.3, 0.55, 0.8, 1]) for _ in range(8760)]
    store_shares("own", shares, by=None)
    # The clocks change within these six days.
    begin, new_year = at("2025-03-28 00:00").astimezone(UTC), at("2025-01-01 00:00").astimezone(UTC)
    hour_count = (at("2025-04-03 00:00").astimezone(UTC) - begin) // HOUR
    planned = []
    for _ in range(4):
        first, line = chance.randrange(hour_count), chance.choice(lines)
        planned.append((line, range(first, first + chance.randint(3, 40))))
        plans.make_plans([line], by=None, start=begin + first * HOUR, end=begin + planned[-1][1].stop * HOUR)
    job, hours = frozenset(chance.sample(lines, 1 + seed % 2)), chance.randint(2, 30)

    @cache
    def shed_mw(out, level):
        return least_shed_mw([line for line in lines if line not in out], peaks_mw, level)

    def expected_mw(out, level):
        total = shed_mw(out, level)
        for line in lines:
            down_hours = line.failure_rate_per_year * line.repair_hours
            total += down_hours / (8760 + down_hours) * (shed_mw(out | {line}, level) - shed_mw(out, level))
        return total

    added_mw = []
    for hour in range(hour_count):
        others = frozenset(line for line, during in planned if hour in during)
        level = shares[(begin - new_year) // HOUR + hour]
        added_mw.append(expected_mw(others | job, level) - expected_mw(others, level))
    left = {first: sum(added_mw[first : first + hours]) for first in range(hour_count - hours + 1)}

    result = run(line=[line.name for line in job], hours=hours, earliest="2025-03-28", latest="2025-04-02")
    for row in result.tables[0].rows:
        first = (at(row["start"]).astimezone(UTC) - begin) // HOUR
        assert row["energy_at_risk_mwh"] == pytest.approx(left[first], rel=1e-4, abs=1e-5)
        assert left[first] == pytest.approx(min(left.values()), rel=1e-4, abs=1e-5)
        left = {other: mwh for other, mwh in left.items() if abs(other - first) >= max(hours, 23)}
    assert not left


def test_in_a_large_grid_the_nearest_assets_give_the_energy_of_all(monkeypatch):
    """A ladder of 60 rungs from one source. A job on a rail leaves all beyond it on the other rail."""
    stations = Substation.objects.bulk_create(Substation(name=str(n), load_mw=1) for n in range(120))
    pairs = [(n, n + 2) for n in range(118)] + [(n, n + 1) for n in range(0, 120, 2)]
    figures = {"failure_rate_per_year": 2, "repair_hours": 10}
    Line.objects.bulk_create(
        Line(name=f"{a}-{b}", from_substation=stations[a], to_substation=stations[b], **figures)
        for a, b in pairs
    )
    Substation.objects.filter(name="0").update(is_source=True)
    near = run(line="60-62")
    assert any("nearest" in note for note in near.notes)
    monkeypatch.setattr(added_risk, "_LEAST_NEAR_ASSETS", 1000)
    whole_mwh = run(line="60-62").tables[0].rows[0]["energy_at_risk_mwh"]
    assert near.tables[0].rows[0]["energy_at_risk_mwh"] == pytest.approx(whole_mwh)
    assert whole_mwh == pytest.approx(8 * 58 * 20 / 8780)


def test_a_job_does_not_hide_in_todays_trip_of_its_own_line():
    first, _second = two_circuits(failure_rate_per_year=4, repair_hours=12)
    make_outage(first, "2024-05-15 11:00")
    assert run(line="A", hours=72).tables[0].rows[0]["energy_at_risk_mwh"] == pytest.approx(21.6, abs=0.1)
