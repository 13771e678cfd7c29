from datetime import date, timedelta

import pytest
from django.core.exceptions import ValidationError

from outages import log, plans
from outages.closing import close_month
from outages.models import Plan
from outages.repeats import Repeat
from tests.factories import at, make_line, make_outage
from tests.outages.scene import clock, line  # noqa: F401


@pytest.fixture
def work(line):  # noqa: F811
    """Planned until 11:00, and still out at noon."""
    (plan,) = plans.make_plans([line], by=None, start=at("2024-05-15 08:00"), end=at("2024-05-15 11:00"))
    return plans.start_plan(plan, at=at("2024-05-15 08:20"), by=None)[0]


def test_repeats_keep_their_clock_time_over_the_change_of_the_clocks(work):
    times = {"start": at("2024-10-20 22:00"), "end": at("2024-10-21 06:00")}
    made = plans.make_plans([work.line], by=None, repeat=Repeat("weekly", date(2024, 11, 3)), **times)
    assert [plan.start for plan in made] == [
        at(text) for text in ("2024-10-20 20:00Z", "2024-10-27 21:00Z", "2024-11-03 21:00Z")
    ]
    assert made[2].end == at("2024-11-04 06:00")
    longer = plans.make_plans([work.line], by=None, repeat=Repeat("weekly", date(2024, 11, 16)), **times)
    assert (longer[:3], plans.upcoming().count()) == (made, 4)


def test_repeats_are_stored_whole_or_not_at_all_and_cancelled_from_one_on(work):
    retiring, start = make_line("Old", retired_on=date(2024, 6, 3)), at("2024-06-01 08:00")
    with pytest.raises(ValidationError, match="not in service"):
        plans.make_plans([retiring], by=None, start=start, repeat=Repeat("daily", date(2024, 6, 3)))
    assert not plans.upcoming()
    lines = [work.line, make_line("Other")]
    made = plans.make_plans(lines, by=None, start=start, repeat=Repeat("daily", date(2024, 6, 3)))
    plans.cancel_plan(made[2], by=None, with_repeats=True)
    assert list(plans.upcoming()) == [made[0], made[1], made[3], made[5]]


def test_an_extension_ends_being_overdue_but_not_the_overrun(work, clock, user_as):  # noqa: F811
    assert Plan.objects.get().overdue // timedelta(minutes=1) == 60
    for _twice in range(2):
        plan = plans.extend_work(
            work, until=at("2024-05-15 15:00"), reason="Crane late", by=user_as("Operator")
        )
    assert (plan.overdue, plan.end, plan.due_back) == (None, at("2024-05-15 11:00"), at("2024-05-15 15:00"))
    told = plan.history.filter(history_change_reason="Crane late")
    assert [each.history_user.username for each in told] == ["operator"]
    clock("2024-05-15 16:00")
    log.restore_line(work, at=at("2024-05-15 14:30"), by=None)
    assert (Plan.objects.get().overdue, Plan.objects.get().overrun_hours) == (None, 3.5)
    log.void_outage(Plan.objects.get().outage, reason="Never happened", by=None)
    assert (Plan.objects.get().overrun_hours, list(plans.started())) == (None, [])


@pytest.mark.parametrize(
    ("until", "reason", "refusal"),
    [("2024-05-15 15:00", " ", "Say why"), ("2024-05-15 11:30", "Rain", "has passed")],
)
def test_an_extension_needs_a_reason_and_a_time_to_come(work, until, reason, refusal):
    with pytest.raises(ValidationError, match=refusal):
        plans.extend_work(work, until=at(until), reason=reason, by=None)


def test_only_open_scheduled_work_is_extended_and_needs_no_plan_for_it(line):  # noqa: F811
    extension = {"until": at("2024-05-16 12:00"), "reason": "Rain", "by": None}
    ended = make_outage(line, "2024-04-01 08:00", "2024-04-01 09:00", kind="scheduled")
    for outage in (ended, make_outage(line, "2024-05-15 08:00")):
        with pytest.raises(ValidationError, match="Only scheduled work"):
            plans.extend_work(outage, **extension)
    unplanned = make_outage(make_line("Other"), "2024-04-20 08:00", kind="scheduled")
    close_month(date(2024, 4, 1), by=None)
    plan = plans.extend_work(unplanned, **extension)
    assert (plan.due_back, plan.overrun_hours, plan.version) == (at("2024-05-16 12:00"), None, 1)
