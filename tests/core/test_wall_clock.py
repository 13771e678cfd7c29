from collections import defaultdict
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from core.wall_clock import possible_instants_s

ZONES = [
    *map(ZoneInfo, ["Europe/Dublin", "Australia/Lord_Howe", "Pacific/Apia"]),
    timezone(timedelta(hours=-3)),
]


@pytest.mark.parametrize("zone", ZONES, ids=str)
def test_a_time_means_every_instant_at_which_the_clock_showed_it(zone):
    shown = defaultdict(list)
    first_s = int(datetime(2011, 3, 1, tzinfo=UTC).timestamp())
    for instant_s in range(first_s, first_s + 320 * 86400, 1800):
        shown[datetime.fromtimestamp(instant_s, zone).replace(tzinfo=None)].append(instant_s)
    walls = [datetime(2011, 3, 3) + timedelta(minutes=30 * step) for step in range(48 * 310)]
    assert [possible_instants_s(wall, zone) for wall in walls] == [shown[wall] for wall in walls]
