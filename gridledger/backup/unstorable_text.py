"""Characters that SQLite stores and PostgreSQL refuses: NUL, and half a surrogate pair in JSON."""

import re
from collections import defaultdict
from typing import Any

from django.db.models import Field

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_MOST_IDS_NAMED = 50


class Replacements:
    """Puts U+FFFD in their place, which keeps a text's length and keeps it apart from its clean twin."""

    def __init__(self) -> None:
        self._ids: dict[str, list[object]] = defaultdict(list)

    def storable(self, value: Any, field: Field[Any, Any], pk: object) -> Any:
        if not isinstance(value, str | list | dict) or (replaced := _replaced(value)) == value:
            return value
        self._ids[f"{field.model._meta.db_table}.{field.column}"].append(_replaced(pk))
        return replaced

    def notes(self) -> list[str]:
        return [
            f"{column}: a NUL or another character that PostgreSQL cannot store became U+FFFD "
            f"in {len(ids):,} {'row' if len(ids) == 1 else 'rows'}, with id "
            f"{', '.join(map(str, ids[:_MOST_IDS_NAMED]))}{' and more' * (len(ids) > _MOST_IDS_NAMED)}."
            for column, ids in self._ids.items()
        ]


def _replaced(value: Any) -> Any:
    if isinstance(value, str):
        return _UNSTORABLE.sub("\ufffd", value)
    if isinstance(value, list):
        return [_replaced(each) for each in value]
    if isinstance(value, dict):
        return {_replaced(key): _replaced(each) for key, each in value.items()}
    return value
