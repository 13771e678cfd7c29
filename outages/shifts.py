"""Signing days and handing over.

A signature keeps a checksum of each outage on the day's sheet. Comparing them with the log as it is now shows
a later change, whichever door it came through.
"""

import json
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from string import digits
from typing import Any
from uuid import UUID
from zlib import crc32

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.db import Epoch, fetch_rows, writing
from core.history import save_as
from core.periods import day_of, day_start, now, this_month
from outages.closing import closed_message, is_closed
from outages.coverage import keeping_log
from outages.models import HandoverNote, Interruption, Kind, LogStart, Outage, SignedDay
from outages.models.log import FAULT_RECORD
from outages.statistics.exposure import start_s
from outages.tees import later_rows_during

ONE_DAY = timedelta(days=1)
_INTERRUPTION = "i"
_INTERRUPTION_DETAILS = ["reason", "load_mw", "customers", "cause_id", "notes"]
_DETAILS = [
    "cause_id",
    "notes",
    "fault_type",
    "weather",
    "location",
    "mode",
    "load_lost_mw",
    "energy_not_supplied_mwh",
]


@dataclass
class Sheet:
    """One day of the log. `forced` and `scheduled` count the outages that started on it, a tee's once."""

    day: date
    signature: SignedDay | None
    # A checksum of each outage on the sheet by its id, and of each interruption by "i" and its id.
    marks: dict[str, int]
    # Nobody is asked to sign the days before the log start, such as those of an imported history.
    is_before_log: bool
    forced: int = 0
    scheduled: int = 0

    @property
    def checksum(self) -> int:
        return crc32(json.dumps(self.marks, sort_keys=True).encode())

    @property
    def changed_ids(self) -> set[int]:
        """The outages that were added, changed or taken off since the day was signed."""
        return _ids_among(self._changed_keys)

    @property
    def changed_interruption_ids(self) -> set[int]:
        return _ids_among(self._changed_keys, _INTERRUPTION)

    @property
    def outage_ids(self) -> set[int]:
        return _ids_among(self.marks)

    @property
    def interruption_ids(self) -> set[int]:
        return _ids_among(self.marks, _INTERRUPTION)

    @property
    def _changed_keys(self) -> set[str]:
        if self.signature is None:
            return set()
        return {key for key, _mark in self.signature.marks.items() ^ self.marks.items()}

    @property
    def state(self) -> str:
        """One of signed, changed (since signing), earlier (than the log start), unsigned, today and ahead."""
        if self.signature and self.signature.marks == self.marks:
            return "signed"
        if self.signature:
            return "changed"
        if self.is_before_log:
            return "earlier"
        today = day_of(now())
        if self.day < today:
            return "unsigned"
        if self.day == today:
            return "today"
        return "ahead"


def _ids_among(keys: Iterable[str], prefix: str = "") -> set[int]:
    """The ids in those keys of a sheet's marks that have this prefix."""
    return {int(key[len(prefix) :]) for key in keys if key.rstrip(digits) == prefix}


def days_from(first: date, before: date) -> list[date]:
    return [first + step * ONE_DAY for step in range((before - first).days)]


def read_sheets(first: date, before: date) -> list[Sheet]:
    """The sheet of each day from `first` up to `before`, with a checksum of every outage that touches it."""
    sheets = _empty_sheets(first, before)
    # Sheet i runs from midnights_s[i] up to midnights_s[i + 1].
    midnights_s = [start_s(sheet.day) for sheet in sheets]
    midnights_s.append(start_s(before))

    outages = Outage.objects.valid().during(day_start(first), day_start(before))
    columns: list[Any] = ["pk", "line_id", "kind", Epoch("start"), Epoch("end"), *_DETAILS, *FAULT_RECORD]
    rows = fetch_rows(outages.values_list(*columns))
    repeated_ids = later_rows_during(day_start(first), day_start(before))
    for pk, line_id, kind, begin_s, end_s, *details in rows:
        for index, times in _days_touched(midnights_s, begin_s, end_s):
            sheet = sheets[index]
            starts_on_this_day = begin_s >= midnights_s[index]
            facts = [line_id, kind, *times]
            if starts_on_this_day:  # Details belong to the day of the start.
                facts += _signed_details(details)
            if starts_on_this_day and pk not in repeated_ids:
                if kind == Kind.FORCED:
                    sheet.forced += 1
                else:
                    sheet.scheduled += 1
            sheet.marks[str(pk)] = _checksum(facts)

    interruptions = Interruption.objects.valid().during(day_start(first), day_start(before))
    columns = ["pk", "point_id", "kind", Epoch("start"), Epoch("end"), *_INTERRUPTION_DETAILS]
    for pk, point_id, kind, begin_s, end_s, *details in fetch_rows(interruptions.values_list(*columns)):
        for index, times in _days_touched(midnights_s, begin_s, end_s):
            facts = [point_id, kind, *times]
            if begin_s >= midnights_s[index]:
                facts += details
            sheets[index].marks[f"{_INTERRUPTION}{pk}"] = _checksum(facts)
    return sheets


def _days_touched(midnights_s: list[int], begin_s: int, end_s: int | None) -> Iterator[tuple[int, list[Any]]]:
    """The index of each day that a record touches, with its end and start as far as they are that day's."""
    until_s = now().timestamp() + 1 if end_s is None else end_s
    start_index = bisect_right(midnights_s, begin_s) - 1
    end_index = max(start_index, bisect_left(midnights_s, until_s) - 1)
    for index in range(max(start_index, 0), min(end_index + 1, len(midnights_s) - 1)):
        # An end on a later day is no change to this one.
        ends_on_this_day = end_s is not None and end_s < midnights_s[index + 1]
        times = [end_s if ends_on_this_day else None]
        if index == start_index:
            times.append(begin_s)
        yield index, times


def _checksum(facts: list[Any]) -> int:
    return crc32("\0".join(map(str, facts)).encode())


def _signed_details(details: list[object]) -> list[object]:
    """The details without an empty fault record, which the checksums of older signatures do not hold."""
    fault_record = details[len(_DETAILS) :]
    if all(value in ("", None) for value in fault_record):
        return details[: len(_DETAILS)]
    return details


def _empty_sheets(first: date, before: date) -> list[Sheet]:
    """The days' sheets with their signatures, and no outages yet."""
    signatures = SignedDay.objects.filter(day__gte=first, day__lt=before).select_related("signed_by")
    signature_of = {signature.day: signature for signature in signatures}
    log_start = LogStart.objects.values_list("month", flat=True).first() or this_month()
    sheets = []
    for day in days_from(first, before):
        sheets.append(Sheet(day, signature_of.get(day), marks={}, is_before_log=day < log_start))
    return sheets


def read_sheet(day: date) -> Sheet:
    return read_sheets(day, day + ONE_DAY)[0]


def sign_day(day: date, *, by: User, checksum_seen: int | None = None) -> SignedDay:
    """Sign the sheet, or sign it again after a change. Refuse if it is not the one that the signer saw."""
    month = day.replace(day=1)
    if day > day_of(now()):
        raise ValidationError(_("That day has not begun."))
    with keeping_log(month, by=by):
        if is_closed(month):
            raise ValidationError(closed_message(month))
        sheet = read_sheet(day)
        if checksum_seen not in (None, sheet.checksum):
            raise ValidationError(_("The sheet changed while you were reading it. Check it and sign again."))
        signature = sheet.signature or SignedDay(day=day)
        if sheet.state != "signed":
            signature.signed_by, signature.signed_at, signature.marks = by, now(), sheet.marks
            save_as(signature, by)
    return signature


def leave_note(text: str, *, by: User, entry: UUID | None = None) -> HandoverNote:
    """Store a note for the next shift. The same `entry` again is the same note."""
    with writing():
        if entry:
            stored = HandoverNote.objects.filter(entry=entry).first()
            if stored:
                return stored
        note = HandoverNote(text=text.strip(), written_by=by, written_at=now(), entry=entry)
        save_as(note, by)
    return note
