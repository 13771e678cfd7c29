"""What is looked for in each kind of file, and how a reading of it is tried."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from core.sheets.cells import CellError
from core.sheets.reports.report import Report
from core.sheets.tables.judging import Trial, best_reading
from core.sheets.tables.reading import Row, Schema, Table
from core.sheets.values.recognising_column_types import form_of
from networks.importing.line_columns import NAME_FIELDS, line_name, refuse_nameless
from networks.importing.line_rows import line_keys
from networks.importing.storing import known_names
from outages.importing.columns.log_columns import assign_outages, assign_plans
from outages.importing.fields import (
    INTERRUPTION_FIELDS,
    OUTAGE_FIELDS,
    PERIOD,
    PLAN_FIELDS,
    TOTAL_FIELDS,
    ImportOptions,
    options_of,
)
from outages.importing.rows.reading_start_and_end import Times
from outages.importing.supply.columns import assign_interruptions
from outages.importing.totals.total_columns import assign_totals
from outages.importing.totals.total_periods import read_period
from outages.models import Cause
from outages.models.imports import Content
from outages.supply.points import points_by_name

TIME_FIELDS = [("start", "start_date"), ("end", "end_date", "duration")]


def try_times(table: Table) -> Iterator[Row]:
    """Read the rows of any table of starts and ends, and refuse those whose times can't be read."""
    times = Times(Report(table), options_of(table))
    for row in table.read():
        is_planned = "planned_start" in row.layout.columns and times.has_only_plan(row)
        times.read(row, as_planned=is_planned)
        has_unread_time = any(form_of(cell) in ("clock", "instant") for cell in row.raw("ignore"))
        if times.is_date_only and has_unread_time:  # Dropping the time of day is no better a reading.
            row.refused = True
        yield row


def _try_outages(table: Table) -> Iterator[Row]:
    needs_name = not options_of(table).line
    for row in try_times(table):
        if needs_name:
            refuse_nameless(row, line_name(row))
        yield row


def _try_totals(table: Table) -> Iterator[Row]:
    needs_name = not options_of(table).line
    for row in table.read():
        if needs_name:
            refuse_nameless(row, line_name(row))
        positions = row.layout.positions(*PERIOD)
        try:
            if positions:
                read_period(row)
        except CellError as error:
            row.refuse(positions, str(error))
        yield row


def open_table(content: str, path: Path, options: ImportOptions) -> Table:
    """Open a file of outages, interruptions, plans or totals, in its best reading."""
    if content == Content.OUTAGES:
        schema = Schema(OUTAGE_FIELDS, partial(assign_outages, names=line_keys(circuits=True)))
        trial = Trial(_try_outages, [NAME_FIELDS, *TIME_FIELDS])
    elif content == Content.PLANS:
        schema = Schema(PLAN_FIELDS, partial(assign_plans, names=line_keys(circuits=True)))
        trial = Trial(_try_outages, [NAME_FIELDS, *TIME_FIELDS])
    elif content == Content.INTERRUPTIONS:
        schema = Schema(INTERRUPTION_FIELDS, partial(assign_interruptions, names=points_by_name()))
        trial = Trial(try_times, TIME_FIELDS)
    else:
        schema = Schema(TOTAL_FIELDS, partial(assign_totals, names=line_keys()), across=True)
        trial = Trial(_try_totals, [NAME_FIELDS, PERIOD, ["outages"]])
    known = [*known_names(), *Cause.objects.values_list("name", flat=True)]
    return best_reading(path, schema, options, known, trial)
