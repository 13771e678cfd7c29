"""A workbook that is read in pieces must give the cells that it gives when read whole."""

import re
import zipfile
from datetime import date, datetime, time, timedelta
from pathlib import Path
from random import Random

import pytest
import xlsxwriter

from core.sheets.files import large_sheets, workbooks
from core.sheets.files.workbooks import Workbook

FORMATS = {datetime: "yyyy-mm-dd hh:mm", date: "dd/mm/yyyy", time: "hh:mm", timedelta: "[h]:mm"}
VALUES = [
    *("Line 7", " spaced ", "a <row> & </row>", "هێڵ", "two\nlines", "12", 12, 0.25, True, None, None),
    *(datetime(2024, 3, 31, 2, 30), date(2024, 2, 29), time(7, 15), timedelta(hours=30)),
]


def write_book(path, seed, **options):
    random = Random(seed)
    with xlsxwriter.Workbook(path, options) as book:
        formats = {kind: book.add_format({"num_format": text}) for kind, text in FORMATS.items()}
        book.add_worksheet("Empty").hide()
        for name in ("Log", "More"):
            sheet = book.add_worksheet(name)
            sheet.activate()
            for row in sorted(random.sample(range(3, 200), 120)):
                for column in range(random.randrange(1, 4), 5 + row // 60):
                    value = random.choice([*VALUES, f"Text {row} {column}"])
                    sheet.write(row, column, value, formats.get(type(value)))
                if row % 17 == 0:
                    sheet.write_formula(row, 9, "=1/0", None, "#DIV/0!")
                if row % 19 == 0:
                    sheet.write_rich_string(row, 8, "half ", book.add_format({"bold": True}), "bold")
            sheet.merge_range(200, 2, 203, 3, "Merged")
    return path


def rewritten(path, pattern, replacement):
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(path.with_name("other.xlsx"), "w") as target:
        for name in source.namelist():
            xml = source.read(name)
            target.writestr(name, re.sub(pattern, replacement, xml) if "worksheets/" in name else xml)
    return path.with_name("other.xlsx")


def contents(book):
    return book.hidden, {name: [list(map(repr, row)) for row in book.rows(name)] for name in book.names}


@pytest.fixture
def read_in_pieces(monkeypatch):
    def read(path):
        whole = contents(Workbook(path))
        monkeypatch.setattr(workbooks, "LARGE_BYTES", 0)
        monkeypatch.setattr(large_sheets, "PIECE_BYTES", 1500)
        book = Workbook(path)
        assert contents(book) == whole
        assert contents(book) == whole, "A second reading differs."
        return book

    return read


@pytest.mark.parametrize("options", [{}, {"constant_memory": True}, {"date_1904": True}])
def test_pieces_give_the_same_cells_and_the_whole_is_never_loaded(tmp_path, read_in_pieces, options):
    book = read_in_pieces(write_book(tmp_path / "log.xlsx", len(str(options)), **options))
    assert "_book" not in vars(book)


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (rb' r="[A-Z]*\d+"', b""),
        (rb' r="[A-Z]*1\d\d"', b""),
        (rb't="s"', b"t='s'"),
        (rb'( s="\d+")?( t="s")', rb'\2 s="0"'),
        (rb"<(row|c|v)\b", rb"\n  <\1"),
        (rb"<(/?)(?=\w)", rb"<\1x:"),
        (rb"</row>", b"</row><!-- </row> -->"),
    ],
)
def test_other_ways_of_writing_a_sheet_give_the_same_cells(tmp_path, read_in_pieces, pattern, replacement):
    read_in_pieces(rewritten(write_book(tmp_path / "log.xlsx", 1), pattern, replacement))


@pytest.mark.parametrize("path", sorted(Path(__file__).parents[3].glob("data/as-kept/*.xlsx")))
def test_logs_as_they_are_kept_give_the_same_cells(read_in_pieces, path):
    read_in_pieces(path)
