"""The records of a case, each with its place in the file, so that a refusal can point to it."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.text import quoted
from networks.formats.fields import MAX_NUMBER

from .layouts import SECTION_TITLES

OLDEST_VERSION, NEWEST_VERSION = 29, 35
_DEFAULT_BASE_MVA = 100.0
# Up to this reactance, PSS/E takes a line without resistance to have no impedance, unless a case sets THRSHZ.
ZERO_IMPEDANCE_PU = 0.0001


def refusal(line: int, section: str, cause: str) -> ValidationError:
    words = {"line": line, "section": SECTION_TITLES[section], "cause": cause}
    return ValidationError(_("Line %(line)d, in the %(section)s data: %(cause)s") % words)


@dataclass
class Record:
    """One record's fields as text, under their names in .rawx. A blank field has its default."""

    section: str
    line: int
    values: dict[str, str]
    # The line of each field that is not on the record's first.
    later_lines: Mapping[str, int] = field(default_factory=dict)

    def refusal(self, cause: str, name: str = "") -> ValidationError:
        return refusal(self.later_lines.get(name, self.line), self.section, cause)

    def text(self, name: str, default: str = "") -> str:
        """A name, with single spaces and without control codes."""
        words = " ".join(self.values.get(name, "").split())
        if not words.isprintable():
            words = "".join(filter(str.isprintable, words)).strip()
        return words or default

    def identifier(self, name: str) -> str:
        """The id of a circuit or a machine, without blanks."""
        return self.text(name, "1").replace(" ", "")

    def number(self, name: str, default: float | None = None) -> float:
        """A field's number. Without a default, the field is required."""
        written = self.values.get(name, "").strip()
        if not written:
            if default is None:
                raise self.refusal(_("%s is missing.") % name.upper(), name)
            return default
        number = as_number(written)
        if number is None:
            words = {"field": name.upper(), "value": quoted(written)}
            raise self.refusal(_("%(field)s must be a number, not %(value)s.") % words, name)
        return number

    def positive(self, name: str, default: float) -> float:
        """A base or a ratio, for which some programs write 0 to mean the default."""
        number = self.number(name, default) or default
        if number < 1 / MAX_NUMBER:
            raise self.refusal(_("%s must be above 0.") % name.upper(), name)
        return number

    def code(self, name: str, allowed: Collection[int], default: int) -> int:
        """A field that is one of a few whole numbers."""
        number = self.number(name, default)
        if number not in allowed:
            words = {"field": name.upper(), "value": number, "allowed": ", ".join(map(str, allowed))}
            raise self.refusal(_("%(field)s is %(value)g, and must be one of %(allowed)s.") % words, name)
        return int(number)

    def bus(self, name: str, default: int | None = None) -> int:
        """A bus number. A minus before it only marks the metered end."""
        number = self.number(name, default)
        if number != int(number):
            words = {"field": name.upper(), "value": number}
            raise self.refusal(_("%(field)s must be a bus number, not %(value)g.") % words, name)
        return abs(int(number))

    @property
    def is_in_service(self) -> bool:
        return self.code("stat", (0, 1), default=1) == 1


def as_number(written: str) -> float | None:
    """The number that text spells, perhaps with Fortran's D for the exponent. None if it is no usable one."""
    try:
        number = float(written.lower().replace("d", "e"))
    except ValueError:
        return None
    if abs(number) <= MAX_NUMBER:
        return number
    return None


@dataclass
class Case:
    """All that a file holds."""

    base_mva: float
    title: str
    zero_impedance_pu: float = ZERO_IMPEDANCE_PU
    sections: defaultdict[str, list[Record]] = field(default_factory=lambda: defaultdict(list))
    # The line at which each section starts.
    first_lines: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def refusal(self, section: str, cause: str) -> ValidationError:
        """A refusal of a section as a whole."""
        return refusal(self.first_lines.get(section, 1), section, cause)


def start_case(heading: Record, version: float, title: str) -> Case:
    """An empty case from the first record. A version or a kind of file that can't be read is refused."""
    if heading.code("ic", (0, 1), default=0) == 1:
        raise heading.refusal(
            _("IC is 1, so the file holds only changes to another case. Save the whole case.")
        )
    if not OLDEST_VERSION <= version < NEWEST_VERSION + 1:
        message = _("this is version %(version)g. Save the case in a version from %(oldest)d to %(newest)d.")
        words = {"version": version, "oldest": OLDEST_VERSION, "newest": NEWEST_VERSION}
        raise heading.refusal(message % words)
    return Case(heading.positive("sbase", _DEFAULT_BASE_MVA), title)
