import json
from contextlib import suppress

import pytest
from django.core.exceptions import ValidationError
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.methods.connectivity.network import Network
from analysis.methods.connectivity.supply import Solver
from networks.drawing import render_svg
from networks.formats.definition import clean_definition
from networks.formats.json_model import read_json, write_json
from networks.formats.likely_slips import likely_slips
from networks.grid.definitions import read_definition

GRAPH = {
    "sources": ["Dam"],
    "loads": ["Town", "Mill"],
    "components": [
        {"id": "L1", "from": "Dam", "to": "Town", "failure_rate_per_year": 2, "repair_hours": 8},
        {"id": "L2", "from": "Town", "to": "Mill", "directed": True, "availability": 0.9},
        {"id": "B", "node": "Town", "availability": 0.999},
    ],
    "regions": {"Valley": ["Town", "Mill"]},
    "load_mw": {"Town": 40},
    "common_modes": [{"components": ["L1", "L2"], "failure_rate_per_year": 0.1, "repair_hours": 5}],
}
LISTS = {
    "components": [{"id": "a", "availability": 0.9}, {"id": "b"}],
    "paths": {"Town": [["a", "b"], ["b"]]},
}


def refusal(data):
    with pytest.raises(ValidationError) as caught:
        read_json(data if isinstance(data, str) else json.dumps(data))
    return "\n".join(caught.value.messages)


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        ({"node": "Twon"}, "“Twon” is an unknown node. Did you mean “Town”?"),
        ({"node": "Mill", "availability": 1.2}, "availability must be from 0 to 1, but is “1.2”"),
        ({"node": "Mill", "availability": -0.1}, "availability must be from 0 to 1"),
        ({"node": "Mill", "availability": float("nan")}, "availability must be a number"),
        ({"node": "Mill", "availability": "high"}, "availability must be a number"),
        ({"node": "Mill", "failure_rate_per_year": -1}, "failure_rate_per_year can't be negative"),
        ({"node": "Mill", "failure_rate_per_hour": float("inf")}, "failure_rate_per_hour must be from 0 to"),
        (
            {"node": "Mill", "availabilty": 0.9},
            "“availabilty” is not a known field. Did you mean “availability”?",
        ),
        ({"node": "Mill", "availability": 0.9, "line": "L"}, "give only one of availability, line"),
        ({"node": "Mill", "repair_hours": 5}, "repair_hours needs a failure rate"),
        ({"node": "Mill", "maintenance_hours": 5}, "give both maintenance_per_year and maintenance_hours"),
        ({"from": "Mill"}, "give from and to"),
        ({"from": "Mill", "to": "Mill"}, "both its ends are at “Mill”"),
    ],
)
def test_a_faulty_component_is_named_with_the_cause(part, cause):
    assert f"Component “X”: {cause}" in refusal(
        GRAPH | {"components": [*GRAPH["components"], {"id": "X", **part}]}
    )


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (GRAPH | {"components": GRAPH["components"] * 2}, "Component “L2”: this id is repeated"),
        (GRAPH | {"nodes": ["Town", "Mill"]}, "Component “L1”: “Dam” is an unknown node"),
        (GRAPH | {"sources": ["Damm"]}, "sources: “Damm” is an unknown node. Did you mean “Dam”?"),
        (GRAPH | {"loads": ["Town", "Mill", "town"]}, "loads: “town” is an unknown node"),
        (json.dumps(GRAPH).replace('"from": "Town"', '"from": "TOWN"'), "“L2”: “TOWN” is an unknown node"),
        (GRAPH | {"regions": {"Valley": ["Dam"]}}, "Region “Valley”: “Dam” is not one of the loads"),
        (GRAPH | {"regions": {"Town": ["Mill"]}}, "Region “Town”: a node has this name too"),
        (GRAPH | {"format": 2}, "format “2” is not known"),
        (GRAPH | {"components": [{}] * 20_001}, "from 1 to 20000 components"),
        (LISTS | {"paths": {"Town": [["a", "z"]]}}, "The paths of “Town”: “z” is an unknown component"),
        (LISTS | {"sources": ["Dam"]}, "but not both"),
        ('{"components": [\n}', "not valid JSON, at line 2, column 1"),
        ('{"components": [{"id": "a", "to": "A", "to": "B"}]}', "Component “a”: “to” is given twice"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_a_faulty_model_is_refused_with_the_cause(model, message):
    assert message in refusal(model)


def test_a_load_with_no_branch_is_allowed_but_remarked_on():
    model = clean_definition(GRAPH | {"loads": ["Town", "Mill", "Island"]})
    assert likely_slips(model) == ["No branch ends at the load “Island”, so it is never supplied."]


def test_a_dead_end_that_looks_like_another_node_is_remarked_on():
    model = read_json(json.dumps(GRAPH).replace('"from": "Town"', '"from": "Towm"'))
    assert likely_slips(model) == ["“Towm” is a dead end. Did you mean “Town”?"]


def test_a_missing_rate_or_repair_time_is_remarked_on():
    data = [{"failure_rate_per_year": 1, "repair_hours": 4}, {"failure_rate_per_year": 1}, {}]
    parts = [{"id": name, "from": "S", "to": "L"} | own for name, own in zip("abc", data, strict=True)]
    assert likely_slips(clean_definition({"sources": ["S"], "loads": ["L"], "components": parts})) == [
        "With no reliability data, these components never fail: c.",
        "With no repair_hours, these components are never repaired: b.",
    ]


def test_an_accent_is_the_same_however_it_is_encoded():
    parts = [{"id": "a", "from": "S", "to": "Ko\u0308ln"}]
    model = clean_definition({"sources": ["S"], "loads": ["K\u00f6ln"], "components": parts})
    assert model["loads"] == [model["components"][0]["to"]]


@pytest.mark.parametrize("model", [GRAPH, LISTS])
def test_a_model_that_is_written_reads_back_unchanged(model):
    assert read_json(write_json(clean_definition(model))) == {"format": 1} | model


def places(value):
    """Every container with each of its keys."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


WORDS = st.sampled_from(
    ["Town", "Dam", "L1", "a", "", "id", "from", "node", "paths", "nodes", "\0", "\ud800"]
)
JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | WORDS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=3,
)


@settings(max_examples=300)
@given(st.sampled_from([GRAPH, LISTS]), st.data())
def test_a_damaged_model_is_refused_or_can_be_solved_and_drawn(model, data):
    model = json.loads(json.dumps(model))
    container, key = data.draw(st.sampled_from(list(places(model))))
    container[key] = data.draw(JUNK)
    with suppress(ValidationError):
        definition = read_json(json.dumps(model))
        assert read_json(write_json(definition).encode().decode()) == definition
        assert "<svg" in render_svg(definition)
        assert all(
            0 <= each.reliability <= 1
            for each in Solver(Network.of(read_definition(definition))).supply().values()
        )
