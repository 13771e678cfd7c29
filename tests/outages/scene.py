"""Fixtures that the tests of the control room's pages share."""

from datetime import UTC

import pytest
from django.utils import timezone

from networks.models import Substation
from tests.factories import at, make_line


@pytest.fixture
def clock(monkeypatch):
    """The server's time runs on from noon on 15 May 2024, or from what clock("...") sets."""
    real_now = timezone.now

    def set_to(text):
        shift = at(text).astimezone(UTC) - real_now()
        monkeypatch.setattr(timezone, "now", lambda: real_now() + shift)

    set_to("2024-05-15 12:00")
    return set_to


@pytest.fixture
def line(db, clock):
    return make_line("North - South", aliases="NS1\nسلێمانی - هەولێر", voltage_kv=132, length_km=50)


@pytest.fixture
def tee(db, clock):
    """The three sections, of 10 km each, of the teed circuit "Hill tee"."""
    fields = {"part_of": "Hill tee", "voltage_kv": 132, "length_km": 10}
    return [make_line(f"{end} - Hill", ends=(end, "Hill"), **fields) for end in ("Ash", "Elm", "Oak")]


@pytest.fixture
def unit(db, clock):
    station = Substation.objects.get_or_create(name="Ash")[0]
    return make_line("Unit 1", asset_type="generator", from_substation=station, rating_mw=60)
