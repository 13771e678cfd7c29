from datetime import date

import pytest
from django.core.exceptions import ValidationError

from analysis.models import Target
from analysis.overview import refreshing
from analysis.reports import issuing
from analysis.runs.running import is_stale, run_here
from analysis.targets.setting import repeat_targets, save_target
from outages.models import Cause
from tests.analysis.supply_scene import cover_supply, interrupt, make_point
from tests.factories import cover, make_line, make_outage, work_off

pytestmark = pytest.mark.django_db
ADD = "/admin/analysis/target/add/"
# The clocks go forward in March.
QUARTER = 2159 / 8760


def set_target(indicator, limit, causes=(), **fields):
    target = Target(year=2021, indicator=indicator, limit=limit, **fields)
    return save_target(target, Cause.objects.filter(name__in=causes), by=None)


def standing(end):
    rows = run_here("targets", {"end": end}).tables.get().rows()
    return {row["indicator"]: row for row in rows}


def report_on_march(client):
    report = issuing.issue((date(2021, 3, 1), date(2021, 3, 1)), by=None)
    work_off(report.run)
    return report, client.get(report.get_absolute_url()).text


@pytest.fixture
def log():
    line = make_line(length_km=200)
    cover("2021")
    make_outage(line, "2021-02-01 10:00", "2021-02-01 16:00", cause="Wind", energy_not_supplied_mwh=12)
    make_outage(line, "2021-03-05 10:00", "2021-03-05 12:00", cause="Fire", energy_not_supplied_mwh=0)


@pytest.fixture
def supply():
    town = make_point("Town")
    make_point("Mill")
    cover_supply("2021")
    interrupt(town, "2021-03-01 10:00", 60, load_mw=10)
    interrupt(town, "2021-03-09 18:00", 240, load_mw=10, reason="load_shedding")


def test_a_sum_is_carried_forward_at_its_pace_and_an_average_is_not(log, supply):
    set_target("t_saidi_minutes", 100, without_reasons=["load_shedding"])
    set_target("t_sari_minutes", 100)
    set_target("energy_not_supplied_mwh", 40)
    set_target("forced_per_100km_year", 3, causes=["Fire"])
    set_target("availability_percent", 99.5)
    set_target("system_minutes", 100, peak_mw=60, without_reasons=["load_shedding"])
    expected = {
        "t_saidi_minutes": (30, 30 / QUARTER, 150, "off_course"),
        "t_sari_minutes": (150, 150, 150, "off_course"),
        "energy_not_supplied_mwh": (50, 50 / QUARTER, 50, "missed"),
        "forced_per_100km_year": (0.5, 0.5 / QUARTER, 1, "on_course"),
        "availability_percent": (*[100 - 800 / 2159] * 3, "on_course"),
        "system_minutes": (22, 22 / QUARTER, 62, "on_course"),
    }
    rows = standing("2021-03")
    for name, figures in expected.items():
        found = [rows[name][column] for column in ("so_far", "heading", "so_far_all", "outcome")]
        assert found == pytest.approx(figures), name
    outcomes = [row["outcome"] for row in standing("2021").values()]
    assert outcomes == ["met", "missed", "missed", "met", "met", "met"]


def test_a_target_is_not_met_on_an_incomplete_record():
    set_target("t_saifi", 2)
    set_target("energy_not_supplied_mwh", 50)
    set_target("forced_outages", 5)
    assert {row["outcome"] for row in standing("2021").values()} == {"no_record"}
    town = make_point("Town")
    cover_supply("2021-01..2021-03")
    interrupt(town, "2021-01-01 10:00", 60, load_mw=1)
    interrupt(town, "2021-03-01 10:00", 60)
    assert standing("2021")["t_saifi"]["outcome"] == "unproven"
    assert standing("2021-06")["t_saifi"]["heading"] == pytest.approx(2 / QUARTER)
    assert standing("2021-03")["energy_not_supplied_mwh"]["remarks"] == "Interruptions without their MW: 1."


@pytest.mark.parametrize(
    ("indicator", "limit", "fields", "message"),
    [
        ("availability_percent", 0.995, {}, "in percent"),
        ("t_saifi", float("nan"), {}, "0 or more"),
        ("system_minutes", 5, {}, "peak load"),
        ("forced_outages", 5, {"without_reasons": ["blackout"]}, "no reasons"),
    ],
)
def test_a_target_that_makes_no_sense_is_refused(indicator, limit, fields, message):
    with pytest.raises(ValidationError, match=message):
        set_target(indicator, limit, **fields)
    assert not Target.objects.exists()


def test_only_a_supervisor_sets_targets_and_the_history_tells_who(client_as):
    fire = Cause.objects.get_or_create(name="Fire")[0]
    form = {"year": 2021, "indicator": "t_saifi", "limit": 2, "without_causes": [fire.pk]}
    assert client_as("Analyst").post(ADD, form).status_code == 403
    assert client_as("Supervisor").post(ADD, form).status_code == 302
    assert "already exists" in client_as("Supervisor").post(ADD, form).text
    target = Target.objects.get()
    assert {entry.history_user.username for entry in target.history.all()} == {"supervisor"}
    assert [each.cause for each in target.history.latest().without_causes.all()] == [fire]
    assert client_as("Analyst").get(f"/admin/analysis/target/{target.pk}/change/").status_code == 200

    (copy,) = repeat_targets([target], by=None)
    assert (copy.year, list(copy.without_causes.all())) == (2022, [fire])
    assert repeat_targets([target], by=None) == []


def test_a_form_does_not_overwrite_what_someone_else_saved(client_as):
    target, client = set_target("t_saifi", 2), client_as("Supervisor")
    address = f"/admin/analysis/target/{target.pk}/change/"
    seen = client.get(address).context["seen"]
    theirs = {"limit": 2, "without_reasons": ["blackout"], "seen": seen}
    assert client.post(address, theirs).status_code == 302
    assert "someone else changed this" in client.post(address, {"limit": 3, "seen": seen}).text
    assert Target.objects.values_list("limit", "without_reasons").get() == (2, ["blackout"])


def test_a_report_shows_interruptions_and_targets_and_notices_a_new_target(log, supply, client_as):
    set_target("t_saidi_minutes", 100)
    report, page = report_on_march(client_as("Viewer"))
    for text in ("January 2021 to March 2021 against the targets", "Missed", "2 sustained", "Load shedding"):
        assert text in page
    assert client_as("Viewer").get(f"/reports/{report.pk}/workbook/").status_code == 200
    assert not issuing.outdated_by(report, issuing.Calendar())
    set_target("t_saifi", 1)
    assert "targets have changed" in issuing.outdated_by(report, issuing.Calendar())
    assert is_stale(report.run)


def test_a_site_with_only_interruptions_gets_its_report(supply, client_as):
    report, page = report_on_march(client_as("Viewer"))
    assert "2 sustained" in page
    assert not report.is_empty


def test_the_report_of_a_site_with_neither_names_neither(log, client_as):
    page = report_on_march(client_as("Viewer"))[1].lower()
    assert "interruption" not in page
    assert "targets" not in page


def test_the_overview_shows_the_targets_once_there_are_some(supply, client_as):
    edition = refreshing.refresh_here()
    assert "targets-title" not in client_as("Supervisor").get("/admin/").text
    set_target("t_saifi", 2)
    assert not refreshing.is_current(edition)
    refreshing.refresh_here()
    assert "against at most 2" in client_as("Supervisor").get("/admin/").text
