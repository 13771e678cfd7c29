"""The statistics of the log, through their plugins."""

import csv
from datetime import date, timedelta
from pathlib import Path

import pytest
from django.core.exceptions import ValidationError

from analysis.inputs.season_names import four_seasons, parse_seasons, site_hemisphere
from analysis.runs.running import is_stale, run_here
from core.periods import add_months, day_of, now, this_month
from networks.models import Line
from outages.coverage import move_log_start
from outages.models import SignedDay, Total
from tests.factories import at, cover, make_line, make_outage, make_total

pytestmark = pytest.mark.django_db
ROOT = Path(__file__).parents[3]
PLUGINS = ["durations", "regression", "seasons", "weak_lines", "data_quality", "report"]


def rows(run, table):
    return run.tables.get(name=table).rows()


def noted(run, text):
    return any(text in note for note in run.notes)


def published(name):
    with (ROOT / "tests/data/sulaimani-erbil" / name).open() as file:
        return [
            row | {"period": row["period"].replace("1996-2001", "1996..2001")} for row in csv.DictReader(file)
        ]


def months_of(period):
    return {"start": period[:4], "end": period[-4:]}


def store_total(line, year, month, outages, hours=None):
    """Past the service, whose checks are slow for hundreds."""
    Total.objects.create(
        line=line, kind="forced", year=year, month=month, outages=outages, outage_hours=hours
    )


@pytest.fixture
def sulaimani(command):
    command("import_lines", ROOT / "gridledger/demo/data/lines.csv")
    command("import_totals", ROOT / "gridledger/demo/data/yearly-totals.csv")


def test_all_14_published_regressions_follow_from_the_totals(sulaimani):
    every_line = {
        (row["period"], row["kind"]): row for row in rows(run_here("regression", {"per": "year"}), "fit")
    }
    assert len(published("expected-regression.csv")) == 14
    for expected in published("expected-regression.csv"):
        left_out = list(filter(None, expected["lines_left_out"].split(";")))
        run = run_here(
            "regression", months_of(expected["period"]) | {"kind": expected["kind"], "exclude": left_out}
        )
        (fit,) = rows(run, "fit")
        years = 6 if ".." in expected["period"] else 1
        assert (fit["period"], fit["n"]) == (expected["period"], int(expected["n"]))
        assert fit["slope"] * years == pytest.approx(float(expected["slope"]), rel=1e-8)
        assert fit["residual_variance"] * years**2 == pytest.approx(
            float(expected["residual_variance"]), rel=1e-8
        )
        assert all(noted(run, name) for name in left_out)
        if years == 1:
            slope = every_line[expected["period"], expected["kind"]]["slope"]
            assert slope == pytest.approx(float(expected["slope_with_every_line"]), rel=1e-8)


def test_all_14_published_rates_per_km_follow_from_the_totals(sulaimani):
    yearly = rows(run_here("regression", {"per": "year"}), "fit")
    whole = rows(run_here("regression", {"exclude": "Dokan-Taslujja 2nd circuit"}), "fit")
    for fit, expected in zip(yearly + whole, published("expected-rate-per-km.csv"), strict=True):
        years = 6 if ".." in expected["period"] else 1
        assert (fit["period"], fit["kind"], fit["outages"]) == (
            expected["period"],
            expected["kind"],
            int(expected["outages"]),
        )
        assert fit["km_years"] == pytest.approx(int(expected["km"]) * years)
        assert fit["rate_per_km_year"] * years == pytest.approx(float(expected["outages_per_km"]), rel=1e-8)


def test_the_variance_of_line_totals_agrees_with_the_published_table():
    # Only each sample's sum and sum of squares are published, so a sample that has them stands in.
    lines, table = [make_line(f"Line {number}") for number in range(7)], published("expected-durations.csv")
    for year, expected in enumerate(table, 2001):
        n, total = int(expected["n"]), float(expected["sum_minutes"])
        step = ((float(expected["sum_of_squares_millions"]) * 1e6 - total**2 / n) / (n * (n - 1))) ** 0.5
        for line, steps in zip(lines, [n - 1] + [-1] * (n - 1), strict=False):
            store_total(line, year, None, 1, (total / n + steps * step) / 60)
    found = rows(run_here("durations", {"per": "year", "of": "line_totals", "kind": "forced"}), "durations")
    for row, expected in zip(found, table, strict=True):
        assert row["n"] == int(expected["n"])
        assert row["mean_hours"] * 60 == pytest.approx(float(expected["mean_minutes"]), rel=1e-8)
        assert row["variance_hours2"] * 3600 == pytest.approx(float(expected["variance"]), rel=1e-7)


def test_the_figures_of_a_real_log(bpa_log):
    forced = {"start": 1999, "end": 1999, "kind": "forced"}

    (row,) = rows(run_here("durations", forced), "durations")
    assert (row["mean_hours"], row["variance_hours2"]) == pytest.approx((2.836120279, 230.9867819), rel=1e-9)
    (fit,) = rows(run_here("regression", forced), "fit")
    assert (fit["n"], fit["slope"], fit["intercept"], fit["residual_variance"]) == pytest.approx(
        (477, 0.02159683126, 0.5802514308, 7.176740223), rel=1e-9
    )
    (system,) = rows(run_here("indices", forced | {"by": "system"}), "indices")
    assert (system["rate_per_year"], system["rate_low"], system["rate_high"]) == pytest.approx(
        (1.905660, 1.783775, 2.033681), abs=1e-6
    )

    errors = [row["mean_squared_error"] for row in rows(run_here("weak_lines", forced), "forecast")]
    own, _system, _length, pooled, steady, episodes = errors
    # The published 4.12 and 3.13 take the halves as equal, and they have 181 and 184 days.
    assert (own, pooled) == pytest.approx((4.12, 3.13), abs=0.06)
    assert steady < own
    assert episodes < min(errors[:4])


@pytest.mark.parametrize("plugin", PLUGINS)
def test_an_empty_site_a_quiet_one_and_one_of_totals_get_a_finding_and_no_error(plugin):
    assert run_here(plugin, {}).headline
    line = make_line(length_km=10)
    cover("2020")
    assert run_here(plugin, {"end": 2020}).headline
    make_total(line, "2019", 4)
    assert noted(run_here(plugin, {"start": 2019, "end": 2019}), "Totals that stand in")
    make_outage(line, "2020-03-01 10:00")
    assert noted(
        run_here(plugin, {"start": 2019, "end": this_month().year + 1, "sustained": True}),
        "can't be filtered",
    )


def test_the_worked_example_of_the_methods_page():
    line = make_line(length_km=50)
    cover("2021-04")
    make_outage(line, "2021-04-10 08:00", "2021-04-10 18:00", kind="scheduled")
    for start, end in [
        ("04-10 16", "04-10 22"),
        ("04-10 20", "04-10 23"),
        ("04-15 12", "04-15 12"),
        ("04-30 22", "05-01 05"),
    ]:
        make_outage(line, f"2021-{start}:00", f"2021-{end}:00")
    forced, scheduled = rows(run_here("indices", {"by": "system", "per": "month"}), "indices")
    names = ["rate_per_year", "rate_low", "rate_high", "rate_per_km_year", "unavailability"]
    assert [float(f"{forced[name]:.3g}") for name in names] == [48.7, 13.3, 125, 0.973, 0.0125]
    assert scheduled["outage_hours"] == 8
    row = rows(run_here("durations", {}), "durations")[0]
    assert (row["variance_hours2"], row["median_hours"]) == (10, 4.5)
    assert row["mean_high"] > 9.03  # Student's limit


def test_durations_leave_out_open_outages_and_follow_the_filters():
    line, other = make_line("A", voltage_kv=132), make_line("B", voltage_kv=400)
    cover("2020")
    make_outage(line, "2020-01-01 10:00", "2020-01-01 10:00")
    make_outage(line, "2020-01-02 10:00", "2020-01-02 12:00", cause="Lightning")
    make_outage(line, "2020-12-31 20:00", "2021-01-01 06:00")
    make_outage(other, "2020-05-01 10:00")

    def figures(**filters):
        run = run_here("durations", {"start": 2020, "end": 2020, "kind": "forced", **filters})
        (row,) = rows(run, "durations")
        assert sum(each["count"] for each in rows(run, "histogram")) == row["n"]
        return row["n"], row["mean_hours"], row["variance_hours2"], row["median_hours"]

    assert figures() == (3, 4, 28, 2)
    assert figures(sustained=True) == (2, 6, 32, 6)
    assert figures(without_cause="Lightning") == (2, 5, 50, 5)
    assert figures(voltage=400) == (0, None, None, None)
    assert figures(of="line_totals", voltage=132) == (1, 6, None, 6)


def test_totals_give_a_mean_duration_but_no_spread():
    make_total(make_line("A"), "2020", 4, 10)
    make_total(make_line("B"), "2020", 7)
    run = run_here("durations", {"kind": "forced"})
    (row,) = rows(run, "durations")
    assert (row["n"], row["mean_hours"], row["variance_hours2"], row["median_hours"]) == (4, 2.5, None, None)
    assert noted(run, "without hours give no duration. These lines have some: B")


def test_a_year_that_cannot_be_fitted_says_why_and_does_not_spoil_the_others():
    lines = [make_line(name, length_km=km) for name, km in zip("ABCDE", [20, 20, 20, 60, None], strict=True)]
    for year, chosen in {"2018": lines[:2], "2019": lines[:3], "2020": lines}.items():
        for number, line in enumerate(chosen):
            make_total(line, year, number)
    run = run_here("regression", {"per": "year", "kind": "forced"})
    assert [(row["n"], row["slope"]) for row in rows(run, "fit")] == [
        (2, None),
        (3, None),
        (4, pytest.approx(0.05)),
    ]
    assert noted(run, "2018, forced: No fit: it needs three lines")
    assert noted(run, "2019, forced: No fit: all the lines are 20 km long")
    assert noted(run, "unknown length, and so left out: E")
    assert "not distinguishable from zero" in run.headline
    assert "can't tell how forced outages go with length" in run.headline


def test_an_outlier_is_named_and_kept_and_a_planned_line_is_predicted():
    for km, outages in {10: 2, 20: 3, 30: 7, 40: 40, 50: 9, 60: 13, 70: 14}.items():
        make_total(make_line(f"{km} km", length_km=km), "2020", outages)
    run = run_here("regression", {"kind": "forced", "length_km": 40})
    assert [row["line"] for row in rows(run, "points") if row["outlier"]] == ["40 km"]
    (predicted,) = rows(run, "prediction")
    assert (predicted["fitted"], predicted["by_plain_rate"]) == pytest.approx((88 / 7, 88 / 7))
    assert predicted["prediction_low"] == 0 < predicted["confidence_high"] < predicted["prediction_high"]
    assert "outside" in run_here("regression", {"kind": "forced", "length_km": 200}).headline


def test_seasons_find_stormy_julys_in_either_hemisphere_and_a_rising_trend():
    line = make_line()
    for year in range(2017, 2021):
        for month in range(1, 13):
            store_total(line, year, month, (30 if month in (6, 7, 8) else 3) + 5 * (year - 2017))

    def worst(**parameters):
        run = run_here("seasons", {"kind": "forced", **parameters})
        assert "follows the seasons" in run.headline
        assert "rises by 60 each year" in run.headline
        return max(rows(run, "seasons"), key=lambda row: row["rate_per_year"])

    summer = worst()
    assert (summer["season"], summer["outages"]) == ("Summer", 450)
    assert summer["rate_per_year"] == pytest.approx(450 / (92 * (3 / 365 + 1 / 366)))
    assert worst(hemisphere="south")["season"] == "Winter"
    assert worst(seasons="Dry 9-5; Monsoon rain=6-8")["season"] == "Monsoon rain"


def test_months_without_a_record_are_not_taken_for_calm_ones():
    line = make_line()
    cover("2020-01..2020-02")
    make_outage(line, "2020-01-05 10:00", "2020-01-05 13:00", weather="wind")
    make_outage(line, "2020-02-05 10:00", "2020-02-05 11:00")
    run = run_here("seasons", {"start": 2020, "end": 2020, "kind": "forced"})
    assert [row["month"] for row in rows(run, "months")] == ["January", "February"]
    assert {row["weather"]: (row["share"], row["mean_duration_hours"]) for row in rows(run, "weather")} == {
        "High wind": (0.5, 3),
        "Not recorded": (0.5, 1),
    }
    assert "too few months" in run.headline


def test_yearly_totals_give_a_trend_and_no_seasons(sulaimani):
    run = run_here("seasons", {"kind": "forced"})
    assert [row["outages"] for row in rows(run, "years")] == [224, 184, 130, 100, 85, 156]
    assert rows(run, "seasons") == []
    assert "No trend is shown" in run.headline
    assert noted(run, "can't tell months or seasons: 39")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Wet 1-6", "in no season: 7, 8"),
        ("A 1-7, B 7-12", "Month 7 is in two"),
        ("A 1-13", "not a name and its months"),
        ("A 1-12", "at least two"),
    ],
)
def test_seasons_that_do_not_divide_the_year_are_refused(text, cause):
    with pytest.raises(ValidationError, match=cause):
        parse_seasons(text)


def test_the_hemisphere_follows_the_sites_zone(settings):
    assert four_seasons(site_hemisphere())[12] == "Winter"
    settings.TIME_ZONE = "Africa/Lusaka"
    assert four_seasons(site_hemisphere())[12] == "Summer"


@pytest.mark.parametrize("others", [1, 8])
@pytest.mark.parametrize("short_since", [None, date(2020, 12, 1)])
def test_one_unlucky_month_on_a_short_line_does_not_top_the_list(others, short_since):
    short, weak = make_line("Short", length_km=2, in_service_on=short_since), make_line("Weak", length_km=40)
    make_total(short, "2020-12", 30)
    for month in range(1, 13):
        store_total(weak, 2020, month, 2)
    for number in range(others):
        line = make_line(f"Sound {number}", length_km=20 + 10 * number)
        for month in range(1, 3 + number // 3):
            store_total(line, 2020, month, 1)
    cover("2020")
    run = run_here("weak_lines", {})
    assert rows(run, "lines")[0]["line"] == "Weak"
    assert [row["line"] for row in rows(run, "lines") if row["stands_out"]] == ["Weak"] * (others > 1)
    assert "Weak" in run.headline


def test_weak_lines_give_hours_and_causes_without_standby_or_shutdowns():
    line = make_line()
    cover("2020")
    for day, cause in enumerate(["Fire", "Lightning", "Lightning", None, "System shutdown", "Standby"], 1):
        make_outage(line, f"2020-03-0{day} 10:00", f"2020-03-0{day} 12:00", cause=cause)
    (row,) = rows(run_here("weak_lines", {}), "lines")
    assert (row["outages"], row["outage_hours"], row["causes"]) == (4, 8, ["Lightning (2)", "Fire (1)"])


def test_earlier_years_of_totals_are_tried_on_later_ones_and_a_retired_line_is_not_ranked(sulaimani):
    run = run_here("weak_lines", {})
    assert (rows(run, "lines")[-1]["line"], rows(run, "lines")[-1]["rank"]) == (
        "Dokan-Taslujja 2nd circuit",
        None,
    )
    own = rows(run, "forecast")[0]
    halves = [(31, 37), (112, 34), (42, 38), (119, 73), (62, 62), (117, 97)]
    assert (own["earlier"], own["later"], own["lines"]) == ("1996..1998", "1999..2001", 6)
    assert own["mean_squared_error"] == pytest.approx(sum((early - late) ** 2 for early, late in halves) / 6)


def test_data_quality_finds_each_fault_and_links_to_its_record():
    line, unmeasured = make_line("A", length_km=10), make_line("B")
    make_line("T", asset_type=Line.AssetType.TRANSFORMER)
    cover("2020-01..2020-03")
    cover("2020-06..2020-12")

    def outage(start, end=None, on=line, cause="Fire", **fields):
        return make_outage(on, f"2020-{start}", end and f"2020-{end}", cause=cause, **fields).pk

    first = outage("01-01 10:00", "01-01 14:00")
    twice = outage("01-01 10:02", "01-01 13:59")
    inside = outage("01-01 12:00", "01-01 13:00")
    outage("01-01 14:00", "01-01 14:02")
    outage("01-01 14:02", "01-01 14:04")
    outage("02-01 10:00", "02-01 10:00")
    causeless = outage("02-01 10:00", "02-01 10:00", cause=None)
    uncovered = outage("04-10 10:00", "04-10 11:00")
    forgotten = outage("12-01 10:00")
    outage("12-01 10:00", on=unmeasured, cause="Standby", kind="scheduled")

    run = run_here("data_quality", {"start": 2020, "end": 2020})
    found = {table.name: table.values for table in run.tables.all()}
    assert found["months_not_covered"]["period"] == ["2020-04..2020-05"]
    assert found["missing_causes"]["id"] == [causeless]
    assert (found["duplicates"]["id"], found["duplicates"]["other_id"]) == ([twice], [first])
    assert (found["overlaps"]["id"], found["overlaps"]["other_id"]) == ([inside], [first])
    assert found["open_too_long"]["id"] == [forgotten]
    assert found["not_counted"]["id"] == [uncovered]
    assert found["missing_lengths"]["line_id"] == [unmeasured.pk]
    assert found["summary"]["count"] == [2, 0, 1, 1, 1, 1, 1, 1]
    assert all(table.columns[0]["link"] for table in run.tables.exclude(name="summary"))


def test_days_want_signing_from_the_log_start_until_yesterday(user_as):
    first = move_log_start(add_months(this_month(), -1), by=None).month
    run = run_here("data_quality", {"start": 2020})
    days = [row["day"] for row in rows(run, "days_not_signed")]
    assert (days[0], days[-1]) == (str(day_of(now()) - timedelta(1)), str(first))
    SignedDay.objects.create(day=first, signed_by=user_as("Operator"))
    assert is_stale(run)
    assert len(rows(run_here("data_quality", {}), "days_not_signed")) == len(days) - 1


def test_a_back_dated_outage_before_all_coverage_is_found_with_no_period_given():
    line = make_line()
    cover("2020")
    make_outage(line, at("2015-03-01 10:00"), at("2015-03-01 11:00"))
    assert [row["start"] for row in rows(run_here("data_quality", {}), "not_counted")] == ["2015-03-01 10:00"]
