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
    label: str
    options: Mapping[str, Any] = field(default_factory=dict)
    effect: str = ""  # What follows from it, such as the rate that it gives.


@dataclass(frozen=True)
class Decision:
    """Unless it is open, its first choice is the one taken."""

    key: str  # The same in every reading of the file: "date_order", "column:start", "word:kind:Z".
    topic: Topic
    state: State
    text: str  # A statement, or for an open decision a question.
    choices: Sequence[Choice] = ()
    evidence: str = ""
    samples: Sequence[str] = ()  # Cells of the file.
    rows: int = 0  # How many it bears on, where that is known.
    refuses_rows: bool = False  # While it is open those rows are faulty, so they can be skipped.


def answered(options: Mapping[str, Any], *answers: Mapping[str, Any]) -> dict[str, Any]:
    """`options` with those of some choices. Mappings merge, filters add up, and all else is replaced."""
    merged = dict(options)
    for answer in answers:
        for name, value in answer.items():
            held = merged.get(name)
            if name == "where":
                kept = [list(each) for each in held or ()]
                value = kept + [list(each) for each in value if list(each) not in kept]
            elif isinstance(value, Mapping) and isinstance(held, Mapping):
                value = answered(held, value)
            merged[name] = value
    return merged


def spelt_out(options: Mapping[str, Any], decisions: Iterable[Decision]) -> dict[str, Any]:
    """The options with which all but the open decisions are certain."""
    taken = (each.choices[0] for each in decisions if each.choices and each.state != State.OPEN)
    return answered(options, *(choice.options for choice in taken))


def described(decision: Decision) -> Iterator[str]:
    """Lines of plain text, with the options that make each other choice."""
    rows = " " + _("Rows: %d.") % decision.rows if decision.rows else ""
    yield f"{decision.text} {decision.evidence}".strip() + rows
    if decision.samples and decision.state != State.CERTAIN:
        yield "    " + _("Such as: %s") % " | ".join(decision.samples)
    is_open = decision.state == State.OPEN
    for choice in decision.choices[not is_open :] if decision.state != State.CERTAIN else ():
        label = f"{choice.label} ({choice.effect})" if choice.effect else choice.label
        label = label if is_open else _("Otherwise, %s") % label
        yield f"    {label}: {as_arguments(choice.options)}"
