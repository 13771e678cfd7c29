"""The difference between a file and its earlier versions, as the command prints it and the page shows it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from django.utils import timezone
from django.utils.translation import gettext as _

from core.sheets.decisions.choices import Choice, Decision, State
from core.sheets.reports.report import Report
from core.sheets.tables.reading import Problem, Table
from core.site_dates import day_text
from outages.models import ImportBatch

# The rules that --rule answers.
NEW_VERSION, OVERWRITE_EDITS, REMEMBERED_WORDS = "new-version", "overwrite-edits", "remembered-words"
RULES = (NEW_VERSION, OVERWRITE_EDITS, REMEMBERED_WORDS)
ADDED, CORRECTED, GONE, CONFLICTS = "added", "corrected", "gone", "conflicts"
MOST_SHOWN = 200  # Of each list, on the page. The list of findings has them all.


class FieldChange(NamedTuple):
    name: str
    old: str
    new: str


@dataclass
class Item:
    """A record that a version adds, corrects or lacks. One that it lacks has no row."""

    name: str
    sheet: str = ""
    row: int = 0
    changes: Sequence[FieldChange] = ()
    why: str = ""  # For a conflict: why the log keeps what it has.
    url: str = ""
    is_done: bool = False  # The import as it is set up makes this change.


class _RecordFinding(Problem):
    """A finding about a stored record that no row has."""

    def __str__(self) -> str:
        return f"{self.value}: {self.cause}".removesuffix(": ")


def may_be_version(table: Table) -> bool:
    return table.options.rules.get(NEW_VERSION) != "no"


def overwrites_edits(table: Table) -> bool:
    return table.options.rules.get(OVERWRITE_EDITS) == "yes"


def as_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return "" if value is None else str(value)[:80]


def edited_by_hand() -> str:
    return _("A person has entered or edited it.")


def maybe_refused() -> str:
    return _("It may be one of the refused rows.")


def held_elsewhere() -> str:
    return _("Another import or a gateway holds it too.")


def gone_reason(file_name: str) -> str:
    return _("No longer in the file, as of %s.") % file_name


@dataclass
class Difference:
    """Gathers what a new version changes. With `is_applied` the import carries that out."""

    report: Report
    file_name: str
    earlier: Sequence[ImportBatch]
    is_applied: bool
    items: dict[str, list[Item]] = field(default_factory=dict)
    added_count: int = 0
    beyond_count: int = 0  # Records of the earlier imports in months or sheets that the file lacks.
    has_edits: bool = False
    prefix: str = ""  # For the summary's line, where a file has two kinds of record.

    def add(self, group: str, item: Item) -> None:
        self.items.setdefault(group, []).append(item)
        self.has_edits = self.has_edits or item.why == edited_by_hand()

    def _count(self, group: str) -> int:
        return self.added_count if group == ADDED else len(self.items.get(group, []))

    def tell(self) -> None:
        """Put the difference in the report."""
        self._decide()
        self._list_findings()
        counts = {group: self._count(group) for group in (ADDED, CORRECTED, GONE, CONFLICTS)}
        changes = [*self.items.get(CORRECTED, []), *self.items.get(GONE, [])]
        is_pending = not all(item.is_done for item in changes)
        if self.beyond_count:
            note = _(
                "Records of the earlier version in months, sheets or kinds that this file lacks stay: %d."
            )
            self.report.table.note(note % self.beyond_count)

        # A file of outages may have interruptions too, whose difference is added to theirs.
        latest = self.earlier[0]
        version: dict[str, Any] = self.report.meaning.setdefault("version", {"is_pending": False})
        version.setdefault("of", [{"id": latest.pk, "name": str(latest)}])
        version["is_pending"] = version["is_pending"] or is_pending
        for group, count in counts.items():
            listed = version.setdefault(group, {"count": 0, "first": []})
            listed["count"] += count
            listed["first"] += map(asdict, self.items.get(group, [])[:MOST_SHOWN])

        text = _(
            "Against the earlier version: %(added)d added, %(corrected)d corrected, "
            "%(gone)d no longer in the file, %(conflicts)d in conflict"
        )
        lines = self.report.meaning.setdefault("text", [])
        lines.append(self.prefix + text % counts)
        hint = _("The log keeps what was corrected or is gone. --update applies the difference.")
        if is_pending and hint not in lines:
            lines.append(hint)

    def _decide(self) -> None:
        """Say of which import the file is a version, and offer the other answers."""
        latest = self.earlier[0]
        text = _("This is a new version of “%(name)s”, imported on %(day)s.")
        text %= {"name": latest, "day": day_text(timezone.localdate(latest.created_at))}
        evidence = _("At least half of its rows are here, unchanged or with one thing changed.")
        choices = [Choice(_("Yes")), Choice(_("It is a separate file"), {"rules": {NEW_VERSION: "no"}})]
        self.report.decide(Decision(f"rule:{NEW_VERSION}", "file", State.CERTAIN, text, choices, evidence))
        if self.has_edits:
            text = _("What a person has edited stays as they left it.")
            overwrite = Choice(_("Let the file overwrite it"), {"rules": {OVERWRITE_EDITS: "yes"}})
            choices = [Choice(_("Yes")), overwrite]
            self.report.decide(Decision(f"rule:{OVERWRITE_EDITS}", "rows", State.CERTAIN, text, choices))

    def _list_findings(self) -> None:
        headings = {
            CORRECTED: _("Conflicts, left as in the log (--update overwrites)"),
            GONE: _("No longer in the file, left in the log (--update takes them out)"),
            CONFLICTS: _("Conflicts that the log wins, even with --update"),
        }
        done_headings = {CORRECTED: _("Changes to the log"), GONE: _("No longer in the file, and taken out")}
        for group in headings:
            for item in self.items.get(group, []):
                heading = headings[group]
                if item.is_done:
                    heading = done_headings.get(group, heading)
                if not item.changes:
                    cause = _("No longer in the file.") + " " + item.why if item.why else ""
                    self.report.find(heading, _RecordFinding("", 0, "", item.name, cause))
                for name, old, new in item.changes:
                    cause = f"{_('The log has “%s”.') % old} {item.why}".strip()
                    self.report.find(heading, Problem(item.sheet, item.row, name, new, cause))
