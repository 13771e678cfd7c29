import pytest
from django.core.exceptions import ValidationError

from outages import approvals, plans
from outages.models import Outage, Plan
from outages.repeats import Repeat
from tests.factories import at, make_line
from tests.outages.scene import clock, line, tee  # noqa: F401

pytestmark = pytest.mark.usefixtures("clock")
TIMES = {"start": at("2024-05-15 11:00"), "end": at("2024-05-15 18:00")}


@pytest.fixture
def operator(user_as):
    return user_as("Operator")


@pytest.fixture
def supervisor(user_as):
    return user_as("Supervisor")


@pytest.fixture
def job(db, operator, supervisor):
    approvals.set_required(True, by=supervisor)
    return plans.make_plans([make_line("A"), make_line("B")], by=operator, as_one_job=True, **TIMES)


def stored(name):
    return list(Plan.objects.order_by("pk").values_list(name, flat=True))


def test_until_a_site_asks_for_approval_any_plan_starts_at_any_time(operator):
    (plan,) = plans.make_plans([make_line()], by=operator, start=at("2024-12-01 08:00"))
    plans.start_plan(plan, at=at("2024-05-15 11:00"), by=operator)
    assert stored("approval") == [""]


def test_a_decision_holds_for_the_whole_job_until_its_lines_or_times_change(job, operator, supervisor):
    assert stored("approval") == ["requested"] * 2
    with pytest.raises(ValidationError, match="Say why"):
        plans.refuse_plan(job[0], by=supervisor, reason=" ")
    plan = plans.approve_plan(job[0], by=supervisor)
    plan = plans.change_plan(plan, by=operator, notes="Bring the crane", **TIMES)
    assert stored("approval") == ["approved"] * 2
    for change in ({"end": at("2024-05-15 19:00")}, {"line": make_line("C")}):
        plan = plans.change_plan(plan, by=operator, **change)
        assert stored("approval") == ["requested"] * 2
        plan = plans.approve_plan(plan, by=supervisor)
    assert plans.asset_name(plan) == "B + C"


def test_what_was_changed_since_it_was_read_is_not_approved(job, operator, supervisor):
    plans.change_plan(job[1], by=operator, end=at("2024-05-25 18:00"))
    with pytest.raises(plans.StalePlanError):
        plans.approve_plan(job[0], by=supervisor)


@pytest.mark.parametrize(
    ("is_approved", "start", "objection"),
    [(False, "2024-05-15 11:00", "not approved"), (True, "2024-05-14 10:00", "more than a day")],
)
def test_unapproved_or_untimely_work_starts_only_with_a_reason(
    job, supervisor, is_approved, start, objection
):
    if is_approved:
        plans.approve_plan(job[0], by=supervisor)
    with pytest.raises(ValidationError, match=objection):
        plans.start_plan(job[0], at=at(start), by=None)
    plans.start_plan(job[0], at=at(start), by=None, reason="A joint is glowing")
    assert Outage.objects.count() == 2
    assert stored("start_reason") == ["A joint is glowing"] * 2
    assert "glowing" in job[1].history.first().history_change_reason


def test_a_job_is_extended_and_put_back_as_a_whole(job):
    outage, _is_new = plans.start_plan(job[0], at=TIMES["start"], by=None, reason="Urgent")
    plans.extend_work(outage, until=at("2024-05-15 20:00"), reason="Rain", by=None)
    assert stored("extended_end") == [at("2024-05-15 20:00")] * 2
    plans.put_back(job[1], by=None)
    assert stored("outage") == [None, None]


def test_repeats_are_decided_together_on_request(db, operator, supervisor):
    approvals.set_required(True, by=supervisor)
    repeat = Repeat("daily", at("2024-05-17").date())
    first, second, _third = plans.make_plans([make_line()], by=operator, repeat=repeat, **TIMES)
    plans.refuse_plan(second, by=supervisor, reason="Market day")
    plans.approve_plan(first, by=supervisor, with_repeats=True)
    assert stored("approval") == ["approved", "refused", "approved"]


def test_the_api_walks_a_job_from_request_to_start(tee, client_as):  # noqa: F811
    def post(role, address, **body):
        return client_as(role).post(f"/api/v1/{address}", body, "application/json")

    make_line("A")
    assert post("Supervisor", "site/change/", requires_approval=True).json()["requires_approval"]
    start = TIMES["start"].isoformat()
    made = post("Operator", "plans/", line="A", with_lines=["Hill tee"], start=start).json()
    assert (made["approval"], len(made["planned_with"])) == ("requested", 3)
    address = f"plans/{made['id']}/"
    assert post("Operator", address + "approve/").status_code == 403
    assert post("Operator", address + "start/").status_code == 400
    assert post("Supervisor", address + "refuse/", reason="Peak week").json()["approval"] == "refused"
    assert post("Supervisor", address + "approve/", version=1).status_code == 409
    assert post("Supervisor", address + "approve/", version=2).json()["approval"] == "approved"
    assert post("Operator", address + "start/").json()["state"] == "under_way"
    history = client_as("Viewer").get(f"/api/v1/{address}history/").json()["results"]
    assert [change["reason"] for change in history] == ["", "Peak week", "", "The work started."]
