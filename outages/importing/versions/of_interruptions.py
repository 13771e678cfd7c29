"""Recognising a new version of a file of interruptions, and what it does to those of the earlier one."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext as _

from core.periods import add_months, day_start, month_of, period_label
from core.sheets.reports.report import Report
from outages.backing import gone_backings
from outages.closing import ClosedMonths
from outages.importing.fields import options_of
from outages.importing.history.edits import fields_edited_by_hand
from outages.importing.supply.rows import Found, Stated
from outages.importing.versions import difference as words
from outages.importing.versions.afterwards import figures_by_kind, tell_afterwards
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
from outages.models import ImportBatch, Interruption, Kind
from outages.models.imports import Content
from outages.supply.interruptions import check_closed

_COMPARED = ("point_id", "kind", "start", "end", "reason", "load_mw", "customers", "cause_id", "notes")
_ERASABLE = ("load_mw", "customers", "cause_id", "notes")


def _facts(stated: Stated) -> Facts:
    end_s = int(stated.end.timestamp()) if stated.end else None
    details = stated.load_mw, stated.cause_id, stated.notes
    start_s = int(stated.start.timestamp())
    return Facts(stated.point_id, stated.kind, start_s, end_s, details, stated.source, stated.external_id)


def _read(interruptions: Any, id_field: str = "pk") -> dict[int, Stated]:
    return {pk: Stated(*values) for pk, *values in interruptions.values_list(id_field, *Stated._fields)}


class InterruptionVersion:
    """Compares a file's interruptions with those of earlier imports. Only a new version has a `difference`.

    `shown` writes the value of a field for people.
    """

    def __init__(
        self, content: str, file_name: str, report: Report, shown: Callable[[str, Any], str]
    ) -> None:
        self._content, self._file_name, self._report, self._shown = content, file_name, report, shown
        self._table = report.table
        self.earlier: list[ImportBatch] = []
        self.difference: Difference | None = None
        self.now: dict[int, Stated] = {}  # The stored interruptions that the file bears on.
        self.voided: dict[int, Stated] = {}  # Those that the import voids, as it leaves them.
        self._planned: dict[int, Stated] = {}  # What --update would change.

    def recognise(self, found: Sequence[Found], matched: Mapping[int, int]) -> dict[int, int]:
        """Give the ids of the interruptions that further rows correct. Like `matched`, by position."""
        imports = []
        if matched and words.may_be_version(self._table):
            imports = imports_holding(Interruption, list(matched.values()))
            imports = [earlier for earlier in imports if earlier.batch.content == self._content]
        if not imports:
            return {}
        ids = set(matched.values()).union(*(earlier.record_ids for earlier in imports))
        self.now = _read(Interruption.objects.filter(pk__in=ids))
        self._at_first = _read(Interruption.history.filter(id__in=ids, history_type="+"), "id")
        self._dropped = set(gone_backings(Interruption).values_list("record_id", flat=True))
        outline = Outline(self._table, self._file_name, timezone.get_default_timezone_name())
        for each in found:
            outline.see(*_facts(each.stated)[:4])
        records = {}
        for pk, stated in self.now.items():
            if not (stated.voided and pk in self._dropped):
                records[pk] = [_facts(stated), _facts(self._at_first.get(pk, stated))]
        positions = [position for position in range(len(found)) if position not in matched]
        rows = [_facts(found[position].stated) for position in positions]
        search = Search(outline, records, list(matched.values()), rows)
        search.compare_with(imports)

        self.earlier = [earlier.batch for earlier in search.imports]
        if not self.earlier or not (rows or search.gone or self._has_news(found, matched)):
            return {}
        edited_ids = Interruption.objects.filter(pk__in=ids, version__gt=1).values_list("pk", flat=True)
        typed_ids = Interruption.objects.filter(pk__in=ids, batch=None).values_list("pk", flat=True)
        self._edited = fields_edited_by_hand(Interruption, [*edited_ids, *typed_ids])
        if words.overwrites_edits(self._table):
            self._edited.clear()
        self._closed = set(ClosedMonths().months)
        self.difference = Difference(
            self._report, self._file_name, self.earlier, options_of(self._table).update
        )
        self.difference.beyond_count = len(search.beyond)
        if self._content != Content.INTERRUPTIONS:
            self.difference.prefix = _("Interruptions.") + " "
        self._drop(search, self.difference)
        return {positions[number]: pk for number, pk in search.pairs.items()}

    def _has_news(self, found: Sequence[Found], matched: Mapping[int, int]) -> bool:
        """Tell whether the file is more than the one file that the log has already, imported once more."""
        if any(VERSION_OF in batch.trail for batch in self.earlier):
            return True
        for position, pk in matched.items():
            if self._new_values(found[position].stated, self._at_first.get(pk, self.now[pk])):
                return True
        return False

    def _new_values(self, stated: Stated, held: Stated) -> dict[str, Any]:
        """Give the fields in which a row differs. A blank erases, if the file has a column for it."""
        values = {}
        for name in _COMPARED:
            value, is_blank = getattr(stated, name), getattr(stated, name) in (None, "")
            erases = name in _ERASABLE and self._table.has(name.removesuffix("_id"))
            if value != getattr(held, name) and (erases or not is_blank):
                values[name] = value
        return values

    def _objection(self, before: Stated, after: Stated) -> str:
        if after.end and after.end < after.start:
            return _("With the times in the log, the end would be before the start.")
        try:
            check_closed(before, after, self._closed)
        except ValidationError as error:
            return error.messages[0]
        return ""

    def _item(self, stated: Stated) -> Item:
        times = f"{self._shown('start', stated.start)} – {self._shown('end', stated.end) or _('still off')}"
        name = _("Supply at %(point)s, %(times)s") % {
            "point": self._shown("point_id", stated.point_id),
            "times": times,
        }
        return Item(name)

    def _drop(self, search: Search, difference: Difference) -> None:
        """Plan to void the interruptions that the file lacks, unless something speaks for them."""
        holders = holders_of(Interruption.objects.filter(pk__in=search.gone))
        for pk, last_holder in sorted(search.gone.items()):
            held = self.now[pk]
            if held.voided:
                continue
            after = held._replace(voided=True, void_reason=words.gone_reason(self._file_name))
            item = self._item(held)
            item.why, item.is_done = self._objection(held, after), difference.is_applied
            if self._edited[pk]:
                item.why = words.edited_by_hand()
            elif holders[pk].difference(batch.pk for batch in self.earlier):
                item.why = words.held_elsewhere()
            elif not last_holder.refused_all(self._table.problems):
                item.why = words.maybe_refused()
            difference.add(CONFLICTS if item.why else GONE, item)
            if not item.why:
                self._planned[pk] = after
                if difference.is_applied:
                    self.voided[pk] = after

    def correct(self, found: Found, pk: int, difference: Difference) -> tuple[Stated, str]:
        """Give the values that a new version's row leaves its interruption with, and the row's outcome."""
        held, edited = self.now[pk], self._edited[pk]
        values = self._new_values(found.stated, held)
        if held.voided and pk in self._dropped and not found.stated.voided:
            values |= {"voided": False, "void_reason": ""}
        if edited.intersection(values) & {"start", "end"}:  # Times from two sources may not fit.
            edited = edited | {"start", "end"}
        kept = dict.fromkeys(edited.intersection(values), words.edited_by_hand())
        taken = {name: value for name, value in values.items() if name not in kept}
        objection = self._objection(held, held._replace(**taken))
        if objection:
            kept, taken = dict.fromkeys(taken, objection) | kept, {}
        only_fills = all(getattr(held, name) in (None, "") for name in taken)  # That needs no --update.
        is_done = difference.is_applied or only_fills

        for group, names in ((CORRECTED, list(taken)), (CONFLICTS, list(kept))):
            if names:
                item = self._item(held)
                item.sheet, item.row, item.is_done = found.sheet, found.row, is_done
                item.why = kept.get(names[0], "")
                item.changes = [self._change(name, getattr(held, name), values[name]) for name in names]
                difference.add(group, item)
        self._planned[pk] = held._replace(**taken)
        if taken and is_done:
            return self._planned[pk], "updated"
        return held, "conflicting" if values else "unchanged"

    def _change(self, name: str, old: Any, new: Any) -> FieldChange:
        return FieldChange(name.removesuffix("_id"), self._shown(name, old), self._shown(name, new))

    def tell(self, found: Sequence[Stated], new: Sequence[Found], changed: Mapping[int, Stated]) -> None:
        """Put the difference in the report, and what the log will hold in the file's months."""
        if self.difference:
            self.difference.added_count = len(new)
            for each in new[: words.MOST_SHOWN]:
                self.difference.add(ADDED, Item(self._item(each.stated).name, each.sheet, each.row))
            self.difference.tell()
        if self._content != Content.INTERRUPTIONS or not found:
            return
        starts = [stated.start for stated in [*found, *(self.now[pk] for pk in self._planned)]]
        first, last = month_of(min(starts)), month_of(max(starts))
        logged = Interruption.objects.filter(
            start__gte=day_start(first), start__lt=day_start(add_months(last, 1))
        )
        now, added = _read(logged), [each.stated for each in new]
        if now:
            after, after_update = {**now, **changed}, {**now, **changed, **self._planned}
            sums = (
                _sums(now.values()),
                _sums([*after.values(), *added]),
                _sums([*after_update.values(), *added]),
            )
            tell_afterwards(self._report, figures_by_kind(_labels(), *sums), period_label(first, last))


def _labels() -> dict[tuple[str, str], str]:
    return {
        (Kind.FORCED, "count"): _("Forced interruptions"),
        (Kind.FORCED, "hours"): _("Hours of forced interruptions"),
        (Kind.SCHEDULED, "count"): _("Scheduled interruptions"),
        (Kind.SCHEDULED, "hours"): _("Hours of scheduled interruptions"),
    }


def _sums(interruptions: Iterable[Stated]) -> Mapping[tuple[str, str], float]:
    sums: dict[tuple[str, str], float] = defaultdict(float)
    for stated in interruptions:
        if not stated.voided:
            sums[stated.kind, "count"] += 1
            if stated.end:
                sums[stated.kind, "hours"] += (stated.end - stated.start).total_seconds() / 3600
    return sums
