"""Writing a file's interruptions: in pieces that no reader sees, then one short step that shows them."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from django.contrib.auth.models import User
from django.db import connection
from django.db.models import Case, F, Max, When

from core.db import insert_rows, writing, writing_a_turn
from core.jobs.attempts import Attempt, SupersededError
from core.periods import month_of
from core.text import name_key
from outages.backing import IS_GONE, last_entry
from outages.closing import ClosedMonths
from outages.importing.coverage import regions
from outages.importing.rows.reading_all_rows import PIECE_ROWS
from outages.importing.storing.bulk_history import premises, record_history
from outages.importing.storing.staging_and_publishing import add_backings, draft_ids, pieces, publish_drafts
from outages.importing.supply.comparing import Comparison, stated_values
from outages.importing.supply.rows import Stated
from outages.importing.versions.earlier_imports import VERSION_OF
from outages.models import DeliveryPoint, ImportBatch, Interruption, InterruptionCoverage
from outages.statistics.invalidation import mark_stale
from outages.supply import coverage, points
from outages.supply.interruptions import first_key

_NEW_COLUMNS = [*Stated._fields, "batch_id", "version", "unclaimed_version", "first_key"]


def supply_premises() -> object:
    """Give what a check of interruptions relies on. If that has changed, check again."""
    by_people = Interruption.history.exclude(history_type="+", batch__isnull=False)
    return premises(), last_entry(DeliveryPoint), by_people.aggregate(last=Max("history_id"))


def overwrite(changes: Mapping[int, dict[str, Any]], by: User | None, reason: str) -> None:
    """Give stored interruptions new values and their next version. An unclaimed one stays unclaimed."""
    next_version = F("version") + 1
    unclaimed = Case(When(unclaimed_version=F("version"), then=next_version), default=0)
    for pk, values in changes.items():
        Interruption.stored.filter(pk=pk).update(**values, version=next_version, unclaimed_version=unclaimed)
    for ids in pieces(list(changes)):
        record_history(Interruption.stored.filter(pk__in=ids), "~", by, reason)


class InterruptionStore:
    """Stores the outcome of a comparison, with the points that it needs."""

    def __init__(self, comparison: Comparison, new_points: Mapping[int, DeliveryPoint]) -> None:
        self._comparison, self._new_points = comparison, new_points
        self._point_ids: dict[int, int] = {}
        self._cause_ids: Mapping[int, int] = {}

    def _with_ids(self, stated: Stated) -> Stated:
        """Replace the ids below zero of a new point or cause with those of their drafts."""
        cause_id = stated.cause_id
        if cause_id and cause_id < 0:
            cause_id = self._cause_ids.get(cause_id)
        point_id = self._point_ids.get(stated.point_id, stated.point_id)
        return stated._replace(point_id=point_id, cause_id=cause_id)

    def _database_row(self, stated: Stated, batch: ImportBatch) -> list[Any]:
        stated = self._with_ids(stated)
        point_id, kind, start, end, *details = stated
        key = first_key(stated.point_id, stated.kind, int(start.timestamp()), end and int(end.timestamp()))  # type: ignore[arg-type]
        as_parameter = connection.ops.adapt_datetimefield_value
        return [point_id, kind, as_parameter(start), as_parameter(end), *details, batch.pk, 1, 1, key]

    def stage(self, batch: ImportBatch, attempt: Attempt, cause_ids: Mapping[int, int]) -> None:
        """Write the new interruptions and the backings, a piece at each turn with the write lock."""
        self._cause_ids = cause_ids
        with writing():
            self._point_ids = draft_ids(DeliveryPoint, self._new_points)
        for piece in pieces(self._comparison.new, PIECE_ROWS):
            rows = [self._database_row(found.stated, batch) for found in piece]
            with writing_a_turn():
                if not attempt.beat():
                    raise SupersededError
                last = Interruption.stored.aggregate(last=Max("pk"))["last"] or 0
                insert_rows(Interruption, _NEW_COLUMNS, rows)
                record_history(Interruption.stored.filter(pk__gt=last), "+", batch.started_by, batch.reason)
        held = self._comparison.held
        for ids in pieces(list(held)):
            values_by_id = {pk: stated_values(self._with_ids(held[pk])) for pk in ids}
            with writing_a_turn():
                if not attempt.beat():
                    raise SupersededError
                add_backings(batch, Interruption, values_by_id, last_entry(Interruption))

    def publish(self, batch: ImportBatch, periods: Sequence[tuple[date, date]]) -> None:
        """Write what can't be hidden: the points, the coverage, and changes to stored interruptions."""
        by, reason = batch.started_by, batch.reason
        self._publish_points(by, reason)
        changes = {stored.pk: self._with_ids(after)._asdict() for stored, after in self._comparison.changes}
        version = self._comparison.version
        gone = {
            pk: {"voided": True, "void_reason": each.void_reason, IS_GONE: True}
            for pk, each in version.voided.items()
        }
        add_backings(batch, Interruption, gone, last_entry(Interruption))
        if version.difference:
            batch.trail.setdefault(VERSION_OF, [earlier.pk for earlier in version.earlier])
        overwrite(changes, by, reason)
        closed = set(ClosedMonths().months)
        for period in periods:
            for first, last in regions.open_periods(*period, closed):
                declaration = InterruptionCoverage(first_month=first, last_month=last, batch=batch)
                coverage.declare(declaration, by=by, reason=reason)
        # The declarations count only once the import is published, so their months are outdated here.
        months = [month for period in periods for month in period]
        starts = [stated.start for stated in self._comparison.taken]
        starts += [stored.now.start for stored, _after in self._comparison.changes]
        if starts:
            months += [month_of(min(starts)), month_of(max(starts))]
        if months:
            mark_stale([], min(months), max(months))

    def _publish_points(self, by: User | None, reason: str) -> None:
        """Show the new points. One with the name of a substation that this import adds is that substation."""
        if not self._new_points:
            return
        named = points.points_by_name()
        for point in self._new_points.values():
            namesake = named.get(name_key(point.name))
            if namesake:
                point.substation, point.is_whole_substation = namesake.substation, True
        with points.changing_points():
            by_id = {self._point_ids[number]: point for number, point in self._new_points.items()}
            publish_drafts(DeliveryPoint, by_id, by, reason)
