"""The steps of undoing an import. What another import, a gateway or a person stands behind stays.

The work is planned without the write lock, and written in short turns. The last turn unpublishes the import,
which hides all the outages that it still owns at once.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Count, F, Min
from django.utils.translation import gettext as _

from core.db import writing_a_turn
from core.periods import month_of, now
from networks import register
from outages.backing import CLAIMED, HANDED_OVER, backings_of, last_entry
from outages.importing.comparing.matching_stored_outages import Stored, instant
from outages.importing.history.authors import undo_reason
from outages.importing.storing.bulk_history import premises
from outages.importing.storing.staging_and_publishing import add_backings, overwrite, pieces
from outages.importing.undoing import declarations
from outages.importing.undoing.interruptions import undoing_interruptions
from outages.importing.undoing.older_imports import presume_backings
from outages.importing.undoing.other_records import undo_other_records
from outages.importing.undoing.outage_fates import OutageFates, Restoration
from outages.importing.undoing.repeats import undoing_repeats_too
from outages.models import ImportBatch, Outage, Plan
from outages.statistics.invalidation import mark_stale

# So many are written before an operator who waits for the lock gets it.
OUTAGES_A_TURN = 2000
_TRIES = 5


class _OutdatedError(Exception):
    """The log has changed since the undo was planned, in a way that bears on it."""


def undo(batch: ImportBatch, *, by: User | None) -> list[Any]:
    """Take an import back, and give the records that are spared. Refused if a closed month would change."""
    presume_backings()
    with undoing_repeats_too(batch, by):
        for _try in range(_TRIES):
            try:
                return Undo(batch, by).perform()
            except _OutdatedError:
                continue
        raise ValidationError(_("The log kept changing under the undo, so it is not finished. Try again."))


class Undo:
    """One try at an undo. Creating it makes the plan, and `perform` carries that out."""

    def __init__(self, batch: ImportBatch, by: User | None) -> None:
        self._premises = premises()
        self._planned_at_entry = last_entry(Outage)
        batch.refresh_from_db()
        if not batch.published:
            raise ValidationError(_("This import is not in the log, so there is nothing to undo."))
        self._batch, self._by, self._reason = batch, by, undo_reason(batch)
        self._fates = OutageFates(batch)
        self._own_count = self._fates.own_count
        self._months_by_heir = declarations.months_to_inherit(batch)
        self._spared: list[Any] = []
        self._still_held: list[dict[str, Any]] = []

        own = Outage.stored.filter(batch=batch)
        self._first_starts = dict(own.order_by().values_list("line").annotate(Min("start")))
        for stored in self._fates.leaving:
            start = instant(stored.entry.start)
            line_id = stored.entry.line_id
            self._first_starts[line_id] = min(start, self._first_starts.get(line_id, start))

    def perform(self) -> list[Any]:
        self._hand_over()
        self._mark_leaving()
        self._still_held = self._count_still_held()
        *early_turns, last_turn = list(pieces(self._fates.restorations, OUTAGES_A_TURN)) or [[]]
        if early_turns:
            self._rehearse()
        for restorations in early_turns:
            with self._turn():
                self._batch.trail["partly_undone"] = True
                self._batch.save(update_fields=["trail"])
                self._restore(restorations)
        with self._turn():
            self._finish(last_turn)
        return self._spared

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Take the write lock, and make sure that the plan still holds."""
        with writing_a_turn():
            if premises() != self._premises:
                raise _OutdatedError
            yield

    def _hand_over(self) -> None:
        """Pass outages on to imports that hold them too. No reader notices, as this one still backs them."""
        for heir_id, outage_ids in self._fates.ids_by_heir.items():
            for ids in pieces(outage_ids, OUTAGES_A_TURN):
                with self._turn():
                    outages = Outage.stored.filter(pk__in=ids)
                    own_ids = list(outages.filter(batch=self._batch).values_list("pk", flat=True))
                    add_backings(self._batch, Outage, dict.fromkeys(own_ids), HANDED_OVER)
                    outages.update(batch=heir_id)
                self._own_count -= len(own_ids)

    def _mark_leaving(self) -> None:
        """Mark the changed outages that nobody else stands behind, to be hidden with the import."""
        for leaving in pieces(self._fates.leaving, OUTAGES_A_TURN):
            with self._turn():
                self._require_unchanged(leaving)
                outages = Outage.stored.filter(pk__in=[stored.pk for stored in leaving])
                taken_over_count = outages.exclude(batch=self._batch).update(batch=self._batch)
                outages.exclude(unclaimed_version=CLAIMED).update(unclaimed_version=F("version"))
            self._own_count += taken_over_count

    def _require_unchanged(self, outages: Sequence[Stored]) -> None:
        planned = {stored.pk: stored.version for stored in outages}
        if dict(Outage.stored.filter(pk__in=planned).values_list("pk", "version")) != planned:
            raise _OutdatedError

    def _rehearse(self) -> None:
        """Try the last turn and take it back, so that a refusal comes before anything shows."""
        with self._turn():
            self._finish([])
            transaction.set_rollback(True)
        self._batch.refresh_from_db()

    def _restore(self, restorations: Sequence[Restoration]) -> None:
        if not restorations:
            return
        self._require_unchanged([each.stored for each in restorations])
        overwrite(restorations, self._by, self._reason)
        line_ids: set[int] = set()
        starts_s = []
        for stored, after in restorations:
            line_ids.update((stored.entry.line_id, after.line_id))
            starts_s += [stored.entry.start, after.start]
        mark_stale(line_ids, month_of(instant(min(starts_s))))

    def _finish(self, restorations: Sequence[Restoration]) -> None:
        """Unpublish the import, and take back its coverage and its changes to the register."""
        batch, by, reason = self._batch, self._by, self._reason
        own = Outage.stored.filter(batch=batch)
        if own.count() != self._own_count:  # Another undo has handed outages to this import.
            raise _OutdatedError
        with register.changing():
            self._restore(restorations)
            self._spared = self._spare_outages()
            with undoing_interruptions(batch, by) as spared_interruptions:
                batch.published, batch.undone_at, batch.undone_by = False, now(), by
                batch.save(update_fields=["published", "undone_at", "undone_by"])
            self._spared += spared_interruptions
            self._spared += declarations.withdraw_declarations(batch, self._months_by_heir, by, reason)
            self._spared += undo_other_records(batch, list(self._first_starts), by)
            declarations.restore_declarations(batch, by, reason)
        if self._first_starts:
            mark_stale(list(self._first_starts), month_of(min(self._first_starts.values())))
        batch.report["spared"] = [_listed(record) for record in self._spared]
        batch.report["still_held"] = self._still_held
        batch.save(update_fields=["report"])

    def _spare_outages(self) -> list[Any]:
        """Keep the outages that have a plan, and list all that stay for a person's or a gateway's sake."""
        planned_ids = Plan.objects.filter(outage__batch=self._batch).values_list("outage", flat=True)
        spared_ids = self._fates.spared_ids.union(planned_ids)
        Outage.stored.filter(pk__in=spared_ids, batch=self._batch).update(unclaimed_version=CLAIMED)

        touched_ids = Outage.history.filter(history_id__gt=self._planned_at_entry).values("id")
        edited = Outage.stored.filter(pk__in=touched_ids, batch=self._batch)
        spared_ids.update(edited.exclude(version=F("unclaimed_version")).values_list("pk", flat=True))
        return list(Outage.stored.filter(pk__in=spared_ids).select_related("line").order_by("start", "pk"))

    def _count_still_held(self) -> list[dict[str, Any]]:
        """Count the outages that this import added, by the import that has taken them over."""
        handed_over = backings_of(Outage).filter(batch=self._batch, after_entry=HANDED_OVER)
        outages = Outage.stored.filter(pk__in=handed_over.values("record_id")).exclude(batch=self._batch)
        counts = dict(outages.filter(batch__published=True).values_list("batch").annotate(Count("pk")))
        held = []
        for heir in ImportBatch.objects.filter(pk__in=counts).order_by("pk"):
            is_presumed = heir.trail.get("backings") == "presumed"
            held.append({"id": heir.pk, "name": str(heir), "count": counts[heir.pk], "presumed": is_presumed})
        return held


def _listed(record: Any) -> dict[str, str]:
    """Describe a spared record for the import's page."""
    url = record.get_absolute_url() if hasattr(record, "get_absolute_url") else ""
    return {"what": str(record._meta.verbose_name), "name": str(record), "url": url}
