from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest
from django.core.exceptions import ValidationError
from hypothesis import given, settings
from hypothesis import strategies as st

from core.sheets.cells import CellError
from core.sheets.values.date_order import Survey
from core.sheets.values.dates import instants_s, read_stamp

BERLIN = ZoneInfo("Europe/Berlin")


def find_order(stamps):
    decision = Survey(stamps).decision(site_order=str)
    if decision.state == "open":
        raise ValidationError(decision.evidence)
    return decision.choices[0].options["date_order"]


def wall(*cells, order="dmy"):
    stamp = read_stamp(cells, lambda: order)
    return datetime.combine(stamp.day, time()) + (stamp.time or timedelta(0))


@pytest.mark.parametrize(
    "cells",
    [
        *([text] for text in [
            "2024-03-17 14:05", "2024-03-17T14:05:00.2", "2024/3/17 2:05 PM", "17.03.2024, 14.05 Uhr",
            "17/3/24 14h05", "17-Mar-24 14:05", "17MAR2024 14:05", "March 17th, 2024 at 2:05 p.m.",
            "Sun 17 Mar 2024 14:05", "14:05 17.03.2024", "17. März 2024 14:05", "17 mars 2024 14:05",
            "17 марта 2024 г. 14:05", "١٧/٠٣/٢٠٢٤ ٠٢:٠٥ م", "۲۰۲۴/۰۳/۱۷ ۱۴:۰۵", "17 آذار 2024 14:05",
            "17/03/2024\xa014:05\nSunday", "202403171405", "17.03.2024 1405", "45368.58680556",
            "45368,58680556", "2024年3月17日 14:05", "Sun Mar 17 14:05:00 2024",
        ]),
        [45368.586805],
        [datetime(2024, 3, 17, 14, 4, 59, 999_000)],
        [date(2024, 3, 17), time(14, 5)],
        [date(2024, 3, 17), datetime(1899, 12, 31, 14, 5)],
        [45368, 0.58680556],
        ["17.03.2024", 1405.0],
        ["17.03.2024", 14.0, 5.0],
        ["17.03.2024", "2:05", "PM"],
        [2024.0, 3.0, 17.0, 14.0, 5.0],
        ["17", "Mar", "2024", "14:05"],
    ],
    ids=str,
)  # fmt: skip
def test_every_usual_spelling_gives_the_same_time(cells):
    assert wall(*cells) == datetime(2024, 3, 17, 14, 5)


@pytest.mark.parametrize("midnight", ["24:00", timedelta(1), datetime(1900, 1, 1)])
def test_24_00_is_the_next_midnight(midnight):
    assert wall("29.02.2024", midnight) == datetime(2024, 3, 1)


@pytest.mark.parametrize(
    "text",
    [
        *[
            "30.02.2024 10:00",
            "17.03.2024 24:01",
            "17.03.2024 13:00 am",
            "17.03.2024 8:5",
            "1403/01/05",
        ],
        *[
            "17.03.2024 10:00-11:00",
            "17.03.2024 10:00?",
            "about 17.03.2024",
            "March 2024",
            "0.30",
            "12",
            "17.03.202",
        ],
        *["17.03.2024 10:00 - 11"],
    ],
)
def test_what_is_not_one_clear_time_is_refused(text):
    with pytest.raises(CellError):
        read_stamp([text], lambda: "dmy")


@pytest.mark.parametrize(
    ("text", "hours"),
    [("02:30", [0, 1]), ("02:30 CEST", [0]), ("02:30+01:00", [1]), ("02:30Z", [2]), ("02:30 UTC-3", [5])],
)
def test_an_offset_or_abbreviation_settles_the_repeated_hour(text, hours):
    stamp = read_stamp([f"2024-10-27 {text}"], str)
    found = instants_s(wall(f"2024-10-27 {text}"), stamp.zone, BERLIN)
    assert found == [datetime(2024, 10, 27, hour, 30, tzinfo=UTC).timestamp() for hour in hours]


def test_a_skipped_time_and_a_foreign_abbreviation_are_refused():
    with pytest.raises(CellError, match="skipped"):
        instants_s(datetime(2024, 3, 31, 2, 30), None, BERLIN)
    with pytest.raises(CellError, match="PST"):
        instants_s(datetime(2024, 1, 31, 2, 30), "pst", BERLIN)


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        (["03/01/2024", "05/04/2024"], "can be 03 January or 01 March"),
        (["13/01/2024", "01/14/2024"], "mix two orders"),
        (["24-01-03", "24-01-17", "24-02-09"], "begin with its year"),
    ],
)
def test_an_unclear_order_is_asked(cells, reason):
    with pytest.raises(ValidationError, match=reason):
        find_order([cell] for cell in cells)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(
    st.lists(st.datetimes(datetime(1990, 1, 1), datetime(2025, 1, 1)), min_size=1, max_size=5),
    st.sampled_from(
        ["%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%y %H.%M", "%b %d %Y %H:%M", "%m-%d-%y %H:%M"]
    ),
)
def test_a_file_is_read_as_written_or_refused(moments, spelling):
    texts = [moment.strftime(spelling) for moment in moments]
    with suppress(ValidationError):
        order = find_order([text] for text in texts)
        assert [wall(text, order=order) for text in texts] == [datetime.strptime(t, spelling) for t in texts]


PIECES = st.sampled_from([*"0129 :./-+,TZ٣²", "12", "2024", "31", "Mar", "pm", "24:00", "9999", "utc"])
CELLS = (
    st.lists(PIECES, max_size=12).map("".join)
    | st.text(max_size=8)
    | st.floats()
    | st.datetimes()
    | st.timedeltas()
)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.lists(CELLS, min_size=1, max_size=5))
def test_any_cells_give_a_stamp_or_a_refusal(cells):
    with suppress(CellError, ValidationError):
        stamp = read_stamp(cells, lambda: find_order([cells]))
        assert stamp.time is None or timedelta(0) <= stamp.time <= timedelta(1)
        assert stamp.day is None or 1900 <= stamp.day.year < 3000
