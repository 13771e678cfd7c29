import re
import xml.etree.ElementTree as ET
from itertools import combinations

import pytest

from networks.drawing import graph, render_svg
from networks.drawing.layout import positions


def drawn(diagram):
    return ET.fromstring(re.search("<svg.*</svg>", render_svg(diagram), re.DOTALL)[0])


def chain(names):
    parts = [{"id": f"L{n}", "from": names[n], "to": names[n + 1]} for n in range(len(names) - 1)]
    return {"sources": names[:1], "loads": names[1:], "components": parts}


def test_names_stay_text_in_both_kinds_of_drawing():
    name = '<b x="1">&'
    for diagram in (chain(["A", name]), {"components": [{"id": name}], "paths": {name: [[name]]}}):
        svg = drawn(diagram | {"title": name})
        assert name in [text.text for text in svg.iter("text")]
        assert not list(svg.iter("b"))


def test_branches_are_coloured_by_powers_of_ten():
    levels = {"L0": 1.0, "L1": 0.2, "L2": 0.1, "L3": 1e-9, "L4": 0.0}
    svg = drawn(chain(list("ABCDEFG")) | {"levels": levels, "out": ["L5"]})
    kinds = [branch.get("class").removeprefix("branch ") for branch in svg.iter("g")]
    assert kinds == ["band0", "band0", "band1", "band4", "", "out"]


def test_nodes_keep_apart_also_where_nothing_joins_them():
    points = positions(8, ((0, 1), (0, 2), (0, 3), (4, 5)))
    assert min(abs(one - other) for one, other in combinations(points, 2)) > 0.7


def test_of_a_huge_network_the_part_near_the_focus_is_drawn(monkeypatch):
    monkeypatch.setattr(graph, "MAX_NODES", 3)
    diagram = chain(list("ABCDEFG")) | {"focus": ["E"]}
    assert {text.text for text in drawn(diagram).iter("text")} == {"D", "E", "F", "L3", "L4"}
    assert "Only the 3 nodes nearest to E" in render_svg(diagram)


def test_an_upright_drawing_runs_down_the_page_and_a_long_id_does_not_hide_its_line():
    diagram = chain(["Dam", "Town", "Mill", "Farm"]) | {"upright": True, "critical": ["Dam-Town 1st circuit"]}
    diagram["components"][0]["id"] = "Dam-Town 1st circuit"
    svg = drawn(diagram)
    assert int(svg.get("height")) > int(svg.get("width"))
    assert {text.text for text in svg.iter("text")} == {"Dam", "Town", "Mill", "Farm", "L1", "L2"}


def test_branches_are_coloured_by_loading_and_point_the_way_of_their_flow():
    loading = {"L0": 1.18, "L1": 1.0, "L2": 0.6, "L3": 0.0}
    flows = {"L0": 118, "L1": -100, "L2": 60, "L3": 0, "L4": 7}
    svg = drawn(chain(list("ABCDEF")) | {"flows": flows, "loading": loading})
    branches = list(svg.iter("g"))
    assert [each.get("class")[7:] for each in branches] == [
        "overloaded",
        "heavy",
        "medium",
        "light",
        "unrated",
    ]
    assert branches[0].find("title").text == "L0 · 118 MW · 118%"
    arrows = [re.findall(r"-?[\d.]+", each[2].get("d")) for each in branches[:2]]
    assert [float(arrow[0]) > float(arrow[2]) for arrow in arrows] == [True, False]


def spots(diagram):
    circles = drawn(diagram | {"sources": []}).iter("circle")
    return {each[0].text: complex(int(each.get("cx")), int(each.get("cy"))) for each in circles}


@pytest.mark.parametrize("west", [44, 179])
def test_substations_are_drawn_where_they_lie(west):
    east = (west + 2 + 180) % 360 - 180
    at = spots(chain(list("ABC")) | {"coordinates": {"A": [60.5, west], "B": [59.5, west], "C": [60, east]}})
    # At 60° north, two degrees of longitude are as long as one of latitude.
    side = abs(at["B"] - at["A"])
    assert [(at[name] - at["A"]) / side for name in "BC"] == pytest.approx([1j, 1 + 0.5j], abs=0.02)


def test_substations_at_one_spot_or_with_no_coordinates_stay_visible():
    places = {"A": [36, 44], "B": [36, 44], "D": [36, 45], "E": [0, 0]}
    diagram = chain(list("ABCDE")) | {"coordinates": places}
    at = spots(diagram)
    assert min(abs(one - other) for one, other in combinations(at.values(), 2)) > 20
    assert at["B"].real < at["C"].real < at["D"].real
    assert "for want of coordinates: 2" in render_svg(diagram)
