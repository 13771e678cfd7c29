"""The functions that scripts and notebooks call. This module imports no Django."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import networkx as nx
import pandas as pd

from gridledger.python_interface.helper_process import SiteNeededError, ask_site, ask_without_site

if TYPE_CHECKING:
    from typing import TypeAlias

    Model: TypeAlias = str | os.PathLike[str] | nx.Graph

# A name with one of these endings is meant as a file, even if there is no such file.
_FILE_ENDINGS = (".json", ".m", ".raw", ".rawx", ".csv", ".xlsx", ".xls", ".ods")


@dataclass(frozen=True, repr=False)
class AnalysisResult:
    """What an analysis found.

    Attributes:
        headline: The finding, in a few sentences.
        notes: What was assumed or left out. Read them before you quote a figure.
        tables: Each table by its name, the main one first. A figure that is not known is NaN.
        units: For each table, the unit of each column that has one, such as "MWh a year".
    """

    headline: str
    notes: list[str]
    tables: dict[str, pd.DataFrame]
    units: dict[str, dict[str, str]]

    def __repr__(self) -> str:
        tables = ", ".join(f"{name} ({len(table)} rows)" for name, table in self.tables.items())
        notes = "".join(f"\nNote: {note}" for note in self.notes)
        return f"{self.headline}\nTables: {tables}{notes}"


def analyse(analysis: str, /, *, model: "Model | None" = None, **parameters: Any) -> AnalysisResult:
    """Run an analysis and return its result. Nothing is stored.

    Args:
        analysis: Its name, such as "adequacy", "load_points" or "indices".
        model: For a network analysis: a JSON, MATPOWER or PSS/E file, a NetworkX graph as `read_grid` gives
            it, or the name of one of the site's models. The default is "register", the site's own lines.
        **parameters: The analysis's own, named as for the command `analyse`. Give a list for several values.
            Power is in MW, energy in MWh, times in hours and rates per year. A period is like "2024" or
            "2024-03".

    A file or a graph needs no site, unless it names the site's lines or a load shape of the site's. Any other
    call reads the site in the folder GRIDLEDGER_HOME.

    Raises:
        ValueError: The model or a parameter is invalid. The message names the cause.
        FileNotFoundError: There is no such file, or no site where one is needed.
    """
    if isinstance(model, nx.Graph):
        own_model: Path | nx.Graph = model
    elif model is not None and _is_file(model):
        own_model = _existing(model)
    else:
        if model is not None:
            parameters["model"] = model
        return AnalysisResult(**ask_site("analyse", analysis, parameters))
    try:
        return AnalysisResult(**ask_without_site("analyse", analysis, parameters, own_model))
    except SiteNeededError:
        return AnalysisResult(**ask_site("analyse", analysis, parameters, own_model))


def read_grid(file: str | os.PathLike[str], *, nodes: str | os.PathLike[str] | None = None) -> nx.MultiGraph:
    """Read a model's file as a graph, which `analyse` takes back after any change. No site is needed.

    Args:
        file: A JSON model, a MATPOWER or PSS/E case, or a table of branches.
        nodes: The table of nodes that goes with a table of branches.

    Returns:
        A graph with an edge for each branch. Its key is the branch's id, and its attributes are those of the
        JSON format, such as `rating_mw`, `reactance_pu` (on 100 MVA), `failure_rate_per_year` and
        `repair_hours`. A node may have `source`, `load_mw` (its mean) and `peak_mw`. Generators, busbars and
        the rest of the model are in `graph.graph`.

    Raises:
        ValueError: The file holds no valid model, or one that lists paths and so is no graph.
        FileNotFoundError: There is no such file.
    """
    nodes_file = None
    if nodes is not None:
        nodes_file = _existing(nodes)
    return ask_without_site("read_grid", _existing(file), nodes_file)


def read_log(**filters: Any) -> pd.DataFrame:
    """Read the outages of the site in the folder GRIDLEDGER_HOME, the earliest first.

    Args:
        **filters: Those of the API's list of outages, such as `period` ("2024", "2024-03" or "2020..2024"),
            `kind` ("forced" or "scheduled"), `line` (names or ids), `group`, `voltage` (kV), `cause`,
            `sustained` and `state`. Voided outages are left out unless `state` asks for them.

    Returns:
        A row for each outage, with the columns of the log's export and its `id`. `start` and `end` are in the
        site's time zone. `end` and `duration_hours` are blank while the line is still out.

    Raises:
        ValueError: A filter is unknown or invalid.
        FileNotFoundError: There is no site in that folder.
    """
    outages: pd.DataFrame = ask_site("read_log", filters)
    return outages


def _is_file(model: str | os.PathLike[str]) -> bool:
    if isinstance(model, os.PathLike):
        return True
    if not isinstance(model, str):
        raise ValueError(f"model must be a file, a NetworkX graph or a name, not {type(model).__name__}.")
    return model.lower().endswith(_FILE_ENDINGS) or os.path.isfile(model)  # noqa: PTH113 (it never raises)


def _existing(file: str | os.PathLike[str]) -> Path:
    path = Path(file).expanduser().resolve()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    return path
