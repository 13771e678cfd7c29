"""The rows of a stored table of targets, as reports and the overview print them."""

from typing import Any

from analysis.rendering.number_formats import rounded
from analysis.targets.verdicts import Verdict
from core.numbers import significant

# The classes that colour a verdict: in the control room's pages, and in the workbench.
_TONES = {
    Verdict.MISSED: ("error", "status-failed"),
    Verdict.OFF_COURSE: ("warning", "status-queued"),
    Verdict.ON_COURSE: ("success", "status-done"),
    Verdict.MET: ("success", "status-done"),
}
_DIGITS, _MOST_DIGITS = 3, 9


def page_rows(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    printed = []
    for row in rows:
        tone, status = _TONES.get(row["outcome"], ("neutral", ""))
        figures = {name: _figure(row[name], row) for name in ("so_far", "so_far_all", "heading")}
        target = f"{row['target']:,.10g}"
        printed.append(row | figures | {"target": target, "tone": tone, "status": status})
    return printed


def _figure(value: float | None, row: dict[str, Any]) -> str:
    """A figure with enough digits to tell it from its target."""
    if value is None:
        return ""
    if value == round(value):
        return f"{value:,.0f}"
    digits = len(rounded(value).replace(".", "")) if row["is_floor"] else _DIGITS
    while digits < _MOST_DIGITS and significant(value, digits) == significant(row["target"], digits):
        digits += 1
    return significant(value, digits)
