"""Leading from a study of the register to the pages of its substations."""

from dataclasses import replace

from analysis.results import Table


def with_links_to_substations(table: Table) -> Table:
    """The table, with each name in its column `load` linked to the substation of that name."""
    columns = []
    for column in table.columns:
        if column.name == "load" and not column.link:
            columns.append(replace(column, link="/substations/?name={load}"))
        else:
            columns.append(column)
    return replace(table, columns=columns)
