"""The utility's own lines as a network, and the log's rates for any component that is tied to a line."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from analysis.inputs.line_rates import LineRates
from analysis.methods.connectivity.model import CommonMode, Component, Network
from analysis.rendering.number_formats import short_list
from analysis.results import Column, Table
from core.periods import day_of, now
from networks.models import Line, Substation
from networks.names import LineNames


def register_network() -> tuple[Network, list[str]]:
    """The lines in service today whose two ends are known, and notes that name the others."""
    substations = {each.pk: each for each in Substation.objects.all()}
    sources = tuple(each.name for each in substations.values() if each.is_source)
    load_mw = {each.name: each.load_mw for each in substations.values() if each.load_mw}
    today, components, idle, loose = day_of(now()), [], [], []
    for line in Line.objects.all():
        if not line.in_service(today):
            idle.append(line.name)
        elif line.from_substation_id and line.to_substation_id:
            ends = (substations[line.from_substation_id].name, substations[line.to_substation_id].name)
            components.append(Component(line.name, ends=ends, line=line.name))
        else:
            loose.append(line.name)
    network = Network(tuple(components), tuple(load_mw), sources, load_mw=load_mw)
    return network, register_notes(loose, idle)


def register_notes(loose: list[str], idle: list[str]) -> list[str]:
    left_out = [
        (_("Lines left out because an end is not known: %s."), loose),
        (_("Lines left out because they are not in service today: %s."), idle),
    ]
    notes = [message % ", ".join(names) for message, names in left_out if names]
    notes.append(_("A substation is one node, unless its voltages are separate ones joined by transformers."))
    return notes


def register_coordinates() -> dict[str, list[Any]]:
    placed = Substation.objects.exclude(latitude=None).exclude(longitude=None)
    return {name: place for name, *place in placed.values_list("name", "latitude", "longitude")}


def rates_from_log(
    network: Network, *, start: date | None, end: date | None, rates: str
) -> tuple[Network, list[Table], list[str]]:
    """Fill in the components that are tied to a line, and add the common modes logged among them."""
    tied = _tied_lines(network)
    if not tied:
        return network, [], []
    log = LineRates(tied.values(), start, end, pooled=rates != "observed")
    rows = {row["component"]: row for row in _rate_rows(log, tied)}
    data = ["failure_rate_per_year", "repair_hours", "maintenance_per_year", "maintenance_hours"]
    components = tuple(
        replace(part, **{name: rows[part.id][name] for name in data}) if part.id in rows else part
        for part in network.components
    )
    tables, notes = [_rates_table(log, list(rows.values()))], list(log.notes())

    stated = {frozenset(mode.components) for mode in network.common_modes}
    logged = list(_mode_rows(log, tied))
    if overruled := [
        " + ".join(row["components"]) for row in logged if frozenset(row["components"]) in stated
    ]:
        notes.append(
            _("The model's own common modes stand in place of those logged for %s.") % short_list(overruled)
        )
    if logged := [row for row in logged if frozenset(row["components"]) not in stated]:
        tables.append(_modes_table(log, logged))
        notes.append(_("The outages of the logged common modes are not in their lines' own failure rates."))
    modes = (
        CommonMode(tuple(row["components"]), row["failure_rate_per_year"], row["repair_hours"])
        for row in logged
    )
    return (
        replace(network, components=components, common_modes=(*network.common_modes, *modes)),
        tables,
        notes,
    )


def source_label(source: str) -> str:
    """Where a rate of `LineRates` came from."""
    return {"observed": _("own record"), "pooled": _("pooled"), "system": _("system's rate")}[source]


def _tied_lines(network: Network) -> dict[str, int]:
    names, tied = LineNames(), {}
    for part in network.components:
        if part.line is not None:
            try:
                tied[part.id] = names.require(part.line)
            except ValidationError as error:
                message = _("Component %(id)s: %(error)s") % {"id": part.id, "error": error.messages[0]}
                raise ValidationError(message) from error
    return tied


def _rate_rows(log: LineRates, tied: Mapping[str, int]) -> Iterator[dict[str, Any]]:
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


def _mode_rows(log: LineRates, tied: Mapping[str, int]) -> Iterator[dict[str, Any]]:
    for mode in log.common_modes:
        yield {
            "components": [component for component, pk in tied.items() if pk in mode.line_ids],
            "failure_rate_per_year": mode.rate_per_year,
            "repair_hours": mode.hours or float(log.forced.hours[list(mode.line_ids)].min()),
            "events": mode.events,
            "years": mode.exposure_years,
            "line_id": mode.line_ids[0],
        }


def _rates_table(log: LineRates, rows: list[dict[str, Any]]) -> Table:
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


def _modes_table(log: LineRates, rows: list[dict[str, Any]]) -> Table:
    columns = [
        Column("components", _("Out together")),
        Column("failure_rate_per_year", _("Rate"), _("per year")),
        Column("repair_hours", _("Time all out"), _("h")),
        Column("events", _("Events"), link=log.log_link("line={line_id}&kind=forced&mode=common_mode")),
        Column("years", _("Exposure"), _("years")),
        Column("line_id", hidden=True),
    ]
    return Table("common_modes", _("Common modes from the log"), columns, rows)
