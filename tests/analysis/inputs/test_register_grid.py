from datetime import date

import pytest
from django.core.exceptions import ValidationError

from analysis.inputs.grid_rates import rates_from_log
from analysis.inputs.register_grid import register_grid
from analysis.runs.running import run_here
from networks.grid import Branch, CommonMode, Grid
from networks.models import Substation
from outages import log
from outages.models import Outage
from tests.factories import at, cover, make_line, make_outage, make_total

pytestmark = pytest.mark.django_db


@pytest.fixture
def lines():
    made = [make_line(name, ("Plant", "Town"), length_km=50, voltage_kv=132) for name in ("One", "Two")]
    Substation.objects.filter(name="Plant").update(is_source=True)
    Substation.objects.filter(name="Town").update(load_mw=20)
    cover("2021")
    return made


def rated(rates="observed", network=None, start=None, end=None):
    found = rates_from_log(network or register_grid().grid, start=start, end=end, rates=rates)
    return found.grid, {table.name: list(table.rows) for table in found.tables}, " ".join(found.notes)


def trip_together(lines, start, *ends, modes=("common_mode", "common_mode")):
    outages = [
        Outage(line=line, kind="forced", start=at(start), end=end and at(end), mode=mode)
        for line, end, mode in zip(lines, ends, modes, strict=True)
    ]
    log.record_event(outages, by=None)


def test_the_register_is_a_network_that_names_the_lines_it_leaves_out(lines):
    make_line("Loose end")
    make_line("Old", ("Plant", "Town"), retired_on=date(2000, 1, 1))
    make_line("Future", ("Plant", "Town"), in_service_on=date(2150, 1, 1))
    register = register_grid()
    network, notes = register.grid, list(register.notes())
    assert [(part.id, part.ends) for part in network.components] == [
        (name, ("Plant", "Town")) for name in ("One", "Two")
    ]
    assert (network.sources, network.load_points, network.mean_mw) == (("Plant",), ("Town",), {"Town": 20})
    assert notes[0].endswith("not known: Loose end.")
    assert notes[1].endswith("today: Future, Old.")


@pytest.mark.parametrize(("change", "word"), [({"is_source": False}, "source"), ({"load_mw": 0}, "load")])
def test_a_register_without_sources_or_loads_says_what_to_mark(lines, change, word):
    Substation.objects.update(**change)
    with pytest.raises(ValidationError, match=f"marked as a {word}"):
        run_here("cut_sets", {})


def test_a_rate_counts_sustained_forced_outages_over_the_time_in_operation(lines):
    one = lines[0]
    make_outage(one, "2021-02-01 00:00", "2021-02-01 04:00")
    make_outage(one, "2021-03-01 00:00", "2021-03-01 08:00")
    make_outage(one, "2021-04-01 00:00", "2021-04-01 00:00:30")
    make_outage(one, "2021-05-01 00:00", "2021-05-02 00:00", cause="System shutdown")
    make_outage(one, "2021-06-01 00:00", "2021-07-01 00:00", "scheduled", cause="Standby")
    make_outage(one, "2021-08-01 00:00", "2021-08-01 10:00", "scheduled")
    log.void_outage(make_outage(one, "2021-09-01 00:00", "2021-09-02 00:00"), reason="Wrong line", by=None)
    network, tables, notes = rated()
    first, second = network.components
    assert (first.failure_rate_per_year, first.repair_hours) == pytest.approx((2 * 8760 / 8748, 6))
    assert (first.maintenance_per_year, first.maintenance_hours) == pytest.approx((1, 10))
    assert [(row["source"], row["outages"]) for row in tables["rates"]] == [
        ("own record", 2),
        ("own record", 0),
    ]
    assert second.failure_rate_per_year == 0
    assert "never fail, which flatters the result: Two." in notes


def test_a_line_with_no_outage_gets_the_systems_rate_in_a_small_register(lines):
    make_outage(lines[0], "2021-02-01 00:00", "2021-02-01 04:00")
    network, tables, _notes = rated("pooled")
    assert network.components[1].failure_rate_per_year == pytest.approx(8760 / (2 * 8760 - 4))
    assert network.components[1].repair_hours == pytest.approx(4)
    assert tables["rates"][1]["source"] == "system's rate"


def test_pooled_rates_lie_between_the_records_and_are_never_zero(lines):
    for name in "ABC":
        make_outage(make_line(name, length_km=50), "2021-01-05 00:00", "2021-01-05 01:00")
    cover("2021")
    for month in range(1, 10):
        make_outage(lines[0], f"2021-0{month}-01 00:00", f"2021-0{month}-01 02:00")
    network, tables, _notes = rated("pooled")
    busy, quiet = (part.failure_rate_per_year for part in network.components)
    assert 0 < quiet < 12 / 5 < busy < 9
    assert {row["source"] for row in tables["rates"]} == {"pooled"}


def test_only_the_chosen_period_counts(lines):
    make_outage(lines[0], "2021-01-10 00:00", "2021-01-10 04:00")
    make_outage(lines[0], "2021-06-01 00:00", "2021-06-01 08:00")
    network = rated(start=date(2021, 1, 1), end=date(2021, 1, 1))[0]
    assert network.components[0].failure_rate_per_year == pytest.approx(8760 / 740)


def test_a_log_with_no_outages_asks_for_rates(lines):
    with pytest.raises(ValidationError, match="gives no failure rates"):
        rated("pooled")


def test_totals_give_rates_but_need_a_duration_from_somewhere(lines):
    make_total(lines[0], "2019", 5)
    with pytest.raises(ValidationError, match="no repair times"):
        rated()
    make_outage(lines[0], "2021-02-01 00:00", "2021-02-01 04:00")
    network, _tables, notes = rated()
    assert network.components[0].failure_rate_per_year == pytest.approx(6 * 8760 / (2 * 8760 - 4))
    assert network.components[0].repair_hours == 4
    assert "Totals that stand in for lost records: 1." in notes


@pytest.mark.parametrize("how", ["one entry", "one of them marked", "two entries"])
def test_a_common_mode_is_counted_once_and_not_again_for_each_line(lines, how):
    for line in lines:
        make_total(line, "2019", 0, 0)
        make_outage(line, "2021-02-01 00:00", "2021-02-01 04:00")
    ends = "2021-05-01 06:00", "2021-05-01 09:00"
    if how == "two entries":
        for line, end in zip(lines, ends, strict=True):
            make_outage(line, "2021-05-01 00:00", end, mode="common_mode")
    else:
        trip_together(
            lines,
            "2021-05-01 00:00",
            *ends,
            modes=("common_mode", "common_mode" if how == "one entry" else ""),
        )
    network, tables, _notes = rated()
    assert network.common_modes == (CommonMode(("One", "Two"), 1, 6),)
    assert [(row["outages"], row["repair_hours"]) for row in tables["rates"]] == [(1, 4), (1, 4)]
    assert tables["common_modes"][0]["events"] == 1


def test_a_common_mode_outage_with_no_partner_stays_in_its_lines_rate(lines):
    trip_together(lines, "2021-05-01 00:00", "2021-05-01 06:00", "2021-05-01 00:00")
    network, tables, notes = rated()
    assert (network.common_modes, tables["rates"][0]["outages"]) == ((), 1)
    assert "count as independent" in notes


def test_a_common_mode_that_has_not_ended_takes_the_shorter_repair_time(lines):
    make_outage(lines[0], "2021-02-01 00:00", "2021-02-01 04:00")
    make_outage(lines[1], "2021-03-01 00:00", "2021-03-01 07:00")
    trip_together(lines, "2021-12-31 00:00", None, None)
    assert rated()[0].common_modes[0].repair_hours == 4


def test_a_stored_model_ties_components_to_lines_under_any_of_their_names(lines):
    make_outage(lines[0], "2021-02-01 00:00", "2021-02-01 04:00")
    own = Branch("b", ends=("S", "L"), availability=0.9)
    network = rated(network=Grid((Branch("a", ends=("S", "L"), line="ONE"), own)))[0]
    assert (network.components[0].repair_hours, network.components[1]) == (4, own)
    with pytest.raises(ValidationError, match=r"Component a: There is no line “Onee”. Did you mean “One”"):
        rated(network=Grid((Branch("a", ends=("S", "L"), line="Onee"),)))
