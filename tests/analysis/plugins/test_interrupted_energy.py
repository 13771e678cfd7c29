"""`performance` takes its energy from interruptions where it can, and counts an event's energy once."""

from uuid import uuid4

import pytest

from analysis.runs.running import run_here
from outages.log import record_event
from outages.models import Outage
from tests.analysis.supply_scene import cover_supply, interrupt, make_point
from tests.factories import at, cover, make_line, make_outage

pytestmark = pytest.mark.django_db
START, END = "2021-02-01 10:00", "2021-02-01 16:00"


@pytest.fixture
def high():
    line = make_line("High", voltage_kv=220, length_km=100)
    make_line("Low", voltage_kv=110, length_km=50)
    cover("2021..2022")
    return line


@pytest.fixture
def town(high):
    cover_supply("2021..2022")
    return make_point("Town")


def performance(**parameters):
    run = run_here("performance", {"start": "2021", "end": "2021", **parameters})
    system = {row["name"]: row["value"] for row in run.tables.get(name="system").rows()}
    by_voltage = [row["energy_not_supplied_mwh"] for row in run.tables.get(name="performance").rows()]
    return run, system, by_voltage


def energy(**parameters):
    return performance(**parameters)[1]["Energy not supplied"]


def test_an_events_interruptions_take_the_place_of_its_outages_figure(high, town):
    event, times = uuid4(), {"start": at(START), "end": at(END)}
    both = [
        Outage(line=line, kind="forced", energy_not_supplied_mwh=120, event=event, **times)
        for line in type(high).objects.all()
    ]
    first, _second = record_event(both, by=None)[0]
    interrupt(town, START, 90, load_mw=20, outage=first)
    interrupt(make_point("Mill"), START, 60, load_mw=10, outage=first)
    make_outage(high, "2021-03-01 10:00", "2021-03-01 11:00", energy_not_supplied_mwh=5)
    make_outage(high, "2021-04-01 10:00", "2021-04-01 11:00")
    run, system, by_voltage = performance(peak_mw=60)
    assert (system["Energy not supplied"], system["System minutes"], by_voltage) == (45, 45, [20, 25])
    assert " 45 MWh were not supplied" in run.headline
    assert "At least" not in run.headline
    assert energy(voltage=110) == 20


def test_interruptions_without_mw_leave_the_outages_figure(high, town):
    interrupt(town, START, 90, outage=make_outage(high, START, END, energy_not_supplied_mwh=30))
    assert energy() == 30
    interrupt(town, "2021-05-01 10:00", 90)
    assert "At least 30 MWh" in performance()[0].headline


def test_an_interruption_that_began_with_an_outage_is_not_added_to_its_figure(high, town):
    make_outage(high, START, END, energy_not_supplied_mwh=120)
    interrupt(town, "2021-02-01 10:01", 90, load_mw=20)
    assert energy() == 30


def test_a_loss_that_may_count_twice_is_named(high, town):
    make_outage(high, START, END, energy_not_supplied_mwh=120)
    interrupt(town, "2021-02-01 10:30", 90, load_mw=20)
    assert "it counts twice" in " ".join(performance()[0].notes)


def test_shedding_counts_for_the_system_and_is_shown_apart_or_left_out(high, town):
    interrupt(town, START, 90, load_mw=20, outage=make_outage(high, START, END, cause="Wind"))
    interrupt(town, "2021-07-01 18:00", 120, load_mw=50, reason="load_shedding")
    _run, system, by_voltage = performance()
    assert (system["Energy not supplied"], system["Of it, in blackouts and load shedding"]) == (130, 100)
    assert (system["Of it, tied to no line's outage"], by_voltage) == (100, [0, 30])
    assert (energy(without_reason="load_shedding"), energy(without_cause="Wind")) == (30, 100)


def test_an_event_over_new_year_counts_its_energy_in_one_year(high, town):
    outage = make_outage(high, "2021-12-31 23:00", "2022-01-01 05:00", energy_not_supplied_mwh=99)
    interrupt(town, "2022-01-01 01:00", 60, load_mw=20, outage=outage)
    assert (energy(), energy(start="2022", end="2022")) == (0, 20)


def test_a_site_that_records_none_hears_nothing_of_them(high):
    make_outage(high, START, END, energy_not_supplied_mwh=30)
    run, system, _by_voltage = performance()
    assert system["Energy not supplied"] == 30
    assert "interruptions" not in " ".join([*system, *run.notes]).lower()
