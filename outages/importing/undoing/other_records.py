"""What an undo does to totals, plans, lines, groups, substations and causes."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import Exists, OuterRef, QuerySet

from networks.importing.storing import record_groups_in_history
from networks.models import Line, LineGroup, Substation
from networks.names import LineNames
from outages.backing import backings_of, last_entry, standing_backings
from outages.coverage import check_total
from outages.importing.history.authors import Authors, undo_reason
from outages.importing.history.removing import remove, set_groups
from outages.importing.storing.bulk_history import record_history, tracked_columns
from outages.models import Cause, Coverage, DeliveryPoint, ImportBatch, Interruption, Outage, Plan, Total

# For each model, the models and fields that keep its records in use.
# Each model comes before those that it refers to, which is the order of an undo.
_REFERENCES: dict[Any, list[tuple[Any, str]]] = {
    Total: [],
    Plan: [],
    DeliveryPoint: [(Interruption, "point")],
    Line: [(Outage, "line"), (Total, "line"), (Plan, "line")],
    LineGroup: [(Line, "groups"), (Coverage, "group")],
    Substation: [(Line, "from_substation"), (Line, "to_substation"), (DeliveryPoint, "substation")],
    Cause: [(Outage, "cause"), (Plan, "cause"), (Interruption, "cause")],
}


def undo_other_records(batch: ImportBatch, line_ids: Collection[int], by: User | None) -> list[Any]:
    """Take back all but the outages of an import that is no longer published. Gives what is spared.

    `line_ids` are the lines of its outages.
    """
    spared = []
    for model in _REFERENCES:
        records = _RecordsOfImport(batch, model, by)
        if model._meta.label in batch.trail:
            records.take_back()
        relied_on = set(backings_of(model).filter(batch=batch).values_list("record_id", flat=True))
        relied_on.update(records.changed_ids())
        if model is Line:
            relied_on.update(line_ids)
        if model is DeliveryPoint:
            relied_on.update(Interruption.stored.filter(batch=batch).values_list("point", flat=True))
        records.remove_left_over(relied_on)
        spared += model.objects.in_bulk(records.spared_ids).values()
    for model in (Substation, Line, Total):  # What a new version can remove, each before what refers to it.
        if model._meta.label in batch.trail:
            _RecordsOfImport(batch, model, by).bring_back()
    return spared


def _groups_by_line(memberships: QuerySet[Any]) -> dict[int, set[int]]:
    groups = defaultdict(set)
    for line_id, group_id in memberships.values_list("line_id", "linegroup_id"):
        groups[line_id].add(group_id)
    return groups


def _groups_in_history(entries: QuerySet[Any]) -> dict[int, set[int]]:
    memberships = Line.history.model.groups.model.objects
    return _groups_by_line(memberships.filter(history__in=entries.values("history_id")))


def _latest_of_each_record(entries: QuerySet[Any]) -> QuerySet[Any]:
    later = entries.filter(id=OuterRef("id"), history_id__gt=OuterRef("history_id"))
    return entries.exclude(Exists(later))


class _RecordsOfImport:
    """The records of one model that an import added or changed."""

    def __init__(self, batch: ImportBatch, model: Any, by: User | None) -> None:
        self._batch, self._model, self._by, self._reason = batch, model, by, undo_reason(batch)
        self._entries = model.history.filter(history_id__range=batch.entry_range(model))
        self.spared_ids: set[int] = set()

    def changed_ids(self) -> list[int]:
        return list(self._entries.filter(history_type="~").values_list("id", flat=True))

    def take_back(self) -> None:
        """Restore what the import changed and remove what it added, unless someone relies on it."""
        _first, last = self._batch.entry_range(self._model)
        later_backings = standing_backings(self._model).filter(after_entry__gte=last)
        untouched = self._untouched_ids().difference(later_backings.values_list("record_id", flat=True))
        created = untouched.intersection(self._entries.filter(history_type="+").values_list("id", flat=True))
        in_use = self._in_use(created)
        self.spared_ids.update(in_use)
        self._restore(untouched - created)
        self._remove(created - in_use)

    def remove_left_over(self, ids: set[int]) -> None:
        """Remove those of these records that an earlier undo kept only for this import's sake."""
        if ids:
            left_over = self._without_backers(ids)
            left_over.intersection_update(self._model.objects.filter(pk__in=ids).values_list("pk", flat=True))
            self._remove(left_over - self._in_use(left_over))

    def _without_backers(self, ids: set[int]) -> set[int]:
        """Find the records that no person has touched, and that no published import stands behind."""
        authors = Authors(self._model)
        standing_batch_ids = set(ImportBatch.objects.filter(published=True).values_list("pk", flat=True))
        left_over = set(ids)
        history = self._model.history.filter(id__in=ids)
        for pk, history_id, reason in history.values_list("id", "history_id", "history_change_reason"):
            batch_id = authors.import_of(history_id)
            is_by_person = batch_id is None and not authors.is_undo(reason)
            if is_by_person or batch_id in standing_batch_ids:
                left_over.discard(pk)
        left_over.difference_update(standing_backings(self._model).values_list("record_id", flat=True))
        return left_over

    def _untouched_ids(self) -> set[int]:
        """Find the records that are still as the import left them, and spare the others."""
        columns = tracked_columns(self._model)
        as_left = {values["id"]: values for values in self._entries.order_by("history_id").values(*columns)}
        groups_as_left, groups_today = {}, {}
        if self._model is Line:
            groups_as_left = _groups_in_history(_latest_of_each_record(self._entries))
            groups_today = _groups_by_line(Line.groups.through.objects.all())

        untouched = set()
        for values in self._model.objects.filter(pk__in=self._entries.values("id")).values(*columns):
            pk = values["id"]
            if values == as_left[pk] and groups_as_left.get(pk) == groups_today.get(pk):
                untouched.add(pk)
            else:
                self.spared_ids.add(pk)
        return untouched

    def _in_use(self, ids: set[int]) -> set[int]:
        used: set[int] = set()
        for other_model, field in _REFERENCES[self._model]:
            referring = other_model.objects.filter(**{f"{field}__in": ids})
            used.update(referring.order_by().values_list(field, flat=True).distinct())
        return used & ids

    def _restore(self, ids: set[int]) -> None:
        """Give records the values of their last history entries from before the import."""
        if not ids:
            return
        model = self._model
        first, _last = self._batch.entry_range(model)
        earlier = _latest_of_each_record(model.history.filter(history_id__lt=first)).filter(id__in=ids)
        columns = tracked_columns(model)
        restored = [model(**values) for values in earlier.values(*columns)]
        columns.remove("id")
        model.objects.bulk_create(
            restored, update_conflicts=True, update_fields=columns, unique_fields=["id"]
        )

        entry_before = last_entry(model)
        record_history(model.objects.filter(pk__in=ids), "~", self._by, self._reason)
        if model is Line:
            set_groups(ids, _groups_in_history(earlier))
            record_groups_in_history(entry_before)

    def _remove(self, ids: set[int]) -> None:
        self.spared_ids -= ids
        remove(self._model, ids, self._by, self._reason)

    def bring_back(self) -> None:
        """Store again what a new version removed, unless its own imports are undone or its place is taken."""
        model = self._model
        removed = self._entries.filter(history_type="-").exclude(id__in=model.objects.values("pk"))
        ids = set(removed.values_list("id", flat=True))
        if not ids:
            return
        ids -= self._without_backers(ids)
        restored_ids = set()
        for values in removed.filter(id__in=ids).values(*tracked_columns(model)):
            record = model(**values)
            if _fits(record):
                record.save_without_historical_record()
                restored_ids.add(record.pk)
        if not restored_ids:
            return
        entry_before = last_entry(model)
        record_history(model.objects.filter(pk__in=restored_ids), "+", self._by, self._reason)
        if model is Line:
            earlier = model.history.filter(
                id__in=restored_ids, history_id__lt=self._batch.entry_range(model)[0]
            )
            set_groups(restored_ids, _groups_in_history(_latest_of_each_record(earlier)))
            record_groups_in_history(entry_before)


def _fits(record: Any) -> bool:
    """Tell whether a removed record can come back: what it refers to is there, and its place is free."""
    try:
        if isinstance(record, Total):
            check_total(record)
        else:
            record.clean_fields()
    except ValidationError:
        return False
    if isinstance(record, Line):
        return LineNames().find(record.name) is None
    return isinstance(record, Total) or not type(record).objects.filter(name=record.name).exists()
