import json

import pytest
from django.core.management import CommandError

from networks.models import NetworkModel

BRANCHES = """id,from,to,node,directed,availability,failure_rate_per_year,repair_hours
L1,Dam,Tee,,yes,,1.5,8
L2,Tee,Süd,,,0.99,,
B,,,Süd,,0.9999,,
"""
NODES = "node,source,load_mw\nDam,yes,\nSüd,no,40.5\nIsland,,2\n"
EXPECTED = {
    "format": 1,
    "sources": ["Dam"],
    "loads": ["Süd", "Island"],
    "nodes": ["Dam", "Süd", "Island", "Tee"],
    "components": [
        {
            "id": "L1",
            "from": "Dam",
            "to": "Tee",
            "directed": True,
            "failure_rate_per_year": 1.5,
            "repair_hours": 8,
        },
        {"id": "L2", "from": "Tee", "to": "Süd", "availability": 0.99},
        {"id": "B", "node": "Süd", "availability": 0.9999},
    ],
    "load_mw": {"Süd": 40.5, "Island": 2},
}


@pytest.fixture
def load_tables(command, tmp_path):
    def load(branches=BRANCHES, nodes=NODES, encoding="utf-8"):
        (tmp_path / "grid.csv").write_text(branches, encoding)
        (tmp_path / "nodes.csv").write_text(nodes, encoding)
        command("import_model", tmp_path / "grid.csv", "--nodes", tmp_path / "nodes.csv")
        return NetworkModel.objects.get(name="grid").definition

    return load


def test_tables_of_branches_and_nodes_make_a_model(load_tables):
    assert load_tables() == EXPECTED


def test_tables_as_people_save_them_make_the_same_model(load_tables):
    def european(text):
        return text.replace(",", ";").replace(".", ",")

    branches = european(BRANCHES.replace("0.99,", "99%,").replace("Tee,Süd", "TEE , süd"))
    assert load_tables("Our grid\n\n" + branches, european(NODES), "utf-16") == EXPECTED


@pytest.mark.parametrize(
    ("branches", "nodes", "message"),
    [
        (
            BRANCHES + "L3,Dam,Islnd,,,0.9,,\n",
            NODES,
            "“L3”: “Islnd” is an unknown node. Did you mean “Island”",
        ),
        (BRANCHES.replace("1.5", "-1.5"), NODES, "“L1”: failure_rate_per_year can't be negative"),
        (BRANCHES.replace("1.5", "often"), NODES, "Row 2, failure_rate_per_year “often”"),
        (BRANCHES, NODES + "dam,no,\n", "Table of nodes: “dam” is given twice"),
        (BRANCHES, NODES.replace("yes", "no"), "it has no sources"),
        ("hello\nworld\n", NODES, "not a JSON model, a MATPOWER case, or a table"),
    ],
    ids=range(6),
)
def test_faulty_tables_are_refused_and_nothing_is_stored(load_tables, branches, nodes, message):
    with pytest.raises(CommandError, match=message):
        load_tables(branches, nodes)
    assert not NetworkModel.objects.exists()


def test_a_model_of_the_same_name_is_replaced_and_kept_in_the_history(command, tmp_path):
    path = tmp_path / "model.json"
    path.write_text(json.dumps(EXPECTED | {"name": "West"}, ensure_ascii=False), "utf-8-sig")
    assert "“West”" in command("import_model", path)
    path.write_text(json.dumps(EXPECTED | {"sources": ["Tee"]}))
    assert "replaces" in command("import_model", path, "--name", "West")
    assert [old.definition["sources"] for old in NetworkModel.objects.get().history.all()] == [
        ["Tee"],
        ["Dam"],
    ]
    with pytest.raises(CommandError, match="Choose another name"):
        command("import_model", path, "--name", "Register")
    with pytest.raises(CommandError, match="missing"):
        command("import_model", tmp_path / "missing.json")


def test_columns_can_be_named_in_both_tables(command, tmp_path):
    (tmp_path / "b.csv").write_text("from,to,Uptime\nDam,Town,0.9\n")
    (tmp_path / "n.csv").write_text("Place,source,Draw\nDam,yes,0\nTown,no,12\n")
    columns = [f"--column={pair}" for pair in ("availability=Uptime", "node=Place", "load_mw=Draw")]
    command("import_model", tmp_path / "b.csv", "--nodes", tmp_path / "n.csv", *columns)
    model = NetworkModel.objects.get().definition
    assert (model["load_mw"], model["components"][0]["availability"]) == ({"Town": 12}, 0.9)
