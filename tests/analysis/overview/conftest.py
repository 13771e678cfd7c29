from datetime import timedelta

import pytest

from networks.models import Substation
from tests.factories import at, cover, make_line, make_outage


@pytest.fixture
def grid(db):
    """Two circuits feed Town, and one feeds Mill from there. It failed 3 times in 2023 and 5 in 2024."""
    ends = {
        "Plant - Town 1": ("Plant", "Town"),
        "Plant - Town 2": ("Plant", "Town"),
        "Spur": ("Town", "Mill"),
    }
    lines = {name: make_line(name, ends[name], length_km=20, voltage_kv=110) for name in ends}
    Substation.objects.filter(name="Plant").update(is_source=True)
    Substation.objects.filter(name="Town").update(load_mw=60, peak_mw=100)
    Substation.objects.filter(name="Mill").update(load_mw=3, peak_mw=5)
    cover("2023..2024")
    months = {"Spur": [1, 4, 8, 13, 15, 18, 20, 23], "Plant - Town 1": [2, 14], "Plant - Town 2": [6, 19]}
    for name, line in lines.items():
        for month in months[name]:
            start = at(f"{2023 + month // 12}-{month % 12 + 1:02}-10 08:00")
            make_outage(line, start, start + timedelta(hours=5), cause="Lightning")
    make_outage(lines["Spur"], "2024-06-01 08:00", "2024-06-03 08:00", "scheduled")
    return lines
