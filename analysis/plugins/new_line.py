"""What a line that is not built yet would save: by each load's cuts, and by power flow where it can."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from analysis.bases.adequacy_analysis import AdequacyAnalysis
from analysis.bases.capacity_analysis import LoadShapeField
from analysis.bases.load_point_analysis import (
    Found,
    LoadPointAnalysis,
    nonzero_entries,
    points_of,
    summary_of,
)
from analysis.bases.model_analysis import ChosenModel, chosen_model
from analysis.bases.network_analysis import LoadBatch
from analysis.bases.network_fields import NodeInput, find_names
from analysis.bases.network_studies import stage
from analysis.headlines.new_line import findings
from analysis.headlines.savings import rate_uncertainty
from analysis.inputs.planned_line import Figure, PlannedLine
from analysis.inputs.planned_route import OWN_ROUTE, ROUTES, planned_routes, route_finding, settled_route
from analysis.log_analysis import log_scope
from analysis.methods.capacity.grid_arrays import GridError
from analysis.methods.capacity.line_worth import AddedBranch, with_added_branch
from analysis.methods.connectivity.outage_events import Events
from analysis.methods.dependence.joint_failures import JointFailures
from analysis.methods.investment.cut_off import costly_cuts, loads_changed
from analysis.plugin import Progress
from analysis.rendering.findings import period_text, three_digits
from analysis.rendering.number_formats import short_list
from analysis.results import Chart, Column, Layer, Result, Table
from core.periods import period_label
from networks.drawing.geography import distance_km
from networks.grid import HOURS_PER_YEAR, Branch
from networks.grid.definitions import write_component
from networks.load_shapes import HOURS_IN_52_WEEKS, PEAK, hourly_shares, usual_shape
from networks.model_store import REGISTER
from networks.models import NetworkModel
from outages.statistics.invalidation import data_state

_CHARTED = 15
_FEW_LOADS = 25
# A smaller share of the best load's saving is not worth a bar or a colour.
_NOTICEABLE = 0.002
# The earth is no sphere, and a length is rounded.
_LEAST_SHARE_OF_DISTANCE = 0.99
_MWH, _YEARS = _("MWh a year"), _("years")
_SAVINGS = [
    Column("before_mwh", _("ENS now (forced outages)"), _MWH),
    Column("after_mwh", _("With the line"), _MWH),
    Column("saved_mwh", _("Saved"), _MWH),
    Column("planned_saved_mwh", _("Planned loss saved"), _MWH),
]
_CAPACITY_SAVINGS = [
    Column("capacity_saved_mwh", _("Saved, counting ratings"), _MWH),
    Column("capacity_error_mwh", _("± Saved")),
]
# The parameters that the study with ratings shares.
_SHARED = (
    "model",
    "out",
    "availability",
    "start",
    "end",
    "rates",
    "dependence",
    "load_shape",
    "time_limit_seconds",
)


def _number(label: StrOrPromise, least: float, most: float, hint: StrOrPromise = "") -> forms.FloatField:
    return forms.FloatField(label=label, required=False, min_value=least, max_value=most, help_text=hint)


class NewLine(LoadPointAnalysis):
    title = _("What if we build it?")
    description = _("The lost energy that a new line between two substations would save, and its payback.")
    folded_from = "reactance_pu"

    from_node = forms.CharField(label=_("From"), help_text=_("A substation, or a node of the model."))
    to_node = forms.CharField(label=_("To"))
    length_km = _number(_("Length (km)"), 0.001, 1e4)
    voltage_kv = _number(
        _("Voltage (kV)"), 0.001, 1e4, _("It fails and is maintained like the log's lines of this voltage.")
    )
    route = forms.ChoiceField(
        label=_("Route"),
        required=False,
        choices=ROUTES,
        help_text=_(
            "Lines in one corridor trip together far more often than lines that share only a station."
        ),
    )
    beside = forms.CharField(
        label=_("Beside the line"),
        required=False,
        help_text=_("Whose corridor or towers it shares. Empty: a line between the same two ends."),
    )
    cost = _number(_("Cost of building it"), 0, 1e18, _("For the payback, in any currency."))
    forced_price = _number(
        _("Price of a lost MWh"), 0, 1e15, _("Lost to a forced outage, in the same currency.")
    )
    planned_price = _number(
        _("Price of a MWh lost by plan"), 0, 1e15, _("Empty: planned interruptions count for nothing.")
    )
    rating_mw = _number(_("Rating (MW)"), 0.001, 1e6, _("Empty: the median of your lines of its voltage."))
    reactance_pu = _number(_("Reactance (pu)"), 1e-6, 1e3, _("On 100 MVA. Empty: by its length and voltage."))
    failure_rate_per_year = _number(
        _("Failures a year"), 0, 1e4, _("These four stand in place of the log's.")
    )
    repair_hours = _number(_("Repair time (h)"), 0, 1e6)
    maintenance_per_year = _number(_("Maintenance outages a year"), 0, 1e4)
    maintenance_hours = _number(_("Maintenance time (h)"), 0, HOURS_PER_YEAR)
    load_shape = LoadShapeField()
    time_limit_seconds = AdequacyAnalysis.base_fields["time_limit_seconds"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.order_fields(
            ["model", *(name for name in self.fields if name not in LoadPointAnalysis.base_fields)]
        )
        self.fields["load_shape"].initial = usual_shape
        for end in ("from_node", "to_node"):
            self.fields[end].widget = NodeInput(lambda: self._offered_nodes)

    @cached_property
    def _offered_nodes(self) -> list[str]:
        name = self["model"].value()
        if not NetworkModel.objects.filter(name=name).exists():
            name = REGISTER
        return sorted(chosen_model(name).grid.buses)

    def check_model(self) -> None:
        super().check_model()
        data, grid = self.cleaned_data, self.chosen.grid
        if grid.paths is not None:
            raise ValidationError(_("This model lists its paths, so it has no nodes for a line to join."))
        if not any(map(grid.mean_mw.get, data["load"] or grid.mean_mw)) and self._unrated_because:
            raise ValidationError(_("The saving is energy, so the loads need their MW: give them load_mw."))
        nodes = grid.buses
        for end in ("from_node", "to_node"):
            [data[end]] = find_names(end, [data[end]], nodes, _("The grid has no substation or node %s."))
        if data["from_node"] == data["to_node"]:
            raise ValidationError({"to_node": _("A line needs two different ends.")})
        has_price = data["forced_price"] is not None
        if data["cost"] is not None and not has_price:
            raise ValidationError({"forced_price": _("The payback needs this price beside the cost.")})
        if data["cost"] is None and (has_price or data["planned_price"] is not None):
            raise ValidationError({"cost": _("The payback needs the cost beside the price.")})
        if data["load_shape"] != PEAK and len(hourly_shares(data["load_shape"])) < HOURS_IN_52_WEEKS:
            raise ValidationError({"load_shape": _("The savings are yearly, so choose a shape of a year.")})
        self._planned.check()
        self._check_route()

    def _check_route(self) -> None:
        data, grid = self.cleaned_data, self.chosen.grid
        if data["beside"]:
            ids = dict.fromkeys(branch.id for branch in grid.branches)
            ids |= dict.fromkeys(circuit.id for circuit in grid.teed_circuits)
            [data["beside"]] = find_names(
                "beside", self.as_ids([data["beside"]], ids), ids, _("The grid has no line %s.")
            )
        data["route"], data["beside"] = settled_route(
            grid, (data["from_node"], data["to_node"]), data["route"], data["beside"]
        )

    def data_state(self) -> str:
        state = self._capacity.data_state() if self._capacity.is_valid() else super().data_state()
        return state if self.cleaned_data["voltage_kv"] is None else f"{state}, lines {data_state()}"

    @cached_property
    def _planned(self) -> PlannedLine:
        return PlannedLine(self.cleaned_data)

    @cached_property
    def _capacity(self) -> AdequacyAnalysis:
        """It is not valid if the model lacks what a power flow needs."""
        capacity = AdequacyAnalysis.bind({name: self[name].data for name in _SHARED if self[name].data})
        capacity.use_model(self.chosen)
        return capacity

    def study(self, progress: Progress) -> Result:
        figures = self._planned.reliability
        line = Branch(
            self._free_id(),
            (self.cleaned_data["from_node"], self.cleaned_data["to_node"]),
            **_values(figures),
        )
        built = self._with(line)
        before = self.search(_hours_of, stage(progress, 0, 0.2, str(_("Without the line"))))
        with_line = stage(progress, 0.2, 0.4, str(_("With the line")))
        after = before | built.search(_hours_of, with_line, self._loads_changed(line, before))
        rows = {}
        for load, mw in built.counted_mw.items():
            if mw:
                rows[load] = _load_row(load, mw, before[load], after[load])
        summary = _sums(list(rows.values()))
        summary["payback_years"] = self._payback_years(summary["saved_mwh"], summary)
        caveats = [*dict.fromkeys([*self._too_short(), *built.caveats(after), *self._connected(built)])]
        notes = [*self._uncertainty(before, after, built.counted_mw), *self.method_notes(before)]
        notes += built.method_notes(after)

        try:
            electrical, added = self._with_ratings(
                line, built.joint, stage(progress, 0.4, 1, str(_("With ratings")))
            )
            caveats += (_("Without the line: %s") % each for each in self._capacity.base_case_warnings(3))
        except GridError as refusal:
            if not rows:
                message = _("No load that a source reaches has its load_mw, and ratings can't be checked. %s")
                raise ValidationError(message % refusal) from refusal
            notes.append(_("Ratings were not checked. %s") % refusal)
            closing = [str(_("Ratings were not checked, so a bottleneck would go unseen."))]
        else:
            figures = [*figures, *electrical]
            line = replace(line, **_values(electrical))
            self._add_capacity(added, summary, rows)
            closing = list(self._capacity_caveats(line))
            notes += self._capacity_notes()

        loads = sorted(rows.values(), key=_saved_mwh, reverse=True)
        saved_mwh = _noticeable_savings(loads)
        marks = {"levels": {line.id: sum(saved_mwh.values())}, "node_levels": saved_mwh, "legend": _MWH}
        savings = findings(summary, loads, self.cleaned_data, self._lacks_peaks())
        sentences = [*caveats, *savings, *self._route_findings(before)]
        return Result(
            " ".join([*sentences, *closing, *self._period()]),
            list(self._tables(summary, loads, figures)),
            list(dict.fromkeys(map(str, [*notes, *self._own_notes(figures)]))),
            [_chart(summary, len(saved_mwh))] if len(saved_mwh) > 1 else [],
            [built.diagram(_("What the new line would save"), focus=list(line.ends), **marks)],
            {"new_line": write_component(line)},
        )

    def _loads_changed(self, line: Branch, before: Mapping[str, Found]) -> list[str] | None:
        """The loads whose cuts the line can change. None for all, where they are too few to choose among."""
        if len(before) <= _FEW_LOADS:
            return None
        return loads_changed(line, Events(self.network, self.joint), before)

    def _lacks_peaks(self) -> bool:
        """Whether the load shape scales down some load's mean, for want of its peak."""
        if self.cleaned_data["load_shape"] == PEAK:
            return False
        return any(load.peak_mw is None and load.mean_mw for load in self.chosen.grid.loads)

    def _free_id(self) -> str:
        name, number = str(_("New line")), 1
        while name in self.chosen.grid.by_id:
            number += 1
            name = f"{_('New line')} {number}"
        return name

    def _route_findings(self, before: Mapping[str, Found]) -> Iterator[str]:
        if not self.joint:
            return
        yield route_finding(self.cleaned_data["route"], self.named(self.cleaned_data["beside"]))
        joint_findings = self.joint_findings(before, self.counted_mw, _MWH)
        if joint_findings:
            total_mwh = sum(mw * (before[load]["hours"] or 0) for load, mw in self.counted_mw.items())
            yield _("Today, cuts of supply cost %s MWh a year.") % three_digits(total_mwh)
            yield from joint_findings

    def _with(self, line: Branch) -> Self:
        """This analysis, of the grid with the line in it and the very same rates."""
        built = type(self)()
        built.cleaned_data = self.cleaned_data
        components = [*self.chosen.definition["components"], write_component(line)]
        built.chosen = ChosenModel(self.chosen.grid, self.chosen.definition | {"components": components})
        built.rated = replace(self.rated, grid=self.rated.grid.with_added(line))
        built.joint = None
        if self.measured:
            grid, line_ids = built.rated.grid, self.rated.line_ids
            placed = {
                each.component.id: each.route for each in self.measured.placed_lines(grid, line_ids, {})
            }
            routes = planned_routes(
                grid, placed, line.id, self.cleaned_data["route"], self.cleaned_data["beside"]
            )
            built.joint = self.measured.joint_failures(grid, line_ids, routes)
        return built

    @cached_property
    def _unrated_because(self) -> str:
        """Why ratings can't be checked, if they can't."""
        if self.cleaned_data["load"] or self.cleaned_data["source"]:
            return str(_("A power flow needs all the model's loads, and its own sources."))
        if not self._capacity.is_valid():
            return " ".join(ValidationError(self._capacity.errors.as_data()).messages)
        has_ratings = len(self._capacity.unrated) < len(self._capacity.grid.branches)
        return "" if has_ratings else str(_("No line has a rating."))

    def _with_ratings(
        self, line: Branch, joint: JointFailures | None, progress: Progress
    ) -> tuple[list[Figure], AddedBranch]:
        if self._unrated_because:
            raise GridError(self._unrated_because)
        capacity = self._capacity
        figures = self._planned.electrical([branch.reactance_pu or 0 for branch in capacity.grid.branches])
        study, effort = replace(capacity.adequacy_study, joint=joint), capacity.effort(progress, 1)
        return figures, with_added_branch(study, replace(line, **_values(figures)), effort)

    def _add_capacity(self, added: AddedBranch, summary: dict[str, Any], rows: dict[str, Any]) -> None:
        saved_mwh, error_mwh = added.saved_mwh
        summary |= {
            "capacity_before_mwh": added.before_mwh.value,
            "capacity_after_mwh": added.after_mwh.value,
            "capacity_saved_mwh": saved_mwh,
            "capacity_error_mwh": error_mwh,
            "capacity_payback_years": self._payback_years(
                saved_mwh * (abs(saved_mwh) > 2 * error_mwh), summary
            ),
        }
        # A load at a source, or with only a peak, has figures here alone.
        for load, (mwh, error) in added.saved_by_load_mwh.items():
            rows.setdefault(load, {"load": load}).update(capacity_saved_mwh=mwh, capacity_error_mwh=error)

    def _payback_years(self, forced_mwh: float | None, summary: Mapping[str, Any]) -> float | None:
        data = self.cleaned_data
        if data["cost"] is None or forced_mwh is None:
            return None
        planned = (summary["planned_saved_mwh"] or 0) * (data["planned_price"] or 0)
        yearly = forced_mwh * data["forced_price"] + planned
        return data["cost"] / yearly if yearly > 0 else None

    def _tables(
        self, summary: Mapping[str, Any], loads: list[dict[str, Any]], figures: list[Figure]
    ) -> Iterator[Table]:
        is_unpriced = self.cleaned_data["cost"] is None
        of_all = [*_SAVINGS, Column("payback_years", _("Payback"), _YEARS, hidden=is_unpriced)]
        of_each = [Column("load", _("Load")), Column("load_mw", _("Demand"), _("MW")), *_SAVINGS]
        if "capacity_saved_mwh" in summary:
            of_each += _CAPACITY_SAVINGS
            of_all += [
                Column("capacity_before_mwh", _("Lost now, counting ratings"), _MWH),
                Column("capacity_after_mwh", _("With the line, counting ratings"), _MWH),
                *_CAPACITY_SAVINGS,
                Column("capacity_payback_years", _("Payback, counting ratings"), _YEARS, hidden=is_unpriced),
            ]
        yield Table("summary", _("All loads together"), of_all, [summary])
        blank = dict.fromkeys(column.name for column in of_each)
        yield Table("loads", _("Each load, the most helped first"), of_each, [blank | row for row in loads])
        yield Table(
            "line",
            _("The new line"),
            [
                Column("figure", _("Figure")),
                Column("value", _("Value")),
                Column("origin", _("Taken from")),
                Column("key", _("Parameter")),
            ],
            [
                {"figure": _("Availability") if key == "availability" else self.fields[key].label}
                | {"key": key, "value": value, "origin": origin}
                for key, value, origin in figures
            ],
        )

    def _too_short(self) -> Iterator[str]:
        data = self.cleaned_data
        one, other = (self.chosen.grid.coordinates.get(data[end]) for end in ("from_node", "to_node"))
        if not (one and other and data["length_km"]):
            return
        if data["length_km"] < _LEAST_SHARE_OF_DISTANCE * (straight_km := distance_km(one, other)):
            message = _(
                "Check the length and the cost: %(length)g km is too short, "
                "as the coordinates put the two ends %(straight)s km apart."
            )
            yield message % {"length": data["length_km"], "straight": three_digits(straight_km)}

    def _period(self) -> Iterator[str]:
        if self._planned.reads_log or self.rated.tables:
            scope = log_scope((), self.cleaned_data["start"], self.cleaned_data["end"])
            yield _("The log's rates are those of %s.") % period_text(period_label(scope.first, scope.last))

    def _connected(self, built: Self) -> Iterator[str]:
        if loads := [load for load in self.unsupplied if load in built.counted_mw]:
            message = _(
                "Only this line would supply these loads, so all their demand counts as lost now: %s."
            )
            yield message % short_list(loads)

    def _uncertainty(
        self, before: Mapping[str, Found], after: Mapping[str, Found], load_mw: Mapping[str, float]
    ) -> Iterator[str]:
        """The logged rate on which most of the saving rests."""
        relief, parts = Counter[int](), self.network.components
        for found, sign in ((before, 1), (after, -1)):
            for load, mw in load_mw.items():
                relief.update(
                    {at: sign * mw * hours for at, hours in found[load]["events"] if at < len(parts)}
                )
        relieved = [parts[at].id for at, mwh in relief.most_common(1) if mwh > 0]
        rates = self.rated.rates.values()
        return (rate_uncertainty(row) for row in rates if row["component"] in relieved)

    def _capacity_caveats(self, line: Branch) -> Iterator[str]:
        if not line.rating_mw:
            yield str(_("With no rating given, the new line is taken to carry any load."))
        if caveat := self._capacity.rating_caveat():
            yield caveat
        if self.cleaned_data["load_shape"] == PEAK:
            yield str(_("With ratings, loads are taken to stay at peak all year, which overstates the loss."))

    def _capacity_notes(self) -> Iterator[str]:
        message = _(
            "The figures that count ratings are EENS, as the adequacy study gives it, with every load "
            "following the shape %s. They include the cuts, so the two savings don't add up. ± is the "
            "standard error of the computation alone."
        )
        yield message % self.cleaned_data["load_shape"]
        yield from (_("Counting ratings: %s") % note for note in self._capacity.model_notes())

    def capacity_note(self) -> str:
        return str(
            _("Except where ratings are counted, a load is supplied while any path joins it to a source.")
        )

    def _own_notes(self, figures: list[Figure]) -> Iterator[StrOrPromise]:
        if not self.joint:
            yield _("The new line is taken never to trip along with another, whatever its route.")
        elif self.cleaned_data["route"] != OWN_ROUTE:
            yield _(
                "Shared towers and a shared corridor are priced alike, until the log of the lines that the "
                "register marks as sharing towers shows a difference."
            )
        if "maintenance_hours" not in _values(figures):
            yield _("The new line is taken never to be out for maintenance.")
        if self.cleaned_data["cost"] is not None:
            yield _(
                "The payback is the cost over a year's saving at the prices given. It leaves out interest, "
                "upkeep, losses and growth of the load."
            )


def _values(figures: list[Figure]) -> dict[str, Any]:
    return {figure.key: figure.value for figure in figures}


def _hours_of(batch: LoadBatch) -> list[Any]:
    return [
        {
            **summary_of(point),
            "cuts": costly_cuts(point)["cuts"],
            "planned": point.planned_hours_per_year,
            "events": nonzero_entries(point.hours_by_event()),
        }
        for point in points_of(batch)
    ]


def _fall(before: float | None, after: float | None) -> float | None:
    """What is left of summing the same cuts in another order is no saving."""
    if before is None or after is None:
        return None
    return 0.0 if math.isclose(before, after) else before - after


def _load_row(load: str, mw: float, before: Found, after: Found) -> dict[str, Any]:
    before_mwh, after_mwh = (
        None if each["hours"] is None else mw * each["hours"] for each in (before, after)
    )
    return {
        "load": load,
        "load_mw": mw,
        "before_mwh": before_mwh,
        "after_mwh": after_mwh,
        "saved_mwh": _fall(before_mwh, after_mwh),
        "planned_saved_mwh": _fall(mw * (before["planned"] or 0), mw * (after["planned"] or 0)),
    }


def _sums(loads: list[dict[str, Any]]) -> dict[str, Any]:
    """Like `load_points`, they leave out a figure that is not known."""
    if not loads:
        return dict.fromkeys(column.name for column in _SAVINGS)
    sums = {column.name: math.fsum(row[column.name] or 0 for row in loads) for column in _SAVINGS}
    return sums | {"saved_mwh": _fall(sums["before_mwh"], sums["after_mwh"])}


def _noticeable_savings(loads: list[dict[str, Any]]) -> dict[str, float]:
    """The savings that are worth a bar and a colour. `loads` has the most helped first."""
    least_mwh = max(_NOTICEABLE * _saved_mwh(loads[0]), 0)
    return {row["load"]: _saved_mwh(row) for row in loads if _saved_mwh(row) > least_mwh}


def _saved_mwh(row: Mapping[str, Any]) -> float:
    return float(row.get("capacity_saved_mwh", row.get("saved_mwh")) or 0)


def _chart(summary: Mapping[str, Any], helped: int) -> Chart:
    names = {"saved_mwh": _("Any line carries any load"), "capacity_saved_mwh": _("Counting ratings")}
    bars = [
        Layer("bar", "loads", "load", column, limit=min(helped, _CHARTED), name=name)
        for column, name in names.items()
        if column in summary
    ]
    return Chart(_("The loads that it would help most"), bars, horizontal=True)
