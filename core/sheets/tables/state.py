"""What is known of a table while it is read. Its rows, samples and sheets all share this."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from django.utils.translation import gettext as _

from core.sheets.decisions.log import DecisionLog
from core.sheets.decisions.options import Options
from core.sheets.files.grids import Grid, Rows, open_grids
from core.sheets.layout.columns import Layout
from core.sheets.layout.fields import Field
from core.sheets.layout.header_matching import Matcher
from core.sheets.layout.row_marks import with_marks
from core.sheets.layout.table_options import columns_for
from core.sheets.tables.conventions import Conventions


class Problem(NamedTuple):
    """What is wrong with a row, or worth a second look. It has no column if it is about the whole row."""

    sheet: str
    row: int
    column: str
    value: str
    cause: str

    def __str__(self) -> str:
        place = _("Sheet “%(sheet)s”, row %(row)d") if self.sheet else _("Row %(row)d")
        cell = f", {self.column} “{self.value}”" if self.column else ""
        return f"{place % self._asdict()}{cell}: {self.cause}".removesuffix(": ")


class TableState(DecisionLog):
    """An opened file, with its fields, layouts and problems. `reading.Table` adds the reading of its rows."""

    conventions: Conventions

    def __init__(
        self,
        path: Path,
        fields: Sequence[Field],
        options: Options,
        known: Iterable[str],
        *,
        is_plain: bool,
        opened: "TableState | None" = None,
    ) -> None:
        """`opened` is another reading of the same file, whose cells need not be loaded again."""
        super().__init__(options, is_plain=is_plain)
        self.fields = fields
        self.problems: list[Problem] = []
        self.footers: set[tuple[str, int]] = set()  # The rows that were read, but proved to be no records.
        self.verbatim = False  # Set it to have text left as it is, spaces and all.
        self.matcher = Matcher(fields, columns_for(options.columns, ()))
        self.chosen = self.matcher.chosen
        if opened:
            self.grids: list[Grid] = opened.grids
            if "encoding" in opened.decisions:
                self.decide(opened.decisions["encoding"])
        else:
            grids = open_grids(path, options.encoding, known, self._count_fields, self.decide)
            self.grids = with_marks(grids, options.rows)
        self.layouts: list[Layout] = []  # One for each part of the file that is read.

    def _count_fields(self, head: Rows) -> int:
        return len(self.matcher.find(head).columns)

    def has(self, name: str) -> bool:
        """Say whether any part of the file has a column for a field."""
        return any(name in layout.columns for layout in self.layouts)

    def unread(self, layout: Layout) -> list[int]:
        """Return the positions of the columns that are neither a field nor a filter."""
        used = layout.used_positions()
        for title, _value in self.options.where:
            used.add(layout.find(title))
        return [position for position in range(len(layout.titles)) if position not in used]
