"""The importer judges its own reading. All of these files are invented."""

from contextlib import nullcontext

import pytest
from django.core.exceptions import ValidationError

from networks.importing.name_parts import possible_ends
from networks.models import Line, Substation
from outages.models import Coverage, Outage

HOUR = "2024-03-04 08:00,2024-03-04 09:00"


@pytest.fixture
def register(load):
    def run(table, **options):
        header, *rows = (row.strip() for row in table.strip().splitlines())
        load(*rows, header=header, content="lines", **{"accept": True, **options})
        return Line.objects.order_by("pk")

    return run


def test_a_stray_date_column_gives_way_to_the_runner_up(line, load, spans):
    rows = [f"A,forced,2024-03-{day},2024-03-{day} 10:00,2,2019-01-{day}" for day in (11, 12, 13)]
    rows.append("A,forced,2024-03-14,2024-03-15 00:00,1,")
    header = "line,kind,Start,End,Duration (hours),Date"
    with pytest.raises(ValidationError, match="Not read: “Date”"):
        load(*rows, header=header, skip_invalid=True)
    load(*rows, header=header, accept=True)
    assert spans()[::3] == [("03-11 08:00", "03-11 10:00"), ("03-14 23:00", "03-15 00:00")]


def test_no_runner_up_wins_by_dropping_the_time_of_day(line, load):
    rows = [f"A,forced,2024-03-1{day},{time},1" for day, time in enumerate(["08:00", "", "", "09:30"])]
    with pytest.raises(ValidationError, match="time of day is missing"):
        load(*rows, header="line,kind,Date,Time,Duration (h)", accept=True)


def test_many_refused_rows_blame_the_reading_first(line, load):
    rows = [f"A,forced,2024-03-{day} 08:00,2024-02-{day} 09:00" for day in range(10, 30)]
    with pytest.raises(ValidationError) as stop:
        load(*rows)
    assert "probably wrong: it refuses 20 of 20 rows. Check the column “end”" in stop.value.messages[0]


def test_names_that_repeat_give_way_to_codes_and_numbers_can_be_ends(register):
    lines = register("""
        LINE_ID,NAME,FROM_NODE,TO_NODE,NUM_LINES,LENGTH_KM
        l_1,Alder to Birch,31,30,1,10
        l_2,Alder to Birch,30,31,1,11
        l_3,Birch to Cedar,30,28,2,12
        l_4,Birch to Cedar,30,28,2,13""")
    assert [line.name for line in lines] == ["l_1", "l_2", "l_3", "l_4"]
    assert Substation.objects.count() == 3


@pytest.mark.parametrize("header", ["source,sink", "bus0,bus1", "v_id_1,v_id_2"])
def test_a_pair_of_headers_over_the_same_places_gives_the_ends(register, header):
    lines = register(f"{header},km\nAlder,Birch,4\nBirch,Cedar,5")
    assert [line.name for line in lines] == ["Alder-Birch", "Birch-Cedar"]


def test_a_unit_holds_for_its_column(register):
    lines = register("line,voltage,length,Rating\nA,33000,900,90\nB,33000,41000,600\nC,11000,5200,500")
    assert [(line.voltage_kv, line.length_km) for line in lines] == [(33, 0.9), (33, 41), (11, 5.2)]
    assert lines[0].rating_mw == pytest.approx(3**0.5 * 33 * 0.09)


def test_each_line_has_the_lowest_rating_of_its_row(register):
    header = "line,kV,Rating (MW),Summer rating (A),Winter rating (MVA)"
    lines = register(f"{header}\nA,100,500,1000,600\nB,100,500,4000,300\nC,100,400,0,")
    assert [line.rating_mw for line in lines] == pytest.approx([173.205081, 300, 400])


def test_a_series_reactor_and_a_coupler_keep_the_network_together(register):
    lines = register("""
        Node 1,Node 2,Circuit Type,X (% on 100 MVA)
        ALD4,BIR4,OHL,1
        BIR4,BIR5,Series Reactor,2
        BIR5,BIR6,Zero Length,0
        BIR6,CED4,Cable,1""")
    assert [line.reactance_pu for line in lines] == [0.01, 0.02, None, 0.01]


@pytest.mark.parametrize(
    "name",
    [
        "L-2202 Alder - Birch",
        "2202 Alder-Birch",
        "L7: Alder to Birch",
        "L2202-Alder-Birch",
        "Alder-Birch-A1-CBL",
        "Alder-Birch/B",
        "Alder - Birch - 1A",
        "LT-102/A Alder - Birch D",
    ],
)
def test_a_code_or_a_circuit_is_no_part_of_an_end(name):
    assert possible_ends(name) == (("Alder", "Birch"),)


def test_an_end_may_itself_be_a_code():
    assert possible_ends("GS1 - GS3") == (("GS1", "GS3"),)


def test_totals_and_signatures_are_left_out(register, read):
    lines = register("line,km,owner\nAlder-Birch,4,X\nBirch-Cedar,5,X\n,9,\nPrepared by,,J. Doe 2024")
    assert len(lines) == 2
    footers = "Total hours in March 2024,,,1.0\nChecked by:,Shift 2,2024-04-01,"
    assert len(read(f"line,kind,start,end\nAlder-Birch,forced,{HOUR}\n{footers}")) == 1


def test_equipment_of_one_name_is_told_apart_by_its_substation(read):
    rows = [f"{station},T1,forced,{HOUR}" for station in ("Alder", "Birch", "Cedar")]
    assert len(read("\n".join(["Station,Equipment,kind,start,end", *rows]))) == 3


def test_cancelled_is_read_under_any_header_and_beside_unknown_words(read):
    words = ["Xq", "Withdrawn by owner", "Zz"]
    rows = [f"L{number},scheduled,{HOUR},{word}" for number, word in enumerate(words)]
    assert len(read("\n".join(["line,kind,start,end,Flag", *rows]))) == 2


def test_a_status_that_says_planned_is_no_question(read):
    rows = f"A,scheduled,{HOUR},Planned - SUBMIT\nB,scheduled,{HOUR},Withdrawn"
    assert len(read(f"line,kind,start,end,Status\n{rows}")) == 1


def test_two_outages_of_one_date_stay_two(read):
    assert len(read("No,line,kind,Date,Duration (h)\n7,A,forced,2024-03-04,1\n9,A,forced,2024-03-04,1")) == 2


@pytest.mark.parametrize(
    ("other", "asks"), [("Local start,Local end", True), ("Start (UTC),End (UTC)", False)]
)
def test_a_second_set_of_times_is_a_question_unless_it_confirms_the_first(line, load, other, asks):
    times = "2024-02-{0} 08:00,2024-02-{0} 09:30,2024-02-{0} 07:00,2024-02-{0} 08:30"
    rows = [f"A,forced,{times.format(day)}" for day in (5, 24)]
    with pytest.raises(ValidationError, match="two clocks") if asks else nullcontext():
        load(*rows, header=f"line,kind,start,end,{other}", accept=True)
    assert Outage.objects.count() == (0 if asks else 2)


def test_an_end_just_before_its_start_is_on_the_next_day_only_if_the_user_says_so(read):
    table = "line,kind,Date,Time off,Time on\nA,forced,2024-03-14,14:15,14:05"
    with pytest.raises(ValidationError, match="overnight=yes"):
        read(table)
    assert read(table, rules={"overnight": "yes"}) == ["A f 03-14 14:15 03-15 14:05"]


def test_three_days_do_not_cover_a_month(line, load):
    days = [*(f"01-{day:02}" for day in range(1, 32, 3)), "02-01", "02-03"]
    load(*(f"A,forced,2024-{day} 08:00,2024-{day} 09:00" for day in days), accept=True)
    assert [(each.first_month.month, each.last_month.month) for each in Coverage.objects.all()] == [(1, 1)]


@pytest.mark.parametrize("header", ["line,kind,start,end", "line,kind,a,b"])
@pytest.mark.parametrize(
    ("day", "name"), [("1402/02/31", "Persian"), ("14/03/2567", "Thai"), ("2080-03-14", "Nepali")]
)
def test_another_calendar_is_named(line, load, header, day, name):
    with pytest.raises(ValidationError, match=name):
        load(f"A,scheduled,{day} 08:00,{day} 09:00", header=header, accept=True)


def test_signs_on_which_code_pages_agree_are_no_question(line, command, tmp_path):
    path = tmp_path / "log.csv"
    path.write_text(f"line,kind,start,end,notes\nA,forced,{HOUR},• 40°C", encoding="cp1252")
    command("import_outages", path)
    assert Outage.objects.get().notes == "• 40°C"


def test_other_lines_show_whether_a_letter_or_a_number_belongs_to_an_end(register):
    register("line\nAix - Paris-B\nParis-B - Saint-Elm\n7 Aix - Saint-Elm")
    assert set(Substation.objects.values_list("name", flat=True)) == {"Aix", "Paris-B", "Saint-Elm"}


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("Underground", ["no", "yes"]),
        ("Construcción", ["Cable ACSR", "Subterráneo XLPE"]),
        ("Code 2", ["Zz", "UG"]),
    ],
)
def test_cables_are_found_under_any_header(register, title, cells):
    lines = register(f"line,km,{title}\nA,4,{cells[0]}\nB,5,{cells[1]}")
    assert [line.asset_type for line in lines] == ["overhead", "cable"]


@pytest.mark.parametrize("titles", ["Summer (MVA),Winter (MVA)", "Rate A (MVA),Rate B (MVA)"])
def test_ratings_are_known_by_their_seasons_or_letters(register, titles):
    lines = register(f"line,kV,{titles}\nA,132,100,120\nB,132,130,90")
    assert [line.rating_mw for line in lines] == [100, 90]


def test_lengths_that_are_possible_but_not_plausible_as_km_are_metres(register):
    lines = register('line,Length\nA,"3,850.5"\nB,1250\nC,640')
    assert [line.length_km for line in lines] == pytest.approx([3.8505, 1.25, 0.64])


@pytest.mark.parametrize("title", ["Remarks", "Mode", "Anything"])
def test_daily_work_is_found_under_any_header(read, title):
    rows = [
        "A,scheduled,2024-03-04 08:00,2024-03-06 16:00,Daily",
        f"B,scheduled,{HOUR},Xy",
        f"C,scheduled,{HOUR},Zz",
    ]
    assert len(read("\n".join([f"line,kind,start,end,{title}", *rows]))) == 5


def test_a_remark_that_something_was_rejected_does_not_cancel_a_trip(read):
    assert len(read(f"line,kind,start,end,Insurance\nA,forced,{HOUR},Claim rejected")) == 1


def test_a_trip_of_exactly_a_year_is_a_question(read):
    table = "line,kind,start,end\nA,forced,2023-03-04 08:00,2024-03-04 09:00"
    with pytest.raises(ValidationError, match="year-long=yes"):
        read(table)
    assert len(read(table, rules={"year-long": "yes"})) == 1


def test_a_row_of_units_does_not_make_a_distance_a_length(read):
    read(f"line,kind,start,end,Distance to fault (km)\n,,,,km\nA,forced,{HOUR},12.5")
    assert Outage.objects.values_list("fault_distance_km", "line__length_km").get() == (12.5, None)
