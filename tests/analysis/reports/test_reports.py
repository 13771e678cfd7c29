import re
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from io import BytesIO
from threading import Barrier

import openpyxl
import pytest
from django.core.exceptions import ValidationError
from django.db import connection
from django.utils import timezone

from analysis.models import Report, Run
from analysis.reports import issuing
from analysis.tasks import issue_reports
from core.jobs import queueing
from core.periods import add_months, month_range, parse_period, period_label, this_month
from outages.closing import close_month, reopen_month
from tests.factories import cover, make_line, make_outage, make_total, work_off

pytestmark = pytest.mark.django_db
APRIL = date(2020, 4, 1)


def catch_up():
    """What the scheduler issues until nothing is missing, without computing any of it."""
    issued = []
    while reports := issuing.issue_missing():
        Run.objects.update(status=Run.Status.DONE)
        issued += [(period_label(each.first_month, each.last_month), each.is_final) for each in reports]
    return issued


def computed(period):
    report = issuing.issue(parse_period(period), by=None)
    work_off(report.run)
    assert report.run.error == ""
    return report


@pytest.fixture
def line():
    line = make_line("=Hill <b>1</b>", length_km=50)
    line.groups.create(name="North")
    make_line("Quiet", length_km=20)
    cover("2020-03..2020-04")
    make_outage(line, "2020-03-31 22:00", "2020-04-01 03:00", cause="Fire")
    make_outage(line, "2020-04-10 10:00", "2020-04-10 17:00", cause="Lightning")
    make_outage(line, "2020-04-11 10:00", "2020-04-11 10:00", cause="Vegetation")
    make_outage(line, "2020-04-12 10:00", "2020-04-22 10:00", kind="scheduled", cause="Standby")
    return line


def test_a_site_with_no_ended_month_gets_no_report():
    make_line()
    cover(f"{this_month():%Y-%m}")
    assert catch_up() == []


def test_each_report_and_its_analyses_are_stored_once(line, django_assert_max_num_queries):
    assert catch_up() == [("2020", False), ("2020-04", False)]
    year, month = Report.objects.all()
    standard = {"indices", "durations", "weak_lines", "data_quality"}
    assert {run.plugin for run in month.analyses.all()} == standard
    assert {run.plugin for run in year.analyses.all()} == standard | {
        "regression",
        "seasons",
        "events",
        "performance",
    }
    with django_assert_max_num_queries(8):
        issue_reports()
    assert Run.objects.count() == 14


def test_every_standard_analysis_of_a_year_runs(line):
    report = issuing.issue(parse_period("2020"), by=None)
    assert {work_off(run).error for run in [report.run, *report.analyses.all()]} == {""}


@pytest.mark.django_db(transaction=True)
def test_two_schedulers_at_once_issue_each_report_once(line):
    barrier = Barrier(3)

    def tick(_number):
        barrier.wait()
        try:
            issue_reports()
        finally:
            connection.close()

    with ThreadPoolExecutor(3) as threads:
        list(threads.map(tick, range(3)))
    assert (Report.objects.count(), Run.objects.count()) == (2, 14)


def test_twenty_years_of_history_bring_only_a_few_reports_and_two_at_a_time():
    make_line()
    cover(f"{this_month().year - 20}..{this_month():%Y-%m}")
    assert len(issuing.issue_missing()) == 2
    assert issuing.issue_missing() == []
    Run.objects.update(status=Run.Status.DONE)
    catch_up()
    assert Report.objects.count() == 3 + 1


def test_months_that_ended_while_the_machine_was_off_are_made_up():
    make_line()
    months = month_range(add_months(this_month(), -9), add_months(this_month(), -1))
    cover(f"{months[0]:%Y-%m}")
    catch_up()
    Run.objects.update(created_at=timezone.now().replace(year=months[1].year, month=months[1].month, day=5))
    cover(period_label(months[1], months[-1]))
    assert [period for period, _final in catch_up() if "-" in period] == [
        f"{month:%Y-%m}" for month in months[:0:-1]
    ]


def test_a_year_of_totals_gets_a_yearly_report_and_no_monthly_one():
    make_total(make_line(), "2001", 5)
    assert catch_up() == [("2001", False)]


def test_closing_issues_the_final_report_and_closing_anew_another(line):
    catch_up()
    close_month(APRIL, by=None)
    assert catch_up() == [("2020-04", True)]
    reopen_month(APRIL, reason="A late entry", by=None)
    assert catch_up() == []
    assert "reopened" in issuing.outdated_by(
        Report.objects.get(first_month=APRIL, edition=2), issuing.Calendar()
    )
    close_month(APRIL, by=None)
    close_month(date(2020, 3, 1), by=None)
    assert catch_up() == [("2020", True), ("2020-04", True), ("2020-03", True)]
    assert Report.objects.filter(first_month=APRIL).count() == 3


def test_a_request_gets_a_new_edition_only_if_the_last_is_out_of_date_or_failed(line):
    first = computed("2020-04")
    assert issuing.issue((APRIL, APRIL), by=None) == first
    make_outage(line, "2020-03-05 10:00", "2020-03-05 11:00")
    second = issuing.issue((APRIL, APRIL), by=None)
    queueing.cancel(second.run)
    assert (second.edition, issuing.issue((APRIL, APRIL), by=None).edition) == (2, 3)


@pytest.mark.parametrize(
    ("period", "cause"),
    [("2020-03..2020-04", "one month or one year"), ("2190", "not ended"), ("2019", "does not cover")],
)
def test_a_report_that_cannot_be_is_refused(line, period, cause):
    with pytest.raises(ValidationError, match=cause):
        issuing.issue(parse_period(period), by=None)


def test_the_period_stands_beside_the_one_before(line):
    tables = {table.name: table.rows() for table in computed("2020-04").run.tables.all()}

    def forced(name):
        compared = ["outages", "outages_before", "outage_hours", "outage_hours_before"]
        return {
            row["subject"]: [row[each] for each in compared]
            for row in tables[name]
            if row["kind"] == "forced"
        }

    assert forced("by_line") == {line.name: [2, 1, 10, 2], "Quiet": [0, 0, 0, 0]}
    assert forced("by_group")["North"] == [2, 1, 10, 2]
    assert forced("by_cause") == {"Lightning": [1, 0, 7, 0], "Vegetation": [1, 0, 0, 0], "Fire": [0, 1, 3, 2]}
    assert [(row["duration_hours"], row["outage_hours"]) for row in tables["longest"]] == [
        (7, 7),
        (5, 3),
        (0, 0),
    ]
    assert [row["outages"] for row in tables["by_month"][9:12]] == [None, 1, 2]
    assert tables["weakest"][0]["line"] == line.name


def test_a_period_before_that_is_not_covered_is_blank_and_not_zero(line):
    run = computed("2020-03").run
    for name in ("by_system", "by_line", "by_cause"):
        assert {row["outages_before"] for row in run.tables.get(name=name).rows()} == {None}
    assert "does not cover February 2020" in run.headline


def test_every_role_reads_reports_and_only_some_ask_for_one(line, client_as):
    address = computed("2020-04").get_absolute_url()
    for role, may_issue in {"Viewer": False, "Operator": False, "Supervisor": True, "Analyst": True}.items():
        client = client_as(role)
        assert address in client.get("/reports/").text
        assert "=Hill &lt;b&gt;1" in client.get(address).text
        assert client.post("/reports/issue/", {"period": "2020-03"}).status_code == (
            302 if may_issue else 403
        )
        assert Report.objects.count() == 1 + may_issue


def test_reports_need_sign_in_and_a_role(line, client, django_user_model):
    address = issuing.issue((APRIL, APRIL), by=None).get_absolute_url()
    addresses = ["/reports/", address, f"{address}workbook/"]
    assert {client.get(each).status_code for each in addresses} == {302}
    client.force_login(
        django_user_model.objects.create_user("nobody"), "django.contrib.auth.backends.ModelBackend"
    )
    assert {client.get(each).status_code for each in addresses} == {403}


def test_a_report_on_its_way_says_so_and_a_bad_period_is_explained(line, client_as):
    client = client_as("Supervisor")
    assert "being computed" in client.post("/reports/issue/", {"period": "2020"}, follow=True).text
    assert "is not a year" in client.post("/reports/issue/", {"period": "April"}, follow=True).text
    assert "2020" in client.get("/admin/analysis/report/").text


def test_the_workbook_holds_every_table_and_keeps_names_as_text(line, client_as):
    response = client_as("Viewer").get(f"{computed('2020-04').get_absolute_url()}workbook/")
    book = openpyxl.load_workbook(BytesIO(b"".join(response.streaming_content)))
    assert book.sheetnames == [
        "About",
        "by_system",
        "by_group",
        "by_line",
        "by_cause",
        "longest",
        "weakest",
        "completeness",
        "by_month",
    ]
    assert (book["by_line"]["A2"].value, book["by_line"]["A2"].data_type) == (line.name, "s")
    row = dict(zip(*list(book["by_line"].values)[:2], strict=True))
    assert (row["Outages"], row["Outages, before"]) == (2, 1)


@pytest.mark.django_db(transaction=True)
def test_a_full_report_prints_on_two_pages(page_as, live_server):
    lines = [
        make_line(f"A long name of a substation to another substation No {number} 230 kV line")
        for number in range(9)
    ]
    cover("2020-04")
    for number, line in enumerate(lines):
        line.groups.create(name=f"Region {number}")
        make_outage(line, "2020-04-01 10:00", cause=f"Some cause {number}")
        make_outage(line, "2020-04-01 10:00", "2020-04-02 10:00")
        make_outage(line, "2020-04-05 10:00", "2020-04-06 10:00", kind="scheduled")
    page = page_as("Viewer")
    page.goto(live_server.url + computed("2020-04").get_absolute_url())
    assert "Outage report, April 2020" in page.inner_text("h1")
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 2
