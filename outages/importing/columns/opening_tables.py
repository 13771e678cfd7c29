"""What is looked for in each kind of file."""

from functools import partial
from pathlib import Path

from core.sheets.tables.reading import Schema, Table
from networks.importing.line_rows import line_keys
from networks.importing.storing import known_names
from outages.importing.columns.log_columns import assign_outages
from outages.importing.fields import OUTAGE_FIELDS, TOTAL_FIELDS, ImportOptions
from outages.importing.totals.total_columns import assign_totals
from outages.models import Cause
from outages.models.imports import Content


def open_table(content: str, path: Path, options: ImportOptions) -> Table:
    """A log, or a table of totals."""
    if content == Content.OUTAGES:
        schema = Schema(OUTAGE_FIELDS, partial(assign_outages, names=line_keys(circuits=True)))
    else:
        schema = Schema(TOTAL_FIELDS, partial(assign_totals, names=line_keys()), across=True)
    return Table(path, schema, options, [*known_names(), *Cause.objects.values_list("name", flat=True)])
