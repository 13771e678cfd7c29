"""The answers about a file's words hold for its next version, with no mapping to save."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Protocol, TypeVar

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets.decisions.choices import Choice, Decision, State, answered
from core.sheets.reports.report import Report
from core.text import name_key
from networks.names import LineNames
from outages.importing.fields import ImportOptions
from outages.importing.versions.difference import REMEMBERED_WORDS, may_be_version
from outages.models import ImportBatch

Meanings = Mapping[str, Mapping[str, str]]  # By field: a word, and its meaning.
_MOST_NAMED = 10


class Reading(Protocol):
    """A file that has been compared with the log."""

    report: Report

    @property
    def earlier_versions(self) -> list[ImportBatch]: ...


Checked = TypeVar("Checked", bound=Reading)


def check_remembering(
    content: str, options: ImportOptions, check: Callable[[ImportOptions], Checked]
) -> Checked:
    """Check a file with the answers that its earlier versions got.

    Its rows may be unreadable without them. So the answers of all imports are tried, and
    only those are kept whose version it then turns out to be.
    """
    plain = check(options)
    if options.rules.get(REMEMBERED_WORDS) == "no" or not may_be_version(plain.report.table):
        return plain
    if not _may_need_answers(plain):
        return plain
    imports = ImportBatch.objects.filter(published=True, content=content).defer("trail")
    remembered = _answers_of(imports, options.values)
    for _try in range(2):
        if not remembered:
            break
        try:
            checked = check(replace(options, values=answered(remembered, options.values)))
        except ValidationError:  # An answer no longer has a meaning.
            break
        of_versions = _answers_of(checked.earlier_versions, options.values)
        if of_versions == remembered:
            _tell(checked.report, remembered)
            return checked
        remembered = of_versions
    return plain


def _may_need_answers(checked: Reading) -> bool:
    """Tell whether answers could change a reading. If not, the file need not be read twice."""
    report = checked.report
    has_word_decisions = any(key.startswith("word:") for key in report.table.decisions)
    return bool(report.table.problems or report.unknown or has_word_decisions or checked.earlier_versions)


def _answers(batch: ImportBatch) -> Meanings:
    return batch.report.get("options", batch.options).get("values") or {}


def _answers_of(batches: Iterable[ImportBatch], given: Meanings) -> Meanings:
    """Gather the imports' answers about words that `given` leaves open. The latest answer holds."""
    meanings: dict[str, dict[str, str]] = {}
    line_names = None
    for batch in sorted(batches, key=lambda each: each.pk):
        for field, words in _answers(batch).items():
            given_keys = set(map(name_key, given.get(field, {})))
            for word, meaning in words.items():
                if field == "line":
                    line_names = line_names or LineNames()
                    if line_names.find(word) or not line_names.find(meaning):  # The register has settled it.
                        continue
                if name_key(word) not in given_keys:
                    meanings.setdefault(field, {})[word] = meaning
    return meanings


def _tell(report: Report, remembered: Meanings) -> None:
    answers = []
    for words in remembered.values():
        answers += [f"“{word}” = {meaning}" for word, meaning in words.items()]
    listed = ", ".join(answers[:_MOST_NAMED]) + (" …" if len(answers) > _MOST_NAMED else "")
    text = _("Words mean what they meant in the earlier version: %s.") % listed
    choices = [Choice(_("Yes")), Choice(_("Ask again"), {"rules": {REMEMBERED_WORDS: "no"}})]
    report.decide(Decision(f"rule:{REMEMBERED_WORDS}", "words", State.CERTAIN, text, choices))
