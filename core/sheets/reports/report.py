"""What an import did, or would do, with each row of its file."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from core.sheets.decisions.choices import Decision, State, described, spelt_out
from core.sheets.reports.preview import Preview, columns_of, fields_of
from core.sheets.tables.reading import Problem, Table
from core.sheets.writing import Sheet, write_file

# Every row that is read has exactly one of these, except that a row of daily work has one for each day.
OUTCOMES = {
    "added": gettext_lazy("Added"),
    "updated": gettext_lazy("Updated"),
    "unchanged": gettext_lazy("Already there"),
    "conflicting": gettext_lazy("In conflict"),
    "repeated": gettext_lazy("Repeated in the file"),
    "joined": gettext_lazy("Joined to another row"),
    "left_out": gettext_lazy("Left out"),
    "filtered": gettext_lazy("Filtered out"),
    "refused": gettext_lazy("Refused"),
}
_HEADINGS = {
    State.OPEN: gettext_lazy("Questions, each to be answered with one of its options:"),
    State.PROPOSED: gettext_lazy("Proposed (--accept applies these):"),
    State.SUGGESTED: gettext_lazy("Suggested, and not applied (--accept applies these):"),
    State.CERTAIN: gettext_lazy("Read so:"),
}


def _count(counter: Counter[str], key: str) -> int:
    counter[key] += 1
    return counter[key]


class StoppedError(ValidationError):
    """Nothing was stored, and the report says why."""

    def __init__(self, messages: list[str], report: "Report") -> None:
        super().__init__(messages)
        self.report = report


@dataclass
class Report:
    table: Table
    counts: Counter[str] = field(default_factory=Counter)
    results: list[str] = field(default_factory=list)  # What else changes, such as new lines.
    findings: dict[str, list[Problem]] = field(default_factory=dict)  # Rows worth a look, by heading.
    unknown: dict[str, dict[str, str]] = field(default_factory=dict)  # By field: words and suggestions.
    obstacles: list[str] = field(default_factory=list)  # What stops the import, other than bad rows.
    asked: set[str] = field(default_factory=set)  # The causes of faults that a question is about.
    meaning: dict[str, Any] = field(default_factory=dict)  # The file in figures, and as "text".
    preview: Preview = field(default_factory=Preview)

    def decide(self, decision: Decision) -> None:
        self.table.decide(decision)

    @property
    def decisions(self) -> list[Decision]:
        """The open ones first."""
        return sorted(self.table.decisions.values(), key=lambda each: list(_HEADINGS).index(each.state))

    def in_state(self, state: State) -> list[Decision]:
        """With --skip-invalid, an unknown word is no question: its rows are left out."""
        found = [each for each in self.table.decisions.values() if each.state == state]
        return [each for each in found if not (self.table.options.skip_invalid and each.refuses_rows)]

    def find(self, heading: str, finding: Problem) -> None:
        self.findings.setdefault(heading, []).append(finding)

    def leave_out(self, heading: str, finding: Problem, outcome: str = "left_out") -> None:
        """Count and list a row that gives no record of its own."""
        self.counts[outcome] += 1
        self.find(heading, finding)
        self.preview.store(finding.sheet, finding.row, [], f"{heading}. {finding.cause}".strip())

    def list_new(self, heading: str, names: Sequence[str]) -> None:
        if names:
            self.results.append(f"{heading}: {len(names)} ({', '.join(names[:5])}{', …' * (len(names) > 5)})")

    def tally(self) -> dict[str, int]:
        refused = len({problem[:2] for problem in self.table.problems})
        counts = {**self.counts, "filtered": self.table.counts["filtered"], "refused": refused}
        return {outcome: counts.get(outcome, 0) for outcome in OUTCOMES}

    def problems(self) -> list[Problem]:
        sheets = [grid.name for grid in self.table.grids]
        found = dict.fromkeys(self.table.problems)  # A row with months across it is read once for each.
        return sorted(found, key=lambda problem: (sheets.index(problem.sheet), problem.row))

    @property
    def is_read(self) -> bool:
        """Whether its outages are known, though not yet what they cover."""
        return all(each.topic == "coverage" for each in self.in_state(State.OPEN))

    def options(self) -> dict[str, Any]:
        """Those that were given, with every choice that was taken spelt out."""
        # The months that it covers follow from all else, so they are not fixed while that is in doubt.
        is_unsure = not self.is_read or (self.table.problems and not self.table.options.skip_invalid)
        taken = [each for each in self.decisions if not (is_unsure and each.topic == "coverage")]
        return spelt_out(asdict(self.table.given), taken)

    def told(self, *states: State) -> Iterator[str]:
        for state in states:
            is_applied = self.table.options.accept and state != State.OPEN
            if decisions := self.in_state(state):
                yield (
                    _("Taken, with --accept:")
                    if is_applied and state != State.CERTAIN
                    else str(_HEADINGS[state])
                )
            for decision in decisions:
                lines = list(described(decision))
                yield from (f"  {line}" for line in lines[: 1 if is_applied else None])

    def _faults(self) -> list[Problem]:
        """All, except that a few stand for the many rows that one answer mends."""
        seen: Counter[str] = Counter()
        return [
            each for each in self.problems() if each.cause not in self.asked or _count(seen, each.cause) <= 3
        ]

    def check(self) -> None:
        """Refuse the whole file, with every bad row, question and proposal."""
        options = self.table.options
        faults = [] if options.skip_invalid else self._faults()
        is_unsure = self.in_state(State.OPEN) or (self.in_state(State.PROPOSED) and not options.accept)
        if not (faults or self.obstacles or is_unsure):
            return
        message = _("Nothing was stored. Mend the rows below (%d), or give --skip-invalid.")
        lines = [message % self.tally()["refused"] if faults else _("Nothing was stored."), *map(str, faults)]
        lines += [*self.obstacles, *self.told(State.OPEN, State.PROPOSED, State.SUGGESTED)]
        raise StoppedError(lines, self)

    def summary(self) -> Iterator[str]:
        yield _("Rows read: %d") % self.table.counts["read"]
        for outcome, count in self.tally().items():
            if count or outcome == "added":
                yield f"{OUTCOMES[outcome]}: {count}"
        yield from self.results
        yield from self.meaning.get("text", ())

    def as_json(self) -> dict[str, Any]:
        """For a page: everything but the later rows of a long list."""
        lists = {"": self.problems(), **self.findings}
        return {
            "read": self.table.counts["read"],
            "tally": self.tally(),
            "results": self.results,
            "notes": self.table.notes,
            "obstacles": self.obstacles,
            "unknown": self.unknown,
            "decisions": list(map(asdict, self.decisions)),
            "options": self.options(),
            "sheets": [grid.name for grid in self.table.grids if grid.name],
            "columns": columns_of(self.table),
            "fields": fields_of(self.table),
            "meaning": self.meaning if self.is_read else {},
            "preview": self.preview.as_json(self.table.problems),
            "lists": [
                {"heading": heading, "count": len(found), "first": [each._asdict() for each in found[:100]]}
                for heading, found in lists.items()
                if found
            ],
        }

    def write_findings(self, path: Path) -> None:
        lists = {_("Refused"): self.problems(), **self.findings}
        rows = ((heading, *finding) for heading, findings in lists.items() for finding in findings)
        write_file(path, [Sheet("", ["finding", *Problem._fields], rows)])

    def write_refused(self, path: Path) -> None:
        """The refused rows under their own header, with the causes beside them, to mend and import."""
        causes: dict[tuple[str, int], list[str]] = {}
        for problem in self.table.problems:
            causes.setdefault(problem[:2], []).append(f"{problem.column}: {problem.cause}".removeprefix(": "))
        sheets: dict[tuple[str, ...], list[Sequence[object]]] = {}
        for row in self.table.rows():
            if found := causes.get((row.sheet, row.number)):
                layout, why = row.layout, f"{row.problem('', ' '.join(found))}"
                width, captions = len(layout.titles), layout.caption_positions
                # The cause comes after the row's own cells, so that #3 is still #3.
                more = [row.cells[n] for n in captions] if layout.has_captions else row.cells[width:]
                header = (*layout.titles, _("Why refused"), *map(layout.title, captions))
                sheets.setdefault(header, []).append([*row.cells[:width], why, *more])
        write_file(path, [Sheet(_("Refused"), header, rows) for header, rows in sheets.items()])
