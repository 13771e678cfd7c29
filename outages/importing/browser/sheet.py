"""The sheet view of a review: each table of the file, with the menus of its columns and rows."""

from collections.abc import Mapping
from typing import Any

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
        for table in self.tables:
            columns |= table.columns.changes()
            rows |= table.rows.changes()
        changes = {"columns": columns, "rows": rows}
        return {name: value for name, value in changes.items() if value}

    def field_of(self, name: str) -> str:
        """Give the field of a name that --column takes, so that duration_minutes is known as the duration."""
        return self.tables[0].columns.field_of(name) if self.tables else name

    def by_position(self, headers: str) -> str:
        """Name by their numbers the columns of the tables whose header has been changed."""
        for table in self.tables:
            if table.rows.changes_header:
                headers = table.columns.by_position(headers)
        return headers
