import csv
from datetime import date

import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError
from django.db.models import Sum
from django.test import override_settings

from networks.models import Line, LineGroup
from outages import log
from outages.closing import close_month
from outages.models import Cause, Coverage, ImportBatch, Outage, Total
from tests.factories import at, make_line, make_outage

TRIP = "A,forced,2024-01-03 08:00,2024-01-03 09:00"


def outcomes(report):
    tally = {name: count for name, count in report.tally().items() if count}
    assert sum(tally.values()) == report.table.counts["read"]
    return tally


def findings(report):
    return {heading.split(",")[0]: [each.row for each in found] for heading, found in report.findings.items()}


@pytest.mark.parametrize(
    "arguments",
    [
        ["clean.csv"],
        ["title-rows-semicolons-cp1252.csv"],
        ["typed-by-hand.csv"],
        ["us-dates-am-pm.csv"],
        ["excel-serial-dates.csv"],
        ["date-and-time-apart.csv"],
        ["date-and-time-apart.csv", "--column", "start=Date off+Time off", "--column", "end=Date on+Time on"],
        ["duration-instead-of-end.csv"],
    ],
    ids=" ".join,
)
def test_each_messy_file_gives_the_clean_log(command, messy, arguments):
    command("import_lines", messy / "lines.csv")
    assert "Covers 2024-01..2024-04 for all lines" in command(
        "import_outages", messy / arguments[0], *arguments[1:]
    )
    clean = list(csv.reader((messy / "clean.csv").read_text("utf-8").splitlines()))[1:]
    assert list(
        Outage.objects.order_by("start").values_list("line__name", "kind", "start", "end", "cause__name")
    ) == [(line, kind, at(start), at(end), cause) for line, kind, start, end, cause in clean]


def test_bad_files_are_refused_with_every_fault_and_store_nothing(command, messy):
    command("import_lines", messy / "lines.csv")
    with pytest.raises(CommandError, match="--date-order"):
        command("import_outages", messy / "ambiguous-dates.csv")
    with pytest.raises(CommandError) as refusal:
        command("import_outages", messy / "bad-rows.csv")
    causes = [
        "Did you mean “Nordheim-Seefeld”",
        "no such date",
        "before the start",
        "neither forced",
        "future",
    ]
    for row, (message, cause) in enumerate(zip(str(refusal.value).splitlines()[1:6], causes, strict=True), 3):
        assert message.startswith(f"Row {row}, ")
        assert cause in message
    assert "Refused: 5" in command("import_outages", messy / "bad-rows.csv", "--skip-invalid", "--dry-run")
    assert not Outage.stored.exists()
    assert not ImportBatch.objects.exists()
    command("import_outages", messy / "bad-rows.csv", "--skip-invalid")
    assert Outage.objects.count() == 1


@override_settings(TIME_ZONE="America/Los_Angeles")
def test_a_real_log_imports_as_published(command, shared):
    columns = "line=Name,kind=OutageType,start=Out Datetime,end=In Datetime,cause=Dispatcher Cause,"
    columns += "external_id=OutageID,length_miles=Length(miles),voltage_kv=Voltage(kV)"
    options = [
        "--covers=1999",
        "--create-lines",
        "--where=LineType=L",
        *(f"--column={c}" for c in columns.split(",")),
    ]
    command("import_outages", shared / "bpa-1999" / "interruptions.csv", *options)
    assert (Outage.objects.count(), Outage.history.count(), Line.objects.count()) == (3407, 3407, 477)
    assert Line.objects.aggregate(km=Sum("length_km"))["km"] == pytest.approx(29_273.742, abs=5e-4)
    assert Outage.objects.get(external_id="118452").start == at("1999-10-31 01:17-07:00")
    still_out = Outage.objects.filter(end=None).count()
    assert [each["count"] for each in ImportBatch.objects.get().report["lists"]] == [still_out, 377]


@pytest.mark.parametrize(
    ("header", "row", "options", "span"),
    [
        ("Date,Time out,Time in", "13.01.2024,23:10,1:30", {}, ("01-13 23:10", "01-14 01:30")),
        ("Date,Time out,Time in,Duration", "13.01.2024,8:00,9:00,25:00", {}, ("01-13 08:00", "01-14 09:00")),
        (
            "d,a,b",
            "13.01.2024,23:10,1:30",
            {"columns": {"start": "d+a", "end": "d+b"}},
            ("01-13 23:10", "01-14 01:30"),
        ),
        ("d,a,b", "13.01.2024,23:10,", {"columns": {"start": "d+a", "end": "d+b"}}, ("01-13 23:10", None)),
        ("Date,Hour,Minute,Duration (min)", "2024-01-13,8,5,90", {}, ("01-13 08:05", "01-13 09:35")),
        (
            "Start,,End,\n,,Date,Time,Date,Time",
            "13.1.2024,8:00,14.1.2024,9:00",
            {},
            ("01-13 08:00", "01-14 09:00"),
        ),
        ("Date,Out hour,Out min,In hour,In min", "13.1.2024,8,5,9,5", {}, ("01-13 08:05", "01-13 09:05")),
        ("start,Mins out", "2024-01-13 08:00,30", {"accept": True}, ("01-13 08:00", "01-13 08:30")),
        (
            "Date,Interrupted,Duration (min)",
            "2024-01-13,08:00,30",
            {"accept": True},
            ("01-13 08:00", "01-13 08:30"),
        ),
        (
            "Date,Time out,Day normal,Time in",
            "13.1.2024,8:00,16.1.2024,9:00",
            {"accept": True},
            ("01-13 08:00", "01-16 09:00"),
        ),
        ("start,TZ", "2024-01-13 08:00,UTC", {}, ("01-13 09:00", None)),
        ("start,No", "2024-01-13 08:00,7", {"columns": {"ignore": "No"}}, ("01-13 08:00", None)),
        (
            "start,Duration (h),min",
            "2024-01-13 08:00,2,30",
            {"columns": {"duration": "Duration (h)+min"}},
            ("01-13 08:00", "01-13 10:30"),
        ),
        ("start,end", "2024-01-13 08:00,Still out", {}, ("01-13 08:00", None)),
        ("start,end", "2024-01-13 08:00,tbd", {"values": {"end": {"TBD": "open"}}}, ("01-13 08:00", None)),
        ("Start (UTC),End", "2024-01-13 08:00,2024-01-13 09:00", {}, ("01-13 09:00", "01-13 10:00")),
        ("Start (mm/dd/yyyy)", "01/02/2024 08:00", {}, ("01-02 08:00", None)),
        ("start", "2024-01-13 08:00", {"timezone": "Asia/Baghdad"}, ("01-13 06:00", None)),
        ("start", "2024-01-13 08:00", {"timezone": "UTC+3"}, ("01-13 06:00", None)),
    ],
)
def test_times_are_read_however_they_are_laid_out(line, load, spans, header, row, options, span):
    load(f"alpha-1,Trip,{row}", header=f"line,kind,{header}", **options)
    assert spans() == [span]


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("Date,Time", "2024-01-13,", "time of day is missing"),
        ("start,End date,End time", "2024-01-13 08:00,2024-01-14,", "time of day is missing"),
        ("start,end", "2024-01-13 08:00,unknown", "not a date"),
        ("start,end", "2024-01-13 08:00,#REF!", "spreadsheet.s error"),
        ("start", "2024-03-31 02:30", "skipped"),
        ("start,duration", "2024-01-13 08:00,90", "duration_minutes"),
        ("start,duration_hours", "2024-01-13 08:00,-1", "negative"),
        ("start,id", "2024-01-13 08:00,1.23457E+15", "rounded"),
        ("start,Wieder ein", "2024-01-13 08:00,2024-01-13 09:00", "--column end="),
        ("start,Xy", "2024-01-13 08:00,30", "Which column holds the duration"),
        ("start,Duration (h),min", "2024-01-13 08:00,2,30", r"Duration: “Duration \(h\)” \+ “min”"),
        ("Date,Time,AM/PM,Duration (min)", "2024-01-13,2:00,PM,30", "“AM/PM” is not read"),
    ],
)
def test_what_would_have_to_be_guessed_is_refused(line, load, header, row, cause):
    with pytest.raises(ValidationError, match=cause):
        load(f"A,forced,{row}", header=f"line,kind,{header}")


@pytest.mark.parametrize(
    ("times", "options", "offsets", "warned"),
    [
        ("02:10,2024-10-27 02:50", {}, (2, 2), True),
        ("02:10,2024-10-27 02:50", {"repeated_hour": "second"}, (1, 1), False),
        ("02:50,2024-10-27 02:10", {}, (2, 1), False),
        ("02:50,02:10", {}, (2, 1), False),
    ],
)
def test_the_repeated_hour_is_the_first_unless_only_the_second_fits(
    line, load, times, options, offsets, warned
):
    report = load(f"A,forced,2024-10-27 {times}", **options)
    clocks = [text[-5:] for text in times.split(",")]
    expected = tuple(
        at(f"2024-10-27 {clock}+0{hours}:00") for clock, hours in zip(clocks, offsets, strict=True)
    )
    stored = Outage.objects.values_list("start", "end").get()
    assert stored == expected
    assert bool(report.findings) == warned


@pytest.mark.parametrize("options", [{"skip_invalid": True}, {"where": [["line", "C"]]}])
def test_a_file_of_which_no_row_is_taken_covers_nothing(line, load, options):
    with pytest.raises(ValidationError, match="can't cover"):
        load("B,forced,2024-01-03 08:00", covers=["2024"], **options)


def test_outages_with_no_end_are_listed(line, load):
    report = load("A,forced,2024-01-03 08:00,2024-01-03 09:00", "A,forced,2024-01-04 08:00,-")
    assert [each.row for each in report.findings["No end, so still out today"]] == [3]


def test_a_date_is_a_year_or_a_month_of_totals_as_its_header_says(line, load):
    load("A,forced,3,1999-01-01", header="line,kind,outages,year", content="totals")
    totals = {"header": "line,kind,outages,period", "content": "totals"}
    with pytest.raises(ValidationError, match="--date-order"):
        load("A,forced,3,02/01/2000", **totals)
    load("A,forced,3,02/01/2000", date_order="mdy", **totals)
    assert set(Total.objects.values_list("year", "month")) == {(1999, None), (2000, 2)}


def test_identical_rows_are_kept_once_unless_momentary_and_a_second_import_adds_nothing(line, load):
    rows = [TRIP, TRIP, *["A,forced,2024-01-03 08:30,2024-01-03 08:30"] * 2]
    report = load(*rows)
    assert outcomes(report) == {"added": 3, "repeated": 1}
    assert findings(report) == {"Repeated rows": [3], "Overlaps": [4, 5]}
    assert outcomes(load(*rows)) == {"unchanged": 3, "repeated": 1}
    assert outcomes(load(*rows, rows[-1])) == {"added": 1, "unchanged": 3, "repeated": 1}


@pytest.mark.parametrize("external_id", ["", "7"])
def test_a_correction_survives_a_second_import_unless_it_updates(line, load, spans, external_id):
    row = f"{TRIP},Wind,{external_id}"
    load(row)
    log.correct_outage(
        Outage.objects.get(), by=None, start=at("2024-01-03 07:00"), line=make_line("B"), notes="Kept"
    )
    assert outcomes(load(row)) == {"conflicting": 1}
    assert spans() == [("01-03 07:00", "01-03 09:00")]
    assert outcomes(load(row, update=True)) == {"updated": 1}
    outage = Outage.objects.get()
    assert (outage.line, outage.start, outage.notes) == (line, at("2024-01-03 08:00"), "Kept")
    assert [each.version for each in outage.history.all()] == [3, 2, 1]


@pytest.mark.parametrize("external_id", ["", "7"])
def test_a_later_file_ends_an_open_outage_and_the_earlier_one_does_not_reopen_it(
    line, load, spans, external_id
):
    opened, reclosed = (
        f"A,forced,2024-01-03 08:00,,,{external_id}",
        "A,forced,2024-01-03 08:00,2024-01-03 08:00",
    )
    load(opened)
    assert outcomes(load(reclosed, f"{TRIP},,{external_id}")) == {"added": 1, "updated": 1}
    assert outcomes(load(opened, update=True)) == {"unchanged": 1}
    assert spans() == [("01-03 08:00", "01-03 09:00"), ("01-03 08:00", "01-03 08:00")]
    log.correct_outage(Outage.objects.earliest("pk"), by=None, end=at("2024-01-03 10:00"))
    assert outcomes(load(f"{TRIP},,{external_id}")) == {"conflicting": 1}


def test_an_id_belongs_to_its_source_and_line(line, load):
    make_line("B")
    assert outcomes(load(f"{TRIP},,7", f"B{TRIP[1:]},,7", source="SCADA")) == {"added": 2}
    report = load(f"{TRIP},,7", source="Paper")
    assert (outcomes(report), findings(report)) == ({"added": 1}, {"Overlaps": [2]})
    with pytest.raises(ValidationError, match="with one id, the last holds"):
        load(f"{TRIP},,8", f"{TRIP},Wind,8")


def test_an_outage_that_was_typed_is_not_added_again(line, load):
    make_outage(line, "2024-01-03 08:00", "2024-01-03 09:00")
    assert outcomes(load(TRIP)) == {"unchanged": 1}


def test_own_words_are_mapped_and_unknown_ones_are_added_or_kept_in_the_notes(line, load):
    values = {"kind": {"Z": "scheduled"}, "line": {"L1": "A"}, "cause": {"Blitz": "lightning"}}
    rows = ["L1,z,2024-01-03 08:00,Blitz,Fog,x", "New,,2024-01-04 08:00,Kite,Drizzle,x", "A,F,2024-01-05,,,y"]
    options = {"values": values, "kind": "forced", "create_lines": True, "where": [("keep", "X")]}
    assert outcomes(load(*rows, header="line,kind,start,cause,weather,keep", **options)) == {
        "added": 2,
        "filtered": 1,
    }
    assert list(
        Outage.objects.order_by("start").values_list("line__name", "kind", "cause__name", "weather", "notes")
    ) == [
        ("A", "scheduled", "Lightning", "fog", ""),
        ("New", "forced", "Kite", "", "weather: Drizzle"),
    ]
    assert Line.objects.get(name="New").history.count() == Cause.objects.get(name="Kite").history.count() == 1


def test_a_month_with_no_row_needs_the_coverage_stated(line, load):
    make_line("B").groups.add(group := LineGroup.objects.create(name="North"))
    rows = [TRIP, "A,forced,2024-03-03 08:00"]
    with pytest.raises(ValidationError, match=r"2024-02.*--covers 2024-01\.\.2024-03"):
        load(*rows)
    load(*rows, covers=["2024"], group="north")
    coverage = Coverage.objects.get()
    assert (str(coverage), coverage.line_ids) == ("2024", [group.lines.get().pk])


def test_a_line_out_of_service_and_a_closed_month_take_no_row(line, load, spans):
    make_line("Old", retired_on=date(2020, 1, 1))
    load("A,forced,2024-01-30 08:00")
    close_month(date(2024, 1, 1), by=None)
    for row, cause in [
        (f"Old{TRIP[1:]}", "not in service"),
        (TRIP, "January 2024 is closed"),
        ("A,forced,2023-12-30 08:00,2024-01-01 01:00", "January 2024 is closed"),
        ("A,forced,2024-01-30 08:00,2024-01-31 08:00", "January 2024 is closed"),
    ]:
        with pytest.raises(ValidationError, match=cause):
            load(row)
    with pytest.raises(ValidationError, match="January 2024 is closed"):
        load("New,forced,2024-02-01 08:00", create_lines=True, covers=["2024"], dry_run=True)
    load("A,forced,2024-01-30 08:00,2024-02-02 08:00")
    assert spans() == [("01-30 08:00", "02-02 08:00")]
    assert not Line.with_drafts.filter(name="New").exists()
