from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError

from analysis.rendering.tables import table_page
from analysis.runs.running import run_here
from tests.factories import at, cover, make_line, make_outage, make_total

pytestmark = pytest.mark.django_db


def tables_of(run):
    return {table.name: table.rows() for table in run.tables.all()}


@pytest.fixture
def lines():
    """The twins trip together six times, and North thrice in one night that ends with South's trip."""
    lines = [make_line(name, length_km=50) for name in ("Twin 1", "Twin 2", "North", "South")]
    cover("2021")
    for month, hours in enumerate([0, 1, 2, 3, 4, 5], 1):
        start = at(f"2021-{month:02}-10 08:07")
        make_outage(lines[0], start, start + timedelta(hours=hours), cause="Wind")
        make_outage(lines[1], start, start + timedelta(hours=2 * hours), cause="Wind")
    for line, time in ((2, "20:01"), (2, "20:32"), (2, "21:32"), (3, "22:14")):
        make_outage(lines[line], f"2021-08-04 {time}", f"2021-08-04 {time}", cause="Lightning")
    make_outage(lines[3], "2021-08-04 20:10", "2021-08-04 21:00", kind="scheduled")
    return lines


def test_events_days_and_pairs_are_those_counted_by_eye(lines):
    tables = tables_of(run_here("events", {"worst_days": 1}))
    assert list(tables["summary"][0].values()) == [16, 7, 16, 2]
    [day] = tables["worst_days"]
    assert (day["date"], day["causes"], day["line_names"]) == (
        "2021-08-04",
        ["Lightning (4)"],
        ["North (3)", "South (1)"],
    )
    assert [(row["outages"], row["outage_hours"]) for row in tables["indices"]] == [
        (16, 45),
        (12, 45),
        (0, 0),
        (14, 45),
    ]
    [pair] = tables["common_modes"]
    assert (pair["line"], pair["other_line"], pair["joint_trips"]) == ("Twin 1", "Twin 2", 6)
    assert (pair["failure_rate_per_year"], pair["repair_hours"]) == pytest.approx((5, 3))
    assert [row["minutes"] for row in tables["timeline"]] == [0, 31, 91, 133]
    assert (len(tables["calendar"]), sum(row["outages"] for row in tables["calendar"])) == (365, 16)


def test_each_count_leads_to_as_many_outages(lines, client_as):
    client, run = client_as("Analyst"), run_here("events", {"exclude": ["South"]})
    for name, column, each in [
        ("summary", 0, 1),
        ("summary", 3, 1),
        ("worst_days", 1, 1),
        ("events", 2, 1),
        ("repeats", 1, 1),
        ("common_modes", 2, 2),
    ]:
        cell = table_page(run.tables.get(name=name)).rows[0][column]
        assert len(client.get(cell["link"]).context["rows"]) == each * int(cell["text"])
    cell = table_page(run.tables.get(name="events")).rows[1][-1]
    asked = client.get(cell["link"]).context["form"].initial
    assert asked["exclude"] == "South"
    assert [row["line"] for row in tables_of(run_here("events", asked))["timeline"]] == ["Twin 1", "Twin 2"]


def test_what_cannot_be_an_event_is_refused_or_explained():
    assert "no record of single outages" in run_here("events", {}).headline
    make_total(make_line(), "2020", 5)
    assert "no record of single outages" in run_here("events", {}).headline
    cover("2021-01..2021-03")
    run = run_here("events", {"start": "2021", "end": "2021"})
    assert "no forced outage in 2021 (the log covers 3 of the 12 months)" in run.headline
    assert len(tables_of(run)["calendar"]) == 90
    for parameters, cause in [({"kind": "scheduled"}, "made of forced"), ({"event": 7}, "Outage 7 is not")]:
        with pytest.raises(ValidationError, match=cause):
            run_here("events", parameters)


def test_the_real_log_gives_its_events_and_indicators(bpa_log):
    tables = tables_of(run_here("events", {}))
    assert list(tables["summary"][0].values()) == [909, 114, 441, 182]
    assert sum(day["percent"] for day in tables["worst_days"]) == pytest.approx(25, abs=0.5)
    assert tables["indices"][0]["mean_sustained_hours"] == pytest.approx(6.24, abs=0.005)
    pairs = [sorted([row["line"], row["other_line"]]) for row in tables["common_modes"]]
    assert [f"Broadview-Garrison No {number} 500kV line" for number in (1, 2)] in pairs
    rates = {
        row["voltage_kv"]: row["forced_per_100km_year"]
        for row in tables_of(run_here("performance", {}))["performance"]
    }
    assert [rates[kv] for kv in (115, 230, 500)] == pytest.approx([5.33, 2.72, 2.35], abs=0.005)


@pytest.mark.slow
@pytest.mark.django_db(transaction=True)
def test_the_charts_lead_to_the_log_fit_a_phone_and_print_in_black(lines, page_as, live_server):
    lines[2].name = "A very long name of a substation - another long name No 2 230 kV"
    lines[2].save()
    page = page_as("Analyst")
    page.emulate_media(color_scheme="dark")
    page.set_viewport_size({"width": 360, "height": 800})
    page.goto(live_server.url + run_here("events", {}).get_absolute_url())
    title = page.locator(".chart .xtitle", has_text="After").bounding_box()
    assert 0 < title["x"] < title["x"] + title["width"] < 360

    page.set_viewport_size({"width": 703, "height": 1000})
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate("document.documentElement.scrollWidth") <= 703
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(255, 255, 255)"
    assert (
        page.locator(".ytick text").first.evaluate("text => getComputedStyle(text).fill") == "rgb(23, 33, 44)"
    )

    cell = page.locator(".heatmap-label text", has_text="4").bounding_box()
    page.mouse.click(cell["x"] + 2, cell["y"] + 2, delay=100)
    page.wait_for_url("**/log/*day=2021-08-04")
