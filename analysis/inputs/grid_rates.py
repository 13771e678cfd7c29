"""The log's rates for the components of a grid that are tied to an asset of the register."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from analysis.inputs.line_rates import NO_RECORD, TYPED, LineRates, source_label
from analysis.inputs.register_grid import circuit_id
from analysis.rendering.number_formats import short_list
from analysis.results import Column, Table
from networks.grid import CommonMode, Component, Grid, TeedCircuit
from networks.names import LineNames
from networks.teed_circuits import circuits_by_section

Row = dict[str, Any]
_FIGURES = ("failure_rate_per_year", "repair_hours", "maintenance_per_year", "maintenance_hours")
_COLUMNS = (
    *("component", "line", "line_id", "source", *_FIGURES),
    *("rate_low", "rate_high", "outages", "timed_outages", "years", "scheduled_outages"),
)


@dataclass(frozen=True)
class RatedGrid:
    """A grid with its rates filled in, and what a result should show and say of where they came from."""

    grid: Grid
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # What could make the result far too hopeful, and so belongs in its finding.
    warnings: list[str] = field(default_factory=list)
    # The rows of the table "rates" whose failure rate is the log's, by component.
    rates: Mapping[str, Row] = field(default_factory=dict)
    # None if no component is tied to the register.
    log: LineRates | None = None
    # For each tied component that can trip, the key of the asset under which the log counts its trips.
    line_ids: Mapping[str, int] = field(default_factory=dict)


def rates_from_log(grid: Grid, *, start: date | None, end: date | None, rates: str) -> RatedGrid:
    """Fill in the components that are tied to a line, and add the common modes logged among them."""
    ties = _Ties(grid)
    if not ties.own_line:
        return RatedGrid(grid)
    log = LineRates(ties.tripping.values(), start, end, pooled=rates != "observed")
    return _with_rates(ties, log, log.forced_limits)


def rates_of_log(grid: Grid, log: LineRates) -> RatedGrid:
    """The same from a log that has been read already, and without the rates' intervals, which take time."""
    return _with_rates(_Ties(grid), log, pd.DataFrame(columns=["low", "high"]))


def tied_lines(grid: Grid) -> dict[str, int]:
    """The key of the asset that each component names, by the component's id."""
    return _Ties(grid).own_line


def _with_rates(ties: "_Ties", log: LineRates, limits: pd.DataFrame) -> RatedGrid:
    from_log = {name: pk for name, pk in ties.tripping.items() if not ties.grid.by_id[name].has_data}
    if from_log:
        log.check_rates(from_log.values(), has_others=any(each.has_data for each in ties.grid.components))
    rows = _rate_rows(log, ties, limits)

    def with_rates(component: Component) -> Component:
        if component.id not in rows:
            return component
        return replace(component, **{name: rows[component.id][name] for name in _FIGURES})

    rated = RatedGrid(
        ties.grid.with_each_component(with_rates),
        tables=[_rates_table(log, list(rows.values()))],
        notes=list(_notes(log, from_log, has_typed=len(from_log) < len(ties.tripping))),
        warnings=list(_without_record(rows, from_log)),
        rates={name: rows[name] for name in from_log if rows[name]["failure_rate_per_year"] is not None},
        log=log,
        line_ids=ties.tripping,
    )
    return _with_marked_modes(rated, log)


class _Ties:
    """Which asset of the register each component stands for."""

    def __init__(self, grid: Grid) -> None:
        tied = [component for component in grid.components if component.line is not None]
        # The key of the asset that each component names.
        self.own_line: dict[str, int] = {}
        self.grid = grid
        if tied:
            names = LineNames()
            self.own_line = {component.id: _line_id(component, names) for component in tied}
            self._circuit_of_line = circuits_by_section()
            self.grid = grid.with_added(*self._circuits_of_register())

    def _circuits_of_register(self) -> Iterator[TeedCircuit]:
        """The circuits that a stored model leaves unsaid, though its branches are their sections."""
        sections = defaultdict(list)
        for branch in self.grid.branches:
            circuit = self._circuit_of_line.get(self.own_line.get(branch.id, 0))
            if circuit and branch.id not in self.grid.circuit_of and not branch.has_data:
                sections[circuit.name].append(branch.id)
        for name, ids in sections.items():
            yield TeedCircuit(circuit_id(name, self.grid.by_id), tuple(ids))

    @cached_property
    def tripping(self) -> dict[str, int]:
        """Like `own_line`, with each teed circuit in place of its sections."""
        tripping: dict[str, int] = {}
        for name, pk in self.own_line.items():
            if pk in self._circuit_of_line:
                pk = self._circuit_of_line[pk].lead_id
            if name in self.grid.circuit_of:
                name = self.grid.circuit_of[name].id
            tripping.setdefault(name, pk)
        return tripping


def _line_id(component: Component, names: LineNames) -> int:
    try:
        return names.require(component.line or "")
    except ValidationError as error:
        message = _("Component %(id)s: %(error)s") % {"id": component.id, "error": error.messages[0]}
        raise ValidationError(message) from error


def _rate_rows(log: LineRates, ties: _Ties, limits: pd.DataFrame) -> dict[str, Row]:
    """A row for each tied component. A teed circuit's has the failures, and its sections' the maintenance."""
    forced = log.forced.join(limits).join(log.circuits.name).to_dict("index")
    scheduled = log.scheduled.join(log.lines.name).to_dict("index")
    rows = {}
    for component in ties.grid.components:
        row: Row = {}
        if component.id in ties.tripping:
            pk = ties.tripping[component.id]
            row |= {"line": forced[pk]["name"], "line_id": pk} | _failures(component, forced[pk])
        if component.id in ties.own_line:
            pk = ties.own_line[component.id]
            row |= {"line": scheduled[pk]["name"], "line_id": pk} | _maintenance(component, scheduled[pk])
        if row:
            rows[component.id] = dict.fromkeys(_COLUMNS) | row | {"component": component.id}
    return rows


def _failures(component: Component, logged: Mapping[Any, Any]) -> Row:
    row = {"outages": logged["outages"], "timed_outages": logged["ended"], "years": logged["years"]}
    if component.has_data:
        typed = {
            "failure_rate_per_year": component.failure_rate_per_year,
            "repair_hours": component.repair_hours,
        }
        return row | typed | {"source": source_label(TYPED)}
    if math.isnan(logged["per_year"] + logged["hours"]):
        return row | {"source": source_label(NO_RECORD)}
    return row | {
        "failure_rate_per_year": logged["per_year"],
        "rate_low": logged["low"],
        "rate_high": logged["high"],
        "repair_hours": logged["hours"],
        "source": source_label(logged["source"]),
    }


def _maintenance(component: Component, logged: Mapping[Any, Any]) -> Row:
    row = {"scheduled_outages": logged["outages"]}
    if logged["per_year"] > 0:
        return row | {"maintenance_per_year": logged["per_year"], "maintenance_hours": logged["hours"]}
    if component.has_data:
        stated = {name: getattr(component, name) for name in ("maintenance_per_year", "maintenance_hours")}
        return row | stated
    return row


def _notes(log: LineRates, from_log: Mapping[str, int], *, has_typed: bool) -> Iterator[str]:
    if from_log:
        yield from log.notes()
        yield from log.notes_on_rates(from_log.values())
    elif log.scheduled.outages.any():
        yield _("Maintenance comes from the scheduled outages of the log for %s.") % log.period
    if has_typed:
        yield _(
            "Typed failure rates and repair times stand in place of the log's. The table of rates marks them."
        )


def _without_record(rows: Mapping[str, Row], from_log: Mapping[str, int]) -> Iterator[str]:
    names = [name for name in from_log if rows[name]["failure_rate_per_year"] is None]
    if names:
        message = _(
            "These are taken never to fail, as the log has no failure of their type with a known duration, "
            "and they have no typed figures: %s."
        )
        yield message % short_list(names, 5)


def _with_marked_modes(rated: RatedGrid, log: LineRates) -> RatedGrid:
    """Add the common modes that the log marks, but for those that the model states itself."""
    modes, tables, notes = list(rated.grid.common_modes), list(rated.tables), list(rated.notes)
    stated = {frozenset(mode.components) for mode in modes}
    rows, overruled = [], []
    for row in _mode_rows(log, rated.line_ids):
        members = tuple(row["components"])
        if frozenset(members) in stated:
            overruled.append(" + ".join(members))
        else:
            rows.append(row)
            modes.append(CommonMode(members, row["failure_rate_per_year"], row["repair_hours"]))
    if overruled:
        message = _("The model's own common modes stand in place of those logged for %s.")
        notes.append(message % short_list(overruled))
    if rows:
        tables.append(_modes_table(log, rows))
        notes.append(_("The outages of the logged common modes are not in their lines' own failure rates."))
    return replace(rated, grid=replace(rated.grid, common_modes=tuple(modes)), tables=tables, notes=notes)


def _mode_rows(log: LineRates, line_ids: Mapping[str, int]) -> Iterator[Row]:
    for mode in log.common_modes:
        # While none of its events has ended, a mode lasts as long as its lines' shortest repair.
        hours = mode.hours or float(log.forced.hours[list(mode.line_ids)].min())
        members = [component for component, pk in line_ids.items() if pk in mode.line_ids]
        if members and not math.isnan(hours):
            yield {
                "components": members,
                "failure_rate_per_year": mode.rate_per_year,
                "repair_hours": hours,
                "events": mode.events,
                "years": mode.exposure_years,
                "line_id": mode.line_ids[0],
            }


def _rates_table(log: LineRates, rows: list[Row]) -> Table:
    renamed = any(row["component"] != row["line"] for row in rows)
    columns = [
        Column("component", _("Component") if renamed else _("Line"), link="/lines/{line_id}/"),
        Column("line", _("Line"), hidden=not renamed),
        Column("failure_rate_per_year", _("Failure rate"), _("per year")),
        Column("rate_low", _("95% from")),
        Column("rate_high", _("95% to")),
        Column("source", _("Taken from")),
        Column("outages", _("Forced outages"), link=log.log_link("line={line_id}&kind=forced")),
        Column("years", _("In operation"), _("years")),
        Column("repair_hours", _("Repair time"), _("h")),
        Column("timed_outages", _("Of known duration")),
        Column("maintenance_per_year", _("Maintenance"), _("per year")),
        Column("maintenance_hours", _("Maintenance time"), _("h")),
        Column(
            "scheduled_outages", _("Scheduled outages"), link=log.log_link("line={line_id}&kind=scheduled")
        ),
        Column("line_id", hidden=True),
    ]
    return Table("rates", _("Rates from the log"), columns, rows)


def _modes_table(log: LineRates, rows: list[Row]) -> Table:
    columns = [
        Column("components", _("Out together")),
        Column("failure_rate_per_year", _("Rate"), _("per year")),
        Column("repair_hours", _("Time all out"), _("h")),
        Column("events", _("Events"), link=log.log_link("line={line_id}&kind=forced&mode=common_mode")),
        Column("years", _("Exposure"), _("years")),
        Column("line_id", hidden=True),
    ]
    return Table("common_modes", _("Common modes from the log"), columns, rows)
