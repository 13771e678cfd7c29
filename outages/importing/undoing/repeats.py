"""The very same file, imported again with no effect, is no second source. It is undone with the first."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.contrib.auth.models import User

from core.periods import now
from outages.importing.storing.bulk_history import MODELS
from outages.models import ImportBatch


@contextmanager
def undoing_repeats_too(batch: ImportBatch, by: User | None) -> Iterator[None]:
    """Wrap an undo: unpublish the import's repeats, and publish them again if the undo fails."""
    batch.refresh_from_db()
    repeat_ids = []
    if batch.published:
        later = ImportBatch.objects.filter(published=True, content=batch.content, pk__gt=batch.pk)
        for other in later.filter(outages=None, interruptions=None, coverage=None):
            if _is_same_file(batch, other) and _wrote_nothing(other):
                repeat_ids.append(other.pk)
    repeats = ImportBatch.objects.filter(pk__in=repeat_ids)
    repeats.update(published=False, undone_at=now(), undone_by=by)
    try:
        yield
    except BaseException:
        repeats.update(published=True, undone_at=None, undone_by=None)
        raise


def _is_same_file(one: ImportBatch, other: ImportBatch) -> bool:
    """Compare contents. Releases before 0.3.0 kept no checksum, so there name and number of rows decide."""
    if "sha256" in one.trail and "sha256" in other.trail:
        return bool(one.trail["sha256"] == other.trail["sha256"])
    return one.file_name == other.file_name and one.report.get("read") == other.report.get("read")


def _wrote_nothing(batch: ImportBatch) -> bool:
    return not any(model._meta.label in batch.trail for model in MODELS)
