import io
from collections import Counter
from datetime import date, time

import openpyxl
import pytest
import xlsxwriter
from playwright.sync_api import expect

from analysis.models import Run
from core.sheets.files import grids as files
from networks.models import Line, Substation
from outages.importing.fields import TEMPLATES
from outages.models import Coverage, ImportBatch, Outage, SavedMapping, Total
from tests.factories import make_line, work_off
from tests.outages.importing.browser.wizard import IMPORTS, Wizard, upload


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


@pytest.fixture
def press(page):
    """Presses a button, and does the work that it queues."""

    def run(name):
        page.get_by_role("button", name=name, exact=True).click()
        expect(page.get_by_role("status")).to_contain_text("Waiting for a worker")
        work_off(ImportBatch.objects.latest("pk"))
        expect(page.get_by_role("progressbar")).to_have_count(0)

    return run


@pytest.mark.slow
def test_bpas_file_takes_an_empty_site_to_its_rate_in_six_clicks(
    page_as, live_server, shared, settings, press
):
    settings.TIME_ZONE = "America/Los_Angeles"
    page = page_as("Supervisor")
    page.goto(live_server.url)
    page.get_by_role("link", name="Import or type them").click()
    page.get_by_role("link", name="Import a log").click()
    page.get_by_label("File", exact=True).set_input_files(shared / "bpa-1999" / "interruptions.csv")
    press("Upload")
    expect(page.locator("#rate")).to_have_text("1.906")
    expect(page.locator(".decisions").first).to_contain_text("LineType")
    expect(page.get_by_label("Length(miles)", exact=True)).to_have_value("length_miles")
    press("Import")
    page.get_by_role("button", name="See the rate of each line").click()
    page.wait_for_url("**/analysis/run/*/change/")
    rows = work_off(Run.objects.get()).tables.get(name="indices").rows()
    rates = [row["rate_per_year"] for row in rows if row["kind"] == "forced"]
    assert (len(rates), sum(rates) / 477) == (477, pytest.approx(1.905660, abs=1e-6))


@pytest.mark.slow
def test_a_messy_workbook_is_imported_and_undone_on_a_phone(page_as, live_server, tmp_path, spans, press):
    line = make_line("North-South")
    write_messy_workbook(tmp_path / "book.xlsx")
    page = page_as("Supervisor")
    page.set_viewport_size({"width": 375, "height": 700})
    page.goto(f"{live_server.url}{IMPORTS}add/")
    page.get_by_label("File", exact=True).set_input_files(tmp_path / "book.xlsx")
    press("Upload")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    page.get_by_role("radiogroup", name="Z").get_by_label("scheduled").check()
    press("Go on with these answers")
    expect(page.locator("#first-rows")).to_contain_text("18 Jan 2024")
    expect(page.locator(".tally .refused dd")).to_have_text("1")
    refused = page.request.get(
        live_server.url + page.get_by_text("the refused rows, to").get_attribute("href")
    )
    header, row = openpyxl.load_workbook(io.BytesIO(refused.body())).active.values
    assert (header[4:6], row[4]) == (("Time in", "Why refused"), "soon")
    page.locator(".answered summary").click()
    page.locator(".answered").get_by_label("forced").check()
    press("Read again with my changes")
    assert spans() == []
    press("Import without the refused rows")
    assert spans() == [("01-17 23:10", "01-18 01:30"), ("02-20 07:00", "02-20 15:00")]
    assert set(Outage.history.values_list("history_user__username", "kind", "line")) == {
        ("supervisor", "forced", line.pk)
    }
    page.get_by_text("Undo this import").click()
    page.get_by_role("button", name="Yes, undo it").click()
    expect(page.locator(".verdict").first).to_contain_text("Undone")
    assert (spans(), Coverage.objects.count()) == ([], 0)


def test_a_saved_mapping_reads_the_next_file_and_a_second_click_imports_once(client_as, line, spans):
    client = client_as("Supervisor")
    first = Wizard(client, "a,b,c\nA,1/2/2024 8:00,90")
    columns = {"column_0": "line", "column_1": "start", "column_2": "duration_minutes"}
    first.press("check", kind="forced", date_order="mdy", covers="2023", **columns)
    first.press("confirm")
    first.press("save_mapping", name="Monthly")
    second = Wizard(client, "c,b,a\n30,2/3/2024 8:00,A", mapping=SavedMapping.objects.get().pk)
    stale = {"action": "confirm", "attempt": 0}
    assert b"Look at it again" in client.post(second.address, stale, follow=True).content
    second.press("confirm")
    assert b"already been" in client.post(second.address, stale, follow=True).content
    assert spans() == [("01-02 08:00", "01-02 09:30"), ("02-03 08:00", "02-03 08:30")]
    assert list(map(str, Coverage.objects.all())) == ["2024-02", "2023"]


def test_unknown_words_are_asked_most_frequent_first_and_the_rest_answered_at_once(client_as, line):
    words = ["Q1", "Q2", "Q2", "Q3", "Q3", "Q3", "Q4"]
    rows = (f"A,{word},2024-01-{day:02} 08:00,2024-01-{day:02} 09:00" for day, word in enumerate(words, 1))
    wizard = Wizard(client_as("Supervisor"), "\n".join(["line,kind,start,end", *rows]))
    assert [each.word for each in wizard.review.answers.unknown_words] == ["Q3", "Q2", "Q1", "Q4"]
    forced = wizard.choosing("word:kind:Q3", {"values": {"kind": {"Q3": "forced"}}})
    scheduled = wizard.review.answers.fields["other_words"].choices[2][0]
    wizard.press("confirm", other_words=scheduled, **forced)
    assert b"Nothing is imported yet" in wizard.page.content
    assert not Outage.objects.exists()
    wizard.press("confirm")
    assert Counter(Outage.objects.values_list("kind", flat=True)) == {"forced": 3, "scheduled": 4}


def test_an_open_question_cannot_be_confirmed_and_a_setting_overrules_its_answer(client_as, line):
    rows = "A,forced,2024-01-13 08:00,2024-01-13 09:00\nA,forced,2024-03-13 08:00,2024-03-13 09:00"
    wizard = Wizard(client_as("Supervisor"), f"line,kind,start,end\n{rows}")
    assert b"2.00 forced outages a line-year" in wizard.page.content
    assert b'value="confirm"' not in wizard.page.content
    wizard.press("confirm")
    assert not Outage.stored.exists()
    wizard.press("check", **wizard.choosing("covers", {"covers": ["2024"]}))
    assert wizard.batch.report["meaning"]["months"] == 12
    wizard.press("check", covers="2024-01..2024-06")
    wizard.press("confirm")
    assert str(Coverage.objects.get()) == "2024-01..2024-06"


def test_a_renamed_line_is_offered_as_an_alias_and_counted_once(client_as):
    make_line("Alder-Birch No 1 230kV line")
    text = "line,kind,start,end\nAlder - Birch 230 kV 1,forced,2024-01-13 08:00,2024-01-13 09:00"
    wizard = Wizard(client_as("Supervisor"), text)
    assert [each.word for each in wizard.review.answers.proposals if each.word] == ["Alder - Birch 230 kV 1"]
    wizard.press("confirm")
    assert Line.objects.get().names == ["Alder-Birch No 1 230kV line", "Alder - Birch 230 kV 1"]


@pytest.mark.parametrize(
    ("content", "text", "model", "shown"),
    [
        ("lines", "Name,Length (miles)\n<b>B</b>,10", Line, "16.09"),
        ("substations", "Station,Load (MW)\n<b>B</b>,12.5", Substation, "12.5"),
        ("totals", "Line,Year,Type,Outages,Notes\nA,2020,Forced,37,<b>B</b>", Total, "37"),
    ],
)
def test_the_register_and_totals_take_the_same_page(client_as, line, content, text, model, shown):
    before = model.objects.count()
    wizard = Wizard(client_as("Supervisor"), text, content=content)
    assert shown in " ".join(wizard.batch.report["preview"]["rows"][0]["stored"])
    assert "&lt;b&gt;B" in wizard.page.text
    assert "<b>B</b>" not in wizard.page.text
    wizard.press("confirm")
    assert model.objects.count() == before + 1


@pytest.mark.parametrize("content", TEMPLATES)
def test_a_blank_template_has_only_columns_that_are_read(client_as, content):
    client = client_as("Supervisor")
    blank = client.get(f"{IMPORTS}blank/{content}.csv").getvalue().decode()
    menus = Wizard(client, blank, content=content).menus()
    assert [header for header, meaning in menus.items() if meaning] == TEMPLATES[content]


def test_an_upload_can_be_too_large_unreadable_or_discarded(client_as, monkeypatch):
    client = client_as("Supervisor")
    wizard = Wizard(client, "%PDF-1.7")
    assert b"not a table" in wizard.page.content
    stored = ImportBatch.objects.get().files["original"]
    client.post(wizard.address, {"action": "discard"})
    monkeypatch.setattr(files, "MAX_BYTES", 3)
    assert b"larger than" in upload(client, "line").content
    assert not stored.exists()
    assert not ImportBatch.objects.exists()


def test_an_analyst_may_look_but_not_import_or_undo(client_as, line, load):
    load("A,forced,2024-01-03 08:00")
    client, address = client_as("Analyst"), f"{IMPORTS}{ImportBatch.objects.get().pk}/change/"
    assert client.get(IMPORTS).status_code == client.get(address).status_code == 200
    assert client.post(address, {"action": "undo"}).status_code == upload(client, "line").status_code == 403


def test_a_mapping_leaves_to_the_next_file_what_its_title_tells(client_as, line):
    client, rows = client_as("Supervisor"), "line,start,end\nA,2024-01-{0} 08:00,2024-01-{0} 09:00"
    first = Wizard(client, "Forced outages (UTC)\n" + rows.format(13))
    first.press("confirm")
    first.press("save_mapping", name="Monthly")
    Wizard(client, "Planned outages\n" + rows.format(14), mapping=SavedMapping.objects.get().pk).press(
        "confirm"
    )
    stored = Outage.objects.order_by("start")
    assert [(each.kind, each.start.hour) for each in stored] == [("forced", 8), ("scheduled", 7)]


def test_a_column_can_be_given_another_unit(client_as):
    wizard = Wizard(client_as("Supervisor"), "Name,Length (km)\nB,10", content="lines")
    for field in ("length_miles", "length_km", "length_miles"):
        wizard.press("check", column_1=field)
        assert wizard.menus()["Length (km)"] == field
    wizard.press("confirm")
    assert Line.objects.get().length_km == pytest.approx(16.09344)
