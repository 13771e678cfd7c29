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
_LIST = re.compile(r"(?i)[^\W\d] ?[&/+] ?[^\W\d]|\s(and|or|und|y|e|et|ve|и|و\w*)\s")
_NEGATIONS = frozenset(["no", "not", "non", "un", "nao", "nicht", "sin", "sans", "не", "без", "غیر", "degil"])


def kind_of(cell: Cell) -> str:
    """Of a cell that is nothing but a word or a code for a kind."""
    meanings = {each.removesuffix("_code") for each in vocabulary.meanings_of("kind", cell)}
    return meanings.pop() if len(meanings) == 1 else ""


def kind_in(cell: Cell) -> str:
    """Also of a phrase such as "Planned maintenance", unless it has words of both kinds or a negation."""
    phrases = vocabulary.phrases_in("kind", show(cell))
    meanings = vocabulary.meanings_in("kind", cell) & _OPPOSITE.keys()
    is_negated = any(words[0] in _NEGATIONS for words, meant in phrases if not meant)
    return kind_of(cell) or (min(meanings) if len(meanings) == 1 and not is_negated else "")


def is_ticked(cell: Cell) -> bool:
    """Under a header that is a kind."""
    return plain(cell) not in BLANK_WORDS and bool(plain(cell).strip("0.,:")) and flag_in(cell) is not False


def _merit(column: Profile) -> float:
    """The share of its cells that are kinds, and more for having both kinds or a header that says so."""
    if len(column.counts) > 40 or (
        column.says("cause", "notes", "line", "name", "weather") and not column.says("kind")
    ):
        return 0
    share, kinds = column.share(kind_in), set(map(kind_in, column.counts)) - {""}
    is_coded = all(len(show(cell)) < 3 for cell in column.counts)
    if not column.says("kind") and (share < 0.6 or (is_coded and len(kinds) < 2)):
        return 0
    whole = column.share(kind_of)
    return share and share + 0.3 * (len(kinds) == 2) + 0.3 * column.says(
        "kind"
    ) + 0.1 * whole - 0.5 * column.says("cause")


def _doubt_header(sample: Sample) -> None:
    """A column headed Type is the kind only if its words are kinds."""
    held = sample.of("kind")
    if held is None or not held.counts:
        return
    mapped = set(map(header_key, options_of(sample.table).values.get("kind", {})))
    if any(header_key(show(cell)) in mapped for cell in held.counts) and "kind" not in sample.layout.rivals:
        return
    best = max(map(_merit, sample.free("text")), default=0)
    is_outdone = best > _merit(held) + 0.25 and (header_key(held.title) != "kind" or not _merit(held))
    has_others = any(
        each.says("forced", "planned") and len(each.counts) < 3 for each in sample.free("text", "number")
    )
    is_other = held.known("equipment") > 0.5 or (has_others and not _merit(held))
    if is_outdone or is_other or "kind" in sample.layout.rivals:
        sample.drop("kind")


def _assign_caption(sample: Sample) -> bool:
    """A title such as "Faults and switching" speaks of more than its one kind."""
    for caption in map(sample.caption, ("(across)", "(heading)", "(sheet)", "(title)")):
        is_one = len(caption.counts) == 1
        is_list = is_one and (sample.of("action") or _LIST.search(caption.samples[0]))
        is_kind = caption.share(kind_in) * caption.counts.total() > sample.size / 2
        is_code = is_one and not vocabulary.meanings_in("kind", caption.samples[0]) & _OPPOSITE.keys()
        if is_kind and not (is_list or is_code) and caption is not sample.of("line"):
            sample.assign("kind", [caption.position], _("No column holds the kind, and these do."))
            return True
    return False


def _ask(sample: Sample, columns: list[Profile]) -> None:
    choices = [sample.choice("kind", [each.position]) for each in columns]
    for kind in Kind:
        label = _("None: every row is %s") % kind.label.lower()
        choices.append(Choice(label, {"kind": kind.value, "columns": {"kind": ""}}))
    sample.ask("kind", _("Which column says whether an outage is forced or scheduled?"), choices, columns)


def assign_kind(sample: Sample) -> None:
    _doubt_header(sample)
    given = options_of(sample.table).kind
    if not sample.lacks("kind") or sample.take_flag("kind", "kind", _OPPOSITE):
        return
    found = sorted(filter(_merit, sample.free("text")), key=_merit, reverse=True)
    close = [each for each in found if _merit(found[0]) - _merit(each) < 0.05]
    if given and not any(
        kind_in(cell) == _OPPOSITE[given] for each in found[:1] if _merit(each) > 1 for cell in each.counts
    ):
        return
    if len({tuple(map(kind_in, each.cells)) for each in close}) > 1:
        _ask(sample, close)
    elif found and _merit(found[0]) >= 0.6:
        sample.assign("kind", [found[0].position], _("Its words are kinds of outage."))
    elif not _assign_caption(sample):
        action = sample.of("action")
        few = [
            each
            for each in sample.free("text", "number")
            if len(each.counts) <= 12 and not each.known("equipment")
        ]
        few = [each for each in few if each.form == "text" or each.says("kind") or len(each.counts) == 2]
        said = [each for each in few if each.says("kind") and len(each.counts) > 1]
        if len(said) == 1 and not action:
            sample.assign("kind", [said[0].position], _("Its header says so."))
        elif not action:
            _ask(sample, [*few[:8], *filter(None, [sample.of("cause")])])
        elif any(vocabulary.meanings_in("action", cell) == {"off"} for cell in action.counts):
            question = _("A line that tripped is a forced outage. What is one that was switched off?")
            sample.ask(
                "kind", question, [Choice(str(each.label), {"kind": each.value}) for each in Kind], [action]
            )
