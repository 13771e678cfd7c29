"""Signing days and handing over.

A signature keeps a checksum of each outage on the day's sheet. Comparing them with the log as it is now shows
a later change, whichever door it came through.
"""

import json
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from datetime import date, timedelta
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
from outages.models import HandoverNote, Kind, LogStart, Outage, SignedDay
from outages.statistics.exposure import start_s

ONE_DAY = timedelta(days=1)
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
    """One day of the log. `forced` and `scheduled` count the outages that started on it."""

    day: date
    signature: SignedDay | None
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
        signed = self.signature.marks if self.signature else self.marks
        return {int(pk) for pk, _mark in signed.items() ^ self.marks.items()}

    @property
    def state(self) -> str:
        if self.signature:
            return "signed" if self.signature.marks == self.marks else "changed"
        if self.is_before_log:
            return "earlier"
        today = day_of(now())
        return "unsigned" if self.day < today else "today" if self.day == today else "ahead"


def days_from(first: date, before: date) -> list[date]:
    return [first + step * ONE_DAY for step in range((before - first).days)]


def read_sheets(first: date, before: date) -> list[Sheet]:
    signatures = SignedDay.objects.filter(day__gte=first, day__lt=before).select_related("signed_by")
    signed = {signature.day: signature for signature in signatures}
    log_start = LogStart.objects.values_list("month", flat=True).first() or this_month()
    sheets = [Sheet(day, signed.get(day), {}, day < log_start) for day in days_from(first, before)]
    edges_s = [*(start_s(sheet.day) for sheet in sheets), start_s(before)]
    outages = Outage.objects.valid().during(day_start(first), day_start(before))
    rows = fetch_rows(outages.values_list("pk", "line_id", "kind", Epoch("start"), Epoch("end"), *_DETAILS))
    until_s = now().timestamp()
    for pk, line_id, kind, begin_s, end_s, *details in rows:
        opening = bisect_right(edges_s, begin_s) - 1
        closing = max(opening, bisect_left(edges_s, until_s + 1 if end_s is None else end_s) - 1)
        for at in range(max(opening, 0), min(closing + 1, len(sheets))):
            # An end on a later day is no change to this one, and details belong to the day of the start.
            told = [line_id, kind, end_s if end_s is not None and end_s < edges_s[at + 1] else None]
            if at == opening:
                told += [begin_s, *details]
                sheets[at].forced += kind == Kind.FORCED
                sheets[at].scheduled += kind != Kind.FORCED
            sheets[at].marks[str(pk)] = crc32("\0".join(map(str, told)).encode())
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
    """A note for the next shift. The same `entry` again is the same note."""
    with writing():
        if entry and (stored := HandoverNote.objects.filter(entry=entry).first()):
            return stored
        note = HandoverNote(text=text.strip(), written_by=by, written_at=now(), entry=entry)
        save_as(note, by)
    return note
