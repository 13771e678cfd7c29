"""Writing a checked file of outages: in pieces that no reader sees, then one short step that shows them."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import connection, transaction
from django.db.models import Max, QuerySet
from django.utils.translation import gettext as _

from core.db import insert_rows, writing, writing_a_turn
from core.jobs.attempts import Attempt, Progress, SupersededError
from core.periods import month_of
from core.text import fold, name_key
from networks import register
from networks.models import Line
from outages.backing import IS_GONE, last_entry
from outages.closing import ClosedMonths
from outages.importing.comparing.checking_a_file import OutageFile
from outages.importing.comparing.matching_stored_outages import Entry, Stored, fetch, instant
from outages.importing.fields import ImportOptions
from outages.importing.storing.bulk_history import premises, record_history
from outages.importing.storing.ends_and_aliases import add_aliases, give_ends
from outages.importing.versions.earlier_imports import SHEETS, VERSION_OF, sheet_trail
from outages.models import Backing, Cause, DeliveryPoint, ImportBatch, Interruption, Outage
from outages.statistics.invalidation import mark_stale

COLUMNS = [*Entry._fields, "notes_folded"]
_NEW_COLUMNS = [*COLUMNS, "batch_id", "version", "first_line_id", "first_key"]
Item = TypeVar("Item")


def discard_staged(batch: ImportBatch) -> None:
    """Remove what an attempt wrote and never published."""
    unpublished = ImportBatch.objects.filter(pk=batch.pk, attempt=batch.attempt).exclude(
        status=batch.Status.DONE
    )
    backings = Backing.objects.filter(batch=batch).values_list("pk", flat=True)
    models: list[Any] = [Interruption, Outage]  # In this order, as an interruption refers to its outage.
    for model in models:
        staged = model.stored.filter(batch=batch).values_list("pk", flat=True)
        while staged.exists() or backings.exists():
            with writing_a_turn():
                if not unpublished.exists():
                    return
                staged_ids, backing_ids = list(staged[:1000]), list(backings[:5000])
                erase(model.history.filter(id__in=staged_ids))
                erase(model.stored.filter(pk__in=staged_ids))
                erase(Backing.objects.filter(pk__in=backing_ids))


def add_backings(
    batch: ImportBatch, model: Any, values_by_id: Mapping[int, dict[str, Any] | None], after_entry: int
) -> None:
    """Note that an import holds these stored records too. See `Backing` for the arguments."""
    rows = []
    for record_id, values in values_by_id.items():
        as_json = None if values is None else json.dumps(values)
        rows.append((batch.pk, model._meta.model_name, record_id, after_entry, as_json))
    insert_rows(Backing, ["batch_id", "record_type", "record_id", "after_entry", "values"], rows)


def erase(records: QuerySet[Any]) -> None:
    """Delete records in one statement, without the signals that would write history one at a time."""
    records._raw_delete(records.db)


def pieces(items: Sequence[Item], size: int = 5000) -> Iterator[Sequence[Item]]:
    """Cut a long list into pieces, each small enough for one statement or one turn with the write lock."""
    for first in range(0, len(items), size):
        yield items[first : first + size]


@cache
def _day_text(days: int) -> str:
    return f"{date(1970, 1, 1) + timedelta(days)} "


@cache
def _clock_text(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def _utc_text(instant_s: int) -> str:
    """Write an instant as both databases take it. Cached parts make this quicker than a datetime."""
    return _day_text(instant_s // 86_400) + _clock_text(instant_s % 86_400)


def database_row(entry: Entry) -> tuple[Any, ...]:
    """Give an entry's values for COLUMNS."""
    line_id, kind, start_s, end_s, *details, voided, void_reason = entry
    start = _utc_text(start_s)
    end = None if end_s is None else _utc_text(end_s)
    return line_id, kind, start, end, *details, bool(voided), void_reason, fold(entry.notes)


def overwrite(changes: Sequence[tuple[Stored, Entry]], by: User | None, reason: str) -> None:
    """Give stored outages new values and their next version. An unclaimed outage stays unclaimed."""
    quote = connection.ops.quote_name
    assignments = ", ".join(f"{quote(name)} = %s" for name in COLUMNS)
    statement = f"""UPDATE {quote(Outage._meta.db_table)} SET {assignments}, version = version + 1,
        unclaimed_version = CASE WHEN unclaimed_version = version THEN version + 1 ELSE unclaimed_version END
        WHERE id = %s"""
    for piece in pieces(changes):
        with connection.cursor() as cursor:
            cursor.executemany(statement, [(*database_row(after), stored.pk) for stored, after in piece])
        ids = [stored.pk for stored, _after in piece]
        record_history(Outage.stored.filter(pk__in=ids), "~", by, reason)


def draft_ids(model: type[Line | Cause | DeliveryPoint], records: Mapping[int, Any]) -> dict[int, int]:
    """Store the records as drafts. One that an undone import left is used again, with what refers to it."""
    manager: Any = model.with_drafts
    ids = {name_key(name): pk for pk, name in manager.filter(draft=True).values_list("pk", "name")}
    missing = []
    for record in records.values():
        if name_key(record.name) not in ids:
            missing.append(model(name=record.name, draft=True))
    for draft in manager.bulk_create(missing):
        ids[name_key(draft.name)] = draft.pk
    return {number: ids[name_key(record.name)] for number, record in records.items()}


class OutageImport:
    """A file of outages, checked on creation. `stage` writes it unseen, and `publish` shows it."""

    def __init__(self, path: Path, options: ImportOptions, progress: Progress) -> None:
        self._premises, self._last_entry = premises(), last_entry(Outage)
        self._checked_at_entry = self._last_entry
        self.file = OutageFile(path, options, progress)
        self.report = self.file.report
        if ClosedMonths().months and not self.report.obstacles:
            self._rehearse()

    @property
    def earlier_versions(self) -> list[ImportBatch]:
        return self.file.version.earlier

    def _rehearse(self) -> None:
        """Try the new lines and coverage and take them back, to see whether they change a closed month."""
        try:
            with writing():
                self._store_drafts()
                self._show_register(None, None, "")
                transaction.set_rollback(True)
        except ValidationError as error:
            self.report.obstacles += error.messages

    def _store_drafts(self) -> None:
        with writing():
            self._line_ids = draft_ids(Line, self.file.new_lines)
            self._cause_ids: dict[Any, int] = draft_ids(Cause, self.file.new_causes)

    def _with_ids(self, entry: Entry) -> Entry:
        """Replace the ids below zero of a new line or cause with those of their drafts."""
        if entry.line_id > 0 and (entry.cause_id or 0) >= 0:
            return entry
        return entry._replace(
            line_id=self._line_ids.get(entry.line_id, entry.line_id),
            cause_id=self._cause_ids.get(entry.cause_id, entry.cause_id),
        )

    def stage(self, batch: ImportBatch, attempt: Attempt, progress: Progress) -> None:
        """Write the new outages and the backings, a piece at each turn with the write lock."""
        self._store_drafts()
        done, reason = 0, batch.reason
        for piece in self.file.outcomes.new_entries():
            rows: Iterable[tuple[Any, ...]] = (
                (*database_row(each), batch.pk, 1, each.line_id, each.key)
                for each in map(self._with_ids, piece)
            )
            # PostgreSQL stores rows while the next are made. SQLite can't, so others get the lock meanwhile.
            if connection.vendor != "postgresql":
                rows = list(rows)
            with writing_a_turn():
                if not attempt.beat():
                    raise SupersededError
                last = Outage.stored.aggregate(last=Max("pk"))["last"] or 0
                insert_rows(Outage, _NEW_COLUMNS, rows)
                record_history(Outage.stored.filter(pk__gt=last), "+", batch.started_by, reason)
                done += len(piece)
                progress(done / (self.report.counts["added"] or 1), _("Storing outage %s") % f"{done:,}")
        self._stage_backings(batch, attempt)
        self._sheet_runs = self._runs_by_sheet(batch)

    def _runs_by_sheet(self, batch: ImportBatch) -> dict[str, list[list[int]]]:
        """Note which sheet gave which outage, so that a version with fewer sheets leaves the rest."""
        outcomes = self.file.outcomes
        sheet_by_id = dict(outcomes.held.sheets)
        if outcomes.new_sheets:
            new_ids = Outage.stored.filter(batch=batch).order_by("pk").values_list("pk", flat=True)
            sheet_by_id.update(zip(new_ids, outcomes.new_sheets, strict=True))
        return sheet_trail(self.report.table, sheet_by_id)

    def _stage_backings(self, batch: ImportBatch, attempt: Attempt) -> None:
        """Note the stored outages that the file holds too. That counts once the import is published."""
        held = self.file.outcomes.held
        for ids in pieces(list(held)):
            values_by_id = {pk: held.stated_values(pk, self._line_ids, self._cause_ids) for pk in ids}
            voided_duplicates = Outage.stored.filter(pk__in=ids, voided=True).exclude(duplicate_of=None)
            for pk, kept_id in voided_duplicates.values_list("pk", "duplicate_of"):
                is_held = IS_GONE not in (values_by_id[pk] or {})
                if is_held and kept_id and kept_id not in values_by_id:  # It counts in the duplicate's place.
                    values_by_id[kept_id] = values_by_id[pk]
            with writing_a_turn():
                if not attempt.beat():
                    raise SupersededError
                add_backings(batch, Outage, values_by_id, self._checked_at_entry)

    def catch_up(self) -> bool:
        """Tell whether the check still holds after what others have written since this was last asked."""
        last = last_entry(Outage)
        since = Outage.history.filter(history_id__gt=self._last_entry, history_id__lte=last)
        ids = since.exclude(history_type="+", batch__isnull=False).values_list("id", flat=True)
        self._last_entry = last
        touched = fetch(Outage.objects.filter(pk__in=list(ids)))
        return premises() == self._premises and not (touched and self.file.knows_any(touched))

    def _show_register(self, batch: ImportBatch | None, by: User | None, reason: str) -> None:
        """Publish the new lines, their ends, further names and causes, and declare the coverage."""
        with register.changing():
            give_ends(self.file.new_lines, self.file.lines.ends, by, reason)
            add_aliases(self.file.lines.aliases, by)
            lines = {self._line_ids[number]: line for number, line in self.file.new_lines.items()}
            causes = {self._cause_ids[number]: cause for number, cause in self.file.new_causes.items()}
            publish_drafts(Line, lines, by, reason)
            publish_drafts(Cause, causes, by, reason)
            if self.file.covering.group:
                self.file.covering.group.lines.add(*self._line_ids.values())
            self.file.covering.declare(batch, by, self._line_ids, again=bool(self.report.counts["added"]))

    def publish(self, batch: ImportBatch) -> None:
        """Write what can't be hidden: the register, coverage, and changes to stored outages."""
        self._show_register(batch, batch.started_by, batch.reason)
        batch.trail[SHEETS] = self._sheet_runs
        if self.file.version.corrections:
            batch.trail[VERSION_OF] = [earlier.pk for earlier in self.earlier_versions]
        changes = [(stored, self._with_ids(after)) for stored, after in self.file.outcomes.changes.values()]
        overwrite(changes, batch.started_by, batch.reason)
        if self.file.outcomes.line_ids:
            mark_stale(
                [self._line_ids.get(pk, pk) for pk in self.file.outcomes.line_ids],
                month_of(instant(self.file.outcomes.first_s)),
            )


def publish_drafts(model: Any, records: Mapping[int, Any], by: User | None, reason: str) -> None:
    """Turn drafts, given by their ids, into real records with these values."""
    if not records:
        return
    for pk, record in records.items():
        record.pk = pk
    fields = [field.name for field in model._meta.concrete_fields if not field.primary_key]
    model.with_drafts.bulk_create(
        records.values(), update_conflicts=True, update_fields=fields, unique_fields=["id"]
    )
    record_history(model.objects.filter(pk__in=records), "+", by, reason)
