"""What an undo does to each outage: it goes, passes to another import, or stays with other values."""

from collections import defaultdict
from typing import NamedTuple

from django.db.models import QuerySet

from core.db import fetch_rows
from networks.models import Line
from outages.backing import CLAIMED, backings_of, holding_backings, standing_backings
from outages.closing import ClosedMonths
from outages.importing.comparing.matching_stored_outages import ENTRY_COLUMNS, Entry, Stored, entry_of, fetch
from outages.importing.history.authors import Authors
from outages.importing.history.replaying import Story, load_stories
from outages.importing.storing.staging_and_publishing import pieces
from outages.models import Cause, ImportBatch, Outage, Plan


class Restoration(NamedTuple):
    """An outage that stays, and the values that it gets."""

    stored: Stored
    after: Entry


class OutageFates:
    """Works out the fates without writing, and so without the write lock. Refuses if a closed month changes.

    Most outages are still as their import added them. Only the others need their history replayed.
    """

    def __init__(self, batch: ImportBatch) -> None:
        self._batch = batch
        self._closed = ClosedMonths()
        others = ImportBatch.objects.filter(published=True).exclude(pk=batch.pk)
        self._standing_batch_ids = set(others.values_list("pk", flat=True))
        self._line_ids = set(Line.objects.values_list("pk", flat=True))
        self._cause_ids = {None, *Cause.objects.values_list("pk", flat=True)}
        self._planned_ids = set(Plan.objects.exclude(outage=None).values_list("outage", flat=True))

        self.own_count = Outage.stored.filter(batch=batch).count()
        self.ids_by_heir: dict[int, list[int]] = defaultdict(list)  # By the import that takes them over.
        self.restorations: list[Restoration] = []
        self.leaving: list[Stored] = []  # Besides those that are still as the import added them.
        self.spared_ids: set[int] = set()  # A person or a gateway stands behind these.

        changed_ids = self._changed_ids()
        self._pass_on_unchanged(changed_ids)
        authors = Authors(Outage)
        for ids in pieces(sorted(changed_ids)):
            self._decide_changed(list(ids), authors)

    def _heirs(self, outage_ids: QuerySet[Outage, int] | list[int]) -> dict[int, int]:
        """Find, for each outage, the earliest other published import that holds it."""
        backings = holding_backings(Outage).filter(
            batch__in=self._standing_batch_ids, record_id__in=outage_ids
        )
        return dict(fetch_rows(backings.order_by("-batch_id").values_list("record_id", "batch_id")))

    def _changed_ids(self) -> set[int]:
        """Find the outages that the import stands behind, and that have more to them than their creation."""
        own = Outage.stored.filter(batch=self._batch)
        backed = backings_of(Outage).filter(batch=self._batch)
        with_other_values = standing_backings(Outage).filter(values__isnull=False)
        searches = [
            own.exclude(version=1, unclaimed_version=1),
            own.filter(pk__in=with_other_values.values("record_id")),
            own.filter(pk__in=self._planned_ids),
            Outage.objects.filter(pk__in=backed.values("record_id")).exclude(version=1, unclaimed_version=1),
        ]
        ids: set[int] = set()
        for outages in searches:
            ids.update(outages.values_list("pk", flat=True))
        return ids

    def _pass_on_unchanged(self, changed_ids: set[int]) -> None:
        """Give each unchanged outage to another import that holds it. The rest go, unless closed."""
        own = Outage.stored.filter(batch=self._batch)
        heirs = self._heirs(own.values_list("pk", flat=True))
        for pk, heir_id in heirs.items():
            if pk not in changed_ids:
                self.ids_by_heir[heir_id].append(pk)
        if self._closed.months:
            for pk, *values in own.values_list("pk", *ENTRY_COLUMNS).iterator(5000):
                if pk not in heirs and pk not in changed_ids:
                    self._closed.check(entry_of(values).footprint, None)

    def _decide_changed(self, ids: list[int], authors: Authors) -> None:
        """Settle the fates of outages that have a history, a claim or a backing with other values."""
        outages = Outage.stored.filter(pk__in=ids)
        stories = load_stories(ids, authors, without_batch_id=self._batch.pk)
        heirs = self._heirs(ids)
        owner_ids = dict(outages.values_list("pk", "batch_id"))
        claimed_ids = set(outages.filter(unclaimed_version=CLAIMED).values_list("pk", flat=True))

        for stored in fetch(outages):
            pk, story = stored.pk, stories[stored.pk]
            has_owner = owner_ids[pk] is None or owner_ids[pk] in self._standing_batch_ids
            has_import = has_owner or pk in heirs
            is_claimed = pk in claimed_ids or pk in self._planned_ids or story.was_edited
            if not (has_import or is_claimed):
                self._closed.check(stored.entry.footprint, None)
                self.leaving.append(stored)
                continue
            if not has_owner and pk in heirs:
                self.ids_by_heir[heirs[pk]].append(pk)
            if not has_import or story.edited_after(self._batch.pk):
                self.spared_ids.add(pk)
            self._restore(stored, story)

    def _restore(self, stored: Stored, story: Story) -> None:
        """Plan the values that an outage which stays has without this import."""
        current = stored.entry
        after = story.replay(self._standing_batch_ids)
        # The line or the cause that it had may have been merged away or deleted since.
        if after.line_id not in self._line_ids:
            after = after._replace(line_id=current.line_id)
        if after.cause_id not in self._cause_ids:
            after = after._replace(cause_id=current.cause_id)
        if after.end is not None and after.end < after.start:  # Its times came from two sources.
            after = after._replace(start=current.start, end=current.end)
            self.spared_ids.add(stored.pk)
        if after != current:
            self._closed.check(current.footprint, after.footprint)
            self.restorations.append(Restoration(stored, after))
