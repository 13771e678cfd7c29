"""What outages and interruptions have in common as records of the log."""

from datetime import datetime, timedelta
from typing import Self, TypeVar

from django.db import models
from django.db.models import F

from core.periods import now
from outages.models.imports import ImportBatch


class LogRecord(models.Model):
    """Something that began and perhaps ended. Each model declares these fields under its own labels."""

    start: "models.DateTimeField[datetime, datetime]"
    end: "models.DateTimeField[datetime | None, datetime | None]"
    voided: "models.BooleanField[bool, bool]"
    version: "models.PositiveIntegerField[int, int]"
    unclaimed_version: "models.PositiveIntegerField[int, int]"

    class Meta:
        abstract = True

    @property
    def is_unclaimed(self) -> bool:
        return bool(self.version == self.unclaimed_version)

    @property
    def duration(self) -> timedelta:
        """Elapsed time; until now while the record is open."""
        return timedelta(seconds=(self.end or now()).timestamp() - self.start.timestamp())


Record = TypeVar("Record", bound=LogRecord)


class RecordQuerySet(models.QuerySet[Record]):
    def published(self) -> Self:
        """An import's rows show while it is published. One that someone has claimed outlives an undo."""
        hidden = ImportBatch.objects.filter(published=False).values("pk")
        return self.exclude(batch__in=hidden, version=F("unclaimed_version"))

    def valid(self) -> Self:
        """Without the voided ones, which count nowhere."""
        return self.filter(voided=False)

    def never_ended(self) -> Self:
        """Imported with no end, over a year old and untouched since: history to tidy, not today's state."""
        long_ago = now() - timedelta(days=365)
        untouched = self.filter(batch__isnull=False, version=F("unclaimed_version"))
        return untouched.filter(end=None, start__lt=long_ago)

    def out_now(self) -> Self:
        return self.filter(end=None).exclude(pk__in=self.never_ended().values("pk"))
