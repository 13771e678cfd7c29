import io
from datetime import date, time

import openpyxl
import pytest
import xlsxwriter
from django.core.files.uploadedfile import SimpleUploadedFile
from playwright.sync_api import expect

from core.sheets import files
from outages.importing.fields import TEMPLATES
from outages.models import Coverage, ImportBatch, Outage, SavedMapping
from tests.factories import make_line, work_off

IMPORTS = "/admin/outages/importbatch/"


def write_messy_workbook(path):
    with xlsxwriter.Workbook(path) as book:
        day, clock = (book.add_format({"num_format": pattern}) for pattern in ("dd.mm.yy", "h:mm"))
        book.add_worksheet("Cover").write("B2", "Invented outage book")
        months = {
            "January": [("north – south", "Trip", date(2024, 1, 17), time(23, 10), time(1, 30))],
            "February": [
                ("Nort-South", "Z", date(2024, 2, 20), time(7), time(15)),
                ("North-South", "Trip", date(2024, 2, 21), time(7), "soon"),
            ],
        }
        for month, rows in months.items():
            sheet = book.add_worksheet(month)
            sheet.merge_range("A1:E1", f"Outages in {month}")
            sheet.write_row("A3", ["Stromkreis", "TYPE", "Date", "Time out", "Time in"])
            for number, row in enumerate(rows, 3):
                for column, (value, style) in enumerate(
                    zip(row, [None, None, day, clock, clock], strict=True)
                ):
                    sheet.write(number, column, value, style)
            sheet.write_row(len(rows) + 3, 0, ["Total", len(rows)])


def test_a_messy_workbook_is_imported_and_undone_in_the_browser(page_as, live_server, tmp_path, spans):
    def press(name):
        page.get_by_role("button", name=name, exact=True).click()

    def run(name):
        press(name)
        expect(page.get_by_role("status")).to_contain_text("Waiting for a worker")
        work_off(ImportBatch.objects.get())
        page.locator(".tally").wait_for()

    make_line("North-South")
    write_messy_workbook(tmp_path / "book.xlsx")
    page = page_as("Supervisor")
    page.goto(f"{live_server.url}{IMPORTS}add/")
    page.get_by_label("File", exact=True).set_input_files(tmp_path / "book.xlsx")
    press("Upload")
    expect(page.get_by_role("alert")).to_contain_text("No column was recognised for line")
    page.get_by_label("Stromkreis").select_option("line")
    press("Update the preview")
    expect(page.locator("#first-rows")).to_contain_text("18 Jan 2024, 01:30")
    run("Check the whole file")
    expect(page.locator(".tally .refused dd")).to_have_text("2")
    page.get_by_label("Nort-South").fill("North-South")
    page.get_by_label("Z", exact=True).select_option("scheduled")
    run("Import without the refused rows")  # The new words are checked first.
    refused = page.request.get(
        live_server.url + page.get_by_text("the refused rows, to").get_attribute("href")
    )
    header, row = openpyxl.load_workbook(io.BytesIO(refused.body())).active.values
    assert (header[4:], row[4]) == (("Time in", "Why refused"), "soon")
    assert spans() == []
    run("Import without the refused rows")
    assert spans() == [("01-17 23:10", "01-18 01:30"), ("02-20 07:00", "02-20 15:00")]
    assert Outage.history.filter(history_user__username="supervisor").count() == 2
    page.get_by_text("Undo this import").click()
    press("Yes, undo it")
    expect(page.locator(".verdict")).to_contain_text("Undone")
    assert (spans(), Coverage.objects.count()) == ([], 0)


def upload(client, text, **fields):
    file = SimpleUploadedFile("log.csv", text.encode())
    return client.post(f"{IMPORTS}add/", {"content": "outages", "file": file, **fields})


def test_a_saved_mapping_reads_the_next_file_and_a_second_click_imports_once(client_as, line, spans):
    client = client_as("Supervisor")
    address = upload(client, "a,b,c\nA,1/2/2024 8:00,90").url
    columns = {"column_0": "line", "column_1": "start", "column_2": "duration_minutes"}
    client.post(
        address, {"action": "check", "kind": "forced", "date_order": "mdy", "covers": "2023", **columns}
    )
    work_off(ImportBatch.objects.get())
    client.post(address, {"action": "save_mapping", "name": "Monthly"})
    address = upload(client, "c,b,a\n30,2/3/2024 8:00,A", mapping=SavedMapping.objects.get().pk).url
    form = client.get(address).context["form"]
    client.post(address, {"action": "check", **{field.name: field.value() or "" for field in form}})
    batch = work_off(ImportBatch.objects.latest("pk"))
    assert (
        b"Look at it again" in client.post(address, {"action": "confirm", "attempt": 0}, follow=True).content
    )
    client.post(address, {"action": "confirm", "attempt": batch.attempt})
    work_off(batch)
    assert b"already been" in client.post(address, {"action": "confirm", "attempt": 2}, follow=True).content
    assert (spans(), str(Coverage.objects.get())) == ([("02-03 08:00", "02-03 08:30")], "2024-02")


@pytest.mark.parametrize("content", TEMPLATES)
def test_a_blank_template_has_only_columns_that_are_read(client_as, content):
    client = client_as("Supervisor")
    blank = client.get(f"{IMPORTS}blank/{content}.csv").getvalue().decode()
    preview = client.get(upload(client, blank, content=content).url).context["form"].preview
    assert not preview.error
    assert all(column.field for column in preview.columns)


def test_an_upload_can_be_too_large_unreadable_or_discarded(client_as, monkeypatch):
    client = client_as("Supervisor")
    address = upload(client, "%PDF-1.7").url
    assert b"not a table" in client.get(address).content
    stored = ImportBatch.objects.get().files["original"]
    client.post(address, {"action": "discard"})
    monkeypatch.setattr(files, "MAX_BYTES", 3)
    assert b"larger than" in upload(client, "line").content
    assert not stored.exists()
    assert not ImportBatch.objects.exists()


def test_an_analyst_may_look_but_not_import_or_undo(client_as, line, load):
    load("A,forced,2024-01-03 08:00")
    client, address = client_as("Analyst"), f"{IMPORTS}{ImportBatch.objects.get().pk}/change/"
    assert client.get(IMPORTS).status_code == client.get(address).status_code == 200
    assert client.post(address, {"action": "undo"}).status_code == upload(client, "line").status_code == 403
