"""Each line's failure rate, repair time and maintenance, and the common modes, as the log gives them."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from urllib.parse import urlencode

import numpy as np
import pandas as pd
from django.core.exceptions import ValidationError
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext as _

from analysis.inputs.outage_dispersion import DispersionRecord
from analysis.log_analysis import log_scope
from analysis.methods.statistics.pooling import NoOutagesError, pool_durations, pool_rates
from analysis.methods.statistics.rates import clustered_interval
from analysis.rendering.number_formats import short_list
from core.periods import period_label
from networks.grid import HOURS_PER_YEAR
from networks.models import Line
from outages.models import Cause, Kind, Outage
from outages.statistics.figures import LogScope

# Outages marked as common mode in separate entries are one event if they start this close together.
SAME_EVENT_SECONDS = 60


@dataclass(frozen=True)
class LoggedMode:
    """The events that took out exactly these lines."""

    line_ids: tuple[int, ...]
    events: int
    exposure_years: float
    # The mean time for which all of them were out; None while no event has ended.
    hours: float | None

    @property
    def rate_per_year(self) -> float:
        return self.events / self.exposure_years


class LineRates:
    """Every line of the register informs the pooling. Common modes are those among `line_ids`."""

    def __init__(
        self, line_ids: Collection[int], start: date | None, end: date | None, *, pooled: bool
    ) -> None:
        self.line_ids, self.pooled = set(line_ids), pooled
        columns = ["name", "voltage_kv", "length_km"]
        lines = pd.DataFrame(list(Line.objects.values_list("pk", *columns)), columns=["line_id", *columns])
        self.lines = lines.astype({"voltage_kv": float, "length_km": float}).set_index("line_id")
        no_failures = Cause.objects.filter(Q(is_standby=True) | Q(is_system_shutdown=True))
        self._ignored_causes = list(no_failures.values_list("pk", flat=True))
        self.scope = log_scope(self.lines.index.tolist(), start, end, sustained_only=True, keep_totals=True)
        self.period = period_label(self.scope.first, self.scope.last)

    def log_link(self, query: str) -> str:
        filters = {"period": self.period, "sustained": "on", "without_cause": self._ignored_causes}
        return reverse("log") + f"?{query}&{urlencode(filters, doseq=True)}"

    @cached_property
    def forced(self) -> pd.DataFrame:
        """By line: per_year, hours, source, and the outages, ended and years that stand behind them."""
        own = self._sums(self._figures[self._figures.kind == Kind.FORCED.value])
        # A line can fail only while it is in operation.
        rates = self._estimate(own, (own.exposure_hours - own.outage_hours).clip(lower=0), pool=self.pooled)
        if rates.hours.isna().any():
            message = (
                _("No forced outage in %s has a known duration, so the log gives no repair times.")
                if rates.outages.any()
                else _(
                    "The log has no sustained, independent forced outage in %s, so it gives no failure rates."
                )
            )
            raise ValidationError(
                f"{message % self.period} {_('Choose another period, or enter the rates.')}"
            )
        return rates

    @cached_property
    def forced_limits(self) -> pd.DataFrame:
        """By line: low and high, the clustered 95% interval of the rate in `forced`."""
        rates, bunching = self.forced, DispersionRecord(self._independent)[Kind.FORCED.value]
        pooled = pool_rates(
            rates.outages, rates.years, self.lines.length_km, bunching.of_a_typical_line, bunching.of()
        )
        limits = pd.DataFrame({"low": pooled.low, "high": pooled.high}, rates.index)
        own = rates[rates.source == "observed"]
        dispersion = bunching.allowing(bunching.of_lines[own.index], own.years)
        limits.loc[own.index] = np.transpose(
            clustered_interval(own.outages, dispersion) / own.years.to_numpy()
        )
        return limits

    @cached_property
    def scheduled(self) -> pd.DataFrame:
        """Like `forced`. Without scheduled outages of known duration, per_year and hours are NaN.

        It goes by the calendar, so that a line's own rate times its duration is its hours out a year,
        also where work overlaps, is still open, or reaches beyond the period. Work is decided, not
        drawn by chance, so one line's rebuild is never pooled into the others.
        """
        figures = self._figures[self._figures.kind == Kind.SCHEDULED.value]
        timed = figures.outages.where(figures.outage_hours.notna(), 0)
        own = self._sums(figures.assign(ended=timed, duration_hours=figures.outage_hours))
        carried_in = (own.ended == 0) & (own.outage_hours > 0)
        works = own.assign(outages=own.outages + carried_in, ended=own.ended + carried_in)
        rates = self._estimate(works, own.exposure_hours, pool=False)
        return rates.assign(
            outages=own.outages, hours=rates.hours.clip(upper=HOURS_PER_YEAR / rates.per_year)
        )

    @cached_property
    def common_modes(self) -> list[LoggedMode]:
        durations = defaultdict(list)
        for event in self._common_events:
            durations[tuple(sorted(set(event.line_id.tolist())))].append(_hours_all_out(event))
        exposure, modes = self.scope.exposure, []
        for line_ids, hours in sorted(durations.items()):
            rows = [exposure.row_of[pk] for pk in line_ids]
            # A total does not tell its common modes, so only months with single outages are exposure here.
            together_s = (exposure.served_s[rows] * exposure.counted[rows, 0]).min(axis=0).sum()
            ended = [each for each in hours if not np.isnan(each)]
            years = max(float(together_s), 1) / 3600 / HOURS_PER_YEAR
            modes.append(LoggedMode(line_ids, len(hours), years, float(np.mean(ended)) if ended else None))
        return modes

    def notes(self) -> Iterator[str]:
        yield (
            _(
                "Rates and repair times come from the log for %s, without momentary outages, "
                "standby and system shutdowns. Scheduled outages are the maintenance."
            )
            % self.period
        )
        if totals := self._figures.totals.sum():
            yield (
                _(
                    "Totals that stand in for lost records: %d. They can't be filtered, so all their "
                    "outages count as sustained and independent."
                )
                % totals
            )
        if left_out := self._figures.left_out.sum():
            yield (
                _("Outages left out because the log does not cover their line at their start: %d.") % left_out
            )
        forced = self.forced[self.forced.index.isin(self.line_ids)]
        if len(never := forced.index[forced.per_year == 0]):
            yield _(
                "With no outage of their own, these lines never fail, which flatters the result: %s. "
                "Pooled rates avoid that."
            ) % short_list(self.lines.name[never])
        if self.scheduled.outages.any() and self.scheduled.hours.isna().any():
            yield _("No scheduled outage has a known duration, so maintenance is left out.")
        if alone := len(self._marked) - len(self._common_ids):
            yield (
                _(
                    "Outages logged as common mode that count as independent, as no other of these lines "
                    "was out with them: %d."
                )
                % alone
            )

    @cached_property
    def _marked(self) -> pd.DataFrame:
        """The outages logged as common mode, and those of the same entry that were given no mode."""
        forced = Outage.objects.valid().filter(kind=Kind.FORCED)
        marked = list(forced.filter(mode=Outage.Mode.COMMON).values_list("pk", "event"))
        siblings = forced.filter(mode="", event__in={event for _pk, event in marked if event})
        ids = [pk for pk, _event in marked] + list(siblings.values_list("pk", flat=True))
        scope = replace(self.scope, leave_out=~Q(pk__in=ids) | Q(cause__in=self._ignored_causes))
        outages = scope.outages("event")
        return outages[outages.counted & outages.line_id.isin(self.line_ids)].sort_values("start_s")

    @cached_property
    def _common_events(self) -> list[pd.DataFrame]:
        marked = self._marked
        linked = marked.event.notna() & marked.event.duplicated(keep=False)
        loose = marked[~linked]
        by_time = loose.groupby((loose.start_s.diff() > SAME_EVENT_SECONDS).cumsum())
        events = [event for _key, event in (*marked[linked].groupby("event"), *by_time)]
        return [event for event in events if event.line_id.nunique() > 1 and not _hours_all_out(event) <= 0]

    @cached_property
    def _common_ids(self) -> list[int]:
        return [pk for event in self._common_events for pk in event["id"].tolist()]

    @cached_property
    def _independent(self) -> LogScope:
        return replace(self.scope, leave_out=Q(cause__in=self._ignored_causes) | Q(pk__in=self._common_ids))

    @cached_property
    def _figures(self) -> pd.DataFrame:
        """By year, so that a total without hours does not blank the hours of the other years."""
        return self._independent.figures("year")

    def _sums(self, figures: pd.DataFrame) -> pd.DataFrame:
        measures = ["outages", "ended", "duration_hours", "exposure_hours", "outage_hours"]
        return figures.groupby("line_id")[measures].sum().reindex(self.lines.index, fill_value=0)

    def _estimate(self, own: pd.DataFrame, exposure_hours: pd.Series, *, pool: bool) -> pd.DataFrame:
        years = exposure_hours / HOURS_PER_YEAR
        rates = own[["outages", "ended"]].assign(years=years, per_year=np.nan, hours=np.nan, source="")
        with suppress(NoOutagesError):
            pooled = pool_rates(own.outages, years, self.lines.length_km)
            rates = rates.assign(
                hours=pool_durations(own.ended, own.duration_hours, self.lines.voltage_kv),
                per_year=pooled.rate,
                source="system" if pooled.method == "system" else "pooled",
            )
            if not pool:
                # Where a line has no record to observe, the estimate is all there is.
                rates.loc[years > 0, "per_year"] = own.outages / years
                rates.loc[years > 0, "source"] = "observed"
                rates.loc[own.ended > 0, "hours"] = own.duration_hours / own.ended
        return rates


def source_label(source: str) -> str:
    """Where a rate of `LineRates` came from, in words."""
    return {"observed": _("own record"), "pooled": _("pooled"), "system": _("system's rate")}[source]


def _hours_all_out(event: pd.DataFrame) -> float:
    """Until the first of its lines was back; NaN while none is."""
    return float(event.end_s.min() - event.start_s.max()) / 3600
