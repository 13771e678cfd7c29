"""From the rows of a file to its outages. The file is read once, and its records wait in a temporary file."""

import pickle
from collections.abc import Iterator
from itertools import islice
from tempfile import TemporaryFile
from typing import Any

from django.utils.translation import gettext as _

from core.jobs.attempts import Progress
from core.sheets.reports.report import Report
from outages.importing.combining import Combining, Index, Placed
from outages.importing.fields import ImportOptions
from outages.importing.lines import Lines
from outages.importing.matching import Entry
from outages.importing.records import Record, Records
from outages.importing.same_lines import same_lines
from outages.importing.words import Words

PIECE_ROWS = 2000


class Spool:
    """Pieces of plain tuples, on disk."""

    def __init__(self) -> None:
        self._file = TemporaryFile()  # noqa: SIM115 - it lives as long as this object

    def add(self, piece: list[tuple[Any, ...]]) -> None:
        pickle.dump(piece, self._file)

    def __iter__(self) -> Iterator[list[tuple[Any, ...]]]:
        self._file.seek(0)
        while self._file.peek(1):
            yield pickle.load(self._file)


class OutageRows:
    def __init__(
        self, report: Report, options: ImportOptions, lines: Lines, words: Words, progress: Progress
    ) -> None:
        self.index, self._spool, self._count = Index(), Spool(), 0
        self._records = Records(report, options, lines, words)
        records = iter(self._records)
        while piece := list(islice(records, PIECE_ROWS)):
            for record in piece:
                self.index.add(record)
            self._spool.add([(tuple(record[0]), *record[1:]) for record in piece])
            self._count += len(piece)
            share = self._count / max(report.table.size, self._count)
            progress(0.7 * share, _("Checking row %s") % f"{piece[-1].row:,}")
        self._same_lines = same_lines(report.table, lines, *self.index.columns[:3])
        self._entangled = self.index.entangled(self._same_lines)
        entangled: Placed = {}
        for first, rows in self._numbered() if self._entangled else ():
            entangled |= {n: self._record(row) for n, row in enumerate(rows, first) if n in self._entangled}
        self._combined = Combining(report, entangled).records

    def _numbered(self) -> Iterator[tuple[int, list[tuple[Any, ...]]]]:
        return ((number * PIECE_ROWS, piece) for number, piece in enumerate(self._spool))

    def _record(self, row: tuple[Any, ...]) -> Record:
        entry = Entry._make(row[0])
        if entry.line_id in self._same_lines:
            entry = entry._replace(line_id=self._same_lines[entry.line_id])
        return Record(entry, *row[1:])

    def pieces(self) -> Iterator[tuple[float, list[Record]]]:
        """The records that combining leaves, each piece with the share of the file that it reaches."""
        entangled, combined = self._entangled, self._combined
        for first, rows in self._numbered():
            records = (
                combined.get(n) if n in entangled else self._record(row) for n, row in enumerate(rows, first)
            )
            yield (first + len(rows)) / self._count, list(filter(None, records))
        self._entangled, self._combined = set(), {}

    def spans(self) -> set[tuple[int, int]]:
        """The start and end of every row, whatever has become of it."""
        _line, starts, ends, *_others = self.index.columns
        aside = ((start, end or 0) for start, end in self._records.set_aside)
        return {*zip(starts.tolist(), ends.tolist(), strict=True), *aside}
