"""However a workbook's XML is spelt, it gives the same cells; and a stray cell costs no memory."""

import re
import zipfile

import pytest
import xlsxwriter
from django.core.exceptions import ValidationError

from core.sheets.cells import NO_VALUE
from core.sheets.files import workbooks
from core.sheets.files.workbooks import Workbook

SPELLINGS = {
    "as written": [],
    "prefix": [(r"<(/?)(?=\w+[ />])", r"<\1x:"), (r'xmlns="', 'xmlns:x="')],
    "attribute order": [(r'<c (r="\w+")([^>/]*)', r"<c\2 \1")],
    "apostrophes": [('"', "'")],
    "spaces": [(r'(\w)="', r'\1 = "'), (r"<(c|f|v)\b", r"\n  <\1"), (r"<c ", "<c\n")],
    "no references": [(r'<(c|row) r="\w+"', r"<\1")],
    "true for 1": [(r'(fullCalcOnLoad|date1904)="1"', r'\1="true"')],
}
ODS = """<office:document-content xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0"
 xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0"
 xmlns:text="urn:oasis:names:tc:opendocument:xmlns:text:1.0"><office:body><office:spreadsheet>
<table:table table:name="Sheet1"><table:table-row>%s</table:table-row></table:table>
</office:spreadsheet></office:body></office:document-content>"""
ODS_TEXT = '<table:table-cell office:value-type="string"><text:p>%s</text:p></table:table-cell>'
ODS_GAP = """</table:table-row><table:table-row table:number-rows-repeated="1048574"><table:table-cell/>
</table:table-row><table:table-row><table:table-cell table:number-columns-repeated="30"/>"""


def respelt(path, changes):
    other = path.with_name("other.xlsx")
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(other, "w") as target:
        for name in source.namelist():
            xml = source.read(name).decode()
            if name in ("xl/workbook.xml", "xl/worksheets/sheet1.xml"):
                for pattern, replacement in changes:
                    xml = re.sub(pattern, replacement, xml)
            target.writestr(name, xml)
    return other


def write_ods(path, cells, template=ODS):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", template % cells)
    return path


def first_rows(path):
    return [row for row, _ in zip(Workbook(path).rows("Sheet1"), range(5), strict=False)]


def with_stray(path, kind, text):
    if kind == "ods":
        return write_ods(path, ODS_TEXT % "Line" + ODS_TEXT % "Start" + ODS_GAP + ODS_TEXT % text)
    with xlsxwriter.Workbook(path, {"constant_memory": kind == "inline"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Line", "Start"])
        sheet.write("AE1048576", text)
    return path


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("formulas", [True, False])
def test_errors_and_uncalculated_formulas_are_found_in_any_spelling(tmp_path, spelling, formulas):
    with xlsxwriter.Workbook(path := tmp_path / "log.xlsx", {"date_1904": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["End", 0])
        sheet.write_formula(1, 0, "=NA()", None, "#N/A")
        sheet.write_formula(1, 1, "=1+1", None, 2)
        sheet.write_formula(2, 0, "=2+2")
        sheet.write(2, 1, "x")
    pasted_as_values = [] if formulas else [("<f>[^<]*</f>", "")]
    path = respelt(path, pasted_as_values + SPELLINGS[spelling])
    assert first_rows(path) == [["End", 0], [NO_VALUE, 2], [NO_VALUE if formulas else 0, "x"]]
    assert Workbook(path).counts_from_1904


@pytest.mark.parametrize("kind", ["shared", "inline", "large", "ods"])
def test_a_space_far_from_the_table_is_as_if_it_were_not_there(tmp_path, monkeypatch, kind):
    if kind == "large":
        monkeypatch.setattr(workbooks, "LARGE_BYTES", 0)
    assert first_rows(with_stray(tmp_path / "log", kind, " ")) == [["Line", "Start"]]


@pytest.mark.parametrize("kind", ["shared", "ods"])
def test_a_value_far_from_the_table_is_refused_with_its_place(tmp_path, kind):
    with pytest.raises(ValidationError, match="column AE and row 1048576"):
        first_rows(with_stray(tmp_path / "log", kind, "x"))


def test_an_uncalculated_formula_in_an_ods_is_no_blank(tmp_path):
    cells = '<table:table-cell table:formula="of:=1+1"/>' + ODS_TEXT % "x"
    assert first_rows(write_ods(tmp_path / "log.ods", cells)) == [[NO_VALUE, "x"]]


def test_an_ods_whose_text_could_not_be_seen_is_refused(tmp_path):
    template = ODS.replace("xmlns:text=", "xmlns:t=")
    with pytest.raises(ValidationError, match="save it again"):
        Workbook(write_ods(tmp_path / "log.ods", ODS_TEXT.replace("text:", "t:") % "x", template))


@pytest.mark.parametrize(
    ("changes", "cell"),
    [
        ([], NO_VALUE),
        ([("(?<=</f>)<v>0</v>", "")], NO_VALUE),
        ([("(?<=</f>)<v>0</v>", "<v/>")], NO_VALUE),
        ([("<f>.*</f><v>0</v>", '<f t="shared" si="0"/>')], NO_VALUE),
        ([(' fullCalcOnLoad="1"', "")], 0),
        ([("(?<=</f>)<v>0</v>", "<v>0.5</v>")], 0.5),
    ],
)
def test_a_sheet_s_only_formula_is_read_only_if_it_was_calculated(tmp_path, changes, cell):
    with xlsxwriter.Workbook(path := tmp_path / "log.xlsx") as book:
        book.add_worksheet().write_row(0, 0, ["End", "=2-2", "x"])
    assert first_rows(respelt(path, changes)) == [["End", cell, "x"]]
