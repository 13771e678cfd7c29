from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from core.sheets.values.dates import read_stamp
from outages.importing.rows.quick_timestamps import PlainTimes


@pytest.mark.parametrize("name", ["Europe/Berlin", "America/Santiago", "Australia/Lord_Howe"])
def test_the_short_cut_gives_the_true_instant_or_none(name):
    zone = ZoneInfo(name)
    times = PlainTimes(lambda cells: read_stamp(cells, lambda: "dmy"), zone)
    walls = [datetime(2023, 1, 1, 0, 1) + timedelta(minutes=253 * step) for step in range(2100)]
    found = {wall: times.instant_s(f"{wall:%d.%m.%Y %H:%M}") for wall in walls}
    taken = {wall: instant_s for wall, instant_s in found.items() if instant_s}
    assert len(taken) > 0.97 * len(walls)
    for fold in (0, 1):
        assert taken == {wall: wall.replace(tzinfo=zone, fold=fold).timestamp() for wall in taken}


def test_seconds_count_in_a_text_and_in_a_workbooks_cell():
    zone = ZoneInfo("Europe/Berlin")
    times = PlainTimes(lambda cells: read_stamp(cells, lambda: "dmy"), zone)
    for wall in (datetime(2023, 5, 1, 0, 1) + timedelta(seconds=seconds) for seconds in range(0, 86_000, 61)):
        instant_s = wall.replace(tzinfo=zone).timestamp()
        assert times.instant_s(wall) == times.instant_s(f"{wall}") == instant_s
        assert times.instant_s(f"{wall}+05:00") == instant_s - 3 * 3600


@pytest.mark.parametrize("clock", ["24:00:01", "10:00:60", "10:60:10", "00:00:00", "10:00:10 pm"])
def test_an_unusual_time_is_left_for_a_closer_look(clock):
    times = PlainTimes(lambda cells: read_stamp(cells, lambda: "dmy"), ZoneInfo("UTC"))
    assert times.instant_s(f"2023-05-01 {clock}") is None
