"""Taking an import back as a whole. What has been edited or built upon since is spared, and listed."""

from collections.abc import Collection
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import Exists, Min, OuterRef, QuerySet
from django.utils.translation import gettext as _

from core.db import Epoch, writing
from core.periods import month_of, now
from networks import register
from networks.importing.storing import record_groups_in_history
from networks.models import Line, LineGroup, Substation
from outages.closing import ClosedMonths, Footprint
from outages.importing.history import MODELS, last_entry, premises, record_history, tracked_columns
from outages.importing.matching import ENTRY_COLUMNS, entry_of, fetch, instant
from outages.importing.regions import restore_declarations, withdraw_declarations
from outages.importing.storing import erase, overwrite, pieces
from outages.models import Cause, Coverage, ImportBatch, Outage, Plan, Total
from outages.statistics.invalidation import mark_stale

_TRIES = 5


def _entries(batch: ImportBatch, model: Any) -> QuerySet[Any]:
    """The history entries that publishing made."""
    entries: QuerySet[Any] = model.history.filter(
        history_id__range=batch.trail.get(model._meta.label, (0, 0))
    )
    return entries.order_by("history_id")


def _earlier(batch: ImportBatch, model: Any) -> QuerySet[Any]:
    """The last entry from before the import, for each record that it changed."""
    first = batch.trail.get(model._meta.label, [0])[0]
    earlier = model.history.filter(id__in=_entries(batch, model).values("id"), history_id__lt=first)
    later = model.history.filter(
        id=OuterRef("id"), history_id__gt=OuterRef("history_id"), history_id__lt=first
    )
    last: QuerySet[Any] = earlier.exclude(Exists(later))
    return last


def _groups(memberships: QuerySet[Any]) -> dict[int, set[int]]:
    found: dict[int, set[int]] = {}
    for line, group in memberships.values_list("line_id", "linegroup_id"):
        found.setdefault(line, set()).add(group)
    return found


def _groups_at(entries: Any) -> dict[int, set[int]]:
    return _groups(Line.history.model.groups.model.objects.filter(history__in=entries.values("history_id")))


class _Undo:
    """The slow looking is done on creation, before the write lock is taken."""

    def __init__(self, batch: ImportBatch, by: User | None) -> None:
        self.batch, self.by, self.reason = batch, by, _("Undid the import of %s") % batch
        self._premises, self._last_entry = premises(), last_entry(Outage)
        self._closed = ClosedMonths()
        self._added = Outage.stored.filter(batch=batch, version=1)
        if self._closed.months:
            footprints = self._added.filter(voided=False).values_list(
                "line", "kind", "cause", Epoch("start"), Epoch("end")
            )
            for values in footprints.iterator(5000):
                self._closed.check(Footprint(*values), None)
        self._starts = dict(self._added.order_by().values_list("line").annotate(Min("start")))
        self.spared: list[Any] = list(Outage.stored.filter(batch=batch, version__gt=1).select_related("line"))
        others = Outage.objects.exclude(batch=batch, version=1).exclude(
            pk__in=_entries(batch, Outage).values("id")
        )
        self._used = {
            model: set(
                others.filter(**{f"{name}__in": self._created(model)}).values_list(name, flat=True).distinct()
            )
            for model, name in ((Line, "line"), (Cause, "cause"))
        }

    def _created(self, model: Any) -> list[int]:
        return list(_entries(self.batch, model).filter(history_type="+").values_list("id", flat=True))

    def catch_up(self) -> bool:
        """Whether what was looked at still holds."""
        since = Outage.history.filter(history_id__gt=self._last_entry).values("id")
        for outage in Outage.objects.filter(pk__in=since).select_related("line"):
            self._used[Line].add(outage.line_id)
            self._used[Cause].add(outage.cause_id)
            if outage.batch_id == self.batch.pk and outage not in self.spared:
                self.spared.append(outage)
        return premises() == self._premises

    def _untouched(self, model: Any) -> set[int]:
        """The records that are still as the import left them. The others are spared."""
        columns, entries = tracked_columns(model), _entries(self.batch, model)
        left = {values["id"]: values for values in entries.values(*columns)}
        records = model.objects.filter(pk__in=entries.values("id"))
        held = {values["id"]: values for values in records.values(*columns)}
        same = {pk for pk, values in held.items() if values == left[pk]}
        if model is Line:
            last = entries.exclude(
                Exists(entries.filter(id=OuterRef("id"), history_id__gt=OuterRef("history_id")))
            )
            then, today = _groups_at(last), _groups(Line.groups.through.objects.all())
            same = {pk for pk in same if then.get(pk) == today.get(pk)}
        self._spare(model, held.keys() - same)
        return same

    def _spare(self, model: Any, ids: Collection[int]) -> None:
        self.spared += model.objects.in_bulk(ids).values()

    def _in_use(self, model: Any) -> set[int]:
        references: dict[Any, list[tuple[Any, str]]] = {
            Line: [(Total, "line"), (Plan, "line")],
            Cause: [(Plan, "cause")],
            Substation: [(Line, "from_substation"), (Line, "to_substation")],
            LineGroup: [(Line, "groups"), (Coverage, "group")],
        }
        found = (
            other.objects.order_by().values_list(name, flat=True).distinct()
            for other, name in references.get(model, [])
        )
        return self._used.get(model, set()).union(*found)

    def _restore_outages(self) -> None:
        same = self._untouched(Outage)
        held = {
            each.pk: each.entry
            for each in fetch(Outage.objects.filter(pk__in=_entries(self.batch, Outage).values("id")))
        }
        restored = []
        for pk, version, *values in _earlier(self.batch, Outage).values_list("id", "version", *ENTRY_COLUMNS):
            if pk in same:
                entry = entry_of(values)
                self._closed.check(held[pk].footprint, entry.footprint)
                # The old version too, so that undoing the import which added it finds it unedited.
                restored.append((pk, version, entry))
                for each in (entry, held[pk]):
                    start = instant(each.start)
                    self._starts[each.line_id] = min(start, self._starts.get(each.line_id, start))
                held[pk] = entry
        self._used[Line].update(entry.line_id for entry in held.values())
        self._used[Cause].update(entry.cause_id for entry in held.values())
        overwrite(restored, self.by, self.reason)

    def _restore(self, model: Any) -> None:
        same, last = self._untouched(model), last_entry(model)
        columns, earlier = tracked_columns(model), _earlier(self.batch, model)
        restored = [model(**values) for values in earlier.values(*columns) if values["id"] in same]
        model.objects.bulk_create(
            restored,
            update_conflicts=True,
            update_fields=[name for name in columns if name != "id"],
            unique_fields=["id"],
        )
        for ids in pieces([record.pk for record in restored]):
            record_history(model.objects.filter(pk__in=ids), "~", self.by, self.reason)
        created, in_use = same.intersection(self._created(model)), self._in_use(model)
        self._spare(model, created & in_use)
        if model is Line:
            through, then = Line.groups.through, _groups_at(earlier)
            through.objects.filter(line__in=same - (created & in_use)).delete()
            kept = set(LineGroup.objects.values_list("pk", flat=True))
            through.objects.bulk_create(
                through(line_id=line.pk, linegroup_id=group)
                for line in restored
                for group in then.get(line.pk, set()) & kept
            )
            record_groups_in_history(last)
        self._remove(model, created - in_use)

    def _left_over_lines(self) -> set[int]:
        """Those that an earlier undo spared only because this import had outages on them."""
        found: set[int] = set()
        for other in ImportBatch.objects.filter(undone_at__isnull=False).exclude(pk=self.batch.pk):
            entries = _entries(other, Line)
            later = Line.history.filter(history_id__gt=other.trail.get(Line._meta.label, [0])[-1])
            created = entries.filter(history_type="+", id__in=list(self._starts))
            found.update(created.exclude(id__in=later.values("id")).values_list("id", flat=True))
        used = Outage.objects.filter(line__in=found).order_by().values_list("line", flat=True).distinct()
        return found.difference(used, self._in_use(Line))

    def _remove(self, model: Any, unused: set[int]) -> None:
        for ids in pieces(sorted(unused)):
            records = model.objects.filter(pk__in=ids)
            record_history(records, "-", self.by, self.reason)
            if model is Line:  # The import's hidden outages still refer to it.
                records.update(draft=True, from_substation=None, to_substation=None)
            elif model is Cause:
                records.update(draft=True)
            else:
                erase(records)

    def perform(self) -> None:
        batch = self.batch
        with register.changing():
            batch.published, batch.undone_at, batch.undone_by = False, now(), self.by
            batch.save(update_fields=["published", "undone_at", "undone_by"])
            self._restore_outages()
            self.spared += withdraw_declarations(batch, self.by, self.reason)
            for model in MODELS:
                if model not in (Outage, Coverage) and model._meta.label in batch.trail:
                    self._restore(model)
            self._remove(Line, self._left_over_lines())
            restore_declarations(batch, self.by, self.reason)
        if self._starts:
            mark_stale(list(self._starts), month_of(min(self._starts.values())))
        batch.report["spared"] = [_listed(record) for record in self.spared]
        batch.save(update_fields=["report"])


def _listed(record: Any) -> dict[str, str]:
    url = record.get_absolute_url() if hasattr(record, "get_absolute_url") else ""
    return {"what": str(record._meta.verbose_name), "name": str(record), "url": url}


def undo(batch: ImportBatch, *, by: User | None) -> list[Any]:
    """Gives the records that were spared. Refused if a closed month would change."""
    for _try in range(_TRIES):
        undoing = _Undo(batch, by)
        with writing():
            batch.refresh_from_db()
            if not batch.published:
                raise ValidationError(_("This import is not in the log, so there is nothing to undo."))
            if undoing.catch_up():
                undoing.perform()
                return undoing.spared
    raise ValidationError(_("The log kept changing under the undo. Nothing was undone: try again."))
