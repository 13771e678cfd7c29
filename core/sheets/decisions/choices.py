"""The decisions that make up the reading of a file: what was settled, on what evidence, and what is left.

A choice holds the options that make it. To answer, merge them into the import's options with `answered`
and read the file again. So a reading with all its choices spelt out is nothing but options.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, Literal

from django.utils.translation import gettext as _

from core.sheets.decisions.options import as_arguments

Topic = Literal["file", "shape", "columns", "words", "lines", "rows", "coverage"]


class State(StrEnum):
    CERTAIN = "certain"  # An option says so, or no other meaning fits.
    PROPOSED = "proposed"  # Clearly the best meaning, but a wrong guess would change figures.
    SUGGESTED = "suggested"  # An extra that changes no count, hours or coverage.
    OPEN = "open"  # The file can't tell.


@dataclass(frozen=True)
class Choice:
    """One answer to a decision, with the options that give it."""

    label: str
    options: Mapping[str, Any] = field(default_factory=dict)
    effect: str = ""  # What follows from it, such as the rate that it gives.


@dataclass(frozen=True)
class Decision:
    """One matter that was settled or must be asked. Unless it is open, its first choice was taken."""

    key: str  # The same in every reading of the file: "date_order", "column:start", "word:kind:Z".
    topic: Topic
    state: State
    text: str  # A statement, or for an open decision a question.
    choices: Sequence[Choice] = ()
    evidence: str = ""
    samples: Sequence[str] = ()  # Cells of the file.
    rows: int = 0  # How many it bears on, where that is known.
    refuses_rows: bool = False  # While it is open those rows are invalid, and can be skipped.


def _added_filters(held: Iterable[Sequence[str]], new: Iterable[Sequence[str]]) -> list[list[str]]:
    filters = list(map(list, held))
    return filters + [each for each in map(list, new) if each not in filters]


def answered(options: Mapping[str, Any], *answers: Mapping[str, Any]) -> dict[str, Any]:
    """Add choices' options to `options`. Mappings merge, filters add up, and all else is replaced."""
    merged = dict(options)
    for answer in answers:
        for name, value in answer.items():
            held = merged.get(name)
            if name == "where":
                value = _added_filters(held or (), value)
            elif isinstance(value, Mapping) and isinstance(held, Mapping):
                value = answered(held, value)
            merged[name] = value
    return merged


def spelt_out(options: Mapping[str, Any], decisions: Iterable[Decision]) -> dict[str, Any]:
    """Add to `options` those of every choice that was taken, so that only open decisions remain."""
    taken = [each.choices[0].options for each in decisions if each.choices and each.state != State.OPEN]
    return answered(options, *taken)


def _choice_line(choice: Choice) -> str:
    label = f"{choice.label} ({choice.effect})" if choice.effect else choice.label
    return f"{label}: {as_arguments(choice.options)}"


def described(decision: Decision) -> Iterator[str]:
    """Yield a decision as lines of plain text, with the options that make each choice not yet taken."""
    headline = f"{decision.text} {decision.evidence}".strip()
    if decision.rows:
        headline += " " + _("Rows: %d.") % decision.rows
    yield headline
    if decision.state == State.CERTAIN:
        return
    if decision.samples:
        yield "    " + _("Such as: %s") % " | ".join(decision.samples)
    if decision.state == State.OPEN:
        for choice in decision.choices:
            yield "    " + _choice_line(choice)
    else:
        for choice in decision.choices[1:]:
            yield "    " + _("Otherwise, %s") % _choice_line(choice)
