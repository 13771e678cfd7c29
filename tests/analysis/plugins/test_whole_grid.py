"""Teed circuits, equipment, blackouts and load shedding in the analyses of the log."""

from datetime import timedelta
from uuid import uuid4

import pytest
from django.core.exceptions import ValidationError

from analysis.reports.page import page_parts
from analysis.runs.running import run_here
from outages.models import Outage
from tests.factories import at, cover, make_line, make_outage

pytestmark = pytest.mark.django_db


def analyse(name, **parameters):
    run = run_here(name, {"start": "2021", "end": "2021", **parameters})
    return run, {table.name: table.rows() for table in run.tables.all()}


@pytest.fixture
def grid():
    tee = [make_line(f"{end} - T", ends=(end, "T"), part_of="ABC", length_km=20) for end in "ABC"]
    plain = [make_line(f"Line {km}", length_km=km) for km in (40, 100)]
    transformer = make_line("T1", asset_type="transformer", length_km=0)
    unit = make_line("G1", asset_type="generator")
    cover("2020..2021")
    for month in range(1, 5):
        start = at(f"2021-{month:02}-10 10:00")
        for section in tee[month % 3 :]:
            make_outage(section, start, start + timedelta(hours=2), energy_not_supplied_mwh=5)
    for section in tee[1:]:
        make_outage(section, "2021-05-01 08:00", "2021-05-01 16:00", kind="scheduled")
    make_outage(plain[0], "2021-06-01 10:00", "2021-06-01 11:00")
    make_outage(
        plain[1], "2021-06-05 10:00", "2021-06-05 11:00", cause="Load shedding", energy_not_supplied_mwh=7
    )
    make_outage(transformer, "2021-06-09 10:00", "2021-06-09 11:00")
    make_outage(unit, "2021-01-01 00:00", "2021-01-05 04:00")
    make_outage(unit, "2021-06-01 00:00", "2021-06-09 08:00", kind="scheduled")
    make_outage(unit, "2021-07-01 00:00", "2021-07-13 12:00", kind="scheduled", cause="Standby")
    for asset in [*tee, *plain, unit]:
        make_outage(
            asset,
            "2021-09-01 10:00",
            "2021-09-01 13:00",
            cause="System shutdown",
            energy_not_supplied_mwh=900,
        )
    Outage.objects.filter(cause__name="System shutdown").update(event=uuid4())


def test_indices_count_a_circuit_once_and_no_equipment(grid):
    _run, tables = analyse("indices", per="total")
    rows = {(row["subject"], row["kind"]): row for row in tables["indices"]}
    assert {name for name, _kind in rows} == {"ABC", "Line 40", "Line 100", "T1"}
    assert [rows["ABC", "forced"][name] for name in ("outages", "outage_hours", "km_years")] == pytest.approx(
        [5, 11, 60]
    )
    assert [rows["ABC", "scheduled"][name] for name in ("outages", "outage_hours")] == [1, 8]
    _run, tables = analyse("indices", by="group", kind="forced")
    assert [row["outages"] for row in tables["indices"]] == [10]


def test_a_generator_has_its_availability_and_forced_outage_rate(grid):
    _run, tables = analyse("indices", by="asset_type", asset_type=["generator", "transformer"], kind="forced")
    assert {row["subject"]: row["outages"] for row in tables["indices"]} == {"generator": 2, "transformer": 1}
    (unit,) = tables["generators"]
    assert unit["availability_percent"] == pytest.approx(100 * (8760 - 100 - 200) / 8760)
    assert unit["forced_outage_rate_percent"] == pytest.approx(100 * 100 / (8760 - 200 - 300 - 3))


def test_blackouts_and_shedding_are_in_no_rate_and_their_energy_is_shown_apart(grid):
    run, tables = analyse("performance")
    system = {row["name"]: row["value"] for row in tables["system"]}
    assert system["Energy not supplied"] == pytest.approx(4 * 5 + 7 + 900)
    assert system["Of it, in blackouts and load shedding"] == pytest.approx(907)
    assert "3 forced outages per 100 km-year" in run.headline.replace("3.00", "3")
    assert sorted(row["outages"] for row in tables["set_apart"]) == [1, 3]
    assert analyse("year_on_year")[1]["comparison"][0]["value"] == 6


def test_each_type_is_judged_among_its_own(grid):
    _run, tables = analyse("weak_lines", asset_type=["overhead", "transformer", "generator"])
    rows = [(row["rank"], row["line"], row["outages"]) for row in tables["lines"]]
    assert rows == [(1, "ABC", 4), (2, "Line 40", 1), (3, "Line 100", 0), (4, "T1", 1), (5, "G1", 1)]
    alone = analyse("weak_lines", asset_type=["overhead"])[1]["lines"]
    assert [row["pooled_rate"] for row in tables["lines"][:3]] == [row["pooled_rate"] for row in alone]
    rows = analyse("weak_lines", end="2021-05", exclude=["Line 40"])[1]["lines"]
    assert [(row["rank"], row["line"]) for row in rows] == [(1, "ABC"), (2, "Line 100"), (None, "T1")]
    assert "ABC" not in [row["line"] for row in analyse("weak_lines", exclude=["ABC"])[1]["lines"]]
    _run, tables = analyse("regression", kind="forced")
    assert [tables["fit"][0][name] for name in ("n", "outages", "km_years")] == pytest.approx([3, 5, 200])


def test_a_report_shows_equipment_and_blackouts_apart(grid):
    run, _tables = analyse("report")
    assert run.headline.startswith("2021 had 6 forced outages")
    blackouts, equipment = page_parts(run)["parts"][-2:]
    assert sorted(row[3].text for row in blackouts.rows) == ["7", "900"]
    assert [cell.text for cell in equipment.rows[0]] == [
        "G1",
        "Generator",
        "1",
        "100.0",
        "200.0",
        "96.58",
        "1.21",
    ]


@pytest.mark.parametrize("name", ["durations", "events", "seasons", "performance", "data_quality"])
def test_the_other_analyses_take_equipment(grid, name):
    run, tables = analyse(name, asset_type=["generator"])
    assert "2021" in run.headline
    assert not tables.get("missing_lengths")


def test_a_line_is_designed_like_a_whole_circuit_and_never_like_equipment(grid):
    _run, tables = analyse("line_design", line="C - T", rates="observed")
    inputs = {row["parameter"]: row["value"] for row in tables["inputs"]}
    assert inputs["length_km"] == 60
    assert inputs["rate_per_100km"] == pytest.approx(100 * 4 / 60, rel=0.002)
    with pytest.raises(ValidationError, match=r"G1 .* is no line"):
        analyse("line_design", line="G1")
