from datetime import date

import pytest
from playwright.sync_api import expect

from analysis.overview.refreshing import refresh_here
from analysis.runs.running import run_here
from networks.model_store import store_definition
from tests.factories import cover, make_line

ADD = "/admin/analysis/run/add"


@pytest.fixture
def old_log(grid):
    make_line("Gone", retired_on=date(2001, 1, 1))
    cover("1999")
    for name, line in (("old", "Gone"), ("copy", "Spur")):
        branch = {"id": "1", "from": "S", "to": "L", "line": line}
        store_definition(name, {"sources": ["S"], "loads": ["L"], "components": [branch]}, by=None)


def test_a_blank_form_begins_with_the_overviews_period(old_log, client_as):
    client, whole = client_as("Analyst"), run_here("load_points", {})
    assert "start" not in whole.parameters
    start = refresh_here().studies.get(plugin="load_points").parameters["start"]
    assert start == "2023-01"
    for page, expected in {
        "new_line/": start,
        "weak_lines/": start,
        "load_points/?model=copy": start,
        "load_points/?model=old": None,
        "load_points/?end=1999": None,
        f"load_points/?like={whole.pk}": None,
        "indices/": None,
    }.items():
        assert client.get(f"{ADD}/{page}").context["form"]["start"].value() == expected, page


@pytest.mark.slow
def test_the_period_follows_the_model_until_someone_chooses_one(old_log, page_as, live_server, screen):
    page = page_as("Analyst")
    page.goto(f"{live_server.url}{ADD}/new_line/")
    screen("blank form")
    for model, typed, expected in (("old", "", ""), ("copy", "", "2023-01"), ("old", "2000", "2000")):
        if typed:
            page.get_by_label("Rates from").fill(typed)
        with page.expect_response(f"**/?model={model}"):
            page.get_by_label("Model").select_option(model)
        expect(page.get_by_label("Rates from")).to_have_value(expected)
