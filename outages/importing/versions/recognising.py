"""Whether a file is a new version of earlier imports, and which of their records it corrects or lacks."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache

from core.periods import day_of, instant_at, month_of
from core.sheets.tables.reading import Table
from outages.importing.versions.earlier_imports import VERSION_OF, EarlierImport, sheets_read
from outages.importing.versions.pairing import Evidence, Facts, Pair, Pairing

# A month with no more records than this may leave a file with one correction or deletion.
_THIN_MONTH = 2
# So many missing records of one kind, or before the file's first row, are a narrower export and no deletions.
_BLOCK = 5
_SLIP_DAYS = 3
_QUARTER_HOUR_S = 900  # In every zone, a month begins at a whole quarter of an hour of UTC.


@lru_cache(maxsize=100_000)
def _month_of_quarter(quarter: int, _zone: str) -> date:
    return month_of(instant_at(quarter * _QUARTER_HOUR_S))


@dataclass
class Outline:
    """What a file has: its months, lines and kinds. `see` is given each of its rows."""

    table: Table
    file_name: str
    zone: str
    stated_months: set[date] = field(default_factory=set)  # Those that --covers names.
    subjects: set[Hashable] = field(default_factory=set)
    kinds: set[str] = field(default_factory=set)
    first_start: int | None = None
    _earliest_ends: dict[date, float] = field(default_factory=dict)  # By the month of the start.

    def month_at(self, instant_s: int) -> date:
        return _month_of_quarter(instant_s // _QUARTER_HOUR_S, self.zone)

    def see(self, subject: Hashable, kind: str, start_s: int, end_s: int | None) -> None:
        self.subjects.add(subject)
        self.kinds.add(kind)
        if self.first_start is None or start_s < self.first_start:
            self.first_start = start_s
        month, never = self.month_at(start_s), float("inf")
        self._earliest_ends[month] = min(end_s or never, self._earliest_ends.get(month, never))

    def months(self) -> set[date]:
        """Give the months that the file has. Not one from which it only carries outages over."""
        months = sorted(self._earliest_ends)
        while len(months) > 1:
            end_s = self._earliest_ends[months[0]]
            if end_s != float("inf") and self.month_at(int(end_s)) < months[1]:
                break
            months.pop(0)
        return {*months, *self.stated_months}


def _is_slip(one_s: int, other_s: int) -> bool:
    """Tell whether one day may be a slip for another: a neighbour, or wrong only in month, year or order."""
    one, other = day_of(instant_at(one_s)), day_of(instant_at(other_s))
    is_swapped = (one.day, one.month) == (other.month, other.day)
    return one.day == other.day or is_swapped or abs((one - other).days) <= _SLIP_DAYS


class Search:
    """Compares a file with each earlier import, the latest first.

    `records` has the facts of the imports' records, as they are now and then as files gave them. The file
    has those that are `matched` under the same line, kind and time. `rows` are its other rows.
    """

    def __init__(
        self,
        outline: Outline,
        records: Mapping[int, Sequence[Facts]],
        matched: Collection[int],
        rows: Sequence[Facts],
        *,
        one_thing_only: bool = False,
    ) -> None:
        self._outline, self._records, self._one_thing_only = outline, records, one_thing_only
        self._months, self._sheets = outline.months(), set(sheets_read(outline.table))
        self._found, self._rows = set(matched), dict(enumerate(rows))
        self.imports: list[EarlierImport] = []  # Those of which the file is a version.
        self.pairs: dict[int, int] = {}  # By a row's position in `rows`: the record that it corrects.
        self.gone: dict[int, EarlierImport] = {}  # Records that it lacks, with the last import that had them.
        self.beyond: set[int] = set()  # Records of months, sheets or kinds that it does not have.

    def compare_with(self, imports: Sequence[EarlierImport]) -> None:
        for earlier in imports:
            self._compare(earlier)
        for record_id in self._found:
            self.gone.pop(record_id, None)
        self.beyond -= self._found | self.gone.keys()

    def _compare(self, earlier: EarlierImport) -> None:
        """Take an import as an earlier version if at least half of its rows are in the file."""
        ids = {pk for pk in earlier.record_ids if pk in self._records}
        shared_months = self._months & self._months_of(earlier, ids)
        if not shared_months:
            return
        in_months, strays = self._in_months(ids)
        # A sheet that is missing may only have been renamed, which its rows show.
        in_sheets = self._in_sheets(earlier, in_months | strays, self._pair(in_months))
        expected = (in_months & in_sheets) | (ids & self._found)
        pairs = self._pair(expected)
        firm_ids = {pair.record_id for pair in pairs.values() if pair.evidence == Evidence.FIRM}
        blocks = self._blocks(expected - self._found - firm_ids)
        if blocks:
            pairs = self._pair(expected - blocks)
        pairs |= self._pair_strays(strays & in_sheets, pairs.keys(), shared_months)
        expected.update(pair.record_id for pair in pairs.values())
        found_count = self._count_found(expected, pairs)
        is_forerunner = any(earlier.batch.pk in each.batch.trail.get(VERSION_OF, ()) for each in self.imports)
        if not found_count or not (is_forerunner or 2 * found_count >= len(expected)):
            return
        if self._is_separate(earlier, expected, pairs):
            return

        self.imports.append(earlier)
        for number, pair in pairs.items():
            self.pairs[number] = pair.record_id
            self._found.add(pair.record_id)
            del self._rows[number]
        missing = expected - self._found
        if earlier.has_filters_of(self._outline.table):
            for record_id in missing - blocks:
                self.gone.setdefault(record_id, earlier)
        self.beyond |= ids

    def _facts(self, record_id: int) -> Facts:
        return self._records[record_id][0]

    def _in_months(self, ids: set[int]) -> tuple[set[int], set[int]]:
        """Give the records in the file's months, and the strays in others, whose dates a row may correct."""
        by_month = defaultdict(set)
        for record_id in ids:
            by_month[self._outline.month_at(self._facts(record_id).start)].add(record_id)
        first, last = min(self._months, default=date.max), max(self._months, default=date.min)
        in_months, strays = set(), set()
        for month, month_ids in by_month.items():
            is_thin = len(month_ids) <= _THIN_MONTH and not self._one_thing_only
            if month in self._months or (is_thin and first < month < last):
                in_months |= month_ids
            elif is_thin:
                strays |= month_ids
        return in_months, strays

    def _months_of(self, earlier: EarlierImport, ids: set[int]) -> set[date]:
        outline = Outline(self._outline.table, earlier.batch.file_name, self._outline.zone)
        for facts in map(self._facts, ids):
            outline.see(
                facts.subject, facts.kind, facts.start, facts.start if self._one_thing_only else facts.end
            )
        return outline.months()

    def _pair_strays(
        self, ids: set[int], paired: Collection[int], shared_months: set[date]
    ) -> dict[int, Pair]:
        """Pair records of other months with rows that correct their dates. Routine work only looks alike."""
        rows = {number: row for number, row in self._rows.items() if number not in paired}
        records = {record_id: self._records[record_id] for record_id in sorted(ids - self._found)}
        pairs = {}
        for number, pair in Pairing(rows, records, one_thing_only=True).pairs.items():
            start_s = rows[number].start
            is_in_shared_month = self._outline.month_at(start_s) in shared_months
            is_slip = is_in_shared_month and _is_slip(start_s, self._facts(pair.record_id).start)
            if is_slip or pair.evidence == Evidence.FIRM:
                pairs[number] = pair
        return pairs

    def _pair(self, ids: set[int]) -> dict[int, Pair]:
        records = {record_id: self._records[record_id] for record_id in sorted(ids - self._found)}
        return Pairing(self._rows, records, one_thing_only=self._one_thing_only).pairs

    def _count_found(self, ids: set[int], pairs: Mapping[int, Pair]) -> int:
        """Count the records that are in the file. Weak evidence counts only as far as firm backs it."""
        evidence = Counter(pair.evidence for pair in pairs.values() if pair.record_id in ids)
        firm_count = len(ids & self._found) + evidence[Evidence.FIRM]
        return firm_count + min(firm_count, evidence[Evidence.WEAK])

    def _in_sheets(self, earlier: EarlierImport, ids: set[int], pairs: Mapping[int, Pair]) -> set[int]:
        """Keep the records of the sheets that the file has."""
        if len(earlier.sheets) < 2 or self._sheets.issuperset(earlier.sheets):
            return ids
        by_sheet = defaultdict(set)
        for record_id in ids:
            by_sheet[earlier.sheet_of(record_id)].add(record_id)
        kept = set()
        for record_id in by_sheet.pop(None, ()):  # Sheets mostly divide a log by month, kind or line.
            facts = self._facts(record_id)
            if facts.kind in self._outline.kinds and facts.subject in self._outline.subjects:
                kept.add(record_id)
        for sheet, sheet_ids in by_sheet.items():
            if sheet in self._sheets or 2 * self._count_found(sheet_ids, pairs) >= len(sheet_ids):
                kept |= sheet_ids
        return kept

    def _is_separate(self, earlier: EarlierImport, expected: set[int], pairs: Mapping[int, Pair]) -> bool:
        """Tell whether two files of different names are of other kinds, or of adjoining regions."""
        outline = self._outline
        if earlier.batch.file_name == outline.file_name:
            return False
        if outline.kinds.isdisjoint(self._facts(record_id).kind for record_id in expected):
            return True
        firm = {number: pair.record_id for number, pair in pairs.items() if pair.evidence == Evidence.FIRM}
        missing = expected - self._found - set(firm.values())
        own_subjects = set()
        for number, row in self._rows.items():
            if number not in firm and outline.month_at(row.start) in self._months:
                own_subjects.add(row.subject)
        if not own_subjects or len(missing) < 2 or 3 * len(missing) < len(expected):
            return False
        lacks_their_lines = outline.subjects.isdisjoint(self._facts(pk).subject for pk in missing)
        return lacks_their_lines and own_subjects.isdisjoint(self._facts(pk).subject for pk in expected)

    def _blocks(self, missing: set[int]) -> set[int]:
        """Find the missing records that show a narrower export: of one kind only, or from a later day on."""
        outline = self._outline
        of_other_kind, too_early = set(), set()
        for record_id in missing:
            facts = self._facts(record_id)
            is_stated = outline.month_at(facts.start) in outline.stated_months
            if facts.kind not in outline.kinds:
                of_other_kind.add(record_id)
            elif facts.start < (outline.first_start or 0) and not is_stated:
                too_early.add(record_id)
        return set().union(*(block for block in (of_other_kind, too_early) if len(block) >= _BLOCK))
