"""Recognising a new version of a file of outages."""

from collections.abc import Collection, Sequence
from datetime import timedelta
from itertools import chain
from pathlib import Path

import numpy as np
from django.utils import timezone
from numpy.typing import NDArray

from core.db import Epoch, fetch_rows
from core.periods import now
from core.sheets.reports.report import Report
from outages.importing.comparing.matching_stored_outages import Entry, Log, Stored, fetch, instant
from outages.importing.comparing.outcomes import Outcomes
from outages.importing.coverage.starts_by_month import months_in
from outages.importing.fields import options_of
from outages.importing.rows.records import Record
from outages.importing.versions.afterwards import (
    LoggedOutages,
    figures_by_kind,
    outage_labels,
    tell_afterwards,
)
from outages.importing.versions.correcting_outages import Corrections
from outages.importing.versions.difference import ADDED, Difference, Item, may_be_version
from outages.importing.versions.earlier_imports import VERSION_OF, imports_holding
from outages.importing.versions.outage_sources import OutageSources
from outages.importing.versions.pairing import Facts
from outages.importing.versions.recognising import Outline, Search
from outages.models import ImportBatch, Outage

Match = tuple[Record, Stored]
_LINE_STEP = 2**36  # More than any instant, so that a line's id and an instant make one number.
_LATEST_SLIP = timedelta(days=31)  # By which an outage may start after the row that corrects it.
_CORE_FIELDS = ("line_id", "kind", "start", "end", "cause_id", "notes")


def _facts(entry: Entry, *, is_id_named: bool) -> Facts:
    named_id = entry.external_id if is_id_named else ""
    details = entry.cause_id, entry.notes
    return Facts(entry.line_id, entry.kind, entry.start, entry.end, details, entry.source, named_id)


def _anchors(columns: NDArray[np.int64]) -> list[int]:
    """Find the outages that share their line, and a start or an end, with a row. Any version has some."""
    lines, starts, ends = columns[:3, columns[1] != 0]
    if not len(starts):
        return []
    near = Outage.objects.get_queryset().during(
        instant(int(starts.min())), instant(int(starts.max())) + _LATEST_SLIP
    )
    rows = fetch_rows(near.values_list("pk", "line_id", Epoch("start"), Epoch("end")))
    stored = [(pk, line_id, start_s, end_s or 0) for pk, line_id, start_s, end_s in rows]
    edited = Outage.objects.filter(version__gt=1).values_list("pk", "first_line_id", "first_key")
    for pk, line_id, first_key in fetch_rows(edited):
        stored.append((pk, line_id, int(first_key.split(" ")[1]), 0))
    ids, stored_lines, stored_starts, stored_ends = np.array(stored, np.int64).reshape(-1, 4).T
    shares_start = np.isin(stored_lines * _LINE_STEP + stored_starts, lines * _LINE_STEP + starts)
    shares_end = np.isin(stored_lines * _LINE_STEP + stored_ends, lines * _LINE_STEP + ends)
    return list(ids[shares_start | shares_end].tolist())


class OutageVersion:
    """Finds a file's earlier versions. While `is_possible`, rows that differ from the log wait for it."""

    def __init__(
        self, path: Path, report: Report, outcomes: Outcomes, log: Log, index: NDArray[np.int64]
    ) -> None:
        self._report, self._outcomes, self._log = report, outcomes, log
        self._unread = list(report.table.problems)  # Of the rows that were refused as they were read.
        self._imports = [] if log.is_empty else imports_holding(Outage, _anchors(index))
        self.is_possible = bool(self._imports)
        stated_months = months_in(outcomes.covering.periods)
        self.outline = Outline(report.table, path.name, timezone.get_default_timezone_name(), stated_months)
        self.earlier: list[ImportBatch] = []  # The imports of which it is a version, or a mere repeat.
        self.corrections: Corrections | None = None  # Only for a version.

    def settle(self, matches: Sequence[Match], unmatched: list[Record]) -> list[Record]:
        """Settle the rows that correct outages, and the outages that are gone. Gives the rows that are left.

        `matches` are the rows that the log has, but with other values.
        """
        others = self._unmatched_outages()
        edited = [stored for stored in others.values() if stored.version > 1]
        sources = OutageSources([*edited, *(stored for _record, stored in matches)])
        search = self._search(others, unmatched, sources)
        self.earlier = [earlier.batch for earlier in search.imports]

        pairs: list[Match] = []
        left: list[Record] = []
        for position, record in enumerate(unmatched):
            if position in search.pairs:
                pairs.append((record, others[search.pairs[position]]))
            else:
                left.append(record)
        gone = [others[pk] for pk in sorted(search.gone)]
        if not self.earlier or not (pairs or gone or left or self._has_news(matches, sources)):
            for record, stored in matches:
                self._outcomes.compare(record, stored, revives=sources.is_dropped(stored))
            return unmatched

        self._log.taken.update(search.pairs.values())
        sources.load(chain(gone, (stored for _record, stored in pairs)))
        difference = Difference(
            self._report, self.outline.file_name, self.earlier, options_of(self._report.table).update
        )
        difference.beyond_count = sum(not others[pk].entry.voided for pk in search.beyond)
        self.corrections = Corrections(self._outcomes, difference, sources)
        unchanged_parts = self.corrections.correct([*matches, *pairs])
        self.corrections.drop(gone, search.gone, self._unread)
        self.corrections.keep_dropped(filter(sources.is_dropped, edited))
        return [*self.corrections.without_held_sections(left), *unchanged_parts]

    def _unmatched_outages(self) -> dict[int, Stored]:
        """Give the outages of the earlier imports that no row has matched, by their ids."""
        ids: set[int] = set()
        for earlier in self._imports:
            ids.update(earlier.record_ids)
        outages = Outage.objects.filter(pk__in=ids - self._log.taken)
        return {stored.pk: stored for stored in fetch(outages)}

    def _search(self, others: dict[int, Stored], unmatched: list[Record], sources: OutageSources) -> Search:
        """Compare the file with the earlier imports. `others` are their outages that no row has matched."""
        records = self._facts_of_matched(others)
        for pk, stored in others.items():
            entries = [stored.entry]
            if sources.knows(pk):
                if stored.entry.voided and sources.setters(pk)["voided"] is not None:
                    continue  # An import has taken it out already.
                entries += sources.as_files_gave(pk)
            records[pk] = [_facts(entry, is_id_named=True) for entry in dict.fromkeys(entries)]
        rows = [_facts(record.entry, is_id_named=record.is_id_named) for record in unmatched]
        search = Search(self.outline, records, self._log.taken, rows)
        if may_be_version(self._report.table):
            search.compare_with(self._imports)
        return search

    def _facts_of_matched(self, others: Collection[int]) -> dict[int, list[Facts]]:
        """Load the few facts by which matched outages are counted."""
        matched = Outage.objects.filter(pk__in=self._log.taken.difference(others))
        rows = fetch_rows(matched.values_list("pk", "line_id", "kind", Epoch("start"), Epoch("end")))
        return {
            pk: [Facts(line_id, kind, start_s, end_s, None)] for pk, line_id, kind, start_s, end_s in rows
        }

    def _has_news(self, matches: Sequence[Match], sources: OutageSources) -> bool:
        """Tell whether the file is more than the one file that the log has already, imported once more."""
        if any(VERSION_OF in batch.trail for batch in self.earlier):
            return True
        for record, stored in matches:
            given = sources.as_files_gave(stored.pk)[-1]
            if any(getattr(record.entry, name) != getattr(given, name) for name in _CORE_FIELDS):
                return True
            if sources.is_dropped(stored) or self._outcomes.differences(record, stored._replace(entry=given)):
                return True
        return False

    def tell(self) -> None:
        """Put the difference in the report, once the new outages are known too."""
        if self.corrections is None:
            return
        difference = self.corrections.difference
        difference.added_count = self._report.counts["added"]
        for record in self._outcomes.first_added:
            difference.add(ADDED, Item(self._outcomes.named(record.entry), record.sheet, record.row))
        difference.tell()

    def tell_afterwards(self, starts_s: NDArray[np.int64]) -> None:
        """Say what the log will hold in the months of these starts, unless it has nothing there yet."""
        changed = {pk: change.after for pk, change in self._outcomes.changes.items()}
        past_starts_s = starts_s[(starts_s != 0) & (starts_s <= now().timestamp())]
        if not len(past_starts_s):
            return
        instants_s = [int(past_starts_s.min()), int(past_starts_s.max())]
        planned = changed | self.corrections.planned if self.corrections else changed
        moved = Outage.objects.filter(pk__in=planned).values_list(Epoch("start"))
        instants_s += [row[0] for row in fetch_rows(moved)]
        logged = LoggedOutages(min(instants_s), max(instants_s), self._outcomes.lines.by_id)
        if not logged.spans:
            return
        after = after_update = logged.sums(changed, chain.from_iterable(self._outcomes.new_entries()))
        if self.corrections and planned != changed:
            after_update = logged.sums(
                planned, chain(*self._outcomes.new_entries(), self.corrections.waiting)
            )
        figures = figures_by_kind(outage_labels(), logged.sums({}, []), after, after_update)
        tell_afterwards(self._report, figures, logged.period)
