from uuid import uuid4

import pytest

from analysis.runs.running import run_here
from outages.log import record_event
from outages.models import Outage
from tests.factories import at, cover, make_line, make_outage, make_total

pytestmark = pytest.mark.django_db


def performance(**parameters):
    run = run_here("performance", {"start": "2021", "end": "2021", **parameters})
    return run, {table.name: table.rows() for table in run.tables.all()}


@pytest.fixture
def lines():
    high = make_line("High", voltage_kv=220, length_km=200)
    low, unknown = make_line("Low", voltage_kv=110, length_km=50), make_line("Unknown")
    cover("2020..2021")
    make_outage(high, "2020-05-01 10:00", "2020-05-01 12:00", cause="Fire")
    make_outage(high, "2021-02-01 10:00", "2021-02-01 11:00", cause="Wind", energy_not_supplied_mwh=30)
    make_outage(high, "2021-04-01 10:00", "2021-04-01 12:00", cause="Wind", energy_not_supplied_mwh=0)
    make_outage(high, "2021-05-01 10:00", "2021-05-01 19:00")
    make_outage(high, "2021-06-01 10:00", "2021-06-01 10:00")
    make_outage(low, "2021-07-01 00:00", "2021-07-11 00:00", kind="scheduled", cause="Standby")
    make_outage(low, "2021-07-02 00:00", "2021-07-03 00:00", kind="scheduled")
    make_outage(unknown, "2021-08-01 10:00", "2021-08-01 10:00")
    return high, low, unknown


def test_each_indicator_is_what_its_formula_gives(lines):
    run, tables = performance(yearly_mwh=1e6, peak_mw=200)
    unknown, low, high = tables["performance"]
    expected = {
        "voltage_kv": 220,
        "forced_per_100km_year": 2,
        "forced_per_100km_year_before": 0.5,
        "change_from_before": "within chance",
        "availability_percent": 100 * (1 - 12 / 8760),
        "mean_restoration_hours": 4,
        "median_restoration_hours": 2,
        "energy_not_supplied_mwh": 30,
        "outages_without_energy": 2,
        "average_interruption_minutes": 15.768,
        "system_minutes": 9,
    }
    assert {name: high[name] for name in expected} == pytest.approx(expected)
    # Work during the standby is time out, and the rest of the standby is not.
    assert (low["availability_percent"], low["energy_not_supplied_mwh"]) == (
        pytest.approx(100 * 364 / 365),
        None,
    )
    assert (unknown["voltage_kv"], unknown["forced_outages"], unknown["forced_per_100km_year"]) == (
        None,
        1,
        None,
    )
    causes = {
        row["cause"]: (row["forced_per_100km_year"], row["forced_outages_before"]) for row in tables["causes"]
    }
    assert causes == {"No cause given": (0.8, 0), "Wind": (0.8, 0), "Fire": (0, 1)}
    assert (
        "At least 30 MWh were not supplied: 5 of 7 outages lack the figure, 3 of them forced." in run.headline
    )
    assert "lasted 4 h on average, with a median of 2 h (from only 3 outages)" in run.headline


def test_the_energy_of_one_entry_for_two_lines_counts_once(lines):
    entry = {
        "kind": "forced",
        "start": at("2021-09-01 10:00"),
        "event": uuid4(),
        "energy_not_supplied_mwh": 8,
    }
    record_event([Outage(line=line, **entry) for line in lines[:2]], by=None)
    assert [row["energy_not_supplied_mwh"] for row in performance()[1]["performance"]] == [None, 4, 34]


@pytest.mark.parametrize("kind", ["forced", "scheduled"])
def test_one_kind_alone_gives_its_own_availability(lines, kind):
    hours = {"forced": [0, 0, 12], "scheduled": [0, 24, 0]}[kind]
    found = [row["availability_percent"] for row in performance(kind=kind)[1]["performance"]]
    assert found == pytest.approx([100 * (1 - each / 8760) for each in hours])


def test_totals_give_a_rate_and_no_record_gives_none():
    assert "does not cover" in performance()[0].headline
    line = make_line(voltage_kv=132, length_km=100)
    make_total(line, "2021", 6)
    run, tables = performance()
    [row] = tables["performance"]
    blank = ["forced_per_100km_year_before", "availability_percent", "energy_not_supplied_mwh"]
    assert (row["forced_per_100km_year"], {row[name] for name in blank}, tables["causes"]) == (
        pytest.approx(6),
        {None},
        [],
    )
    assert "no rate for 2020" in run.headline
