from datetime import date, timedelta
from uuid import UUID

import pytest
from django.core.exceptions import ValidationError

from core.periods import add_months, day_start, now, this_month
from outages import log
from outages.models import LogStart, Outage
from outages.statistics.exposure import logged_months
from tests.factories import at, make_line, make_outage

pytestmark = pytest.mark.django_db


@pytest.fixture
def line():
    return make_line(in_service_on=date(2010, 1, 1), retired_on=date(2024, 1, 1))


def test_every_change_is_in_the_history_with_its_author(line, user_as):
    operator, supervisor = user_as("Operator"), user_as("Supervisor")
    outage = make_outage(line, "2020-05-01 10:00", by=operator)
    outage = log.restore_line(outage, at=at("2020-05-01 11:00"), by=supervisor)
    outage = log.void_outage(outage, reason="Wrong line", by=operator)
    log.unvoid_outage(outage, by=None)
    history = outage.history.order_by("history_id").values_list("history_user", "end", "void_reason")
    end = at("2020-05-01 11:00")
    assert list(history) == [
        (operator.pk, None, ""),
        (supervisor.pk, end, ""),
        (operator.pk, end, "Wrong line"),
        (None, end, ""),
    ]


@pytest.mark.parametrize(
    ("start", "end", "field"),
    [
        ("2020-05-01 10:00", "2020-05-01 09:59", "end"),
        ("2020-10-25 02:10+01:00", "2020-10-25 02:50+02:00", "end"),
        ("2020-05-01 10:00", "2999-01-01 00:00", "end"),
        ("2999-01-01 00:00", None, "start"),
        ("0001-01-01 00:00", None, "start"),
        ("2009-12-31 23:59", None, "line"),
        ("2024-01-01 00:00", None, "line"),
    ],
)
def test_an_impossible_entry_is_refused_at_its_field(line, start, end, field):
    with pytest.raises(ValidationError) as refusal:
        make_outage(line, start, end)
    assert list(refusal.value.message_dict) == [field]
    assert not Outage.objects.exists()


def test_an_overlap_is_asked_about_until_it_has_been_seen(line):
    first = make_outage(line, "2020-05-01 10:00", "2020-05-01 12:00")
    second = Outage(line=line, kind="forced", start=at("2020-05-01 11:00"))
    with pytest.raises(log.OverlapError) as question:
        log.record_event([second], by=None)
    assert question.value.others == [first]
    log.record_event([second], by=None, overlaps_seen=[first.pk])
    assert log.correct_outage(second, by=None, notes="Not asked again").version == 2


def test_an_outage_that_starts_as_another_ends_is_no_overlap(line):
    make_outage(line, "2020-05-01 10:00", "2020-05-01 12:00")
    assert log.record_event([Outage(line=line, kind="forced", start=at("2020-05-01 12:00"))], by=None)[1]


def test_an_event_is_stored_whole_or_not_at_all(line):
    other = make_line("Other", retired_on=date(2015, 1, 1))
    with pytest.raises(ValidationError, match="Other was not in service"):
        log.record_event(
            [Outage(line=each, kind="forced", start=at("2020-05-01 10:00")) for each in (line, other)],
            by=None,
        )
    assert not Outage.objects.exists()


@pytest.mark.parametrize("identity", [{"event": UUID(int=7)}, {"source": "scada", "external_id": "17"}])
def test_an_entry_sent_twice_makes_one_outage_even_after_a_correction(line, identity):
    first = make_outage(line, "2020-05-01 10:00", **identity)
    log.correct_outage(first, by=None, line=make_line("Other"))
    assert make_outage(line, "2020-05-01 10:00", **identity) == first
    assert Outage.objects.count() == 1


def test_the_second_editor_overwrites_nothing(line):
    seen = make_outage(line, "2020-05-01 10:00")
    log.correct_outage(seen, by=None, notes="First")
    with pytest.raises(log.StaleEditError) as conflict:
        log.correct_outage(seen, by=None, notes="Second")
    assert conflict.value.current.notes == "First"
    assert log.correct_outage(seen, by=None, notes="First").version == 2


def test_the_first_entry_starts_the_log_and_a_back_dated_one_covers_nothing():
    line, earlier = make_line(), day_start(add_months(this_month(), -2))
    make_outage(line, earlier, earlier + timedelta(hours=1))
    assert (LogStart.objects.get().month, logged_months()) == (this_month(), [])
    outage = make_outage(line, now())
    assert logged_months() == [this_month()]
    log.void_outage(outage, reason="A test", by=None)
    assert logged_months() == []
