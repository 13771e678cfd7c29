"""Keeping out text that PostgreSQL cannot hold, though SQLite can: NULs, and halves of surrogate pairs."""

import re
from collections.abc import Collection
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import Model
from django.utils.translation import gettext as _

_NOT_TEXT = re.compile("[\x00\ud800-\udfff]")


def is_storable(value: object) -> bool:
    """Say whether text, or all the text in a JSON value, can be stored in PostgreSQL."""
    if isinstance(value, str):
        return not _NOT_TEXT.search(value)
    if isinstance(value, dict):
        value = [*value, *value.values()]
    return not isinstance(value, list | tuple) or all(map(is_storable, value))


def storable(value: Any) -> Any:
    """Return text or a JSON value without the characters that PostgreSQL cannot hold."""
    if isinstance(value, dict):
        return {storable(key): storable(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(storable, value))
    return _NOT_TEXT.sub("", value) if isinstance(value, str) else value


def require_storable(record: Model, only: Collection[str] | None = None) -> None:
    """Refuse a record with new unstorable text. Text that was stored earlier is cleaned, to stay editable."""
    is_history = hasattr(record, "history_type")
    for field in record._meta.concrete_fields:
        name, value = field.attname, vars(record).get(field.attname)
        if is_storable(value) or (only is not None and name not in only):
            continue
        stored = type(record)._base_manager.filter(pk=record.pk).values_list(name, flat=True)
        if not is_history and value not in stored:
            raise ValidationError({name: _("This holds a NUL or a broken character. Type it again.")})
        setattr(record, name, storable(value))


def before_saving(instance: Model, update_fields: Collection[str] | None, **_signal: object) -> None:
    require_storable(instance, update_fields)
