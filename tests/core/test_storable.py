"""PostgreSQL holds no NUL, so no door may store one on SQLite either."""

import pytest
import xlsxwriter
from django.apps import apps
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection

from core.periods import parse_period
from networks.model_store import save_model
from networks.models import Line, NetworkModel, Substation
from networks.register import save_named
from outages import closing, coverage, log, plans, shifts
from outages.causes import save_cause
from outages.importing.batches import import_outages
from outages.models import Cause, Coverage, ImportBatch, Outage, SavedMapping
from tests.factories import at, make_line, make_outage

MODEL = {"sources": ["A"], "loads": ["B"], "components": [{"id": "1", "from": "A", "to": "B"}]}
APRIL = parse_period("2024-04")[0]
DOORS = {
    "note": lambda outage, text, by: make_outage(
        outage.line, "2024-04-01 08:00", "2024-04-01 09:00", notes=text
    ),
    "external id": lambda outage, text, by: make_outage(make_line("B"), "2024-04-01 08:00", external_id=text),
    "correction": lambda outage, text, by: log.correct_outage(outage, by=by, location=text),
    "void": lambda outage, text, by: log.void_outage(outage, reason=text, by=by),
    "handover": lambda outage, text, by: shifts.leave_note(text, by=by),
    "plan": lambda outage, text, by: plans.make_plans(
        [outage.line], by=by, start=at("2024-06-01"), notes=text
    ),
    "line": lambda outage, text, by: make_line(text),
    "alias": lambda outage, text, by: make_line("B", aliases=text),
    "substation": lambda outage, text, by: save_named(Substation(name=text), by=by),
    "cause": lambda outage, text, by: save_cause(Cause(name=text), by=by),
    "coverage": lambda outage, text, by: coverage.declare(
        Coverage(first_month=APRIL, last_month=APRIL, note=text), by=by
    ),
    "model": lambda outage, text, by: save_model(NetworkModel(name=text, definition=MODEL), by=by),
    "JSON value": lambda outage, text, by: SavedMapping.objects.create(name="A", options={"a": [text]}),
    "JSON key": lambda outage, text, by: SavedMapping.objects.create(name="A", options={text: 1}),
}


def stored_nuls():
    rows = (row for model in apps.get_models() for row in model._base_manager.values_list())
    return [row for row in rows if "\\x00" in repr(row)]


@pytest.fixture
def outage(db):
    return make_outage(make_line("A"), "2024-04-10 08:00")


@pytest.mark.parametrize("text", ["a\0b", "a\ud800b"], ids=["NUL", "half a character"])
@pytest.mark.parametrize("door", DOORS)
def test_a_service_refuses_what_postgresql_could_not_hold(outage, user_as, door, text):
    with pytest.raises(ValidationError, match="NUL"):
        DOORS[door](outage, text, user_as("Supervisor"))
    assert stored_nuls() == []


def test_a_reason_goes_into_the_history_without_its_nul(db):
    closing.close_month(APRIL, by=None)
    month = closing.reopen_month(APRIL, reason="Late\0 entry", by=None)
    assert month.history.latest().history_change_reason == "Late entry"


@pytest.mark.skipif(connection.vendor != "sqlite", reason="only SQLite can hold one")
def test_an_outage_that_was_stored_with_a_nul_can_still_be_ended(outage):
    Outage.stored.update(notes="a\0b", notes_folded="a\0b")
    log.restore_line(Outage.objects.get(), at=at("2024-04-10 09:00"), by=None)
    assert (Outage.objects.get().notes, stored_nuls()) == ("ab", [])


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_stray_nuls_anywhere_in_a_file_are_dropped(db, tmp_path, ending):
    make_line("A")
    rows = [
        ["li\0ne", "kind", "start\0", "end", "notes", "other\0"],
        ["A\0", "forced\0", "2024-04-10\0 08:00", "\x002024-04-10 09:00", "Tr\0ee", ""],
        ["A", "forced", "2024-04-11 08:00", "so\0on", "", ""],
    ]
    path = tmp_path / f"log.{ending}"
    if ending == "csv":
        path.write_text("".join('"' + '"\0,"'.join(row) + '"\n' for row in rows) + "\0" * 200_000)
    else:
        with xlsxwriter.Workbook(path) as book:
            sheet = book.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    import_outages(path, skip_invalid=True)
    assert list(Outage.objects.values_list("end", "notes")) == [(at("2024-04-10 09:00"), "Tree")]
    assert stored_nuls() == []


def test_a_file_name_is_stored_without_what_is_no_text(client_as, tmp_path):
    make_line("A")
    text = "line,kind,start\nA,forced,2024-04-10 08:00\n"
    upload = SimpleUploadedFile("lo\0g.csv", text.encode())
    client_as("Supervisor").post("/admin/outages/importbatch/add/", {"content": "outages", "file": upload})
    (path := tmp_path / "lo\udcfcg.csv").write_text(text)  # A name in a code page, on a system in UTF-8.
    import_outages(path)
    assert [batch.file_name for batch in ImportBatch.objects.all()] == ["log.csv", "log.csv"]


def test_a_form_names_the_field_that_holds_a_nul(client_as):
    page = client_as("Supervisor").post("/admin/networks/line/add/", {"name": "A", "aliases": "a\0b"})
    assert "aliases" in page.context["adminform"].form.errors
    assert not Line.objects.exists()
