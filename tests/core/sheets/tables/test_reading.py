import zipfile
from contextlib import suppress
from datetime import date
from pathlib import Path

import pytest
import xlsxwriter
from django.core.exceptions import ValidationError
from hypothesis import given, settings
from hypothesis import strategies as st

from core.sheets.files import grids as files
from core.sheets.files import workbooks
from core.sheets.tables.reading import Field, Options, read_table
from core.sheets.values.units import HOURS, KILOMETRES
from core.sheets.writing import Sheet, write_file, write_xlsx

FIELDS = [
    Field("line", synonyms="name", required=True),
    Field("length_km", "number", units=KILOMETRES),
    Field("built_on", "date"),
    Field("repair", "hours", units=HOURS),
    Field("notes", "text", "remarks, comments"),
]
CLEAN = [("Mühlbach 1", 41.5), ("Süd", 1250.0)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "table"


def read(path, content=None, names=("line", "length_km"), known=(), **options):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    table = read_table(path, FIELDS, Options(**options), known)
    rows = [tuple(row[name] for name in names) for row in table]
    table.check()
    return rows


@pytest.mark.parametrize(
    "content",
    [
        *(
            "line,length_km\nMühlbach 1,41.5\nSüd,1250".encode(encoding)
            for encoding in ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
        ),
        "sep=;\rLINE;Length (km)\rMühlbach\xa01;41,5\rSüd;1.250\r",
        'Name|Length, km\nMu\u0308hlbach 1 | 41.5 km\nSüd|"1,250.0"',
        "Lines, 2024\n\n\tline\t\tlength\n\tMühlbach 1\t\t٤١٫٥\n\t\t\n\tSüd\t\t1 250\n\tTotal:\t\t1291.5",
        "Register\nline,length\n,m\nMühlbach 1,41500\nRegister\nlength (km),line\n1.25e3,Süd",
        "line,length_km\nMühlbach 1,41.5\n\nline,length_km,notes\nSüd,1250,A later header has more",
        "line,length_km,notes\nMühlbach 1,41.5\nline,length_km\nSüd,1250",
        "line,length_km\n,-\nMühlbach 1,41.5\nTotal 110 kV,41.5\nSüd,1250\nTotal for 2024,1\nAverage,2",
        "General,Size\nline,length_km,\nMühlbach 1,41.5,\n  \nSüd,1250,\n,,",
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(path, content):
    assert read(path, content) == CLEAN


@pytest.mark.parametrize(
    ("content", "option", "given", "expected"),
    [
        ('line,length_km\na,"1,250"', "--decimal", {"decimal": ","}, ("a", 1.25)),
        ("line;length_km\na;1.250", "--decimal", {"decimal": ","}, ("a", 1250)),
        ("line\tlength_km\na\t1.250", "--decimal", {"decimal": ","}, ("a", 1250)),
        ("line\nСевер".encode("cp1251"), "--encoding", {"encoding": "cp1251"}, ("Север", None)),
        ("line\nدوكان".encode("cp1256"), "--encoding", {"encoding": "cp1256"}, ("دوكان", None)),
        ("line\nKoèín".encode("cp1252"), "--encoding", {"encoding": "cp1250"}, ("Kočín", None)),
        ("line,built_on\na,1/2/2003", "--date-order", {"date_order": "dmy"}, ("a", None)),
        ("line,repair\na,90", "repair_minutes", {"columns": {"repair_minutes": "repair"}}, ("a", None)),
        ("line,length (ft)\na,1", "unit", {"columns": {"length_miles": "#2"}}, ("a", 1.609344)),
        ("line,remarks,comments\na,b,c", "--column notes", {"columns": {"notes": ""}}, ("a", None)),
        ("Leitung,x\na,b", "--column line", {"columns": {"line": "leitung"}}, ("a", None)),
    ],
)
def test_what_can_be_read_two_ways_names_the_option_that_settles_it(path, content, option, given, expected):
    with pytest.raises(ValidationError, match=option):
        read(path, content)
    assert read(path, **given) == [expected]


def test_a_letter_that_another_code_page_reads_as_a_vowel_mark_raises_no_doubt(path):
    assert read(path, "line,notes\nSüd,Böe".encode("cp1252"), ["notes"], known=["Süd"]) == [("Böe",)]


def test_a_name_that_excel_has_turned_into_a_date_is_refused(path):
    write_xlsx(path, [Sheet("", ["line"], [[date(2024, 2, 1)]])])
    with pytest.raises(ValidationError, match="not a name"):
        read(path)


@pytest.mark.parametrize(("name", "page"), [("Север", "cp1251"), ("دوكان", "cp1256"), ("Kočín", "cp1250")])
def test_a_known_name_tells_the_code_page(path, name, page):
    assert read(path, f"line\n{name}".encode(page), known=[name]) == [(name, None)]


@pytest.mark.parametrize("text", ["1:30", "01:30:00", "1h 30m", "1h30", "90 min", "1,5 h", "5400 s"])
def test_a_duration_may_carry_its_unit(path, text):
    assert read(path, f"line;repair\na;{text}", ["repair"]) == [(1.5,)]


def test_all_bad_cells_are_reported_at_once(path):
    with pytest.raises(ValidationError) as refusal:
        read(path, "line,length_km\na,NaN\n\n,3\nb,#REF!\nc,1,5\nd,1.2.3\nTotal Refinery,1")
    assert [message.split(":")[0] for message in refusal.value.messages] == [
        "Row 2, length_km “NaN”",
        "Row 4, line “”",
        "Row 5, length_km “#REF!”",
        "Row 6",
        "Row 7, length_km “1.2.3”",
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('line,notes\na,"open\nb,c\n', "Row 2 has a quotation mark"),
        ("line\nSüd\n".encode() + b"M\xfchle", "mixes UTF-8"),
        (b"", "empty"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"%PDF-1.7", "not a table"),
    ],
)
def test_a_broken_file_is_refused_with_its_cause(path, content, cause):
    with pytest.raises(ValidationError, match=cause):
        read(path, content)


def test_a_workbook_is_read_through_sheets_merged_cells_and_errors(path):
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("Cover").write("A1", "Register of lines")
        north, south, old = (book.add_worksheet(name) for name in ["North", "South", "Old"])
        north.merge_range("B2:D2", "Northern lines")
        north.write_row("B4", ["Line", "Length (km)", "Built on"])
        north.merge_range("B5:B6", "a")
        north.write_column("C5", [1, 2])
        north.write_datetime("D5", date(2001, 2, 3), book.add_format({"num_format": "d/m/yy"}))
        for sheet in (south, old):
            sheet.write_row("A1", ["length_km", "line"])
            sheet.write_row("A2", [3, 101])
        south.write_formula("A3", "=1/0", None, "#DIV/0!")
        south.write("B3", "c")
        old.hide()
    table = read_table(path, FIELDS)
    rows = [(row.sheet, row.number, row["line"], row["length_km"], row["built_on"]) for row in table]
    assert rows == [
        ("North", 5, "a", 1, date(2001, 2, 3)),
        ("North", 6, "a", 2, None),
        ("South", 2, "101", 3, None),
    ]
    assert [problem[:3] for problem in table.problems] == [("South", 3, "length_km")]
    assert "Cover, Old" in table.notes[0]
    assert read(path, sheets=["old"]) == [("101", 3)]


def test_an_opendocument_sheet_is_read_with_merged_cells_and_long_durations(path):
    def row(*cells):
        return "<table:table-row>{}</table:table-row>".format("".join(cells))

    def cell(text, more=""):
        return (
            f'<table:table-cell office:value-type="string" {more}><text:p>{text}</text:p></table:table-cell>'
        )

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ["office", "table", "text"]
    )
    long_duration = '<table:table-cell office:value-type="time" office:time-value="PT30H15M00S"/>'
    rows = [
        row(cell("line"), cell("length_km"), cell("repair")),
        row(cell("a"), cell("7", 'table:number-rows-spanned="2"')),
        row(cell("b"), "<table:covered-table-cell/>", long_duration),
    ]
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="S">'
            f"{''.join(rows)}</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    assert read(path, names=["line", "length_km", "repair"]) == [("a", 7, None), ("b", 7, 30.25)]


def test_an_excel_97_workbook_is_read_with_its_merged_cells_dates_and_errors():
    table = read_table(Path(__file__).parents[3] / "data" / "excel-97.xls", FIELDS)
    rows = [(row["line"], row["length_km"], row["built_on"]) for row in table]
    assert rows == [("Süd 1", 41.5, date(1985, 2, 13)), ("Süd 2", 41.5, date(2001, 1, 2))]
    assert [each[:3] for each in table.problems] == [("Lines", 6, "Length (km)"), ("Lines", 7, "Length (km)")]


def test_files_past_the_limits_are_refused(path, monkeypatch):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "line")
        sheet.write("XFD1048576", "stray")
    with pytest.raises(ValidationError, match="stray cell"):
        read(path)
    monkeypatch.setattr(workbooks, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(ValidationError, match="unpacks"):
        read(path)
    monkeypatch.setattr(files, "MAX_ROWS", 10)
    with pytest.raises(ValidationError, match="more than 10 rows"):
        read(path, "line\n" + "a\n" * 100)
    monkeypatch.setattr(files, "MAX_BYTES", 10)
    with pytest.raises(ValidationError, match="larger"):
        read(path)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_written_text_reads_back_unchanged(path, suffix):
    notes = ["=1+1", "'=1", "-5 °C", "@a", "'tis", 'a,"b";\nc', "007", "_x000D_", "<r>x</r>"]
    write_file(path.with_suffix(suffix), [Sheet("a", ["line", "notes"], [["a", note] for note in notes])])
    assert read(path.with_suffix(suffix), names=["notes"]) == [(note,) for note in notes]


PIECES = [
    b"line",
    b"length_km",
    b"built_on",
    b"repair",
    b"1",
    b"250",
    b"1/2/03",
    b"km",
    b"\xff\xfe",
    b"total",
]


@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    st.sampled_from([b"", b"line,length_km,repair,built_on\n"]),
    st.lists(
        st.sampled_from(PIECES + [bytes([b]) for b in b',,,;."\n\n\0 :\xfc']) | st.binary(max_size=3),
        max_size=30,
    ),
)
def test_any_bytes_give_rows_or_a_refusal(tmp_path_factory, header, pieces):
    with suppress(ValidationError):
        rows = read(tmp_path_factory.getbasetemp() / "any", header + b"".join(pieces))
        assert all(name for name, _length in rows)
