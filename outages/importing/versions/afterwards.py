"""What the log holds in a file's months today, and what it will hold after the import."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from itertools import chain
from typing import NamedTuple

from django.utils.translation import gettext as _

from core.db import Epoch, fetch_rows
from core.periods import add_months, day_start, instant_at, month_of, period_label
from core.sheets.reports.report import Report
from networks.models import Line
from outages.importing.comparing.matching_stored_outages import Entry
from outages.models import Kind, Outage

Span = tuple[int, str, int, int | None]  # An outage's line, kind, start and end.


class Figure(NamedTuple):
    """A figure of the log: today, after the import as it is set up, and after it with --update."""

    label: str
    now: float
    after: float
    after_update: float


def tell_afterwards(report: Report, figures: Sequence[Figure], period: str = "") -> None:
    """Put the figures in the report, for the command's summary and for the page."""
    lines = [_("In the log for %s, before and after:") % period if period else _("Before and after:")]
    for figure in figures:
        lines.append(f"  {figure.label}: {figure.now:.10g} -> {figure.after:.10g}")
    report.meaning.setdefault("text", []).extend(lines)
    report.meaning["afterwards"] = {"period": period, "figures": [figure._asdict() for figure in figures]}


def figures_by_kind(
    labels: Mapping[tuple[str, str], str], *sums: Mapping[tuple[str, str], float]
) -> list[Figure]:
    """Make a figure for each label, from its sums today, after the import, and after it with --update."""
    figures = []
    for key, label in labels.items():
        figures.append(Figure(label, *(round(each.get(key, 0), 1) for each in sums)))
    return figures


def outage_labels() -> dict[tuple[str, str], str]:
    return {
        (Kind.FORCED, "count"): _("Forced outages"),
        (Kind.FORCED, "hours"): _("Hours of forced outages"),
        (Kind.SCHEDULED, "count"): _("Scheduled outages"),
        (Kind.SCHEDULED, "hours"): _("Hours of scheduled outages"),
    }


class LoggedOutages:
    """The outages that start in the months from one instant to another."""

    def __init__(self, first_s: int, last_s: int, lines: Mapping[int, Line]) -> None:
        first, last = month_of(instant_at(first_s)), month_of(instant_at(last_s))
        self._months: tuple[date, date] = first, last
        outages = Outage.objects.valid().filter(
            start__gte=day_start(first), start__lt=day_start(add_months(last, 1))
        )
        rows = fetch_rows(outages.values_list("pk", "line_id", "kind", Epoch("start"), Epoch("end")))
        self.spans: dict[int, Span] = {row[0]: row[1:] for row in rows}
        self._circuits = {pk: line.part_of for pk, line in lines.items() if line.part_of}

    @property
    def period(self) -> str:
        return period_label(*self._months)

    def sums(self, changed: Mapping[int, Entry], added: Iterable[Entry]) -> dict[tuple[str, str], float]:
        """Add up outages and hours, with some changed and some added. A teed circuit counts once."""
        kept = (span for pk, span in self.spans.items() if pk not in changed)
        new = (entry[:4] for entry in chain(changed.values(), added) if not entry.voided)
        sums: dict[tuple[str, str], float] = dict.fromkeys(outage_labels(), 0)
        by_section: Counter[tuple[int, str, int]] = Counter()
        circuit_outages = set()
        for line_id, kind, start_s, end_s in chain(kept, new):
            if line_id in self._circuits:
                by_section[line_id, kind, start_s] += 1  # A section's second trip in a minute is another.
                key = self._circuits[line_id], kind, start_s, by_section[line_id, kind, start_s]
                if key in circuit_outages:
                    continue
                circuit_outages.add(key)
            sums[kind, "count"] += 1
            if end_s is not None:
                sums[kind, "hours"] += (end_s - start_s) / 3600
        return sums
