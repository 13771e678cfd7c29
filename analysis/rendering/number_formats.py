"""Numbers and headings for people. Files and the API keep every digit."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from django.utils.text import capfirst
from django.utils.translation import gettext as _


def rounded(value: Any) -> str:
    """Four significant digits, and enough more to tell a reliability from 1."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return _("yes") if value else _("no")
    if isinstance(value, list):
        return ", ".join(map(rounded, value))
    if not isinstance(value, int | float):
        return str(value)
    if isinstance(value, int):
        return f"{value:,}" if abs(value) >= 10_000 else str(value)  # A year has no comma.
    if 0.99 < value < 1:
        return f"{value:.{min(2 - math.floor(math.log10(1 - value)), 15)}f}"
    if 999.95 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:.4g}"


def short_list(names: Iterable[object], most: int = 8) -> str:
    """A list short enough for a note."""
    texts = [str(name) for name in names]
    listed = ", ".join(texts[:most])
    return (
        listed
        if len(texts) <= most
        else _("%(listed)s and %(more)d more") % {"listed": listed, "more": len(texts) - most}
    )


def label(column: Mapping[str, Any]) -> str:
    return str(column["label"] or capfirst(column["name"].replace("_", " ")))


def heading(column: Mapping[str, Any]) -> str:
    return f"{label(column)} ({column['unit']})" if column["unit"] else label(column)
