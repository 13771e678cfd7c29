"""The programme of a week, a month or a year: its jobs, and where each stands on the chart."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from django.db.models import Q, TextChoices
from django.utils import timezone
from django.utils.dates import MONTHS_3, WEEKDAYS_ABBR
from django.utils.translation import gettext_lazy as _

from analysis.programme.verdicts import Level, Verdict, Verdicts
from analysis.rendering.number_formats import rounded
from analysis.risk.timeline import presumed_end
from core.periods import add_months, day_start, month_range, now
from core.site_dates import time_text
from outages import plans
from outages.models import Plan


class Scale(TextChoices):
    WEEK = "week", _("Week")
    MONTH = "month", _("Month")
    YEAR = "year", _("Year")


class Status(TextChoices):
    PLANNED = "planned", _("Planned")
    REQUESTED = "requested", _("Requested")
    APPROVED = "approved", _("Approved")
    REFUSED = "refused", _("Refused")
    MISSED = "missed", _("Missed")
    UNDER_WAY = "under_way", _("Under way")
    OVERDUE = "overdue", _("Overdue")
    FINISHED = "finished", _("Finished")
    OVERRAN = "overran", _("Overran")


class Heading(NamedTuple):
    label: str
    # In percent of the chart's width, as CSS takes it.
    width: str


@dataclass(frozen=True)
class Period:
    """A week from Monday, a calendar month, or twelve months."""

    scale: str
    first: date

    @classmethod
    def around(cls, day: date, scale: str) -> "Period":
        if scale == Scale.WEEK:
            return cls(scale, day - timedelta(days=day.weekday()))
        return cls(scale, day.replace(day=1))

    def shifted(self, steps: int) -> date:
        """The first day of the period so many before or after."""
        if self.scale == Scale.WEEK:
            return self.first + timedelta(weeks=steps)
        return add_months(self.first, steps * (12 if self.scale == Scale.YEAR else 1))

    @property
    def last(self) -> date:
        return self.shifted(1) - timedelta(days=1)

    @cached_property
    def begin(self) -> datetime:
        return day_start(self.first)

    @cached_property
    def finish(self) -> datetime:
        return day_start(self.shifted(1))

    def percent(self, instant: datetime) -> float:
        """How far along the chart an instant lies, from 0 to 100."""
        return min(max(100 * (instant - self.begin) / (self.finish - self.begin), 0), 100)

    def headings(self) -> list[Heading]:
        if self.scale == Scale.YEAR:
            days = month_range(self.first, self.shifted(1))
        else:
            days = [self.first + timedelta(count) for count in range((self.last - self.first).days + 2)]
        headings = []
        for day, following in pairwise(days):
            label = str(day.day)
            if self.scale == Scale.YEAR:
                label = str(MONTHS_3[day.month]).capitalize()
            elif self.scale == Scale.WEEK:
                label = f"{WEEKDAYS_ABBR[day.weekday()]} {day.day}"
            width = self.percent(day_start(following)) - self.percent(day_start(day))
            headings.append(Heading(label, f"{width:.3f}%"))
        return headings


@dataclass
class Job:
    """A job as the chart shows it. Once it has started, its times are the real ones."""

    plans: list[Plan]
    status: Status
    start: datetime
    end: datetime | None
    verdict: Verdict
    clashes: list["Job"] = field(default_factory=list)

    @property
    def pk(self) -> str:
        return str(self.plans[0].pk)

    @cached_property
    def address(self) -> str:
        return self.plans[0].get_absolute_url()

    @property
    def marks(self) -> str:
        """The CSS classes of its bar."""
        marks = f"is-{self.status.value} risk-{self.verdict.level}"
        return f"{marks} clash" if self.clashes else marks

    @property
    def findings_text(self) -> str:
        return " ".join(self.verdict.findings)

    @cached_property
    def names(self) -> list[str]:
        return plans.asset_names(self.plans)

    @cached_property
    def name(self) -> str:
        return " + ".join(self.names)

    @cached_property
    def times(self) -> str:
        if self.end is None:
            return f"{time_text(self.start)} –"
        end = timezone.localtime(self.end)
        if end.date() == timezone.localdate(self.start):
            return f"{time_text(self.start)} – {end:%H:%M}"
        return f"{time_text(self.start)} – {time_text(end)}"

    @cached_property
    def status_text(self) -> str:
        return str(self.status.label)

    @cached_property
    def risk_text(self) -> str:
        """Empty for a job that is not going to start, or has started."""
        if self.status not in (Status.PLANNED, Status.REQUESTED, Status.APPROVED):
            return ""
        return str(Level(self.verdict.level).label)

    @cached_property
    def energy_text(self) -> str:
        energy_mwh = self.verdict.energy_at_risk_mwh
        return "" if energy_mwh is None else rounded(round(energy_mwh, 4) + 0)

    @cached_property
    def summary(self) -> str:
        """All that the job's bar shows by place and colour, in words."""
        parts = [self.name, self.times, self.status_text, self.risk_text]
        if self.clashes:
            parts.append(_("Clashes with %s") % ", ".join(other.name for other in self.clashes))
        return " · ".join(filter(None, parts))


class Bar(NamedTuple):
    job: Job
    style: str


class Row(NamedTuple):
    asset: str
    # Jobs that overlap lie in different lanes.
    lanes: list[list[Bar]]


def jobs_in(period: Period, verdicts: Verdicts) -> list[Job]:
    """The jobs that touch the period and were not cancelled, in order of time."""
    is_waiting = Q(cancelled=False, outage=None, start__lt=period.finish)
    is_waiting &= Q(end=None) | Q(end__gte=period.begin)
    has_started = plans.outage_counts() & Q(outage__start__lt=period.finish)
    has_started &= Q(outage__end=None) | Q(outage__end__gte=period.begin)
    jobs = _jobs(is_waiting | has_started, verdicts)

    by_id = {plan.pk: job for job in jobs for plan in job.plans}
    clashing_ids = {pk for job in jobs for pk in job.verdict.clashes}
    for job in _jobs(Q(pk__in=clashing_ids - by_id.keys(), cancelled=False), verdicts):
        by_id[job.plans[0].pk] = job
    for job in jobs:
        job.clashes = [by_id[pk] for pk in job.verdict.clashes if pk in by_id]
    return [job for job in jobs if _drawn_end(job) >= period.begin]


def _jobs(wanted: Q, verdicts: Verdicts) -> list[Job]:
    found = Plan.objects.filter(wanted).select_related("line", "cause", "outage").order_by("pk")
    jobs = []
    for job_plans in plans.as_jobs(found):
        plan = job_plans[0]
        start, end = plan.start, plan.end
        if plan.outage:
            start, end = plan.outage.start, plan.outage.end or plan.due_back
        job = Job(job_plans, _status(plan), start, end, verdicts.of(job_plans))
        if job.status == Status.OVERDUE:
            job.end = None
        elif job.status in (Status.REFUSED, Status.MISSED, Status.FINISHED, Status.OVERRAN):
            job.verdict = Verdict()
        jobs.append(job)
    return sorted(jobs, key=lambda job: job.start)


def _status(plan: Plan) -> Status:
    if plan.outage and plan.outage.end:
        return Status.OVERRAN if plan.overrun else Status.FINISHED
    if plan.outage:
        return Status.OVERDUE if plan.overdue else Status.UNDER_WAY
    if plan.approval != Plan.Approval.REFUSED and plan.end and plan.end <= now():
        return Status.MISSED
    return Status(plan.approval or Status.PLANNED)


def _drawn_end(job: Job) -> datetime:
    if job.end:
        return job.end
    return now() if job.plans[0].outage else presumed_end(job.start)


def rows_of(jobs: list[Job], period: Period) -> list[Row]:
    """A row for each asset that has a job, in order of name."""
    lanes_by_asset: dict[str, list[list[Bar]]] = defaultdict(list)
    for job in jobs:
        left, right = period.percent(job.start), period.percent(_drawn_end(job))
        bar = Bar(job, f"--at:{left:.3f}%;width:{right - left:.3f}%")
        for asset in job.names:
            lanes = lanes_by_asset[asset]
            for lane in lanes:
                if _drawn_end(lane[-1].job) <= job.start:
                    lane.append(bar)
                    break
            else:
                lanes.append([bar])
    return [Row(asset, lanes_by_asset[asset]) for asset in sorted(lanes_by_asset, key=str.casefold)]
