import io

import pytest
import xlsxwriter
from django.core.exceptions import ValidationError
from playwright.sync_api import expect

from core.sheets.layout.header_matching import Matcher
from networks.models import Line, Substation
from outages.importing import batches
from outages.importing.fields import TEMPLATES, ImportOptions
from outages.models import ImportBatch, Outage, SavedMapping, Total
from tests.factories import work_off
from tests.outages.importing.browser.wizard import IMPORTS, Wizard

# Its headers say nothing, and its contents mislead: the times of the report look like the outage's own.
MISLEADING = """\
q,w,e,r,t,y
Alder - Birch,forced,2024-01-13 09:00,2024-01-13 09:20,2024-01-13 08:00,2
Birch - Cedar,forced,2024-01-15 11:00,2024-01-15 11:05,2024-01-15 10:00,3
Alder - Birch,forced,2024-01-16 13:00,2024-01-16 13:10,2024-01-16 12:00,99
Birch - Cedar,forced,2024-01-28 15:00,2024-01-28 15:30,2024-01-28 14:00,4
"""
LOG = "line,kind,start,end\nA,forced,2024-01-13 08:00,2024-01-13 09:00\n"


@pytest.fixture
def wizard(client_as):
    client = client_as("Supervisor")
    return lambda text, **fields: Wizard(client, text, **fields)


def workbook(**sheets):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file) as book:
        for name, text in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(text.splitlines()):
                sheet.write_row(number, 0, row.split(","))
    return file.getvalue()


def finish_reading(page):
    """Wait for the page to send a change, do the job, and wait for the page to show its result."""
    expect(page.locator("#review")).to_have_attribute("aria-busy", "true")
    for _try in range(100):
        if ImportBatch.objects.get().is_active:
            break
        page.wait_for_timeout(50)
    work_off(ImportBatch.objects.get())
    expect(page.locator("#review")).not_to_have_attribute("aria-busy", "true")


@pytest.mark.slow
def test_a_misread_file_is_put_right_from_the_sheet_without_typing(
    page_as, live_server, tmp_path, spans, screen
):
    (tmp_path / "log.csv").write_text(MISLEADING)
    page = page_as("Supervisor")
    hosts = set()
    page.on("request", lambda request: hosts.add(request.url.split("/")[2]))
    page.goto(f"{live_server.url}{IMPORTS}add/")
    page.get_by_label("File", exact=True).set_input_files(tmp_path / "log.csv")
    page.get_by_role("button", name="Upload").click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    work_off(ImportBatch.objects.get())
    expect(page.locator("#sheet")).to_be_visible()
    expect(page.get_by_label("e", exact=True)).to_have_value("start")
    screen("misread")

    for header, meaning in [("t", "Start"), ("y", "Duration (hours)"), ("r", "Not read"), ("e", "Not read")]:
        menu = page.get_by_label(header, exact=True)
        if menu.locator("option:checked").inner_text() != meaning:
            menu.select_option(label=meaning)
            finish_reading(page)
    expect(page.locator("#outcome")).to_contain_text("Forced: 4 (108 hours)")

    # By keyboard: a step in a closed menu counts only once it is confirmed, and the menu keeps the focus.
    row_menu = page.get_by_label("Row 4", exact=True)
    row_menu.focus()
    page.keyboard.press("ArrowDown")
    expect(page.locator("#review")).not_to_have_attribute("aria-busy", "true")
    page.keyboard.press("Enter")
    finish_reading(page)
    expect(row_menu).to_be_focused()
    expect(page.locator("#outcome")).to_contain_text("Forced: 3 (9 hours)")
    expect(page.locator("#first-rows tbody tr")).to_have_count(3)
    screen("put right")

    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.get_by_role("progressbar")).to_be_visible()
    work_off(ImportBatch.objects.get())
    assert spans() == [
        ("01-13 08:00", "01-13 10:00"),
        ("01-15 10:00", "01-15 13:00"),
        ("01-28 14:00", "01-28 18:00"),
    ]
    assert hosts == {live_server.url.split("/")[2]}


def test_the_header_left_out_rows_and_invalid_cells_are_marked_where_they_stand(wizard, line):
    rows = [f"A,forced,2024-01-{day:02} 08:00,2024-01-{day:02} 09:00" for day in range(1, 31)]
    rows[27] = "A,forced,2024-01-28 08:00,<b>soon</b>"
    review = wizard("\n".join(["Outages of January", "line,kind,start,end", *rows, "Total,30"]))
    records = dict.fromkeys(map(str, range(3, 23)), "record")
    assert review.roles() == {"1": "skip", "2": "header", **records, "30": "record", "33": "skip"}
    invalid = [cell["text"] for cell in review.rows()["30"]["cells"] if cell["is_invalid"]]
    assert invalid == ["<b>soon</b>"]
    assert "<b>soon" not in review.page.text


def test_a_row_can_be_left_out_and_one_that_was_passed_over_be_read(wizard):
    review = wizard("Station,Load (MW)\nAlder,10\nTest,99\nTotal,20", content="substations")
    assert review.roles() == {"1": "header", "2": "record", "3": "record", "4": "skip"}
    review.press("check", row_3="skip", row_4="record")
    review.press("confirm")
    assert dict(Substation.objects.values_list("name", "load_mw")) == {"Alder": 10, "Total": 20}


def test_leaving_out_one_of_a_list_of_names_keeps_those_below_it(wizard):
    review = wizard("Station\nAlder\nTest\nBirch\nCedar", content="substations")
    review.press("check", row_3="skip")
    assert review.records() == [["Alder"], ["Birch"], ["Cedar"]]


def test_a_header_can_be_moved_doubled_or_made_a_record_and_chosen_columns_stay(wizard):
    review = wizard("Name,Length\nq,w\nAlder-Birch,10\nBirch-Cedar,20", content="lines")
    review.press("check", column_1="length_miles")
    review.press("check", row_2="header")
    assert review.menus() == {"q": "line", "w": "length_miles", "(title)": ""}
    review.press("check", row_2="second_header")
    assert list(review.roles().values()) == ["header", "header", "record", "record"]
    review.press("check", row_3="header")
    assert [each[0] for each in review.records()] == ["Birch-Cedar"]
    review.press("check", row_3="record")
    assert list(review.roles().values()) == ["skip", "skip", "record", "record"]
    review.press("confirm")
    lengths_km = dict(Line.objects.values_list("name", "length_km"))
    assert lengths_km == pytest.approx({"Alder-Birch": 16.09344, "Birch-Cedar": 32.18688})


def test_a_chosen_column_replaces_a_guessed_one_but_a_time_joins_its_date(wizard, line):
    review = wizard("line,other,kind,start,z,end\nB,A,forced,2024-01-13,08:00,2024-01-13 09:00")
    review.press("check", column_4="")
    review.press("check", column_1="line", column_4="start")
    assert review.menus() == {
        "line": "",
        "other": "line",
        "kind": "kind",
        "start": "start",
        "z": "start",
        "end": "end",
    }
    assert review.records()[0][:3] == ["A", "Forced", "2024-01-13 08:00"]


def test_a_menu_filters_the_rows_by_one_of_its_values_and_stops_filtering(wizard):
    review = wizard("Name,Length (km),q\nA-B,10,ours\nB-C,20,theirs\nC-D,40,ours", content="lines")
    review.press("check", column_2="only:theirs")
    review.press("check", column_2="only:ours")
    assert [row["is_filtered"] for row in review.rows().values()] == [False, False, True, False]
    assert review.batch.report["preview"]["sums"] == [["Length (km)", 50]]
    review.press("check", column_2="")
    assert review.batch.report["preview"]["sums"] == [["Length (km)", 70]]


def test_sheets_with_one_header_may_differ_in_their_blank_columns(wizard):
    wide = "Name,Length (km),,,,,,,,\nA-B,10,,,,,,,,x"
    review = wizard(workbook(Wide=wide, Narrow="Name,Length (km)\nB-C,20"), content="lines")
    assert review.batch.report["tally"]["added"] == 2


def test_tables_with_different_headers_are_put_right_one_by_one(wizard, line, spans):
    other = "line,kind,start,x,y\nA,forced,2024-02-13 08:00,2024-02-13 08:30,2024-02-13 11:00"
    review = wizard(workbook(January=LOG, February=other))
    review.press("check", table_1_column_3="", table_1_column_4="end")
    review.press("confirm")
    assert spans() == [("01-13 08:00", "01-13 09:00"), ("02-13 08:00", "02-13 11:00")]


def test_a_header_is_changed_on_all_like_sheets_and_a_row_on_its_own_only(wizard):
    sheets = {name: f"Name,Length\nq,w\n{name}-Birch,10\n{name}-Cedar,20" for name in ("Alder", "Elm")}
    review = wizard(workbook(**sheets), content="lines")
    review.press("check", **{"row_Alder!2": "header"})
    review.press("check", column_1="length_km", **{"row_Alder!3": "skip"})
    assert "Rows left out, as you chose: Alder 3." in review.batch.report["notes"]
    review.press("confirm")
    assert set(Line.objects.values_list("name", flat=True)) == {"Alder-Cedar", "Elm-Birch", "Elm-Cedar"}


def test_a_month_across_the_top_can_be_left_unread_and_taken_in_again(wizard, line):
    review = wizard("Line,Kind,Jan 2020,Feb 2020,Mar 2020\nA,forced,1,2,3", content="totals")
    as_headed = review.menus()["Feb 2020"]
    review.press("check", column_3="")
    assert [each[3] for each in review.records()] == ["1"]
    assert review.batch.report["tally"]["added"] == 2
    review.press("check", column_3=as_headed)
    review.press("confirm")
    assert sorted(Total.objects.values_list("month", "outages")) == [(1, 1), (2, 2), (3, 3)]


def test_months_across_the_top_can_take_their_year_from_elsewhere(wizard, line):
    sheets = {"2020": "Printed 2023\nLine,Kind,Jan,Feb,Mar\nA,forced,1,2,3"}
    review = wizard(workbook(**sheets, Cover="Book"), content="totals")
    review.press("check", **{"column_-7": "period"})
    review.press("confirm")
    assert sorted(Total.objects.values_list("year", "month")) == [(2020, 1), (2020, 2), (2020, 3)]


def test_interruptions_have_the_same_menus(wizard):
    review = wizard(
        "q,w,e,r\nA,forced,2024-01-13 08:00,90\nA,forced,2024-01-14 08:00,30", content="interruptions"
    )
    review.press("check", column_0="point", column_3="duration_minutes", row_2="skip")
    assert review.records()[0][:4] == ["A", "Forced", "2024-01-14 08:00", "2024-01-14 08:30"]


def test_changes_are_taken_back_one_by_one_even_after_a_reading_has_failed(wizard, line):
    review = wizard(LOG)
    review.press("check", row_2="skip")
    review.press("check", encoding="utf-8", where_column="kind", where_value="x")
    review.batch.options["columns"] = {"start": "No such header"}
    batches.set_options(review.batch, review.batch.options, check=True)
    review.press("check")
    review.press("check", take_back="on")
    assert review.roles()["2"] == "skip"
    review.press("check", take_back="on")
    review.press("confirm")
    assert Outage.objects.count() == 1


def test_a_saved_mapping_keeps_the_header_but_not_the_rows_left_out(wizard):
    review = wizard("Name,Length\nq,w\nAlder-Birch,10\nBirch-Cedar,20", content="lines")
    review.press("check", row_2="header", row_3="skip", column_0="line", column_1="length_km")
    review.press("confirm")
    review.press("save_mapping", name="Register")
    assert SavedMapping.objects.get().options["rows"] == {"2": "header"}


@pytest.mark.parametrize("content", TEMPLATES)
def test_every_meaning_in_a_menu_is_one_that_the_importer_takes(wizard, content):
    review = wizard(",".join(TEMPLATES[content]), content=content)
    fields = batches.check(content, review.batch.files["original"], ImportOptions()).report.table.fields
    for meaning in review.batch.report["sheet_view"]["meanings"]:
        for name, _label in meaning["names"]:
            (taken,) = Matcher(fields, {name: "x"}).chosen
            assert taken == meaning["field"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({"x": "skip"}, "must be a row"),
        ({"2": "drop"}, "must be a row"),
        ({"May!2": "skip"}, "no sheet “May”"),
        ({"99": "header"}, "first 60 rows"),
        ({"1": "header", "3": "header"}, "two that follow each other"),
    ],
)
def test_a_row_option_that_cannot_be_followed_is_refused(load, line, rows, message):
    with pytest.raises(ValidationError, match=message):
        load("A,forced,2024-01-03 08:00", "A,forced,2024-01-04 08:00", rows=rows)
