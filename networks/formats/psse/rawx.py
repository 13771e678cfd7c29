"""A .rawx file as records. It is JSON, with a table of named fields for each section."""

import json
import re
from collections.abc import Iterator
from itertools import chain, repeat
from typing import Any

from django.utils.translation import gettext as _

from .layouts import SECTION_TITLES
from .records import NEWEST_VERSION, ZERO_IMPEDANCE_PU, Case, Record, refusal, start_case

_TABLE = re.compile(r'"(\w+)"\s*:\s*\{')
_DATA = re.compile(r'"data"\s*:\s*\[')
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]|\\.)*"|[\[\]]')


def is_rawx(text: str) -> bool:
    """Whether JSON text is a case, and not a model of our own."""
    return bool(re.search(r'"network"\s*:\s*\{', text) and re.search(r'"fields"\s*:\s*\[', text))


def read_rawx(text: str) -> Case:
    """The records of a .rawx file. Raises ValidationError, with the line and section, if it is damaged."""
    starts = _table_starts(text)
    network = _network(text, starts)
    sections = {}
    for section in SECTION_TITLES:
        if section in network:
            sections[section] = list(_records(section, network[section], text, starts.get(section, 0)))
    if not sections.get("caseid"):
        raise refusal(1, "caseid", _("this is no PSS/E case, which has a “network” with a “caseid”."))
    heading = sections["caseid"][0]
    title = f"{heading.text('title1')} {heading.text('title2')}"
    case = start_case(heading, heading.number("rev", NEWEST_VERSION), title)
    case.sections.update(sections)
    for section, start in starts.items():
        case.first_lines[section] = _line_at(text, start)
    for settings in case.sections["general"]:
        case.zero_impedance_pu = settings.number("thrshz", ZERO_IMPEDANCE_PU)
    return case


def _table_starts(text: str) -> dict[str, int]:
    """Where in the text each section's table starts."""
    return {table[1]: table.start() for table in _TABLE.finditer(text) if table[1] in SECTION_TITLES}


def _line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1


def _network(text: str, starts: dict[str, int]) -> dict[str, Any]:
    try:
        # Numbers stay text, as they are in a .raw file.
        content = json.loads(text, parse_int=str, parse_float=str, parse_constant=str, strict=False)
    except json.JSONDecodeError as error:
        begun = [section for section in starts if starts[section] < error.pos]
        section = max(begun, key=starts.__getitem__, default="caseid")
        raise refusal(error.lineno, section, _("this is not valid JSON: %s.") % error.msg) from None
    except RecursionError:
        raise refusal(1, "caseid", _("the JSON is nested too deeply.")) from None
    if isinstance(content, dict) and isinstance(content.get("network"), dict):
        return dict(content["network"])
    return {}


def _records(section: str, table: object, text: str, start: int) -> Iterator[Record]:
    table_line = _line_at(text, start)
    if not isinstance(table, dict):
        table = {}
    names, rows = table.get("fields"), table.get("data")
    if not (isinstance(names, list) and isinstance(rows, list)):
        raise refusal(table_line, section, _("a table needs the lists “fields” and “data”."))
    names = [str(name).lower() for name in names]
    if rows and not isinstance(rows[0], list):
        rows = [rows]  # A table of settings has its one row directly.
    for row, line in zip(rows, chain(_row_lines(text, start), repeat(table_line)), strict=False):
        if not isinstance(row, list):
            raise refusal(line, section, _("each row must be a list in square brackets."))
        values = {name: str(value) for name, value in zip(names, row, strict=False) if value is not None}
        yield Record(section, line, values)


def _row_lines(text: str, table_start: int) -> Iterator[int]:
    """The line on which each row of a table starts, which the JSON parser does not tell."""
    data = _DATA.search(text, table_start)
    if data is None:
        return
    position = data.end()
    line = _line_at(text, position)
    depth = 0
    for token in _STRING_OR_BRACKET.finditer(text, position):
        if token[0] == "[":
            if depth == 0:
                line += text.count("\n", position, token.start())
                position = token.start()
                yield line
            depth += 1
        elif token[0] == "]":
            depth -= 1
        if depth < 0:
            return
