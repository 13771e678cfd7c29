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
from core.sheets.reports.preview import Preview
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
# A file of so many rows is seldom invalid in more than this share of them.
_ROWS_TO_JUDGE_BY, _MOST_REFUSED_SHARE = 20, 0.2
_EXAMPLES_PER_QUESTION = 3
_ROWS_LISTED_ON_A_PAGE = 100


class StoppedError(ValidationError):
    """Nothing was stored, and the report says why."""

    def __init__(self, messages: list[str], report: "Report") -> None:
        super().__init__(messages)
        self.report = report


@dataclass
class Report:
    """The outcome of each row of a file, and all that the user should know of how it was read."""

    table: Table
    counts: Counter[str] = field(default_factory=Counter)
    results: list[str] = field(default_factory=list)  # What else changes, such as new lines.
    findings: dict[str, list[Problem]] = field(default_factory=dict)  # Rows worth a look, by heading.
    unknown: dict[str, dict[str, str]] = field(default_factory=dict)  # By field: words and suggestions.
    obstacles: list[str] = field(default_factory=list)  # What stops the import, other than bad rows.
    asked: set[str] = field(default_factory=set)  # The causes of invalid rows that a question is about.
    meaning: dict[str, Any] = field(default_factory=dict)  # The file in figures, and as "text".
    preview: Preview = field(default_factory=Preview)

    def decide(self, decision: Decision) -> None:
        self.table.decide(decision)

    @property
    def decisions(self) -> list[Decision]:
        """All decisions, the open ones first."""
        return sorted(self.table.decisions.values(), key=lambda each: list(_HEADINGS).index(each.state))

    def in_state(self, state: State) -> list[Decision]:
        """Return the decisions in a state. With --skip-invalid, an unknown word is no question."""
        decisions = []
        for decision in self.table.decisions.values():
            rows_are_left_out = self.table.options.skip_invalid and decision.refuses_rows
            if decision.state == state and not rows_are_left_out:
                decisions.append(decision)
        return decisions

    def find(self, heading: str, finding: Problem) -> None:
        self.findings.setdefault(heading, []).append(finding)

    def leave_out(self, heading: str, finding: Problem, outcome: str = "left_out") -> None:
        """Count and list a row that gives no record of its own."""
        self.counts[outcome] += 1
        self.find(heading, finding)
        self.preview.store(finding.sheet, finding.row, [], f"{heading}. {finding.cause}".strip())

    def list_new(self, heading: str, names: Sequence[str]) -> None:
        """Add a line to the results that counts some new records and names the first five."""
        if not names:
            return
        listed = ", ".join(names[:5])
        if len(names) > 5:
            listed += ", …"
        self.results.append(f"{heading}: {len(names)} ({listed})")

    def tally(self) -> dict[str, int]:
        """Count the rows of each outcome."""
        refused = len({problem[:2] for problem in self.table.problems})
        counts = {**self.counts, "filtered": self.table.counts["filtered"], "refused": refused}
        return {outcome: counts.get(outcome, 0) for outcome in OUTCOMES}

    def problems(self) -> list[Problem]:
        """Return what is wrong with the invalid rows, in the order of the file."""
        sheets = [grid.name for grid in self.table.grids]
        found = dict.fromkeys(self.table.problems)  # A row with months across it is read once for each.
        return sorted(found, key=lambda problem: (sheets.index(problem.sheet), problem.row))

    @property
    def is_read(self) -> bool:
        """Whether every question is answered, except perhaps which months the file covers."""
        return all(each.topic == "coverage" for each in self.in_state(State.OPEN))

    def options(self) -> dict[str, Any]:
        """Return the options that were given, with every choice that was taken spelt out."""
        # The months that it covers follow from all else, so they are not fixed while that is open.
        is_unsure = not self.is_read or (self.table.problems and not self.table.options.skip_invalid)
        taken = [each for each in self.decisions if not (is_unsure and each.topic == "coverage")]
        return spelt_out(asdict(self.table.given), taken)

    def told(self, *states: State) -> Iterator[str]:
        """Yield the decisions in these states as lines of text, under a heading for each state."""
        for state in states:
            decisions = self.in_state(state)
            if not decisions:
                continue
            is_applied = self.table.options.accept and state != State.OPEN
            if is_applied and state != State.CERTAIN:
                yield _("Taken, with --accept:")
            else:
                yield str(_HEADINGS[state])
            for decision in decisions:
                headline, *choices = described(decision)
                yield f"  {headline}"
                if not is_applied:
                    for line in choices:
                        yield f"  {line}"

    def _problems_to_list(self) -> list[Problem]:
        """Return all problems, except that a few stand for the many that one answer would fix."""
        seen: Counter[str] = Counter()
        problems = []
        for problem in self.problems():
            seen[problem.cause] += 1
            if problem.cause not in self.asked or seen[problem.cause] <= _EXAMPLES_PER_QUESTION:
                problems.append(problem)
        return problems

    def misreading(self) -> str:
        """Say that the reading is probably wrong, if it refuses many rows for which no question is open."""
        rows = self.table.counts["read"] - self.table.counts["filtered"]
        problems = [each for each in self.table.problems if each.column and each.cause not in self.asked]
        refused = len({problem[:2] for problem in problems})
        if rows < _ROWS_TO_JUDGE_BY or refused <= _MOST_REFUSED_SHARE * rows:
            return ""
        column = Counter(problem.column for problem in problems).most_common(1)[0][0]
        message = _(
            "This reading of the file is probably wrong: it refuses %(refused)d of %(rows)d rows. "
            "Check the column “%(column)s”."
        )
        return message % {"refused": refused, "rows": rows, "column": column}

    @property
    def notes(self) -> list[str]:
        """What was assumed or passed over, after any warning of a wrong reading."""
        return list(filter(None, [self.misreading(), *self.table.notes]))

    def check(self) -> None:
        """Refuse the whole file if it has invalid rows, questions or unaccepted proposals, and list them."""
        options = self.table.options
        problems = [] if options.skip_invalid else self._problems_to_list()
        is_unsure = self.in_state(State.OPEN) or (self.in_state(State.PROPOSED) and not options.accept)
        if not (problems or self.obstacles or is_unsure):
            return
        headline = _("Nothing was stored.")
        if self.misreading():
            headline = f"{self.misreading()} {headline}"
        elif problems:
            headline = _("Nothing was stored. Fix the rows below (%d), or give --skip-invalid.")
            headline %= self.tally()["refused"]
        decisions = self.told(State.OPEN, State.PROPOSED, State.SUGGESTED)
        raise StoppedError([headline, *map(str, problems), *self.obstacles, *decisions], self)

    def summary(self) -> Iterator[str]:
        yield _("Rows read: %d") % self.table.counts["read"]
        for outcome, count in self.tally().items():
            if count or outcome == "added":
                yield f"{OUTCOMES[outcome]}: {count}"
        yield from self.results
        yield from self.meaning.get("text", ())

    def as_json(self) -> dict[str, Any]:
        """Return the report for a page: everything but the later rows of a long list."""
        lists = []
        for heading, findings in {"": self.problems(), **self.findings}.items():
            if findings:
                first = [finding._asdict() for finding in findings[:_ROWS_LISTED_ON_A_PAGE]]
                lists.append({"heading": heading, "count": len(findings), "first": first})
        return {
            "read": self.table.counts["read"],
            "tally": self.tally(),
            "results": self.results,
            "notes": self.notes,
            "obstacles": self.obstacles,
            "unknown": self.unknown,
            "decisions": list(map(asdict, self.decisions)),
            "options": self.options(),
            "sheets": [grid.name for grid in self.table.grids if grid.name],
            "meaning": self.meaning if self.is_read else {},
            "preview": self.preview.as_json(),
            "lists": lists,
        }

    def write_findings(self, path: Path) -> None:
        lists = {_("Refused"): self.problems(), **self.findings}
        rows = ((heading, *finding) for heading, findings in lists.items() for finding in findings)
        write_file(path, [Sheet("", ["finding", *Problem._fields], rows)])

    def write_refused(self, path: Path) -> None:
        """Write the refused rows under their own header, with the causes beside them, to fix and import."""
        causes: dict[tuple[str, int], list[str]] = {}
        for problem in self.table.problems:
            cause = f"{problem.column}: {problem.cause}".removeprefix(": ")
            causes.setdefault((problem.sheet, problem.row), []).append(cause)
        rows_by_header: dict[tuple[str, ...], list[Sequence[object]]] = {}
        for row in self.table.rows():
            if (row.sheet, row.number) not in causes:
                continue
            layout = row.layout
            why = str(row.problem("", " ".join(causes[row.sheet, row.number])))
            width = len(layout.titles)
            further_cells = row.cells[width:]
            if layout.has_captions:
                further_cells = [row.cells[position] for position in layout.caption_positions]
            # The cause comes after the row's own cells, so that #3 is still #3.
            header = (*layout.titles, _("Why refused"), *map(layout.title, layout.caption_positions))
            rows_by_header.setdefault(header, []).append([*row.cells[:width], why, *further_cells])
        write_file(path, [Sheet(_("Refused"), header, rows) for header, rows in rows_by_header.items()])
