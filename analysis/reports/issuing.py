"""Which reports are missing, and the one door for issuing them."""

from datetime import date, timedelta
from functools import cached_property
from operator import itemgetter

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import Max
from django.utils.translation import gettext as _

from analysis.models import Report, Run
from analysis.reports import staleness
from analysis.runs import running
from analysis.runs.finding_plugins import get_plugin
from analysis.targets.setting import targets_state
from core.clock import is_recent
from core.db import writing
from core.periods import FIRST_MONTH, add_months, month_of, month_range, now, period_label, this_month
from outages.models import Coverage, InterruptionCoverage, Month, Total
from outages.trusted_time import doubted_since

Period = tuple[date, date]
# With this many being computed the rest wait, so that reports never crowd out people's own analyses.
AT_ONCE = 2
RECENT_MONTHS = 3
# In place of a report's closing, once the clock has shown that its period had not even ended.
PREMATURE = -1
# The wait before a failed report is issued anew, after its first failure, its second, and so on.
RETRY_AFTER = [timedelta(hours=hours) for hours in (0, 0.25, 2, 24, 7 * 24)]


class Calendar:
    """The ended months that the log speaks for, and those that are closed."""

    def __init__(self) -> None:
        from outages.statistics.exposure import logged_months  # Imported late: NumPy would slow every start.

        self.ended = add_months(this_month(), -1)
        totals = set(Total.objects.values_list("year", "month").distinct())
        self.years_of_totals = {year for year, month in totals if month is None}
        self.covered = set(logged_months(last=self.ended)) | {
            date(year, month, 1) for year, month in totals if month
        }
        declared = set(Coverage.objects.values_list("first_month", "last_month"))
        declared.update(InterruptionCoverage.objects.values_list("first_month", "last_month"))
        for first, last in declared:
            self.covered.update(month_range(first, min(last, self.ended)))
        closed = Month.history.filter(id__in=Month.objects.filter(closed=True).values("pk")).order_by()
        self.closings: dict[date, int] = dict(closed.values_list("first_day").annotate(Max("history_id")))

    def covers(self, period: Period) -> bool:
        """Whether the log speaks for any part of the period.

        Closing a month does not cover it, and a year's total speaks for no single month.
        """
        first, last = period
        by_total = first != last and first.year in self.years_of_totals
        return by_total or not self.covered.isdisjoint(month_range(*period))

    def closing(self, period: Period) -> int:
        """A number that grows each time the period is closed anew, or 0 while it is open.

        A year is closed once all its covered months are.
        """
        latest = 0
        for month in month_range(*period):
            if month in self.closings:
                latest = max(latest, self.closings[month])
            elif month in self.covered:
                return 0
        return latest

    @cached_property
    def _editions(self) -> list[Report]:
        """All reports in the order of their issue, but for those issued before their period had ended."""
        reports = Report.objects.exclude(closing=PREMATURE).select_related("run").order_by("pk")
        return list(reports.only("first_month", "last_month", "closing", "run__status", "run__created_at"))

    def due(self) -> set[Period]:
        """The periods that should have a report, whether or not they have ended.

        They are every month since shortly before the site's first report, and of older history only its last
        month and the closed ones. The years of those months are due too, and the last year on record.
        """
        first_report_at = now()
        if self._editions:
            first_report_at = min(self._editions[0].run.created_at, first_report_at)
        recent_from = add_months(month_of(first_report_at), -RECENT_MONTHS)
        months = {month for month in self.covered if month >= recent_from}
        months.update(self.closings)
        if self.covered:
            months.add(max(self.covered))

        years = _past_years(months)
        years_on_record = _past_years(self.covered) | self.years_of_totals
        if years_on_record:
            years.add(max(years_on_record))

        periods = {(month, month) for month in months}
        for year in years:
            periods.add((date(year, 1, 1), date(year, 12, 1)))
        return periods

    def missing(self) -> list[Period]:
        """The ended periods with no report, or none since they were closed: the latest first."""
        runs: dict[tuple[Period, int], list[Run]] = {}
        for report in self._editions:
            period = report.first_month, report.last_month
            # An edition stands for the open period too, so reopening brings no new one.
            for closing in {0, report.closing}:
                runs.setdefault((period, closing), []).append(report.run)
        missing = []
        for period in self.due():
            editions = runs.get((period, self.closing(period)), [])
            if period[1] <= self.ended and self.covers(period) and _needs_edition(editions):
                missing.append(period)
        # By the last month, and then by the first.
        return sorted(missing, key=itemgetter(1, 0), reverse=True)


def _past_years(months: set[date]) -> set[int]:
    return {month.year for month in months if month.year < this_month().year}


def _needs_edition(runs: list[Run]) -> bool:
    """Whether a period with these runs has no report yet, or its last has failed and its wait is over."""
    if not runs or runs[-1].status != Run.Status.FAILED:
        return not runs
    failures = sum(run.status == Run.Status.FAILED for run in runs)
    return failures <= len(RETRY_AFTER) and not is_recent(runs[-1].created_at, RETRY_AFTER[failures - 1])


def issue_missing() -> list[Report]:
    """Queue the next few reports that are due. Only when there are some does it take the write lock."""
    Report.objects.filter(last_month__gte=this_month(), closing=0).update(closing=PREMATURE)
    if not _room():
        return []
    missing = Calendar().missing()
    if not missing:
        return []
    running_month = month_of(doubted_since() or now())
    if all(last >= running_month for _first, last in missing):
        return []
    _load_plugins()
    with writing():
        calendar = Calendar()
        periods = [period for period in calendar.missing() if period[1] < running_month]
        return [_issue(period, calendar, None) for period in periods[: _room()]]


def issue(period: Period, *, by: User | None) -> Report:
    """A report on request. If the latest edition is on its way, or still true, that one comes back."""
    first, last = period
    if first != last and (first.month, last) != (1, first.replace(month=12)):
        raise ValidationError(_("A report is for one month or one year."))
    if last >= this_month():
        raise ValidationError(_("%s has not ended.") % period_label(*period))
    _load_plugins()
    with writing():
        calendar = Calendar()
        if not calendar.covers(period):
            raise ValidationError(_("The log does not cover %s.") % period_label(*period))
        latest = Report.objects.filter(first_month=first, last_month=last).first()
        return latest if latest and not outdated_by(latest, calendar) else _issue(period, calendar, by)


def outdated_by(report: Report, calendar: Calendar) -> str:
    """Why a new edition would differ from this one. Empty if it would not."""
    if report.run.status in (Run.Status.FAILED, Run.Status.CANCELLED):
        return report.run.error or _("It was cancelled.")
    if report.closing == PREMATURE or report.last_month > calendar.ended:
        return _("The clock was set back after this edition, to before the period's end. Do not rely on it.")
    if calendar.closing((report.first_month, report.last_month)) != report.closing:
        if report.closing:
            return _("The period was reopened after this edition.")
        return _("The period has been closed since.")
    if staleness.has_log_changed(report):
        if report.closing:
            return _(
                "The log has changed since this edition, in an earlier month that it quotes or in an outage "
                "that was still open."
            )
        return _("The log has changed since this edition.")
    if report.run.status == Run.Status.DONE and _have_targets_changed(report):
        return _("The year's targets have changed since this edition.")
    if staleness.has_anything_changed(report):
        return _("The register or the causes have changed since this edition. A new one would go by them.")
    return ""


def _have_targets_changed(report: Report) -> bool:
    return bool(report.run.inputs.get("targets_state", 0) != targets_state(report.last_month.year))


def is_out_of_date(report: Report, calendar: Calendar) -> bool:
    """Whether a computed report needs a warning.

    A final one needs none for a change to the register alone, or each new line would mark them all.
    """
    if report.run.status != Run.Status.DONE or not outdated_by(report, calendar):
        return False
    is_still_final = report.closing > 0 and report.closing == calendar.closing(
        (report.first_month, report.last_month)
    )
    return not is_still_final or staleness.has_log_changed(report)


def _room() -> int:
    """How many more reports may be queued now."""
    active = Report.objects.filter(run__status__in=[Run.Status.QUEUED, Run.Status.RUNNING])
    return max(AT_ONCE - active.count(), 0)


def _load_plugins() -> None:
    """Import the plugins before the write lock is taken, as their libraries take a second to load."""
    for name in ("report", "durations", "regression", "seasons", "events", "performance"):
        get_plugin(name)


def _issue(period: Period, calendar: Calendar, by: User | None) -> Report:
    first, last = period
    months = {"start": f"{first:%Y-%m}", "end": f"{last:%Y-%m}"}
    twelve_months = months | {"start": f"{max(add_months(last, -11), FIRST_MONTH):%Y-%m}"}
    standard = {
        "indices": months | {"per": "total"},
        "durations": months,
        "weak_lines": twelve_months,
        "data_quality": months,
    }
    if first != last:
        standard |= {
            "regression": months,
            "events": months,
            "performance": months,
            "seasons": {"start": f"{max(first.year - 9, FIRST_MONTH.year)}", "end": months["end"]},
        }
    # The report's own run is queued last, so that it holds its place in `_room` until the others have begun.
    analyses = [running.start(plugin, parameters, by=by) for plugin, parameters in standard.items()]
    report = Report.objects.create(
        first_month=first,
        last_month=last,
        edition=Report.objects.filter(first_month=first, last_month=last).count() + 1,
        closing=calendar.closing(period),
        run=running.start("report", months, by=by),
    )
    report.analyses.set(analyses)
    return report
