"""Results on logs whose outages come in clusters, are few, or begin elsewhere."""

from datetime import timedelta

import numpy as np
import pytest

from analysis.inputs.line_rates import LineRates
from analysis.runs.running import run_here
from benchmarks.invented_storms import Climate
from core.periods import this_month
from outages.models import Cause, Outage
from outages.statistics import summaries
from tests.analysis.plugins.test_statistics import noted, rows
from tests.factories import at, cover, make_line, make_outage, make_total

pytestmark = pytest.mark.django_db
CLUSTERED = ["rate_low_clustered", "rate_high_clustered", "dispersion"]


def store(lines, days, since="2001-01-01 00:00", cause=None):
    """Forced outages of ten minutes, past the service, whose checks are slow for hundreds."""
    starts = [at(since) + timedelta(seconds=int(day * 86_400)) for day in days]
    Outage.stored.bulk_create(
        Outage(
            line=line,
            kind="forced",
            start=start,
            end=start + timedelta(minutes=10),
            cause=cause,
            first_line_id=line.pk,
        )
        for line, start in zip(lines, starts, strict=True)
    )


def stormy_log(years):
    lines, climate = (
        [make_line(f"L{number}", length_km=50) for number in range(10)],
        Climate(1, 3, 5, repeats=0.3),
    )
    cover(f"{2005 - years}..2004")
    line, start = climate.log(np.random.default_rng(0), 10, years)
    store([lines[number] for number in line], start * 365.24, f"{2005 - years}-01-01 00:00")
    return lines, climate.rate


def system(**parameters):
    return rows(run_here("indices", {"by": "system", "kind": "forced"} | parameters), "indices")


def test_the_yearly_intervals_of_a_stormy_log_hold_where_the_poisson_ones_fail():
    _lines, true = stormy_log(60)
    years = system()
    assert sum(row["rate_low"] <= true <= row["rate_high"] for row in years) < 40
    assert sum(row["rate_low_clustered"] <= true <= row["rate_high_clustered"] for row in years) >= 56
    width = np.mean([row["rate_high_clustered"] - row["rate_low_clustered"] for row in years])
    assert width < 1.4 * 3.92 * np.std([row["rate_per_year"] for row in years])


def test_every_reader_gives_a_line_the_same_interval_with_summaries_or_without(client_as):
    (line, *_others), _true = stormy_log(4)
    parameters = {"kind": "forced", "per": "total", "start": 2002, "end": 2002}
    run = run_here("indices", parameters)
    assert noted(run, "measured on 2001 to 2004")
    counted = rows(run, "indices")[0]
    limits = pytest.approx([counted[name] for name in CLUSTERED[:2]])
    assert counted["dispersion"] > 1.3
    summaries.aggregate()
    assert [rows(run_here("indices", parameters), "indices")[0][name] for name in CLUSTERED[:2]] == limits

    client = client_as("Analyst")
    (served,) = client.get(f"/api/v1/summaries/?line={line.pk}&period=2002&per=year&kind=forced").json()[
        "results"
    ]
    assert [served[name] for name in CLUSTERED[:2]] == limits
    page = client.get(f"/lines/{line.pk}/?period=2002").text
    assert "{:.2f} <small>to</small> {:.2f}".format(*limits.expected) in page
    year = at("2002-01-01 00:00").date(), at("2002-12-01 00:00").date()
    assert LineRates([line.pk], *year, pooled=False).forced_limits.loc[line.pk].tolist() == pytest.approx(
        limits.expected, rel=0.01
    )
    pooled = LineRates([line.pk], *year, pooled=True)
    assert pooled.forced.per_year.between(pooled.forced_limits.low, pooled.forced_limits.high).all()


def test_totals_are_judged_by_how_their_years_scatter():
    line = make_line()
    make_total(line, "2001", 20)
    assert noted(run_here("indices", {}), "too short to measure the dispersion")
    for year, outages in enumerate([100, 30, 90, 10, 110], 2002):
        make_total(line, str(year), outages)
    assert system(per="total")[0]["dispersion"] > np.var([20, 100, 30, 90, 10, 110], ddof=1) / 60


@pytest.mark.parametrize(
    "plugin", ["indices", "durations", "regression", "seasons", "weak_lines", "data_quality"]
)
def test_a_finding_says_in_its_first_sentence_that_the_period_is_sparse_or_partly_covered(plugin):
    lines = [make_line(f"L{km}", length_km=km) for km in (10, 20, 30, 40)]
    cover("2001-01..2001-08")
    store(lines[1:], [10, 70, 130])
    headline = run_here(plugin, {"start": 2001, "end": 2001, "kind": "forced"}).headline
    (sentence,) = [each for each in headline.split(". ") if "the log covers 8 of the 12 months" in each]
    assert "from only" in sentence


def test_a_finding_says_that_the_period_runs_on_or_that_lines_lack_a_record():
    line = make_line("A")
    make_line("B")
    make_total(line, "2001", 20)
    assert "(50% of the lines' time in service is on record)" in run_here("indices", {}).headline
    cover(f"{this_month():%Y-%m}")
    assert "still running" in run_here("indices", {"start": f"{this_month():%Y-%m}"}).headline


def test_five_outages_of_one_month_show_neither_a_slope_nor_how_outages_bunch():
    lines = [make_line(f"L{km}", length_km=km) for km in (5, 15, 25, 35, 45)]
    cover("2001-01")
    store([*lines[:3], *lines[:2]], [1, 5, 11, 17, 25])
    assert "can't tell" in run_here("regression", {"kind": "forced"}).headline
    assert noted(run_here("indices", {}), "too short to measure the dispersion")


def test_the_hours_by_weather_add_up_to_those_by_season():
    line = make_line()
    cover("2020")
    make_outage(line, "2019-12-30 00:00", "2020-01-02 00:00", weather="snow_ice")
    make_outage(line, "2020-03-01 10:00", "2020-03-01 12:00", weather="wind")
    make_total(line, "2020-06", 5, 7)
    run = run_here("seasons", {"kind": "forced"})
    for table in ("weather", "seasons", "months", "years"):
        assert [sum(row[name] for row in rows(run, table)) for name in ("outages", "outage_hours")] == [6, 33]


def test_neither_one_bad_night_nor_a_neighbours_trouble_makes_a_weak_line():
    night, neighbour, weak, *sound = (make_line(f"L{number}", length_km=50) for number in range(12))
    cover("2001")
    store([night] * 30, np.linspace(30.8, 31.2, 30))  # Over the end of a month.
    store([neighbour] * 20, range(5, 365, 18), cause=Cause.objects.get(is_external=True))
    store([weak] * 12, range(10, 365, 30))
    store(sound, range(20, 360, 40))
    run = run_here("weak_lines", {})
    found = {row["line"]: row for row in rows(run, "lines")}
    assert [name for name, row in found.items() if row["stands_out"]] == [weak.name]
    assert (found[night.name]["outages"], found[night.name]["episodes"]) == (30, 1)
    assert (found[neighbour.name]["external_outages"], found[neighbour.name]["observed_rate"]) == (20, 0)
    assert noted(run, "Trouble in another system (20)")
    # The bad night raises every prediction, into the weak line's own interval.
    assert found[weak.name]["rate_low"] < found[weak.name]["expected_rate"]
    assert "Lines that stand out: 1 of 12. Those with too many outages for chance: 0." in run.headline


def test_the_findings_of_a_real_log(bpa_log):
    forced = {"start": 1999, "end": 1999, "kind": "forced"}

    run = run_here("durations", forced)
    assert "mean of 6.24 h" in run.headline
    assert (rows(run, "durations")[0]["n"], rows(run, "sustained")[0]["n"]) == (909, 909 - 496)

    run = run_here("seasons", forced)
    assert "Lightning (219 of 225 in Summer)" in run.headline
    assert round(rows(run, "weather")[0]["outage_hours"]) == 4353
    lightning = rows(run_here("seasons", forced | {"cause": "Lightning"}), "tests")[0]
    assert round(lightning["p_value"], 3) == 0.006

    run = run_here("regression", forced)
    (fit,), (without,) = rows(run, "fit"), rows(run, "fit_without")
    assert [name[:18] for name in without["left_out"]] == ["Celilo-Sylmar Pole"] * 2
    assert [round(each["r_squared"], 2) for each in (fit, without)] == [0.43, 0.2]
    rates = {row["voltage_kv"]: round(row["rate_per_100km_year"], 2) for row in rows(run, "voltages")}
    assert [rates[kv] for kv in (115, 230, 500)] == [5.33, 2.72, 2.35]

    def foreign_line():
        run = run_here("weak_lines", forced)
        assert noted(run, "Foreign Trouble (242)")
        return next(row for row in rows(run, "lines") if row["causes"] == ["Foreign Trouble (15)"])

    assert foreign_line()["stands_out"]
    Cause.objects.filter(name="Foreign Trouble").update(is_external=True)
    assert foreign_line()["rank"] > 100
