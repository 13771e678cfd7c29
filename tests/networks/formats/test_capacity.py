import pytest
from django.core.exceptions import ValidationError

from networks.formats.definition import clean_definition
from networks.formats.json_model import read_json, write_json
from networks.formats.matpower import read_case, read_matpower
from networks.grid import Bus, Load
from networks.grid.definitions import read_definition, write_definition

# An invented case on 50 MVA, with a shunt, a negative load, a phase shifter and a DC line.
CASE = """mpc.baseMVA = 50;
mpc.bus = [1 3 5 0 0 0 1 1 0 20; 2 1 60 0 2 0 1 1 0 20; 3 1 -8 0 0 0 1 1 0 20];
mpc.gen = [1 40 0 0 0 1 100 1 Inf 10; 1 9 0 0 0 1 100 0 30 0; 2 -3 0 0 0 1 100 1 0 0];
mpc.branch = [1 2 0 0.1 0 70 0 0 0 0 1; 2 3 0 -0.02 0 0 0 0 0.95 -3 1];
mpc.dcline = [1 3 1 7 7 0 0 1 1 -10 Inf];
"""
OHMS = """Vbase = mpc.bus(1, BASE_KV) * 1e3;      %% in Volts
Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
"""


def test_a_case_brings_its_power_flow_data_on_100_mva():
    model = read_matpower(CASE)
    assert model["components"] == [
        {"id": "1", "from": "1", "to": "2", "reactance_pu": 0.2, "rating_mw": 70},
        {"id": "2", "from": "2", "to": "3", "reactance_pu": -0.04, "tap": 0.95, "shift_degrees": -3},
        {"id": "dc1", "from": "1", "to": "3", "dc_min_mw": -10, "dc_max_mw": 1e6, "dc_flow_mw": 7},
    ]
    reactive = {"voltage_setpoint_pu": 1, "min_mvar": 0, "max_mvar": 0}
    assert model["generators"] == [
        {"id": "G1", "node": "1", "capacity_mw": 1e6, "output_mw": 40, **reactive},
        {"id": "G3", "node": "2", "capacity_mw": 0, "output_mw": -3, **reactive},
    ]
    assert (model["peak_mw"], model["load_mw"], model["slack"]) == (
        {"1": 5, "2": 62, "3": -8},
        {"2": 60},
        ["1"],
    )
    assert read_json(write_json(model)) == model


def test_the_usual_conversion_from_ohms_is_recognised():
    assert read_matpower(CASE + OHMS)["components"][0]["reactance_pu"] == pytest.approx(0.1 * 100 / 20**2)


@pytest.mark.parametrize(
    "text",
    [
        CASE + "mpc.branch(:, RATE_A) = 2 * mpc.branch(:, RATE_A);",
        CASE.replace("70", "140/2"),
        CASE.replace("50;", "2*25;"),
    ],
    ids=range(3),
)
def test_power_flow_data_that_code_would_change_are_left_out(text):
    model, notes = read_case(text)
    assert model["components"][0] == {"id": "1", "from": "1", "to": "2"}
    assert "savecase" in notes[-1]


UNIT = {"id": "G", "node": "S", "capacity_mw": 5}


@pytest.mark.parametrize(
    ("branch", "more", "cause"),
    [
        ({"reactance_pu": 0}, {}, "Component “A”: a zero reactance"),
        ({"rating_mw": -1}, {}, "Component “A”: rating_mw can't be negative"),
        ({"tap": 0}, {}, "Component “A”: tap must be above 0"),
        ({"dc_max_mw": 5}, {}, "Component “A”: a DC line has"),
        ({"dc_min_mw": 6, "dc_max_mw": 5}, {}, "Component “A”: dc_min_mw is above"),
        ({}, {"generators": [UNIT | {"node": "X"}]}, "Generator “G”: “X” is an unknown node"),
        ({}, {"generators": [UNIT | {"capacity_mw": -1}]}, "Generator “G”: capacity_mw can't be negative"),
        (
            {},
            {"generators": [UNIT | {"repair_hours": 4}]},
            "Generator “G”: repair_hours needs a failure rate",
        ),
        ({}, {"generators": [UNIT | {"id": "A"}]}, "“A”: this id is repeated"),
        ({}, {"shed_order": ["X"]}, "shed_order: “X” is an unknown node"),
        ({}, {"coordinates": {"S": [100, 0]}}, "Node “S”: latitude must be from -90 to 90"),
    ],
    ids=range(11),
)
def test_bad_capacity_data_are_refused_by_name(branch, more, cause):
    parts = [{"id": "A", "from": "S", "to": "T", **branch}]
    with pytest.raises(ValidationError, match=cause):
        clean_definition({"sources": ["S"], "loads": ["T"], "components": parts, **more})


def test_the_grid_keeps_what_an_ac_power_flow_needs_on_100_mva():
    case = CASE.replace("2 1 60 0 2 0", "2 1 60 15 2 -4").replace("1 2 0 0.1 0", "1 2 0.01 0.1 0.3")
    model = read_matpower(case.replace("1 40 0 0 0 1 100", "1 40 6 Inf -20 1.04 100"))
    grid = read_definition(model)
    assert grid.buses["2"] == Bus("2", voltage_kv=20, shunt_mw=2, shunt_mvar=-4)
    assert grid.loads[0] == Load("2", mean_mw=60, peak_mw=62, reactive_mvar=15)
    assert (grid.branches[0].resistance_pu, grid.branches[0].charging_pu) == (0.02, 0.15)
    unit = grid.generators[0]
    assert (unit.voltage_setpoint_pu, unit.output_mvar, unit.min_mvar, unit.max_mvar) == (1.04, 6, -20, None)
    assert read_definition(clean_definition(write_definition(grid))) == grid
