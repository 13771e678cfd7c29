import csv
import io
from datetime import UTC, date, datetime

import numpy as np
import openpyxl
from django.utils import timezone
from django.utils.translation import gettext_lazy

from core.sheets import writing
from core.sheets.writing import Sheet, csv_lines, download, write_xlsx


def opened(sheets):
    file = io.BytesIO()
    write_xlsx(file, sheets)
    return openpyxl.load_workbook(file)


def test_text_that_looks_like_a_formula_stays_text():
    texts = ["=1+1", "+49", "-x", "@a", "{=1}", "http://a.example", "007", "<r>&</r>"]
    cells = opened([Sheet("a", ["t"], [texts])])["a"][2]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in texts]
    assert list(csv.reader(csv_lines(["t"], [["=1+1", "'=1", -1.5]])))[1] == ["'=1+1", "''=1", "-1.5"]


def test_dates_and_numbers_are_real_and_the_repeated_hour_keeps_its_offset():
    row = [date(2024, 1, 3), datetime(2024, 1, 3, 7, tzinfo=UTC), datetime(2024, 10, 27, 1, 30, tzinfo=UTC)]
    with timezone.override("Europe/Berlin"):
        book = opened([Sheet("a", ["t"], [[*row, np.int64(3), np.float64("nan"), 0.1]])])
    assert [cell.value for cell in book["a"][2]] == [
        datetime(2024, 1, 3),
        datetime(2024, 1, 3, 8),
        "2024-10-27 02:30:00+01:00",
        3,
        None,
        0.1,
    ]


def test_rows_past_the_limit_go_on_in_further_sheets(monkeypatch):
    monkeypatch.setattr(writing, "EXCEL_ROWS", 3)
    book = opened([Sheet("a/b", ["n"], ([n] for n in range(4))), Sheet("empty", ["n"], [])])
    assert {page.title: [row[0] for row in page.values] for page in book} == {
        "a b": ["n", 0, 1],
        "a b (2)": ["n", 2, 3],
        "empty": ["n"],
    }


def test_a_sheet_may_have_a_translated_name():
    assert opened([Sheet(gettext_lazy("Log"), [], [])]).sheetnames == ["Log"]


def test_a_download_is_csv_or_excel_by_its_name():
    sheets = [Sheet("a", ["n"], [["ü"]])]
    assert download("a.csv", sheets).getvalue() == "\ufeffn\r\nü\r\n".encode()
    assert openpyxl.load_workbook(io.BytesIO(download("a.xlsx", sheets).getvalue()))["a"]["A2"].value == "ü"


def test_text_too_long_for_excel_says_that_it_was_cut():
    texts = ["x" * 32_767, "x" * 32_768, "😀" * 20_000]
    fitting, *cut = (cell.value for cell in opened([Sheet("a", ["t"], [texts])])["a"][2])
    assert fitting == texts[0]
    assert "32,768 characters" in cut[0]
    for text in cut:
        assert text.startswith("[Cut short")
        assert len(text.encode("utf-16-le")) <= 2 * 32_767


def test_a_date_before_excel_s_calendar_is_written_as_text():
    assert opened([Sheet("a", ["t"], [[date(1898, 5, 1)]])])["a"]["A2"].value == "1898-05-01"
