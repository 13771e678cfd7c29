import csv
import json
from io import StringIO

import pytest
from django.core.management import CommandError
from scipy.stats import chi2

from analysis.runs import running
from networks.models import LineGroup
from outages.statistics.summaries import aggregate
from tests.factories import cover, make_line, make_outage, make_total

pytestmark = pytest.mark.django_db


def indices(**parameters):
    run = running.run_here("indices", parameters)
    return {(row["subject"], row["period"], row["kind"]): row for row in run.tables.first().rows()}, run.notes


@pytest.fixture
def lines():
    lines = [
        make_line("A", voltage_kv=132, length_km=50),
        make_line("B", voltage_kv=132, length_km=150),
        make_line("C", voltage_kv=400),
    ]
    cover("2019..2020")
    return lines


@pytest.fixture(params=["counted now", "from summaries"])
def settle(request):
    return aggregate if request.param == "from summaries" else lambda: None


def test_an_outage_over_new_year_counts_once_and_splits_its_hours(lines, settle):
    make_outage(lines[0], "2019-12-31 22:00", "2020-01-01 03:00")
    settle()
    rows, _notes = indices()
    old, new = rows["A", "2019", "forced"], rows["A", "2020", "forced"]
    assert (old["outages"], old["outage_hours"], old["mean_duration_hours"]) == (1, 2, 5)
    assert (new["outages"], new["outage_hours"], new["mean_duration_hours"]) == (0, 3, None)
    assert (old["exposure_hours"], new["exposure_hours"]) == (8760, 8784)
    assert old["rate_per_year"] == pytest.approx(1)
    assert new["unavailability"] == pytest.approx(3 / 8784)


def test_the_interval_of_a_rate_is_the_exact_poisson_one(lines):
    for day in range(1, 5):
        make_outage(lines[0], f"2019-03-0{day} 10:00", f"2019-03-0{day} 10:00")
    rows, _notes = indices(per="total")
    row = rows["A", "2019..2020", "forced"]
    assert (row["outages"], row["momentary"]) == (4, 4)
    assert [row["rate_low"], row["rate_high"]] == pytest.approx(
        [chi2.ppf(0.025, 8) / 4, chi2.ppf(0.975, 10) / 4]
    )
    assert rows["B", "2019..2020", "forced"]["rate_low"] == 0
    assert rows["A", "2019..2020", "scheduled"]["momentary"] is None


def test_a_line_of_unknown_length_leaves_both_sums_of_the_rate_per_km(lines):
    for line in lines:
        make_outage(line, "2019-05-01 10:00", "2019-05-01 11:00")
    rows, notes = indices(by="system", start="2019", end="2019")
    row = rows["System", "2019", "forced"]
    assert (row["outages"], row["km_years"], row["rate_per_km_year"]) == pytest.approx((3, 200, 0.01))
    assert any("unknown length" in note and "C" in note for note in notes)


def test_groups_and_voltages_pool_their_sums(lines):
    north = LineGroup.objects.create(name="North")
    north.lines.add(lines[0], lines[2])
    make_outage(lines[0], "2019-05-01 10:00", "2019-05-01 11:00")
    make_outage(lines[2], "2019-05-01 10:00", "2019-05-01 13:00")
    by_group, by_voltage = indices(by="group")[0], indices(by="voltage")[0]
    assert by_group["North", "2019", "forced"]["mean_duration_hours"] == 2
    assert by_group["No group", "2019", "forced"]["outages"] == 0
    assert by_voltage["132 kV", "2019", "forced"]["rate_per_year"] == pytest.approx(0.5)
    assert {key[0] for key in indices(group="north", voltage="400")[0]} == {"C"}


def test_shared_time_goes_to_forced_and_then_to_the_earlier_cause(lines):
    make_outage(lines[0], "2019-05-01 08:00", "2019-05-01 20:00", "scheduled", "Maintenance")
    make_outage(lines[0], "2019-05-01 10:00", "2019-05-01 14:00", cause="Lightning")
    make_outage(lines[0], "2019-05-01 12:00", "2019-05-01 15:00")
    rows, _notes = indices(by="cause", start="2019", end="2019")
    hours = {(key[0], key[2]): row["outage_hours"] for key, row in rows.items() if row["outages"]}
    assert hours == {
        ("Maintenance", "scheduled"): 7,
        ("Lightning", "forced"): 4,
        ("No cause given", "forced"): 1,
    }
    assert rows["Lightning", "2019", "forced"]["exposure_hours"] == 3 * 8760


def test_hours_are_joined_after_the_filter(lines):
    make_outage(lines[0], "2019-05-01 10:00", "2019-05-01 14:00", cause="Lightning")
    make_outage(lines[0], "2019-05-01 12:00", "2019-05-01 15:00")
    make_outage(lines[0], "2019-06-01 12:00", "2019-06-01 12:00:59")
    row = indices(without_cause="lightning", sustained="true")[0]["A", "2019", "forced"]
    assert (row["outages"], row["outage_hours"]) == (1, 3)


def test_no_record_is_not_the_same_as_no_outage(lines, settle):
    make_outage(lines[0], "2018-12-31 23:00", "2019-01-01 01:00")
    settle()
    rows, notes = indices(start="2018", end="2019")
    uncovered = rows["A", "2018", "forced"]
    assert (uncovered["outages"], uncovered["exposure_hours"], uncovered["rate_per_year"]) == (0, 0, None)
    assert rows["A", "2019", "forced"]["outage_hours"] == 1
    assert any("not covered" in note and note.endswith(": 1.") for note in notes)


def test_a_total_replaces_the_events_and_is_never_spread_over_months(lines, settle):
    make_outage(lines[0], "2019-05-01 10:00", "2019-05-01 11:00")
    make_total(lines[0], "2019", 12)
    make_total(lines[1], "2015-02", 2, 9)
    settle()
    rows, notes = indices()
    year = rows["A", "2019", "forced"]
    assert (year["outages"], year["outage_hours"], year["unavailability"]) == (12, None, None)
    assert (
        rows["B", "2015", "forced"]["exposure_hours"],
        rows["B", "2015", "forced"]["mean_duration_hours"],
    ) == (672, 4.5)
    assert any("kept but not counted" in note for note in notes)
    assert indices(by="system")[0]["System", "2019", "forced"]["outage_hours"] is None

    rows, notes = indices(per="month", start="2019", end="2019")
    assert rows["A", "2019-05", "forced"]["exposure_hours"] == 0
    assert any("never spread" in note for note in notes)
    assert indices(start="2019-01", end="2019-06")[0]["A", "2019", "forced"]["outages"] == 0
    assert any("can't be filtered" in note for note in indices(by="cause")[1])


@pytest.mark.parametrize("by", ["line", "group", "voltage", "cause", "system"])
@pytest.mark.parametrize("with_a_line", [False, True])
def test_an_empty_site_gets_a_plain_finding(by, with_a_line):
    if with_a_line:
        make_line()
    assert "does not cover" in running.run_here("indices", {"by": by}).headline


def test_the_command_prints_json_csv_and_text(lines, command):
    make_outage(lines[0], "2019-05-01 10:00", "2019-05-01 10:20")
    asked = ["analyse", "indices", "exclude=b", "exclude=C", "end=2019"]
    row = json.loads(command(*asked, "--format", "json"))["tables"]["indices"][0]
    assert (row["subject"], row["outage_hours"]) == ("A", 1 / 3)
    first = next(csv.DictReader(StringIO(command(*asked[:2], "--format", "csv", *asked[2:]))))
    assert list(first) == list(row)
    assert float(first["outage_hours"]) == 1 / 3
    assert "0.3333 " in command(*asked)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["indeces"], "no analysis “indeces”"),
        (["indices", "strat=2019"], "Did you mean “start”"),
        (["indices", "start=2019-13"], "start: “2019-13” is not a year"),
        (["indices", "start=2020", "end=2019"], "ends before it starts"),
        (["indices", "per=year", "per=month"], "per: Give only one"),
        (["indices", "exclude=Z"], "no line “Z”"),
        (["indices", "sustained=perhaps"], "true or false"),
        (["indices", "2019"], "NAME=VALUE"),
    ],
)
def test_the_command_names_what_is_wrong(command, arguments, message):
    with pytest.raises(CommandError, match=message):
        command("analyse", *arguments)


def test_a_real_log_gives_every_expected_row(bpa_log, shared, settle):
    settle()
    rows = {}
    for per in ("month", "year"):
        rows |= indices(start="1999", end="1999", by="system", per=per)[0]
    expected = list(csv.DictReader((shared / "bpa-1999" / "expected-indices.csv").read_text().splitlines()))
    assert len(expected) == len(rows) == 26
    for row in expected:
        found = rows["System", row.pop("period"), row.pop("kind")]
        figures = {name: float(text) if text else None for name, text in row.items()}
        assert {name: found[name] for name in row} == pytest.approx(
            figures, abs=5e-5
        )  # It has four decimals.
    year = rows["System", "1999", "forced"]
    names = ["mean_duration_hours", "rate_per_year", "rate_low", "rate_high", "km_years"]
    published = [2.836120279, 1.905660, 1.783775, 2.033681, 29_273.742]
    assert [year[name] for name in names] == pytest.approx(published, rel=1e-6)


def test_hours_carried_over_from_an_earlier_period_are_noted(lines):
    make_outage(lines[0], "2019-12-01 00:00", "2020-02-01 00:00")
    make_outage(lines[1], "2020-03-01 00:00", "2020-04-01 00:00")
    found, notes = indices(kind="forced")
    assert (found["A", "2020", "forced"]["outages"], found["A", "2020", "forced"]["outage_hours"]) == (0, 744)
    assert [note for note in notes if "earlier period" in note][-1].endswith("They weigh most in: A (2020).")
