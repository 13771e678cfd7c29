import sqlite3
from datetime import timedelta
from uuid import uuid4

import pytest
from django.db import connection

from networks.models import Line, LineGroup
from outages.models import Outage, SummaryState
from outages.statistics.invalidation import mark_stale
from outages.statistics.summaries import aggregate
from tests.factories import cover, make_line, make_outage

MOST = 1200


@pytest.fixture(autouse=True)
def few_parameters(db):
    """SQLite takes 32,766 parameters, or more in some builds. A lower limit keeps the tests quick."""
    if connection.vendor != "sqlite":
        yield
        return
    connection.ensure_connection()
    usual = connection.connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, MOST)
    yield
    connection.connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, usual)


def test_a_list_of_any_length_and_type_finds_what_a_short_one_does():
    wanted = make_outage(make_line('خط "1" 100%'), "2024-04-10 08:00", external_id="007")
    other = make_outage(make_line("Other"), "2024-04-10 07:00", external_id="7")
    steps = range(1, 2 * MOST)
    lists = {
        "pk": [wanted.pk, *range(-70_000, 0)],
        "line": [wanted.line, None, *(-step for step in steps)],
        "line__name": [wanted.line.name, *map(str, steps)],
        "external_id": ["007", *(f"x{step}" for step in steps)],
        "start": [wanted.start, *(wanted.start + timedelta(seconds=step) for step in steps)],
        "event": [wanted.event, *(uuid4() for _step in steps)],
    }
    for name, values in lists.items():
        assert list(Outage.objects.filter(**{f"{name}__in": values})) == [wanted], name
        assert list(Outage.objects.exclude(**{f"{name}__in": values})) == [other], name


def test_more_lines_than_parameters_can_be_searched_grouped_and_touched(client_as):
    make_outage(make_line("Feeder"), "2024-04-10 08:00", "2024-04-10 09:00")
    cover("2024")
    aggregate()
    lines = Line.objects.bulk_create(Line(name=f"Feeder {number}") for number in range(MOST + 1))
    client = client_as("Supervisor")
    for page in ("/log/", "/admin/networks/line/", "/admin/outages/monthlysummary/", "/api/v1/lines/"):
        assert "Feeder" in client.get(page, {"q": "feed"}).text, page
    group = LineGroup.objects.create(name="All")
    group.lines.set(lines)
    assert len(LineGroup.objects.prefetch_related("lines__groups").get().lines.all()) == len(lines)
    mark_stale(list(Line.objects.values_list("pk", flat=True)))
    assert SummaryState.objects.get().fresh_before.year == 1900
