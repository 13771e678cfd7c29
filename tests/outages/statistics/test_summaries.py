from concurrent.futures import ThreadPoolExecutor
from datetime import date
from unittest.mock import patch

import pytest
from django.db import connection

from outages import log
from outages.models import MonthlySummary, YearlySummary
from outages.statistics import summaries
from outages.statistics.summaries import aggregate
from tests.factories import at, cover, make_line, make_outage, make_total

pytestmark = pytest.mark.django_db


def forced(model=MonthlySummary, measure="outages"):
    return {f"{row.period:%Y-%m}": getattr(row, measure) for row in model.objects.filter(kind="forced")}


@pytest.fixture
def line(db):
    line = make_line()
    cover("1999-03..1999-05")
    return line


def test_months_have_their_real_length(line, settings):
    settings.TIME_ZONE = "America/Los_Angeles"
    aggregate()
    assert forced(measure="exposure_hours") == {"1999-03": 744, "1999-04": 719, "1999-05": 744}


def test_the_job_makes_up_every_missed_month_and_leaves_the_running_one(line):
    make_outage(line, "1999-03-31 12:00")
    with patch("django.utils.timezone.now", return_value=at("1999-04-02 08:00")):
        aggregate()
    assert forced(measure="outage_hours") == {"1999-03": 12}
    aggregate()
    assert forced(measure="outage_hours") == {"1999-03": 12, "1999-04": 720, "1999-05": 744}
    assert forced(YearlySummary, "outage_hours") == {"1999-01": 1476}


def test_a_correction_reaches_both_of_its_months(line):
    outage = make_outage(line, "1999-03-10 12:00", "1999-03-10 13:00")
    aggregate()
    log.correct_outage(outage, by=None, start=at("1999-05-10 12:00"), end=at("1999-05-10 13:00"))
    assert aggregate() == 1
    assert forced() == {"1999-03": 0, "1999-04": 0, "1999-05": 1}


def test_a_second_run_changes_nothing(line, command):
    command("aggregate", "--rebuild")
    before = list(MonthlySummary.objects.values())
    assert aggregate() == 0
    assert list(MonthlySummary.objects.values()) == before


def test_a_new_time_zone_counts_everything_again(line, settings):
    make_outage(line, "1999-04-01 00:30", "1999-04-01 00:30")
    aggregate()
    settings.TIME_ZONE = "UTC"
    aggregate()
    assert forced() == {"1999-03": 1, "1999-04": 0, "1999-05": 0}


def test_an_entry_during_the_job_is_not_lost(line):
    rows = summaries._rows

    def interrupted(frame):
        make_outage(line, "1999-03-10 12:00", "1999-03-10 12:00", external_id="once")
        return rows(frame)

    with patch.object(summaries, "_rows", interrupted):
        aggregate()
    aggregate()
    assert forced()["1999-03"] == 1


@pytest.mark.django_db(transaction=True)
def test_the_job_twice_at_once_stores_each_row_once(line):
    def job(_number):
        try:
            aggregate()
        finally:
            connection.close()

    with ThreadPoolExecutor(4) as threads:
        list(threads.map(job, range(4)))
    assert (MonthlySummary.objects.count(), YearlySummary.objects.count()) == (6, 2)


def test_the_admin_never_shows_a_stale_summary_and_links_each_figure(line, client_as):
    aggregate()
    make_outage(line, "1999-04-10 12:00", "1999-04-10 13:30")
    make_total(line, "1998", 7)
    client = client_as("Analyst")
    page = client.get("/admin/outages/monthlysummary/?kind__exact=forced&year=1999&q=north").text
    assert f'<a href="/log/?line={line.pk}&amp;kind=forced&amp;period=1999-04">1.50</a>' in page
    page = client.get("/admin/outages/yearlysummary/?year=1998").text
    assert f'/admin/outages/total/?line__id__exact={line.pk}&amp;kind__exact=forced&amp;year=1998">7<' in page
    exported = client.get("/admin/outages/yearlysummary/download/csv/?kind__exact=forced").getvalue().decode()
    assert exported.splitlines()[1].startswith("North - South,1999,forced,1,0,1.5,")


def test_the_admin_says_so_when_many_lines_are_behind(line, client_as):
    aggregate()
    make_outage(line, "1999-04-10 12:00", "1999-04-10 13:30")
    with patch("outages.admin.summaries._LINES_COUNTED_AT_ONCE", 0):
        response = client_as("Analyst").get("/admin/outages/monthlysummary/")
    assert "being counted again" in response.text
    assert not response.context["cl"].result_list
    assert MonthlySummary.objects.filter(period=date(1999, 4, 1)).exists()
