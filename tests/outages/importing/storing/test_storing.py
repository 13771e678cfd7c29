import json
from datetime import date

import pytest
from django.core.exceptions import ValidationError

from networks.models import Line, LineGroup, Substation
from outages import log
from outages.closing import close_month
from outages.importing.storing.staging_and_publishing import OutageImport
from outages.importing.undoing import undo
from outages.models import Cause, Coverage, ImportBatch, Outage, Total
from tests.factories import make_line, make_outage

ROWS = ["A,forced,2024-01-03 08:00,2024-01-03 09:00,Kite", "New,forced,2024-01-04 08:00,2024-01-04 10:00"]


@pytest.fixture
def after_staging(monkeypatch):
    """Runs something once, when an import's rows are written but not yet published."""

    def arrange(interruption):
        stage = OutageImport.stage

        def interrupted(*arguments):
            monkeypatch.undo()
            stage(*arguments)
            interruption()

        monkeypatch.setattr(OutageImport, "stage", interrupted)

    return arrange


@pytest.fixture
def january(command):
    def figures():
        printed = command("analyse", "indices", "start=2024-01", "end=2024-01", "by=system", "--format=json")
        rows = [row for row in json.loads(printed)["tables"]["indices"] if row["kind"] == "forced"]
        return [(row["outages"], row["outage_hours"], row["exposure_hours"]) for row in rows]

    return figures


def undo_last():
    return undo(ImportBatch.objects.filter(published=True).latest("pk"), by=None)


def test_an_import_that_dies_shows_nothing_and_the_next_one_clears_up(line, load, after_staging):
    def die():
        raise OSError("The power failed")

    after_staging(die)
    with pytest.raises(ValidationError, match="power failed"):
        load(*ROWS, create_lines=True)
    assert Outage.stored.count() == 2
    assert (Outage.objects.count(), Line.objects.count(), Coverage.objects.count()) == (0, 1, 0)
    assert not Cause.objects.filter(name="Kite").exists()
    load(*ROWS, create_lines=True)
    assert (Outage.stored.count(), Outage.history.count(), Line.with_drafts.count()) == (2, 2, 2)


@pytest.mark.parametrize("rival", ["import", "entry"])
def test_the_same_outage_stored_meanwhile_is_not_doubled(line, load, after_staging, rival):
    entry = (line, "2024-01-03 08:00", "2024-01-03 09:00", "forced", "Kite")
    after_staging(lambda: load(ROWS[0]) if rival == "import" else make_outage(*entry))
    assert load(ROWS[0]).tally()["unchanged"] == 1
    assert Outage.stored.count() == 1


def test_a_month_closed_meanwhile_stops_the_import(line, load, after_staging):
    after_staging(lambda: close_month(date(2024, 1, 1), by=None))
    with pytest.raises(ValidationError, match="closed"):
        load(ROWS[0], covers=["none"])
    assert not Outage.stored.exists()


def test_an_undo_takes_back_rows_lines_causes_and_coverage_and_the_file_can_come_again(line, load, january):
    load("A,forced,2024-01-20 08:00,2024-01-20 08:30")
    assert january() == [(1, 0.5, 744)]
    load(*ROWS, create_lines=True)
    assert january() == [(3, 3.5, 1488)]
    assert undo_last() == []
    assert january() == [(1, 0.5, 744)]
    assert (Line.objects.get(), Coverage.objects.count(), Cause.objects.filter(name="Kite").count()) == (
        line,
        1,
        0,
    )
    with pytest.raises(ValidationError, match="nothing to undo"):
        undo(ImportBatch.objects.latest("pk"), by=None)
    load(*ROWS, create_lines=True)
    assert january() == [(3, 3.5, 1488)]


def test_an_undo_spares_and_lists_what_was_edited_since(line, load):
    load(*ROWS, create_lines=True)
    edited = log.correct_outage(Outage.objects.get(line__name="New"), by=None, notes="Seen by the patrol")
    assert undo_last() == [edited, edited.line]
    assert list(Outage.objects.all()) == [edited]
    assert load(*ROWS).tally()["added"] == 1


def test_undoing_imports_in_reverse_leaves_nothing(line, load, spans):
    load("A,forced,2024-01-03 08:00")
    load(ROWS[0], update=True)
    assert undo_last() == []
    assert (spans(), Outage.objects.get().cause) == ([("01-03 08:00", None)], None)
    assert undo_last() == []
    assert spans() == []


@pytest.mark.parametrize(("rows", "covers"), [(ROWS[:1], "none"), ([], "2024-01")])
def test_an_undo_cannot_change_a_closed_month(line, load, rows, covers):
    load(*rows, covers=[covers])
    close_month(date(2024, 1, 1), by=None)
    with pytest.raises(ValidationError, match="January 2024 is closed"):
        undo_last()
    assert ImportBatch.objects.get().published


def test_an_import_of_lines_can_be_undone(line, load):
    line.groups.add(LineGroup.objects.create(name="Old"))
    rows = ["A,X,Y,5,North", "B,Y,Z,6,North", "C,V,W,7,"]
    load(*rows, header="line,from,to,length_km,group", content="lines")
    used = make_outage(Line.objects.get(name="C"), "2024-01-03 08:00").line
    assert set(undo_last()) == {used, used.from_substation, used.to_substation}
    assert list(Line.objects.values_list("name", "length_km", "groups__name")) == [
        ("A", None, "Old"),
        ("C", 7, None),
    ]
    assert (Substation.objects.count(), LineGroup.objects.count()) == (2, 1)


def totals():
    rows = Total.objects.values_list("year", "month", "outages", "outage_hours")
    return list(rows.order_by("year", "month"))


def test_totals_are_added_updated_on_request_and_undone(line, load):
    def load_totals(*rows, **options):
        return load(*rows, header="line;period;kind;outages;outage_hours", content="totals", **options)

    load_totals("A;1996;F;5;", "A;1997-04;F;2;1,5", "A;May 1997;F;0;0", "A;6/1997;F;1;2:15")
    first = [(1996, None, 5, None), (1997, 4, 2, 1.5), (1997, 5, 0, 0), (1997, 6, 1, 2.25)]
    assert totals() == first
    assert load_totals("A;1996;F;6;").tally()["conflicting"] == 1
    load_totals("A;1996;F;6;", "A;1998;F;1;", update=True)
    assert totals() == [(1996, None, 6, None), *first[1:], (1998, None, 1, None)]
    assert undo_last() == []
    assert totals() == first
    make_line("B")
    close_month(date(1999, 3, 1), by=None)
    bad = [
        "A;1997;F;1;",
        "A;1999;F;1;",
        "A;2000-13;F;1;",
        "A;2001;F;-1;",
        "A;2002;F;1;9000",
        "B;2003;F;1;",
        "B;2003-01;F;1;",
    ]
    with pytest.raises(ValidationError) as refusal:
        load_totals(*bad)
    assert [message[:5] for message in refusal.value.messages[1:]] == [f"Row {n}" for n in (2, 3, 4, 5, 6, 8)]
