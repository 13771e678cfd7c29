"""Recognising a new version of a file of totals. A total can't be voided, so one that is gone is deleted."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from django.utils import timezone
from django.utils.translation import gettext as _

from core.periods import day_start
from core.sheets.reports.report import Report
from core.sheets.tables.reading import Row
from outages.closing import ClosedMonths, closed_message
from outages.importing.fields import options_of
from outages.importing.history.edits import fields_edited_by_hand
from outages.importing.versions import difference as words
from outages.importing.versions.afterwards import figures_by_kind, outage_labels, tell_afterwards
from outages.importing.versions.difference import (
    ADDED,
    CONFLICTS,
    CORRECTED,
    GONE,
    Difference,
    FieldChange,
    Item,
)
from outages.importing.versions.earlier_imports import VERSION_OF, holders_of, imports_holding
from outages.importing.versions.pairing import Facts
from outages.importing.versions.recognising import Outline, Search
from outages.models import ImportBatch, Total

Key = tuple[int, str, int, int | None]
_FIELDS = ["line", "kind", "year", "month", "outages", "outage_hours"]


def key_of(total: Total) -> Key:
    return total.line_id, total.kind, total.year, total.month


def _facts(total: Total) -> Facts:
    start_s = int(day_start(total.months[0]).timestamp())
    figures = total.outages, total.outage_hours, total.month is None
    return Facts(total.line_id, total.kind, start_s, None, figures)


def _sums(totals: Iterable[Total]) -> Mapping[tuple[str, str], float]:
    sums: dict[tuple[str, str], float] = defaultdict(float)
    for total in totals:
        sums[total.kind, "count"] += total.outages
        sums[total.kind, "hours"] += total.outage_hours or 0
    return sums


class TotalsVersion:
    """Compares the totals of a file with those of earlier imports. Only a new version has a `difference`."""

    def __init__(
        self, path: Path, report: Report, totals: Sequence[Total], stored: Mapping[Key, Total]
    ) -> None:
        self._report, self._table = report, report.table
        self._by_id = {total.pk: total for total in stored.values()}
        self._closed = ClosedMonths().months
        self._planned: dict[int, Total | None] = {}  # What becomes of stored totals with --update.
        self._added: list[Total] = []
        self._periods = {total.months for total in totals}
        self.gone_ids: list[int] = []  # The totals that the import deletes.
        self.difference: Difference | None = None

        matched = {stored[key_of(total)].pk: total for total in totals if key_of(total) in stored}
        unmatched = [total for total in totals if key_of(total) not in stored]
        search = self._search(path, totals, matched, unmatched)
        self.earlier: list[ImportBatch] = [earlier.batch for earlier in search.imports]
        # By the key that the file gives: the stored totals whose line, kind or period it corrects.
        self.moved = {key_of(unmatched[position]): self._by_id[pk] for position, pk in search.pairs.items()}
        self._edited = fields_edited_by_hand(Total, [*matched, *search.pairs.values(), *search.gone])
        if self.earlier and (unmatched or search.gone or self._has_news(matched)):
            self.difference = Difference(report, path.name, self.earlier, options_of(self._table).update)
            self.difference.beyond_count = len(search.beyond)
            self._drop(search, self.difference)

    def _search(
        self, path: Path, totals: Sequence[Total], matched: Mapping[int, Total], unmatched: Sequence[Total]
    ) -> Search:
        outline = Outline(self._table, path.name, timezone.get_default_timezone_name())
        for total in totals:
            facts = _facts(total)
            outline.see(facts.subject, facts.kind, facts.start, facts.start)
        records = {pk: [_facts(total)] for pk, total in self._by_id.items()}
        search = Search(outline, records, matched, list(map(_facts, unmatched)), one_thing_only=True)
        if words.may_be_version(self._table):
            search.compare_with(imports_holding(Total, matched))
        return search

    def _has_news(self, matched: Mapping[int, Total]) -> bool:
        """Tell whether the file is more than the one file that the log has already, imported once more."""
        if any(VERSION_OF in batch.trail for batch in self.earlier):
            return True
        arrivals = Total.history.filter(id__in=matched, history_type="+")
        for pk, outages, outage_hours in arrivals.values_list("id", "outages", "outage_hours"):
            if (outages, outage_hours) != (matched[pk].outages, matched[pk].outage_hours):
                return True
        return False

    def _why_it_stays(self, stored: Total, after: Total | None) -> str:
        for total in filter(None, (stored, after)):
            first, last = total.months
            for month in self._closed:
                if first <= month <= last:
                    return closed_message(month)
        if self._edited.get(stored.pk) and not words.overwrites_edits(self._table):
            return words.edited_by_hand()
        return ""

    def _drop(self, search: Search, difference: Difference) -> None:
        """Plan to delete the totals that the file lacks, unless something speaks for them."""
        holders = holders_of(Total.objects.filter(pk__in=search.gone))
        for pk, last_holder in sorted(search.gone.items()):
            why = self._why_it_stays(self._by_id[pk], None)
            if not why and holders[pk].difference(batch.pk for batch in self.earlier):
                why = words.held_elsewhere()
            if not why and not last_holder.refused_all(self._table.problems):
                why = words.maybe_refused()
            item = Item(str(self._by_id[pk]), why=why, is_done=difference.is_applied)
            difference.add(CONFLICTS if why else GONE, item)
            if not why:
                self._planned[pk] = None
                if difference.is_applied:
                    self.gone_ids.append(pk)

    def outcome(self, row: Row, total: Total, stored: Total, difference: Difference) -> str:
        """Name the outcome of a new version's row that the log has, and list its differences."""
        total.pk, total.batch_id = stored.pk, stored.batch_id
        if not self._table.has("outage_hours"):
            total.outage_hours = stored.outage_hours
        changes = []
        for name in _FIELDS:
            old, new = getattr(stored, name), getattr(total, name)
            if old != new:
                changes.append(FieldChange(name, words.as_text(old), words.as_text(new)))
        if not changes:
            return "unchanged"
        why = self._why_it_stays(stored, total)
        item = Item(str(stored), row.sheet, row.number, changes, why, is_done=difference.is_applied)
        difference.add(CONFLICTS if why else CORRECTED, item)
        if not why:
            self._planned[stored.pk] = total
        return "updated" if difference.is_applied and not why else "conflicting"

    def note_taken(self, row: Row, total: Total) -> None:
        """Note a total that the import adds or overwrites."""
        if total.pk:
            self._planned[total.pk] = total
            return
        self._added.append(total)
        if self.difference:
            self.difference.added_count += 1
            self.difference.add(ADDED, Item(str(total), row.sheet, row.number))

    def tell(self) -> None:
        """Put the difference in the report, and what the totals of the file's periods will add up to."""
        if self.difference:
            self.difference.tell()
        now = {}
        for pk, total in self._by_id.items():
            if total.months in self._periods or pk in self._planned:
                now[pk] = total
        if not now:
            return
        after = after_update = _sums([*filter(None, (now | self._planned).values()), *self._added])
        if not options_of(self._table).update:
            after = _sums([*now.values(), *self._added])
        figures = figures_by_kind(outage_labels(), _sums(now.values()), after, after_update)
        tell_afterwards(self._report, figures, _("the totals of the file's periods"))
