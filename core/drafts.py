from typing import TypeVar

from django.db import models

Record = TypeVar("Record", bound=models.Model)


class WithoutDrafts(models.Manager[Record]):
    """A draft belongs to an import that is not published yet. Only that import sees it."""

    def get_queryset(self) -> models.QuerySet[Record]:
        return super().get_queryset().filter(draft=False)
