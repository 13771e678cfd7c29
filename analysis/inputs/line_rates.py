"""Each asset's failure rate, repair time and maintenance, as the log gives them.

Each type of asset is pooled on its own. A teed circuit's failures stand under its first section.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import date
from functools import cached_property
from urllib.parse import urlencode

import numpy as np
import pandas as pd
from django.core.exceptions import ValidationError
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext as _

from analysis.inputs.marked_common_modes import LoggedMode, MarkedCommonModes
from analysis.inputs.outage_dispersion import DispersionRecord
from analysis.log_analysis import log_scope
from analysis.methods.statistics import transformer_rates
from analysis.methods.statistics.pooling import pool_durations, pool_rates
from analysis.methods.statistics.rates import clustered_interval
from analysis.rendering.number_formats import short_list
from core.periods import period_label
from networks.grid import HOURS_PER_YEAR
from networks.models import Line
from networks.teed_circuits import teed_circuits
from outages.causes import causes_of_no_failure
from outages.models import Kind
from outages.statistics.figures import LogScope

# Where a rate came from.
OBSERVED, POOLED, SYSTEM, PUBLISHED, TYPED, NO_RECORD = (
    "observed",
    "pooled",
    "system",
    "published",
    "typed",
    "",
)
_TRANSFORMER = Line.AssetType.TRANSFORMER.value
_MEASURES = ["outages", "ended", "duration_hours", "exposure_hours", "outage_hours"]


def source_label(source: str) -> str:
    """Where a rate came from, in words."""
    return {
        OBSERVED: _("own record"),
        POOLED: _("pooled"),
        SYSTEM: _("system's rate"),
        PUBLISHED: _("published figures and the log"),
        TYPED: _("typed"),
        NO_RECORD: _("no record"),
    }[source]


class LineRates:
    """Every asset informs the pooling of its type. Common modes are those among `line_ids`."""

    def __init__(
        self, line_ids: Collection[int], start: date | None, end: date | None, *, pooled: bool
    ) -> None:
        self.line_ids, self.pooled = set(line_ids), pooled
        columns = ["name", "asset_type", "voltage_kv", "length_km"]
        lines = pd.DataFrame(list(Line.objects.values_list("pk", *columns)), columns=["line_id", *columns])
        self.lines = lines.astype({"voltage_kv": float, "length_km": float}).set_index("line_id")
        self._ignored_causes = causes_of_no_failure()
        self.scope = log_scope(self.lines.index.tolist(), start, end, sustained_only=True, keep_totals=True)
        self.period = period_label(self.scope.first, self.scope.last)

    def log_link(self, query: str) -> str:
        """A link to the outages behind a rate."""
        filters = {"period": self.period, "sustained": "on", "without_cause": self._ignored_causes}
        return reverse("log") + f"?{query}&{urlencode(filters, doseq=True)}"

    @cached_property
    def failures(self) -> LogScope:
        """The log without what is no failure: momentary outages, standby, shutdowns and load shedding."""
        return replace(self.scope, leave_out=Q(cause__in=self._ignored_causes))

    @cached_property
    def marked(self) -> MarkedCommonModes:
        return MarkedCommonModes(self.failures, self.line_ids)

    @cached_property
    def unmarked(self) -> LogScope:
        """The failures that are in no marked common mode. They make each line's own rate."""
        leave_out = Q(cause__in=self._ignored_causes) | Q(pk__in=self.marked.outage_ids)
        return replace(self.scope, leave_out=leave_out)

    @cached_property
    def circuits(self) -> pd.DataFrame:
        """`lines`, with each teed circuit as one line of its whole length, under its first section's key."""
        circuits = self.lines.copy()
        for circuit in teed_circuits():
            circuits = circuits.drop(circuit.section_ids[1:])
            circuits.loc[circuit.lead_id, ["name", "length_km"]] = circuit.name, circuit.length_km or np.nan
        return circuits

    @cached_property
    def forced(self) -> pd.DataFrame:
        """For each of `circuits`: per_year, hours, source, and the outages, ended and years behind them.

        Where a type has no record, per_year and hours are NaN.
        """
        sums = self._sums(self._figures[self._figures.kind == Kind.FORCED.value], self.circuits)
        # A line can fail only while it is in operation.
        hours_in_operation = (sums.exposure_hours - sums.outage_hours).clip(lower=0)
        record = sums.assign(years=hours_in_operation / HOURS_PER_YEAR)
        rates = _estimates(record, self.circuits)
        is_transformer = self.circuits.asset_type == _TRANSFORMER
        if is_transformer.any():
            rates.loc[is_transformer] = _with_published_figures(rates[is_transformer])
        if not self.pooled:
            rates = _with_own_records(rates, record)
        return rates

    @property
    def common_modes(self) -> list[LoggedMode]:
        return self.marked.modes

    def check_rates(self, line_ids: Collection[int], *, has_others: bool = False) -> None:
        """Refuse if the log gives these lines no repair time, or if nothing at all could fail.

        `has_others` says that the model has components with figures of their own.
        """
        rates = self.forced.loc[list(line_ids)]
        is_overhead = self.circuits.asset_type == Line.AssetType.OVERHEAD.value
        lacks_hours = rates.per_year.notna() & rates.hours.isna()
        if (lacks_hours & is_overhead[rates.index]).any():
            message = _("No forced outage in %s has a known duration, so the log gives no repair times.")
        elif not has_others and not self.forced.outages.any():
            message = _(
                "The log has no sustained, independent forced outage in %s, so it gives no failure rates."
            )
        else:
            return
        raise ValidationError(f"{message % self.period} {_('Choose another period, or enter the rates.')}")

    @cached_property
    def forced_limits(self) -> pd.DataFrame:
        """For each of `circuits`: low and high, the clustered 95% interval of the rate in `forced`."""
        rates = self.forced
        limits = pd.DataFrame({"low": np.nan, "high": np.nan}, rates.index)
        dispersion = DispersionRecord(self.unmarked)[Kind.FORCED.value]
        for asset_type, assets in self.circuits.groupby("asset_type"):
            own = rates.loc[assets.index]
            if asset_type == _TRANSFORMER:
                fleet = transformer_rates.fleet_rate(own.outages.sum(), own.years.sum())
                limits.loc[own.index] = np.outer(own.per_year / fleet.per_year, [fleet.low, fleet.high])
            elif _has_record(own):
                of_a_line, of_all = dispersion.of_a_typical_line, dispersion.of(assets.index)
                pooled = pool_rates(own.outages, own.years, assets.length_km, of_a_line, of_all)
                limits.loc[own.index] = np.column_stack([pooled.low, pooled.high])
        observed = rates[rates.source == OBSERVED]
        widening = dispersion.allowing(dispersion.of_lines[observed.index], observed.years)
        outage_limits = clustered_interval(observed.outages, widening)
        limits.loc[observed.index] = np.transpose(outage_limits / observed.years.to_numpy())
        return limits

    @cached_property
    def scheduled(self) -> pd.DataFrame:
        """Like `forced`, for each of `lines`. Without scheduled outages of known duration, hours is NaN.

        It goes by the calendar, so that a line's own rate times its duration is its hours out a year,
        also where work overlaps, is still open, or reaches beyond the period. Work is decided, not
        drawn by chance, so one line's rebuild is never pooled into the others.
        """
        figures = self._figures[self._figures.kind == Kind.SCHEDULED.value]
        timed = figures.outages.where(figures.outage_hours.notna(), 0)
        sums = self._sums(figures.assign(ended=timed, duration_hours=figures.outage_hours), self.lines)
        carried_in = (sums.ended == 0) & (sums.outage_hours > 0)
        record = sums.assign(
            outages=sums.outages + carried_in,
            ended=sums.ended + carried_in,
            years=sums.exposure_hours / HOURS_PER_YEAR,
        )
        rates = _with_own_records(_estimates(record, self.lines), record)
        hours = rates.hours.clip(upper=HOURS_PER_YEAR / rates.per_year)
        return rates.assign(outages=sums.outages, hours=hours, per_year=rates.per_year.where(hours.notna()))

    def notes(self) -> Iterator[str]:
        yield (
            _(
                "Rates and repair times come from the log for %s, without momentary outages, standby, "
                "system shutdowns and load shedding. Scheduled outages are the maintenance."
            )
            % self.period
        )
        if self._figures.totals.sum():
            message = _(
                "Totals that stand in for lost records: %d. They can't be filtered, so all their "
                "outages count as sustained and independent."
            )
            yield message % self._figures.totals.sum()
        if self._figures.left_out.sum():
            message = _("Outages left out because the log does not cover their line at their start: %d.")
            yield message % self._figures.left_out.sum()
        if (self.scheduled.outages.gt(0) & self.scheduled.hours.isna()).any():
            yield _("No scheduled outage has a known duration, so maintenance is left out.")
        if self.marked.outages_alone:
            message = _(
                "Outages logged as common mode that count as independent, as no other of these lines "
                "was out with them: %d."
            )
            yield message % self.marked.outages_alone

    def notes_on_rates(self, line_ids: Collection[int]) -> Iterator[str]:
        """What to say of these lines, whose failure rates are taken from the log."""
        rates = self.forced[self.forced.index.isin(line_ids)]
        names = self.circuits.name[rates.index]
        if rates.per_year.eq(0).any():
            message = _(
                "With no outage of their own, these lines never fail, which flatters the result: %s. "
                "Pooled rates avoid that."
            )
            yield message % short_list(names[rates.per_year == 0])
        if rates.source.eq(PUBLISHED).any():
            message = _(
                "Transformers start from the published %(rate)g failures a year and %(hours)g h of repair, "
                "and move to the log's own as it grows. "
                "Its failures in %(years).0f transformer-years: %(outages)d."
            )
            fleet = self.forced[self.circuits.asset_type == _TRANSFORMER]
            yield message % {
                "rate": transformer_rates.PUBLISHED_RATE_PER_YEAR,
                "hours": transformer_rates.PUBLISHED_REPAIR_HOURS,
                "outages": fleet.outages.sum(),
                "years": fleet.years.sum(),
            }

    @cached_property
    def _figures(self) -> pd.DataFrame:
        """By year, so that a total without hours does not blank the hours of the other years."""
        return self.unmarked.figures("year")

    @staticmethod
    def _sums(figures: pd.DataFrame, assets: pd.DataFrame) -> pd.DataFrame:
        return figures.groupby("line_id")[_MEASURES].sum().reindex(assets.index, fill_value=0)


def _has_record(record: pd.DataFrame) -> bool:
    return bool(record.outages[record.years > 0].any())


def _estimates(record: pd.DataFrame, assets: pd.DataFrame) -> pd.DataFrame:
    """Each asset's rate and duration, leaning on the others of its type."""
    rates = record[["outages", "ended", "years"]].assign(per_year=np.nan, hours=np.nan, source=NO_RECORD)
    for _asset_type, alike in assets.groupby("asset_type"):
        own = record.loc[alike.index]
        if not _has_record(own):
            continue
        pooled = pool_rates(own.outages, own.years, alike.length_km)
        rates.loc[own.index, "per_year"] = pooled.rate
        rates.loc[own.index, "source"] = SYSTEM if pooled.method == "system" else POOLED
        if own.ended.any():
            rates.loc[own.index, "hours"] = pool_durations(own.ended, own.duration_hours, alike.voltage_kv)
    return rates


def _with_published_figures(transformers: pd.DataFrame) -> pd.DataFrame:
    """The fleet's figures move toward the published ones. Each transformer keeps its place in it."""
    failures, years = transformers.outages.sum(), transformers.years.sum()
    per_year = pd.Series(transformer_rates.fleet_rate(failures, years).per_year, transformers.index)
    if _has_record(transformers):
        per_year *= transformers.per_year / (failures / years)
    own_share = transformer_rates.share_of_own_repairs(transformers.ended.sum())
    hours = (
        own_share * transformers.hours.fillna(0) + (1 - own_share) * transformer_rates.PUBLISHED_REPAIR_HOURS
    )
    return transformers.assign(per_year=per_year, hours=hours, source=PUBLISHED)


def _with_own_records(rates: pd.DataFrame, record: pd.DataFrame) -> pd.DataFrame:
    """Each asset's own figures in place of the estimates, wherever it has a record."""
    rates = rates.copy()
    is_observed = (record.years > 0) & rates.per_year.notna()
    rates.loc[is_observed, "per_year"] = record.outages / record.years
    rates.loc[is_observed, "source"] = OBSERVED
    rates.loc[record.ended > 0, "hours"] = record.duration_hours / record.ended
    return rates
