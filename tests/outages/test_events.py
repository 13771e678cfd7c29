import pytest

from outages.events import whole_event
from outages.filters import OutageFilter
from outages.models import Outage
from tests.factories import make_line, make_outage

pytestmark = pytest.mark.django_db


@pytest.fixture
def trips():
    north, south = make_line("North"), make_line("South")
    starts = [
        (north, "01 22:00"),
        (south, "01 22:02"),
        (north, "01 23:02"),
        (south, "02 00:03"),
        (north, "02 23:03"),
    ]
    return [make_outage(line, f"2020-04-{start}", f"2020-04-{start}") for line, start in starts]


def test_an_event_runs_on_while_no_gap_is_over_an_hour(trips):
    work = make_outage(make_line("West"), "2020-04-01 23:30", "2020-04-01 23:40", kind="scheduled")
    events = [set(whole_event(outage)) for outage in [*trips, work]]
    assert events == [set(trips[:3])] * 3 + [{trips[3]}, {trips[4]}, {work}]


def test_the_log_finds_a_day_an_event_repeat_trips_and_lines_that_tripped_together(trips, client_as):
    def found(**query):
        return sorted(map(trips.index, OutageFilter(query, Outage.objects.all()).qs))

    assert found(day="2020-04-02") == [3, 4]
    assert found(event_of=trips[1].pk) == [0, 1, 2]
    assert found(repeat="true") == [2, 3]
    assert found(together="true") == [0, 1]
    client = client_as("Viewer")
    page = client.get(f"/log/?event_of={trips[0].pk}&repeat=true")
    assert (page.context["rows"], "Repeat trips" in page.text) == ([trips[2]], True)
    for query in ("day=9999-12-31", "day=soon", "event_of=1e40", "event_of=0.5"):
        assert "errorlist" in client.get(f"/log/?{query}").text
