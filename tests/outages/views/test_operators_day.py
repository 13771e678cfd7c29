import re
from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError

from gridledger.setup.profile import change_profile
from networks.models import Substation
from outages import plans
from outages.events import whole_event
from outages.models import Outage, Plan
from tests.browsing import opened
from tests.factories import at, make_line, make_outage


def plan_for(line, start, end=None):
    return plans.make_plans([line], by=None, start=at(start), end=end and at(end))[0]


@pytest.fixture
def circuits(db):
    """Two circuits that alone supply a town."""
    both = [make_line(name, ends=("Dam", "Town")) for name in ("One", "Two")]
    Substation.objects.filter(name="Dam").update(is_source=True)
    Substation.objects.filter(name="Town").update(load_mw=10)
    return both


def test_in_the_small_hours_a_plan_is_checked_for_the_day_that_it_is_saved_for(operator, circuits, clock):
    clock("2024-05-15 01:00")
    plan_for(circuits[1], "2024-05-15 21:00", "2024-05-15 23:30")
    found = operator.get("/risk/plan/", {"line": circuits[0].pk, "start": "22:00", "end": "23:00"})
    assert found.context["found"].cut_off == ["Town"]


def test_the_plan_form_checks_every_repeat(operator, circuits):
    plan_for(circuits[1], "2024-05-19 06:00", "2024-05-19 18:00")
    typed = {"line": circuits[0].pk, "start": "2024-05-16 08:00", "end": "16:00"}
    page = operator.get("/risk/plan/", typed | {"repeat": "daily", "repeat_until": "2024-05-25"})
    assert page.context["found"].stretches[0].start == at("2024-05-19 08:00")
    assert "all 9 of its repeats" in page.text


def test_a_time_alone_leaves_an_outage_on_its_day_and_the_reason_is_kept(operator, line):
    outage = make_outage(line, "2024-05-02 08:00", "2024-05-02 10:00")
    address = f"/outages/{outage.pk}/edit/"
    operator.post(
        address, opened(operator, address) | {"start": "07:45", "end": "930", "reason": "Relay log"}
    )
    assert Outage.objects.values_list("start", "end").get() == (
        at("2024-05-02 07:45"),
        at("2024-05-02 09:30"),
    )
    assert outage.history.latest("history_id").history_change_reason == "Relay log"


def test_a_time_alone_leaves_a_plan_on_its_day_and_an_end_on_another_day_is_asked_for(operator, line):
    address = f"/plans/{plan_for(line, '2024-06-02 08:00', '2024-06-04 16:00').pk}/edit/"
    assert "give the date too" in operator.post(address, opened(operator, address) | {"end": "17:00"}).text
    operator.post(address, opened(operator, address) | {"start": "09:00"})
    assert Plan.objects.values_list("start", "end").get() == (at("2024-06-02 09:00"), at("2024-06-04 16:00"))


def test_a_new_reason_for_the_same_time_is_kept_once(operator, line):
    outage = make_outage(line, "2024-05-15 08:00", kind="scheduled")
    for reason in ("Rain", "Crane", "Crane"):
        operator.post(f"/outages/{outage.pk}/extend/", {"until": "18:00", "reason": reason})
    assert operator.get("/plans/overruns/").context["page"][0].reasons == ["Rain", "Crane"]


@pytest.mark.parametrize(
    "address",
    ["/outages/{}/restore/", "/outages/{}/edit/", "/outages/restore/?outage={}", "/outages/times/?outage={}"],
)
def test_a_trip_can_end_in_the_minute_in_which_it_began(operator, line, address):
    address = address.format(make_outage(line, "2024-05-15 00:05:27").pk)
    for too_early in ("00:04", "00:05:10"):
        assert (
            "before the start" in operator.post(address, opened(operator, address) | {"end": too_early}).text
        )
    operator.post(address, opened(operator, address) | {"end": "00:05"})
    assert Outage.objects.get().end == at("2024-05-15 00:05:27")


def test_plans_that_were_never_started_leave_room_for_all_of_todays(operator, line):
    for day in range(1, 8):
        plan_for(line, f"2024-05-0{day} 08:00", f"2024-05-0{day} 09:00")
        plan_for(line, f"2024-04-0{day} 08:00")
    today = [plan_for(line, f"2024-05-15 {hour}:00") for hour in range(13, 21)]
    board = operator.get("/")
    assert board.context["plans"][:8] == today
    assert "11 earlier plans were never started" in board.text


def test_a_plan_that_was_started_by_mistake_is_put_back_and_can_start_again(operator, line):
    plan = plan_for(line, "2024-05-15 11:00", "2024-05-15 16:00")
    outage, _is_new = plans.start_plan(plan, at=at("2024-05-15 11:30"), by=None)
    plans.extend_work(outage, until=at("2024-05-15 18:00"), reason="Rain", by=None)
    assert [operator.post(f"/plans/{plan.pk}/put-back/").status_code for _twice in range(2)] == [302, 302]
    plan.refresh_from_db()
    assert (plan.state, plan.extended_end, Outage.objects.get().voided) == ("waiting", None, True)
    assert plans.start_plan(plan, at=at("2024-05-15 11:50"), by=None)[1]


def test_all_in_restore_several_leaves_scheduled_work_out(operator, line):
    make_outage(line, "2024-05-15 08:00")
    work = make_outage(make_line("East"), "2024-05-15 07:00", kind="scheduled")
    page = operator.get("/outages/restore/").text
    assert re.findall(r'value="(\d+)" data-by-itself', page) == [str(work.pk)]


def test_a_day_first_site_shows_no_date_with_the_year_first(client_as, circuits, clock):
    supervisor = client_as("Supervisor")
    change_profile(by=None, date_order="dmy")
    plan = plan_for(circuits[0], "2024-05-14 08:00", "2024-05-14 16:00")
    outage, _is_new = plans.start_plan(plan, at=at("2024-05-14 08:10"), by=None)
    plans.extend_work(outage, until=at("2024-05-16 18:00"), reason="Rain", by=None)
    supervisor.post(f"/outages/{outage.pk}/restore/")
    risk = f"/risk/plan/?line={circuits[1].pk}&start=2024-05-20 08:00"
    pages = ["/", "/log/", "/plans/overruns/", "/days/2024-05-14/", risk]
    for address in [*pages, outage.get_absolute_url(), plan.get_absolute_url()]:
        words = re.sub(r"<[^>]*>", " ", supervisor.get(address).text)
        assert not re.findall(r"\d{4}-\d\d-\d\d", words), address
    assert "14/05/2024 08:10" in supervisor.get("/log/").text


def test_no_plan_reaches_past_the_last_year_of_the_calendar(line):
    with pytest.raises(ValidationError, match="year must lie"):
        plan_for(line, "2199-06-01 08:00", "2499-06-01 08:00")


def test_a_long_chain_of_trips_is_found_in_few_queries(operator, line, django_assert_max_num_queries):
    starts = [at("2023-01-01 00:00Z") + step * timedelta(minutes=40) for step in range(1200)]
    starts.append(starts[-1] + timedelta(minutes=61))
    chain = Outage.objects.bulk_create(
        Outage(line=line, kind="forced", start=start, end=start, first_line_id=line.pk) for start in starts
    )
    with django_assert_max_num_queries(40):
        operator.get(chain[600].get_absolute_url())
    assert [whole_event(chain[place]).count() for place in (0, 50, 600, 1199, 1200)] == [1200] * 4 + [1]
