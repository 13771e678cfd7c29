"""Files as utilities keep them, and as publishers give them out."""

import json
from datetime import UTC
from pathlib import Path

import pytest
from django.core.management import CommandError

from networks.models import Line, Substation
from outages.importing.coverage.starts_by_month import months_in
from outages.models import Coverage, Outage, Total
from tests.factories import make_line

AS_KEPT = Path(__file__).parents[2] / "data" / "as-kept"
EXPECTED = json.loads((AS_KEPT / "expected.json").read_text("utf-8"))


def figures():
    outages, totals, lines = list(Outage.objects.valid()), list(Total.objects.all()), list(Line.objects.all())
    periods = [*Coverage.objects.values_list("first_month", "last_month"), *(each.months for each in totals)]
    found = {
        "open": sum(each.end is None for each in outages),
        "first_start_utc": min(
            (f"{each.start.astimezone(UTC):%Y-%m-%d %H:%M}" for each in outages), default=""
        ),
        "covered_months": len(months_in(periods)),
        "lines": len(lines),
        "km": sum(each.length_km or 0 for each in lines),
        "cables": sum(each.asset_type == "cable" for each in lines),
        "transformers": sum(each.asset_type == "transformer" for each in lines),
        "rating_mw_sum": sum(each.rating_mw or 0 for each in lines),
        "substations": Substation.objects.count(),
    }
    for kind in ("forced", "scheduled"):
        own = [each for each in outages if each.kind == kind]
        found[kind] = len(own) + sum(each.outages for each in totals if each.kind == kind)
        found[f"{kind}_hours"] = sum(each.duration.total_seconds() for each in own if each.end) / 3600
    return found


def assert_figures(expected, **tolerance):
    found = figures()
    assert {name: found[name] for name in expected} == pytest.approx(expected, **tolerance)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_habit_is_read_rightly_by_the_command_that_a_stop_spells_out(command, spelt_out, name):
    expected = {"open": 0, **EXPECTED[name]}
    arguments = [expected.pop("command"), AS_KEPT / name]
    arguments += ["--create-lines"] * (arguments[0] == "import_outages")
    arguments += expected.pop("options", []) + ["--accept"] * (name >= "35")
    may_ask = expected.pop("or_asks", False)
    for line in ["Alder-Birch 1", "Alder-Birch 2", "Birch-Cedar", "Cedar-Dunes"] * (
        "import_totals" in arguments
    ):
        make_line(line)
    if expected.pop("refused", False):
        with pytest.raises(
            CommandError, match=r"row 2, End.*never calculated|Row 2.*shortly before the start"
        ):
            command(*arguments, "--accept")
        assert not Outage.objects.exists()
        return
    try:
        command(*arguments)
    except CommandError as stop:
        assert Outage.objects.count() + Total.objects.count() == 0
        if may_ask and "Questions" in str(stop):
            return
        command(*spelt_out(stop))
    assert_figures(expected)
    assert "Added: 0" in command(*arguments, "--accept")


@pytest.mark.parametrize(
    ("name", "zone", "options", "told", "expected"),
    [
        (
            "cndc-bolivia.csv",
            "America/La_Paz",
            "--where cat=T --kind scheduled --covers 2005-09..2010-12",
            ["Joined to another row: 8"],
            {"forced": 0, "scheduled": 130, "scheduled_hours": 741.9},
        ),
        (
            "entsoe-hungary.csv",
            "Europe/Budapest",
            "--covers 2018..2019",
            ["Repeated in the file: 67", "Joined to another row: 71"],
            {"forced": 2, "forced_hours": 13, "scheduled": 253, "scheduled_hours": 18_242},
        ),
        (
            "east-west-ireland.csv",
            "Europe/Dublin",
            "--line East-West --kind forced --skip-invalid",
            ["Repeated in the file: 3"],
            {"forced": 1237 - 3, "forced_hours": 5886.12 - 12},
        ),
    ],
    ids=["Bolivia", "Hungary", "Ireland"],
)
def test_a_publishers_log_needs_no_column_named(
    command, shared, settings, name, zone, options, told, expected
):
    settings.TIME_ZONE = zone
    printed = command(
        "import_outages", shared / "publishers" / name, "--create-lines", "--accept", *options.split()
    )
    assert set(told) <= set(printed.splitlines())
    assert_figures(expected, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        (
            "wrldc-elements.xlsx",
            ["--sheet", "400kV Lines", "--sheet", "765kV Lines"],
            {"lines": 465, "km": 68_700},
        ),
        ("transpower-lines.csv", [], {"lines": 227, "cables": 23, "km": 11_107.5, "substations": 154}),
        (
            "etys-2024.xlsx",
            ["--sheet", "B-2-1c", "--rule", "parallel=yes"],
            {"lines": 631 - 19, "km": 14_575},
        ),
    ],
)
def test_a_publishers_register_needs_no_column_named(command, shared, name, options, expected):
    command("import_lines", shared / "publishers" / name, "--accept", "--skip-invalid", *options)
    assert_figures(expected, abs=0.5)


def test_bonnevilles_log_gives_its_rate_and_its_network(command, shared, settings):
    settings.TIME_ZONE = "America/Los_Angeles"
    path = shared / "bpa-1999" / "interruptions.csv"
    printed = command("import_outages", path, "--create-lines", "--where", "LineType=L", "--accept")
    assert "Forced outages a line-year: 1.905660" in printed
    assert_figures({"lines": 477, "km": 29_273.742, "covered_months": 12}, abs=5e-4)
    assert Outage.objects.count() == 3405  # Two planned outages are listed twice, under other ids.
    assert Line.objects.exclude(from_substation=None).count() >= 0.99 * 477
    line = Line.objects.get(name="Bothell-Sno-King No 1 230kV line")
    assert (str(line.from_substation), str(line.to_substation)) == ("Bothell", "Sno-King")
    assert Outage.objects.filter(cause__name="Normally Out", cause__is_standby=True).exists()
