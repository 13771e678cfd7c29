from datetime import UTC, date, datetime

import pytest
from django.core.exceptions import ValidationError
from django.test import override_settings
from hypothesis import given
from hypothesis import strategies as st

from outages.forms.clock import Reading
from tests.factories import at


@pytest.mark.parametrize(
    "text",
    [
        "9:05",
        "0905",
        "905",
        "09.05",
        "09:05:00",
        "٠٩:٠٥",
        "2024-5-15 9:05",
        "2024/05/15  0905",
        "2024-05-15T09:05",
    ],
)
def test_a_time_can_be_typed_in_many_ways(text):
    assert Reading(text).on(date(2024, 5, 15)).instant() == at("2024-05-15 09:05")


@pytest.mark.parametrize(
    "text",
    [
        "9",
        "24:00",
        "9:60",
        "9:05 pm",
        "2024-05-15",
        "2024-02-30 09:05",
        "05/06/2024 09:05",
        "0001-01-01 00:00",
    ],
)
def test_what_is_no_time_or_could_be_two_is_refused(text):
    with pytest.raises(ValidationError, match="Type the date and the time"):
        Reading(text).on(date(2024, 5, 15)).instant()


def test_a_skipped_time_is_refused_and_a_repeated_one_needs_an_answer():
    with pytest.raises(ValidationError, match="skipped"):
        Reading("2024-03-31 02:30", "1").instant()
    with pytest.raises(ValidationError, match="Which is meant"):
        Reading("2023-10-29 02:30").instant()
    assert Reading("2023-10-29 02:30", "0").instant() == datetime(2023, 10, 29, 0, 30, tzinfo=UTC)
    assert Reading("2023-10-29 02:30", "1").instant() == datetime(2023, 10, 29, 1, 30, tzinfo=UTC)


@pytest.mark.parametrize(
    ("zone", "change"),
    [
        ("Europe/Berlin", "2023-10-29 01:00Z"),
        ("Europe/Dublin", "2023-10-29 01:00Z"),
        ("Australia/Lord_Howe", "2024-04-06 15:00Z"),
        ("America/Sao_Paulo", "2017-10-15 03:00Z"),
    ],
)
@given(seconds=st.integers(-7200, 7200))
def test_every_instant_around_a_clock_change_reads_back_as_itself(zone, change, seconds):
    instant = datetime.fromtimestamp(at(change).timestamp() + seconds, UTC)
    with override_settings(TIME_ZONE=zone):
        assert Reading.of(instant).instant() == instant
