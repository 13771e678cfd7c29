from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

import pandas as pd
from django import forms
from django.core.exceptions import ValidationError
from django.db.models import Q
from django.urls import reverse
from django.utils.dateformat import format as format_date
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from analysis.bases.single_outage_analysis import SingleOutageAnalysis
from analysis.headlines.events import DEFINITIONS, event_sentences
from analysis.inputs.trips import Trips
from analysis.log_analysis import FEW_OUTAGES
from analysis.methods.statistics.joint_trips import clock_step_s
from analysis.methods.statistics.rates import clustered_interval, with_lengths
from analysis.plugin import Progress
from analysis.rendering import event_columns as columns
from analysis.rendering.findings import clock_times, duration_text
from analysis.results import Chart, Layer, Result, Table
from core.periods import add_months
from outages.models import Kind
from outages.statistics.figures import LogScope

_LISTED_EVENTS, _DRAWN_TRIPS, _DRAWN_MONTHS = 2000, 80, 36


class Events(SingleOutageAnalysis):
    title = _("Events and bad days")
    description = _("Which outages came together: storms, repeat trips, and lines that trip as a pair.")
    outage_fields = ("cause_id",)

    worst_days = forms.IntegerField(label=_("Worst days to list"), initial=10, min_value=1, max_value=366)
    event = forms.IntegerField(
        label=_("Timeline of"),
        required=False,
        min_value=1,
        help_text=_("The number of any outage of an event. Empty: the event with the most lines."),
    )

    def clean_kind(self) -> str:
        if self.cleaned_data["kind"] == Kind.SCHEDULED:
            raise ValidationError(_("Events are made of forced outages. Leave the kind empty."))
        return Kind.FORCED.value

    @cached_property
    def scope(self) -> LogScope:
        scope = super().scope
        return replace(
            scope, without_totals=True, leave_out=(scope.leave_out or Q()) | Q(kind=Kind.SCHEDULED)
        )

    @cached_property
    def trips(self) -> Trips:
        return Trips(self.events, self.scope_read.exposure, self.lines.name)

    @cached_property
    def link(self) -> str:
        return self.log_link(f"kind=forced&period={self.label(self.scope.first, 'total')}")

    def run(self, progress: Progress) -> Result:
        figures, trips = self.figures("total"), self.trips.all
        shared = trips.event_lines > 1
        summary = {
            "outages": len(trips),
            "multi_line_events": trips.event[shared].nunique(),
            "outages_in_multi_line_events": int(shared.sum()),
            "repeat_trips": int(trips["repeat"].sum()),
        }
        tables = [Table("summary", _("Summary"), columns.summary(self.link), [summary])]
        notes: list[StrOrPromise] = [*self.scope_notes(figures)]
        if not figures.exposure_hours.any():
            headline = _(
                "The log has no record of single outages for these lines in %s, so it shows no events."
            )
            return Result(headline % self.period_name, tables, notes)
        progress(0.6, _("Looking for pairs"))
        pairs = list(self.trips.common_modes())
        days = self.trips.worst_days(self.cleaned_data["worst_days"])
        events = self.trips.multi_line_events(_LISTED_EVENTS)
        timeline, timeline_charts = self._timeline(events)
        calendar, calendar_chart = self._calendar()
        without_shutdowns = "".join(f"&without_cause={pk}" for pk in self.trips.shutdown_causes)
        tables += [
            Table(
                "worst_days",
                _("The worst days"),
                columns.worst_days(self.link),
                days.assign(percent=100 * days.share),
            ),
            Table(
                "indices",
                _("The indices with and without them"),
                columns.indices(),
                self._indices(figures, days),
            ),
            Table(
                "common_modes",
                _("Lines that trip together: likely common modes"),
                columns.common_modes(self.link + without_shutdowns),
                pairs,
            ),
            self._events(events),
            Table("repeats", _("Repeat trips"), columns.repeats(self.link), self.trips.repeating_lines()),
            timeline,
            calendar,
        ]
        notes += [*DEFINITIONS, *self._limits(summary["multi_line_events"])]
        findings = " ".join(
            event_sentences(
                summary, self.period_name, self.caveat(figures), days, len(pairs), self.trips.joined_by_chance
            )
        )
        return Result(findings, tables, notes, [calendar_chart, *timeline_charts])

    def _indices(self, figures: pd.DataFrame, days: pd.DataFrame) -> list[dict[str, Any]]:
        """The indices of all forced outages, and without each kind of cluster in turn."""
        trips, sums = self.trips.all, with_lengths(figures).sum(numeric_only=True)
        measured = trips.line_id.isin(self.lines.index[self.lines.length_km.notna()])
        rows = []
        countings = [
            (_("All forced outages"), trips.day < 0),
            (_("Without the worst days"), trips.day.isin(days.index)),
            (_("Without multi-line events"), trips.event_lines > 1),
            (_("Without repeat trips"), trips["repeat"]),
        ]
        is_no_failure = trips.cause_id.isin(self.trips.shutdown_causes)
        if is_no_failure.any():
            countings.append((_("Without blackouts and load shedding"), is_no_failure))
        for counting, removed in countings:
            outages, hours = (
                int((~removed).sum()),
                max(sums.outage_hours - trips.outage_hours[removed].sum(), 0),
            )
            sustained = trips.duration_hours[~removed & ~trips.momentary].dropna()
            rows.append(
                {
                    "counting": counting,
                    "outages": outages,
                    "momentary": trips.momentary[~removed].sum(),
                    "rate_per_year": outages / sums.exposure_years,
                    "rate_per_100km_year": 100 * measured[~removed].sum() / sums.km_years
                    if sums.km_years
                    else None,
                    "outage_hours": hours,
                    "mean_sustained_hours": sustained.mean(),
                    "median_sustained_hours": sustained.median(),
                    "unavailability": hours / sums.exposure_hours,
                    # What is left after taking out the worst is no sample, and has no interval.
                    **dict.fromkeys(["rate_low_clustered", "rate_high_clustered", "link"]),
                }
            )
        clustering = self.dispersions[Kind.FORCED.value]
        low, high = clustered_interval([len(trips)], clustering.of(years=sums.exposure_years))
        rows[0] |= {
            "rate_low_clustered": low[0] / sums.exposure_years,
            "rate_high_clustered": high[0] / sums.exposure_years,
            "link": self.link,
        }
        return rows

    def _events(self, events: pd.DataFrame) -> Table:
        chosen = {name: value for name, value in self.parameters().items() if name != "event"}
        again = f"{reverse('admin:analysis_run_start', args=['events'])}?{urlencode(chosen, doseq=True)}"
        rows = events.assign(
            start=clock_times(events.start_s), minutes=(events.last_start_s - events.start_s) / 60
        )
        return Table("events", _("Multi-line events"), columns.events(self.link, again + "&event={id}"), rows)

    def _timeline(self, events: pd.DataFrame) -> tuple[Table, list[Chart]]:
        """The outages of the event that was asked for, or else of the largest, and their chart."""
        trips, asked = self.trips.all, self.cleaned_data["event"]
        chosen = trips.event[trips.id == asked].tolist() if asked else events.index[:1].tolist()
        if asked and not chosen:
            raise ValidationError(_("Outage %d is not among the forced outages that count here.") % asked)
        rows = trips[trips.event.isin(chosen)].head(_LISTED_EVENTS)
        minutes = (rows.start_s - rows.start_s.min()) / 60
        until = minutes + 60 * rows.duration_hours.fillna(
            (self.scope.as_of.timestamp() - rows.start_s) / 3600
        )
        # One repair of a week would squeeze all the trips into a corner.
        edge = min(until.head(_DRAWN_TRIPS).max(), max(1.25 * minutes.head(_DRAWN_TRIPS).max(), 180))
        rows = rows.assign(
            start=clock_times(rows.start_s),
            line=rows.line_id.map(self.lines.name),
            cause=rows.cause_id.map(self.trips.cause_names),
            minutes=minutes,
            open=rows.end_s.isna(),
            drawn_until=until.clip(upper=edge),
        )
        if rows.empty:
            return Table("timeline", _("Timeline of an event"), columns.TIMELINE, rows), []
        title = _("Timeline of the event of %s") % rows.start.iloc[0]
        cut = []
        if len(rows) > _DRAWN_TRIPS:
            cut.append(_("the first %d trips") % _DRAWN_TRIPS)
        if until.max() > edge:
            cut.append(_("bars are cut off after %s") % duration_text(edge / 60))
        spans = Layer(
            "span",
            "timeline",
            "line",
            low="minutes",
            high="drawn_until",
            split_by="cause",
            limit=_DRAWN_TRIPS,
        )
        chart = Chart(f"{title} ({'; '.join(cut)})" if cut else title, [spans], horizontal=True)
        return Table("timeline", title, columns.TIMELINE, rows), [chart]

    def _calendar(self) -> tuple[Table, Chart]:
        """Each day's outages in the covered months, and a heat map of the latest of them."""
        days = self.trips.calendar
        months = pd.Series([day.replace(day=1) for day in days.date], days.index)
        covered = months.isin(months[days.outages.notna()])
        rows = days.assign(
            month=months.map({month: format_date(month, "M Y") for month in months.unique()}),
            day=[str(day.day) for day in days.date],
            kind=Kind.FORCED.value,
            is_drawn=months > add_months(months[covered].max(), -_DRAWN_MONTHS),
        )[covered]
        title = _("Forced outages by day")
        cells = Layer(
            "heatmap", "calendar", "day", "month", value="outages", where={"kind": "forced", "is_drawn": True}
        )
        drawn = str(title)
        if not rows.is_drawn.all():
            drawn = _("Forced outages by day, in the last %d months") % _DRAWN_MONTHS
        return Table("calendar", title, columns.calendar(self.link), rows), Chart(drawn, [cells])

    def _limits(self, events: int) -> Iterator[str]:
        """Notes on lists that were cut short, and on starts too coarse to tell joint trips."""
        trips = self.trips.all
        if max(events, trips.event.value_counts().max()) > _LISTED_EVENTS:
            yield (
                _("The list of events, and the timeline, stop at %d rows. Choose a shorter period.")
                % _LISTED_EVENTS
            )
        step_s = clock_step_s(trips.start_s.to_numpy())
        if step_s and len(trips) >= FEW_OUTAGES:
            message = _(
                "Most starts are rounded to %s or more, so lines may seem to trip together that did not."
            )
            yield message % duration_text(step_s / 3600)
