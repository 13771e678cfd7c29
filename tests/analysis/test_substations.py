import pytest

from analysis.overview import refreshing
from analysis.runs.running import run_here
from networks.models import Substation
from tests.analysis.supply_scene import cover_supply, interrupt, make_point
from tests.factories import cover, make_line, make_outage

pytestmark = pytest.mark.django_db


@pytest.fixture
def trips():
    """A town on one line, which trips in February, March and September."""
    line = make_line("Plant - Town", ends=("Plant", "Town"), length_km=20, voltage_kv=110)
    Substation.objects.filter(name="Plant").update(is_source=True)
    Substation.objects.filter(name="Town").update(load_mw=20)
    cover("2021")
    return [
        make_outage(line, f"2021-{month}-01 10:00", f"2021-{month}-01 16:00") for month in ("02", "03", "09")
    ]


@pytest.fixture
def recorded(trips):
    """In the first half year both feeders were off in February, and one in May with no trip."""
    town = Substation.objects.get(name="Town")
    east, west = (make_point(name, substation=town) for name in ("East", "West"))
    cover_supply("2021-01..2021-06")
    interrupt(east, "2021-02-01 10:00", 90, load_mw=8, outage=trips[0])
    interrupt(west, "2021-02-01 10:02", 118, load_mw=12, outage=trips[0])
    interrupt(west, "2021-05-01 10:00", 60)
    interrupt(west, "2021-06-01 10:00", 60, reason="load_shedding")
    return town


def test_a_page_shows_feeds_and_says_nothing_of_interruptions_where_none_are_kept(trips, client_as):
    client, town = client_as("Viewer"), Substation.objects.get(name="Town")
    assert town.get_absolute_url() in client.get(f"/lines/{trips[0].line_id}/").text
    page = client.get("/substations/", {"name": "Town"}, follow=True)
    assert [row["record"]["outages"] for row in page.context["feeds"]["rows"]] == [3]
    assert "interruption" not in page.text.lower()
    assert "No study has predicted it yet" in page.text
    assert [each.name for each in client.get("/substations/", {"q": "tow"}).context["page"]] == ["Town"]


def test_a_page_counts_the_interruptions_of_its_feeders(recorded, client_as):
    client = client_as("Viewer")
    supply = client.get(recorded.get_absolute_url()).context["supply"]
    assert (supply["total"]["sustained"], supply["total"]["energy_not_supplied_mwh"]) == (
        4,
        pytest.approx(35.6),
    )
    assert [(row["point"], row["minutes"]) for row in supply["points"]] == [("East", 90), ("West", 238)]
    for period in ("2019", "2150"):
        assert (
            "No record of interruptions covers"
            in client.get(recorded.get_absolute_url(), {"period": period}).text
        )
    assert "is not a year" in client.get(recorded.get_absolute_url(), {"period": "soon"}).text


@pytest.mark.slow
def test_a_page_shows_the_risk_that_the_overview_predicts(trips, client_as):
    refreshing.refresh_here()
    page = client_as("Viewer").get(Substation.objects.get(name="Town").get_absolute_url())
    assert (page.context["risk"]["failures"], page.context["risk"]["check"]["seen"]) == ("3", 3)
    assert "when Plant - Town fails" in page.text


def test_the_backtest_sets_recorded_interruptions_beside_its_own(recorded):
    run = run_here("backtest", {})
    (load,) = run.tables.get(name="loads").rows()
    assert (load["seen"], load["recorded"], load["recorded_hours"]) == (3, 2, 3)
    assert run.tables.get(name="loads").column("load")["link"] == "/substations/?name={load}"
    (row,) = run.tables.get(name="recorded").rows()
    assert (row["replayed"], row["only_replayed"], row["only_recorded"]) == (2, 1, 1)


def test_the_backtest_of_a_site_that_records_none_has_no_such_column(trips):
    assert "recorded" not in run_here("backtest", {}).tables.get(name="loads").rows()[0]
