"""Options that hold for one table of a file whose tables differ: --column March!start=Out."""

from collections.abc import Collection, Mapping

from core.sheets.files.grids import Grid
from core.sheets.layout.row_marks import place_of
from core.text import fold


def table_name(grid: Grid) -> str:
    """Name a table by its sheet. One in a text file, or below another, is named by its first row."""
    return grid.name if grid.name and not grid.above else place_of(grid.name, grid.above + 1)


def split_key(key: str) -> tuple[str, str]:
    """Split what stands before the = of a --column into the table, or "" for all, and the field."""
    table, _mark, field = key.rpartition("!")
    return table, field


def columns_for(columns: Mapping[str, str], grids: Collection[Grid]) -> dict[str, str]:
    """Return the --column options that hold for some tables: those for all, overruled by their own."""
    names = {fold(table_name(grid)) for grid in grids}
    for_all, own = {}, {}
    for key, headers in columns.items():
        table, field = split_key(key)
        if not table:
            for_all[field] = headers
        elif fold(table) in names:
            own[field] = headers
    if for_all.get("ignore") and own.get("ignore"):
        own["ignore"] += "+" + for_all["ignore"]
    for field in own:  # Of two entries for a field, the later holds.
        for_all.pop(field, None)
    return for_all | own
