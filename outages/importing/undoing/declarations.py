"""What an undo does to the declarations of coverage."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from django.contrib.auth.models import User
from django.db.models import Max, Min, Q

from core.history import save_as
from core.periods import FIRST_MONTH, LAST_MONTH, month_of, parse_period
from networks.models import Line
from outages.backing import backings_of
from outages.coverage import withdraw
from outages.models import Coverage, ImportBatch, Outage

Period = tuple[date, date]
# A change to one of these is a person's edit. Lines that join a declaration are not.
_EDITABLE = ("first_month", "last_month", "note")


def stated_months(batch: ImportBatch) -> list[Period]:
    """Give the periods that the import's --covers names."""
    return [parse_period(text) for text in batch.options.get("covers", []) if text.lower() != "none"]


def months_to_inherit(batch: ImportBatch) -> dict[int, list[Period]]:
    """Find the imports that rely on this one's coverage, each with the months for which its file speaks.

    An import that adds nothing declares nothing, as the log is covered already.
    """
    if not batch.coverage.exists():
        return {}
    backed_ids = backings_of(Outage).filter(batch=batch).values("record_id")
    own_ids = Outage.stored.filter(Q(batch=batch) | Q(pk__in=backed_ids)).values("pk")
    own_count = own_ids.count()
    backings = backings_of(Outage).filter(batch__published=True, record_id__in=own_ids).exclude(batch=batch)
    months = {}
    for heir in ImportBatch.objects.filter(pk__in=backings.values("batch")):
        shared = Outage.stored.filter(pk__in=backings.filter(batch=heir).values("record_id"))
        if heir.options.get("covers"):
            months[heir.pk] = stated_months(heir)
        elif heir.report["tally"]["added"]:
            continue
        elif shared.count() == own_count:
            months[heir.pk] = [(FIRST_MONTH, LAST_MONTH)]
        else:
            held = Outage.stored.filter(pk__in=backings_of(Outage).filter(batch=heir).values("record_id"))
            starts = held.aggregate(first=Min("start"), last=Max("start"))
            months[heir.pk] = [(month_of(starts["first"]), month_of(starts["last"]))]
    return months


def withdraw_declarations(
    batch: ImportBatch, months_by_heir: dict[int, list[Period]], by: User | None, reason: str
) -> list[Coverage]:
    """Withdraw the import's declarations, but for the months that its heirs speak for.

    Gives those that are spared, because a person has edited them.
    """
    spared = []
    for declaration in batch.coverage.all():
        as_made = declaration.history.filter(history_type="+").values_list(*_EDITABLE).first()
        if as_made != tuple(getattr(declaration, name) for name in _EDITABLE):
            spared.append(declaration)
            continue
        for heir_id, periods in months_by_heir.items():
            _declare_for_heir(declaration, heir_id, periods, by, reason)
        withdraw(declaration, by=by, reason=reason)
    return spared


def _declare_for_heir(
    declaration: Coverage, heir_id: int, periods: Iterable[Period], by: User | None, reason: str
) -> None:
    for first, last in periods:
        first, last = max(first, declaration.first_month), min(last, declaration.last_month)
        has_them = Coverage.objects.filter(batch=heir_id, first_month__lte=first, last_month__gte=last)
        if first <= last and not has_them.exists():
            inherited = Coverage(first_month=first, last_month=last, batch_id=heir_id)
            inherited.group, inherited.line_ids = declaration.group, declaration.line_ids
            save_as(inherited, by, reason)


def restore_declarations(batch: ImportBatch, by: User | None, reason: str) -> None:
    """Put back what the import changed in other imports' declarations. Call it once its lines are gone.

    A line that joined them stays if a third file has outages on it, as that file would have brought it too.
    """
    entries = Coverage.history.filter(history_id__range=batch.entry_range(Coverage))
    registered = set(Line.objects.values_list("pk", flat=True))
    for entry in entries.exclude(batch_id=batch.pk):
        declaration = Coverage.objects.filter(pk=entry.id).first()
        if declaration is None:
            continue
        before, after = _lines_before(entry), set(entry.line_ids)
        line_ids = (set(declaration.line_ids) | (before - after)) & registered
        for line_id in (after - before) & registered:
            if not Outage.objects.filter(line=line_id).exists():
                line_ids.discard(line_id)
        if entry.history_type == "+" and line_ids <= before:
            withdraw(declaration, by=by, reason=reason)
        else:
            declaration.line_ids = sorted(line_ids)
            save_as(declaration, by, reason)


def _lines_before(entry: Any) -> set[int]:
    """Give a declaration's lines before an entry. One that was split off had those of the whole."""
    wider = Coverage.objects.exclude(pk=entry.id).filter(
        batch=entry.batch_id, first_month__lte=entry.first_month, last_month__gte=entry.last_month
    )
    source = entry.prev_record or wider.first()
    return set(source.line_ids) if source else set()
