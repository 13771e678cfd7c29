import json
import math
import random
import re

import pytest
from django.core.exceptions import ValidationError

from analysis.rendering.component_names import ComponentNames
from networks.drawing import render_svg
from networks.formats.definition import clean_definition
from networks.formats.files import read_model
from networks.formats.networkx_graph import from_graph, to_graph
from networks.grid.definitions import read_definition
from tests.psse_cases import (
    SHARED_CASES,
    dc_line,
    expected_of,
    flows_mw,
    raw_case,
    three_windings,
    transformer,
    valley,
    written,
)

BUSES = [(1, "A", 230, 3), (2, "B", 115, 1), (3, "C", 115, 1)]
RAWX = """{"network": {
"caseid": {"fields": ["sbase", "rev"], "data": [100, 35]},
"bus": {"fields": ["ibus", "name", "ide"], "data": [
  [1, "Dam [1]", 3],
  [2, "Town", 1]]},
"load": {"fields": ["ibus", "pl", "ip", "yp"], "data": [[2, 50, 7, null]]},
"generator": {"fields": ["ibus"], "data": [[1]]},
"acline": {"fields": ["ibus", "jbus", "ckt", "xpu"], "data": [
  [1, 2, "1", 0.1],
  [1, 2, "2", 0.2]]}}}"""


@pytest.fixture
def read(tmp_path):
    return lambda text, *how: read_model(written(tmp_path, text, *how))


def flows(model):
    return flows_mw(read_definition(model[0]))


def small(lines=((1, 2, "1", 0.1, 0), (2, 3, "1", 0.1, 0)), **more):
    return raw_case(BUSES, [(3, 100)], [(1, "1", 0, 500)], lines, **more)


@pytest.mark.parametrize("name", [*SHARED_CASES, pytest.param("texas2000-v32.raw", marks=pytest.mark.slow)])
def test_flows_and_load_agree_with_independent_tools(shared, name):
    model, expected = read_model(shared / "psse" / name), expected_of(shared, name)
    assert flows(model) == pytest.approx(expected["flows_mw"], abs=0.001)
    assert sum(model[0]["peak_mw"].values()) == pytest.approx(expected["load_mw"])


@pytest.mark.parametrize("version", range(29, 36))
def test_every_version_gives_the_same_model(read, version):
    assert read(valley(version=version)) == read(valley())


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace(",", " "),
        lambda text: text.replace("\n", "\r\n") + "\x1a",
        lambda text: text.replace("'", '"'),
        lambda text: re.sub(" /.*", "", text),
        lambda text: "\ufeff" + text,
        lambda text: text.replace(", 30, 0, 0, 50 / invented", ""),
        lambda text: text.replace("0.02,", "2D-2,").replace("\n12,13", "\n@! a comment\n\n12,-13"),
    ],
)
def test_a_case_reads_alike_however_it_was_saved(read, saved):
    assert read(saved(valley(version=30)))[0] == read(valley())[0]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("O'HARE, N/1", "ascii"),
        ("Süd¿¡", "cp1252"),
        ("Bus5¿¡{", "cp1252"),
        ("Москва", "cp1251"),
        ("Łódź", "utf-8"),
        ("Café", "utf-16"),
        ("Q", "ascii"),
    ],
)
def test_a_name_may_hold_any_character(read, name, encoding):
    model, _notes = read(valley().replace("DUNES", name), "case.txt", encoding)
    assert model["buses"]["14"]["name"] == name


@pytest.mark.parametrize(
    "record",
    [
        transformer(1, 2, x=0.1, ratios=(1.1, 0.9)),
        transformer(1, 2, x=0.1, ratios=(253, 103.5), codes="2,1"),
        transformer(1, 2, x=0.4, ratios=(1.1, 0.9), codes="3,2", own_mva=200),
        "1,2,0,'1',3,3\n60e6,0.5,200\n1,253\n1.035,100",
    ],
)
def test_a_transformers_codes_give_one_over_x_t1_t2(read, record):
    model, _notes = read(small([(2, 3, "1", 0.1, 0)], transformers=[record], base_mva=50))
    branch = read_definition(model).by_id["1-2-1"]
    assert branch.reactance_pu * branch.tap == pytest.approx(0.2 * 1.1 * 0.9)


def test_a_phase_shift_drives_a_loop_flow(read):
    found = flows(read(small(transformers=[transformer(1, 2, "2", shift=3)])))
    assert found["1-2-2"] == pytest.approx(50 - 100 * math.radians(3) / 0.2)


def test_three_windings_are_a_star_that_trips_as_a_whole(read):
    grid = read_definition(read(small([], transformers=[three_windings((1, 2, 3), (0.1, 0.4, 0.2))]))[0])
    assert [branch.reactance_pu for branch in grid.branches] == pytest.approx([-0.05, 0.15, 0.25])
    assert grid.tripped_by(["1-2-3-1:2"]) == ["1-2-3-1:1", "1-2-3-1:2", "1-2-3-1:3"]
    assert grid.buses["1-2-3-1:star"].is_junction
    without_second = read(small([], transformers=[three_windings((1, 2, 3), status=2)]))
    assert flows(without_second) == pytest.approx({"1-2-3-1:1": 100, "1-2-3-1:3": -100})


@pytest.mark.parametrize("tie", ["switch", 0, 0.0001])
def test_a_tie_joins_its_buses(read, tie):
    lines, switches = [(1, 2, "1", 0.1, 0), (1, 3, "1", 0.3, 0), (2, 3, "2", 0.1, 0)], ["2,3,'1',0.0001"]
    if tie != "switch":
        lines, switches = [*lines, (2, 3, "1", tie, 0)], []
    model = read(small(lines, switches=switches, version=35))
    assert flows(model) == pytest.approx({"1-2-1": 75, "1-3-1": 25})
    assert model[0]["buses"]["2"]["joined"] == {"3": "C"}
    assert from_graph(to_graph(model[0]))["buses"] == model[0]["buses"]


def test_a_slack_bus_without_a_generator_is_an_infeed(read):
    model = read(raw_case(BUSES, [(3, 100)], [(2, "1", 30, 50)], [(1, 2, "1", 0.1, 0), (2, 3, "1", 0.1, 0)]))
    assert flows(model) == pytest.approx({"1-2-1": 70, "2-3-1": 100})


def test_a_voltage_source_converter_that_draws_power_sends_it_to_the_other_end(read):
    converters = "'VSC',1,0\n3,1,1,150,1,0,0,0,80\n1,2,1,-30,1,0,0,0,90\n0 / END OF VSC"
    model = read(small().replace("0 / END OF VSC", converters))
    assert flows(model) == pytest.approx({"1-2-1": 70, "2-3-1": 70, "dc1": -30})
    assert read_definition(model[0]).by_id["dc1"].dc_max_mw == 80


def test_a_dc_line_carries_its_set_point(read):
    assert flows(read(small(dc=[dc_line(1, 3, -30)]))) == pytest.approx({"1-2-1": 70, "2-3-1": 70, "dc1": 30})


def test_what_is_left_out_is_noted_and_a_condenser_is_no_source(read):
    facts = "0\n0\n0\n0\n'STATCOM',13,0,1\n0\nQ"
    model, notes = read(valley().replace("0,0,0,0,1,1,0\n12,13", "0,0,0,0,0,1,0\n12,13").replace("Q", facts))
    assert notes == [
        "Branches and generators that are out of service are left out: 11-12-2.",
        "FACTS devices are not modelled: STATCOM.",
    ]
    assert model["sources"] == ["1"]


def test_rawx_takes_defaults_and_names_the_line_of_an_invalid_row(read):
    assert flows(read(RAWX, "case.json")) == pytest.approx({"1-2-1": 38, "1-2-2": 19})
    with pytest.raises(ValidationError, match="Line 10, in the branch data: there is no bus 9"):
        read(RAWX.replace('[1, 2, "2"', '[1, 9, "2"'), "case.rawx")
    with pytest.raises(ValidationError, match="Line 5, in the bus data: this is not valid JSON"):
        read(RAWX.replace('"Town", 1', '"Town" 1'), "case.rawx")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (", 33,", ", 36,", "Line 1, in the case identification data: this is version 36"),
        ("0, 100", "1, 100", "only changes"),
        ("1,1,1,60", "1,1,1,6O", "Line 12, in the load data: PL must be a number, not “6O”"),
        ("1,1,1,60", "1,1,1,nan", "PL must be a number"),
        ("13,14,'1", "13,15,'1", "Line 23, in the branch data: there is no bus 15"),
        ("0 / END OF LOAD DATA\n", "", "Line 14, in the load data: the file ends its fixed shunt data here"),
        ("1.05,0,2", "x,0,2", "Line 32, in the transformer data: WINDV1"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line_and_section(read, old, new, message):
    with pytest.raises(ValidationError, match=message):
        read(valley().replace(old, new))


def test_a_file_that_is_cut_short_never_gives_another_grid(read):
    text = valley(dc=[dc_line(1, 13, 20)])
    for length in range(0, text.index("0 / END OF VSC"), 7):
        with pytest.raises(ValidationError, match=r"Line \d+, in the"):
            read(text[:length])


@pytest.mark.parametrize("name", ["case.raw", "case.rawx"])
def test_random_damage_gives_a_model_or_a_refusal(read, name):
    rich = valley(transformers=[three_windings((1, 11, 13))], dc=[dc_line(1, 13, 20)], version=35)
    pieces = re.findall(r"[\w.]+|\W", RAWX if name == "case.rawx" else rich)
    junk = ["", "0", "-1", "1e300", "1e-300", "2", "3", "'", '"', ",", "\n", "/", "Q", "é", "[", "{}", "null"]
    generator, refused = random.Random(26), 0
    for _case in range(300):
        damaged = list(pieces)
        for _change in range(generator.randint(1, 3)):
            damaged[generator.randrange(len(damaged))] = generator.choice(junk)
        try:
            model, _notes = read("".join(damaged), name)
        except ValidationError:
            refused += 1
        else:
            assert read_definition(json.loads(json.dumps(model, allow_nan=False))).branches
    assert 50 < refused < 300


def test_results_and_drawings_use_the_buses_names(read):
    model, _notes = read(valley())
    named = ComponentNames(model)
    assert named("12-13-1") == "12-13-1 (BIRCHWOD 132 kV–CEDAR 132)"
    assert named.node("14") == "14 (DUNES)"
    assert ">ALDER 400 kV</text>" in render_svg(model)


def test_a_matpower_case_keeps_its_bus_names(read):
    text = """mpc.bus = [1 3 0; 2 1 50];\nmpc.gen = [1 0 0 0 0 1 100 1 90];
    mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1];\nmpc.bus_name = {\n'Süd {1}'; % one\n'O''Hare 5%';\n};"""
    assert read(text, "case.m")[0]["buses"] == {"1": {"name": "Süd {1}"}, "2": {"name": "O'Hare 5%"}}


@pytest.mark.parametrize("keys", [{"directed": True}, {"directed": True, "node": "N"}])
def test_a_member_of_listed_paths_may_have_the_keys_of_a_graph(keys):
    model = clean_definition({"components": [{"id": "A", **keys}], "paths": {"Town": [["A"]]}})
    assert list(read_definition(model).by_id) == ["A"]
