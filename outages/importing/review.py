"""The review of an upload: its decisions as a form, and the options that the answers make.

The browser keeps two things beside an import's options, and makes the options from them: `given`, from a
saved mapping and the user's own settings, and `answers`. So an answer can be changed once its question
is gone.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django import forms
from django.utils.translation import gettext as _

from core.sheets.decisions.choices import State, answered
from outages.importing.forms import ChangesForm, ColumnsForm, OptionsForm, WordsForm, optional_choice
from outages.models import ImportBatch

# The page shows what accepting would give, and its button is the acceptance.
_IN_BROWSER = {"accept": True, "propose_lines": True, "skip_invalid": False}
_MOST_ASKED = 200  # A request may have 1,000 fields. Rarer words come up once these are answered.
Json = Mapping[str, Any]


def options_of(given: Json, answers: Mapping[str, Json] | None = None) -> dict[str, Any]:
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
        return list(zip(self.field.subwidgets, self.decision["choices"], strict=True)) if self.field else []

    @property
    def taken(self) -> Json | None:
        choices, is_open = self.decision["choices"], self.decision["state"] == State.OPEN
        return choices[self.decision.get("chosen", 0)] if choices and not is_open else None

    @property
    def word(self) -> str:
        return str(self.decision["key"].split(":", 2)[2]) if self.decision["key"].startswith("word:") else ""


class AnswersForm(ChangesForm):
    def __init__(self, batch: ImportBatch, data: Any = None) -> None:
        self._answers: dict[str, Json] = dict(batch.options.get("answers", {}))
        decisions = {each["key"]: each for each in batch.report.get("decisions", [])}
        for key, answer in self._answers.items():
            if decisions.get(key, {}).get("state") != State.OPEN:
                decisions[key] = answer
        super().__init__(data, {})
        self.items = [self._item(f"answer_{at}", each) for at, each in enumerate(decisions.values())]
        # One answer for all the words that are left, where they have the same choices.
        words = [each for each in self.unknown_words if each.field]
        labels = [dict.fromkeys(choice["label"] for choice in each.decision["choices"]) for each in words]
        if words[2:] and (common := [label for label in labels[0] if all(label in each for each in labels)]):
            self.fields["other_words"] = optional_choice(
                _("All that are left unanswered"), [("", "—"), *zip(common, common, strict=True)]
            )

    def _item(self, name: str, decision: Json) -> Item:
        is_open = decision["state"] == State.OPEN
        if len(decision["choices"]) < (1 if is_open else 2) or len(self.fields) >= _MOST_ASKED:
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
        changed, answers = self.changed(), dict(self._answers)
        for item in self.items:
            chosen = changed.get(item.field.name) if item.field else None
            labels = [each["label"] for each in item.decision["choices"]]
            is_left = item.word and item.decision["state"] == State.OPEN and not chosen
            if is_left and changed.get("other_words") in labels:
                chosen = str(labels.index(changed["other_words"]))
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
        self.answers, self.columns = AnswersForm(batch, data), ColumnsForm(batch, data)
        self.settings, self.words = OptionsForm(batch, self._given, data), WordsForm(batch, self._given, data)
        self._forms = [self.answers, self.columns, self.settings, self.words]
        still_open = [each.decision for each in self.answers.items if each.decision["state"] == State.OPEN]
        self.has_questions = bool(still_open)
        self.can_be_imported = (
            batch.is_reviewable
            and not batch.report["obstacles"]
            and all(each.get("refuses_rows") for each in still_open)
        )

    def is_valid(self) -> bool:
        return all(form.is_valid() for form in self._forms)

    def has_changed(self) -> bool:
        return bool(self.answers.changed() or self._changes())

    def _changes(self) -> dict[str, Any]:
        return self.settings.changes() | self.columns.changes() | self.words.changes()

    def options(self) -> dict[str, Any]:
        changes, given = self._changes(), dict(self._given)
        # A later entry for a field outranks an earlier one, so the changed ones go last.
        columns = changes.get("columns", {})
        given["columns"] = {name: to for name, to in given.get("columns", {}).items() if name not in columns}
        given = answered(given, changes) | {name: changes[name] for name in ["where"] if name in changes}
        given["values"] = {
            field: {word: meaning for word, meaning in meanings.items() if meaning}
            for field, meanings in given.get("values", {}).items()
        }
        answers = self.answers.answers()
        return options_of(
            given, {key: each for key, each in answers.items() if not _overruled(each, changes)}
        )


def _overruled(answer: Json, changes: Json) -> bool:
    return any(
        name in changes and (not isinstance(value, Mapping) or not value.keys().isdisjoint(changes[name]))
        for name, value in answer["choices"][answer["chosen"]]["options"].items()
    )
