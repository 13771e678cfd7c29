"""Noticing that a record changed while a form for it was open.

Every editing form carries a snapshot of what it showed, in a hidden field named `seen`. When the form comes
back, that snapshot is compared with one of the record as it is then, under the write lock.
"""

import json
from collections.abc import Mapping
from datetime import datetime
from hashlib import sha256

from django.core.exceptions import ValidationError
from django.db.models import Model, QuerySet
from django.utils.translation import gettext as _

# The fingerprint of each field, by the field's name.
Snapshot = dict[str, str]

_FINGERPRINT_LENGTH = 12


class StaleFormError(ValidationError):
    """Someone else changed the record after the form was opened."""

    def __init__(self) -> None:
        super().__init__(_("Not saved: someone else changed this while you were editing."), code="stale")


def take_snapshot(values: Mapping[str, object]) -> Snapshot:
    return {name: fingerprint(value) for name, value in values.items()}


def write_snapshot(values: Mapping[str, object]) -> str:
    """The text for a form's hidden field."""
    return json.dumps(take_snapshot(values), separators=(",", ":"))


def read_snapshot(text: str) -> Snapshot:
    """The snapshot in a form's hidden field. It is empty if the sender, such as a script, gave none."""
    try:
        snapshot = json.loads(text)
    except (ValueError, RecursionError):
        return {}
    if not isinstance(snapshot, dict):
        return {}
    return {name: str(value) for name, value in snapshot.items()}


def changed_since(seen: Snapshot, values: Mapping[str, object]) -> list[str]:
    """The names of the fields whose values are no longer those of the snapshot."""
    changed = []
    for name, value in values.items():
        if name in seen and seen[name] != fingerprint(value):
            changed.append(name)
    return changed


def fingerprint(value: object) -> str:
    """A short text that is the same for a stored value and for that value sent back by a form.

    A whole number stands for itself, so that a version can be read from a snapshot.
    """
    comparable = _comparable(value)
    if type(comparable) is int:
        return str(comparable)
    text = json.dumps(comparable, sort_keys=True, default=str)
    return sha256(text.encode()).hexdigest()[:_FINGERPRINT_LENGTH]


def _comparable(value: object) -> object:
    if value is None:
        return ""
    if isinstance(value, str):
        return value.replace("\r\n", "\n").strip()
    if isinstance(value, datetime):
        return value.timestamp()
    if isinstance(value, Model):
        return value.pk
    if isinstance(value, QuerySet):
        value = list(value)
    if isinstance(value, list) and value and isinstance(value[0], Model):
        return sorted(record.pk for record in value)
    return value
