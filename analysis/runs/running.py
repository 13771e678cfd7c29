"""Starting an analysis and storing its result."""

import zlib
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import orjson
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.core.serializers.json import DjangoJSONEncoder

from analysis.models import ResultTable, Run
from analysis.plugin import Analysis
from analysis.results import Result, Table
from analysis.runs.finding_plugins import get_plugin, plugin_names, plugin_version
from core.jobs import queueing
from core.jobs.attempts import Attempt


def start(plugin: str, parameters: Mapping[str, Any], *, by: User | None = None) -> Run:
    """Check the parameters and queue the run for a worker."""
    run = new_run(plugin, parameters, by)
    queueing.enqueue(run)
    return run


def run_here(plugin: str, parameters: Mapping[str, Any], *, by: User | None = None) -> Run:
    """Run in this process. Raises ValidationError with the reason if the run fails."""
    run = new_run(plugin, parameters, by)
    queueing.run_now(run)
    return run


def is_stale(run: Run) -> bool:
    """Whether the data have changed since a finished run read them."""
    if run.status != Run.Status.DONE or not run.data_state:
        return False
    try:
        return _valid_form(run.plugin, run.parameters).data_state() != run.data_state
    except ValidationError:
        return run.plugin in plugin_names()  # Something that its parameters name is gone.


def work(run: Run, attempt: Attempt) -> None:
    form = _valid_form(run.plugin, run.parameters)
    # Taken first, so that a write during the run leaves the result marked as out of date.
    data_state = form.data_state()
    result = form.run(attempt.progress)
    tables = [stored_table(run, table) for table in result.tables]
    _check_charts(result)
    outcome = {
        "headline": f"{form.scope_sentence()} {result.headline}".strip(),
        "notes": list(result.notes),
        "charts": [asdict(chart) for chart in result.charts],
        "diagrams": list(result.diagrams),
        "inputs": dict(result.inputs),
    }
    with attempt.finishing(**_plain(outcome), data_state=data_state, code_version=plugin_version(run.plugin)):
        ResultTable.objects.bulk_create(tables)


def _valid_form(plugin: str, parameters: Mapping[str, Any]) -> Analysis:
    form = get_plugin(plugin).bind(parameters)
    if not form.is_valid():
        raise ValidationError(form.errors.as_data())
    return form


def new_run(plugin: str, parameters: Mapping[str, Any], by: User | None) -> Run:
    """A run whose parameters are checked, not yet saved."""
    form = _valid_form(plugin, parameters)
    return Run(plugin=plugin, title=str(form.title), parameters=_plain(form.parameters()), started_by=by)


def _check_charts(result: Result) -> None:
    """Fail the run if a chart names a column that its table lacks, as its page could not be drawn."""
    columns = {}
    for table in result.tables:
        columns[table.name] = {column.name for column in table.columns}
    for chart in result.charts:
        for layer in chart.layers:
            roles = [layer.x, layer.y, layer.low, layer.high, layer.value, layer.label, layer.split_by]
            missing = {*roles, *layer.where} - columns.get(layer.table, set()) - {""}
            if missing:
                raise LookupError(
                    f"a chart names {sorted(missing)}, which the table {layer.table} does not have"
                )


def stored_table(run: Run, table: Table) -> ResultTable:
    """A plugin's table in the form that is stored, not yet saved."""
    rows: Any = table.rows
    if not hasattr(rows, "columns"):
        rows = list(rows)
    cells = [_column_values(rows, column.name) for column in table.columns]
    return ResultTable(
        run=run,
        name=table.name,
        title=str(table.title),
        columns=_plain(list(map(asdict, table.columns))),
        row_count=len(rows),
        packed_values=zlib.compress(_as_json(cells), level=1),
    )


def _column_values(rows: Any, name: str) -> list[Any]:
    """One column of a list of dicts or of a DataFrame. An empty DataFrame need not have the column."""
    if isinstance(rows, list):
        return [row[name] for row in rows]
    return list(rows[name].tolist()) if len(rows) else []


def _as_json(data: Any) -> bytes:
    """The data as JSON, in which NaN and infinity become null."""
    return orjson.dumps(data, _simpler, orjson.OPT_NON_STR_KEYS)


def _simpler(value: Any) -> Any:
    """A value of pandas, NumPy or Django as one that JSON has."""
    if type(value).__name__ in ("NAType", "NaTType"):
        return None
    return value.tolist() if hasattr(value, "tolist") else DjangoJSONEncoder().default(value)


def _plain(data: Any) -> Any:
    """A copy of the data without lazy text, NumPy's types, NaN or infinity."""
    return orjson.loads(_as_json(data))
