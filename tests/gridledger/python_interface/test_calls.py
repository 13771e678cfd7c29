"""The Python interface, as a script in another folder meets it."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import gridledger
from tests.site import Site

ROOT = Path(__file__).parents[3]
EXAMPLES = ROOT / "examples"
pytestmark = pytest.mark.xdist_group("python interface")


def run_script(text, folder, environment):
    (folder / "script.py").write_text(text, "utf-8")
    environment = environment | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, "script.py"], cwd=folder, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


def two_circuits(kind=nx.MultiGraph, **attributes):
    graph = kind()
    graph.add_node(1, source=True)
    graph.add_node(3, load_mw=np.float64(10), pos=(0, 1))
    graph.add_edges_from([(1, 2), (2, 3), (1, 3)], **attributes)
    return graph


def test_a_file_gives_the_published_figures_as_data_frames():
    result = gridledger.analyse(
        "adequacy", model=EXAMPLES / "rbts.json", generators="firm", load_shape="ieee-rts", rank_lines=False
    )
    assert result.tables["system"].eens_mwh[0] == pytest.approx(122.7466, rel=1e-5)
    assert result.units["system"]["eens_mwh"] == "MWh a year"
    assert result.headline in repr(result)


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph, nx.DiGraph])
def test_any_kind_of_graph_is_a_model(kind):
    result = gridledger.analyse("supply_reliability", model=two_circuits(kind, availability=0.9), load=(3,))
    assert result.tables["loads"].unreliability[0] == pytest.approx(0.1 * (1 - 0.81))
    assert result.tables["loads"].failures_per_year.isna().all()


@pytest.mark.parametrize(("name", "analysis"), [("town.json", "load_points"), ("rbts.json", "contingencies")])
def test_a_files_graph_gives_the_files_figures(name, analysis):
    of_file = gridledger.analyse(analysis, model=EXAMPLES / name)
    assert (
        gridledger.analyse(analysis, model=gridledger.read_grid(EXAMPLES / name)).headline == of_file.headline
    )


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("cutsets", {}, "There is no analysis"),
        ("cut_sets", {"max_ordr": 2}, "Did you mean “max_order”"),
        ("supply_reliability", {"availability": 2}, "availability: "),
        ("supply_reliability", {"model": two_circuits(availabilty=0.9)}, "Did you mean “availability”"),
        ("supply_reliability", {"model": two_circuits(directed=True)}, "needs its two ends"),
        ("indices", {}, "takes no model"),
        ("cut_sets", {"model": 5}, "must be a file"),
        ("cut_sets", {"load": lambda: 1}, "as text, numbers or lists"),
    ],
)
def test_bad_parameters_raise_a_value_error_with_the_cause(name, parameters, message):
    with pytest.raises(ValueError, match=message):
        gridledger.analyse(name, **{"model": two_circuits(), **parameters})


@pytest.mark.slow
def test_it_works_in_an_event_loop_beside_the_users_own_modules_and_writes_nothing(tmp_path):
    for name in ("analysis", "core", "networks"):
        (tmp_path / f"{name}.py").write_text("MINE = True\n")
    script = f"""
import asyncio, analysis, gridledger
async def cell():
    print(gridledger.analyse("cut_sets", model={str(EXAMPLES / "town.json")!r}).headline)
asyncio.run(cell())
assert analysis.MINE
try:
    gridledger.read_log()
except FileNotFoundError as error:
    print(error)
"""
    environment = os.environ | {"GRIDLEDGER_HOME": str(tmp_path / "home"), "DATABASE_URL": ""}
    printed = run_script(script, tmp_path, environment)
    assert "Minimal cut sets found" in printed
    assert "There is no GridLedger site" in printed
    assert not (tmp_path / "home").exists()


@pytest.mark.slow
def test_the_manuals_examples_run_and_the_log_comes_filtered(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    pages = (ROOT / "docs" / "python.md").read_text("utf-8") + (ROOT / "README.md").read_text("utf-8")
    script = "".join(re.findall(r"```python\n(.*?)```", pages, re.DOTALL))
    script += """
import json
first = trips.iloc[0]
print(json.dumps([
    len(gridledger.read_log(state="all")), len(gridledger.read_log(period=1990)), str(first.start.tz),
    set(gridledger.read_log(line=first.line).line) == {first.line},
]))
try:
    gridledger.read_log(knd="forced")
except ValueError as error:
    assert "knd" in str(error)
else:
    raise AssertionError
"""
    with Site(tmp_path) as site:
        site.command("import_lines", EXAMPLES / "lines.csv")
        site.command("import_outages", EXAMPLES / "outages.csv")
        printed = run_script(script, tmp_path, site.environment)
        assert json.loads(printed.splitlines()[-1]) == [6, 0, "Europe/Berlin", True]
        assert site.sql("SELECT count(*) FROM analysis_run")[0][0] == 0
