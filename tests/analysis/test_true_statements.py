"""No finding clears what was not tested or hides its scope, and no stale result passes for current."""

from datetime import date, timedelta
from io import BytesIO

import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from analysis.models import Run
from analysis.overview import actions
from analysis.overview.study_results import StudyResults
from analysis.rendering.tables import table_page
from analysis.reports import issuing
from analysis.reports.page import opening_sections
from analysis.runs.running import is_stale, run_here
from gridledger.setup.profile import change_profile
from networks.model_store import save_model, store_definition
from networks.register import save_named
from outages.closing import close_month
from outages.log import restore_line
from outages.shifts import sign_day
from tests.factories import at, cover, make_line, make_outage, make_total, work_off

pytestmark = pytest.mark.django_db
APRIL = date(2020, 4, 1)
FEEDER = {
    "sources": ["S"],
    "loads": ["T"],
    "components": [{"id": "A", "from": "S", "to": "T", "availability": 0.99}],
}


@pytest.fixture
def line():
    line = make_line("Hill", length_km=50, voltage_kv=132)
    line.groups.create(name="North")
    make_line("Dale", length_km=20, voltage_kv=66)
    cover("2019..2020")
    make_outage(line, "2020-04-02 10:00", "2020-04-02 16:00", cause="Wind")
    make_outage(line, "2020-04-05 10:00", "2020-04-05 15:00", cause="Wind")
    return line


def sections(period, **filters):
    run = run_here("report", {"start": period, "end": period, **filters})
    return [" ".join(finding.text for finding in section.findings) for section in opening_sections(run)]


def april_report():
    report = issuing.issue((APRIL, APRIL), by=None)
    work_off(report.run)
    return report


def workbook_text(answer):
    book = load_workbook(BytesIO(b"".join(answer.streaming_content)))
    return str(list(book["About"].values))


def test_an_outage_that_is_nearly_all_of_a_quiet_months_hours_is_unusual(line):
    make_outage(line, "2020-04-10 00:00", "2020-04-20 00:00")
    _changed, unusual, look_at = sections("2020-04")
    assert "One outage, of Hill from 10 April 2020, makes up 96% of all forced hours" in unusual
    assert "too few lines" in look_at
    assert "May 2019 to April 2020" in look_at


def test_totals_clear_no_day_line_or_outage():
    make_total(make_line(), "2001", 15, 30)
    unusual = sections("2001")[1]
    assert unusual == "Totals tell no single outages, so 15 of the 15 in 2001 were not checked."
    headline = run_here("data_quality", {"start": "2001", "end": "2001"}).headline
    assert "With nothing on record to check: days not signed, outages without a cause" in headline


def test_lines_too_few_to_compare_are_not_said_not_to_stand_out(line):
    run = run_here("weak_lines", {})
    assert run.tables.get(name="lines").values["stands_out"] == [None, None]
    assert "no line stands out" not in run.charts[0]["title"]
    assert "does not cover" in run_here("weak_lines", {"start": "2010", "end": "2010"}).headline


@pytest.mark.parametrize(
    "plugin", ["performance", "report", "indices", "durations", "events", "year_on_year"]
)
def test_a_result_for_some_lines_says_which(line, plugin):
    filters = {"start": "2020", "end": "2020", "group": "North", "voltage": 132, "without_cause": "Fire"}
    run = run_here(plugin, filters)
    assert run.headline.startswith("Scope: the group North; lines of 132 kV; without the causes Fire. ")
    assert not run.tables.filter(title="The whole system").exists()


def test_a_final_report_whose_earlier_month_was_corrected_says_so_and_is_issued_anew(line, client_as):
    close_month(APRIL, by=None)
    report, client = april_report(), client_as("Supervisor")
    make_outage(line, "2020-06-05 10:00", "2020-06-05 11:00")
    assert issuing.issue((APRIL, APRIL), by=None) == report
    assert "Out of date" not in client.get("/reports/").text

    make_outage(line, "2020-03-05 10:00", "2020-03-05 11:00")
    assert "Issue a new edition" in client.get(report.get_absolute_url()).text
    assert "Out of date" in client.get("/reports/").text
    assert "has changed since" in workbook_text(client.get(f"/reports/{report.pk}/workbook/"))
    second = april_report()
    assert (second.edition, second.is_final) == (2, True)
    assert "March 2020 had 1" in second.run.headline
    assert "A later edition" in workbook_text(client.get(f"/reports/{report.pk}/workbook/"))


def test_a_final_report_notices_that_its_open_outage_has_ended(line):
    outage = make_outage(line, "2020-04-28 10:00")
    close_month(APRIL, by=None)
    report = april_report()
    restore_line(outage, at=at("2020-05-02 10:00"), by=None)
    assert issuing.outdated_by(report, issuing.Calendar())


def test_a_new_line_does_not_put_final_reports_out_of_date(line, client_as):
    close_month(APRIL, by=None)
    april_report()
    make_line("New", in_service_on=date(2021, 1, 1))
    assert "Out of date" not in client_as("Viewer").get("/reports/").text


def test_only_a_signed_day_that_a_report_counts_changes_it(line, user_as):
    report = april_report()
    quality = run_here("data_quality", {"start": "2020-04", "end": "2020-04"})
    sign_day(date(2020, 6, 3), by=user_as("Operator"))
    assert issuing.outdated_by(report, issuing.Calendar()) == ""
    assert (is_stale(report.run), is_stale(quality)) == (False, False)
    sign_day(date(2020, 4, 3), by=user_as("Operator"))
    assert issuing.outdated_by(report, issuing.Calendar())
    assert (is_stale(report.run), is_stale(quality)) == (True, True)


def test_comparisons_lists_and_downloads_mark_a_stale_result(line, client_as):
    client = client_as("Analyst")
    old = run_here("indices", {"start": "2020", "end": "2020"})
    make_outage(line, "2020-05-05 10:00", "2020-05-05 11:00")
    new = run_here("indices", {"start": "2020", "end": "2020"})
    runs = "/admin/analysis/run/"
    assert client.get(runs).text.count("Out of date") == 1
    assert client.get(f"{runs}{old.pk}/compare/{new.pk}/").text.count("Out of date") == 1
    for run, is_marked in ((old, True), (new, False)):
        download = f"{runs}{run.pk}/download/"
        assert client.get(f"{download}json/").json()["stale"] is is_marked
        assert ("have changed since" in workbook_text(client.get(f"{download}xlsx/"))) is is_marked
        assert (
            "out-of-date" in client.get(f"{download}csv/?table=indices")["Content-Disposition"]
        ) is is_marked


def test_year_on_year_links_to_just_the_outages_that_it_counts(line, client_as):
    make_outage(line, "2019-04-02 10:00", "2019-04-02 16:00")
    new_line = make_line("New", in_service_on=date(2020, 1, 1))
    make_outage(new_line, "2020-04-20 10:00", "2020-04-20 16:00")
    run, client = run_here("year_on_year", {"start": "2020", "end": "2020"}), client_as("Viewer")
    whole_year = table_page(run.tables.get(name="comparison")).rows[0]
    april = table_page(run.tables.get(name="months")).rows[3]
    for row in (whole_year, april):
        assert [cell["text"] for cell in row[1:3]] == ["2", "1"]
        for cell in row[1:3]:
            listed = client.get(cell["link"].replace("/log/", "/log/outages.csv"))
            assert len(b"".join(listed.streaming_content).splitlines()) == 1 + int(cell["text"])


def test_changing_parameters_follows_a_rename_and_never_drops_a_choice(line, client_as):
    client = client_as("Analyst")

    def form_like(run):
        return client.get(f"/admin/analysis/run/add/{run.plugin}/?like={run.pk}").text

    model, _is_new = store_definition("Old", FEEDER, by=None)
    of_model = run_here("supply_reliability", {"model": "Old"})
    model.name = "Renamed"
    save_model(model, by=None)
    assert '<option value="Renamed" selected>' in form_like(of_model)
    model.delete()
    assert '<option value="Old" selected>' in form_like(of_model)
    assert "“Old” no longer exists" in form_like(of_model)

    of_group, group = run_here("indices", {"group": "North"}), line.groups.get()
    group.name = "Uplands"
    save_named(group, by=None)
    assert '<option value="Uplands" selected>' in form_like(of_group)


def test_an_overload_on_the_overview_names_its_outage_beside_the_normal_and_worst_loading(line):
    make_line("Doubled")
    step = {"line": "Doubled", "load": "", "overload_saved_mwh": 0}
    results = StudyResults({"contingencies": Run(pk=1)})
    results._rows["contingencies", "flows"] = [{"component": "Hill", "loading": 0.6}]
    results._rows["contingencies", "overloads"] = [
        {"component": "Hill", "out": ["Doubled"], "loading": 1.5},
        {"component": "Hill", "out": ["Dale"], "loading": 1.03},
    ]
    (action,) = actions._overloads(results, [step])
    assert action.gain == "103% of its rating at peak, with Dale out"
    assert "With every line in, it carries 60%." in action.reason
    assert "Its worst is 150%, with Doubled out." in action.reason


@pytest.mark.slow
def test_durations_too_few_to_test_are_not_said_to_scatter(line):
    start = at("2020-03-02 10:00")
    make_outage(line, start, start + timedelta(minutes=5))
    assert "too few outages to test" in sections("2020-04")[0]


def test_the_blank_adequacy_form_starts_with_the_overviews_shape_unless_one_is_asked_for(client_as):
    client, page = client_as("Analyst"), "/admin/analysis/run/add/adequacy/"
    assert '<option value="ieee-rts" selected>' in client.get(page).text
    assert '<option value="peak" selected>' in client.get(f"{page}?load_shape=peak").text


def test_a_results_page_writes_dates_in_the_sites_order_and_its_files_year_first(line):
    change_profile(by=None, date_order="dmy")
    make_outage(line, "2020-04-20 10:00", "2020-04-20 11:00")
    table = run_here("data_quality", {}).tables.get(name="missing_causes")
    assert table_page(table).rows[0][0]["text"] == "20/04/2020 10:00"
    assert table.rows()[0]["start"] == "2020-04-20 10:00"


@pytest.mark.slow
@pytest.mark.django_db(transaction=True)
def test_the_warnings_fit_their_pages(line, page_as, live_server, screen):
    make_outage(line, "2020-04-10 00:00", "2020-04-20 00:00", cause="Ice")
    close_month(APRIL, by=None)
    report, old = april_report(), run_here("year_on_year", {"group": "North"})
    make_outage(line, "2020-03-05 10:00", "2020-03-05 11:00")
    new = run_here("year_on_year", {})
    line.groups.all().delete()
    page, runs = page_as("Supervisor"), "/admin/analysis/run/"
    for name, path, warning in [
        ("reports", "/reports/", "Out of date"),
        ("report", report.get_absolute_url(), "in an earlier month that it quotes"),
        ("results", runs, "Out of date"),
        ("comparison", f"{runs}{old.pk}/compare/{new.pk}/", "Out of date"),
        ("form", f"{runs}add/year_on_year/?like={old.pk}", "“North” no longer exists"),
    ]:
        page.goto(live_server.url + path)
        expect(page.get_by_text(warning).first).to_be_visible()
        screen(f"stale {name}")
