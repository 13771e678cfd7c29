"""What a file's words mean here: its lines, kinds, causes and choices."""

from collections.abc import Iterable
from functools import cache
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets.cells import BLANK_WORDS, CellError
from core.sheets.headers import header_key
from core.sheets.reading import Row
from core.sheets.report import Report
from core.text import closest, did_you_mean, fold, name_key
from networks.models import Line
from outages.importing.fields import ImportOptions
from outages.models import Cause, Kind, Outage

_KINDS = {
    Kind.FORCED: "f auto automatic trip tripped tripping unplanned unscheduled fault emergency momentary "
    "forcedoutage störung ungeplant аварийное اضطراري",
    Kind.SCHEDULED: "s p plan planned sched maintenance scheduledoutage plannedoutage geplant плановое مبرمج",
}
CHOICES: dict[str, Any] = {
    "kind": Kind,
    "fault_type": Outage.FaultType,
    "weather": Outage.Weather,
    "location": Outage.Location,
    "mode": Outage.Mode,
}
_SUGGESTED = 100  # Unknown names that get a suggestion. Each is compared with the whole register.


class Words:
    """Lines and causes that the import would add have ids below zero until they are stored."""

    def __init__(self, report: Report, options: ImportOptions) -> None:
        self.report, self.options = report, options
        self.lines = Line.objects.in_bulk()
        self.causes = Cause.objects.in_bulk()
        self._line_names = [name for line in self.lines.values() for name in line.names]
        self._cause_names = [cause.name for cause in self.causes.values()]
        self._line_ids: dict[str, int] = {
            name_key(name): pk for pk, line in self.lines.items() for name in line.names
        }
        self._cause_ids: dict[str, int] = {name_key(cause.name): pk for pk, cause in self.causes.items()}
        self._choices = {
            field: {
                header_key(str(word)): value for value, label in choices.choices for word in (value, label)
            }
            for field, choices in CHOICES.items()
        }
        self._choices["kind"] |= {
            header_key(word): kind.value for kind in Kind for word in _KINDS[kind].split()
        }
        self.cause = cache(self._cause)
        for field, meanings in options.values.items():
            for word, meaning in meanings.items():
                self._define(field, word, meaning)

    def _define(self, field: str, word: str, meaning: str) -> None:
        if field == "line" and name_key(meaning) in self._line_ids:
            self._line_ids[name_key(word)] = self._line_ids[name_key(meaning)]
        elif field == "line":
            raise ValidationError(
                _("There is no line “%s”.") % meaning + did_you_mean(meaning, self._line_names)
            )
        elif field == "cause":
            self._cause_ids[name_key(word)] = self._cause(meaning) or 0
        elif field in CHOICES and header_key(meaning) in self._choices[field]:
            self._choices[field][header_key(word) or word] = self._choices[field][header_key(meaning)]
        elif field in CHOICES:
            message = _("“%(word)s” is no %(field)s. Choose from: %(choices)s.")
            raise ValidationError(
                message % {"word": meaning, "field": field, "choices": ", ".join(CHOICES[field].values)}
            )
        elif (field, meaning) != ("end", "open"):
            raise ValidationError(
                _("--value takes end:WORD=open, or a word for line, cause, %s.") % ", ".join(CHOICES)
            )

    def _unknown(self, field: str, word: str, names: Iterable[str] = ()) -> str:
        """Note the word for the user to map, and give the name that it may mean."""
        words = self.report.unknown.setdefault(field, {})
        if word not in words and len(words) < _SUGGESTED:
            words[word] = closest(word, names) or ""
        return words.get(word, "")

    def line(self, row: Row) -> int | None:
        name = row["line"]
        if pk := self._line_ids.get(name_key(name)):
            return pk
        if not name:
            return None  # The reader has refused it.
        meant = self._unknown("line", name, self._line_names)
        hint = " " + _("Did you mean “%s”?") % meant if meant else ""
        if not self.options.create_lines:
            row.refuse("line", _("There is no such line.") + hint)
            return None
        line = Line(name=name, length_km=row["length_km"], voltage_kv=row["voltage_kv"])
        try:
            line.clean_fields()
        except ValidationError as error:
            for field, messages in error.message_dict.items():
                row.refuse("line" if field == "name" else field, " ".join(messages))
        if not any(map(str.isalnum, name)):
            row.refuse("line", _("This is not a name."))
        if row.refused:
            return None
        if meant:
            self.report.find(_("New lines with a name like a known one"), row.problem("line", hint.strip()))
        pk = self._line_ids[name_key(name)] = -len(self.lines) - 1
        self.lines[pk] = line
        return pk

    def describe_new_line(self, row: Row, line: Line) -> None:
        """A later row may know the length or voltage that the first left blank."""
        for field in ("length_km", "voltage_kv"):
            given, held = row[field], getattr(line, field)
            if given is not None and given != held:
                if held is None and given > 0:
                    setattr(line, field, given)
                else:
                    cause = _("An earlier row's %s is kept.") % held
                    self.report.find(_("Rows that disagree about a new line"), row.problem(field, cause))

    def choice(self, field: str, word: str) -> str | None:
        found = self._choices[field].get(header_key(word) or word)
        if found is None and fold(word) not in BLANK_WORDS:
            self._unknown(field, word)
            return None
        return found or ""

    def kind(self, row: Row) -> str:
        kind = self.choice("kind", row["kind"])
        if kind is None:
            row.refuse(
                "kind",
                _("This is neither forced nor scheduled. Say which with --value “kind:%s=forced”.")
                % row["kind"],
            )
        elif not (kind or self.options.kind):
            row.refuse("kind", _("This cell must be filled, unless --kind is given."))
        return kind or self.options.kind

    def _cause(self, name: str) -> int | None:
        if name_key(name) in self._cause_ids:
            return self._cause_ids[name_key(name)] or None
        if not name or (fold(name) in {*BLANK_WORDS, "?"} and not self.report.table.verbatim):
            return None
        if pk := self._cause_ids.get(name_key(name.rstrip("."))):
            return pk
        if len(name) > 200 or not any(map(str.isalnum, name)) or header_key(name) in ("do", "ditto"):
            raise CellError(_("Write the cause's name, in 200 characters at most."))
        self._unknown("cause", name, self._cause_names)
        pk = self._cause_ids[name_key(name)] = -len(self.causes) - 1
        self.causes[pk] = Cause(name=name)
        return pk
