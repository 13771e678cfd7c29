"""The sheet view of a review: each table of the file, with the menus of its columns and rows."""

from collections.abc import Mapping
from typing import Any

from core.sheets.layout.table_options import split_key
from outages.importing.browser.column_menus import ColumnMenus
from outages.importing.browser.row_menus import RowMenus
from outages.models import ImportBatch

Json = Mapping[str, Any]


class SheetTable:
    """One table on the page. Sheets that share a header are one table."""

    def __init__(self, table: Json, meanings: list[Json], given: Json, data: Any, prefix: str) -> None:
        self.sheets: list[str] = table["sheets"]
        self.columns = ColumnMenus(table, meanings, given.get("columns", {}), data, prefix)
        self.rows = RowMenus(table, data, prefix)


class SheetView:
    """All tables of a file, and the changes that the user has made in them."""

    def __init__(self, batch: ImportBatch, given: Json, data: Any = None) -> None:
        view = batch.report.get("sheet_view", {"tables": []})
        self._where = list(map(list, batch.options.get("where", [])))
        self.tables = []
        for number, table in enumerate(view["tables"]):
            prefix = f"table_{number}_" if number else ""
            self.tables.append(SheetTable(table, view["meanings"], given, data, prefix))

    def is_valid(self) -> bool:
        return all(table.columns.is_valid() and table.rows.is_valid() for table in self.tables)

    @property
    def changes_header(self) -> bool:
        return any(table.rows.changes_header for table in self.tables)

    def changes(self) -> dict[str, Any]:
        """Give the options that the menus have changed."""
        columns: dict[str, str] = {}
        rows: dict[str, str] = {}
        where = self._where
        for table in self.tables:
            where = table.columns.filters(where)
            columns |= table.columns.changes()
            rows |= table.rows.changes()
        changes: dict[str, Any] = {}
        if columns:
            changes["columns"] = columns
        if rows:
            changes["rows"] = rows
        if where != self._where:
            changes["where"] = where
        return changes

    def untouched(self, columns: Mapping[str, str]) -> dict[str, str]:
        """Keep of some --column options what the menus have left alone: other fields, in other columns."""
        changed = self.changes().get("columns", {})
        kept = {}
        for key, headers in columns.items():
            if not any(self._clash(key, headers, *change) for change in changed.items()):
                kept[key] = headers
        return kept

    def _clash(self, key: str, headers: str, new_key: str, new_headers: str) -> bool:
        """Tell whether two --column options are about the same field or column of the same table."""
        (table_name, name), (new_table_name, new_name) = split_key(key), split_key(new_key)
        if table_name != new_table_name:
            return False
        field_of = self.tables[0].columns.field_of
        shared_headers = set(headers.split("+")) & set(new_headers.split("+"))
        return field_of(name) == field_of(new_name) or bool(shared_headers - {""})

    def by_position(self, headers: str, key: str = "") -> str:
        """Name by their numbers the columns of a table whose header has been changed. `key` may name it."""
        for table in self.tables:
            if table.rows.changes_header and split_key(key)[0] in ("", table.columns.table_name):
                headers = table.columns.by_position(headers)
        return headers
