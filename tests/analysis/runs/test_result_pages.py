from io import BytesIO
from unittest.mock import patch

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from analysis.models import Overview, Run
from analysis.rendering.number_formats import rounded
from analysis.results import Column, Table
from analysis.runs import running
from analysis.runs.comparing import compare_runs, compare_tables
from analysis.runs.finding_plugins import get_plugin
from tests.factories import cover, make_line, make_outage, work_off

pytestmark = pytest.mark.django_db
HOSTILE = '=1+1 <b onmouseover="x">A</b> </script>'


@pytest.fixture
def lines(db):
    lines = [
        make_line(name, length_km=10) for name in [HOSTILE, *(f"Line {number}" for number in range(1, 14))]
    ]
    cover("2019..2020")
    make_outage(lines[0], "2019-05-01 10:00", "2019-05-01 12:00")
    make_outage(lines[0], "2020-05-01 10:00", "2020-05-01 13:00")
    return lines


@pytest.mark.slow
def test_an_engineer_starts_watches_and_reads_a_run(lines, page_as, live_server):
    page = page_as("Analyst")
    page.goto(f"{live_server}/admin/")
    page.get_by_role("link", name="Run an analysis").click()
    page.get_by_role("link", name="Outage indices").click()
    page.get_by_label("To", exact=True).fill("2019-13")
    page.get_by_role("button", name="Run").click()
    expect(page.locator(".errorlist")).to_contain_text("is not a year")
    page.get_by_label("To", exact=True).fill("2019")
    page.get_by_role("button", name="Run").click()
    expect(page.get_by_role("status")).to_contain_text("Waiting for a free worker")
    work_off(Run.objects.get())

    expect(page.locator(".ytick text", has_text=HOSTILE)).to_be_visible(timeout=30_000)
    table = page.locator("#table-indices")
    table.get_by_role("button", name="Line", exact=True).click()
    expect(table.locator("th").first).to_have_attribute("aria-sort", "ascending")
    page.locator("#next-indices").click()
    expect(table.locator("tbody tr").last).to_contain_text("Line 13")
    table.get_by_role("button", name="Time out").click()
    behind = f"/log/?line={lines[0].pk}&kind=forced&period=2019"
    expect(table.locator("tbody tr").first.get_by_role("link", name="2", exact=True)).to_have_attribute(
        "href", behind
    )


def test_a_result_says_when_its_own_period_has_changed_and_runs_again(lines, client_as):
    client, run = client_as("Analyst"), running.run_here("indices", {"start": "2019", "end": "2019"})
    make_outage(lines[1], "2020-06-01 10:00", "2020-06-01 11:00")
    assert "have changed" not in client.get(run.get_absolute_url()).text
    make_outage(lines[1], "2019-06-01 10:00", "2019-06-01 11:00")
    assert "have changed" in client.get(run.get_absolute_url()).text
    client.post(f"/admin/analysis/run/{run.pk}/again/")
    again = work_off(Run.objects.first())
    assert (again.parameters, again.started_by.username) == (run.parameters, "analyst")
    assert "2 forced" in again.headline


def test_a_run_can_be_cancelled_and_a_failure_is_explained(client_as):
    client, cancelled, failed = (
        client_as("Analyst"),
        running.start("indices", {}),
        running.start("indices", {}),
    )
    assert "was cancelled" in client.post(f"/admin/analysis/run/{cancelled.pk}/cancel/", follow=True).text
    with patch("analysis.plugins.indices.Indices.run", side_effect=MemoryError):
        work_off(failed)
    assert "ran out of memory" in client.get(failed.get_absolute_url()).text


def test_a_result_outlives_its_plugin_and_downloads_with_text_as_text(lines, client_as):
    client, run = client_as("Analyst"), running.run_here("indices", {})
    Run.objects.update(plugin="gone")
    page = client.get(run.get_absolute_url()).text
    assert "2 forced outages" in page
    assert "Run again" not in page
    assert "<b onmouseover" not in page
    book = load_workbook(BytesIO(client.get(f"/admin/analysis/run/{run.pk}/download/xlsx/").getvalue()))
    name, _period, _kind, outages = book["indices"][2][:4]
    assert (name.value, name.data_type, outages.value) == (HOSTILE, "s", 1)
    text = client.get(f"/admin/analysis/run/{run.pk}/download/csv/?table=overall").getvalue().decode()
    assert text.splitlines()[1].startswith("\"'=1+1")


def test_two_runs_stand_side_by_side_even_for_different_periods(lines, client_as):
    runs = [running.run_here("indices", {"start": year, "end": year}) for year in ("2019", "2020")]
    hours = next(row for row in compare_runs(*runs)[0].rows() if row["figure"] == "Time out (h)")
    assert list(hours.values()) == [HOSTILE, "forced", "Time out (h)", 2, 3, 50]
    chosen = {"action": "compare", "_selected_action": [run.pk for run in runs]}
    client = client_as("Analyst")
    assert f"beside #{runs[1].pk}" in client.post("/admin/analysis/run/", chosen, follow=True).text
    assert (
        "50"
        in client.get(
            f"/admin/analysis/run/{runs[0].pk}/tables/indices/?against={runs[1].pk}&sort=-change"
        ).text
    )


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1999, "1999"),
        (12345, "12,345"),
        (8760.0, "8,760"),
        (2.836120279, "2.836"),
        (0.9994011789, "0.999401"),
        (1 - 1e-9, "0.999999999"),
        (1 - 1e-12, "> 0.999999999"),
        (1 - 2e-16, "1"),
        (999.96, "1,000"),
        (100.0, "100"),
        (-3.541e-5, "-0.00003541"),
        (1.23456e-18, "1.235 × 10⁻¹⁸"),
        (1.377e-113, "< 10⁻²⁰"),
        (None, ""),
    ],
)
def test_numbers_are_rounded_without_hiding_what_matters(value, text):
    assert rounded(value) == text


def test_the_earlier_run_is_the_base_from_either_page_and_can_be_swapped(lines, client_as):
    client, (early, late) = client_as("Analyst"), (running.run_here("indices", {}) for _ in range(2))
    address = f"/admin/analysis/run/{early.pk}/compare/{late.pk}/"
    assert all(address in client.get(run.get_absolute_url()).text for run in (early, late))
    assert f'/{late.pk}/compare/{early.pk}/">Swap them' in client.get(address).text


def test_a_waiting_run_says_how_many_jobs_are_ahead(lines, client_as):
    Overview.objects.create(status="running")
    for status, in_foreground in (("running", True), ("done", False), ("queued", False)):
        Run.objects.create(plugin="indices", status=status, in_foreground=in_foreground)
    run, _later = (Run.objects.create(plugin="indices", status="queued") for _ in range(2))
    assert "2 jobs are ahead of it" in client_as("Analyst").get(run.get_absolute_url()).text


def test_parameters_are_shown_in_the_words_of_the_form(lines, client_as):
    run = running.run_here("indices", {"start": "2019", "per": "total"})
    field = get_plugin("indices").base_fields["per"]
    page = client_as("Analyst").get(run.get_absolute_url()).text
    assert f"{field.label}: <bdi>{dict(field.choices)['total']}</bdi>" in page
    assert "per=<bdi>" not in page


@pytest.mark.parametrize(
    ("before", "after", "change"), [(1e-17, 0.8, None), (0, 1, None), (2, 0, -100), (1, 11, 1000)]
)
def test_a_figure_that_was_as_good_as_nothing_has_no_change_in_percent(before, after, change):
    def table(value):
        columns = [Column("load", "Load"), Column("hours", "Hours")]
        return running.stored_table(Run(), Table("loads", "Loads", columns, [{"load": "A", "hours": value}]))

    assert compare_tables(table(before), table(after)).values["change"][0] == change
