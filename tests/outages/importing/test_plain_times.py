from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from core.sheets.dates import read_stamp
from outages.importing.plain_times import PlainTimes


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
