"""Generators, busbars, transformers and teed circuits of the register, against brute force."""

import json
import math
import random
from itertools import combinations, product
from pathlib import Path

import networkx as nx
import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse

from analysis.inputs.register_copy import copy_register
from analysis.overview.gaps import RegisterCounts
from analysis.risk.supply import Register
from analysis.risk.timeline import Span, Work
from analysis.runs.running import run_here
from core.periods import day_of, now
from networks import register
from networks.model_store import store_definition
from networks.models import Line, Substation
from tests.analysis.methods.capacity.plain_grids import plain_flows, plain_shed
from tests.factories import at, cover, make_line, make_outage

pytestmark = pytest.mark.django_db
ROOT = Path(__file__).parents[3]


def equipment(name, asset_type, station, **fields):
    place = Substation.objects.get_or_create(name=station)[0]
    return make_line(name, asset_type=asset_type, from_substation=place, **fields)


def tables(plugin, **parameters):
    run = run_here(plugin, parameters)
    return run, {table.name: table.rows() for table in run.tables.all()}


def by(key, column, rows):
    return {row[key]: row[column] for row in rows}


def _fed(assets, infeeds, out):
    """The substations with supply while these assets are out, by the rules alone."""

    def stations(kind, is_in):
        return {
            each.from_substation.name
            for each in assets
            if each.asset_type == kind and (not is_in or each.name not in out)
        }

    dead = stations("busbar", False) - stations("busbar", True)
    sources = (infeeds - stations("generator", False)) | stations("generator", True)
    graph = nx.Graph(("outside", source) for source in sources)
    graph.add_node("outside")
    for line in assets:
        if line.to_substation and line.name not in out:
            graph.add_edge(line.from_substation.name, line.to_substation.name)
    graph.remove_nodes_from(dead)
    return nx.node_connected_component(graph, "outside") - {"outside"}


class BruteForce:
    """Every state of a register with typed figures, in which a teed circuit is one thing that fails."""

    def __init__(self):
        self.assets = list(Line.objects.select_related("from_substation", "to_substation"))
        self.infeeds = set(Substation.objects.filter(is_source=True).values_list("name", flat=True))
        self.takes_out, self.share = {}, {}
        for asset in self.assets:
            name = asset.part_of or asset.name
            self.takes_out.setdefault(name, set()).add(asset.name)
            hours = (asset.failure_rate_per_year or 0) * (asset.repair_hours or 0)
            self.share[name] = self.share.get(name, 0) + hours / 8760

    def fed(self, down):
        return _fed(self.assets, self.infeeds, set().union(*map(self.takes_out.get, down)))

    def unreliability(self, loads):
        found = dict.fromkeys(loads, 0.0)
        for state in product([False, True], repeat=len(self.share)):
            chances = zip(self.share.values(), state, strict=True)
            chance = math.prod((share if is_down else 1) / (1 + share) for share, is_down in chances)
            fed = self.fed([name for name, is_down in zip(self.share, state, strict=True) if is_down])
            for load in set(loads) - fed:
                found[load] += chance
        return found

    def cuts(self, load):
        cuts = []
        for order in range(1, len(self.share) + 1):
            for down in map(frozenset, combinations(self.share, order)):
                if not any(cut <= down for cut in cuts) and load not in self.fed(down):
                    cuts.append(down)
        return cuts


def random_register(seed):
    """Four substations with a power station, busbars and a teed circuit."""
    chance = random.Random(seed)

    def typed():
        return {"failure_rate_per_year": chance.uniform(1, 9), "repair_hours": chance.uniform(20, 90)}

    with register.changing():
        for number, ends in enumerate(["AB", "CD", chance.sample("ABCD", 2)]):
            make_line(f"Line {number}", ends, **typed())
        sections = ["AJ", "JC", "JD"] if seed % 3 else ["AD", "DC"]
        for ends in sections:
            make_line(f"Tee {ends}", ends, part_of="Tee", **typed())
        for number in range(2):
            equipment(f"Unit {number}", "generator", "AD"[seed % 2], rating_mw=30, **typed())
        for number, station in enumerate(chance.choice(["AAC", "CCB", "BBA", "AAA"])):
            equipment(f"Bar {number}", "busbar", station, **typed())
    Substation.objects.filter(name="A").update(is_source=True)
    Substation.objects.filter(name="J").update(is_junction=True)
    Substation.objects.exclude(name="J").update(load_mw=5)
    return chance


@pytest.mark.parametrize("seed", range(4))
def test_reliability_and_cuts_agree_with_brute_force_also_in_a_copy(seed):
    random_register(seed)
    truth = BruteForce()
    expected = pytest.approx(truth.unreliability("ABCD"), rel=1e-9)
    assert by("load", "unreliability", tables("supply_reliability")[1]["loads"]) == expected
    copy_register("Copy", by=None)
    assert by("load", "unreliability", tables("supply_reliability", model="Copy")[1]["loads"]) == expected
    cuts = tables("cut_sets", load="C")[1]["cut_sets"]
    assert {frozenset(row["components"]) for row in cuts} == set(truth.cuts("C"))
    hours = by("load", "hours_per_year", tables("load_points", dependence="marked")[1]["loads"])
    assert hours["C"] == pytest.approx(
        8760 * sum(math.prod(map(truth.share.get, cut)) for cut in truth.cuts("C")), rel=0.15
    )


@pytest.mark.parametrize("seed", range(6))
def test_the_board_and_the_plan_form_agree_with_brute_force(seed):
    chance = random_register(seed)
    truth, graph = BruteForce(), Register(day_of(now()))
    key = dict(Line.objects.values_list("name", "pk"))
    start, end = at("2030-01-01 08:00"), at("2030-01-01 16:00")

    def fed(out):
        return _fed(truth.assets, truth.infeeds, out) - {"J"}

    for _ in range(25):
        own, other = chance.sample(sorted(key), 2)
        before, after = {other}, {own, other}
        [risk] = graph.plan_risks(Work([key[own]], start, end), [Span(key[other], start, end)]).values() or [
            None
        ]
        assert set(risk.cut_off if risk else ()) == fed(before) - fed(after)
        newly_hanging = set()
        for name, takes_out in truth.takes_out.items():
            if not name.startswith("Bar"):
                newly_hanging |= (fed(after) - fed(after | takes_out)) - (
                    fed(before) - fed(before | takes_out)
                )
        feeds = [feed for feed in (risk.single_feeds if risk else ()) if feed.kind != "busbar"]
        assert {name for feed in feeds for name in (*feed.substations, *feed.already_radial)} == newly_hanging
        now_risk = graph.risk({key[own], key[other]})
        assert set(now_risk.cut_off if now_risk else ()) == fed(set()) - fed(after)


def test_the_board_says_what_a_generator_a_busbar_and_a_breaker_mean(client_as):
    make_line("Feed", ("Plant", "Town"), rating_mw=500)
    units = [equipment(f"Unit {number}", "generator", "Plant", rating_mw=60) for number in (1, 2)]
    bars = [equipment(f"Bar {number}", "busbar", "Town") for number in (1, 2)]
    breaker = equipment("CB 7", "breaker", "Town")
    Substation.objects.filter(name="Town").update(load_mw=100)
    for asset in (units[0], bars[0], breaker):
        make_outage(asset, "2021-01-01 10:00")
    page = " ".join(client_as("Viewer").get(reverse("supply_risk")).text.split())
    assert "is without 60 MW, and has 60 MW left" in page
    assert "40 MW short at peak load" in page
    assert "Single busbar" in page
    assert "no effect on the network: <bdi>CB 7" in page


def test_basrah_nasiriyah_as_a_register_agrees_with_brute_force():
    model = json.loads((ROOT / "gridledger/demo/data/basrah-nasiriyah.json").read_text())
    figures = {
        part["id"]: {
            "failure_rate_per_year": part["failure_rate_per_hour"] * 8760,
            "repair_hours": part["repair_hours"],
        }
        for part in model["components"]
    }
    for unit, station in (("8", "N"), ("10", "K"), ("9", "H")):
        equipment(unit, "generator", station, **figures[unit])
    for name, ends in (("49", ("N", "Nasiriyah")), ("46", ("K", "Basrah")), ("47", ("H", "Basrah"))):
        make_line(name, ends, asset_type="transformer", **figures[name])
    for name, ends in (("19", "NK"), ("18", "KH")):
        make_line(name, ends, **figures[name])
    loads = ["Nasiriyah", "Basrah"]
    Substation.objects.filter(name__in=loads).update(load_mw=100)
    truth = BruteForce()
    exact = pytest.approx(truth.unreliability(loads))
    assert by("load", "unreliability", tables("supply_reliability")[1]["loads"]) == exact
    summary = tables("fussell")[1]["summary"]
    assert by("load", "exact_unavailability", summary) == exact
    by_cuts = {load: sum(math.prod(map(truth.share.get, cut)) for cut in truth.cuts(load)) for load in loads}
    assert by("load", "unavailability", summary) == pytest.approx(by_cuts)


@pytest.mark.parametrize("dependence", ["marked", "estimated"])
def test_rbts_as_a_register_gives_the_adequacy_of_its_stored_model(dependence):
    model = json.loads((ROOT / "examples/rbts.json").read_text())
    typed = ("failure_rate_per_year", "repair_hours")
    with register.changing():
        for part in model["components"]:
            data = {key: part[key] for key in (*typed, "reactance_pu", "rating_mw")}
            make_line(part["id"], (part["from"], part["to"]), **data)
        for unit in model["generators"]:
            data = {key: unit[key] for key in typed}
            equipment(unit["id"], "generator", unit["node"], rating_mw=unit["capacity_mw"], **data)
    for node, peak_mw in model["peak_mw"].items():
        Substation.objects.filter(name=node).update(peak_mw=peak_mw)
    store_definition("rbts", model, by=None)
    options = {"load_shape": "ieee-rts", "rank_lines": False, "dependence": dependence}
    [stored], [own] = (
        tables("adequacy", model=name, **options)[1]["system"] for name in ("rbts", "register")
    )
    for index in ("eens_mwh", "lole_hours", "lolf_per_year"):
        assert own[index] == pytest.approx(stored[index], rel=0.005)


def test_a_teed_circuit_is_one_contingency():
    ends = {"Tee A": "AJ", "Tee B": "JB", "Tee C": "JC", "One": "AB", "Two": "BC"}
    with register.changing():
        for name, pair in ends.items():
            make_line(name, pair, reactance_pu=0.1, rating_mw=50, part_of="Tee" * name.startswith("Tee"))
    Substation.objects.filter(name="A").update(is_source=True)
    Substation.objects.filter(name__in="BC").update(peak_mw=30)
    found = tables("contingencies", max_order=2)[1]
    model = {
        "components": [
            {"id": name, "from": pair[0], "to": pair[1], "reactance_pu": 0.1, "rating_mw": 50}
            for name, pair in ends.items()
        ],
        "generators": [{"id": "G", "node": "A", "capacity_mw": 999}],
        "sources": ["A"],
        "peak_mw": {"B": 30, "C": 30},
        "shed_order": ["B", "C"],
    }
    sections = {"Tee": ["Tee A", "Tee B", "Tee C"]}
    expected = {}
    for out in (*combinations(["Tee", "One", "Two"], 1), *combinations(["Tee", "One", "Two"], 2)):
        shed_mw = plain_shed(model, [part for name in out for part in sections.get(name, [name])]).sum()
        if shed_mw > 1e-6:
            expected[out] = shed_mw
    assert {tuple(row["out"]): row["shed_mw"] for row in found["shed"]} == pytest.approx(expected)
    [overload] = [row for row in found["overloads"] if row["out"] == ["Tee"]]
    assert (overload["component"], overload["loading"]) == ("One", pytest.approx(60 / 50))
    assert plain_flows(model)["One"] < 50


@pytest.fixture
def mixed_fleet():
    """Five years in which only overhead lines fail."""
    with register.changing():
        lines = [make_line(f"Line {number}", ("A", "B"), length_km=40 + number) for number in range(4)]
        for number in range(16):
            make_line(f"T{number}", ("B", "C"), asset_type="transformer")
        equipment("Bar", "busbar", "B")
    Substation.objects.filter(name="A").update(is_source=True)
    Substation.objects.filter(name="C").update(load_mw=10)
    cover("2016..2020")
    for number, line in enumerate(lines * 3, 1):
        make_outage(line, f"2018-{number:02}-01 10:00", f"2018-{number:02}-01 21:00")
    return lines


def test_each_type_is_pooled_on_its_own_and_one_without_a_record_never_fails(mixed_fleet):
    run, found = tables("supply_reliability")
    rates = {row["component"]: (row["failure_rate_per_year"], row["repair_hours"]) for row in found["rates"]}
    assert rates["Line 0"] == pytest.approx((0.6, 11), rel=0.05)
    assert rates["T0"] == pytest.approx((0.5 / (25 + 80), 768), rel=0.01)
    assert rates["Bar"] == (None, None)
    assert "taken never to fail" in run.headline
    assert run.headline.endswith("Bar.")


def test_transformers_move_to_the_sites_own_record(mixed_fleet):
    for year, unit in product(range(2016, 2021), Line.objects.filter(asset_type="transformer")[:8]):
        make_outage(unit, f"{year}-05-05 10:00", f"{year}-05-05 20:00")
    rates = [row for row in tables("supply_reliability")[1]["rates"] if row["component"].startswith("T")]
    assert sum(row["failure_rate_per_year"] for row in rates) / 16 == pytest.approx(40.5 / 105, rel=0.02)
    assert rates[0]["repair_hours"] == pytest.approx((384 + 400) / 40.5)


@pytest.mark.parametrize("cause", ["Load shedding", "System shutdown"])
def test_shedding_and_blackouts_are_no_failures(mixed_fleet, cause):
    before = tables("load_points")[1]["loads"]
    for line in mixed_fleet:
        make_outage(line, "2019-07-01 18:00", "2019-07-01 22:00", cause=cause)
    assert tables("load_points")[1]["loads"] == before


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"asset_type": "generator"}, r"Odd \(Generator\) stands at one substation"),
        ({"failure_rate_per_year": 2}, "Odd has a failure rate but no repair time"),
        ({"part_of": "tee"}, "circuit Tee don't meet: nothing joins Odd to First"),
        ({"part_of": "Plain"}, "“Plain” is a name of the line Plain"),
    ],
)
def test_bad_input_gets_a_message_that_names_the_asset(fields, message):
    make_line("First", "AB", part_of="Tee")
    make_line("Plain", "AB")
    with pytest.raises(ValidationError, match=message):
        make_line("Odd", "CD", **fields)
    assert not Line.objects.filter(name="Odd").exists()


def test_a_capacity_study_asks_for_a_generators_capacity():
    make_line("Feed", ("Plant", "Town"))
    equipment("Unit", "generator", "Plant")
    Substation.objects.filter(name="Town").update(load_mw=10)
    with pytest.raises(ValidationError, match=r"no capacity.*: Unit"):
        run_here("contingencies", {})


def test_a_generator_alone_makes_a_source_and_is_no_line_that_lacks_an_end():
    make_line("Feeder", ("Plant", "Town"))
    plant = Substation.objects.get(name="Plant")
    Line.objects.create(name="Unit", asset_type="generator", from_substation=plant)
    counts = RegisterCounts.now()
    assert (counts.lines, counts.placed, counts.sources) == (1, 1, 1)
