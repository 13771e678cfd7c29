from urllib.parse import parse_qs

import pytest

from analysis.models import Run
from analysis.overview.refreshing import refresh_here
from analysis.runs.running import run_here
from networks.models import Line, Substation
from tests.factories import make_line


def gaps(client):
    return {gap.remedy for gap, _is_allowed in client.get("/admin/").context["gaps"]}


def test_without_ratings_the_only_feed_is_to_be_doubled(grid, client_as):
    content = refresh_here().content
    action = content["actions"][0]
    [best, *_rest] = run_here("reinforcement", {}).tables.get(name="ranking").rows()
    assert action["title"] == "Build a second circuit beside Spur"
    assert float(action["gain"].split()[2]) == pytest.approx(best["second_circuit_mwh"], rel=0.05)
    assert "Mill is cut off when Spur fails" in action["reason"]
    # 48 hours of work in two years, at 3 MW.
    assert "72 MWh a year of planned" in action["reason"]
    assert "8 sustained outages logged in 2 years" in action["uncertainty"]
    assert "by its own record it is 4." in action["uncertainty"]
    assert parse_qs(action["what_if"])["to_node"] == ["Mill"]
    assert [row["name"] for row in content["at_risk"]["substations"]] == ["Mill", "Town"]
    assert "Planned interruptions add 71.9" in Run.objects.get(plugin="load_points").headline
    assert [(row["value"], row["value_before"]) for row in content["year"]["measures"][:2]] == [
        ("7", "5"),
        ("35", "25"),
    ]
    assert gaps(client_as("Analyst")) >= {"Give their ratings", "Import outages"}


def test_with_ratings_the_bottleneck_comes_first_and_once(grid):
    Line.objects.update(rating_mw=60)
    content = refresh_here().content
    first, second = content["actions"]
    assert first["title"].startswith("Build a second circuit beside Plant - Town")
    assert "would carry 175% of its rating" in first["reason"]
    assert first["study"] == content["studies"]["investment_plan"]
    assert second["title"] == "Build a second circuit beside Spur"
    assert "want of capacity" in content["at_risk"]["substations"][0]["reason"]


def test_a_load_that_no_source_reaches_is_a_gap_and_no_risk(grid):
    make_line("Apart", ("Isle", "Rock"))
    Substation.objects.filter(name="Isle").update(load_mw=500)
    content = refresh_here().content
    assert "Isle" not in [row["name"] for row in content["at_risk"]["substations"]]
    assert any("to a source" in gap["text"] and "Isle" in gap["text"] for gap in content["gaps"])


def test_an_empty_site_says_what_to_supply(client_as):
    client = client_as("Supervisor")
    assert gaps(client) == {"Add lines", "Import outages", "Mark the sources", "Give the loads"}
    page = client.get("/admin/")
    assert "Set-up: " in page.text
    for gap, _is_allowed in page.context["gaps"]:
        assert client.get(gap.link).status_code == 200
    assert "Mark the sources" not in client_as("Analyst").get("/admin/").text
