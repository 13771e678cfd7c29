"""Spellings of times, durations in several columns, several tables on a sheet, and rows of months."""

import pytest
from django.core.exceptions import ValidationError

from networks.models import Line
from outages.models import Outage, Total
from tests.factories import make_line


@pytest.mark.parametrize(
    "spelling", ["{}:{} hrs", "{}:{} Uhr", "{}-{}", "{}{} hrs", "{}.{} h", "kl. {}:{}", "{}:{} ч"]
)
@pytest.mark.parametrize("apart", [",", " "])
def test_a_time_of_day_is_read_in_any_spelling(read, spelling, apart):
    header = "Date off,Time off,Date on,Time on" if apart == "," else "Off,On"
    start, end = (f"14.03.2024{apart}{spelling.format(*each)}" for each in (("09", "24"), ("19", "05")))
    assert read(f"Line,Type,{header}\nA-B,forced,{start},{end}") == ["A-B f 03-14 09:24 03-14 19:05"]


def test_a_time_that_cannot_be_read_is_not_passed_over(read):
    with pytest.raises(ValidationError, match="“Hora de apertura” is not read, but may hold the time of day"):
        read("Line,Type,Date off,Hora de apertura,Date on\nA-B,forced,2024-03-14,about 9 past,2024-03-15")


def test_numbers_such_as_1405_make_55_a_time_after_midnight(read):
    table = "Line,Type,Date,Time off,Time on\nA-B,forced,2024-03-14,1405,1530\nA-B,forced,2024-03-15,55,710"
    assert read(f"{table}\nA-B,forced,2024-03-16,2340,2355")[1] == "A-B f 03-15 00:55 03-15 07:10"


def test_a_duration_does_not_make_a_whole_start_and_end_doubtful(read):
    assert read("""
        Hat,Tür,Açma Tarih,Açma Saat,Kapama Tarih,Kapama Saat,Süre (dk)
        A-B,arıza,2024-03-14,10:43,2024-03-14,18:14,451
        A-B,planlı,2024-03-15,21:00,2024-03-16,02:30,330
    """) == ["A-B f 03-14 10:43 03-14 18:14", "A-B s 03-15 21:00 03-16 02:30"]


def test_a_month_is_known_in_every_language_of_django(read):
    assert read("line,kind,start,end\nA-B,forced,22 Maret 2024 11:24,22 března 2024 18:05") == [
        "A-B f 03-22 11:24 03-22 18:05"
    ]


@pytest.mark.parametrize("options", [{}, {"columns": {"duration": "Days+Hours+Minutes"}}])
def test_days_hours_and_minutes_add_up(read, options):
    table = "Line,Type,Start,Days,Hours,Minutes\nA-B,forced,2024-03-14 00:39,2,17,58"
    assert read(f"{table}\nA-B,forced,2024-03-20 08:00,,1,5", **options) == [
        "A-B f 03-14 00:39 03-16 18:37",
        "A-B f 03-20 08:00 03-20 09:05",
    ]


def test_one_duration_in_two_units_is_not_added_up(read):
    table = "Line,Type,Start,Duration (h),Duration (min)\nA-B,forced,2024-03-14 08:00,1.5,90"
    with pytest.raises(ValidationError, match="Which column holds duration"):
        read(table)


def test_the_column_that_holds_the_duration_gives_the_kind(read):
    assert read("""
        Line,Start,Forced duration (min),Planned duration (min)
        A-B,2024-03-14 08:00,90,
        A-B,2024-03-15 08:00,0,30
    """) == ["A-B f 03-14 08:00 03-14 09:30", "A-B s 03-15 08:00 03-15 08:30"]


@pytest.mark.parametrize(("rows", "step", "first_end"), [(20, 2, "09:03"), (20, 4, "09:01"), (10, 2, None)])
def test_hours_whose_fractions_stay_under_60_are_hours_and_minutes(read, rows, step, first_end):
    table = "Line,Type,Start,Duration (hrs)\n" + "\n".join(
        f"A-B,forced,2024-03-{day + 1:02} 08:00,1.{3 + day * step:02}" for day in range(rows)
    )
    if first_end:
        assert read(table)[0].endswith(first_end)
    else:
        with pytest.raises(ValidationError, match=r"Is 1\.30 an hour and a half"):
            read(table)


def test_a_trip_with_no_end_that_reclosed_is_momentary(read):
    assert read("""
        Line,Type,Tripped,Restored,Auto-reclose,Remarks
        A-B,forced,2024-03-14 08:00,-,Successful,
        A-B,forced,2024-03-15 08:00,,,A/R successful
        A-B,forced,2024-03-16 08:00,2024-03-16 09:00,,reclosed by hand
        B-C,forced,2024-03-17 08:00,,,"reclosed, tripped again"
    """) == [
        "A-B f 03-14 08:00 03-14 08:00",
        "A-B f 03-15 08:00 03-15 08:00",
        "A-B f 03-16 08:00 03-16 09:00",
        "B-C f 03-17 08:00 open",
    ]


@pytest.mark.parametrize(
    ("first", "warning"),
    [("2024-03-14 08:00,", "no end, though their line has later outages: 1"), (None, "is of 1968")],
)
def test_a_meaning_that_is_hard_to_believe_is_called_out(load, line, first, warning):
    rows = [first, "2024-03-15 08:00,2024-03-15 09:00"] if first else ["13/01/68 08:00,13/01/68 09:00"]
    report = load(*(f"A,forced,{each}" for each in rows), header="line,kind,start,end", dry_run=True)
    assert warning in report.meaning["warnings"][0]


def test_one_name_at_two_voltages_is_two_lines_in_every_later_file_too(read):
    rows = [
        f"A-B,{kv},forced,2024-03-1{day} 08:00,2024-03-1{day} 09:00" for day, kv in enumerate((400, 132, 380))
    ]
    for each in (rows, rows[::-1]):
        found = read("\n".join(["Line,Voltage,Type,Start,End", *each]))
        assert [outage.partition(" f")[0] for outage in found] == ["A-B", "A-B 132 kV", "A-B"]
    assert Line.objects.count() == 2


@pytest.mark.parametrize(
    ("title", "start", "utc_hour"),
    [
        ("Horário de Brasília", "Start", 11),
        ("Log", "Начало (мск)", 5),
        ("Trips (WIB)", "Start", 1),
        ("Log", "Début (heure de Paris)", 7),
        ("Log", "START_PPT", 15),
    ],
)
def test_a_zone_is_known_by_its_everyday_name(read, title, start, utc_hour):
    read(f"{title}\nLine,Type,{start},End\nA-B,forced,2024-03-14 08:00,2024-03-14 09:00")
    assert Outage.objects.get().start.hour == utc_hour


def test_an_abbreviation_of_several_zones_is_asked_with_them(read):
    with pytest.raises(ValidationError, match=r"(?s)America/Los_Angeles.*Asia/Manila"):
        read("Line,Type,Start,End,TZ\nA-B,forced,2024-01-14 08:00,2024-01-14 09:00,PST")


def test_tables_side_by_side_are_both_read(read):
    assert read("""
        Forced outages,,,,Planned outages,,
        Line,Start,End,,Line,Start,End
        A-B,2024-03-14 08:00,2024-03-14 09:00,,B-C,2024-03-15 08:00,2024-03-15 16:00
        A-B,2024-03-16 08:00,2024-03-16 09:00,,,,
    """) == [
        "A-B f 03-14 08:00 03-14 09:00",
        "B-C s 03-15 08:00 03-15 16:00",
        "A-B f 03-16 08:00 03-16 09:00",
    ]


def test_a_table_further_down_is_read_by_its_own_header_and_keeps_its_row_numbers(read):
    table = """
        Quarterly report
        A. Forced outages
        No,Line,Start,End,Remarks
        1,A-B,2024-03-14 08:00,2024-03-14 09:00,tree

        B. Planned outages
        No,Line,Requested start,Requested end,Actual start,Actual end
        1,B-C,2024-03-15 07:00,2024-03-15 18:00,2024-03-15 08:00,2024-03-15 16:00
        2,B-C,2024-03-16 07:00,2024-03-16 18:00,2024-03-16 08:00,2024-03-16 %s
    """
    with pytest.raises(ValidationError, match="Row 9, Actual end"):
        read(table % "06:00")
    assert read(table % "16:00")[:2] == ["A-B f 03-14 08:00 03-14 09:00", "B-C s 03-15 08:00 03-15 16:00"]


def test_signatures_are_left_out_but_a_lines_empty_row_is_refused(read):
    table = "Line,Type,Start,End\nNorth,forced,2024-03-14 08:00,2024-03-14 09:00\n"
    with pytest.raises(ValidationError, match="Row 3"):
        read(table + "North,,,unknown")
    assert len(read(table + "Prepared by,,,Approved by")) == 1


def test_coverage_is_not_spelt_out_while_the_dates_are_in_doubt(load, line, tmp_path, command):
    path = tmp_path / "log.csv"
    path.write_text("line,kind,start,end\nA,forced,01/02/24 08:00,01/02/24 09:00", encoding="utf-8")
    with pytest.raises(Exception, match="--date-order") as stop:
        command("import_outages", path)
    assert "--covers" not in str(stop.value).splitlines()[-1]


@pytest.fixture
def totals(load):
    def run(*rows, **options):
        make_line("A-B")
        load(*rows[1:], header=rows[0], content="totals", accept=True, **options)
        return [(each.year, each.month, each.outages) for each in Total.objects.order_by("year", "month")]

    return run


def test_a_month_across_the_top_is_told_by_its_place(totals):
    assert totals("Forced outages 2023", "Line,Jun,Jul,Agu,Sep,Avg", "A-B,1,2,3,4,2.5") == [
        (2023, month, month - 5) for month in (6, 7, 8, 9)
    ]


@pytest.mark.parametrize(
    ("title", "rule", "year"), [("FY 2023-24", None, 2023), ("2023", "yes", 2023), ("2023", "no", 2022)]
)
@pytest.mark.parametrize(
    "rows",
    [
        ["Line,Nov,Dec,Jan,Total", "A-B,1,2,3,6", "Total,1,2,3,6"],
        ["Line,Month,Outages", "A-B,Nov,1", "A-B,Dec,2", "A-B,Jan,3"],
    ],
)
def test_months_that_run_into_a_second_year(totals, rows, title, rule, year):
    found = totals(f"Forced outages {title}", *rows, rules={"year-begins": rule} if rule else {})
    assert found == [(year, 11, 1), (year, 12, 2), (year + 1, 1, 3)]


def test_it_is_asked_which_of_two_years_a_title_names(totals):
    with pytest.raises(ValidationError, match="run into a second year"):
        totals("Forced outages 2023", "Line,Nov,Dec,Jan", "A-B,1,2,3")


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        (
            "Momentary Outages,Sustained Outages,Sustained Hours,Outages per 100 miles",
            "5,2,11.5,14",
            [(7, 11.5)],
        ),
        (
            "Forced No.,Forced Hours,Planned No.,Planned Hours,Availability %",
            "3,10,1,40,99",
            [(3, 10), (1, 40)],
        ),
        ("N° fallas,Tasa de falla,Horas fuera,N° mantenimientos", "3,3.75,10.5,2", [(3, 10.5), (2, None)]),
    ],
)
def test_each_count_keeps_its_own_hours_and_a_rate_is_no_count(totals, header, row, expected):
    totals(f"Line,Year,{header}", f"A-B,2023,{row}")
    assert list(Total.objects.order_by("kind").values_list("outages", "outage_hours")) == expected


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Date,Time", "14.03.2024,08:00-09:30"),
        ("Period (CET/CEST)", "14.03.2024 08:00 - 14.03.2024 09:30 (CET/CEST)"),
    ],
)
def test_a_start_and_an_end_in_one_cell_come_apart(read, header, cells):
    assert read(f"Line,Type,{header}\nA-B,forced,{cells}") == ["A-B f 03-14 08:00 03-14 09:30"]


@pytest.mark.parametrize(("header", "last_end", "count"), [("Work", "09:00", 2), ("State", "", 3)])
def test_work_on_a_live_line_is_left_out_but_a_line_back_in_service_is_not(read, header, last_end, count):
    found = read(f"""
        Line,Type,Date,Off,On,{header}
        A-B,planned,2024-03-14,08:00,09:00,In service
        B-C,planned,2024-03-15,08:00,{last_end},Out of service
        C-D,planned,2024-03-16,08:00,{last_end},Out of service
    """)
    assert len(found) == count


@pytest.mark.parametrize("name", ["420 kV Alder - Birch", "LINE ALDER 500 KV ALDER-BIRCH"])
def test_a_names_ends_beat_zones_under_from_and_to(read, name):
    read(f"Line,From,To,Type,Start,End\n{name},NO1,SE3,forced,2024-03-14 08:00,2024-03-14 09:00")
    line = Line.objects.get()
    assert (line.from_substation.name.lower(), line.to_substation.name.lower()) == ("alder", "birch")
