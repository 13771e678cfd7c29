"""For a page: what would be stored of a file's first rows."""

from collections.abc import Sequence
from typing import Any

from core.sheets.tables.reading import Row

ROWS_SHOWN = 20


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:g}"
    return str(value or "")[:80]


class Preview:
    """The values that would be stored of a file's first rows, which `labels` name."""

    def __init__(self, labels: Sequence[str] = ()) -> None:
        self._labels = list(labels)
        # Both by sheet and row number.
        self.rows: dict[tuple[str, int], list[str]] = {}
        self.left_out: dict[tuple[str, int], str] = {}  # Why a row gives no record of its own.
        self.sums: dict[str, float] = {}  # Of all rows, by label, where the report has no other figures.

    def add(self, row: Row, stored: Sequence[object] = ()) -> None:
        """Show a row, unless enough are shown."""
        if len(self.rows) < ROWS_SHOWN:
            self.rows.setdefault((row.sheet, row.number), [])
            self.store(row.sheet, row.number, stored)

    def store(self, sheet: str, number: int, stored: Sequence[object], outcome: str = "") -> None:
        """Say what becomes of a row, if it is shown and that has not been said already."""
        place = sheet, number
        if place not in self.rows or self.rows[place] or place in self.left_out:
            return
        self.rows[place] = list(map(_as_text, stored))
        if outcome:
            self.left_out[place] = outcome

    def as_json(self) -> dict[str, Any]:
        rows = []
        for (sheet, number), stored in self.rows.items():
            if stored:
                rows.append({"sheet": sheet, "row": number, "stored": stored})
        return {"stored": self._labels, "rows": rows, "sums": list(self.sums.items())}
