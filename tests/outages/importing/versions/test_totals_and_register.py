from datetime import date

import pytest
from django.contrib.auth.models import User

from networks import register
from networks.models import Line, Substation
from outages.closing import close_month
from outages.coverage import save_total
from outages.importing.undoing import undo
from outages.models import ImportBatch, Total
from tests.factories import make_line, make_outage

TOTALS = {"header": "line,kind,period,outages", "content": "totals"}
FIRST_TOTALS = ["A,forced,1999,3", "B,forced,1999,5", "C,forced,1999,7", "D,forced,1999,9", "F,forced,1999,2"]
SECOND_TOTALS = [
    "A,forced,1999,4",
    "E,forced,1999,5",
    "C,forced,1999,7",
    "F,forced,1999,2",
    "A,forced,2000,1",
]
LINES = "line,from,to,length_km,group"
FIRST_LINES = ["L1,Ash,Box,10,N", "L2,Box,Elm,20,N", "L3,Elm,Fir,30,N", "L4,Fir,Ash,40,N", "L5,Ash,Elm,50,N"]
SECOND_LINES = ["L1,Ash,Box,11,N", "L22,Box,Elm,20,N", "L3,Elm,Fir,30,N", "L5,Ash,Elm,50,N", "L6,Box,Fir,6,N"]


@pytest.fixture
def lines(db):
    for name in "ABCDEF":
        make_line(name)


@pytest.fixture
def run(command, tmp_path):
    def import_rows(what, header, rows, *options):
        (tmp_path / "register.csv").write_text("\n".join([header, *rows]))
        return command(f"import_{what}", tmp_path / "register.csv", *options)

    return import_rows


def totals():
    return {f"{each.line},{each.kind},{each.year},{each.outages}" for each in Total.objects.all()}


def register_rows():
    rows = Line.objects.values_list(
        "name", "from_substation__name", "to_substation__name", "length_km", "groups__name"
    )
    return {f"{name},{one},{other},{km:g},{group}" for name, one, other, km, group in rows}


def undo_last():
    undo(ImportBatch.objects.filter(published=True).latest("pk"), by=None)


def test_a_version_of_totals_corrects_moves_and_deletes_and_an_undo_brings_all_back(lines, load):
    load(*FIRST_TOTALS, **TOTALS)
    moved_id = Total.objects.get(line__name="B").pk
    report = load(*SECOND_TOTALS, **TOTALS)
    assert totals() == {*FIRST_TOTALS, "A,forced,2000,1"}
    assert report.meaning["afterwards"]["figures"][0] == {
        "label": "Forced outages",
        "now": 26,
        "after": 27,
        "after_update": 19,
    }
    load(*SECOND_TOTALS, **TOTALS, update=True)
    assert totals() == set(SECOND_TOTALS)
    assert Total.objects.get(line__name="E").pk == moved_id
    undo_last()
    undo_last()
    assert totals() == set(FIRST_TOTALS)
    undo_last()
    assert totals() == set()


def test_totals_that_are_edited_or_closed_stay(lines, load):
    load(*FIRST_TOTALS, **TOTALS)
    edited = Total.objects.get(line__name="D")
    edited.outages = 8
    save_total(edited, by=None)
    load(*SECOND_TOTALS, **TOTALS, update=True)
    assert totals() == {*SECOND_TOTALS, "D,forced,1999,8"}
    close_month(date(1999, 3, 1), by=None)
    report = load("A,forced,1999,6", *SECOND_TOTALS[2:], **TOTALS, update=True)
    assert totals() == {*SECOND_TOTALS, "D,forced,1999,8"}
    assert report.meaning["version"]["conflicts"]["count"] == 3


def test_totals_of_another_kind_or_region_are_no_version(lines, load):
    files = [
        FIRST_TOTALS[:2],
        ["C,forced,1999,3", "D,forced,1999,5"],
        ["A,scheduled,1999,3", "B,scheduled,1999,5"],
    ]
    for rows in files * 2:
        load(*rows, **TOTALS, update=True)
    assert totals() == set().union(*files)


def test_a_version_of_the_register_renames_and_removes_with_update_and_can_be_undone(run):
    run("lines", LINES, FIRST_LINES)
    renamed_id = Line.objects.get(name="L2").pk
    assert "1 added, 2 corrected, 1 no longer in the file" in run("lines", LINES, SECOND_LINES)
    assert {line.name for line in Line.objects.all()} == {"L1", "L2", "L3", "L4", "L5", "L6"}
    run("lines", LINES, SECOND_LINES, "--update")
    assert register_rows() == set(SECOND_LINES)
    assert Line.objects.get(pk=renamed_id).names == ["L22", "L2"]
    undo_last()
    undo_last()
    assert register_rows() == set(FIRST_LINES)


def test_a_line_with_outages_or_an_edit_stays_and_another_region_is_left_alone(run):
    run("lines", LINES, FIRST_LINES)
    run("lines", LINES, ["S1,Oak,Yew,10,S", "S2,Yew,Ash,20,S"], "--update")
    make_outage(Line.objects.get(name="L4"), "2024-01-03 08:00", "2024-01-03 09:00")
    edited = Line.objects.get(name="L1")
    edited.length_km = 12
    register.save_line(edited, by=User.objects.create(username="planner"))
    assert "2 in conflict" in run("lines", LINES, SECOND_LINES, "--update")
    kept = {"L1,Ash,Box,12,N", "L4,Fir,Ash,40,N", "S1,Oak,Yew,10,S", "S2,Yew,Ash,20,S"}
    assert register_rows() == {*SECOND_LINES[1:], *kept}


def test_a_version_of_substations_renames_and_removes(run):
    first, second = ["Ash,10", "Box,20", "Elm,30", "Fir,40"], ["Ash,10", "Box,25", "Elms,30"]
    run("substations", "substation,load_mw", first)
    run("substations", "substation,load_mw", second, "--update")
    assert [f"{each},{each.load_mw:g}" for each in Substation.objects.order_by("name")] == second
    undo_last()
    assert [f"{each},{each.load_mw:g}" for each in Substation.objects.order_by("name")] == first
