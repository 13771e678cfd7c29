"""Characters that SQLite stores and PostgreSQL refuses: NUL, and half a surrogate pair in JSON."""

import re
from collections import defaultdict
from typing import Any

from django.db.models import Field

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_MOST_IDS_NAMED = 50


class Replacements:
    """Replaces those characters with U+FFFD, and remembers where.

    Dropping them instead could make a name the same as another one that must differ from it.
    """

    def __init__(self) -> None:
        self._ids: dict[str, list[object]] = defaultdict(list)

    def storable(self, value: Any, field: Field[Any, Any], pk: object) -> Any:
        """The value of one field of one row, as PostgreSQL can store it."""
        if not isinstance(value, str | list | dict):
            return value
        replaced = _replaced(value)
        if replaced != value:
            self._ids[f"{field.model._meta.db_table}.{field.column}"].append(_replaced(pk))
        return replaced

    def notes(self) -> list[str]:
        """A sentence for each column that was changed, with the ids of its rows."""
        notes = []
        for column, ids in self._ids.items():
            rows = "row" if len(ids) == 1 else "rows"
            named = ", ".join(map(str, ids[:_MOST_IDS_NAMED]))
            if len(ids) > _MOST_IDS_NAMED:
                named += " and more"
            notes.append(
                f"{column}: a NUL or another character that PostgreSQL cannot store became U+FFFD "
                f"in {len(ids):,} {rows}, with id {named}."
            )
        return notes


def _replaced(value: Any) -> Any:
    if isinstance(value, str):
        return _UNSTORABLE.sub("\ufffd", value)
    if isinstance(value, list):
        return [_replaced(each) for each in value]
    if isinstance(value, dict):
        return {_replaced(key): _replaced(each) for key, each in value.items()}
    return value
