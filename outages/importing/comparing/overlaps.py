"""The overlaps that an import brings, among its rows and with the log."""

from array import array
from collections.abc import Iterator, Mapping

import numpy as np

from core.db import Epoch, fetch_rows
from core.intervals import OPEN_END_S, overlapping_pairs
from outages.importing.comparing.matching_stored_outages import Entry, instant
from outages.models import Outage


class Spans:
    """Line, start, end, sheet and row of each new outage, packed: there can be millions."""

    def __init__(self) -> None:
        self._values = array("q")

    def add(self, entry: Entry, sheet: int, row: int) -> None:
        self._values.extend((entry.line_id, entry.start, entry.end_or_never, sheet, row))

    def overlaps(self, changed: Mapping[int, Entry]) -> Iterator[tuple[int, int, int]]:
        """Give sheet and row of each new outage that overlaps another, and the other's row: 0 for the log.

        `changed` are the values that the import gives to stored outages.
        """
        new = np.frombuffer(self._values, np.int64).reshape(-1, 5)
        if not len(new):
            return
        near = Outage.objects.valid().during(instant(int(new[:, 1].min())), instant(int(new[:, 2].max())))
        stored = []
        for pk, line_id, start_s, end_s in fetch_rows(
            near.values_list("pk", "line", Epoch("start"), Epoch("end"))
        ):
            if pk not in changed:
                stored.append((line_id, start_s, OPEN_END_S if end_s is None else end_s, 0, 0))
        for entry in changed.values():
            if not entry.voided:
                stored.append((entry.line_id, entry.start, entry.end_or_never, 0, 0))
        spans = np.concatenate([new, np.array(stored, np.int64).reshape(-1, 5)])
        line, start, end, sheet, row = spans[np.lexsort((spans[:, 2], spans[:, 1], spans[:, 0]))].T
        earlier, later = overlapping_pairs(line, start, end)
        # The finding goes to the later of the two, unless that one is in the log.
        mine, other = np.where(row[later] > 0, [later, earlier], [earlier, later])
        found = zip(sheet[mine].tolist(), row[mine].tolist(), row[other].tolist(), strict=True)
        yield from sorted({each for each in found if each[1]})
