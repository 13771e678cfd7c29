import math
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from analysis.inputs.chosen_assets import AssetField
from analysis.inputs.line_rates import LineRates, source_label
from analysis.methods.line_design import Conditions, designs
from analysis.plugin import Analysis, Progress
from analysis.rendering.number_formats import rounded, short_list
from analysis.results import Chart, Column, Layer, Result, Table
from core.fields import MonthField
from core.periods import FIRST_MONTH, LAST_MONTH
from networks.grid import HOURS_PER_YEAR
from networks.models import Line
from networks.teed_circuits import circuits_by_section
from outages.statistics.invalidation import data_state

VARIANTS = {
    "double_circuit": _("Double circuit"),
    "single_circuit": _("Single circuit with phase control"),
    "three_conductors": _("Three conductors"),
    "two_conductors_earth": _("Two conductors and earth"),
}
PAPER_SHARES = (0.05, 0.15, 0.25)
_CURVE_POINTS = 10
# Above this unavailability, overlaps that the formulas neglect begin to matter.
_RARE = 0.1

PUBLISHED, RECOVERED = _("published"), _("recovered from the paper's reduced equations")
ASSUMED, BORROWED = _("assumed"), _("assumed, as for 110 kV")
_ORIGINS = {
    "multiphase_share": _("assumed, within the published 0.05 to 0.25"),
    "earth_maintenance_share": _("assumed, within the published 0.66 to 0.8"),
    **dict.fromkeys(
        ["transients_per_fault", "balancer_availability", "balancer_rate_per_year", "neutral"], PUBLISHED
    ),
    **dict.fromkeys(
        ["breaker_failure_chance", "maintenance_share", "switching_share", "clearing_share"], RECOVERED
    ),
    **dict.fromkeys(["balancer_repair_hours", "single_phase_share", "load_share_lost"], ASSUMED),
}


def _number(label: StrOrPromise, most: float, default: float | None = None, hint: StrOrPromise = "") -> Any:
    return forms.FloatField(
        label=label,
        min_value=0,
        max_value=most,
        initial=default,
        required=default is not None,
        help_text=hint,
    )


class LineDesign(Analysis):
    title = _("Line design")
    description = _("Which of four ways to build a supply line loses the least, and costs the least in all.")
    topic = _("Decisions")
    presets = {
        "220": {"breaker_failure_chance": 0.15, "maintenance_share": 0.02, "neutral": "earthed"},
        "110": {"breaker_failure_chance": 0.10, "maintenance_share": 0.01, "neutral": "earthed"},
        "35": {"breaker_failure_chance": 0.10, "maintenance_share": 0.01, "neutral": "isolated"},
        "10": {"breaker_failure_chance": 0.10, "maintenance_share": 0.01, "neutral": "isolated"},
    }

    preset = forms.ChoiceField(label=_("Preset"), choices=[(kv, f"{kv} kV") for kv in presets], initial="110")
    line = AssetField(
        Line.objects.all(),
        label=_("Like the line"),
        required=False,
        help_text=_(
            "Its length and its record in the log fill those of the next five values that are empty."
        ),
    )
    length_km = _number(_("Length (km)"), 10_000)
    rate_per_100km = _number(_("Sustained faults of one circuit (a year per 100 km)"), 10_000)
    repair_hours = _number(_("Repair time of one circuit (h)"), HOURS_PER_YEAR)
    both_rate_per_100km = _number(_("Faults of both circuits at once (a year per 100 km)"), 10_000)
    both_repair_hours = _number(_("Repair time of both circuits (h)"), HOURS_PER_YEAR)
    start = MonthField(label=_("Log from"), required=False, help_text=_("Empty: from the beginning."))
    end = MonthField(label=_("Log to"), closing=True, required=False, help_text=_("Empty: to the log's end."))
    rates = forms.ChoiceField(
        label=_("Rates"),
        choices=[("pooled", _("Pooled")), ("observed", _("Own record alone"))],
        initial="pooled",
    )
    multiphase_share = _number(
        _("Share of multi-phase faults"), 1, 0.15, _("Three phases, or two and earth.")
    )

    load_mw = _number(_("Peak load (MW)"), 1e6, hint=_("With the prices, it gives the yearly damage."))
    load_share_lost = _number(_("Share of the load that an interruption takes"), 1, 1)
    forced_price = _number(_("Price of energy not supplied, forced outages (per MWh)"), 1e15)
    planned_price = _number(_("Price of energy not supplied, planned outages (per MWh)"), 1e15)
    cost_double_circuit = _number(_("Yearly cost: double circuit"), 1e18, hint=_("In the prices' currency."))
    cost_single_circuit = _number(_("Yearly cost: single circuit with phase control"), 1e18)
    cost_three_conductors = _number(_("Yearly cost: three conductors"), 1e18)
    cost_two_conductors_earth = _number(_("Yearly cost: two conductors and earth"), 1e18)

    neutral = forms.ChoiceField(
        label=_("Neutral"),
        choices=[("earthed", _("Earthed")), ("isolated", _("Isolated"))],
        initial="earthed",
    )
    breaker_failure_chance = _number(_("Chance that a breaker fails on demand"), 1, 0.10)
    maintenance_share = _number(_("Share of the year in maintenance, for one circuit or phase"), 1, 0.01)
    transients_per_fault = _number(_("Transient faults for each sustained one"), 1000, 3)
    switching_share = _number(_("Switching time, as a share of the repair time"), 100, 0.25)
    clearing_share = _number(_("Time to clear a transient fault, as a share of the repair time"), 100, 0.2)
    balancer_availability = _number(_("Balancing device: availability"), 1, 0.9)
    balancer_rate_per_year = _number(_("Balancing device: failures a year"), 1000, 0.05)
    balancer_repair_hours = _number(_("Balancing device: repair time (h)"), HOURS_PER_YEAR, 10)
    single_phase_share = _number(
        _("Three conductors: share of the repair time due to single-phase faults"), 1, 0.75
    )
    earth_maintenance_share = _number(_("Two conductors: maintenance, as a share of that of three"), 1, 0.73)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, origin in _ORIGINS.items():
            field = self.fields[name]
            field.help_text = f"{field.help_text} {_('Default: %s.') % origin}".strip()

    def clean(self) -> None:
        data = self.cleaned_data
        if data.get("start") and data.get("end") and data["end"] < data["start"]:
            self.add_error("end", _("The period ends before it starts."))
        if "line" not in data:
            return
        for name in ("length_km", "rate_per_100km", "repair_hours"):
            if data.get(name, 0) is None and not data["line"]:
                self.add_error(name, _("Give this value, or choose a line to take it from."))
        if data.get("both_rate_per_100km") and data.get("both_repair_hours", 0) is None and not data["line"]:
            self.add_error("both_repair_hours", _("Faults of both circuits need their repair time."))

    def data_state(self) -> str:
        data = self.cleaned_data
        if not data["line"]:
            return ""
        return str(data_state(data["start"] or FIRST_MONTH, data["end"] or LAST_MONTH))

    def run(self, progress: Progress) -> Result:
        values, origins = dict(self.cleaned_data), {}
        for name, value, origin in self._from_log():
            if values[name] is None:
                values[name], origins[name] = value, origin
        values["isolated_neutral"] = values["neutral"] == "isolated"
        given = Conditions(**{field.name: values[field.name] for field in fields(Conditions)})
        rows = list(self._rows(given))
        curves = sorted(self._curves(given), key=_place_of_variant)
        tables = [
            Table("variants", _("Designs"), [*_NAMES, *_FIGURES, *_MONEY], rows),
            self._inputs(values, origins),
            Table("curves", _("Against length"), [*_NAMES, *_CURVE, *_FIGURES], curves),
        ]
        return Result(" ".join(_findings(rows)), tables, list(_notes(given, rows)), list(_charts(rows)))

    def _from_log(self) -> Iterator[tuple[str, float | None, StrOrPromise]]:
        """The inputs that the chosen line's record gives: each one's name, its value and its origin."""
        data, line = self.cleaned_data, self.cleaned_data["line"]
        if not line:
            return
        if line.is_equipment:
            words = {"name": line.name, "type": line.get_asset_type_display()}
            raise ValidationError(_("%(name)s (%(type)s) is no line. Choose a line to design like.") % words)
        name, line_id, km = line.name, line.pk, line.length_km
        circuit = circuits_by_section().get(line.pk)
        if circuit:  # Its faults are those of its whole length.
            name, line_id, km = circuit.name, circuit.lead_id, circuit.length_km
        km = km or data["length_km"]
        if not km:
            raise ValidationError(_("The length of %s is not known. Enter it.") % name)
        yield "length_km", km, _("the register")
        every_line = Line.objects.values_list("pk", flat=True)
        log = LineRates(every_line, data["start"], data["end"], pooled=data["rates"] == "pooled")
        behind = _("the log for %(period)s (%(source)s); outages of its own: %(count)d")
        if None in (data["rate_per_100km"], data["repair_hours"]):
            log.check_rates([line_id])
            own = log.forced.to_dict("index")[line_id]
            lacks_rate = data["rate_per_100km"] is None and math.isnan(own["per_year"])
            if lacks_rate or (data["repair_hours"] is None and math.isnan(own["hours"])):
                message = _(
                    "The log for %(period)s has no timed failure of the type of %(line)s. "
                    "Enter the rate and the repair time."
                )
                raise ValidationError(message % {"period": log.period, "line": name})
            origin = behind % {
                "period": log.period,
                "source": source_label(own["source"]),
                "count": own["outages"],
            }
            yield "rate_per_100km", 100 * own["per_year"] / km, origin
            yield "repair_hours", own["hours"], origin
        modes = [mode for mode in log.common_modes if line_id in mode.line_ids and mode.hours]
        if not modes:
            return
        rate_per_year, hours_per_year, count = 0.0, 0.0, 0
        for mode in modes:
            rate_per_year += mode.rate_per_year
            hours_per_year += mode.rate_per_year * (mode.hours or 0)
            count += mode.events
        origin = behind % {"period": log.period, "source": _("common mode"), "count": count}
        yield "both_rate_per_100km", 100 * rate_per_year / km, origin
        yield "both_repair_hours", hours_per_year / rate_per_year, origin

    def _rows(self, given: Conditions) -> Iterator[dict[str, Any]]:
        """A row for each design. Figures and money are blank where an input that they need is missing."""
        data = self.cleaned_data
        for variant, unbounded in designs(given).items():
            design = unbounded and unbounded.within_the_year()
            cost, damage = data[f"cost_{variant}"], None
            if design and None not in (data["load_mw"], data["forced_price"]):
                lost_mw = data["load_mw"] * data["load_share_lost"]
                damage = design.yearly_damage(lost_mw, data["forced_price"], data["planned_price"])
            yield {
                "variant": variant,
                "design": str(VARIANTS[variant]),
                **{column.name: design and getattr(design, column.name) for column in _FIGURES},
                "mean_restoration_hours": unbounded and unbounded.mean_restoration_hours,
                "yearly_damage": damage,
                "yearly_cost": cost,
                "total_cost": None if damage is None or cost is None else damage + cost,
            }

    def _curves(self, given: Conditions) -> Iterator[dict[str, Any]]:
        """The designs at lengths up to twice the given one.

        The single circuit has a curve for each share of multi-phase faults, which matters to no other design.
        """
        for share in sorted({*PAPER_SHARES, given.multiphase_share}):
            for step in range(1, _CURVE_POINTS + 1):
                km = 2 * given.length_km * step / _CURVE_POINTS
                for row in self._rows(replace(given, length_km=km, multiphase_share=share)):
                    if row["failure_rate_per_year"] is None:
                        continue
                    if row["variant"] == "single_circuit":
                        row["design"] = _("Single circuit, %g%% multi-phase") % (100 * share)
                    elif share != given.multiphase_share:
                        continue
                    yield row | {"length_km": km, "multiphase_share": share}

    def _inputs(self, values: dict[str, Any], from_log: dict[str, StrOrPromise]) -> Table:
        preset = values["preset"]
        defaults, rows = self.defaults(preset), []
        for name, field in self.fields.items():
            if (isinstance(field, forms.FloatField) or name in _ORIGINS) and values[name] is not None:
                origin = (
                    _ORIGINS[name] if values[name] == defaults.get(name) else from_log.get(name, _("given"))
                )
                if preset in ("35", "10") and origin is RECOVERED:
                    origin = BORROWED
                rows.append(
                    {"parameter": name, "label": field.label, "value": values[name], "origin": origin}
                )
        columns = [
            Column("label", _("Input")),
            Column("value", _("Value")),
            Column("origin", _("Where it comes from")),
            Column("parameter", _("Parameter")),
        ]
        return Table("inputs", _("Inputs"), columns, rows)


_NAMES = [Column("design", _("Design")), Column("variant", _("Variant"))]
_CURVE = [Column("length_km", _("Length"), _("km")), Column("multiphase_share", _("Multi-phase share"))]
_FIGURES = [
    Column("failure_rate_per_year", _("Failure rate"), _("per year")),
    Column("forced_unavailability", _("Forced unavailability")),
    Column("mean_restoration_hours", _("Mean restoration time"), _("h")),
    Column("chance_of_no_failure", _("Chance of a year without failure")),
    Column("planned_unavailability", _("Planned unavailability")),
]
_MONEY = [
    Column("yearly_damage", _("Damage"), _("per year")),
    Column("yearly_cost", _("Cost"), _("per year")),
    Column("total_cost", _("Damage plus cost"), _("per year")),
]


def _place_of_variant(row: dict[str, Any]) -> int:
    return list(VARIANTS).index(row["variant"])


def _findings(rows: list[dict[str, Any]]) -> Iterator[str]:
    def least(column: str, factor: float = 1) -> dict[str, str]:
        """The lowest value of a column, and every design that has it."""
        value = min(row[column] for row in rows if row[column] is not None)
        tied = [row["design"].lower() for row in rows if row[column] == value]
        return {"design": _(" or ").join(tied), "value": rounded(value * factor)}

    unpriced = [row["design"].lower() for row in rows if row["total_cost"] is None]
    if not unpriced:
        yield _("Least damage plus cost: %(design)s, %(value)s a year.") % least("total_cost")
    elif len(unpriced) < len(rows):
        yield _("No design can be chosen on cost while these are unpriced: %s.") % short_list(unpriced)
    if rows[0]["failure_rate_per_year"] is None:
        yield str(_("The double circuit lacks its figures, so only the other three are compared."))
    yield _("Fewest interruptions: %(design)s, %(value)s a year.") % least("failure_rate_per_year")
    finding = _("Least forced outage time: %(design)s, %(value)s hours a year.")
    yield finding % least("forced_unavailability", HOURS_PER_YEAR)


def _notes(given: Conditions, rows: list[dict[str, Any]]) -> Iterator[StrOrPromise]:
    if rows[0]["failure_rate_per_year"] is None:
        yield _("The double circuit is blank: it needs the rate and repair time of faults on both circuits.")
    if any(row["total_cost"] is None for row in rows):
        yield _("Damage needs the load and the prices of ENS, and the total needs the yearly cost.")
    if any((row["forced_unavailability"] or 0) > _RARE for row in rows):
        message = _(
            "The formulas hold for rare outages. An unavailability above %g is overstated, "
            "and is held where it would pass the whole year."
        )
        yield message % _RARE
    if not given.isolated_neutral:
        yield _(
            "The formulas for three conductors, and for two and earth, were made for lines of 6 to 35 kV "
            "with an isolated neutral. With an earthed one, take them as a rough guide."
        )
    yield _(
        "The method is A. M. M. Aly's (Mansoura Engineering Journal 14(2)). The table of inputs says which "
        "values it publishes and which are assumed. Capacity and power flow are not modelled."
    )


def _charts(rows: list[dict[str, Any]]) -> Iterator[Chart]:
    # A bar that lacks a part would look the cheapest.
    if all(row["total_cost"] is not None for row in rows):
        parts = [
            Layer("bar", "variants", "design", column.name, name=column.label) for column in _MONEY[1::-1]
        ]
        yield Chart(_("Cost and damage a year"), parts, horizontal=True, stacked=True)
    for column in (_FIGURES[0], _FIGURES[1], _FIGURES[3]):
        curves = Layer("line", "curves", "length_km", column.name, split_by="design")
        yield Chart(_("%s against length") % column.label, [curves], log_y=column is _FIGURES[1])
