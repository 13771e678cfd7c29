"""Backings for the imports of releases before 0.3.0, which counted their matches but did not note which."""

from django.db.models import Q, QuerySet

from core.db import writing, writing_a_turn
from core.periods import add_months, day_start
from outages.backing import PRESUMED
from outages.importing.storing.staging_and_publishing import add_backings, pieces
from outages.importing.undoing.declarations import stated_months
from outages.models import ImportBatch, Outage
from outages.models.imports import Content


def presume_backings() -> None:
    """Give each such import backings for the outages that it changed, and for those that it may hold."""
    imports = ImportBatch.objects.filter(published=True, content=Content.OUTAGES)
    for batch in imports.exclude(trail__has_key="backings"):
        changed = Outage.history.filter(history_id__range=batch.entry_range(Outage))
        ids = set(changed.values_list("id", flat=True))
        tally = batch.report.get("tally", {})
        matched_count = tally.get("unchanged", 0) + tally.get("conflicting", 0)
        if matched_count:
            ids.update(_perhaps_held(batch, matched_count).values_list("pk", flat=True))
        for piece in pieces(sorted(ids)):
            with writing_a_turn():
                add_backings(batch, Outage, dict.fromkeys(piece), PRESUMED)
        with writing():
            batch.trail["backings"] = "presumed"
            batch.save(update_fields=["trail"])


def _perhaps_held(batch: ImportBatch, matched_count: int) -> QuerySet[Outage]:
    """Select the earlier outages in the months for which the file was complete, or those of the same file.

    Keeping an outage too many is the lesser evil, and the undo's page says that it may have.
    """
    earlier_imports = ImportBatch.objects.filter(finished_at__lte=batch.finished_at).exclude(pk=batch.pk)
    outages = Outage.objects.filter(batch__in=earlier_imports)
    for kind, totals in batch.report.get("meaning", {}).get("kinds", {}).items():
        if not totals["outages"]:
            outages = outages.exclude(kind=kind)

    searches = Q(pk=None)
    for declaration in batch.coverage.all():
        months = Q(start__gte=day_start(declaration.first_month))
        months &= Q(start__lt=day_start(add_months(declaration.last_month, 1)))
        searches |= Q(months, line__in=declaration.line_ids)
    for first, last in stated_months(batch):
        searches |= Q(start__gte=day_start(first), start__lt=day_start(add_months(last, 1)))
    for other in earlier_imports.filter(content=Content.OUTAGES, report__has_key="tally"):
        is_alike = other.file_name == batch.file_name or other.report["read"] == batch.report["read"]
        if is_alike and other.report["tally"]["added"] <= matched_count:
            searches |= Q(batch=other)
    return outages.filter(searches)
