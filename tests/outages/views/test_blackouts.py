"""A blackout is one entry, and is restored in stages."""

import pytest
from django.core.exceptions import ValidationError

from networks.models import Line, LineGroup
from networks.register import save_group
from outages import blackouts
from outages.closing import close_month
from outages.models import Cause, Outage
from tests.factories import at, make_outage


@pytest.fixture
def shutdown(db):
    return Cause.objects.get_or_create(name="System shutdown", is_system_shutdown=True)[0]


def test_a_blackout_of_hundreds_is_one_row_and_is_restored_in_stages(
    operator, line, tee, unit, shutdown, django_assert_max_num_queries
):
    Line.objects.bulk_create(Line(name=f"L{number}", voltage_kv=400) for number in range(300))
    work = make_outage(line, "2024-05-15 08:00", kind="scheduled")
    entry = {"token": "a", "start": "10:00", "cause": shutdown.pk}
    with django_assert_max_num_queries(100):
        operator.post("/blackouts/new/", entry)
    board = operator.post("/blackouts/new/", entry, follow=True)
    assert "a blackout of 301 lines, 1 generator at 10:00" in board.text
    assert "already logged for that time: North - South" in board.text
    assert (len(board.context["out"]), board.context["event_count"], Outage.objects.count()) == (2, 2, 305)

    page = f"/blackouts/{Outage.objects.filter(line=unit).get().event}/"
    operator.post(page + "restore/", {"line": [unit.pk, tee[1].pk], "end": "10:20"})
    assert "before the start" in operator.post(page + "restore/", {"part": "all", "end": "09:00"}).text
    with django_assert_max_num_queries(100):
        operator.post(page + "restore/", {"part": "400 kV", "end": "11:00"})
    operator.post(page + "restore/", {"part": "all", "end": "11:30"})
    ends = list(Outage.objects.values_list("end", flat=True))
    assert [ends.count(each) for each in (at("2024-05-15 10:20"), at("2024-05-15 11:00"), None)] == [
        4,
        300,
        1,
    ]
    assert len(operator.get("/days/2024-05-15/").context["sections"][0][1]) == 3
    history = Outage.objects.get(line=unit).history.order_by("history_id")
    assert [(each.version, each.history_user.username) for each in history] == [
        (1, "operator"),
        (2, "operator"),
    ]

    operator.post(page + "start/", {"start": "09:55"})
    assert Outage.objects.filter(start=at("2024-05-15 09:55")).count() == 304
    assert "is voided" in operator.post(page + "void/", {"reason": "A drill"}, follow=True).text
    assert list(Outage.objects.valid()) == [work]


def test_a_groups_blackout_takes_a_tee_whole_and_respects_closed_months(line, tee, shutdown):
    group = LineGroup(name="Hills")
    save_group(group, tee[:1], by=None)
    times = {"start": at("2024-04-10 10:00"), "end": at("2024-04-10 12:00")}
    outages = blackouts.record_blackout(group=group, cause=shutdown, by=None, **times).outages
    assert [outage.line for outage in outages] == tee

    close_month(times["start"].date().replace(day=1), by=None)
    with pytest.raises(ValidationError, match="is closed"):
        blackouts.void_blackout(outages[0].event, reason="Wrong", by=None)
    with pytest.raises(ValidationError, match="is closed"):
        blackouts.record_blackout(cause=shutdown, by=None, **times)
