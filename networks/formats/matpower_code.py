"""The statements of a MATPOWER case, and what they do to its tables.

A case is a MATLAB program, but it is never run. So every statement must be one that is known to leave the
loads and connections as the tables show them. Any other is refused.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.text import quoted

TABLES = ("bus", "gen", "branch", "dcline")
_FIELDS_READ = (*TABLES, "baseMVA")

# Text in quotes, a bracket, or the end of a statement. A quote straight after a value is a transpose.
_TOKEN = re.compile(r"""(?<![\w.\])}'])'(?:[^'\n]|'')*'|"[^"\n]*"|[\[\](){};,\n]""")
# The same without the ends of statements, which inside brackets only part the cells of a table.
_TOKEN_IN_BRACKETS = re.compile(r"""(?<![\w.\])}'])'(?:[^'\n]|'')*'|"[^"\n]*"|[\[\](){}]""")
_QUOTED_OR_COMMENT = re.compile(r"""((?<![\w.\])}'])'(?:[^']|'')*'|"[^"]*")|[%#].*""")
_NAME = r"""'((?:[^'\n]|'')*+)'|"([^"\n]*)\""""
_BUS_NAMES = re.compile(rf"\bbus_name\s*=\s*\{{((?:[\s;,]|{_NAME})*+)\}}")
_FUNCTION = re.compile(r"function\s+(?:(\w+)|\[[\w,\s]*\])\s*=\s*(\w+)")
_ASSIGNMENT = re.compile(r"([^=]+?)\s*([-+*/^.]*)(?<![<>~!])=(?!=)\s*(.*)", re.DOTALL)
_OPENS_BLOCK = re.compile(r"(?:for|parfor|while|if|switch|try)\b")
_CLOSES_BLOCK = re.compile(r"end(?:for|while|if|switch|function)?$")
_CHANGES_NOTHING = re.compile(
    r"(?:function|else|elseif|case|otherwise|catch|define_constants|clc|format|disp|fprintf|warning|error)\b"
)
_RUNS_OTHER_CODE = re.compile(r"\b(?:eval|evalc|evalin|assignin|run)\s*\(")
_EMPTY_CASE = re.compile(r"struct(?:\(\s*\))?|\[\s*\]")
# The columns that the grid's loads and connections don't depend on.
_ELECTRICAL_COLUMNS = re.compile(
    r"\([^,]*,[\s\[,]*(?:(?:BR_[RXB]|RATE_[ABC]|Q[DG]|V[MAG]|VM(?:AX|IN))\b[\s,\]]*)+\)"
)
# Many distribution cases are written in kW and ohms, and end with these two conversions.
_FROM_KILOWATTS = re.compile(r"(\w+\.bus\(:, *\[PD,? QD\]\)) *= *\1 */ *(?:1e3|1000) *;")
_FROM_OHMS = re.compile(
    r"Vbase *= *\w+\.bus\(1, *BASE_KV\) *\* *1e3 *;\s*Sbase *= *\w+\.baseMVA *\* *1e6 *;\s*"
    r"(\w+\.branch\(:, *\[BR_R,? BR_X\]\)) *= *\1 */ *\(Vbase\^2 */ *Sbase\) *;"
)


@dataclass
class CaseCode:
    """What a case's statements set."""

    name: str | None = None
    # For each field, such as "bus" or "baseMVA", the text of each value that it is given.
    values: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    # The indices, as written, of the electrical columns that code changes.
    changed_columns: list[str] = field(default_factory=list)
    # How often the loads are divided by 1,000.
    kilowatt_conversions: int = 0
    is_in_ohms: bool = False

    @property
    def changes_dc_flow_data(self) -> bool:
        """Whether the reactances or ratings are other than the table shows."""
        return any(re.search("BR_X|RATE_A", columns) for columns in self.changed_columns)


def is_matpower(text: str) -> bool:
    return bool(re.search(r"(?:^|;)[ \t]*(?:\w+\.)?(?:bus|gen|branch)[ \t]*=\s*\[", text, re.MULTILINE))


def bus_names(text: str) -> list[str]:
    """The names in a case's bus_name, one for each row of its buses."""
    listed = _BUS_NAMES.search(_without_comments(text))
    if listed is None:
        return []
    names = []
    for in_single_quotes, in_double_quotes in re.findall(_NAME, listed[1]):
        name = in_single_quotes.replace("''", "'") or in_double_quotes
        names.append(" ".join("".join(filter(str.isprintable, name)).split()))
    return names


def read_code(text: str) -> CaseCode:
    """Go through a case's statements. Raises ValidationError at one that could change its loads or grid."""
    case = CaseCode()
    code, case.kilowatt_conversions = _FROM_KILOWATTS.subn("", _without_comments(text))
    code, ohm_conversions = _FROM_OHMS.subn("", code)
    case.is_in_ohms = ohm_conversions > 0
    function = _FUNCTION.search(code)
    variable = "mpc"
    if function:
        variable, case.name = function[1] or variable, function[2]
    open_blocks = 0
    for statement in _statements(code):
        if statement == "return" and not open_blocks:
            break
        if _RUNS_OTHER_CODE.search(statement):
            raise _refusal(statement)
        if _OPENS_BLOCK.match(statement):
            open_blocks += 1
            # MATLAB lets a block's first statement follow on the same line, with no comma.
            if re.search(rf"\b{variable}\b[^=]*(?<![<>~!=])=(?!=)", statement):
                raise _refusal(statement)
        elif _CLOSES_BLOCK.match(statement):
            open_blocks = max(open_blocks - 1, 0)
        elif _CHANGES_NOTHING.match(statement) and not statement.startswith("else "):
            continue
        else:
            _note_assignment(case, statement.removeprefix("else "), variable, is_in_block=open_blocks > 0)
    return case


def _note_assignment(case: CaseCode, statement: str, variable: str, *, is_in_block: bool) -> None:
    """Note what a statement sets, or refuse it. `variable` is the name of the case, usually mpc."""
    assignment = _ASSIGNMENT.fullmatch(statement)
    if not assignment:
        raise _refusal(statement)
    target, operator, value = assignment.groups()
    if target == variable and not case.values and _EMPTY_CASE.fullmatch(value):
        return
    # The first version of the format has no variable for the case: its tables are variables themselves.
    named = re.fullmatch(r"(?:\w+\.)?(\w+)\s*(.*)", target, re.DOTALL)
    if named is None or named[1] == variable:
        if re.search(rf"\b(?:{variable}|{'|'.join(_FIELDS_READ)})\b", target):
            raise _refusal(target)
        return
    name, index = named.groups()
    if name not in _FIELDS_READ:
        if not index:
            case.values[name].append(value)
    elif name in TABLES and _ELECTRICAL_COLUMNS.fullmatch(index):
        case.changed_columns.append(index)
    elif index or operator or is_in_block:
        raise _refusal(target)
    else:
        case.values[name].append(value)


def _refusal(statement: str) -> ValidationError:
    message = _(
        "The case has code that may change its loads or its grid, %s, and code is never run. "
        "Write it out with savecase."
    )
    return ValidationError(message % quoted(statement))


def _statements(code: str) -> Iterator[str]:
    """A comma, a semicolon or a line's end parts statements, but not in brackets or quotes."""
    start = position = depth = 0
    while True:
        pattern = _TOKEN_IN_BRACKETS if depth else _TOKEN
        token = pattern.search(code, position)
        if token is None:
            break
        position = token.end()
        if token[0] in ("[", "(", "{"):
            depth += 1
        elif token[0] in ("]", ")", "}"):
            depth = max(depth - 1, 0)
        elif token[0] in (";", ",", "\n"):
            statement = code[start : token.start()].strip()
            start = position
            if statement:
                yield statement
    if code[start:].strip():
        yield code[start:].strip()


def _without_comments(text: str) -> str:
    """The code alone, with each line that is continued by three dots joined to the next."""
    lines, open_comments = [], 0
    for line in text.splitlines():
        marker = line.strip()
        if marker == "%{":
            open_comments += 1
        elif marker == "%}":
            open_comments = max(open_comments - 1, 0)
        elif not open_comments:
            if "%" in line or "#" in line:
                line = _QUOTED_OR_COMMENT.sub(r"\1", line)
            code, dots, _rest = line.partition("...")
            lines.append(code + (" " if dots else "\n"))
    return "".join(lines)
