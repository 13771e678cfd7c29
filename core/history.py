"""Who changed what."""

from django.contrib.auth.models import User
from django.db import models

from core.storable import require_storable


def attribute(record: models.Model, by: User | None, reason: str = "") -> None:
    """Name the author and the reason of the record's next save or deletion."""
    vars(record).update(_history_user=by, _change_reason=reason or None)


def save_as(record: models.Model, by: User | None, reason: str = "") -> None:
    """Validate the record and save it under its author's name."""
    require_storable(record)  # Before the checks for uniqueness, which send its text to the database.
    record.full_clean()
    attribute(record, by, reason)
    record.save()
