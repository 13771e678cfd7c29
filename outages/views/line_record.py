"""A line's indices, causes and timeline, counted by the same rules as every other figure."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import groupby
from math import isnan
from typing import Any

from django.urls import reverse
from django.utils.html import escape
from django.utils.safestring import mark_safe

from core.periods import FIRST_MONTH, add_months, month_of, now, period_label
from networks.models import Line
from outages.models import Cause, Kind, Outage
from outages.statistics.exposure import KINDS, CoverageRecords, start_s
from outages.statistics.figures import LogScope
from outages.statistics.monthly_sums import MonthlySums
from outages.views.timeline import Axis

# Hundreds of these are drawn ten times faster here than by a template's loop.
_BAR = '<a href="{}" tabindex="-1" class="bar {}" style="{}"></a>'
_SUMMED = ["outages", "ended", "outage_hours", "duration_hours", "exposure_hours", "exposure_years"]


class LineRecord:
    def __init__(self, line: Line, months: tuple[date, date] | None) -> None:
        self.line = line
        self.first, self.last = months or _whole_record(line)
        self.period = period_label(self.first, self.last)
        self.scope = scope = LogScope([line.pk], self.first, self.last)
        frame, exposure = scope.outages("cause_id"), scope.exposure
        figures: list[Any] = MonthlySums(frame, exposure).frame("year").to_dict("records")
        columns = ["id", "kind", "start_s", "end_s", "counted", "outage_hours", "cause_id", "momentary"]
        self._outages: list[Any] = list(frame[columns].itertuples(index=False))
        speaks = exposure.covered[0] & (exposure.served_s[0] > 0)
        self._covered = {month for month, known in zip(exposure.months, speaks, strict=True) if known}

        # Those outside the service dates have a warning of their own.
        in_service = frame.start_s.between(exposure.since_s[0], exposure.until_s[0], inclusive="left")
        self.left_out = int(((frame.left_out & in_service) | frame.replaced).sum())
        self.has_totals = any(row["totals"] for row in figures)
        self.indices = [self._indices(kind, figures, self.first, self.last) for kind in KINDS]
        self.years = [
            (year, [self._indices(kind, figures, date(year, 1, 1), date(year, 12, 1)) for kind in KINDS])
            for year in sorted({row["period"].year for row in figures}, reverse=True)
        ]

    def _indices(
        self, kind: str, figures: Sequence[Mapping[str, Any]], first: date, last: date
    ) -> dict[str, Any]:
        rows = [
            row for row in figures if row["kind"] == kind and first.year <= row["period"].year <= last.year
        ]
        sums = {name: sum(row[name] for row in rows) for name in _SUMMED}
        exposed = sums["exposure_hours"] > 0
        return {
            "kind": Kind(kind),
            "period": period_label(max(first, self.first), min(last, self.last)),
            "outages": sums["outages"] if exposed else None,
            "hours": _ratio(sums["outage_hours"], exposed),
            "per_year": _ratio(sums["outages"], sums["exposure_years"]),
            "per_100km_year": _ratio(
                100 * sums["outages"], sums["exposure_years"] * (self.line.length_km or 0)
            ),
            "mean_hours": _ratio(sums["duration_hours"], sums["ended"]),
            "unavailable_percent": _ratio(100 * sums["outage_hours"], sums["exposure_hours"]),
            "exposure_years": sums["exposure_years"],
        }

    @property
    def mean_sustained_hours(self) -> float | None:
        """Of the single forced outages that lasted a minute or more, and have ended."""
        lasted_s = [
            each.end_s - each.start_s
            for each in self._outages
            if each.counted and each.kind == Kind.FORCED and not (each.momentary or isnan(each.end_s))
        ]
        return _ratio(sum(lasted_s) / 3600, len(lasted_s))

    def causes(self) -> list[dict[str, Any]]:
        """Forced first, then by number."""
        names = dict(Cause.objects.values_list("pk", "name"))
        counts: Counter[tuple[str, int]] = Counter()
        hours: dict[tuple[str, int], float] = defaultdict(float)
        for each in self._outages:
            if each.counted or each.outage_hours:
                key = each.kind, int(each.cause_id) if each.cause_id in names else 0
                counts[key] += each.counted
                hours[key] += each.outage_hours
        most = max([1, *counts.values()])
        return [
            {
                "kind": Kind(kind),
                "id": pk or "none",
                "name": names.get(pk),
                "count": count,
                "hours": hours[kind, pk],
                "style": f"width:{100 * count / most:.0f}%",
            }
            for (kind, pk), count in sorted(counts.items(), key=lambda item: (item[0][0], -item[1]))
        ]

    def timeline(self) -> list[dict[str, Any]]:
        """A strip for each year, the latest first: its outages, over the months that the log covers."""
        strips = []
        now_s = now().timestamp()
        spans = [
            (each.id, each.kind, each.start_s, now_s if isnan(each.end_s) else each.end_s)
            for each in self._outages
        ]
        # All else in a bar is a number, so this is the only text to escape.
        kinds = {kind: escape(kind) for kind in {each.kind for each in self._outages}}
        address = escape(reverse("outage", args=[0])).replace("/0/", "/{}/")
        for year in range(min(self.last.year, month_of(now()).year), self.first.year - 1, -1):
            axis = Axis.over(date(year, 1, 1), date(year + 1, 1, 1))
            months = [date(year, number, 1) for number in range(1, 13)]
            runs = [list(run) for covered, run in groupby(months, self._covered.__contains__) if covered]
            bars = "".join(
                _BAR.format(address.format(pk), kinds[kind], axis.place(begin_s, end_s))
                for pk, kind, begin_s, end_s in spans
                if begin_s < axis.finish_s and end_s >= axis.begin_s
            )
            covered = [
                axis.place(start_s(run[0]), min(start_s(add_months(run[-1], 1)), now_s)) for run in runs
            ]
            if bars or covered:
                strips.append({"year": year, "covered": covered, "bars": mark_safe(bars)})
        return strips


def _whole_record(line: Line) -> tuple[date, date]:
    first, last = CoverageRecords.load_span()
    starts = Outage.objects.valid().filter(line=line).order_by("start").values_list("start", flat=True)
    first = max(first, (line.in_service_on or FIRST_MONTH).replace(day=1))
    first = min(first, month_of(starts.first() or now()))
    last = max(last, first, month_of(starts.last() or now()))
    return first.replace(month=1), last.replace(month=12)


def _ratio(above: float, below: float) -> float | None:
    """Blank where nothing is under it, or what is above it is unknown."""
    return above / below if below and not isnan(above) else None
