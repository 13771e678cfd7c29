"""What an import did, or would do, with each row of its file."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from core.sheets.decisions import Decision
from core.sheets.reading import Problem, Table
from core.sheets.writing import Sheet, write_file

# Every row that is read has exactly one of these.
OUTCOMES = {
    "added": gettext_lazy("Added"),
    "updated": gettext_lazy("Updated"),
    "unchanged": gettext_lazy("Already there"),
    "conflicting": gettext_lazy("In conflict"),
    "repeated": gettext_lazy("Repeated in the file"),
    "filtered": gettext_lazy("Filtered out"),
    "refused": gettext_lazy("Refused"),
}


@dataclass
class Report:
    table: Table
    counts: Counter[str] = field(default_factory=Counter)
    results: list[str] = field(default_factory=list)  # What else changes, such as new lines.
    findings: dict[str, list[Problem]] = field(default_factory=dict)  # Rows worth a look, by heading.
    unknown: dict[str, dict[str, str]] = field(default_factory=dict)  # By field: words and suggestions.
    obstacles: list[str] = field(default_factory=list)  # What stops the import, other than bad rows.
    decisions: list[Decision] = field(default_factory=list)

    def decide(self, decision: Decision) -> None:
        self.decisions.append(decision)

    def find(self, heading: str, finding: Problem) -> None:
        self.findings.setdefault(heading, []).append(finding)

    def list_new(self, heading: str, names: Sequence[str]) -> None:
        if names:
            self.results.append(f"{heading}: {len(names)} ({', '.join(names[:5])}{', …' * (len(names) > 5)})")

    def tally(self) -> dict[str, int]:
        refused = len({problem[:2] for problem in self.table.problems})
        counts = {**self.counts, "filtered": self.table.counts["filtered"], "refused": refused}
        return {outcome: counts.get(outcome, 0) for outcome in OUTCOMES}

    def problems(self) -> list[Problem]:
        sheets = [grid.name for grid in self.table.grids]
        return sorted(self.table.problems, key=lambda problem: (sheets.index(problem.sheet), problem.row))

    def check(self, *, skip_invalid: bool) -> None:
        """Refuse the whole file, naming every bad row."""
        if self.table.problems and not skip_invalid:
            message = _("Nothing was stored. Mend the rows below (%d), or give --skip-invalid.")
            raise ValidationError([message % self.tally()["refused"], *map(str, self.problems())])
        if self.obstacles:
            raise ValidationError(list(self.obstacles))

    def summary(self) -> Iterator[str]:
        yield _("Rows read: %d") % self.table.counts["read"]
        for outcome, count in self.tally().items():
            if count or outcome == "added":
                yield f"{OUTCOMES[outcome]}: {count}"
        yield from self.results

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
                why = f"{row.problem('', ' '.join(found))}"
                width = len(row.layout.titles)  # The cause comes after these, so that #3 is still #3.
                cells = [*row.cells[:width], why, *row.cells[width:]]
                sheets.setdefault((*row.layout.titles, _("Why refused")), []).append(cells)
        write_file(path, [Sheet(_("Refused"), header, rows) for header, rows in sheets.items()])
