from collections.abc import Iterator
from functools import cached_property

import pandas as pd
from django import forms
from django.forms import BoundField
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from analysis.bases.period_comparison import PeriodComparison, before_column
from analysis.bases.single_outage_analysis import SingleOutageAnalysis
from analysis.headlines.performance import performance_sentences
from analysis.inputs.equipment_figures import generator_parts
from analysis.inputs.indicators import FORCED, UNKNOWN_KV, Indicators, count_of
from analysis.inputs.interruption_log import Exclusions
from analysis.inputs.lost_energy import apart_tables
from analysis.methods.statistics.changes import direction
from analysis.plugin import Progress
from analysis.rendering.findings import kind_word
from analysis.rendering.number_formats import short_list
from analysis.results import Chart, Column, Layer, Result, Table
from networks.models import Line
from outages.models import Cause, Reason
from outages.supply.coverage import is_recorded

_RATE = Column("forced_per_100km_year", _("Forced outages"), _("per 100 km-year"))
_INTERVAL = [Column("forced_low", _("Low"), "95%"), Column("forced_high", _("High"), "95%")]
_CHANGE = Column("change_from_before", _("Change"))
_AVAILABILITY = Column("availability_percent", _("Availability, standby apart"), "%")
_MEAN = Column("mean_restoration_hours", _("Mean restoration"), _("h"))
_MEDIAN = Column("median_restoration_hours", _("Median restoration"), _("h"))
_ENERGY = Column("energy_not_supplied_mwh", _("Energy not supplied"), _("MWh"))
_ENERGY_APART = Column("energy_apart_mwh", _("Of it, in blackouts and load shedding"), _("MWh"))
_FROM_INTERRUPTIONS = [
    Column("energy_of_interruptions_mwh", _("Of it, from recorded interruptions"), _("MWh")),
    Column("energy_of_no_line_mwh", _("Of it, tied to no line's outage"), _("MWh")),
    Column("interruptions_without_mw", _("Interruptions without their MW")),
]
_LACKING = Column("outages_without_energy", _("Outages with no energy figure"))
# By the parameter that each needs.
_MINUTES = {
    "yearly_mwh": Column("average_interruption_minutes", _("Average interruption time"), _("min")),
    "peak_mw": Column("system_minutes", _("System minutes"), _("min")),
}
_SYSTEM = [
    Column("forced_outages", _("Forced outages")),
    Column("sustained_outages", _("Of them, sustained")),
    _RATE,
    _AVAILABILITY,
    Column("availability_with_standby_percent", _("Availability, standby counted as out"), "%"),
    Column("forced_availability_percent", _("Availability, by forced outages alone"), "%"),
    *(_MEAN, _MEDIAN, _ENERGY, _LACKING),
    Column("forced_without_energy", _("Of them, forced")),
    *_MINUTES.values(),
]
_CHANGES = {1: _("higher"), -1: _("lower"), 0: _("within chance")}
_CHARTED_CAUSES = 12


class Performance(PeriodComparison, SingleOutageAnalysis):
    title = _("Performance indicators")
    description = _(
        "What a transmission operator reports each year, by voltage and cause, beside the period before."
    )
    outage_fields = ("cause_id",)
    counts_failures_only = True

    yearly_mwh = forms.FloatField(
        label=_("Energy delivered in a year (MWh)"),
        required=False,
        min_value=1,
        help_text=_("For the average interruption time."),
    )
    peak_mw = forms.FloatField(
        label=_("Peak load (MW)"), required=False, min_value=0.001, help_text=_("For the system minutes.")
    )
    without_reason = forms.MultipleChoiceField(
        label=_("Reasons to leave out"),
        choices=Reason.choices,
        required=False,
        help_text=_("Their energy not supplied does not count."),
    )

    def visible_fields(self) -> list[BoundField]:
        """A site that records no interruptions is not asked for their reasons."""
        fields = super().visible_fields()
        if self["without_reason"].value() or is_recorded():
            return fields
        return [field for field in fields if field.name != "without_reason"]

    @cached_property
    def earlier(self) -> "Performance":
        return self.alike(Performance, *self.before)

    @cached_property
    def indicators(self) -> Indicators:
        return Indicators(self)

    def run(self, progress: Progress) -> Result:
        voltages = self._voltages()
        progress(0.8, _("Causes"))
        tables = [voltages, self._system(), self._causes()]
        generator_tables, generator_notes = generator_parts(self)
        tables += [*apart_tables(self, self.indicators.apart), *generator_tables]
        charts = []
        if self.indicators.system.forced_per_100km_year > 0:
            bars = list(self._bars("performance", "voltage"))
            charts.append(Chart(_("Forced outages by voltage, with 95% intervals"), bars, horizontal=True))
            if self.indicators.cause_ids:
                bars = list(self._bars("causes", "cause"))
                charts.append(Chart(_("The leading causes, with 95% intervals"), bars, horizontal=True))
        notes = [*self.scope_notes(self.indicators.figures), *self._notes(), *generator_notes]
        return Result(
            " ".join(performance_sentences(self.indicators, self.earlier.indicators)), tables, notes, charts
        )

    def _link(self, query: str) -> str:
        return self.log_link(f"{query}&kind=forced&period={self.label(self.scope.first, 'total')}")

    def _voltages(self) -> Table:
        rows = _beside(self.indicators.by_voltage, self.earlier.indicators.by_voltage).sort_index()
        rows["voltage_kv"] = rows.index.where(rows.index != UNKNOWN_KV)
        rows["voltage"] = list(map(_voltage_name, rows.index))
        columns = [
            Column("voltage_kv", _("Voltage"), _("kV")),
            Column("lines", _("Lines")),
            Column("km_years", _("Exposure"), _("km-years")),
            Column("forced_outages", _("Forced outages"), link=self._link("voltage={voltage_kv}")),
            *(_RATE, *_INTERVAL, before_column(_RATE), _CHANGE),
            *(_AVAILABILITY, before_column(_AVAILABILITY), _MEAN, before_column(_MEAN)),
            *(_MEDIAN, _ENERGY, before_column(_ENERGY), _LACKING),
            *(column for name, column in _MINUTES.items() if self.cleaned_data[name]),
            Column("voltage", hidden=True),
        ]
        return Table("performance", _("By voltage"), columns, rows)

    def _system(self) -> Table:
        now, before = self.indicators.system, self.earlier.indicators.system
        columns = [
            Column("name", _("Indicator")),
            Column("value", self.period_name),
            Column("value_before", self.before_name),
            Column("unit", _("Unit")),
        ]
        shown = list(_SYSTEM)
        if self.indicators.takes_every_interruption:
            after_energy = shown.index(_ENERGY) + 1
            shown[after_energy:after_energy] = _FROM_INTERRUPTIONS
        if self.causes_apart or now.energy_apart_mwh > 0:
            shown.insert(shown.index(_ENERGY) + 1, _ENERGY_APART)
        rows = [
            {
                "name": each.label,
                "unit": each.unit,
                "value": now[each.name],
                "value_before": before.get(each.name),
            }
            for each in shown
        ]
        return Table("system", self.system_name, columns, rows)

    def _causes(self) -> Table:
        now, before = self.indicators, self.earlier.indicators
        ids = pd.Index(sorted(now.cause_ids | before.cause_ids), dtype=int)
        rows = _beside(now.of_causes(ids), before.of_causes(ids))
        names = {0: _("No cause given"), **dict(Cause.objects.values_list("pk", "name"))}
        rows = rows.assign(cause=[str(names[pk]) for pk in ids], key=[str(pk or "none") for pk in ids])
        columns = [
            Column("cause", _("Cause")),
            Column("forced_outages", _("Forced outages"), link=self._link("cause={key}")),
            before_column(Column("forced_outages", _("Forced outages"))),
            *(_RATE, *_INTERVAL, before_column(_RATE), _CHANGE, _MEAN, _MEDIAN, _ENERGY, _LACKING),
            Column("key", hidden=True),
        ]
        rows = rows.sort_values("forced_outages", ascending=False, kind="stable")
        return Table("causes", _("Forced outages by cause"), columns, rows)

    def _bars(self, table: str, subject: str) -> Iterator[Layer]:
        low, high = _INTERVAL
        yield Layer(
            "bar",
            table,
            subject,
            _RATE.name,
            low.name,
            high.name,
            limit=_CHARTED_CAUSES,
            name=self.period_name,
        )
        if self.earlier.indicators.system.km_years > 0:
            yield Layer(
                "bar", table, subject, before_column(_RATE).name, limit=_CHARTED_CAUSES, name=self.before_name
            )

    def _notes(self) -> Iterator[StrOrPromise]:
        indicators, data = self.indicators, self.cleaned_data
        yield (
            _(
                "“Before” is %s. A change is called higher or lower only if chance and storms would hardly "
                "make one so large in any row of its table. Restoration is the length of the sustained "
                "forced outages that have ended."
            )
            % self.before_name
        )
        yield _(
            "Availability is the share of the lines' time without a %(kinds)s outage. Not counted as out: "
            "%(causes)s."
        ) % {
            "kinds": _(" or ").join(map(kind_word, self.kinds)),
            "causes": short_list(
                [*indicators.standby.values(), *data["without_cause"], *self.causes_apart], 100
            )
            or _("no cause"),
        }
        branches = indicators.figures[indicators.figures.asset_type.isin(Line.BRANCH_TYPES)]
        unmeasured = branches.name[branches.length_km.isna()].unique().tolist()
        if unmeasured:
            yield _("Of unknown length, and so not in the rates: %s.") % short_list(unmeasured)
        if (indicators.energies.sharing > 1).any():
            yield _(
                "Where one entry gave several lines the same energy not supplied, it counts once, shared "
                "among them."
            )
        yield from self._interruption_notes()
        if not (data["yearly_mwh"] and data["peak_mw"]):
            yield _(
                "The average interruption time needs the energy delivered in a year, and system minutes the "
                "peak load."
            )
        if self.months != 12 and (data["yearly_mwh"] or data["peak_mw"]):
            yield _(
                "The average interruption time and the system minutes are for the whole period, not for a "
                "year."
            )
        yield from self.dispersions.notes([FORCED])

    def _interruption_notes(self) -> Iterator[StrOrPromise]:
        if self.cleaned_data["without_reason"]:
            reasons = Exclusions(reasons=self.cleaned_data["without_reason"])
            yield _("Reasons left out of the energy not supplied: %s.") % reasons
        interrupted = self.indicators.interrupted
        if not interrupted.is_in_use:
            return
        yield _(
            "Where an event has interruptions, they give its energy, shared among its outages, and the "
            "outages' own figure is not added. Interruptions that name no outage of a line count only for "
            "the whole system."
        )
        repeats = interrupted.possible_repeats()
        if repeats:
            note = _(
                "Outages with an energy figure of their own, during which an interruption began that names "
                "no outage: %d. If it is the same loss, it counts twice until the interruption names its "
                "outage."
            )
            yield note % repeats


def _voltage_name(kv: float) -> str:
    if kv == UNKNOWN_KV:
        return str(_("Unknown"))
    return _("%g kV") % kv


def _beside(now: pd.DataFrame, before: pd.DataFrame) -> pd.DataFrame:
    """Join the earlier period's indicators to each row, and say whether its rate moved beyond chance."""
    before = before.reindex(now.index)
    pairs = zip(now.itertuples(), before.itertuples(), strict=True)
    changes = [direction(count_of(later), count_of(earlier), len(now)) for later, earlier in pairs]
    rows = now.join(before.add_suffix("_before"))
    counts = rows.filter(regex="^(lines|forced_outages|outages_without_energy)").columns
    return rows.astype(dict.fromkeys(counts, "Int64")).assign(
        change_from_before=pd.Series(changes, now.index, dtype=object).map(_CHANGES)
    )
