"""The columns of the fault record: phases, protection, distance and auto-reclose, and the words in them."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache, partial
from typing import NamedTuple

from core.sheets import vocabulary
from core.sheets.cells import Cell, show
from core.sheets.decisions.choices import State
from core.sheets.tables.column_assignment import Sample
from core.sheets.values.recognising_column_types import Profile
from outages.models import Outage

# The letters by which utilities name the first, second and third phase.
_NOTATIONS = ("abc", "ryb", "rst", "uvw", "123", "rwb", "жзк")
_EARTH_LETTERS = "neg0"
_LATIN_LOOKALIKES = str.maketrans("авс", "abc")
_ALL_PHASES = re.compile(r"3 ?-?(ph\w*|p|f|φ|ф)\b.*|l-?l-?l(-?g)?", re.IGNORECASE)
_MOST_CELLS = 0.5  # More than this share of a column's cells must fit its header.
_LENGTH_WITH_UNIT = re.compile(r"[\d.,]+ ?(km|км|mi|miles|m)\b.*")


class Phases(NamedTuple):
    """The phases that a cell names, as the log stores them, and whether it names earth too."""

    names: str = ""
    to_earth: bool = False


def _phase_letters(cell: Cell) -> tuple[str, set[str]]:
    """Take a cell such as "R-Y phase to earth" apart into its bare letters and the meanings of its words."""
    letters, meanings = "", set[str]()
    for words, meant in vocabulary.phrases_in("phase", show(cell)):
        meanings |= meant
        is_filler = words[0] in ("l", "to", "and") or vocabulary.meanings_of("fault_header", words[0])
        if not (meant or is_filler):
            letters += words[0].translate(_LATIN_LOOKALIKES)
    return letters, meanings


def _notations_of(letters: str) -> list[str]:
    phase_letters = set(letters) - set(_EARTH_LETTERS)
    return [notation for notation in _NOTATIONS if phase_letters <= set(notation)]


def notation_of(cells: Iterable[Cell]) -> str:
    """Find the letters by which a column names phases. B is the second of A B C, but the third of R Y B."""
    votes = dict.fromkeys(_NOTATIONS, 0)
    for cell in cells:
        for notation in _notations_of(_phase_letters(cell)[0]):
            votes[notation] += 1
    best = [notation for notation, count in votes.items() if count == max(votes.values())]
    return best[0] if len(best) == 1 else ""


@lru_cache(maxsize=1000)
def phases_in(cell: Cell, notation: str = "") -> Phases:
    """Read a cell such as AB, R-N or L1-E. `notation` is its column's. An ambiguous cell gives no names."""
    if show(cell) in Outage.Phases.values and notation in ("", "abc") and show(cell) != "B":
        return Phases(show(cell))
    letters, meanings = _phase_letters(cell)
    if "ABC" in meanings or _ALL_PHASES.fullmatch(show(cell)):
        return Phases("ABC")
    is_count = letters.isdecimal() and "l" not in vocabulary.words_of(show(cell))  # As in "1 phase".
    notations = _notations_of(letters)
    if notation in notations:
        notations = [notation]
    readings = set()
    for each in notations:
        named = {"ABC"[each.index(letter)] for letter in letters if letter in each}
        readings.add("".join(sorted(named | (meanings - {"earth"}))).replace("AC", "CA"))
    if is_count or len(readings) != 1 or len(set(letters)) < len(letters):
        return Phases()
    return Phases(readings.pop(), "earth" in meanings or not set(letters).isdisjoint(_EARTH_LETTERS))


@lru_cache(maxsize=1000)
def auto_reclose_in(cell: Cell) -> str:
    """Read the result of an auto-reclose. A bare yes or no is none: it may only say that one was tried."""
    meanings = vocabulary.meanings_in("auto_reclose", cell)
    if not meanings:
        meanings = vocabulary.meanings_of("reclosing", cell)
    if len(meanings) != 1:
        return ""
    return min(meanings).replace("held", "successful")


def _says(column: Profile, part: str) -> bool:
    return part in vocabulary.meanings_in("fault_header", column.title)


def _phases_merit(column: Profile) -> float:
    if not _says(column, "phases"):
        return 0
    notation = notation_of(column.counts) or "abc"
    return column.share(lambda cell: phases_in(cell, notation).names) - _MOST_CELLS


def _auto_reclose_merit(column: Profile) -> float:
    return column.share(auto_reclose_in) if _says(column, "auto_reclose") else 0


def _protection_merit(column: Profile) -> float:
    return column.counts.total() if _says(column, "protection") and not column.says("cause") else 0


def _differs_within_a_line(sample: Sample, column: Profile) -> bool | None:
    """Tell whether some line has two values in a column. None if no line has two filled cells."""
    cells_by_line = defaultdict(list)
    name_columns = [sample.profiles[at].cells for at in sample.layout.positions("line", "circuit_number")]
    for *name, cell in zip(*name_columns, column.cells, strict=True):
        if cell in column.counts:
            cells_by_line[tuple(name)].append(cell)
    repeated = [cells for cells in cells_by_line.values() if len(cells) > 1]
    if not repeated:
        return None
    return any(len(set(cells)) > 1 for cells in repeated)


def _distance_merit(sample: Sample, column: Profile) -> float:
    """Score above 0 for the distance to the fault. A bare "Distance" may be the line's length instead."""
    holds_lengths = column.form == "number" or column.share_matching(_LENGTH_WITH_UNIT) > _MOST_CELLS
    if not holds_lengths or "%" in column.title:
        return 0
    if _says(column, "fault") and (_says(column, "distance") or column.says("length")):
        return 2
    if not _says(column, "distance") or column.says("line", "total"):
        return 0
    differs = _differs_within_a_line(sample, column)
    if differs is None:
        return bool(sample.layout.positions("phases", "protection", "auto_reclose", "fault_type"))
    return differs


def assign_fault_record(sample: Sample) -> None:
    """Find the columns of the fault record. They change no count and no hours, so none needs consent."""
    sample.take_best("phases", _phases_merit, "text", state=State.CERTAIN)
    sample.take_best("auto_reclose", _auto_reclose_merit, "text", state=State.CERTAIN)
    sample.take_best("protection", _protection_merit, "text", state=State.CERTAIN)
    distance_merit = partial(_distance_merit, sample)
    sample.take_best("fault_distance_km", distance_merit, "number", "text", state=State.CERTAIN)
    phases = sample.of("phases")
    if phases:
        notation = notation_of(phases.counts)
        if not notation and phases.title == "phases":  # The log's own header, so its own letters.
            notation = "abc"
        sample.place("phases", [phases.position], notation)
