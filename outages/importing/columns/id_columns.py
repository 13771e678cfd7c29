"""The columns of a log that hold an outage's id and the number of its revision."""

import re
from collections import Counter
from functools import partial

from core.sheets.cells import plain
from core.sheets.decisions.choices import State
from core.sheets.tables.column_assignment import Sample
from core.sheets.values.recognising_column_types import Profile

_CODE = re.compile(r"(?=.*\d)[\w./#-]{2,40}")  # Such as OUT-2024/17.
_REVISION = re.compile(r"(r|v|rev|ver)?[ .]*\d\d?")  # Such as 2 or rev. 2.
_LEAST_VARIETY = 0.5  # Without revisions, more than this share of a column's ids differ.
_LEAST_NUMERIC_ID = 1000  # Smaller numbers with no header are rather row numbers, voltages or minutes.


def assign_ids(sample: Sample) -> None:
    """Suggest a column of ids, and find the column of revisions that goes with it."""
    if sample.lacks("external_id"):
        found = sample.take_best(
            "outage_ref", partial(_id_merit, sample), "text", "number", state=State.SUGGESTED
        )
        if found:
            sample.place("outage_ref", [found.position])  # It tells revisions, even where it is not stored.
    id_column = sample.of("external_id") or sample.of("outage_ref")
    if id_column is None:
        return
    sample.take_best("revision", _is_headed_as_revision, "number", "text", state=State.CERTAIN)
    line_column = sample.of("line")
    if line_column:
        sample.take_best("revision", partial(_tells_repeats_apart, id_column, line_column), "number", "text")


def _holds_revision_numbers(column: Profile) -> bool:
    return column.share_matching(_REVISION) > 0.9


def _id_merit(sample: Sample, column: Profile) -> float:
    """Score above 0 for a column that may hold ids. The more its cells differ, the higher."""
    if column.says("serial", "line", "asset", "substation", "cause", "revision", "region", "circuit"):
        return 0
    if column.known("status"):
        return 0
    others = sample.free("number", "text")
    has_revisions = any(each.says("revision") and _holds_revision_numbers(each) for each in others)
    if column.says("id") or (column.says("number") and (has_revisions or column.form == "text")):
        if has_revisions:  # Then ids repeat.
            return column.variety
        return column.variety - _LEAST_VARIETY

    # Only in a file whose headers tell nothing do the cells alone make an id.
    line_column = sample.of("line")
    if line_column is None or line_column.concepts or column.concepts:
        return 0
    are_long_numbers = (
        bool(column.numbers)
        and min(column.numbers) >= _LEAST_NUMERIC_ID
        and all(map(float.is_integer, column.numbers))
    )
    if (column.form == "text" or are_long_numbers) and column.share_matching(_CODE) == 1:
        return column.variety - _LEAST_VARIETY
    return 0


def _is_headed_as_revision(column: Profile) -> bool:
    """Tell whether a column is headed as a revision, and holds small numbers or single letters."""
    if not column.says("revision"):
        return False
    return _holds_revision_numbers(column) or all(len(plain(cell)) == 1 for cell in column.counts)


def _tells_repeats_apart(id_column: Profile, line_column: Profile, column: Profile) -> bool:
    """Tell whether an unheaded column differs among the rows of one id, and is the same in all others."""
    if column.concepts or not _holds_revision_numbers(column):
        return False
    outages = list(zip(id_column.cells, line_column.cells, strict=True))
    rows_per_outage = Counter(outages)
    revisions = set(zip(outages, column.cells, strict=True))
    values_of_single_rows = {value for outage, value in revisions if rows_per_outage[outage] == 1}
    return len(revisions) > len(rows_per_outage) and len(values_of_single_rows) < 2
