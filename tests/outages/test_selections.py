from datetime import date, timedelta

import pytest
from django.core.exceptions import ValidationError

from outages import log, selections
from outages.closing import close_month
from outages.models import Cause, Outage
from tests.factories import at, make_line, make_outage
from tests.outages.scene import clock, line  # noqa: F401


@pytest.fixture
def storm(line):  # noqa: F811
    return [
        make_outage(line, "2024-05-01 00:10", "2024-05-01 00:10"),
        make_outage(line, "2024-05-01 00:30", "2024-05-01 01:00"),
        make_outage(make_line("East"), "2024-05-01 01:20"),
        make_outage(make_line("West"), "2024-05-01 02:00"),
    ]


def stored():
    return list(Outage.objects.order_by("pk").values()), Outage.history.count()


def test_an_event_is_its_chain_of_trips_and_what_was_entered_with_them(storm):
    make_outage(make_line("Later"), "2024-05-01 03:01")
    assert list(selections.event_outages(storm[2])) == storm
    work = [Outage(line=make_line(name), kind="scheduled", start=at("2024-05-01 01:00")) for name in "AB"]
    log.record_event(work, by=None)
    assert list(selections.event_outages(work[0])) == work


def test_each_outage_keeps_the_change_in_its_own_history(storm, user_as):
    lightning = Cause.objects.get(name="Lightning")
    selections.correct_outages(storm, by=user_as("Operator"), reason="Patrol", cause=lightning)
    latest = [outage.history.latest() for outage in storm]
    assert {(each.cause, each.history_user.username, each.history_change_reason) for each in latest} == {
        (lightning, "operator", "Patrol")
    }


def test_outages_of_one_line_move_past_each_other_and_a_reclosure_stays_one(storm):
    moved = selections.correct_outages(storm, by=None, shift=timedelta(minutes=30))
    assert [(each.start, each.end) for each in moved[:3]] == [
        (at("2024-05-01 00:40"), at("2024-05-01 00:40")),
        (at("2024-05-01 01:00"), at("2024-05-01 01:30")),
        (at("2024-05-01 01:50"), None),
    ]
    reclosed, _open = selections.correct_outages([moved[0], moved[2]], by=None, start=at("2024-05-01 00:05"))
    assert reclosed.is_momentary


def test_a_new_overlap_is_asked_about(storm):
    before, change = stored(), {"by": None, "shift": timedelta(minutes=30)}
    with pytest.raises(log.OverlapError) as asked:
        selections.correct_outages(storm[:1], **change)
    assert (asked.value.others, stored()) == ([storm[1]], before)
    assert selections.correct_outages(storm[:1], overlaps_seen=[storm[1].pk], **change)[0].version == 2


def test_one_refusal_names_its_outage_and_takes_all_back(storm):
    close_month(date(2024, 4, 1), by=None)
    log.correct_outage(storm[3], by=None, notes="Someone was quicker")
    before, fresh = stored(), list(Outage.objects.order_by("-pk"))
    for refusal, change in {
        "00:10: April 2024 is closed": lambda: selections.correct_outages(
            fresh, by=None, shift=timedelta(minutes=-20)
        ),
        "West, .*Someone else": lambda: selections.correct_outages(storm, by=None, weather="wind"),
        "West, .*before the start": lambda: selections.restore_lines(
            fresh[1::-1], at=at("2024-05-01 01:30"), by=None
        ),
        "00:10: .*already ended": lambda: selections.restore_lines(fresh, at=at("2024-05-01 04:00"), by=None),
        "00:10: It reclosed": lambda: selections.correct_outages(fresh, by=None, end=at("2024-05-01 04:00")),
        "at most": lambda: selections.restore_lines(fresh * 100, at=at("2024-05-01 04:00"), by=None),
        "Nothing is given": lambda: selections.correct_outages(fresh, by=None),
    }.items():
        with pytest.raises(ValidationError, match=refusal):
            change()
        assert stored() == before, refusal
