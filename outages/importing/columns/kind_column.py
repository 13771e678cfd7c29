"""Whether an outage is forced or scheduled: the words that say it, and the column that has them."""

import re

from django.utils.translation import gettext as _

from core.sheets import vocabulary
from core.sheets.cells import BLANK_WORDS, Cell, plain, show
from core.sheets.decisions.choices import Choice
from core.sheets.layout.fields import header_key
from core.sheets.tables.column_assignment import Sample, flag_in
from core.sheets.values.recognising_column_types import Profile
from outages.importing.fields import options_of
from outages.models import Kind

_OPPOSITE = {"forced": "scheduled", "scheduled": "forced"}
# Words that are joined by "and", "or" or a sign, as in "Faults & switching".
_LIST = re.compile(r"(?i)[^\W\d] ?[&/+] ?[^\W\d]|\s(and|or|und|y|e|et|ve|и|و\w*)\s")
NEGATIONS = frozenset(["no", "not", "non", "un", "nao", "nicht", "sin", "sans", "не", "без", "غیر", "degil"])

# A column's merit as the kind is the share of its cells that are kinds, plus these.
_FOR_BOTH_KINDS = 0.3  # A column with one kind all the way down says less.
_FOR_HEADER = 0.3
_FOR_WHOLE_WORDS = 0.1  # Times the share of cells that are nothing but a kind: it breaks a tie with phrases.
_AGAINST_CAUSE_HEADER = 0.5  # Causes such as "planned maintenance" name a kind by the way.
_LEAST_MERIT = 0.6  # With less, the column is not taken unasked.
_CLEAR_LEAD = 0.25  # By so much another column must beat the one whose header is Type or the like.
_TIE = 0.05  # Columns as close as this are asked about, if they disagree.
_MOST_WORDS = 40  # A column with more distinct words holds remarks.
_MOST_WORDS_TO_OFFER = 12  # Nobody would explain more words, one by one.


def kind_of(cell: Cell) -> str:
    """Give the kind that a cell names, if it is nothing but a word or a code for one."""
    meanings = {each.removesuffix("_code") for each in vocabulary.meanings_of("kind", cell)}
    return meanings.pop() if len(meanings) == 1 else ""


def kind_in(cell: Cell) -> str:
    """Give the kind that a cell names, also in a phrase such as "Planned maintenance".

    A phrase with words of both kinds, or with a negation, names none.
    """
    whole = kind_of(cell)
    if whole:
        return whole
    for words, meant in vocabulary.phrases_in("kind", show(cell)):
        if not meant and words[0] in NEGATIONS:
            return ""
    kinds = vocabulary.meanings_in("kind", cell) & _OPPOSITE.keys()
    return min(kinds) if len(kinds) == 1 else ""


def is_ticked(cell: Cell) -> bool:
    """Tell whether a cell is ticked or filled, in a column whose header is a kind."""
    return plain(cell) not in BLANK_WORDS and bool(plain(cell).strip("0.,:")) and flag_in(cell) is not False


def _merit(column: Profile) -> float:
    """Score a column as the one that holds the kind. 0 is for a column that can't be it."""
    is_headed = column.says("kind")
    is_headed_otherwise = column.says("cause", "notes", "line", "name", "weather") and not is_headed
    if len(column.counts) > _MOST_WORDS or is_headed_otherwise:
        return 0
    share = column.share(kind_in)
    has_both_kinds = len(set(map(kind_in, column.counts)) - {""}) == 2
    is_coded = all(len(show(cell)) < 3 for cell in column.counts)  # A lone letter could mean anything.
    is_convincing = share >= _LEAST_MERIT and (has_both_kinds or not is_coded)
    if not share or not (is_headed or is_convincing):
        return 0
    merit = share + _FOR_BOTH_KINDS * has_both_kinds + _FOR_HEADER * is_headed
    merit += _FOR_WHOLE_WORDS * column.share(kind_of)
    return merit - _AGAINST_CAUSE_HEADER * column.says("cause")


def _check_header(sample: Sample) -> None:
    """Take the kind away from a column that has it by its header alone, if its words speak against that."""
    column = sample.of("kind")
    if column is None or not column.counts:
        return
    is_contested = "kind" in sample.layout.rivals
    explained_words = set(map(header_key, options_of(sample.table).values.get("kind", {})))
    if not is_contested and any(header_key(show(cell)) in explained_words for cell in column.counts):
        return

    merit = _merit(column)
    best_other_merit = max(map(_merit, sample.free("text")), default=0)
    is_exactly_kind = header_key(column.title) == "kind" and merit
    is_outdone = best_other_merit > merit + _CLEAR_LEAD and not is_exactly_kind
    has_yes_no_column = any(
        each.says("forced", "planned") and len(each.counts) < 3 for each in sample.free("text", "number")
    )
    holds_something_else = column.known("equipment") > 0.5 or (has_yes_no_column and not merit)
    if is_outdone or holds_something_else or is_contested:
        sample.drop("kind")


def _assign_caption(sample: Sample) -> bool:
    """Take the kind from a heading, the sheet's name or the title. Tells whether one of them gave it."""
    for caption in map(sample.caption, ("(across)", "(heading)", "(sheet)", "(title)")):
        rows_with_kind = caption.share(kind_in) * caption.counts.total()
        if rows_with_kind <= sample.size / 2 or caption is sample.of("line"):
            continue
        if len(caption.counts) == 1:
            text = caption.samples[0]
            # A title such as "Faults and switching" speaks of more than its one kind.
            is_list = sample.of("action") or _LIST.search(text)
            is_mere_code = not vocabulary.meanings_in("kind", text) & _OPPOSITE.keys()
            if is_list or is_mere_code:
                continue
        sample.assign("kind", [caption.position], _("No column holds the kind, and these do."))
        return True
    return False


def _ask(sample: Sample, columns: list[Profile]) -> None:
    """Ask which of these columns holds the kind, or whether all rows are of one kind."""
    choices = [sample.choice("kind", [each.position]) for each in columns]
    for kind in Kind:
        label = _("None: every row is %s") % kind.label.lower()
        choices.append(Choice(label, {"kind": kind.value, "columns": {"kind": ""}}))
    sample.ask("kind", _("Which column says whether an outage is forced or scheduled?"), choices, columns)


def assign_kind(sample: Sample) -> None:
    """Find what gives each row's kind: a column, a caption, or else the user's answer."""
    _check_header(sample)
    if not sample.lacks("kind") or sample.take_flag("kind", "kind", _OPPOSITE):
        return
    ranked = sorted(filter(_merit, sample.free("text")), key=_merit, reverse=True)
    given_kind = options_of(sample.table).kind
    if given_kind and not (ranked and _contradicts(ranked[0], given_kind)):
        return

    tied = [column for column in ranked if _merit(ranked[0]) - _merit(column) < _TIE]
    readings = {tuple(map(kind_in, column.cells)) for column in tied}
    if len(readings) > 1:
        _ask(sample, tied)
    elif ranked and _merit(ranked[0]) >= _LEAST_MERIT:
        sample.assign("kind", [ranked[0].position], _("Its words are kinds of outage."))
    elif not _assign_caption(sample):
        _settle_without_known_words(sample)


def _contradicts(column: Profile, given_kind: str) -> bool:
    """Tell whether a column that surely holds kinds has the other one than --kind gives."""
    return _merit(column) > 1 and _OPPOSITE[given_kind] in map(kind_in, column.counts)


def _settle_without_known_words(sample: Sample) -> None:
    """Go by a header alone, or ask. In a log of switchings, only those that are not trips need a kind."""
    action_column = sample.of("action")
    if action_column:
        if any(vocabulary.meanings_in("action", cell) == {"off"} for cell in action_column.counts):
            question = _("A line that tripped is a forced outage. What is one that was switched off?")
            choices = [Choice(str(kind.label), {"kind": kind.value}) for kind in Kind]
            sample.ask("kind", question, choices, [action_column])
        return

    candidates, headed = [], []
    for column in sample.free("text", "number"):
        if len(column.counts) > _MOST_WORDS_TO_OFFER or column.known("equipment"):
            continue
        if column.form == "text" or column.says("kind") or len(column.counts) == 2:
            candidates.append(column)
        if column.says("kind") and len(column.counts) > 1:
            headed.append(column)
    if len(headed) == 1:
        sample.assign("kind", [headed[0].position], _("Its header says so."))
    else:
        _ask(sample, [*candidates[:8], *filter(None, [sample.of("cause")])])
