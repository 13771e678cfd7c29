"""The review of an upload: its decisions as a form, and the options that the answers make.

The browser keeps two things beside an import's options, and makes the options from them: `given`, from a
saved mapping and the user's own settings, and `answers`. So an answer can be changed once its question
is gone. Both are also kept as they were `before` the last change, which can then be taken back.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django import forms
from django.utils.translation import gettext as _

from core.sheets.decisions.choices import State, answered
from outages.importing.browser.forms import ChangesForm, OptionsForm, WordsForm, optional_choice
from outages.importing.browser.sheet import SheetView
from outages.models import ImportBatch

# The page shows what accepting would give, and its button is the acceptance.
_IN_BROWSER = {"accept": True, "propose_lines": True, "skip_invalid": False}
_MOST_ASKED = 200  # A request may have 1,000 fields. Rarer words come up once these are answered.
_MOST_TAKEN_BACK = 10
Json = Mapping[str, Any]


def options_of(given: Json, answers: Mapping[str, Json] | None = None) -> dict[str, Any]:
    """Make an import's options from those that were given and the answers, and keep both beside them."""
    answers = answers or {}
    options = answered(given, *(each["choices"][each["chosen"]]["options"] for each in answers.values()))
    return options | _IN_BROWSER | {"given": given, "answers": answers}


@dataclass(frozen=True)
class Item:
    """A decision on the page."""

    decision: Json
    field: forms.BoundField | None  # None where there is nothing to choose.

    @property
    def choices(self) -> list[tuple[Any, Json]]:
        """Each choice with its radio button."""
        if self.field is None:
            return []
        return list(zip(self.field.subwidgets, self.decision["choices"], strict=True))

    @property
    def labels(self) -> list[str]:
        return [choice["label"] for choice in self.decision["choices"]]

    @property
    def taken(self) -> Json | None:
        """The choice that holds. An open question has none."""
        choices: list[Json] = self.decision["choices"]
        if not choices or self.decision["state"] == State.OPEN:
            return None
        return choices[int(self.decision.get("chosen", 0))]

    @property
    def word(self) -> str:
        """The word of the file that the decision is about, if it is about one."""
        if not self.decision["key"].startswith("word:"):
            return ""
        _prefix, _field, word = str(self.decision["key"]).split(":", 2)
        return word


class AnswersForm(ChangesForm):
    """The decisions of a reading, each as a choice among its answers."""

    def __init__(self, batch: ImportBatch, data: Any = None) -> None:
        self._answers: dict[str, Json] = dict(batch.options.get("answers", {}))
        decisions = {decision["key"]: decision for decision in batch.report.get("decisions", [])}
        for key, answer in self._answers.items():  # An answer stays on the page, unless it is asked anew.
            if decisions.get(key, {}).get("state") != State.OPEN:
                decisions[key] = answer
        super().__init__(data, {})
        self.items = [self._item(f"answer_{at}", each) for at, each in enumerate(decisions.values())]
        self._add_answer_for_other_words()

    def _add_answer_for_other_words(self) -> None:
        """Offer one answer for all the words that are left, where three or more share some choices."""
        words = [item for item in self.unknown_words if item.field]
        if len(words) < 3:
            return
        common = list(dict.fromkeys(words[0].labels))
        for item in words[1:]:
            common = [label for label in common if label in item.labels]
        if common:
            choices = [("", "—"), *zip(common, common, strict=True)]
            self.fields["other_words"] = optional_choice(_("All that are left unanswered"), choices)

    def _item(self, name: str, decision: Json) -> Item:
        """Add a field for a decision, if there is anything to choose."""
        is_open = decision["state"] == State.OPEN
        has_choice = len(decision["choices"]) > 1 or (is_open and decision["choices"])
        if not has_choice or len(self.fields) >= _MOST_ASKED:
            return Item(decision, None)
        choices = [(str(at), each["label"]) for at, each in enumerate(decision["choices"])]
        self.fields[name] = forms.ChoiceField(choices=choices, required=False, widget=forms.RadioSelect)
        self.initial[name] = "" if is_open else str(decision.get("chosen", 0))
        return Item(decision, self[name])

    def _in_state(self, *states: str) -> list[Item]:
        return [each for each in self.items if each.decision["state"] in states]

    @property
    def questions(self) -> list[Item]:
        return [each for each in self._in_state(State.OPEN) if not each.word]

    @property
    def unknown_words(self) -> list[Item]:
        words = [each for each in self._in_state(State.OPEN) if each.word]
        return sorted(words, key=lambda each: -each.decision["rows"])

    @property
    def proposals(self) -> list[Item]:
        return self._in_state(State.PROPOSED, State.SUGGESTED)

    @property
    def maybe_renamed(self) -> list[Item]:
        """New lines that may be known ones under another name."""
        return [
            each for each in self._in_state(State.CERTAIN) if each.decision["key"].startswith("word:line:")
        ]

    @property
    def answers_given(self) -> list[Item]:
        return self._in_state("answered")

    @property
    def certainties(self) -> list[Item]:
        renamed = self.maybe_renamed
        return [each for each in self._in_state(State.CERTAIN) if each not in renamed]

    def answers(self) -> dict[str, Json]:
        """Give all answers so far, by their decisions' keys: the earlier ones, and those just sent."""
        changed, answers = self.changed(), dict(self._answers)
        for item in self.items:
            chosen = changed.get(item.field.name) if item.field else None
            is_left = item.word and item.decision["state"] == State.OPEN and not chosen
            if is_left and changed.get("other_words") in item.labels:
                chosen = str(item.labels.index(changed["other_words"]))
            if chosen:
                # What a choice would give holds only for the reading that offered it.
                choices = [{**each, "effect": ""} for each in item.decision["choices"]]
                answer = {**item.decision, "state": "answered", "choices": choices, "chosen": int(chosen)}
                answers[item.decision["key"]] = answer
        return answers


class Review:
    """All that one page can change."""

    def __init__(self, batch: ImportBatch, data: Any = None) -> None:
        self._given = dict(batch.options.get("given", batch.options))
        self._earlier_answers = batch.options.get("answers", {})
        self.before: list[Json] = batch.options.get("before", [])
        self._takes_back = bool(data and data.get("take_back") and self.before)
        self.answers, self.sheet = AnswersForm(batch, data), SheetView(batch, self._given, data)
        self.settings, self.words = OptionsForm(batch, self._given, data), WordsForm(batch, self._given, data)
        still_open = [each.decision for each in self.answers.items if each.decision["state"] == State.OPEN]
        self.has_questions = bool(still_open)
        self.can_be_imported = (
            batch.is_reviewable
            and not batch.report["obstacles"]
            and all(each.get("refuses_rows") for each in still_open)
        )

    def is_valid(self) -> bool:
        return all(part.is_valid() for part in (self.answers, self.sheet, self.settings, self.words))

    def has_changed(self) -> bool:
        return bool(self._takes_back or self.answers.changed() or self._changes())

    def _changes(self) -> dict[str, Any]:
        return self.settings.changes() | self.sheet.changes() | self.words.changes()

    def options(self) -> dict[str, Any]:
        """Make the options for the next reading. A setting that was just changed overrules an answer."""
        if self._takes_back:
            *earlier, last = self.before
            return options_of(last["given"], last["answers"]) | {"before": earlier}
        before = list(self.before)
        if self.has_changed():
            before.append({"given": self._given, "answers": self._earlier_answers})

        changes, standing = self._changes(), {}
        kept_columns: dict[str, str] = {}
        for key, answer in self.answers.answers().items():
            options = answer["choices"][answer["chosen"]]["options"]
            if self._overrules(changes, options):
                kept_columns |= self.sheet.untouched(options.get("columns", {}))
            else:
                standing[key] = answer
        given = self._given_with(changes, kept_columns)
        return options_of(given, standing) | {"before": before[-_MOST_TAKEN_BACK:]}

    def _overrules(self, changes: Json, options: Json) -> bool:
        """Tell whether the user has just changed one of an answer's options, or the same entry of one."""
        columns = options.get("columns", {})
        if self.sheet.untouched(columns) != columns:
            return True
        if self.sheet.changes_header and (columns or "where" in options):  # They name the old headers.
            return True
        for name, value in options.items():
            is_entry_changed = not isinstance(value, Mapping) or value.keys() & changes.get(name, {})
            if name in changes and is_entry_changed:
                return True
        return False

    def _given_with(self, changes: Json, kept_columns: Mapping[str, str]) -> dict[str, Any]:
        """Apply the changes to the given options. `kept_columns` are what is left of overruled answers."""
        columns = self.sheet.untouched({**self._given.get("columns", {}), **kept_columns})
        given = answered(self._given | {"columns": columns}, changes)
        if "where" in changes:  # It replaces the filters, where an answer would add to them.
            given["where"] = changes["where"]
        if self.sheet.changes_header:
            by_position = self.sheet.by_position
            given["columns"] = {key: by_position(headers, key) for key, headers in given["columns"].items()}
            given["where"] = [[by_position(header), value] for header, value in given.get("where", [])]
        given["rows"] = _without_blanks(given.get("rows", {}))
        given["values"] = {field: _without_blanks(words) for field, words in given.get("values", {}).items()}
        return given


def _without_blanks(entries: Mapping[str, str]) -> dict[str, str]:
    return {key: value for key, value in entries.items() if value}
