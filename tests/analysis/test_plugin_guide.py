"""The example of docs/plugins.md, built, installed and run as it is printed."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from django.core.management import CommandError
from hatchling.builders.wheel import WheelBuilder

from analysis.models import Run
from analysis.runs.finding_plugins import all_plugins
from tests.factories import cover, make_line, make_outage

GUIDE = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text(encoding="utf-8")
BLOCKS = dict(re.findall(r"```(\w+)\n(.*?)```", GUIDE, re.DOTALL))


def test_the_example_installs_and_runs(tmp_path, monkeypatch, command, client_as):
    (tmp_path / "night_trips.py").write_text(BLOCKS["python"])
    (tmp_path / "pyproject.toml").write_text(BLOCKS["toml"])
    wheel = next(WheelBuilder(str(tmp_path)).build(directory=str(tmp_path), versions=["standard"]))
    install = ["install", "--quiet", "--no-index", "--no-deps", "--target", tmp_path / "site", wheel]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    monkeypatch.syspath_prepend(tmp_path / "site")

    line = make_line()
    cover("2020")
    for start in ["2020-01-01 04:59", "2020-07-01 04:30", "2020-07-02 05:00", "2019-01-01 01:00"]:
        make_outage(line, start, start)
    result = json.loads(command(*shlex.split(BLOCKS["sh"])[2:], "--format", "json"))
    assert result["headline"] == "2 of 3 outages began before 5:00."
    assert result["tables"]["hours"][4] == {"hour": 4, "outages": 2}
    assert "night-trips 1.0" in Run.objects.get().code_version
    assert "Outages by the hour" in client_as("Analyst").get("/admin/analysis/run/add/").text


def test_a_broken_plugin_of_another_package_hides_no_other(tmp_path, monkeypatch, command):
    folder = tmp_path / "broken-1.dist-info"
    folder.mkdir()
    (folder / "METADATA").write_text("Name: broken\nVersion: 1\n")
    (folder / "entry_points.txt").write_text("[gridledger.analyses]\nbroken = not_installed\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert "indices" in all_plugins()
    with pytest.raises(CommandError, match="could not be loaded: No module named 'not_installed'"):
        command("analyse", "broken")
