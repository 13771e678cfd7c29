"""The energy at risk of planned work on the register, with the log's rates and a load shape."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date, datetime
from functools import cached_property
from itertools import pairwise

import numpy as np
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from analysis.inputs.dated_load import HOUR_S, DatedLoad
from analysis.inputs.grid_rates import rates_of_log
from analysis.inputs.line_rates import LineRates
from analysis.inputs.log_dependence import LogDependence
from analysis.inputs.register_grid import RegisterOnDay, register_grid
from analysis.inputs.season_factors import season_factors
from analysis.methods.capacity.grid_arrays import Floats, GridError
from analysis.methods.programme.added_risk import GridRisk, JobRisk, Parts
from analysis.methods.programme.windows import RiskOverTime
from analysis.plugin import Progress
from analysis.rendering.number_formats import short_list
from analysis.risk.timeline import Span, Work
from analysis.risk.work import days_of_register_changes
from core.jobs.attempts import no_progress
from core.periods import day_of, day_start, month_of, month_range
from networks.grid import Grid
from networks.load_shapes import PEAK
from networks.models import Line


class EnergyAtRisk:
    """Judges any number of jobs. It raises ValidationError if the register says too little."""

    def __init__(self, shape: str, *, with_dependence: bool = True) -> None:
        self.load = DatedLoad(shape)
        self._with_dependence = with_dependence
        self._change_days = days_of_register_changes()
        # By the number of changes to the register before it.
        self._grids: dict[int, tuple[RegisterOnDay, GridRisk]] = {}
        # What could make the figures far too hopeful. A dict keeps each once, in order.
        self.warnings: dict[str, None] = {}

    def of_work(self, work: Work, spans: Sequence[Span]) -> float | None:
        """The MWh at risk in the work's own time. None if its assets are not in the grid for all of it."""
        assert work.end
        risk = self.over_time(work.lines, work.start, work.end, work.others(spans))
        energy_mwh = risk.energy_mwh(risk.edges_s[:1], (work.end - work.start).total_seconds())[0]
        return None if np.isnan(energy_mwh) else float(energy_mwh)

    def over_time(
        self,
        lines: Collection[int],
        begin: datetime,
        finish: datetime,
        spans: Sequence[Span],
        progress: Progress = no_progress,
    ) -> RiskOverTime:
        """What having these assets out would add at each moment from `begin` to `finish`."""
        spans = [span for span in spans if span.start < finish and span.end > begin]
        edges_s = _slice_edges_s(begin, finish, spans)
        levels = self.load.levels(edges_s[:-1])
        season = self._season_at(edges_s[:-1], begin, finish)
        added_mw = np.full(len(levels), np.nan)
        changes = [day_start(day) for day in self._change_days if begin < day_start(day) < finish]
        try:
            for since, until in pairwise([begin, *changes, finish]):
                register, grid = self._grid_on(day_of(since))
                names = [register.names[pk] for pk in lines if pk in register.names]
                if len(names) < len(lines) or not grid.parts_named(names):
                    continue
                job = JobRisk(grid, names)
                part_of_line = {}
                for pk, name in register.names.items():
                    if grid.place.get(name) in job.near:
                        part_of_line[pk] = grid.place[name]
                states = _slices_by_state(Work(lines, since, until), spans, part_of_line, edges_s)
                for done, (others, slices) in enumerate(states.items()):
                    progress(done / len(states))
                    added_mw[slices] = job.added_mw(others, levels[slices], season[slices])
        except GridError as error:
            raise ValidationError(str(error)) from error
        return RiskOverTime(edges_s, added_mw, levels)

    def notes(self) -> Iterator[str]:
        """How the figures so far were made."""
        if self.load.name == PEAK:
            yield _("Every hour is taken at peak load. Add a year's load shape to tell quiet times apart.")
        else:
            yield _("The load follows the shape %s, from 1 January at 00:00.") % self.load.name
        if self._log and self.season is not None:
            message = _(
                "Failure rates follow the season, from %(low).2f to %(high).2f times the year's mean."
            )
            yield message % {"low": self.season.min(), "high": self.season.max()}
        elif self._log:
            yield _("The log shows no season, so failure rates are the same all year.")
        if self._log:
            yield _("Rates are those of the log for %s, or as typed in the register.") % self._log.period
        for register, grid in list(self._grids.values())[:1]:
            if grid.near_count < len(grid.place):
                message = _("Only outages of the %d assets nearest to the job are counted in its energy.")
                yield message % grid.near_count
            unrated = sum(not branch.is_rated for branch in register.grid.branches)
            if unrated:
                yield _("Lines with no rating, which are taken to carry any load: %d.") % unrated
            if register.without_ends:
                yield _("Lines left out because an end is not known: %s.") % short_list(register.without_ends)

    @cached_property
    def season(self) -> Floats | None:
        return season_factors(self._log.failures) if self._log else None

    @cached_property
    def _log(self) -> LineRates | None:
        try:
            return LineRates(list(Line.objects.values_list("pk", flat=True)), None, None, pooled=True)
        except ValidationError:
            return None

    @cached_property
    def _dependence(self) -> LogDependence | None:
        if not (self._log and self._with_dependence):
            return None
        dependence = LogDependence(self._log)
        return dependence if dependence.has_record else None

    def _season_at(self, instants_s: Floats, begin: datetime, finish: datetime) -> Floats:
        if self.season is None:
            return np.ones(len(instants_s))
        months = month_range(month_of(begin), month_of(finish))
        starts_s = [day_start(month).timestamp() for month in months]
        factors = self.season[[month.month - 1 for month in months]]
        return factors[np.searchsorted(starts_s, instants_s, "right") - 1]

    def _grid_on(self, day: date) -> tuple[RegisterOnDay, GridRisk]:
        changes_before = bisect_right(self._change_days, day)
        if changes_before not in self._grids:
            register = register_grid(day)
            _require_enough(register)
            self._grids[changes_before] = register, GridRisk(self._with_rates(register.grid))
        return self._grids[changes_before]

    def _with_rates(self, grid: Grid) -> Grid:
        """The grid with the log's rates and joint events. Without a log, it has only the typed rates."""
        if self._log is None:
            return self._without_log(grid)
        try:
            rated = rates_of_log(grid, self._log)
        except ValidationError:
            return self._without_log(grid)
        self.warnings.update(dict.fromkeys(rated.warnings))
        if self._dependence is None:
            return rated.grid
        return self._dependence.joint_failures(rated.grid, rated.line_ids).as_common_modes(rated.grid)

    def _without_log(self, grid: Grid) -> Grid:
        unknown = []
        for component in grid.components:
            if component.line and not component.has_data and component.id not in grid.circuit_of:
                unknown.append(component.id)
        if unknown:
            message = _("The log gives no failure rates yet, so these are taken never to fail: %s.")
            self.warnings[message % short_list(unknown, 5)] = None
        return grid


def _require_enough(register: RegisterOnDay) -> None:
    if not register.grid.sources:
        raise ValidationError(
            _("No substation is marked as a source. Mark those where power enters the grid.")
        )
    if not register.grid.branches:
        raise ValidationError(_("No line is in service with both its ends known. Give the lines their ends."))
    if not register.grid.full_shed_order:
        raise ValidationError(_("No substation has a load. Give each its peak load, or at least its mean."))
    if register.without_capacity:
        message = _("These generators have no capacity. Give each its MW as its rating: %s.")
        raise ValidationError(message % short_list(register.without_capacity))


def _slice_edges_s(begin: datetime, finish: datetime, spans: Sequence[Span]) -> Floats:
    """The instants at which the load or the other outages change, with the first and the last."""
    begin_s, finish_s = begin.timestamp(), finish.timestamp()
    hours_s = np.arange(day_start(day_of(begin)).timestamp(), finish_s, HOUR_S)
    turns_s = [finish_s]
    for span in spans:
        turns_s += [span.start.timestamp(), span.end.timestamp()]
    return np.unique(np.clip(np.concatenate((hours_s, turns_s)), begin_s, finish_s))


def _slices_by_state(
    work: Work, spans: Sequence[Span], part_of_line: dict[int, int], edges_s: Floats
) -> dict[Parts, list[int]]:
    """The slices of the work's time, grouped by which of these lines the spans have out."""
    slices: dict[Parts, list[int]] = defaultdict(list)
    for since, until, out in work.stretches([span for span in spans if span.line in part_of_line]):
        assert until
        first, last = np.searchsorted(edges_s, [since.timestamp(), until.timestamp()])
        slices[frozenset(part_of_line[pk] for pk in out)] += range(first, last)
    return slices
