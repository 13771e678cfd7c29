from datetime import date, timedelta

import pytest

from analysis.runs import running
from core.periods import day_start, now, this_month
from networks.models import Line, LineGroup, Substation
from outages import closing
from outages.statistics import summaries
from tests.factories import at, cover, make_line, make_outage, make_total


def test_a_line_comes_back_as_it_was_sent_and_keeps_its_history(api):
    Substation.objects.bulk_create([Substation(name="North"), Substation(name="South")])
    LineGroup.objects.create(name="Coast")
    sent = {
        "name": "North - South",
        "aliases": ["L-7", "هێڵی ٧"],
        "asset_type": "cable",
        "from_substation": "North",
        "to_substation": "South",
        "voltage_kv": 132.0,
        "length_km": 4.5,
        "rating_mw": 120.0,
        "reactance_pu": None,
        "reactance_ohm": 0.54,
        "failure_rate_per_year": 0.4,
        "repair_hours": 12.0,
        "part_of": "Coast tee",
        "towers": "River",
        "tap": 1.02,
        "shift_degrees": -3.0,
        "dispatch_mw": None,
        "dc_min_mw": None,
        "dc_max_mw": None,
        "in_service_on": "2001-05-01",
        "retired_on": None,
        "groups": ["Coast"],
    }
    path = api.post("lines/", sent)["Location"]
    line = Line.objects.get()
    assert api.get(path).json() == sent | {"id": line.pk, "case_id": ""}
    changes = {"retired_on": "2020-01-01", "groups": []}
    assert api.patch(path, changes).json() == sent | changes | {"id": line.pk, "case_id": ""}
    assert {version.history_user.username for version in line.history.all()} == {"supervisor"}


def test_the_registers_rules_hold(api):
    line = make_line(ends=("North", "South"))
    make_outage(line, "2025-03-04 14:00", "2025-03-04 15:00")
    for body, field in [
        ({"name": "north-south"}, "name"),
        ({"name": "B", "aliases": ["North - South"]}, "aliases"),
        ({"name": "B", "voltage_kv": 0}, "voltage_kv"),
        ({"name": "B", "groups": ["Nowhere"]}, "groups"),
        ({"name": "B", "from_substation": "north", "to_substation": "North"}, "to_substation"),
        ({"name": "B", "in_service_on": "2020-01-01", "retired_on": "2019-01-01"}, "non_field_errors"),
    ]:
        assert list(api.post("lines/", body).json()) == [field]
    cover("2025")
    closing.close_month(date(2025, 3, 1), by=None)
    assert "March 2025 is closed" in api.patch(f"lines/{line.pk}/", {"retired_on": "2025-03-10"}).text
    assert list(Line.objects.values_list("retired_on")) == [(None,)]


def test_lines_are_found_by_any_name_group_or_voltage(api):
    make_line(aliases="L-7", voltage_kv=132)
    make_line("East", voltage_kv=400).groups.add(LineGroup.objects.create(name="Coast"))
    for query, name in {
        "line_name=l7": "North - South",
        "q=sou": "North - South",
        "group=Coast": "East",
        "voltage=400": "East",
    }.items():
        assert [row["name"] for row in api.rows(f"lines/?{query}")] == [name]


def test_a_summary_is_right_at_once_after_a_write(api):
    line = make_line()
    outage = make_outage(line, "2024-12-31 22:00", "2025-01-01 03:00")
    cover("2024..2025")
    summaries.aggregate()

    def figures():
        rows = api.rows("summaries/?period=2024..2025&per=year&kind=forced")
        return [(row["period"], row["outages"], row["outage_hours"], row["exposure_hours"]) for row in rows]

    assert figures() == [("2024", 1, 2, 8784), ("2025", 0, 3, 8760)]
    api.patch(f"outages/{outage.pk}/", {"start": "2025-01-01 01:00"})
    assert figures() == [("2024", 0, 0, 8784), ("2025", 1, 2, 8760)]


def test_the_running_month_counts_until_as_of(api):
    start = max(now() - timedelta(hours=1), day_start(this_month()))
    make_outage(make_line(), start)
    page = api.get(f"summaries/?period={start.astimezone(at('2025-01-01').tzinfo):%Y-%m}&kind=forced").json()
    (row,) = page["results"]
    assert row["outage_hours"] == pytest.approx((at(page["as_of"]) - start) / timedelta(hours=1))
    assert row["mean_duration_hours"] is None


def test_summaries_agree_with_the_indices_on_pages_of_any_size(api):
    for number in range(4):
        line = make_line(f"L{number}")
        make_outage(line, "2024-02-28 10:00", f"2024-03-0{number + 1} 10:00")
        make_outage(line, "2025-06-01 10:00", "2025-06-01 10:00:20")
    make_total(line, "2023", outages=5)
    cover("2024..2025")
    for per, size in (("month", 1), ("year", 13), ("total", 1000)):
        rows = api.rows(f"summaries/?per={per}&period=2023..2025&page_size={size}")
        table = (
            running.run_here("indices", {"per": per, "start": "2023", "end": "2025"}).tables.first().rows()
        )
        names = [name for name in rows[0] if name in table[0]]
        assert len(names) == 11
        expected = {(row["subject"], *map(row.get, names)) for row in table if row["exposure_hours"]}
        assert len(rows) == len(expected)
        assert {(row["line_name"], *map(row.get, names)) for row in rows} == expected


def test_where_the_log_says_nothing_there_is_no_summary(api):
    assert api.rows("summaries/") == []
    make_line()
    for query in ("", "period=2190", "period=1900..2199&per=total", "period=1950&per=year"):
        assert api.rows(f"summaries/?{query}") == []
