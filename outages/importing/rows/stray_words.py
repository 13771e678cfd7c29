"""Words for cancelled or daily work, in columns that are meant for something else or are not read at all."""

from functools import cache, lru_cache

from core.sheets import vocabulary
from core.sheets.layout.columns import Layout
from core.sheets.tables.reading import Row
from core.sheets.tables.state import TableState
from outages.importing.columns.kind_column import NEGATIONS

CANCELLED, DAILY = "cancelled", "daily"
# The same word among a few others, as in "Withdrawn by owner". Of a trip that may say something else.
PERHAPS_CANCELLED = "perhaps cancelled"
_MOST_WORDS, _MOST_LENGTH = 4, 60  # A longer cell is a remark.
_OTHER_FIELDS = (
    *("kind", "notes", "cause", "external_id", "outage_ref"),
    *("event", "mode", "location", "weather", "fault_type", "source"),
)


@cache
def _openings() -> frozenset[str]:
    """Give the first letters of those words. Most remarks and ids need no closer look than that."""
    phrases = [*vocabulary.listed("status"), *vocabulary.listed("repeat")]
    return frozenset(phrase[:4].lower() for meaning, phrase in phrases if meaning in (CANCELLED, DAILY))


@lru_cache(maxsize=10_000)
def _meaning_of(text: str) -> str:
    if CANCELLED in vocabulary.meanings_of("status", text):
        return CANCELLED
    if DAILY in vocabulary.meanings_of("repeat", text):
        return DAILY
    words = vocabulary.words_of(text)
    is_short_statement = len(words) <= _MOST_WORDS and NEGATIONS.isdisjoint(words)
    if is_short_statement and CANCELLED in vocabulary.meanings_in("status", text):
        return PERHAPS_CANCELLED
    return ""


class StrayWords:
    """Looks for those words in the rows under one header."""

    def __init__(self, table: TableState, layout: Layout) -> None:
        self._openings = _openings()
        self._read = layout.positions(*_OTHER_FIELDS)
        self._unread = table.unread(layout)
        if "status" in layout.chosen:  # The user has said where the status is, or that there is none.
            self._read = layout.positions("kind", "notes", "cause")
            self._unread = []

    def in_row(self, row: Row) -> dict[str, str]:
        """Give the cells of a row that have such a word, by their meaning."""
        found = {}
        for position in self._read:
            cell = row.cells[position]
            if isinstance(cell, str) and cell[:4].lower() in self._openings:
                meaning = _meaning_of(cell)
                if meaning in (CANCELLED, DAILY):
                    found[meaning] = cell
        for position in self._unread:
            cell = row.cells[position]
            if isinstance(cell, str) and 0 < len(cell) <= _MOST_LENGTH and not cell[-1].isdigit():
                meaning = _meaning_of(cell)
                if meaning:
                    found[meaning] = cell
        return found
