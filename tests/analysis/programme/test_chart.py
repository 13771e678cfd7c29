import csv
import io

import pytest

from analysis.models import ProgrammeCheck
from analysis.programme import verdicts
from networks.models import Substation
from outages import plans
from tests.factories import at, make_line, make_outage, work_off
from tests.outages.scene import clock  # noqa: F401

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("clock")]


@pytest.fixture(autouse=True)
def no_rest(monkeypatch):
    monkeypatch.setattr(verdicts, "_REST_FACTOR", 0)


@pytest.fixture
def lines():
    figures = {"failure_rate_per_year": 4, "repair_hours": 12}
    made = [make_line(name, ("Plant", "Town"), **figures) for name in ("A", "B <b>")]
    Substation.objects.filter(name="Plant").update(is_source=True)
    Substation.objects.filter(name="Town").update(load_mw=50)
    return made


def plan(line, start, end):
    return plans.make_plans([line], by=None, start=at(start), end=at(end))[0]


def test_a_clash_shows_on_both_jobs_until_one_is_moved(lines, client_as):
    client = client_as("Viewer")
    first = plan(lines[0], "2024-09-02 08:00", "2024-09-02 18:00")
    second = plan(lines[1], "2024-09-02 16:00", "2024-09-02 20:00")
    assert "have not been checked yet" in client.get("/programme/").text
    work_off(verdicts.check_if_due())
    assert verdicts.check_if_due() is None
    page = client.get("/programme/")
    assert [[other.name for other in job.clashes] for job in page.context["jobs"]] == [["B <b>"], ["A"]]
    assert "are out of date" not in page.text
    assert "B <b>" not in page.text
    risk = client.get(f"/api/v1/plans/{first.pk}/risk/").json()
    assert (risk["level"], risk["clashes"], risk["is_stale"]) == ("high", [second.pk], False)
    chance = 48 / (8760 + 48)
    assert risk["energy_at_risk_mwh"] == pytest.approx(2 * 50 * (1 - chance) + 8 * 50 * chance)

    plans.change_plan(second, by=None, start=at("2024-09-02 18:00"))
    page = client.get("/programme/")
    assert "are out of date" in page.text
    assert page.context["jobs"][1].risk_text == "Not checked"
    work_off(verdicts.check_if_due())
    text = b"".join(client.get("/programme/jobs.csv").streaming_content).decode("utf-8-sig")
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [(row["risk"], row["clashes"]) for row in rows] == [("At risk from one more trip", "")] * 2
    assert ProgrammeCheck.objects.count() == 1


def test_a_trip_today_counts_for_next_days_work_and_not_for_the_whole_year(lines, client_as):
    plan(lines[0], "2024-05-17 08:00", "2024-05-17 18:00")
    plan(lines[0], "2024-09-02 08:00", "2024-09-02 18:00")
    work_off(verdicts.check_if_due())
    make_outage(lines[1], "2024-05-15 11:00")
    work_off(verdicts.check_if_due())
    jobs = client_as("Viewer").get("/programme/").context["jobs"]
    assert [job.verdict.level for job in jobs] == ["high", "raised"]


def test_a_changed_load_or_rating_makes_the_risks_stale(lines, client_as):
    plan(lines[0], "2024-09-02 08:00", "2024-09-02 18:00")
    town = Substation.objects.get(name="Town")
    for address, change in (
        (f"lines/{lines[1].pk}", {"rating_mw": 9}),
        (f"substations/{town.pk}", {"load_mw": 9}),
    ):
        work_off(verdicts.check_if_due())
        assert (
            client_as("Supervisor").patch(f"/api/v1/{address}/", change, "application/json").status_code
            == 200
        )
        assert verdicts.Verdicts.latest().is_stale


@pytest.mark.parametrize(
    ("query", "styles"),
    [
        ({"scale": "week", "day": "2024-06-05"}, ["--at:0.000%;width:50.000%"]),
        ({"scale": "month", "day": "2024-06-30"}, ["--at:0.000%;width:18.333%"]),
        ({"scale": "month", "day": "2024-07-01"}, []),
    ],
)
def test_a_bar_covers_the_part_of_its_job_that_lies_in_the_period(lines, client_as, query, styles):
    plan(lines[0], "2024-05-30 08:00", "2024-06-06 12:00")
    rows = client_as("Viewer").get("/programme/", query).context["rows"]
    assert [bar.style for row in rows for bar in row.lanes[0]] == styles


def test_a_register_without_sources_is_not_called_safe(db, client_as):
    plan(make_line(), "2024-09-02 08:00", "2024-09-02 18:00")
    work_off(verdicts.check_if_due())
    (job,) = client_as("Viewer").get("/programme/", {"day": "nonsense"}).context["jobs"]
    assert (job.risk_text, job.energy_text) == ("Not checked", "")
