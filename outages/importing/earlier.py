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
from outages.importing.matching import instant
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
    """Those that may be of this file. A report without decisions is the first release's."""
    batches = ImportBatch.objects.filter(published=True, content=Content.OUTAGES).exclude(
        report__has_key="decisions"
    )
    return [each for each in batches if each.file_name == path.name or each.report.get("read") == rows_read]


def _swapped_s(start_s: int) -> int:
    local = swapped(timezone.localtime(instant(start_s)))
    return int(local.timestamp()) if isinstance(local, datetime) else start_s


def ask_to_undo(
    report: Report,
    batch: ImportBatch,
    spans: set[tuple[int, int]],
    matched: Collection[int],
    altered: Collection[int],
) -> None:
    """`spans` are every row's start and end. Of the outages that rows `matched`, some are `altered`."""
    starts, ends = ({span[side] for span in spans} for side in (0, 1))

    def has_row(key: str) -> bool:
        _kind, start, end = key.split(" ")
        if int(start) in starts or not end:
            return any(int(start) + shift_s in starts for shift_s in _SHIFTS_S)
        shifts_s = [*_SHIFTS_S, _swapped_s(int(start)) - int(start)]
        return int(end) in ends or any((int(start) + each, int(end) + each) in spans for each in shifts_s)

    stored = list(fetch_rows(Outage.objects.filter(batch=batch).values_list("pk", "first_key", "voided")))
    same = sum((pk in matched and pk not in altered) or voided for pk, _key, voided in stored)
    differing = sum(
        not voided and (pk in altered or (pk not in matched and has_row(key))) for pk, key, voided in stored
    )
    if (
        not differing
        or same + differing < _RETOLD * len(stored)
        or report.table.options.rules.get("again") == "yes"
    ):
        return
    text = _(
        "This file was imported on %(day)s as “%(name)s”, and %(count)d of its outages were read "
        "otherwise then. Undo that import first, on its page (%(address)s), and import the file again."
    )
    text %= {
        "day": f"{timezone.localtime(batch.created_at):%Y-%m-%d}",
        "name": batch,
        "count": differing,
        "address": f"/admin/outages/importbatch/{batch.pk}/change/",
    }
    choices = [Choice(_("It is another file: import it as well"), {"rules": {"again": "yes"}})]
    report.decide(Decision("earlier_import", "file", State.OPEN, text, choices, samples=[str(batch.pk)]))
