import json
from pathlib import Path

import pytest
from django.core.exceptions import ValidationError

from analysis.methods.security import contingencies
from analysis.rendering.tables import table_page
from analysis.runs.running import run_here
from networks.formats.files import read_model
from networks.model_store import store_definition
from networks.models import Substation
from tests.factories import make_line

pytestmark = pytest.mark.django_db
EXAMPLES = Path(__file__).parents[3] / "examples"


def study(model=None, **parameters):
    if model:
        store_definition("m", read_model(model)[0] if isinstance(model, Path) else model, by=None)
    run = run_here("contingencies", {"model": "m" if model else "register", **parameters})
    return run, {table.name: list(table.rows()) for table in run.tables.all()}


def by_outage(rows, column):
    return {"+".join(row["out"]): row[column] for row in rows}


def twins(**more):
    """60 MW over two equal circuits of 50 MW."""
    parts = [{"id": name, "from": "S", "to": "T", "reactance_pu": 0.1, "rating_mw": 50} for name in "AB"]
    return {"sources": ["S"], "loads": ["T"], "peak_mw": {"T": 60}, "components": parts} | more


def test_rbts_has_its_known_weak_points_worst_first():
    run, tables = study(EXAMPLES / "rbts.json", max_order=2)
    # Bus 6 (20 MW) hangs on L9, and with bus 5 (20 MW) on L5 and L8. Without L1 and L6, 142 MW reach 165.
    worst = by_outage(tables["contingencies"][:3], "shed_mw")
    assert (list(worst), list(worst.values())) == (["L5+L8", "L1+L6", "L9"], pytest.approx([40, 23, 20]))
    assert [out for out, splits in by_outage(tables["contingencies"], "splits").items() if splits] == [
        "L5+L8",
        "L9",
    ]
    assert by_outage(tables["shed"], "added_mw")["L4+L9"] == 0
    assert "losses, voltage and stability are not modelled" in " ".join(run.notes)


@pytest.mark.slow
def test_pegase_agrees_with_the_reference(shared):
    _run, tables = study(shared / "grids/case1354pegase.m")
    expected = json.loads((shared / "capacity/case1354pegase.flows.json").read_text())
    flows = {int(row["component"]): row["flow_mw"] for row in tables["flows"]}
    assert flows == pytest.approx(dict(enumerate(expected["base_flow_mw"], 1)), abs=0.001)
    overloads = {(int(row["out"][0]), int(row["component"])): row["flow_mw"] for row in tables["overloads"]}
    assert overloads == pytest.approx(
        {(out, line): mw for out, line, mw in expected["n1_new_overloads"]}, abs=0.001
    )
    assert by_outage(tables["shed"], "shed_mw") == pytest.approx(expected["n1_least_shed_mw"], abs=0.01)


def test_a_line_that_is_out_changes_the_base_case():
    run, tables = study(twins(), out="A")
    assert tables["flows"] == [{"component": "B", "flow_mw": 60, "rating_mw": 50, "loading": 1.2}]
    assert run.headline.startswith(
        "The base case already sheds 10 MW at peak load, before any failure, at T."
    )
    assert by_outage(tables["shed"], "added_mw") == pytest.approx({"B": 50})
    assert "which sheds 50 MW more than the base case, 60 MW in all." in run.headline


@pytest.mark.parametrize("peak_mw", [70, 110, 130])
def test_each_outage_has_its_worst_line_even_if_that_was_overloaded_before(peak_mw):
    reactances = {"A": 0.1, "B": 0.15, "C": 0.2, "D": 0.4}
    parts = [
        {"id": name, "from": "S", "to": "T", "reactance_pu": x, "rating_mw": 50 if name == "A" else 200}
        for name, x in reactances.items()
    ]
    _run, tables = study(twins(components=parts, peak_mw={"T": peak_mw}), max_order=2)
    # Parallel lines share the load by their susceptances.
    loadings = {
        "+".join(out): peak_mw / 50 / sum(0.1 / x for name, x in reactances.items() if name not in out)
        for out in ("B", "C", "D", "BC", "BD", "CD")
    }
    expected = {out: loading for out, loading in loadings.items() if loading > 1}
    assert by_outage(tables["contingencies"], "loading") == pytest.approx(expected)
    assert {row["component"] for row in tables["contingencies"]} == {"A"}
    worsening = {out for out, worsens in by_outage(tables["contingencies"], "worsens").items() if worsens}
    assert worsening == expected.keys() - by_outage(tables["overloads"], "loading").keys()


def test_an_island_with_no_source_is_named_first():
    run, _tables = study(twins(loads=["T", "Isle"], peak_mw={"T": 60, "Isle": 5}))
    assert run.headline.startswith(
        "These loads are in an island with no source, so they are never supplied: Isle."
    )


def test_generators_and_buses_fail_too():
    units = [{"id": name, "node": "S", "capacity_mw": mw} for name, mw in (("G1", 45), ("G2", 60))]
    model = twins(generators=units)
    model["components"].append({"id": "Bar", "node": "T"})
    _run, tables = study(model)
    assert by_outage(tables["shed"], "shed_mw") == pytest.approx({"Bar": 60, "A": 10, "B": 10})
    assert by_outage(tables["generator_shed"], "shed_mw") == pytest.approx({"G2": 15})


def test_a_list_that_is_cut_short_says_so(monkeypatch):
    for name, value in {"MAX_OVERLOADS": 2, "_BRANCHES_SOLVED": 0, "_LEAST_PAIRS_SOLVED": 1}.items():
        monkeypatch.setattr(contingencies, name, value)
    notes = " ".join(study(EXAMPLES / "rbts.json", max_order=2)[0].notes)
    assert "All 36 pairs were screened" in notes
    assert "the 4 mildest overloads are left out" in notes


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"components": [{"id": "1", "from": "S", "to": "T"}]}, "MATPOWER case, import it again"),
        ({"components": [*twins()["components"], {"id": "C", "from": "S", "to": "T"}]}, "no reactance.*: C"),
        ({"peak_mw": {}}, "No load has its MW"),
        (
            {"components": [{"id": "A"}], "paths": {"T": [["A"]]}, "sources": None, "loads": None},
            "lists its paths",
        ),
    ],
    ids=range(4),
)
def test_a_model_is_told_what_it_lacks(change, cause):
    with pytest.raises(ValidationError, match=cause):
        study(twins(**change))


def test_the_register_lists_each_estimate_and_each_line_with_no_rating():
    ends = ("Dam", "Town")
    make_line("Measured", ends, voltage_kv=100, reactance_ohm=10, rating_mw=100)
    make_line("Typical", ends, voltage_kv=200, length_km=200, rating_mw=100)
    make_line("Unknown", ends, voltage_kv=None, length_km=None)
    Substation.objects.filter(name="Dam").update(is_source=True)
    Substation.objects.filter(name="Town").update(load_mw=130)
    run, tables = study()
    # 0.1, 0.2 and their median 0.15 pu share the load as 6 : 3 : 4.
    assert [row["flow_mw"] for row in tables["flows"]] == pytest.approx([60, 30, 40])
    estimates = {row["component"]: row["reactance_pu"] for row in tables["estimated_reactances"]}
    assert estimates == pytest.approx({"Typical": 0.2, "Unknown": 0.15})
    assert tables["unrated"] == [{"component": "Unknown"}]
    assert run.headline.endswith("Loading was not checked on the lines with no rating: 1 of 3.")
    assert any("load stands for it" in note and "Town" in note for note in run.notes)


def test_a_line_is_taken_out_by_the_name_that_results_give_it():
    model = twins()
    model["components"].append({"id": "C", "from": "T", "to": "Elm", "reactance_pu": 0.1})
    for name in ("T-Elm", "elm–t", "C (T–Elm)"):
        assert "Taken as out of service: C (T–Elm)." in study(model, out=name)[0].notes
    with pytest.raises(ValidationError, match="Give the id of one: A, B"):
        study(model, out="S-T")


def test_the_page_gives_loading_in_percent():
    page = table_page(study(twins())[0].tables.get(name="flows"))
    assert (page.headings[-1]["unit"], page.rows[0][-1]["text"]) == ("", "60%")
