import re

import pytest

from analysis.rendering import exports
from analysis.rendering.component_names import ComponentNames
from analysis.runs.running import run_here
from networks.model_store import store_definition


@pytest.mark.parametrize(
    ("part", "name"),
    [
        ({"id": "5", "from": "Dukan", "to": "Tasluja"}, "5 (Dukan–Tasluja)"),
        ({"id": "1", "from": "1", "to": "2"}, "1 (bus 1–bus 2)"),
        ({"id": "Alder-Birch 2", "from": "Alder", "to": "Birch"}, "Alder-Birch 2"),
        ({"id": "AB", "from": "A", "to": "B"}, "AB (A–B)"),
        ({"id": "7", "line": "Alder-Birch", "from": "Alder", "to": "Birch"}, "7 (Alder-Birch)"),
        ({"id": "T1", "name": "Transformer", "node": "Alder"}, "T1 (Transformer, Alder)"),
        ({"id": "8"}, "8"),
    ],
)
def test_a_component_is_named_by_what_its_id_does_not_tell(part, name):
    assert ComponentNames({"components": [part]})([part["id"], "other"]) == [name, "other"]


@pytest.mark.django_db
@pytest.mark.parametrize(
    "plugin",
    ["cut_sets", "disjoint_events", "fussell", "load_points", "path_sets", "reinforcement", "sensitivity"],
)
def test_people_meet_no_bare_id_or_exponent_and_programs_keep_both(plugin):
    rates = {"failure_rate_per_year": 1e-4, "repair_hours": 1}
    parts = [
        {"id": f"x{at}", "from": a, "to": b, **rates} for at, (a, b) in enumerate(["SL", "SL", "SM", "ML"])
    ]
    modes = [{"components": ["x0", "x1"], **rates}]
    model = {
        "sources": ["S"],
        "loads": ["L"],
        "load_mw": {"L": 5},
        "components": parts,
        "common_modes": modes,
    }
    store_definition("m", model, by=None)
    run = run_here(plugin, {"model": "m", "out": ["x3"]})
    text = "\n".join(exports.as_text(run))
    assert "x0 (S–L)" in text
    # Formulas, and the columns' names for programs, keep the ids.
    assert re.findall(r"(?<!\()(?<!component )x\d(?! \()|\de-\d", text) == []
    assert "(S–L)" not in str(exports.as_json(run)["tables"])
