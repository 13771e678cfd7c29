"""What the helper process does for each call. A refusal is Django's ValidationError, as everywhere."""

from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd
from django.conf import settings
from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext as _

from analysis.bases.model_analysis import ChosenModel, ModelAnalysis
from analysis.models import Run
from analysis.plugin import Analysis
from analysis.runs.finding_plugins import get_plugin
from analysis.runs.running import stored_table
from core.jobs.attempts import no_progress
from core.text import name_key
from gridledger.python_interface.helper_process import SiteNeededError
from gridledger.runtime import data_folder
from networks.formats.files import read_model
from networks.formats.likely_slips import likely_slips
from networks.formats.networkx_graph import from_graph, to_graph
from networks.grid.definitions import read_definition
from networks.load_shapes import IEEE_RTS, PEAK


def analyse(name: str, parameters: Mapping[str, Any], model: Path | nx.Graph | None = None) -> dict[str, Any]:
    """The fields of an `AnalysisResult`."""
    form = get_plugin(str(name)).bind({key: _as_typed(value) for key, value in parameters.items()})
    reading_notes = []
    if model is not None:
        reading_notes = _give_model(form, model)
    if not form.is_valid():
        raise ValidationError(form.errors.as_data())
    result = form.run(no_progress)
    tables, units = {}, {}
    for table in result.tables:
        # The stored form is what the command and the API give, so all three agree.
        stored = stored_table(Run(), table)
        columns = stored.shown_columns
        tables[table.name] = pd.DataFrame(
            {each["name"]: _series(stored.values[each["name"]]) for each in columns}
        )
        units[table.name] = {each["name"]: each["unit"] for each in columns if each["unit"]}
    return {
        "headline": f"{form.scope_sentence()} {result.headline}".strip(),
        "notes": [*map(str, result.notes), *reading_notes],
        "tables": tables,
        "units": units,
    }


def read_grid(file: Path, nodes: Path | None) -> nx.MultiGraph:
    definition, _notes = read_model(file, nodes)
    return to_graph(definition)


def read_log(filters: Mapping[str, Any]) -> pd.DataFrame:
    # These need the site's settings, which a process without a site does not have.
    from gridledger.api.outages import filtered_outages
    from outages.exporting import log_sheet

    sheet = log_sheet(filtered_outages(_as_query(filters)).order_by("start", "pk"))
    outages = pd.DataFrame(list(sheet.rows), columns=list(sheet.header))
    zone = timezone.get_current_timezone_name()
    for column in ("start", "end"):
        outages[column] = pd.to_datetime(outages[column], utc=True).dt.tz_convert(zone)
    numbers = ["load_lost_mw", "energy_not_supplied_mwh", "duration_hours", "fault_distance_km"]
    outages[numbers] = outages[numbers].astype(float)
    outages.insert(0, "id", outages.pop("record"))
    return outages.drop(columns="time_zone")


def _give_model(form: Analysis, model: Path | nx.Graph) -> list[str]:
    """Have the form study a file or a graph, and return the notes on its reading."""
    if not isinstance(form, ModelAnalysis):
        raise ValidationError(_("This analysis takes no model."))
    notes: list[str] = []
    if isinstance(model, Path):
        definition, notes = read_model(model)
    else:
        definition = from_graph(model)
    grid = read_definition(definition)
    if not getattr(settings, "HAS_SITE", True):
        names_lines = any(component.line for component in grid.components)
        if names_lines and "rates" in form.fields and not form.data.get("availability"):
            raise SiteNeededError
        is_built_in = name_key(form.data.get("load_shape") or PEAK) in map(name_key, (PEAK, IEEE_RTS))
        if not is_built_in and data_folder.holds_a_site():
            raise SiteNeededError
    form.use_model(ChosenModel(grid, definition))
    # The warning that a model has no reliability data is out of place once an availability is given.
    if form.data.get("availability"):
        return notes
    return notes + likely_slips(definition)


def _as_typed(value: object) -> object:
    """A parameter as it would be typed: any collection becomes a list, and a date its ISO form."""
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
        return list(map(_as_typed, value))
    return value


def _as_query(filters: Mapping[str, Any]) -> dict[str, Any]:
    """The filters as the API's query has them, where lines go by `line` for ids and `line_name` for names."""
    query: dict[str, Any] = {"line": [], "line_name": []}
    for name, given in filters.items():
        value = _as_typed(given)
        if name in ("line", "line_name"):
            for line in value if isinstance(value, list) else [value]:
                key = "line_name" if isinstance(line, str) else name
                query[key].append(line)
        elif name == "period" and value is not None:
            query[name] = str(value)
        elif value is not None:
            query[name] = value
    return query


def _series(values: list[Any]) -> pd.Series:
    """A column whose figures are all unknown is still one of numbers."""
    if values and all(value is None for value in values):
        return pd.Series(values, dtype=float)
    return pd.Series(values)
