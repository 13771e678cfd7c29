"""No analysis gives a share above 1 or more hours than there are, however extreme its invented input."""

import random
import re
from contextlib import suppress
from datetime import date, timedelta

import pytest
from django.core.exceptions import ValidationError

from analysis.bases.model_analysis import ModelAnalysis
from analysis.log_analysis import LogAnalysis
from analysis.runs.finding_plugins import all_plugins
from analysis.runs.running import run_here
from networks.model_store import store_definition
from networks.models import Substation
from networks.register import save_line
from tests.factories import at, cover, make_line, make_outage, make_total

pytestmark = pytest.mark.django_db
YEAR = 8760
LIMITS = {
    r".*(share|ability|ability_(low|high|exponential))|birnbaum|criticality|gap|level|p_value|r_squared": 1,
    r"chance_of_no_failure|lolp": 1,
    r"percent": 100,
    r".*hours_per_year|lole_hours": YEAR,
    r".*(rate_per_year|rate_per_hour|_mwh|_hours|(failures|lolf|planned)_per_year)": float("inf"),
}
# With power flow, a line or its twin can draw power onto a weaker one, so these savings may be negative.
SIGNED = {("adequacy", "saved_if_firm_mwh"), ("adequacy", "second_circuit_mwh")}
# So may these: a second feed turns the first one's planned interruptions into a risk of forced ones.
SIGNED |= {("new_line", f"{name}_mwh") for name in ("saved", "planned_saved", "capacity_saved")}
SIGNED |= {("investment_plan", f"{name}saved_mwh") for name in ("", "planned_", "overload_", "further_")}
# Figures that together can't pass the limit.
SUMS = {
    ("hours_per_year", "planned_hours_per_year"): YEAR,
    ("forced_unavailability", "planned_unavailability"): 1,
}


def plugins(base):
    return [name for name, plugin in all_plugins().items() if issubclass(plugin, base)]


def breaches(plugin, **parameters):
    found = set()
    for table in run_here(plugin, parameters).tables.all():
        for row in table.rows():
            known = {name: value for name, value in row.items() if isinstance(value, int | float)}
            checks = [
                (name, value, next((most for like, most in LIMITS.items() if re.fullmatch(like, name)), None))
                for name, value in known.items()
                if (plugin, name) not in SIGNED
            ]
            checks += [
                (names, sum(known.get(name, 0) for name in names), most) for names, most in SUMS.items()
            ]
            checks.append(("outage_hours", known.get("outage_hours", 0), known.get("exposure_hours")))
            maintained = known.get("maintenance_per_year", 0) * known.get("maintenance_hours", 0)
            checks.append(("maintenance", maintained, YEAR))
            found |= {
                (plugin, table.name, name, value)
                for name, value, most in checks
                if most is not None and not -1e-12 <= value <= most * (1 + 1e-12)
            }
    return found


def test_every_analysis_is_tried_below():
    others = {"line_design", "work_windows", "interruptions", "targets"}
    assert {*plugins(LogAnalysis), *plugins(ModelAnalysis), *others} == set(all_plugins())


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_a_log_of_long_overlapping_and_open_outages_stays_in_bounds(seed):
    chance = random.Random(seed)
    lines = [
        make_line(
            ends,
            ends,
            voltage_kv=110,
            length_km=chance.uniform(1, 200),
            in_service_on=date(2020, chance.randint(1, 12), 1),
        )
        for ends in ("SA", "AB", "BL", "SB", "LM")
    ]
    Substation.objects.filter(name="S").update(is_source=True)
    Substation.objects.exclude(name="S").update(load_mw=10)
    cover("2021")
    for line in lines:
        for kind in ("forced", "scheduled"):
            with suppress(ValidationError):
                make_total(line, "2020", chance.randint(1, 9), chance.choice([None, 10, 8000]), kind)
            for is_open in [False] * chance.randint(1, 3) + [chance.random() < 0.2]:
                start = at("2020-12-01 00:00") + timedelta(days=chance.uniform(0, 390))
                end = None if is_open else start + timedelta(days=chance.choice([0.001, 1, 100, 500]))
                with suppress(ValidationError):
                    make_outage(line, start, end, kind)
    rates = chance.choice(["pooled", "observed"])
    needs = {"new_line": {"from_node": "S", "to_node": "M", "voltage_kv": 110, "length_km": 900}}
    found = [breaches(name, start="2020", end="2021") for name in plugins(LogAnalysis)]
    found += [
        breaches(
            name, **({} if name in ("contingencies", "backtest") else {"rates": rates}), **needs.get(name, {})
        )
        for name in plugins(ModelAnalysis)
    ]
    found.append(breaches("work_windows", line="SA"))
    assert set().union(*found, breaches("line_design", line="SA", rates=rates)) == set()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.slow
def test_a_network_that_is_mostly_out_stays_in_bounds(seed):
    chance = random.Random(seed)

    def failures():
        return {
            "failure_rate_per_year": 10 ** chance.uniform(-1, 2),
            "repair_hours": 10 ** chance.uniform(0, 4),
        }

    parts = [
        {"id": str(place), "from": ends[0], "to": ends[1], "reactance_pu": 0.1, "rating_mw": 4 + 3 * place}
        | (failures() if chance.random() < 0.8 else {"availability": chance.choice([0, 0.3, 1])})
        | {"maintenance_per_year": chance.randint(0, 3), "maintenance_hours": chance.uniform(1, YEAR)}
        for place, ends in enumerate(["SA", "AB", "BL", *(chance.sample("SABL", 2) for _ in range(seed % 4))])
    ]
    model = {"sources": ["S"], "loads": list("ABL"), "load_mw": dict.fromkeys("ABL", 5), "components": parts}
    modes = [{"components": ["0", "2"], **failures()}] * (seed % 2)
    store_definition("m", model | {"common_modes": modes}, by=None)
    needs = {"new_line": {"from_node": "S", "to_node": "L", "rating_mw": 6, **failures()}}
    without_a_log = [name for name in plugins(ModelAnalysis) if name != "backtest"]
    found = [breaches(name, model="m", **needs.get(name, {})) for name in without_a_log]
    assert set().union(*found) == set()


@pytest.mark.parametrize("seed", range(6))
def test_a_design_that_is_mostly_out_stays_in_bounds(seed):
    chance = random.Random(seed)
    sizes = ["length_km", "rate_per_100km", "repair_hours", "both_rate_per_100km", "both_repair_hours"]
    values = {name: 10 ** chance.uniform(0, 3.5) for name in sizes}
    assert breaches("line_design", **values, maintenance_share=chance.random()) == set()


def test_a_total_is_held_to_its_exposure_when_the_service_dates_shrink():
    line = make_line()
    make_total(line, "2021", 3, 4000)
    line.in_service_on = date(2021, 12, 1)
    save_line(line, by=None)
    [row] = run_here("indices", {"kind": "forced"}).tables.get(name="indices").rows()
    assert (row["outage_hours"], row["unavailability"]) == (744, 1)
