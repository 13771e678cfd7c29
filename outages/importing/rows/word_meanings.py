"""What a file's words mean here: its kinds, statuses, causes and other choices."""

from collections import Counter
from collections.abc import Iterable
from functools import cache
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from core.sheets import vocabulary
from core.sheets.cells import BLANK_WORDS, CellError
from core.sheets.decisions.choices import Choice, Decision, State
from core.sheets.layout.fields import header_key
from core.sheets.reports.report import Report
from core.sheets.tables.reading import Row
from core.text import closest, fold, name_key
from networks.importing.name_parts import equipment_in
from networks.models import Line
from outages.importing.columns.kind_column import kind_in, kind_of
from outages.importing.fields import ImportOptions
from outages.models import Cause, Kind, Outage, Reason

CHOICES: dict[str, Any] = {
    "kind": Kind,
    "fault_type": Outage.FaultType,
    "weather": Outage.Weather,
    "location": Outage.Location,
    "mode": Outage.Mode,
}
# The fields whose words decide what a row counts as. An unknown one is asked.
_ASKED: dict[str, dict[str, Any]] = {
    "kind": dict(Kind.choices),
    "reason": dict(Reason.choices),
    "status": {"done": gettext_lazy("It took place"), "cancelled": gettext_lazy("It did not take place")},
    "daily": {"continuous": gettext_lazy("Continuous"), "daily": gettext_lazy("Daily")},
    "action": {
        "tripped": gettext_lazy("Tripped"),
        "off": gettext_lazy("Switched off"),
        "on": gettext_lazy("Back on"),
    },
}
_MEANINGS = {
    **{field: choices.values for field, choices in CHOICES.items()},
    **{field: list(meanings) for field, meanings in _ASKED.items()},
    "asset_type": Line.AssetType.values,
}
_MOST_LISTED = 100  # Unknown words of one field that get a suggestion or a question.


def note_unknown(report: Report, field: str, word: str, names: Iterable[str] = ()) -> str:
    """Note the word for the user to map, and give the name that it may mean."""
    words = report.unknown.setdefault(field, {})
    if word not in words and len(words) < _MOST_LISTED:
        words[word] = closest(word, names) or ""
    return words.get(word, "")


def _in_vocabulary(field: str, word: str) -> str:
    """Look up what a word means for a field, in any language. Empty if it is unknown or ambiguous."""
    if field == "kind":
        return kind_in(word)
    if field == "asset_type":
        return equipment_in(word)
    meanings = vocabulary.meanings_in({"daily": "repeat"}.get(field, field), word)
    if field == "status" and not meanings:  # A status such as "restored" or "forced" shows that it happened.
        is_state = any(vocabulary.meanings_of(category, word) for category in ("action", "kind", "mark"))
        is_state = is_state or bool(kind_in(word))
        return "done" if is_state else ""
    if field == "daily" and not meanings:
        return {"d": "daily", "c": "continuous"}.get(fold(word), "")
    if "cancelled" in meanings:
        return "cancelled"
    if "tripped" in meanings:  # A trip switches off too.
        meanings = meanings - {"off"}
    return min(meanings) if len(meanings) == 1 else ""


def _own_words() -> dict[str, dict[str, str]]:
    """Give, for each field, the log's own values and labels by their keys. They need no vocabulary."""
    words = {}
    for field, values in _MEANINGS.items():
        words[field] = {header_key(value): value for value in values}
    for field, choices in CHOICES.items():
        for value, label in choices.choices:
            words[field][header_key(str(label))] = value
    return words


def _answers(field: str, word: str, first: str = "") -> list[Choice]:
    """List what a word may mean, with the meaning `first` at the top."""
    choices: list[Choice] = []
    for meaning, label in _ASKED[field].items():
        choice = Choice(str(label), {"values": {field: {word: meaning}}})
        if meaning == first:
            choices.insert(0, choice)
        else:
            choices.append(choice)
    return choices


def _not_known(field: str, word: str) -> str:
    if field == "kind":
        return _("“%s” is neither forced nor scheduled.") % word
    return _("“%s” is not known.") % word


class Words:
    """Translates a file's words. Causes that the import would add have ids below zero until stored."""

    def __init__(self, report: Report, options: ImportOptions) -> None:
        self.report, self.options = report, options
        self.causes = Cause.objects.in_bulk()
        self._cause_names = [cause.name for cause in self.causes.values()]
        self._cause_ids: dict[str, int] = {name_key(cause.name): pk for pk, cause in self.causes.items()}
        self._defined = _own_words()
        self._unknown: Counter[tuple[str, str]] = Counter()
        self._phrases: dict[str, str] = {}  # The kind that each has among its words.
        self.cause, self.choice = cache(self._cause), cache(self._choice)
        for field, meanings in options.values.items():
            if field in ("line", "point"):  # `Lines` and `Points` take those.
                continue
            for word, meaning in meanings.items():
                self._define(field, word, meaning)

    def _define(self, field: str, word: str, meaning: str) -> None:
        """Take the user's word for what a word of the file means."""
        if field == "cause":
            self._cause_ids[name_key(word)] = self._cause(meaning) or 0
        elif field in _MEANINGS:
            value = self._defined[field].get(header_key(meaning)) or (field == "kind" and kind_of(meaning))
            if not value:
                message = _("“%(word)s” is no %(field)s. Choose from: %(choices)s.")
                raise ValidationError(
                    message % {"word": meaning, "field": field, "choices": ", ".join(_MEANINGS[field])}
                )
            self._defined[field][header_key(word) or word] = value
        elif (field, meaning) != ("end", "open"):
            raise ValidationError(
                _("--value takes end:WORD=open, or a word for line, cause, %s.") % ", ".join(_MEANINGS)
            )

    def _choice(self, field: str, word: str) -> str | None:
        """Give a word's meaning for a field: empty for a blank, and None for a word that is unknown."""
        found = self._defined[field].get(header_key(word) or word)
        if found:
            return found
        if fold(word) in BLANK_WORDS:
            return ""
        if field == "asset_type" or field in _ASKED:
            found = _in_vocabulary(field, word)
            if found and field == "kind" and not kind_of(word):
                self._phrases[word] = found
            if found or field != "kind":
                return found or None
        note_unknown(self.report, field, word)
        return None

    def asked(self, row: Row, field: str) -> str:
        """Give the meaning of the row's word. One that is unknown refuses the row until it is explained."""
        word = row.values[field]
        meaning = self.choice(field, word)
        if meaning is None or (field == "kind" and word in self._phrases and self.report.table.skips_faults):
            self._unknown[field, word] += 1
            self.report.asked.add(_not_known(field, word))
            row.refuse(field, _not_known(field, word))
        return meaning or ""

    def kind(self, row: Row, implied: str = "") -> str:
        """Give a row's kind: by its word, else as `implied` by the rest of the row, else by --kind."""
        kind = self.asked(row, "kind") or implied or self.options.kind
        if kind:
            return kind
        is_asked = self.choice("kind", row["kind"]) is None or "column:kind" in self.report.table.open_keys
        if not is_asked:
            row.refuse("kind", _("This cell must be filled, unless --kind is given."))
        return Kind.FORCED.value  # For now, so that the rest of the row is checked.

    def _cause(self, name: str) -> int | None:
        """Give the id of the cause with this name, adding a new one if need be. None for a blank."""
        if name_key(name) in self._cause_ids:
            return self._cause_ids[name_key(name)] or None
        if not name or (fold(name) in {*BLANK_WORDS, "?"} and not self.report.table.verbatim):
            return None
        pk = self._cause_ids.get(name_key(name.rstrip(".")))
        if pk:
            return pk
        if len(name) > 200 or not any(map(str.isalnum, name)) or header_key(name) in ("do", "ditto"):
            raise CellError(_("Write the cause's name, in 200 characters at most."))
        note_unknown(self.report, "cause", name, self._cause_names)
        pk = self._cause_ids[name_key(name)] = -len(self.causes) - 1
        self.causes[pk] = Cause(name=name)
        return pk

    def equipment(self, word: str, *, is_new: bool) -> str:
        """Give the type that a word names. An unknown one is an overhead line: for a new line, a proposal."""
        meaning = self.choice("asset_type", word)
        if meaning is None and is_new and len(self.report.table.decisions) < _MOST_LISTED:
            choices = [
                Choice(str(label), {"values": {"asset_type": {word: value}}})
                for value, label in Line.AssetType.choices
            ]
            text = _("The unknown type of equipment “%s” is taken as an overhead line.") % word
            self.report.decide(Decision(f"word:asset_type:{word}", "words", State.PROPOSED, text, choices))
        return meaning or ""

    def suggest_flags(self, causes: Iterable[Cause]) -> None:
        """Suggest marking new causes as standby, load shedding or a blackout, which enter no failure rate."""
        standby, shedding, blackouts = [], [], []
        for cause in causes:
            if "standby" in vocabulary.meanings_of("cause", cause.name):
                standby.append(cause)
            elif "load_shedding" in vocabulary.meanings_in("cause", cause.name):
                shedding.append(cause)
            # Only as its whole name: "Lightning, then a blackout" is a failure.
            elif "blackout" in vocabulary.meanings_of("cause", cause.name):
                blackouts.append(cause)
        text = _("New causes that keep a line open on purpose are marked standby.")
        if self._suggests("standby", text, standby):
            for cause in standby:
                cause.is_standby = True
        text = _("New causes that speak of load shedding are marked so, and enter no failure rate.")
        if self._suggests("load-shedding", text, shedding):
            for cause in shedding:
                cause.is_load_shedding = True
        text = _("New causes that name a blackout are marked as system shutdowns, and enter no failure rate.")
        if self._suggests("blackout", text, blackouts):
            for cause in blackouts:
                cause.is_system_shutdown = True

    def _suggests(self, rule: str, text: str, causes: list[Cause]) -> bool:
        names = list(map(str, causes))
        return bool(names) and self.report.table.rule(
            rule, "words", text, state=State.SUGGESTED, samples=names
        )

    def conclude(self) -> None:
        """Ask about the unknown words, the most frequent first, and propose what phrases mean."""
        causes = {problem.cause for problem in self.report.table.problems}
        for (field, word), count in self._unknown.most_common(_MOST_LISTED):
            if _not_known(field, word) not in causes:  # Its rows were left out, as a signature is.
                continue
            question = _("What does the %(field)s “%(word)s” mean?") % {"field": field, "word": word}
            key, answers = f"word:{field}:{word}", _answers(field, word)
            decision = Decision(key, "words", State.OPEN, question, answers, rows=count, refuses_rows=True)
            self.report.decide(decision)
        for word, kind in self._phrases.items():
            text = _("“%(word)s” is %(kind)s.") % {"word": word, "kind": Kind(kind).label.lower()}
            answers = _answers("kind", word, kind)
            self.report.decide(Decision(f"word:kind:{word}", "words", State.PROPOSED, text, answers))
