"""Judging a whole reading of a file by what becomes of its first rows, and trying the runners-up.

A runner-up is the reading that follows when a column in doubt is left unread, as `--column ignore=` does.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import islice
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets import vocabulary
from core.sheets.decisions.choices import Choice, Decision, State, answered
from core.sheets.decisions.options import Options
from core.sheets.layout.columns import Layout
from core.sheets.layout.fields import VAGUE_RANK, Field
from core.sheets.tables.reading import Row, Schema, Table

RULE = "runner-up"
_FEWEST_FAILURES = 2  # One bad row is a slip, however short the file.
_CLEAR_GAIN = 3  # A runner-up must fail so many times fewer rows.
_MOST_RUNNERS_UP = 6


@dataclass(frozen=True)
class Trial:
    """How the readings of one kind of file are tried."""

    # Reads a table's rows as the importer would, and refuses those that give no record.
    read: Callable[[Table], Iterable[Row]]
    # The fields that make a record, in groups that can stand in for each other, as an end and a duration can.
    essentials: Sequence[Sequence[str]]
    rows: int = 300
    tolerated_share: float = 0.2  # With more failures than this, the runners-up are tried.


class _Outcome(NamedTuple):
    """What became of the rows in the trial of one reading."""

    rows: int
    failures: int
    suspects: list[str]  # The columns that may be to blame, the likeliest first.
    essentials: frozenset[int]  # The groups of fields that have a column.
    questions: frozenset[str]


def _is_clearly_headed(field: Field, title: str) -> bool:
    """Say whether a header leaves no doubt. Then bad cells under it are the rows' fault."""
    fit = field.recognise(title)
    if fit and fit[0] < VAGUE_RANK:
        return True
    return field.type == "moment" and not vocabulary.concepts(title).isdisjoint({"start", "end"})


def _doubtful_columns(table: Table, trial: Trial, layout: Layout) -> Iterator[int]:
    """Yield the positions of the essential columns that neither the user nor a clear header vouches for."""
    for field in table.fields:
        if field.name not in table.chosen and any(field.name in group for group in trial.essentials):
            for position in layout.positions(field.name):
                if not _is_clearly_headed(field, layout.title(position)):
                    yield position


def _outcome_of(table: Table, trial: Trial) -> _Outcome:
    """Try a reading on its first rows. That uses the table up."""
    table.most_rows = trial.rows
    rows = list(trial.read(table))
    layouts = {(row.sheet, row.number): row.layout for row in rows}
    blame: Counter[str] = Counter()
    for problem in table.problems:
        layout = layouts.get(problem[:2])
        if layout:
            for position in _doubtful_columns(table, trial, layout):
                if f"+{layout.title(position)}+" in f"+{problem.column}+":
                    blame[layout.name(position)] += 1
    essentials = [number for number, group in enumerate(trial.essentials) if any(map(table.has, group))]
    questions = [key for key in table.open_keys if key.startswith(("column:", "unit:"))]
    return _Outcome(
        rows=len(rows),
        failures=sum(row.refused for row in rows),
        suspects=[name for name, _count in blame.most_common(_MOST_RUNNERS_UP)],
        essentials=frozenset(essentials),
        questions=frozenset(questions),
    )


def _beats(runner_up: _Outcome, first: _Outcome) -> bool:
    """Say whether a reading is clearly better, and not just because it reads less or leaves more open."""
    is_as_complete = runner_up.essentials >= first.essentials and runner_up.questions <= first.questions
    has_the_rows = runner_up.rows - runner_up.failures > first.rows - first.failures
    return is_as_complete and has_the_rows and runner_up.failures * _CLEAR_GAIN <= first.failures


class _Reading(NamedTuple):
    """A table that leaves some doubtful columns unread, and how it did."""

    unread: tuple[str, ...]
    table: Table
    outcome: _Outcome


def _ignoring(options: Options, names: Sequence[str]) -> dict[str, dict[str, str]]:
    all_names = filter(None, [options.columns.get("ignore"), *names])
    return {"columns": {"ignore": "+".join(all_names)}}


def _runners_up(path: Path, first: _Reading, trial: Trial) -> Iterator[_Reading]:
    """Yield the readings without one suspect column, and then those without the next one's suspect too."""
    options = first.table.given
    waiting: list[tuple[str, ...]] = [(name,) for name in first.outcome.suspects]
    while waiting:
        unread = waiting.pop(0)
        other_options = options.of(answered(asdict(options), _ignoring(options, unread)))
        try:
            table = Table(path, first.table.schema, other_options, (), opened=first.table)
            outcome = _outcome_of(table.copy(), trial)
        except ValidationError:
            continue
        yield _Reading(unread, table, outcome)
        if not _beats(outcome, first.outcome):
            waiting += [(*unread, name) for name in outcome.suspects if name not in unread]


def best_reading(path: Path, schema: Schema, options: Options, known: Sequence[str], trial: Trial) -> Table:
    """Open a table. If its likeliest reading fails many rows, propose a runner-up that does far better."""
    table = Table(path, schema, options, known)
    if options.rules.get(RULE) == "no":
        return table
    first = _outcome_of(table.copy(), trial)
    if first.failures < _FEWEST_FAILURES or first.failures <= trial.tolerated_share * first.rows:
        return table
    runners_up = islice(_runners_up(path, _Reading((), table, first), trial), _MOST_RUNNERS_UP)
    better = [reading for reading in runners_up if _beats(reading.outcome, first)]
    if not better:
        return table

    best = min(better, key=attrgetter("outcome.failures"))
    text = _("Not read: %s.") % ", ".join(f"“{name}”" for name in best.unread)
    evidence = _("So %(failures)d of the first %(rows)d rows give no record, and otherwise %(otherwise)d.")
    evidence %= {"failures": best.outcome.failures, "rows": first.rows, "otherwise": first.failures}
    choices = [
        Choice(_("Leave it out"), _ignoring(options, best.unread)),
        Choice(_("Read it"), {"rules": {RULE: "no"}}),
    ]
    state = State.CERTAIN if RULE in options.rules else State.PROPOSED
    best.table.given = options
    best.table.decide(Decision(f"rule:{RULE}", "columns", state, text, choices, evidence))
    return best.table
