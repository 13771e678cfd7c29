"""From the rows of a file to its outages. The file is read once, and its records wait in a temporary file."""

import pickle
from collections.abc import Iterator
from itertools import chain, islice
from tempfile import TemporaryFile
from typing import Any

from django.utils.translation import gettext as _

from core.jobs.attempts import Progress
from core.sheets.reports.report import Report
from outages.importing.comparing.matching_stored_outages import Entry
from outages.importing.fields import ImportOptions
from outages.importing.rows.combining_rows import Combining, Index, Placed
from outages.importing.rows.line_of_row import Lines
from outages.importing.rows.records import Record, Records, RowWatcher
from outages.importing.rows.renamed_lines import same_lines
from outages.importing.rows.teed_rows import spread_over_sections
from outages.importing.rows.word_meanings import Words

PIECE_ROWS = 2000  # Stored in one turn with the write lock.
READING_SHARE = 0.7  # Of the time that a check takes. The rest is comparing with the log.


class Spool:
    """Keeps pieces of plain tuples on disk, so that a file of millions of rows needs little memory."""

    def __init__(self) -> None:
        self._file = TemporaryFile()  # noqa: SIM115 - it lives as long as this object

    def add(self, piece: list[tuple[Any, ...]]) -> None:
        pickle.dump(piece, self._file)

    def __iter__(self) -> Iterator[list[tuple[Any, ...]]]:
        self._file.seek(0)
        while self._file.peek(1):
            yield pickle.load(self._file)


class OutageRows:
    """Reads all rows, and combines those that are one outage. `pieces` then gives the records."""

    def __init__(
        self,
        report: Report,
        options: ImportOptions,
        lines: Lines,
        words: Words,
        progress: Progress,
        see: RowWatcher | None = None,
    ) -> None:
        self.index, self._spool, self._count = Index(), Spool(), 0
        self._records = Records(report, options, lines, words, see)
        records = iter(self._records)
        while piece := list(islice(records, PIECE_ROWS)):
            for record in piece:
                self.index.add(record)
            self._spool.add([(tuple(record[0]), *record[1:]) for record in piece])
            self._count += len(piece)
            share = self._count / max(report.table.size, self._count)
            progress(READING_SHARE * share, _("Checking row %s") % f"{piece[-1].row:,}")
        self._same_lines = same_lines(report.table, lines, *self.index.columns[:3])
        section_ids = [pk for pk, line in lines.by_id.items() if line.part_of]
        self._entangled = self.index.entangled(self._same_lines, section_ids)
        self._combined = Combining(report, self._entangled_records()).records
        self._by_section = spread_over_sections(report, self._combined, lines.by_id)

    def _entangled_records(self) -> Placed:
        """Load the few records that may combine with another."""
        records: Placed = {}
        if self._entangled:
            for position, row in enumerate(chain.from_iterable(self._spool)):
                if position in self._entangled:
                    records[position] = self._record(row)
        return records

    def _record(self, row: tuple[Any, ...]) -> Record:
        entry = Entry._make(row[0])
        if entry.line_id in self._same_lines:
            entry = entry._replace(line_id=self._same_lines[entry.line_id])
        return Record(entry, *row[1:])

    def pieces(self) -> Iterator[tuple[float, list[Record]]]:
        """Give the records that combining leaves, each piece with the share of the file that it reaches."""
        position = 0
        for rows in self._spool:
            records = []
            for row in rows:
                if position not in self._entangled:
                    records.append(self._record(row))
                elif position in self._by_section:
                    records += self._by_section[position]
                elif position in self._combined:
                    records.append(self._combined[position])
                position += 1
            yield position / self._count, records
        self._entangled, self._combined = set(), {}

    def spans(self) -> set[tuple[int, int]]:
        """Give the start and end of every row, whatever has become of it."""
        _line, starts, ends, *_others = self.index.columns
        aside = ((start, end or 0) for start, end in self._records.set_aside)
        return {*zip(starts.tolist(), ends.tolist(), strict=True), *aside}
