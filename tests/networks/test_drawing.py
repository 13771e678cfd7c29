import re
import xml.etree.ElementTree as ET
from itertools import combinations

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
