"""The text of a .raw file as records. A record's section is known only from its place in the file."""

import re
from typing import NamedTuple

from django.utils.translation import gettext as _

from .layouts import HEADING_FIELDS, SECTION_TITLES, layouts_of, sections_of
from .records import Case, Record, as_number, refusal, start_case

# A name may hold an apostrophe, so a quote closes it only where a field can end.
_TOKEN = re.compile(
    r"""'(?P<name>.{0,200}?)'(?=\s*(?:[,/]|$)|\s+[-+.\d]|\s+['"]\s*[^\s,])|'(?P<tight_name>[^']*)'
    |"(?P<double_quoted>[^"]*)"
    |(?P<numbers>(?:[-+.\dEe]++\s*+,\s*+)++)|(?P<bare>[^\s,/'"][^\s,/]*)|(?P<comma>,)|/(?P<comment>.*)|(?P<unclosed>['"])""",
    re.VERBOSE,
)
_HEADING = re.compile(r"\s*[01]?\s*(?:,\s*|\s)(?:-?[\d.]+(?:[eE][-+]?\d+)?)?\s*(?:[,/\s]|$)")
_SECTION_END = re.compile(r"^ *0 */ *END OF (?:BUS|SYSTEM-WIDE) DATA", re.IGNORECASE | re.MULTILINE)
_VERSION_IN_COMMENT = re.compile(r"PSS\S{0,5}E[- ](\d\d)\b", re.IGNORECASE)
_THRESHOLD = re.compile(r"THRSHZ\s*=\s*([^\s,]+)", re.IGNORECASE)
# How the comment after a section's closing 0 names it, for the sections that hold the grid itself.
_ENDS_NAMED = {
    "bus": "END OF BUS DATA",
    "load": "END OF LOAD DATA",
    "fixshunt": "END OF FIXED SHUNT DATA",
    "generator": "END OF GENERATOR DATA",
    "acline": "END OF BRANCH DATA",
    "transformer": "END OF TRANSFORMER DATA",
}
# No later section changes the flows, so a file may stop after this one without its closing Q.
_LAST_NEEDED_SECTION = "vscdc"
# Up to version 30 a bus has its shunt among its fields. Later versions have 9 or 13.
_OLD_BUS_FIELD_COUNTS = (10, 11)
# No record has half as many characters on one line.
_LONGEST_LINE = 2000


class _Line(NamedTuple):
    number: int
    fields: list[str]
    comment: str

    @property
    def ends_file(self) -> bool:
        return self.fields[0].upper() == "Q" and not any(self.fields[1:])

    @property
    def ends_section(self) -> bool:
        """Whether this is a lone 0, perhaps with words after it. A record that starts with 0 has numbers."""
        return self.fields[0].strip() == "0" and not any(map(as_number, self.fields[1:]))


def is_raw(text: str) -> bool:
    """Whether text has what only a .raw file has, whatever its name."""
    return text.lstrip().startswith("@!IC") or bool(_SECTION_END.search(text))


def read_raw(text: str) -> Case:
    """The records of a .raw file. Raises ValidationError, with the line and section, if it is damaged."""
    return _Reader(text).read()


class _Reader:
    """Goes through the lines of a file once."""

    def __init__(self, text: str) -> None:
        self._lines = re.split(r"\r*\n|\r", text.rstrip("\x1a\0 \t\r\n"))
        self._read_count = 0
        self._section = "caseid"
        self._has_quit = False
        self._case, self._version = self._read_heading()
        self._layouts = layouts_of(self._version)

    def read(self) -> Case:
        if self._version >= 34:
            self._read_system_wide_data()
        may_end = False
        for section in sections_of(self._version):
            if self._has_quit or (may_end and self._peek() is None):
                self._case.first_lines[section] = self._read_count
                continue
            self._read_section(section)
            may_end = may_end or section == _LAST_NEEDED_SECTION
        return self._case

    def _read_heading(self) -> tuple[Case, int]:
        """Read the first record and the two lines of title after it."""
        line = self._next_record_line()
        if not _HEADING.match(self._lines[line.number - 1]):
            cause = _("this is no PSS/E case, which starts with 0, its MVA base and its version.")
            raise refusal(line.number, "caseid", cause)
        heading = Record("caseid", line.number, dict(zip(HEADING_FIELDS, line.fields, strict=False)))
        title = " ".join(self._lines[self._read_count : self._read_count + 2])
        self._read_count += 2
        version = heading.number("rev", 0)
        in_comment = _VERSION_IN_COMMENT.search(line.comment)
        if not version and in_comment:
            version = int(in_comment[1])
        if version:
            return start_case(heading, version, title), int(version)
        version = self._version_by_first_bus()
        case = start_case(heading, version, title)
        case.notes.append(_("The file names no version. Its buses are written as in version %d.") % version)
        return case, version

    def _version_by_first_bus(self) -> int:
        bus = self._peek()
        if bus and len(bus.fields) in _OLD_BUS_FIELD_COUNTS:
            return 30
        return 33

    def _read_system_wide_data(self) -> None:
        """Read the settings before the buses. Some programs leave them out, with their closing 0."""
        self._section = "general"
        first = self._peek()
        if first and as_number(first.fields[0]):
            return
        while not self._next_record_line().ends_section:
            stated = _THRESHOLD.search(self._lines[self._read_count - 1])
            if stated:
                setting = Record("general", self._read_count, {"thrshz": stated[1]})
                self._case.zero_impedance_pu = setting.number("thrshz")

    def _read_section(self, section: str) -> None:
        self._section = section
        self._case.first_lines[section] = self._read_count + 1
        if section == "sysswd" and "BEGIN TRANSFORMER" in self._lines[self._read_count - 1].upper():
            return  # Some programs leave this section out.
        line = self._next_record_line()
        while not (line.ends_section or line.ends_file):
            record = self._record(line)
            self._case.sections[section].append(record)
            self._read_parts(record)
            line = self._next_record_line()
        self._has_quit = line.ends_file
        self._check_end(line)

    def _check_end(self, line: _Line) -> None:
        """Refuse a 0 too many or too few, after which records would be taken for those of another section."""
        if self._section not in _ENDS_NAMED or not self._case.sections[self._section]:
            return
        for section, words in _ENDS_NAMED.items():
            if section != self._section and words in line.comment.upper():
                cause = _(
                    "the file ends its %(section)s data here. "
                    "Above, a line with a 0 is missing or one too many, or the version is not %(version)d."
                )
                words_used = {"section": SECTION_TITLES[section], "version": self._version}
                raise refusal(line.number, self._section, cause % words_used)

    def _record(self, first: _Line) -> Record:
        """The record that starts at this line, with its further lines."""
        first_names, *later_names = self._layouts.get(self._section, [["name"]])
        later_lines: dict[str, int] = {}
        values = dict(zip(first_names, first.fields, strict=False))
        record = Record(self._section, first.number, values, later_lines)
        if self._section == "transformer" and not record.bus("kbus", 0):
            later_names.pop()
        for names in later_names:
            line = self._next_line()
            if line is None or "END OF" in line.comment.upper():
                raise record.refusal(_("the record that starts here lacks some of its lines."))
            values.update(zip(names, line.fields, strict=False))
            later_lines.update(dict.fromkeys(names, line.number))
        return record

    def _read_parts(self, record: Record) -> None:
        """Read on through what belongs to a record whose length varies."""
        if record.section == "ntermdc":
            self._skip(record.number("nconv", 0) + record.number("ndcbs", 0) + record.number("ndcln", 0))
        elif record.section == "gne":
            self._skip_device_data()
        elif record.section == "sub":
            for part in ("subnode", "subswd", "subterm"):
                known_count = len(self._case.sections[part])
                self._read_section(part)
                for each in self._case.sections[part][known_count:]:
                    each.values["isub"] = record.values["isub"]
            self._section = "sub"

    def _skip(self, line_count: float) -> None:
        for _line in range(int(line_count)):
            self._next_record_line()

    def _skip_device_data(self) -> None:
        """Skip to the next GNE device, which starts with two names and a number, or to the section's end."""
        while line := self._peek():
            are_numbers = [as_number(field) is not None for field in line.fields[:3]]
            if line.fields == ["0"] or line.ends_file or are_numbers == [False, False, True]:
                return
            self._next_filled_line()

    def _peek(self) -> _Line | None:
        """The next line that has fields, which stays unread."""
        read_count = self._read_count
        line = self._next_filled_line()
        self._read_count = read_count
        return line

    def _next_record_line(self) -> _Line:
        line = self._next_filled_line()
        if line is None:
            cause = _("the file ends here without its closing Q, so it seems to be cut short.")
            raise refusal(len(self._lines), self._section, cause)
        return line

    def _next_filled_line(self) -> _Line | None:
        line = self._next_line()
        while line and not line.fields:
            line = self._next_line()
        return line

    def _next_line(self) -> _Line | None:
        """The next line that is no comment. Within a record, a blank one stands for defaults."""
        while self._read_count < len(self._lines):
            text = self._lines[self._read_count].strip()
            self._read_count += 1
            if not text.startswith("@!"):
                return self._split(text)
        return None

    def _split(self, text: str) -> _Line:
        """Split a line at commas or blanks. Two commas in a row leave a field blank."""
        if len(text) > _LONGEST_LINE:
            raise refusal(self._read_count, self._section, _("the line is too long for a record."))
        fields, comment = [], ""
        is_after_comma = True
        for token in _TOKEN.finditer(text):
            kind = token.lastgroup or ""
            if kind == "comma":
                if is_after_comma:
                    fields.append("")
            elif kind == "numbers":  # Most of a file, and far quicker to take in one piece.
                fields += token[kind].replace(",", " ").split()
            elif kind == "comment":
                comment = token[kind]
            elif kind == "unclosed":
                raise refusal(self._read_count, self._section, _("a quote is not closed."))
            else:
                fields.append(token[kind])
            is_after_comma = kind in ("comma", "numbers")
        return _Line(self._read_count, fields, comment)
