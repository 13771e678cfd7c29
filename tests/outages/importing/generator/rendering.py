"""Records laid out on sheets, and saved. `render` is the generator's door."""

import csv
import io
from datetime import date, datetime, time

import xlsxwriter

from tests.outages.importing.generator import cells
from tests.outages.importing.generator.habits import LANGUAGES
from tests.outages.importing.generator.records import cells_of, line_name, outages_for, records_for


def render(habits, folder):
    """Writes a file. Gives its path, and the outages that it means."""
    outages = outages_for(habits)
    by_sheet = {}
    for record in records_for(habits, outages):
        start = record.outage.start
        name = line_name(habits, record.outage.line) if habits.lines == "sheets" else "Sheet1"
        if habits.times == "month_sheets":
            name = f"{cells.month_name(habits, start.month)} {start.year}"
        by_sheet.setdefault(name, []).append(record)
    keys = list(cells_of(habits, record, 1))
    if "shuffled_columns" in habits:
        habits.random.shuffle(keys)
    sheets = {name: list(_rows(habits, keys, records)) for name, records in by_sheet.items()}
    path = folder / ("log.xlsx" if habits.saved == "xlsx" else "log.csv")
    (_save_workbook if habits.saved == "xlsx" else _save_text)(habits, sheets, path)
    return path, outages


def _header(habits, keys):
    if habits.headers == "meaningless":
        return [f"F{number}" for number in range(1, len(keys) + 1)]
    titles = [cells.duration_header(habits) if key == "duration" else habits.word(key) for key in keys]
    return [title.upper() for title in titles] if habits.headers == "upper" else titles


def _rows(habits, keys, records):
    if "title" in habits or "utc" in habits:
        yield [habits.word("title") + " (UTC)" * ("utc" in habits)]
        yield []
    yield (header := _header(habits, keys))
    sections = {"": records}
    if habits.kinds == "sections":
        sections = {
            kind: [each for each in records if each.outage.kind == kind] for kind in ("forced", "scheduled")
        }
    number = 0
    for kind, members in sections.items():
        if kind and members:
            yield [habits.word(f"{kind}_section")]
        above = {}
        for record in members:
            number += 1
            row = cells_of(habits, record, number)
            mark = habits.word("ditto") if habits.repeats == "ditto" else None
            same = [key for key in ("line", "date", "day") if key in row and row[key] == above.get(key)]
            yield [
                mark if key in same and habits.repeats != "written" else _dressed(habits, row[key])
                for key in keys
            ]
            above = row
            if number % 9 == 0 and ("header_again" in habits or "gaps" in habits):
                above = {}
                yield header if "header_again" in habits else []
    if "total" in habits:
        yield [habits.word("total"), number]
    if "footnote" in habits:
        yield []
        yield [f"* {habits.word('title')}, {habits.word('operator')}"]


def _dressed(habits, cell):
    if not isinstance(cell, str):
        return cell
    if "own_digits" in habits:
        cell = cell.translate(str.maketrans("0123456789", habits.word("digits")))
    if "padding" in habits:
        cell = habits.random.choice([cell, f" {cell}", f"{cell} ", cell.replace(" ", "\N{NO-BREAK SPACE}")])
    return cell


def _save_workbook(habits, sheets, path):
    with xlsxwriter.Workbook(path, {"date_1904": habits.dates == "serials_1904", "in_memory": True}) as book:
        patterns = {datetime: "dd/mm/yyyy hh:mm", date: "dd/mm/yyyy", time: "hh:mm"}
        styles = {kind: book.add_format({"num_format": pattern}) for kind, pattern in patterns.items()}
        margin = int("gaps" in habits)
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows, margin):
                for column, cell in enumerate(row, margin):
                    sheet.write(number, column, cell, styles.get(type(cell)))


def _save_text(habits, sheets, path):
    (rows,) = sheets.values()
    separator = {"semicolons": ";", "code_page": ";", "tabs": "\t", "utf16": "\t"}.get(habits.saved, ",")
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if habits.saved == "quoted" else csv.QUOTE_MINIMAL
    writer = csv.writer(
        text, delimiter=separator, quoting=quoting, lineterminator=habits.random.choice(["\r\n", "\n"])
    )
    width = max(map(len, rows)) * habits.random.choice([0, 1])  # Excel fills short rows up.
    for row in rows:
        written = [
            str(cell).replace(".", ",") if isinstance(cell, float) and separator == ";" else cell
            for cell in row
        ]
        writer.writerow(written + [None] * (width - len(row)))
    encodings = {
        "bom": "utf-8-sig",
        "utf16": "utf-16",
        "code_page": LANGUAGES[habits.language].get("encoding"),
    }
    whole = text.getvalue().replace("〃", '""""') if habits.saved == "code_page" else text.getvalue()
    if "nul" in habits:
        at = habits.random.randrange(len(whole) // 2, len(whole))
        whole = f"{whole[:at]}\0{whole[at:]}"
    path.write_bytes(whole.encode(encodings.get(habits.saved, "utf-8")))
