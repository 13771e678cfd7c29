from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import pandas as pd
from django import forms
from django.db.models import Count, Max, Min
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from analysis.bases.single_outage_analysis import SingleOutageAnalysis
from analysis.methods.statistics.duplicates import duplicates
from analysis.plugin import Progress
from analysis.rendering.findings import clock_times
from analysis.rendering.number_formats import short_list
from analysis.results import Chart, Column, Layer, Result, Table
from core.intervals import overlapping_pairs
from core.periods import FIRST_MONTH, add_months, day_of, day_start, month_of, period_label, this_month
from networks.models import Line
from outages.models import Cause, Kind, LogStart, Outage, SignedDay
from outages.shifts import days_from
from outages.statistics.exposure import KINDS
from outages.statistics.figures import LogScope

MAX_LISTED = 5000
_OUTAGE = [
    Column("start", _("Start"), link="/outages/{id}/"),
    Column("line", _("Line"), link="/lines/{line_id}/"),
    Column("kind", _("Kind")),
    Column("duration_hours", _("Duration"), _("h")),
    Column("id", hidden=True),
    Column("line_id", hidden=True),
]
_OTHER = Column("other_id", _("The earlier outage"), link="/outages/{other_id}/")


@dataclass(frozen=True)
class _Check:
    """One check: the records to fix, how many it found, and how many it looked at."""

    table: Table
    findings: int
    checked: int


class DataQuality(SingleOutageAnalysis):
    title = _("Data quality")
    description = _("What is missing or doubtful in the log, with a link to each record to fix.")
    outage_fields = ("cause_id", "batch_id")

    forced_days = forms.FloatField(
        label=_("A forced outage may stay open for (days)"), initial=7, min_value=0
    )
    scheduled_days = forms.FloatField(
        label=_("A scheduled outage may stay open for (days)"), initial=30, min_value=0
    )

    @cached_property
    def causes_apart(self) -> list[Cause]:
        """The records of blackouts and load shedding are checked too, also for a report."""
        return []

    def data_state(self) -> str:
        first = self.cleaned_data["start"] or FIRST_MONTH
        after = add_months(self.cleaned_data["end"] or this_month(), 1)
        signed = SignedDay.objects.filter(day__gte=first, day__lt=after).aggregate(Count("pk"), Max("pk"))
        return " ".join(map(str, [super().data_state(), *signed.values()]))

    @cached_property
    def scope(self) -> LogScope:
        """An open end reaches past the coverage, to outages outside it and to a log that was let lapse."""
        scope, outages = super().scope, Outage.objects.valid()
        if not self.cleaned_data["start"]:
            begin = day_start(scope.first)
            earliest = outages.filter(start__lt=begin, end__lt=begin).aggregate(at=Min("start"))["at"]
            if earliest:
                scope = replace(scope, first=month_of(earliest))
        if not self.cleaned_data["end"]:
            latest = scope.as_of if LogStart.objects.exists() else outages.aggregate(at=Max("start"))["at"]
            if latest:
                scope = replace(scope, last=max(scope.last, min(month_of(latest), this_month())))
        return scope

    def run(self, progress: Progress) -> Result:
        checks = [self._months(), self._days(), *self._outages(), self._lengths()]
        figures = self.figures("total")
        notes: list[StrOrPromise] = [
            *self.scope_notes(figures),
            _(
                "Days are signed from the log start on, so imported history has none to sign. A standby "
                "outage may stay open for ever."
            ),
        ]
        if any(check.findings > MAX_LISTED for check in checks):
            note = _("A list holds its latest %d findings. Choose a shorter period for the rest.")
            notes.append(note % MAX_LISTED)
        with_findings = [check.table for check in checks if check.findings]
        without_findings = [check.table for check in checks if not check.findings]
        chart = Chart(
            _("Findings, as a share of what was checked"),
            [Layer("bar", "summary", "finding", "percent")],
            horizontal=True,
        )
        tables = [_summary(checks), *with_findings, *without_findings]
        return Result(self._headline(checks, figures), tables, notes, [chart])

    def _headline(self, checks: list[_Check], figures: pd.DataFrame) -> str:
        """What was found, and which checks had nothing to look at."""
        words = {"period": self.period_name, "caveat": self.caveat(figures)}
        found, not_checked = [], []
        for check in checks:
            title = str(check.table.title)
            if check.findings:
                counts = {"finding": title, "count": f"{check.findings:,}", "checked": f"{check.checked:,}"}
                found.append(_("%(finding)s: %(count)s of %(checked)s.") % counts)
            elif not check.checked:
                not_checked.append(title.lower())
        if len(not_checked) == len(checks):
            return _("There is nothing to check in %(period)s.") % words
        if found:
            opening = _("The log of %(period)s has things to check%(caveat)s.")
        else:
            opening = _("These checks find nothing missing or doubtful in the log of %(period)s%(caveat)s.")
        sentences = [opening % words, *found]
        if not_checked:
            sentences.append(_("With nothing on record to check: %s.") % ", ".join(not_checked))
        return " ".join(sentences)

    def _months(self) -> _Check:
        """Runs of months in which the same lines were in service with neither coverage nor a total."""
        exposure = self.scope_read.exposure
        spoken_for = (exposure.counted | exposure.has_total)[:, [KINDS.index(kind) for kind in self.kinds]]
        lacking = (exposure.served_s > 0) & ~spoken_for.all(axis=1)
        rows, columns = [], range(len(exposure.months))
        for _lines, group in groupby(columns, key=lambda column: lacking[:, column].tobytes()):
            run = list(group)
            first, last = exposure.months[run[0]], exposure.months[run[-1]]
            names = sorted(self.lines.name[exposure.line_ids[lacking[:, run[0]]]])
            if names:
                rows.append(
                    {
                        "period": period_label(first, last),
                        "months": len(run),
                        "lines": len(names),
                        "names": short_list(names, 3),
                        "first": f"{first:%Y-%m}",
                        "last": f"{last:%Y-%m}",
                        "mend": _("Declare it complete"),
                    }
                )
        shown = [
            Column("period", _("Period"), link="/months/{first}/"),
            Column("months", _("Months")),
            Column("lines", _("Lines")),
            Column("names", _("Which")),
            Column(
                "mend",
                _("If nothing is missing"),
                link="/admin/outages/coverage/add/?first_month={first}&last_month={last}",
            ),
            Column("first", hidden=True),
            Column("last", hidden=True),
        ]
        table = Table("months_not_covered", _("Months not covered"), shown, rows)
        return _Check(table, int(lacking.any(axis=0).sum()), int(exposure.served_s.any(axis=0).sum()))

    def _days(self) -> _Check:
        """The past days since the log start that nobody has signed."""
        log_start, today = LogStart.objects.first(), day_of(self.scope.as_of)
        first = max(self.scope.first, log_start.month) if log_start else today
        days = days_from(first, min(add_months(self.scope.last, 1), today))
        signed = set(SignedDay.objects.filter(day__gte=first).values_list("day", flat=True))
        rows = [{"day": day.isoformat()} for day in reversed(days) if day not in signed]
        table = Table(
            "days_not_signed",
            _("Days not signed"),
            [Column("day", _("Day"), link="/days/{day}/")],
            rows[:MAX_LISTED],
        )
        return _Check(table, len(rows), len(days))

    def _outages(self) -> Iterator[_Check]:
        events = self.events
        # An outage that began before the period has no month.
        started = events.dropna(subset="month")
        yield self._listed(
            "missing_causes", _("Outages without a cause"), started[started.cause_id.isna()], len(started)
        )

        earlier, later = overlapping_pairs(events.line_id, events.start_s, events.end_s)
        overlaps = events.iloc[later].assign(other_id=events.id.to_numpy()[earlier])
        twice = duplicates(events).dropna(subset="month")
        sharing = overlaps.dropna(subset="month")
        yield self._listed(
            "overlaps", _("Overlaps"), sharing[~sharing.id.isin(twice.id)], len(started), _OTHER
        )
        yield self._listed("duplicates", _("Likely duplicates"), twice, len(started), _OTHER)

        standby = list(Cause.objects.filter(is_standby=True).values_list("pk", flat=True))
        still_out = events[events.end_s.isna() & ~events.cause_id.isin(standby)]
        still_out = still_out.assign(duration_hours=(self.scope.as_of.timestamp() - still_out.start_s) / 3600)
        allowed_days = still_out.kind.map({kind: self.cleaned_data[f"{kind}_days"] for kind in Kind.values})
        overdue = still_out[still_out.duration_hours / 24 > allowed_days.astype(float)]
        yield self._listed("open_too_long", _("Outages open suspiciously long"), overdue, len(events))
        yield self._listed(
            "not_counted",
            _("Outages outside coverage or service dates"),
            events[events.left_out],
            len(started),
        )

    def _listed(
        self, name: str, title: StrOrPromise, found: pd.DataFrame, checked: int, *more: Column
    ) -> _Check:
        rows = found.nlargest(MAX_LISTED, "start_s")
        rows = rows.assign(line=rows.line_id.map(self.lines.name), start=clock_times(rows.start_s))
        return _Check(Table(name, title, [*_OUTAGE, *more], rows), len(found), checked)

    def _lengths(self) -> _Check:
        exposure = self.scope_read.exposure
        # A teed circuit's length is the sum of its sections', so the sections are asked for theirs.
        serving_ids = set(exposure.line_ids[exposure.served_s.any(axis=1)].tolist())
        serving_ids |= {pk for pk, lead_id in exposure.lead_of.items() if lead_id in serving_ids}
        with_a_length = [Line.AssetType.OVERHEAD, Line.AssetType.CABLE]
        serving = Line.objects.filter(pk__in=serving_ids, asset_type__in=with_a_length)
        lacking = sorted(serving.filter(length_km=None).values_list("name", "voltage_kv", "pk"))
        rows = pd.DataFrame(lacking, columns=["line", "voltage_kv", "line_id"])
        columns = [
            Column("line", _("Line"), link="/admin/networks/line/{line_id}/change/"),
            Column("voltage_kv", _("Voltage"), _("kV")),
            Column("line_id", hidden=True),
        ]
        table = Table("missing_lengths", _("Lines without a length"), columns, rows)
        return _Check(table, len(rows), serving.count())


def _summary(checks: list[_Check]) -> Table:
    rows = []
    for check in checks:
        rows.append(
            {
                "check": check.table.name,
                "finding": check.table.title,
                "count": check.findings,
                "checked": check.checked,
                "percent": 100 * check.findings / check.checked if check.checked else None,
            }
        )
    columns = [
        Column("finding", _("Finding")),
        Column("count", _("Found")),
        Column("checked", _("Out of")),
        Column("percent", _("Share"), "%"),
        Column("check", _("Table")),
    ]
    return Table("summary", _("Summary"), columns, rows)
