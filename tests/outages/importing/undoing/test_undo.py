"""An outage stays while an import, a gateway or a person stands behind it, and goes with the last of them."""

from datetime import date, timedelta

import pytest
from django.core.exceptions import ValidationError

from core.periods import now
from networks import register
from networks.models import Line
from outages import log, plans, receiving
from outages.closing import close_month, reopen_month
from outages.importing.undoing import steps, undo
from outages.models import Backing, Coverage, ImportBatch, Outage, Total
from outages.statistics.figures import LogScope
from tests.factories import at, make_line

JANUARY = "A,forced,2024-01-03 08:00,2024-01-03 09:00"
FEBRUARY = "A,forced,2024-02-03 08:00,2024-02-03 09:00"
MARCH = "A,forced,2024-03-03 08:00,2024-03-03 09:00"


@pytest.fixture
def bring(line, load):
    """Imports rows, and gives the import."""

    def run(*rows, header="line,kind,start,end,notes,external_id", **options):
        load(*rows, header=header, **options)
        return ImportBatch.objects.latest("pk")

    return run


def counted():
    scope = LogScope(list(Line.objects.values_list("pk", flat=True)), date(2024, 1, 1), date(2024, 12, 1))
    return int(scope.figures("total").outages.sum())


def as_before_backings():
    """Leave the log as the releases did that kept no record of an import's matches."""
    Backing.objects.all().delete()
    Outage.stored.update(unclaimed_version=1)
    for batch in ImportBatch.objects.all():
        del batch.trail["backings"], batch.trail["sha256"]
        batch.save()


@pytest.fixture(params=["today's imports", "imports of an earlier release"])
def upgrade(request):
    return as_before_backings if "earlier" in request.param else lambda: None


def test_outages_stay_while_another_import_holds_them(bring, upgrade):
    months = bring(JANUARY, FEBRUARY)
    year = bring(JANUARY, FEBRUARY, MARCH, covers=["2024"])
    upgrade()
    undo(months, by=None)
    assert counted() == 3
    assert months.report["still_held"][0]["count"] == 2
    undo(year, by=None)
    assert (Outage.objects.count(), Coverage.objects.count()) == (0, 0)


def test_the_undos_page_names_the_import_that_still_holds_its_outages(bring, client_as):
    first, second = bring(JANUARY), bring(JANUARY, FEBRUARY)
    address = f"/admin/outages/importbatch/{first.pk}/change/"
    page = client_as("Supervisor").post(address, {"action": "undo"}, follow=True).text
    assert "1 outage stays, because another import holds it too" in page
    assert f"/importbatch/{second.pk}/change/" in page


def test_two_files_of_the_same_rows_keep_outages_and_coverage_until_both_are_undone(bring, upgrade):
    first, second = bring(JANUARY, FEBRUARY), bring(FEBRUARY, JANUARY)
    ImportBatch.objects.filter(pk=second.pk).update(file_name="sorted.csv")
    upgrade()
    undo(first, by=None)
    assert counted() == 2
    undo(second, by=None)
    assert (Outage.objects.count(), Coverage.objects.count()) == (0, 0)


def test_the_very_same_file_again_is_undone_with_the_first_import(bring, upgrade):
    first = bring(JANUARY)
    upgrade()
    bring(JANUARY)
    close_month(date(2024, 1, 1), by=None)
    with pytest.raises(ValidationError, match="closed"):
        undo(first, by=None)
    assert ImportBatch.objects.filter(published=True).count() == 2
    reopen_month(date(2024, 1, 1), reason="The file was wrong", by=None)
    undo(first, by=None)
    assert (Outage.objects.count(), ImportBatch.objects.filter(published=True).count()) == (0, 0)


def test_a_file_of_one_month_keeps_only_that_month(bring):
    year = bring(JANUARY, FEBRUARY, MARCH)
    bring(FEBRUARY)
    undo(year, by=None)
    assert (counted(), Outage.objects.count(), str(Coverage.objects.get())) == (1, 1, "2024-02")


def test_an_outage_that_a_gateway_also_posted_stays(bring, line, admin_user):
    batch = bring(JANUARY + ",,E1", source="scada")
    sent = {"line": line, "kind": "forced", "start": at("2024-01-03 08:00"), "end": at("2024-01-03 09:00")}
    receipt = receiving.receive(sent | {"source": "scada", "external_id": "E1"}, by=admin_user)
    assert not receipt.is_new
    assert undo(batch, by=None) == [receipt.outage]
    assert Outage.objects.get() == receipt.outage


def test_the_last_import_behind_an_outage_cannot_take_it_from_a_closed_month(bring, upgrade):
    first = bring(JANUARY + ",a", covers=["none"])
    second = bring(JANUARY + ",b", update=True)
    upgrade()
    undo(first, by=None)
    close_month(date(2024, 1, 1), by=None)
    with pytest.raises(ValidationError, match="January 2024 is closed"):
        undo(second, by=None)
    assert Outage.objects.get().notes == "b"


def test_an_undo_that_changes_no_figure_is_allowed_in_a_closed_month(bring):
    first = bring(JANUARY)
    bring(JANUARY, FEBRUARY)
    close_month(date(2024, 1, 1), by=None)
    undo(first, by=None)
    assert counted() == 2


def test_an_undo_raises_the_version_so_that_a_stale_edit_loses(bring):
    bring(JANUARY + ",a")
    update = bring(JANUARY + ",b", update=True)
    seen = Outage.objects.get()
    undo(update, by=None)
    log.correct_outage(Outage.objects.get(), by=None, notes="c")
    with pytest.raises(log.StaleEditError):
        log.correct_outage(seen, by=None, notes="d")
    assert list(Outage.history.order_by("history_id").values_list("version", flat=True)) == [1, 2, 3, 4]


def test_updates_can_be_undone_in_any_order(bring, upgrade):
    bring(JANUARY + ",a")
    second, third = bring(JANUARY + ",b", update=True), bring(JANUARY + ",c", update=True)
    upgrade()
    undo(second, by=None)
    assert Outage.objects.get().notes == "c"
    undo(third, by=None)
    assert Outage.objects.get().notes == "a"


def test_a_value_stays_while_a_later_import_gives_it_too(bring):
    bring(JANUARY + ",a")
    update, repeat = bring(JANUARY + ",b", update=True), bring(JANUARY + ",b", FEBRUARY)
    undo(update, by=None)
    assert Outage.objects.earliest("start").notes == "b"
    undo(repeat, by=None)
    assert Outage.objects.get().notes == "a"


def test_a_row_in_conflict_takes_over_once_the_other_import_is_undone(bring, spans):
    wrong = bring(JANUARY + ",,E1")
    bring("A,forced,2024-01-03 08:00,2024-01-03 11:00,,E1")
    undo(wrong, by=None)
    assert (spans(), counted()) == ([("01-03 08:00", "01-03 11:00")], 1)


@pytest.mark.parametrize(
    ("undone", "left"), [(0, ("02-01 00:00", "02-01 08:00")), (1, ("01-31 10:00", "02-01 00:00"))]
)
def test_an_outage_joined_at_midnight_keeps_the_other_files_part(bring, spans, undone, left):
    rows = ["A,forced,2024-01-31 10:00,2024-01-31 24:00", "A,forced,2024-02-01 00:00,2024-02-01 08:00"]
    batches = [bring(row, accept=True) for row in rows]
    undo(batches[undone], by=None)
    assert spans() == [left]


def test_next_months_file_may_continue_an_outage_of_a_closed_month(bring, spans):
    bring("A,forced,2024-01-31 10:00,2024-01-31 24:00")
    close_month(date(2024, 1, 1), by=None)
    bring("A,forced,2024-02-01 00:00,2024-02-01 08:00", accept=True)
    assert spans() == [("01-31 10:00", "02-01 08:00")]


def test_extended_work_stays_with_its_plan(bring):
    batch = bring("A,scheduled,2024-01-03 08:00")
    outage = Outage.objects.get()
    plans.extend_work(outage, until=now() + timedelta(days=1), reason="Rain", by=None)
    assert undo(batch, by=None) == [outage]
    log.restore_line(Outage.objects.get(), at=now(), by=None)
    assert not plans.under_way()


def test_a_merge_of_lines_does_not_save_an_import_from_its_undo(bring, line):
    other = make_line("B")
    batch = bring(JANUARY)
    register.merge_lines(other, line, by=None)
    undo(batch, by=None)
    assert not Outage.objects.exists()


def test_a_large_undo_writes_in_turns_and_can_be_finished_after_a_crash(bring, monkeypatch):
    rows = [JANUARY, FEBRUARY, MARCH]
    bring(*[row + ",a" for row in rows])
    update = bring(*[row + ",b" for row in rows], update=True)
    monkeypatch.setattr(steps, "OUTAGES_A_TURN", 1)
    finish = steps.Undo._finish

    def die_unless_rehearsing(self, *arguments):
        if Outage.objects.filter(notes="a").exists():
            raise OSError("The power failed")
        finish(self, *arguments)

    with monkeypatch.context() as crash:
        crash.setattr(steps.Undo, "_finish", die_unless_rehearsing)
        with pytest.raises(OSError, match="power"):
            undo(update, by=None)
    assert ImportBatch.objects.get(pk=update.pk).state == "Partly undone"
    undo(update, by=None)
    assert set(Outage.objects.values_list("notes", "version")) == {("a", 3)}


@pytest.mark.parametrize(
    ("content", "header", "row", "model"),
    [
        ("totals", "line,period,kind,outages", "A,1996,forced,5", Total),
        ("lines", "line,length_km", "B,5", Line),
    ],
)
def test_totals_and_lines_stay_while_another_import_holds_them(bring, content, header, row, model):
    count_before = model.objects.count()
    first = bring(row, header=header, content=content)
    second = bring(row, header=header.upper(), content=content)
    undo(first, by=None)
    assert model.objects.count() == count_before + 1
    undo(second, by=None)
    assert model.objects.count() == count_before
