"""A file that the first release imported, and that reads otherwise today. Both readings together would count
its outages twice, so the import stops and offers to undo the earlier one."""

from collections.abc import Collection
from datetime import datetime
from pathlib import Path

from django.utils import timezone
from django.utils.translation import gettext as _

from core.db import fetch_rows
from core.sheets.decisions.choices import Choice, Decision, State
from core.sheets.reports.report import Report
from core.sheets.values.date_order import swapped
from core.site_dates import day_text
from outages.importing.comparing.matching_stored_outages import instant
from outages.models import ImportBatch, Outage
from outages.models.imports import Content

_HOUR_S, _DAY_S = 3600, 86_400
# By which another reading can move an outage: any time zone, or the days from 1900 to 1904.
_SHIFTS_S = [
    *range(-14 * _HOUR_S, 14 * _HOUR_S + 1, _HOUR_S // 4),
    *(1462 * _DAY_S + hours * _HOUR_S for hours in (-1, 0, 1)),
]
_RETOLD = 0.8  # The share of an import's outages that a file must have to be the same file.


def earlier_imports(path: Path, rows_read: int) -> list[ImportBatch]:
    """List the first release's imports that may be of this file. Their reports have no decisions."""
    batches = ImportBatch.objects.filter(published=True, content=Content.OUTAGES).exclude(
        report__has_key="decisions"
    )
    return [each for each in batches if each.file_name == path.name or each.report.get("read") == rows_read]


def _swapped_s(start_s: int) -> int:
    """Give the instant with day and month swapped, or the same if they can't be."""
    local = swapped(timezone.localtime(instant(start_s)))
    if not isinstance(local, datetime):
        return start_s
    return int(local.timestamp())


class _Rows:
    """The start and end of every row of the file."""

    def __init__(self, spans: set[tuple[int, int]]) -> None:
        self._spans = spans
        self._starts = {start_s for start_s, _end_s in spans}
        self._ends = {end_s for _start_s, end_s in spans}

    def may_have(self, first_key: str) -> bool:
        """Tell whether a row, read in another way, may have given the outage that came in with this key."""
        _kind, start_text, end_text = first_key.split(" ")
        start_s = int(start_text)
        if start_s in self._starts or not end_text:
            return any(start_s + shift_s in self._starts for shift_s in _SHIFTS_S)
        end_s = int(end_text)
        if end_s in self._ends:
            return True
        shifts_s = [*_SHIFTS_S, _swapped_s(start_s) - start_s]
        return any((start_s + shift_s, end_s + shift_s) in self._spans for shift_s in shifts_s)


def ask_to_undo(
    report: Report,
    batch: ImportBatch,
    spans: set[tuple[int, int]],
    matched: Collection[int],
    altered: Collection[int],
) -> None:
    """Ask to undo an earlier import, if it is of this file and some of its outages now read otherwise.

    `spans` are every row's start and end. Of the outages that rows `matched`, some are `altered`.
    """
    rows = _Rows(spans)
    stored = fetch_rows(Outage.objects.filter(batch=batch).values_list("pk", "first_key", "voided"))
    same = differing = 0
    for pk, first_key, is_voided in stored:
        if is_voided or (pk in matched and pk not in altered):
            same += 1
        elif pk in altered or rows.may_have(first_key):
            differing += 1
    is_same_file = same + differing >= _RETOLD * len(stored)
    if not (differing and is_same_file) or report.table.options.rules.get("again") == "yes":
        return

    text = _(
        "This file was imported on %(day)s as “%(name)s”, and %(count)d of its outages were read "
        "otherwise then. Undo that import first, on its page (%(address)s), and import the file again."
    )
    text %= {
        "day": day_text(timezone.localdate(batch.created_at)),
        "name": batch,
        "count": differing,
        "address": f"/admin/outages/importbatch/{batch.pk}/change/",
    }
    choices = [Choice(_("It is another file: import it as well"), {"rules": {"again": "yes"}})]
    report.decide(Decision("earlier_import", "file", State.OPEN, text, choices, samples=[str(batch.pk)]))
