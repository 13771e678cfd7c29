import random
from datetime import date, timedelta

import pytest
from django.http import QueryDict

from analysis.rendering.tables import cell_link
from analysis.runs.running import is_stale, run_here
from networks.models import Substation
from outages.models import Interruption
from outages.supply.filters import InterruptionFilter
from tests.analysis.supply_scene import cover_supply, interrupt, make_point
from tests.factories import at, cover, make_line, make_outage

pytestmark = pytest.mark.django_db


def analyse(**parameters):
    run = run_here("interruptions", parameters)
    return run, {table.name: table.rows() for table in run.tables.all()}


@pytest.fixture
def year():
    """Four points in 2021. One is never interrupted, and one has no customers on record."""
    town, mill = make_point("Town", customers=3000), make_point("Mill", customers=1000)
    farm = make_point("Farm")
    Substation.objects.create(name="Quiet", load_mw=5)
    cover_supply("2021")
    interrupt(town, "2021-02-01 10:00", 90, load_mw=20, cause="Wind")
    interrupt(town, "2021-03-01 10:00", 30, load_mw=10, customers=600, reason="load_shedding")
    interrupt(mill, "2021-12-31 23:00", 120, cause="Fire")
    interrupt(farm, "2021-05-01 10:00", 1, load_mw=6, cause="Wind")
    interrupt(farm, "2021-06-01 10:00", 59 / 60)
    interrupt(farm, "2021-07-01 10:00", 600, load_mw=1, kind="scheduled")
    interrupt(town, "2020-12-31 23:00", 600, load_mw=1)


def test_each_index_is_what_its_formula_gives(year):
    run, tables = analyse()
    expected = {
        "delivery_points": 4,
        "sustained": 4,
        "momentary": 1,
        "t_saifi": 1,
        "t_maifi": 0.25,
        "t_saidi_minutes": 241 / 4,
        "t_sari_minutes": 241 / 4,
        "energy_not_supplied_mwh": 35.1,
        "without_mw": 1,
        "saifi": 4600 / 4000,
        "saidi_minutes": (270_000 + 18_000 + 120_000) / 4000,
    }
    assert tables["indices"] == [pytest.approx(expected)]
    assert [row["point"] for row in tables["worst_served"]] == ["Mill", "Town", "Farm"]
    assert "At least 35.1 MWh" in run.headline
    assert "for the 2 of 4 points" in " ".join(run.notes)
    assert analyse(kind="")[1]["indices"][0]["sustained"] == 5


def test_each_figure_is_given_with_and_without_exclusions(year):
    run, tables = analyse(without_reason="load_shedding", without_cause="Fire")
    (row,) = tables["indices"]
    assert (row["t_saidi_minutes"], row["t_saidi_minutes_all"]) == (91 / 4, 241 / 4)
    assert [row["sustained"] for row in tables["exclusions"]] == [2, 4]
    assert [(row["sustained"], row["sustained_all"]) for row in tables["by_reason"]] == [(2, 3), (0, 1)]
    assert run.headline.startswith("Scope: without Load shedding, Fire.")
    assert analyse(cause="Wind")[1]["indices"][0]["sustained"] == 2
    assert analyse(reason="load_shedding")[1]["indices"][0]["energy_not_supplied_mwh"] == 5


@pytest.mark.parametrize(
    "exclusions", [{"without_reason": "load_shedding", "without_cause": "Fire"}, {"cause": ["Wind", "Fire"]}]
)
def test_each_count_leads_to_as_many_records(year, exclusions):
    followed = 0
    for table in analyse(**exclusions)[0].tables.exclude(name="by_month"):
        for name in table.values.keys() & {"sustained", "sustained_all", "momentary", "without_mw"}:
            for row, count in enumerate(table.values[name]):
                link = cell_link(table.column(name)["link"], table.values, row)
                if count:
                    found = InterruptionFilter(QueryDict(link.partition("?")[2]), Interruption.objects.all())
                    assert found.qs.count() == count, link
                    followed += 1
    assert followed > 20


def test_time_that_no_record_covers_is_not_time_without_interruptions():
    point = make_point("Town")
    cover("2021")
    interrupt(point, "2021-08-01 10:00", 60)
    run, tables = analyse(start="2021", end="2021")
    assert "No record of interruptions covers 2021" in run.headline
    assert set(tables["indices"][0].values()) == {0, None}
    assert tables["indices"][0]["sustained"] is None

    cover_supply("2021-01..2021-03")
    assert is_stale(run)
    interrupt(point, "2021-02-01 10:00", 60)
    run, tables = analyse(start="2021", end="2021")
    assert tables["indices"][0]["t_saifi"] == pytest.approx(8760 / (90 * 24 - 1))  # The clocks go forward.
    assert tables["indices"][0]["energy_not_supplied_mwh"] is None
    assert [row["sustained"] for row in tables["by_month"]] == [0, 1, 0, *[None] * 9]
    assert "covers 3 of the 12 months" in run.headline
    assert "left out" in run.notes[1]


def test_an_interruption_takes_the_cause_that_its_outage_has():
    outage = make_outage(make_line(), "2021-02-01 10:00", "2021-02-01 16:00", cause="Wind")
    cover_supply("2021")
    interrupt(make_point("Town"), "2021-02-01 10:00", 90, outage=outage)
    assert [row["cause"] for row in analyse()[1]["by_cause"]] == ["Wind"]


def test_an_interruption_that_has_not_ended_counts_until_now(monkeypatch):
    point = make_point("Town")
    cover_supply("2021")
    interrupt(point, "2021-02-01 10:00", 30, load_mw=2)
    interrupt(point, "2021-12-31 22:00", None, load_mw=2)
    monkeypatch.setattr("django.utils.timezone.now", lambda: at("2022-01-01 02:00"))
    run, tables = analyse(start="2021", end="2021")
    (row,) = tables["indices"]
    assert (row["t_saidi_minutes"], row["t_sari_minutes"], row["energy_not_supplied_mwh"]) == (270, 30, 9)
    assert "have not ended" in run.notes[1]


@pytest.mark.parametrize("seed", range(3))
def test_the_indices_agree_with_a_count_by_hand_and_their_parts_add_up(seed):
    chance = random.Random(seed)
    first_days = [date(2020, chance.randint(1, 12), chance.randint(1, 28)) for _point in range(3)]
    points = [make_point(f"P{number}", in_service_on=day) for number, day in enumerate(first_days)]
    cover_supply("2020..2021")
    lengths = []
    for day in chance.sample(range(0, 360, 3), 12):
        lengths.append(chance.choice([0, 7, 200]))
        start = at("2021-01-01 00:00") + timedelta(days=day)
        interrupt(chance.choice(points), start, lengths[-1], load_mw=3, cause=chance.choice([None, "Wind"]))
    year_s = 366 * 86_400
    years = sum(1 + (at("2021-01-01").timestamp() - at(str(day)).timestamp()) / year_s for day in first_days)
    tables = analyse()[1]
    (row,) = tables["indices"]
    assert row["t_saidi_minutes"] == pytest.approx(sum(lengths) / years)
    assert row["t_maifi"] == pytest.approx(lengths.count(0) / years)
    for name in ("by_point", "by_cause", "by_reason", "by_month", "by_year"):
        assert sum(part["energy_not_supplied_mwh"] or 0 for part in tables[name]) == pytest.approx(
            sum(lengths) / 20
        )
    assert sum(part["t_saifi"] for part in tables["by_cause"]) == pytest.approx(row["t_saifi"])


@pytest.mark.slow
def test_a_real_year_gives_its_known_indices(shared, command, settings):
    settings.TIME_ZONE = "America/Los_Angeles"
    path = shared / "bpa-1999" / "customer-interruptions.csv"
    command("import_interruptions", path, "--create-points", "--covers", "1999", "--accept")
    run, tables = analyse()
    expected = {
        "delivery_points": 558,
        "sustained": 432,
        "momentary": 737,
        "t_saifi": 0.7742,
        "t_maifi": 1.3208,
        "t_saidi_minutes": 363.18,
        "t_sari_minutes": 469.11,
        "energy_not_supplied_mwh": 6342.9,
        "without_mw": 269,
    }
    assert tables["indices"] == [pytest.approx(expected, rel=5e-5)]
    assert "came from a file of interruptions" in run.headline


def test_stages_of_a_restoration_are_named_and_a_points_time_off_has_each_minute_once():
    town, mill = make_point("Town"), make_point("Mill")
    cover_supply("2021")
    interrupt(town, "2021-02-01 10:00", 60, load_mw=4)
    interrupt(town, "2021-02-01 10:00", 120, load_mw=6)
    interrupt(town, "2021-02-01 10:30", 10, load_mw=1)
    interrupt(mill, "2021-02-01 10:00", 100, load_mw=1)
    interrupt(mill, "2021-02-01 11:40", 50, load_mw=1)
    run, tables = analyse()
    assert [(row["point"], row["minutes"]) for row in tables["worst_served"]] == [
        ("Mill", 150),
        ("Town", 120),
    ]
    assert tables["indices"][0]["t_saidi_minutes"] == pytest.approx(340 / 2)
    assert "each stage counts" in run.headline
    assert "in stages: 2. Each counts in full in T-SAIFI and T-SAIDI, so 70 minutes" in " ".join(run.notes)
