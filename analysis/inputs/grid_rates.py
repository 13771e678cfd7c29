"""The log's rates for the components of a grid that are tied to a line."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from analysis.inputs.line_rates import LineRates, source_label
from analysis.rendering.number_formats import short_list
from analysis.results import Column, Table
from networks.grid import CommonMode, Component, Grid
from networks.names import LineNames

Row = dict[str, Any]
_FIGURES = ("failure_rate_per_year", "repair_hours", "maintenance_per_year", "maintenance_hours")


@dataclass(frozen=True)
class RatedGrid:
    """A grid with its rates filled in, and what a result should show and say of where they came from."""

    grid: Grid
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # The rows of the table "rates", by component.
    rates: Mapping[str, Row] = field(default_factory=dict)


def rates_from_log(grid: Grid, *, start: date | None, end: date | None, rates: str) -> RatedGrid:
    """Fill in the components that are tied to a line, and add the common modes logged among them."""
    line_ids = tied_lines(grid)
    if not line_ids:
        return RatedGrid(grid)
    log = LineRates(line_ids.values(), start, end, pooled=rates != "observed")
    rows = {row["component"]: row for row in _rate_rows(log, line_ids)}

    def with_rates(component: Component) -> Component:
        if component.id not in rows:
            return component
        return replace(component, **{name: rows[component.id][name] for name in _FIGURES})

    rated = RatedGrid(
        grid.with_each_component(with_rates), [_rates_table(log, rows)], list(log.notes()), rows
    )
    return _with_logged_modes(rated, log, line_ids)


def tied_lines(grid: Grid) -> dict[str, int]:
    """The key of the line that each component names, by the component's id."""
    tied = [component for component in grid.components if component.line is not None]
    if not tied:
        return {}
    names, line_ids = LineNames(), {}
    for component in tied:
        try:
            line_ids[component.id] = names.require(component.line or "")
        except ValidationError as error:
            message = _("Component %(id)s: %(error)s") % {"id": component.id, "error": error.messages[0]}
            raise ValidationError(message) from error
    return line_ids


def _with_logged_modes(rated: RatedGrid, log: LineRates, line_ids: Mapping[str, int]) -> RatedGrid:
    """Add the common modes of the log, but for those that the model states itself."""
    modes, tables, notes = list(rated.grid.common_modes), list(rated.tables), list(rated.notes)
    stated = {frozenset(mode.components) for mode in modes}
    rows, overruled = [], []
    for row in _mode_rows(log, line_ids):
        if frozenset(row["components"]) in stated:
            overruled.append(" + ".join(row["components"]))
        else:
            rows.append(row)
            modes.append(
                CommonMode(tuple(row["components"]), row["failure_rate_per_year"], row["repair_hours"])
            )
    if overruled:
        message = _("The model's own common modes stand in place of those logged for %s.")
        notes.append(message % short_list(overruled))
    if rows:
        tables.append(_modes_table(log, rows))
        notes.append(_("The outages of the logged common modes are not in their lines' own failure rates."))
    return replace(rated, grid=replace(rated.grid, common_modes=tuple(modes)), tables=tables, notes=notes)


def _rate_rows(log: LineRates, tied: Mapping[str, int]) -> Iterator[Row]:
    forced, scheduled = log.forced.to_dict("index"), log.scheduled.to_dict("index")
    lines, limits = log.lines.to_dict("index"), log.forced_limits.to_dict("index")
    for component, pk in tied.items():
        failures, work = forced[pk], scheduled[pk]
        is_maintained = work["per_year"] > 0
        yield {
            "component": component,
            "line": lines[pk]["name"],
            "line_id": pk,
            "failure_rate_per_year": failures["per_year"],
            "rate_low": limits[pk]["low"],
            "rate_high": limits[pk]["high"],
            "repair_hours": failures["hours"],
            "source": source_label(failures["source"]),
            "outages": failures["outages"],
            "timed_outages": failures["ended"],
            "years": failures["years"],
            "maintenance_per_year": work["per_year"] if is_maintained else None,
            "maintenance_hours": work["hours"] if is_maintained else None,
            "scheduled_outages": work["outages"],
        }


def _mode_rows(log: LineRates, tied: Mapping[str, int]) -> Iterator[Row]:
    for mode in log.common_modes:
        yield {
            "components": [component for component, pk in tied.items() if pk in mode.line_ids],
            "failure_rate_per_year": mode.rate_per_year,
            "repair_hours": mode.hours or float(log.forced.hours[list(mode.line_ids)].min()),
            "events": mode.events,
            "years": mode.exposure_years,
            "line_id": mode.line_ids[0],
        }


def _rates_table(log: LineRates, rates: Mapping[str, Row]) -> Table:
    rows = list(rates.values())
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
