from datetime import date

import pytest
from django.core.exceptions import ValidationError
from hypothesis import given, settings
from hypothesis import strategies as st

from outages import log
from outages.closing import close_month
from outages.coverage import move_log_start
from outages.models import Outage, SignedDay
from outages.shifts import read_sheet, read_sheets, sign_day
from outages.statistics.exposure import logged_months
from outages.views import unfinished
from outages.views.unfinished import Unfinished, _overlapping_pairs
from tests.factories import at, make_line, make_outage
from tests.outages import scene

clock, line = scene.clock, scene.line
APRIL, MAY, DAY = date(2024, 4, 1), date(2024, 5, 1), date(2024, 5, 10)


def test_a_signed_day_with_no_outages_covers_its_month(line, user_as):
    sign_day(DAY, by=user_as("Operator"))
    assert (read_sheet(DAY).state, logged_months()) == ("signed", [MAY])


def test_an_outage_is_on_the_sheet_of_each_day_that_it_touches_and_counts_on_the_first(line):
    to_midnight = make_outage(line, "2024-05-01 23:00", "2024-05-03 00:00")
    at_midnight = make_outage(line, "2024-05-04 00:00", "2024-05-04 00:00")
    still_out = make_outage(line, "2024-05-14 08:00", kind="scheduled")
    sheets = read_sheets(MAY, date(2024, 6, 1))
    listed = {sheet.day.day: list(map(int, sheet.marks)) for sheet in sheets if sheet.marks}
    assert listed == {
        1: [to_midnight.pk],
        2: [to_midnight.pk],
        4: [at_midnight.pk],
        14: [still_out.pk],
        15: [still_out.pk],
    }
    assert [(sheet.forced, sheet.scheduled) for sheet in sheets[:2]] == [(1, 0), (0, 0)]
    assert [sheet.marks for sheet in sheets] == [read_sheet(sheet.day).marks for sheet in sheets]


@pytest.mark.parametrize(
    "change",
    [{"notes": "More"}, {"end": at("2024-05-10 23:00")}, {"voided": True}, {"start": at("2024-05-11 08:00")}],
)
def test_a_change_after_signing_shows_until_the_day_is_signed_again(line, user_as, change):
    outage = make_outage(line, "2024-05-10 08:00")
    sign_day(DAY, by=user_as("Operator"))
    log.correct_outage(outage, by=None, **change)
    assert (read_sheet(DAY).state, read_sheet(DAY).changed_ids) == ("changed", {outage.pk})
    for _twice in range(2):
        sign_day(DAY, by=user_as("Supervisor"))
    assert read_sheet(DAY).state == "signed"
    assert [str(each.signed_by) for each in SignedDay.history.all()] == ["supervisor", "operator"]


def test_restoring_a_line_on_a_later_day_is_no_change_to_a_signed_one(line, user_as):
    outage = make_outage(line, "2024-05-09 08:00")
    sign_day(DAY, by=user_as("Operator"))
    log.correct_outage(outage, by=None, end=at("2024-05-11 00:00"), notes="Belongs to the 9th")
    assert read_sheet(DAY).state == "signed"


def test_nobody_signs_a_coming_day_a_closed_month_or_a_sheet_that_they_have_not_seen(line, user_as):
    seen = read_sheet(DAY).checksum
    make_outage(line, "2024-05-10 08:00")
    close_month(APRIL, by=None)
    for day, reason in [(date(2024, 5, 16), "not begun"), (APRIL, "is closed"), (DAY, "sheet changed")]:
        with pytest.raises(ValidationError, match=reason):
            sign_day(day, by=user_as("Operator"), checksum_seen=seen)
    assert not SignedDay.objects.exists()


def test_a_month_lists_what_is_unfinished_but_never_standby(line, user_as):
    other = make_line("East - West")
    assert Unfinished.of(APRIL, read_sheets(APRIL, MAY)).count == 0  # It is before the log start.
    move_log_start(APRIL, by=None)
    make_outage(other, "2024-03-01 08:00", kind="scheduled", cause="Standby")
    still_out = make_outage(other, "2024-04-30 08:00", cause="Fire")
    first = make_outage(line, "2024-03-31 08:00", "2024-04-02 08:00")
    second = make_outage(line, "2024-04-01 08:00", "2024-04-01 09:00")
    log.void_outage(make_outage(line, "2024-04-09 08:00"), reason="Wrong line", by=None)
    for day in range(1, 30):
        sign_day(date(2024, 4, day), by=user_as("Operator"))
    log.correct_outage(second, by=None, notes="Later")
    found = Unfinished.of(APRIL, read_sheets(APRIL, MAY))
    assert found == Unfinished(
        [date(2024, 4, 30)], [APRIL], [second.pk], [still_out.pk], [(first.pk, second.pk)]
    )
    assert found.count == 5


def test_the_board_reminds_only_of_what_can_still_be_done(line, user_as):
    assert unfinished.unsigned_days(unfinished.open_months()) == []
    move_log_start(date(2024, 3, 1), by=None)
    march, _april, may = (make_outage(line, *[f"2024-0{month}-02 08:00"] * 2) for month in (3, 4, 5))
    close_month(APRIL, by=None)
    sign_day(DAY, by=user_as("Operator"))
    days = unfinished.unsigned_days(unfinished.open_months())
    assert (len(days), days[0], days[-1]) == (31 + 13, date(2024, 5, 14), date(2024, 3, 1))
    assert list(unfinished.without_cause(unfinished.open_months())) == [may, march]
    assert Outage.objects.count() == 3


@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(1, 2), st.integers(0, 12), st.none() | st.integers(0, 4)), max_size=7))
def test_every_outage_that_overlaps_another_is_in_some_pair(drawn):
    spans = sorted(
        (line_id, start, pk, None if length is None else start + length, None)
        for pk, (line_id, start, length) in enumerate(drawn)
    )
    seconds = {
        pk: {(line_id, second) for second in range(start, 99 if end is None else max(end, start + 1))}
        for line_id, start, pk, end, _cause in spans
    }
    pairs = _overlapping_pairs(spans)
    assert all(seconds[one] & seconds[other] for one, other in pairs)
    involved = {one for one in seconds for other in seconds if one != other and seconds[one] & seconds[other]}
    assert {pk for pair in pairs for pk in pair} == involved
