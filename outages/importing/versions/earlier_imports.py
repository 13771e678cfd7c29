"""The imports of which a file may be a new version: the records that each holds, and from which sheet."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from django.db.models import QuerySet

from core.db import fetch_rows
from core.sheets.tables.reading import Problem, Table
from outages.backing import holding_backings
from outages.models import ImportBatch, Interruption
from outages.models.imports import Content

# Keys of an import's trail.
SHEETS = "sheets"  # For each sheet, the runs of record ids that it gave. Empty runs stand for all.
VERSION_OF = "version_of"  # The ids of the imports of which it is a new version.


def sheets_read(table: Table) -> list[str]:
    return list(dict.fromkeys(grid.name for grid, _layout in table.parts))


def sheet_trail(table: Table, sheet_by_id: Mapping[int, str]) -> dict[str, list[list[int]]]:
    """Write down which sheet gave which record, as runs of ids. A single sheet needs none."""
    runs: dict[str, list[list[int]]] = {name: [] for name in sheets_read(table)}
    if len(runs) == 1:
        return runs
    for record_id, sheet in sorted(sheet_by_id.items()):
        own_runs = runs[sheet]
        if own_runs and own_runs[-1][1] == record_id - 1:
            own_runs[-1][1] = record_id
        else:
            own_runs.append([record_id, record_id])
    return runs


class EarlierImport:
    """A published import, with the ids of the records that it added or holds too.

    The sheets of a by-product, such as the interruptions in a file of outages, are not noted.
    """

    def __init__(self, batch: ImportBatch, record_ids: set[int], *, is_by_product: bool = False) -> None:
        self.batch, self.record_ids = batch, record_ids
        self._runs: list[tuple[int, int, str]] = []
        runs_by_sheet = {} if is_by_product else batch.trail.get(SHEETS, {})
        for sheet, runs in runs_by_sheet.items():
            self._runs += [(first, last, sheet) for first, last in runs]
        self._runs.sort()
        self._first_ids = [run[0] for run in self._runs]

    @property
    def sheets(self) -> list[str]:
        """The sheets that it read. For releases before 0.3.0, those that it may have read."""
        batch = self.batch
        return list(batch.trail.get(SHEETS) or batch.options.get("sheets") or batch.report.get("sheets", []))

    def sheet_of(self, record_id: int) -> str | None:
        """Give the sheet that a record came from, or None if that was not noted."""
        position = bisect_right(self._first_ids, record_id) - 1
        if position >= 0 and record_id <= self._runs[position][1]:
            return self._runs[position][2]
        return None

    def has_filters_of(self, table: Table) -> bool:
        """Tell whether the rows that --where keeps from this file were kept from the earlier one too."""
        earlier = self.batch.report.get("options", self.batch.options).get("where") or []
        is_same = sorted(map(list, earlier)) == sorted(map(list, table.options.where))
        return is_same or not table.counts["filtered"]

    def refused_all(self, problems: Iterable[Problem]) -> bool:
        """Tell whether it refused these cells too. Then none of their rows is one of its records."""
        refused = set()
        for findings in self.batch.report.get("lists", []):
            if not findings["heading"]:
                refused = {(each["column"], each["value"]) for each in findings["first"]}
        return all((problem.column, problem.value) in refused for problem in problems)


def holders_of(records: QuerySet[Any]) -> dict[int, set[int | None]]:
    """Give, for each record, the published imports that hold it. None stands for a person or a gateway."""
    holders: dict[int, set[int | None]] = defaultdict(set)
    published = {None, *ImportBatch.objects.filter(published=True).values_list("pk", flat=True)}
    backings = holding_backings(records.model).filter(record_id__in=records.values("pk"))
    for rows in (records.values_list("pk", "batch_id"), backings.values_list("record_id", "batch_id")):
        for record_id, batch_id in fetch_rows(rows):
            if batch_id in published:
                holders[record_id].add(batch_id)
    return holders


def imports_holding(model: Any, record_ids: Collection[int]) -> list[EarlierImport]:
    """List the published imports that hold any of these records, the latest first."""
    batch_ids = set().union(*holders_of(model.objects.filter(pk__in=record_ids)).values())
    imports = []
    for batch in ImportBatch.objects.filter(pk__in=list(filter(None, batch_ids))).order_by("-pk"):
        own = model.objects.filter(batch=batch).values_list("pk")
        backed = holding_backings(model).filter(batch=batch).values_list("record_id")
        ids = {row[0] for row in [*fetch_rows(own), *fetch_rows(backed)]}
        is_by_product = model is Interruption and batch.content != Content.INTERRUPTIONS
        imports.append(EarlierImport(batch, ids, is_by_product=is_by_product))
    return imports
