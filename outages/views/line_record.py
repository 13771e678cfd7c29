"""A line's indices, causes and timeline, counted by the same rules as every other figure."""

import html
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import compress, groupby
from math import isnan
from operator import itemgetter
from typing import Any

from django.db.models import Q
from django.urls import reverse
from django.utils.html import escape
from django.utils.safestring import SafeString, mark_safe

from core.periods import FIRST_MONTH, add_months, day_start, month_of, month_range, now, period_label
from networks.models import Line
from outages.causes import causes_of_no_failure
from outages.fault_records import first_end, length_km_of
from outages.models import Cause, Kind, Outage
from outages.statistics.exposure import KINDS, CoverageRecords, start_s
from outages.statistics.figures import LogScope
from outages.statistics.monthly_sums import MonthlySums
from outages.tees import once_each, whole_circuit_ids
from outages.views.timeline import Axis

# Hundreds of these are drawn ten times faster here than by a template's loop.
_BAR = '<a href="{}" tabindex="-1" class="bar {}" style="{}"></a>'
_SUMMED = ["outages", "ended", "outage_hours", "duration_hours", "exposure_hours", "exposure_years"]
_NO_CAUSE = 0

# The sums of one year and kind, by column.
_Row = Mapping[str, Any]


class LineRecord:
    """What a line's page shows for a period: by default, all the years of its record.

    For a teed circuit, give its lead section.
    """

    def __init__(self, line: Line, months: tuple[date, date] | None) -> None:
        self.line = line
        self.first, self.last = months or _whole_record(line)
        self.period = period_label(self.first, self.last)
        self.scope = LogScope([line.pk], self.first, self.last, whole_circuits=True)
        frame = self.scope.outages("cause_id")
        exposure = self.scope.exposure

        columns = ["id", "kind", "start_s", "end_s", "counted", "outage_hours", "cause_id", "momentary"]
        self._outages: list[Any] = list(frame[columns].itertuples(index=False))
        is_covered = exposure.covered[0] & (exposure.served_s[0] > 0)
        self._covered_months = set(compress(exposure.months, is_covered))

        # Outages outside the service dates have a warning of their own.
        in_service = frame.start_s.between(exposure.since_s[0], exposure.until_s[0], inclusive="left")
        self.left_out = int(((frame.left_out & in_service) | frame.replaced).sum())

        yearly_rows: list[Any] = MonthlySums(frame, exposure).frame("year").to_dict("records")
        self.has_totals = any(row["totals"] for row in yearly_rows)
        self.indices = self._indices_by_kind(yearly_rows, self.first, self.last)
        self.not_failures = self._count_not_failures()
        self.indices[0]["per_100km_year"] = self._forced_per_100km_year()
        self.years = self._indices_by_year(yearly_rows)

    def _indices_by_year(self, yearly_rows: Sequence[_Row]) -> list[tuple[int, list[dict[str, Any]]]]:
        """Each year with its indices, the latest first."""
        rows_of_year = defaultdict(list)
        for row in yearly_rows:
            rows_of_year[row["period"].year].append(row)
        years = []
        for year in sorted(rows_of_year, reverse=True):
            first = max(date(year, 1, 1), self.first)
            last = min(date(year, 12, 1), self.last)
            years.append((year, self._indices_by_kind(rows_of_year[year], first, last)))
        return years

    def _indices_by_kind(self, rows: Sequence[_Row], first: date, last: date) -> list[dict[str, Any]]:
        return [self._indices(kind, rows, period_label(first, last)) for kind in KINDS]

    def _indices(self, kind: str, rows: Sequence[_Row], period: str) -> dict[str, Any]:
        """The indices of one kind of outage over these rows. Without exposure they are None, not 0."""
        sums = dict.fromkeys(_SUMMED, 0)
        for row in rows:
            if row["kind"] == kind:
                for name in _SUMMED:
                    sums[name] += row[name]
        has_exposure = sums["exposure_hours"] > 0
        return {
            "kind": Kind(kind),
            "period": period,
            "outages": sums["outages"] if has_exposure else None,
            "hours": sums["outage_hours"] if has_exposure and not isnan(sums["outage_hours"]) else None,
            "per_year": _ratio(sums["outages"], sums["exposure_years"]),
            "mean_hours": _ratio(sums["duration_hours"], sums["ended"]),
            "unavailable_percent": _ratio(100 * sums["outage_hours"], sums["exposure_hours"]),
            "exposure_years": sums["exposure_years"],
            "exposure_hours": sums["exposure_hours"],
        }

    def _count_not_failures(self) -> int:
        """The forced outages that were blackouts or load shedding."""
        causes = Cause.objects.filter(Q(is_system_shutdown=True) | Q(is_load_shedding=True))
        cause_ids = set(causes.values_list("pk", flat=True))
        count = 0
        for outage in self._outages:
            if outage.counted and outage.kind == Kind.FORCED and outage.cause_id in cause_ids:
                count += 1
        return count

    def _forced_per_100km_year(self) -> float | None:
        """The rate without blackouts and load shedding, on a teed circuit's whole length."""
        forced = self.indices[0]
        failures = (forced["outages"] or 0) - self.not_failures
        return _ratio(100 * failures, forced["exposure_years"] * (length_km_of(self.line) or 0))

    @property
    def unit_figures(self) -> dict[str, float | None]:
        """A generator's availability and forced outage rate, in percent, as IEEE 762 defines them.

        On standby, in a blackout and while load is shed, a unit is available but not in service.
        """
        idle_cause_ids = set(causes_of_no_failure())
        idle_hours = dict.fromkeys(KINDS, 0.0)
        for outage in self._outages:
            if outage.cause_id in idle_cause_ids:
                idle_hours[outage.kind] += outage.outage_hours
        forced, scheduled = self.indices
        if forced["hours"] is None or scheduled["hours"] is None:
            return {"availability_percent": None, "forced_outage_rate_percent": None}
        period_hours = forced["exposure_hours"]
        service_hours = max(period_hours - forced["hours"] - scheduled["hours"], 0)
        forced_hours = forced["hours"] - idle_hours[Kind.FORCED]
        available_hours = min(service_hours + sum(idle_hours.values()), period_hours)
        return {
            "availability_percent": _ratio(100 * available_hours, period_hours),
            "forced_outage_rate_percent": _ratio(100 * forced_hours, forced_hours + service_hours),
        }

    def fault_places(self) -> dict[str, Any] | None:
        """The period's faults that have a distance, each with its place on a strip as long as the line."""
        located = Outage.objects.valid().filter(
            line__in=whole_circuit_ids([self.line]),
            fault_distance_km__isnull=False,
            start__gte=day_start(self.first),
            start__lt=day_start(add_months(self.last, 1)),
        )
        located = located.select_related("line", "cause").order_by("fault_distance_km", "start")
        faults: list[Any] = once_each(located)
        if not faults:
            return None
        length_km = length_km_of(self.line)
        strip_km = max(length_km or 0, faults[-1].fault_distance_km) or 1
        marks = [(fault, f"left:{100 * fault.fault_distance_km / strip_km:.2f}%") for fault in faults]
        last_end = None
        if strip_km == length_km and not self.line.part_of:
            last_end = self.line.to_substation
        return {"marks": marks, "km": strip_km, "first_end": first_end(self.line), "last_end": last_end}

    @property
    def mean_sustained_hours(self) -> float | None:
        """The mean duration of the sustained forced outages that have ended."""
        durations_s = []
        for outage in self._outages:
            has_ended = not isnan(outage.end_s)
            if outage.counted and outage.kind == Kind.FORCED and has_ended and not outage.momentary:
                durations_s.append(outage.end_s - outage.start_s)
        return _ratio(sum(durations_s) / 3600, len(durations_s))

    def causes(self) -> list[dict[str, Any]]:
        """The number and hours of outages for each kind and cause: forced first, then the most frequent."""
        names = dict(Cause.objects.values_list("pk", "name"))
        counts: Counter[tuple[str, int]] = Counter()
        hours: dict[tuple[str, int], float] = defaultdict(float)
        for outage in self._outages:
            if outage.counted or outage.outage_hours:
                cause_id = int(outage.cause_id) if outage.cause_id in names else _NO_CAUSE
                counts[outage.kind, cause_id] += outage.counted
                hours[outage.kind, cause_id] += outage.outage_hours

        highest_count = max([1, *counts.values()])
        rows = []
        for (kind, cause_id), count in counts.most_common():
            rows.append(
                {
                    "kind": Kind(kind),
                    "id": cause_id or "none",
                    "name": names.get(cause_id),
                    "count": count,
                    "hours": hours[kind, cause_id],
                    "style": f"width:{100 * count / highest_count:.0f}%",
                }
            )
        return sorted(rows, key=itemgetter("kind"))

    def timeline(self) -> list[dict[str, Any]]:
        """A strip for each year, the latest first: its outages, over the months that the log covers."""
        now_s = now().timestamp()
        last_year = min(self.last.year, month_of(now()).year)
        strips = []
        for year in range(last_year, self.first.year - 1, -1):
            axis = Axis.over(date(year, 1, 1), date(year + 1, 1, 1))
            bars = self._outage_bars(axis, now_s)
            covered = self._covered_stretches(year, axis, now_s)
            if bars or covered:
                strips.append({"year": year, "covered": covered, "bars": bars})
        return strips

    def _outage_bars(self, axis: Axis, now_s: float) -> SafeString:
        """The HTML of a linked bar for each outage on the axis."""
        address = escape(reverse("outage", args=[0])).replace("/0/", "/{}/")
        bars = []
        for outage in self._outages:
            end_s = now_s if isnan(outage.end_s) else outage.end_s
            if outage.start_s < axis.finish_s and end_s >= axis.begin_s:
                # All else in a bar is a number, so the kind is the only text to escape.
                style = axis.place(outage.start_s, end_s)
                bars.append(_BAR.format(address.format(outage.id), html.escape(outage.kind), style))
        return mark_safe("".join(bars))

    def _covered_stretches(self, year: int, axis: Axis, now_s: float) -> list[str]:
        """The style of a bar for each unbroken run of covered months in the year."""
        styles = []
        months = month_range(date(year, 1, 1), date(year, 12, 1))
        for is_covered, group in groupby(months, self._covered_months.__contains__):
            if is_covered:
                run = list(group)
                finish_s = min(start_s(add_months(run[-1], 1)), now_s)
                styles.append(axis.place(start_s(run[0]), finish_s))
        return styles


def _whole_record(line: Line) -> tuple[date, date]:
    """The first and last month of the whole years in which the line is covered or has an outage."""
    first, last = CoverageRecords.load_span()
    outages = Outage.objects.valid().filter(line__in=whole_circuit_ids([line]))
    starts = outages.order_by("start").values_list("start", flat=True)
    first = max(first, (line.in_service_on or FIRST_MONTH).replace(day=1))
    first = min(first, month_of(starts.first() or now()))
    last = max(last, first, month_of(starts.last() or now()))
    return first.replace(month=1), last.replace(month=12)


def _ratio(above: float, below: float) -> float | None:
    """The quotient, or None if the divisor is 0 or the dividend is unknown."""
    return above / below if below and not isnan(above) else None
