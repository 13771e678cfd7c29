"""Numbers and headings for people. Files and the API keep every digit."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from django.utils.text import capfirst
from django.utils.translation import gettext as _

from core.numbers import significant

_LEAST_P_VALUE, _MOST_NINES = 0.001, 9
# An error below this is the rounding of the computation.
LEAST_ERROR = 1e-9


def rounded(value: Any) -> str:
    """Any cell as text. A number has four significant digits, and enough more to tell it from 1."""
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
    # Any closer to 1 is the rounding of a sum.
    if 0.99 < value < 1 - 1e-14:
        nines = -math.floor(math.log10(1 - value)) - 1
        if nines > _MOST_NINES:
            return "> 0." + "9" * _MOST_NINES
        return significant(value, min(nines + 3, _MOST_NINES + 1))
    # An availability in percent.
    if 99.9 < value < 100 - 1e-9:
        return significant(value, 3 - math.floor(math.log10(100 - value)))
    return significant(value, 4)


def cell_texts(values: Iterable[Any], column: Mapping[str, Any]) -> list[str]:
    """As `rounded`, but a p-value stops at 0.001, and a figure with a unit needs no run of nines."""
    holds_p, holds_loadings = column["name"].endswith("p_value"), is_loading(column)
    holds_errors, has_unit = is_error(column), bool(column["unit"])

    def text(value: Any) -> str:
        if holds_loadings and isinstance(value, int | float):
            return loading_text(value)
        if not isinstance(value, float):
            return rounded(value)
        if holds_p and value < _LEAST_P_VALUE:
            return f"< {_LEAST_P_VALUE}"
        if holds_errors and 0 < value < LEAST_ERROR:
            return "≈ 0"
        if holds_p or holds_errors:
            return significant(value, 2)
        is_availability_percent = 99.9 < value < 100
        if has_unit and not is_availability_percent:
            return significant(value, 4)
        return rounded(value)

    return list(map(text, values))


def is_loading(column: Mapping[str, Any]) -> bool:
    """Whether a column holds loadings, which are stored as shares of the rating and shown in percent."""
    return bool(column["unit"] == _("1 = its rating"))


def is_error(column: Mapping[str, Any]) -> bool:
    """Whether a column holds the sampling errors of the column before it."""
    return label(column).startswith("±")


def loading_text(loading: float) -> str:
    """A loading in percent. An overload never reads as 100%."""
    return f"{max(loading, 1.001):.1%}" if 1 + 1e-9 < loading <= 1.005 else f"{loading:.0%}"


def p_value_text(p_value: float) -> str:
    """For a sentence: "p = 0.03" or "p < 0.001"."""
    return f"p < {_LEAST_P_VALUE}" if p_value < _LEAST_P_VALUE else f"p = {significant(p_value, 2)}"


def short_list(names: Iterable[object], most: int = 8) -> str:
    """A list short enough for a note."""
    texts = [str(name) for name in names]
    listed = ", ".join(texts[:most])
    if len(texts) <= most:
        return listed
    return _("%(listed)s and %(more)d more") % {"listed": listed, "more": len(texts) - most}


def node_name(name: str) -> str:
    """A node's name for a sentence, where a bare 6 would read as a quantity."""
    return _("Bus %s") % name if name.isdecimal() else name


def label(column: Mapping[str, Any]) -> str:
    return str(column["label"] or capfirst(column["name"].replace("_", " ")))


def heading(column: Mapping[str, Any]) -> str:
    return f"{label(column)} ({column['unit']})" if column["unit"] else label(column)
