from datetime import date
from pathlib import Path

import pytest
from openpyxl import Workbook

from networks.models import Line
from outages import log
from outages.closing import close_month
from outages.importing.batches import import_outages
from outages.importing.undoing import undo
from outages.models import ImportBatch, Outage
from tests.factories import at, make_line

FILES = Path(__file__).parents[3] / "data" / "month-by-month"
HEADER = ["line", "kind", "start", "end"]


def trip(day, line="A", kind="forced", end="09:00", month=1, start="08:00"):
    return f"{line},{kind},2024-{month:02}-{day:02} {start},2024-{month:02}-{day:02} {end}"


def logged():
    outages = Outage.objects.valid().order_by("start", "line__name")
    return list(outages.values_list("line__name", "kind", "start", "end", "cause__name", "notes"))


def days():
    return [start.day for _line, _kind, start, *_rest in logged()]


def counts(report):
    return [report.meaning["version"][name]["count"] for name in ("added", "corrected", "gone", "conflicts")]


def undo_last():
    undo(ImportBatch.objects.filter(published=True).latest("pk"), by=None)


@pytest.mark.parametrize(
    ("name", "count", "summary"),
    [("workbook-%d.xlsx", 56, "14 added, 2 corrected"), ("list-%d.csv", 4, "0 added, 4 corrected")],
)
def test_the_second_version_of_a_control_rooms_file_leaves_what_it_gives_alone(command, name, count, summary):
    def run(number, *options):
        return command("import_outages", FILES / (name % number), "--create-lines", "--accept", *options)

    run(2)
    alone = logged()
    undo_last()
    run(1)
    assert summary in run(2)
    assert len(logged()) == count
    run(2, "--update")
    assert logged() == alone
    assert Outage.objects.count() == count


def test_a_row_that_is_gone_is_voided_with_a_reason_and_comes_back_with_its_row(line, load):
    load(trip(3), trip(4), trip(5))
    assert counts(load(trip(3), trip(5))) == [0, 0, 1, 0]
    assert days() == [3, 4, 5]
    load(trip(3), trip(5), update=True)
    assert Outage.objects.get(voided=True).void_reason == "No longer in the file, as of log.csv."
    load(trip(3), trip(4), trip(5), update=True)
    assert (days(), Outage.objects.count()) == ([3, 4, 5], 3)


def test_edits_are_conflicts_however_often_the_version_is_applied(line, load, spans):
    load(trip(3), trip(4), trip(5), trip(6))
    first, second, third, _fourth = Outage.objects.order_by("start")
    log.correct_outage(first, by=None, end=at("2024-01-03 11:00"))
    log.correct_outage(second, by=None, notes="Seen by the patrol")
    log.correct_outage(third, by=None, notes="Kept")
    rows = [trip(3, end="10:00"), trip(5, end="09:30"), trip(6)]
    assert counts(load(*rows, update=True)) == [0, 1, 0, 2]
    assert counts(load(*rows, update=True)) == [0, 0, 0, 2]
    assert [end for _start, end in spans()] == ["01-03 11:00", "01-04 09:00", "01-05 09:30", "01-06 09:00"]
    assert [notes for *_values, notes in logged()] == ["", "Seen by the patrol", "Kept", ""]
    load(*rows, update=True, rules={"overwrite-edits": "yes"})
    assert (days(), spans()[0][1]) == ([3, 5, 6], "01-03 10:00")


def test_a_closed_month_stays_as_it_is_while_the_next_is_corrected(line, load, spans):
    load(trip(3), trip(4), trip(5), trip(6, month=2))
    close_month(date(2024, 1, 1), by=None)
    report = load(trip(3), trip(5, end="10:00"), trip(6, month=2, end="10:00"), update=True)
    assert counts(report) == [0, 1, 0, 2]
    assert [end for _start, end in spans()] == ["01-03 09:00", "01-04 09:00", "01-05 09:00", "02-06 10:00"]


def test_a_row_that_has_become_invalid_is_not_taken_as_gone(line, load):
    load(trip(3), trip(4), trip(5))
    assert counts(load(trip(3), trip(4, end="99:00"), trip(5), update=True, skip_invalid=True)) == [
        0,
        0,
        0,
        1,
    ]
    assert days() == [3, 4, 5]


def test_routine_work_in_the_next_weeks_file_is_no_correction(line, load):
    load(trip(3, kind="scheduled"), trip(4, kind="scheduled"))
    load(trip(10, kind="scheduled"), trip(11, kind="scheduled"), update=True)
    assert days() == [3, 4, 10, 11]


def test_an_outage_carried_into_the_next_file_does_not_make_that_a_version(line, load):
    carried = "A,forced,2024-01-31 08:00,2024-02-02 08:00"
    load(trip(3), carried)
    load(carried, trip(6, month=2, start="07:10"), update=True, accept=True)
    assert days() == [3, 31, 6]


def test_an_export_that_begins_later_voids_nothing_before_it(line, load):
    load(*map(trip, range(1, 16)))
    load(*map(trip, range(6, 21)), update=True)
    assert days() == list(range(1, 21))


def test_only_the_sheets_that_a_file_has_are_compared(db, tmp_path):
    def store(**sheets):
        book = Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in [HEADER, *(row.split(",") for row in rows)]:
                sheet.append(row)
        book.save(tmp_path / "log.xlsx")
        import_outages(tmp_path / "log.xlsx", create_lines=True, accept=True, update=True)

    store(Day=[trip(3), trip(5), trip(7)], Night=[trip(4), trip(6)])
    store(Day=[trip(3), trip(7)])
    assert days() == [3, 4, 6, 7]


def test_an_import_of_the_last_release_is_recognised(line, load):
    load(trip(3), trip(4), trip(5))
    batch = ImportBatch.objects.get()
    batch.trail = {name: value for name, value in batch.trail.items() if "." in name}
    batch.save()
    load(trip(3, kind="scheduled"), trip(5), update=True)
    assert [row[1] for row in logged()] == ["scheduled", "forced"]
    undo_last()
    assert [row[1] for row in logged()] == ["forced"] * 3


def test_the_sections_of_a_teed_circuit_are_corrected_together(line, load):
    ends = ["T1,Ash,Tee,Ash tee", "T2,Box,Tee,Ash tee", "T3,Elm,Tee,Ash tee"]
    load(*ends, header="line,from,to,part_of", content="lines")
    load(trip(3), trip(4), trip(5, "Ash tee"), trip(6, "Ash tee"), trip(7))
    before = logged()
    rows = [trip(3), trip(4, "Ash tee"), trip(5, "Ash tee", start="07:00"), trip(7)]
    report = load(*rows)
    assert logged() == before
    assert report.meaning["afterwards"]["figures"][0]["after_update"] == 4
    load(*rows, update=True)
    assert days() == [3, 4, 4, 4, 5, 5, 5, 7]
    teed = Outage.objects.valid().filter(line__in=Line.objects.exclude(part_of=""))
    assert len(set(teed.values_list("start", "event"))) == 2
    undo_last()
    undo_last()
    assert logged() == before


def test_answers_about_words_hold_for_the_next_version_and_for_no_other_file(line, load):
    make_line("B")
    load(trip(3, kind="Q7"), trip(4, kind="Q7"), values={"kind": {"Q7": "scheduled"}})
    load(trip(3, kind="Q7"), trip(4, kind="Q7"), trip(9, kind="Q7"))
    assert [row[1] for row in logged()] == ["scheduled"] * 3
    report = load(trip(20, "B", kind="Q7"), skip_invalid=True, dry_run=True)
    assert report.tally()["refused"] == 1


def test_days_that_another_file_joined_to_an_outage_survive_a_new_version(line, load, spans):
    january = [trip(3), "A,forced,2024-01-31 08:00,2024-02-01 00:00"]
    february = ["A,forced,2024-02-01 00:00,2024-02-01 06:00", trip(6, month=2)]
    load(*january, accept=True)
    load(*february, accept=True)
    load(*january, trip(9), accept=True, update=True)
    load(*february, trip(7, month=2), accept=True, update=True)
    assert ("01-31 08:00", "02-01 06:00") in spans()
    load(february[0].replace("06:00", "07:00"), february[1], trip(7, month=2), accept=True, update=True)
    assert ("01-31 08:00", "02-01 07:00") in spans()
    assert days() == [3, 9, 31, 6, 7]
