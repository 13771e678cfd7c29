from datetime import date

import pytest

from outages.models import Cause, Outage, Plan
from tests.factories import at, make_line, make_outage


@pytest.fixture
def plan(operator, line):
    cause = Cause.objects.get(name="Maintenance").pk
    typed = {"token": "a", "line": line.pk, "start": "2024-05-20 08:00", "end": "16:00", "cause": cause}
    for _twice in range(2):
        operator.post("/plans/new/", typed)
    return Plan.objects.get()


def test_a_plan_is_upcoming_and_counts_only_from_its_real_start(operator, plan):
    assert (plan.end, operator.get("/").context["plans"]) == (at("2024-05-20 16:00"), [plan])
    assert not Outage.objects.exists()
    for _twice in range(2):
        operator.post(f"/plans/{plan.pk}/start/", {"start": "11:30"})
    stored = Outage.objects.values_list("kind", "start", "end", "cause__name").get()
    assert stored == ("scheduled", at("2024-05-15 11:30"), None, "Maintenance")
    assert operator.get("/").context["plans"] == []
    assert "already started" in operator.post(f"/plans/{plan.pk}/cancel/").text


def test_a_real_start_obeys_the_rules_of_an_entry(operator, plan):
    assert "in the future" in operator.post(f"/plans/{plan.pk}/start/", {"start": "2024-05-20 08:00"}).text
    other = make_outage(plan.line, "2024-05-15 08:00")
    assert operator.post(f"/plans/{plan.pk}/start/").context["form"].overlaps == [other]
    assert Plan.objects.get().outage is None


def test_a_cancelled_plan_cannot_start(operator, plan):
    assert "Cancelled" in operator.post(f"/plans/{plan.pk}/cancel/", follow=True).text
    assert "was cancelled" in operator.post(f"/plans/{plan.pk}/start/").text
    assert not Outage.objects.exists()


def test_the_second_editor_of_a_plan_is_shown_the_first_ones_change(operator, plan):
    address = f"/plans/{plan.pk}/edit/"
    typed = {
        "version": 1,
        "line": plan.line_id,
        "start": "2024-05-20 08:00",
        "end": "16:00",
        "cause": plan.cause_id,
    }
    operator.post(address, typed | {"end": "18:00"})
    page = operator.post(address, typed | {"notes": "Mine"}).context
    assert page["missed"][0].changes == [("Planned end", "2024-05-20 16:00", "2024-05-20 18:00")]
    operator.post(address, page["form"].data.dict())
    assert Plan.objects.values_list("end", "notes").get() == (at("2024-05-20 18:00"), "Mine")


def test_a_plan_for_several_lines_is_stored_whole_or_not_at_all(operator, line):
    retiring = make_line("Old", retired_on=date(2024, 6, 1))
    typed = {"line": [line.pk, retiring.pk], "start": "2024-06-02 08:00"}
    for change, field in [({}, "line"), ({"start": ""}, "start"), ({"end": "07:00"}, "end")]:
        assert list(operator.post("/plans/new/", typed | change).context["form"].errors) == [field]
    assert not Plan.objects.exists()
    operator.post("/plans/new/", typed | {"start": "2024-05-30 08:00"})
    assert Plan.objects.count() == 2


def test_the_same_plan_typed_again_is_not_saved_again_and_one_that_overlaps_is_asked_about(operator, plan):
    typed = {
        "token": "b",
        "line": plan.line_id,
        "start": "2024-05-20 08:00",
        "end": "16:00",
        "cause": plan.cause_id,
    }
    assert "Already planned" in operator.post("/plans/new/", typed, follow=True).text
    typed["start"] = "2024-05-20 08:05"
    assert operator.post("/plans/new/", typed).context["form"].overlapping_plans == [plan]
    assert Plan.objects.count() == 1
    operator.post("/plans/new/", typed | {"overlaps_seen": plan.pk})
    back = typed | {"version": 1, "start": "2024-05-20 08:00"}
    assert "already planned" in operator.post(f"/plans/{Plan.objects.latest('pk').pk}/edit/", back).text


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"repeat_until": ""}, "repeat_until"),
        ({"repeat": ""}, "repeat"),
        ({"repeat_until": "2024-05-20"}, "repeat_until"),
        ({"repeat_until": "2190-01-01"}, "repeat_until"),
        ({"repeat_until": "30/05/2024"}, "repeat_until"),
        ({"end": "2024-05-21 09:00"}, "repeat"),
    ],
)
def test_repeats_that_make_no_sense_are_refused(operator, line, change, field):
    typed = {"line": line.pk, "start": "2024-05-20 08:00", "repeat": "daily", "repeat_until": "2024-05-30"}
    assert list(operator.post("/plans/new/", typed | change).context["form"].errors) == [field]
    assert not Plan.objects.exists()
