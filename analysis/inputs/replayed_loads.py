"""Each load's record and its prediction over a period, on the grid as it stood on each day."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import chain, pairwise
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.bases.load_point_analysis import points_of
from analysis.bases.network_analysis import LoadBatch, in_groups
from analysis.inputs.grid_rates import RatedGrid, rates_of_log, tied_lines
from analysis.inputs.log_dependence import LogDependence
from analysis.inputs.register_grid import register_grid
from analysis.methods.connectivity.network import Network
from analysis.methods.connectivity.routes import Routes
from analysis.methods.dependence.replay import CutOffs, cut_offs, outages_behind
from analysis.methods.dependence.spells import HOUR_S, Spells
from analysis.plugin import Progress
from core.jobs.attempts import no_progress
from core.jobs.dividing import map_on_workers
from core.periods import add_months
from networks.grid import HOURS_PER_YEAR, Grid
from networks.grid.definitions import write_definition
from networks.models import Line
from networks.teed_circuits import circuits_by_section
from outages.statistics.exposure import start_s
from outages.statistics.figures import LogScope

# The longest cut-offs are listed with all their outages.
MOST_LISTED = 200
# The steps of the search for cuts that all predictions share, and the least for one load. Far fewer than
# `load_points` takes suffice, as a cut of high order is too rare to show in any log.
_STEPS = 12_000_000
_LEAST_STEPS_A_LOAD = 12_000
# The predictions for so many components in all take a few seconds. A register that changes more often than
# that allows is predicted on fewer of its grids.
_COMPONENTS_PREDICTED = 2000


class CutOff(NamedTuple):
    load: str
    start_s: int
    hours: float
    # The components that kept the load off, and the keys of their outages.
    out: list[str]
    outage_ids: list[int]


@dataclass
class LoadRecord:
    seen_hours: float = 0.0
    predicted: float = 0.0
    predicted_hours: float = 0.0
    # For each time that the load was cut off, the key of the outage that completed the cut.
    outage_ids: list[int] = field(default_factory=list)


class _Era(NamedTuple):
    """A stretch of the period in which the grid stayed the same."""

    first_day: date
    begin_s: int
    finish_s: int
    # For which the log speaks.
    years: float


class Replay:
    """Call `replay` and `predict`, and then read `loads` and `longest`."""

    def __init__(self, scope: LogScope, outages: pd.DataFrame, stored_grid: Grid | None) -> None:
        """`outages` are the scope's, with a column `is_failure`.

        Without a stored grid, the register is replayed.
        """
        self._scope, self._outages, self._stored_grid = scope, outages, stored_grid
        self._eras = [era for era in self._all_eras() if era.years > 0]
        self.loads: dict[str, LoadRecord] = defaultdict(LoadRecord)
        self.longest: list[CutOff] = []
        self.grids_replayed, self.grids_predicted = len(self._eras), 0
        # The loads whose cuts were not found, so that their prediction is too low.
        self.unpredicted: set[str] = set()

    def _all_eras(self) -> Iterator[_Era]:
        exposure = self._scope.exposure
        first, after = self._scope.first, add_months(self._scope.last, 1)
        days = {first, after}
        if self._stored_grid is None:
            for dates in Line.objects.values_list("in_service_on", "retired_on").distinct():
                days.update(day for day in dates if day and first < day < after)
        is_covered = (exposure.counted[:, 0] & (exposure.served_s > 0)).any(axis=0)
        for day, next_day in pairwise(sorted(days)):
            begin_s, finish_s = start_s(day), min(start_s(next_day), exposure.now_s)
            month_edges_s = np.clip(exposure.edges_s, begin_s, max(finish_s, begin_s))
            covered_s = np.diff(month_edges_s) @ is_covered
            yield _Era(day, begin_s, finish_s, covered_s / HOUR_S / HOURS_PER_YEAR)

    def _grid(self, era: _Era) -> Grid:
        return self._stored_grid or register_grid(era.first_day).grid

    def replay(self, progress: Progress) -> None:
        for done, era in enumerate(self._eras):
            progress(done / len(self._eras))
            self._replay(era, self._grid(era))
        self.longest.sort(key=lambda cut_off: -cut_off.hours)
        del self.longest[MOST_LISTED:]

    def _replay(self, era: _Era, grid: Grid) -> None:
        network = Network.by_sections(grid)
        routes = Routes(network)
        loads = routes.supplied(network.targets)
        if routes.graph is None or not loads:
            return
        spells = self._spells(era, grid, network)
        outages = self._outages
        is_trip = (outages.is_failure & outages.counted & (outages.start_s >= era.begin_s)).to_numpy()
        outage_ids = outages["id"].to_numpy()[spells.outage_id]
        vertices = list(map(routes.ends, loads))
        found = cut_offs(routes.graph, vertices, spells, is_trip[spells.outage_id], no_progress)
        hours = (found.end_s - found.start_s) / HOUR_S
        for position, load in enumerate(loads):
            first, after = np.searchsorted(found.load, [position, position + 1])
            self.loads[load].seen_hours += float(hours[first:after].sum())
            self.loads[load].outage_ids += outage_ids[found.spell[first:after]].tolist()
        for row in self._longest_rows(found):
            behind = outages_behind(routes.graph, vertices[found.load[row]], spells, found.start_s[row])
            out = grid.as_whole_circuits(routes.named(spells.line[behind]))
            ids = sorted(set(outage_ids[behind].tolist()))
            self.longest.append(
                CutOff(loads[found.load[row]], int(found.start_s[row]), float(hours[row]), out, ids)
            )

    @staticmethod
    def _longest_rows(found: CutOffs) -> list[int]:
        return list(np.argsort(found.start_s - found.end_s, kind="stable")[:MOST_LISTED])

    def _spells(self, era: _Era, grid: Grid, network: Network) -> Spells:
        """A spell for each outage and each component that it takes out. It points to the outage's row."""
        position = {component.id: place for place, component in enumerate(network.components)}
        sections = circuits_by_section()
        ties = []
        for name, pk in tied_lines(grid).items():
            if name in position:
                ties.append((pk, False, position[name]))
                # A teed circuit's trips are logged under its first section, and take all of them.
                ties.append((sections[pk].lead_id if pk in sections else pk, True, position[name]))
        outages = self._outages
        is_in_era = (outages.start_s < era.finish_s) & ~(outages.end_s <= era.begin_s)
        taken = pd.DataFrame(ties, columns=["line_id", "is_forced", "component"])
        taken = taken.astype({"line_id": "int64", "is_forced": bool})
        keys = outages[["line_id", "is_forced"]].assign(row=np.arange(len(outages)))
        row, component = keys[is_in_era].merge(taken)[["row", "component"]].to_numpy(np.int64).T
        begin_s = np.maximum(outages.start_s.to_numpy()[row], era.begin_s)
        finish_s = np.fmin(outages.end_s.to_numpy()[row], era.finish_s).astype(np.int64)
        return Spells(component, begin_s, finish_s, row).take(finish_s > begin_s).merged()

    def predict(self, dependence: LogDependence, progress: Progress) -> None:
        """Add what the model expects in each era.

        Where there are too many, neighbouring eras share a grid.
        """
        if not self._eras:
            return
        last_grid = self._grid(self._eras[-1])
        most = max(_COMPONENTS_PREDICTED // max(len(last_grid.components), 1), 1)
        groups = np.array_split(np.arange(len(self._eras)), min(most, len(self._eras)))
        self.grids_predicted = len(groups)
        for done, group in enumerate(groups):
            progress(done / len(groups))
            eras = [self._eras[position] for position in group]
            longest = max(eras, key=attrgetter("years"))
            rated = rates_of_log(self._grid(longest), dependence.log)
            years = sum(era.years for era in eras)
            for load, (per_year, hours_per_year) in _yearly_figures(rated, dependence, len(groups)).items():
                if hours_per_year is None:
                    self.unpredicted.add(load)
                self.loads[load].predicted += years * (per_year or 0)
                self.loads[load].predicted_hours += years * (hours_per_year or 0)


def _yearly_figures(rated: RatedGrid, dependence: LogDependence, grid_count: int) -> Mapping[str, Any]:
    """Each supplied load's failures and hours off a year, as `load_points` gives them."""
    network = Network.by_sections(rated.grid)
    loads = Routes(network).supplied(network.targets)
    if not loads:
        return {}
    options = {
        "model": write_definition(rated.grid),
        "joint": dependence.joint_failures(rated.grid, rated.line_ids).as_json(),
        "max_order": None,
        "steps": max(_STEPS // grid_count // len(loads), _LEAST_STEPS_A_LOAD),
    }
    batches = [options | {"loads": list(group)} for group in in_groups(loads)]
    return dict(zip(loads, chain.from_iterable(map_on_workers(_figures_of, batches)), strict=True))


def _figures_of(batch: LoadBatch) -> list[Any]:
    return [(point.failures_per_year, point.hours_per_year) for point in points_of(batch)]
