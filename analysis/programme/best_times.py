"""The best windows for a job between two days, each with its loading and the jobs that it clashes with."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext as _

from analysis.inputs.dated_load import HOUR_S
from analysis.methods.capacity.grid_arrays import Floats
from analysis.methods.programme.windows import best_starts_s
from analysis.plugin import Progress
from analysis.programme.energy import EnergyAtRisk
from analysis.risk.timeline import Work, programme_spans
from analysis.risk.work import WorkRisk, work_risks
from core.jobs.attempts import no_progress
from core.periods import day_of, day_start, instant_at, now
from networks.models import Line
from outages import plans
from outages.models import Plan

MOST_DAYS = 731


@dataclass(frozen=True)
class Wish:
    """A job, and when it may be done."""

    lines: Sequence[Line]
    hours: float
    earliest: date
    # The window is over by the end of this day.
    latest: date
    # The hour of the clock at which it has to start, if any.
    start_hour: int | None = None
    # The stored plan that is being moved, and so is no other work.
    moved: Plan | None = None


@dataclass(frozen=True)
class RankedWindow:
    start: datetime
    end: datetime
    energy_mwh: float
    risk: WorkRisk
    # The first plan of each job that makes it worse, or that has one of its assets out too.
    clashes: list[Plan]


@dataclass(frozen=True)
class Ranking:
    # The best first.
    windows: list[RankedWindow]
    # Every start that was tried, and its energy at risk.
    starts_s: Floats
    energy_mwh: Floats


def rank_windows(wish: Wish, energy: EnergyAtRisk, count: int, progress: Progress = no_progress) -> Ranking:
    """Try every whole hour as the start, and describe the best distinct windows."""
    begin, finish = day_start(wish.earliest), day_start(wish.latest + timedelta(days=1))
    starts_s = _starts_s(wish, begin, finish)
    spans = programme_spans(begin)
    if wish.moved:
        own_ids = {plan.pk for plan in [wish.moved, *plans.planned_with(wish.moved)]}
        spans = [span for span in spans if span.plan not in own_ids]
    line_ids = [line.pk for line in wish.lines]
    # An asset that is out now is meant to be back. The job must not hide in that outage.
    spans = [span for span in spans if span.plan or span.line not in line_ids]
    over_time = energy.over_time(line_ids, begin, finish, spans, progress)
    length_s = wish.hours * HOUR_S
    best_s = best_starts_s(over_time, starts_s, length_s, count)
    if not len(best_s):
        raise ValidationError(
            _(
                "No window can be judged. The job's assets must be in service for all of it, and one of them "
                "must be a line with both its ends known, a generator or a busbar."
            )
        )
    works = [Work(line_ids, instant_at(start_s), instant_at(start_s + length_s)) for start_s in best_s]
    risks = work_risks(works, spans=spans, shape=energy.load.name, is_thorough=True)
    windows = []
    for work, risk, energy_mwh in zip(works, risks, over_time.energy_mwh(best_s, length_s), strict=True):
        assert work.end
        clashing = Plan.objects.filter(pk__in=work.jobs_on_its_lines(spans, None).union(risk.clashes))
        clashes = list(clashing.select_related("line", "outage").order_by("start", "pk"))
        # Rounding drops the noise of a difference between two sums.
        windows.append(RankedWindow(work.start, work.end, round(float(energy_mwh), 9) + 0, risk, clashes))
    return Ranking(windows, starts_s, over_time.energy_mwh(starts_s, length_s))


def _starts_s(wish: Wish, begin: datetime, finish: datetime) -> Floats:
    """The whole hours at which the job can start. From today on means from the next hour."""
    if wish.latest < wish.earliest:
        raise ValidationError(_("The latest day is before the earliest."))
    if (wish.latest - wish.earliest).days >= MOST_DAYS:
        raise ValidationError(_("Windows are ranked over two years at most."))
    starts_s = np.arange(begin.timestamp(), finish.timestamp() - wish.hours * HOUR_S + 1, HOUR_S)
    if wish.earliest == day_of(now()):
        starts_s = starts_s[starts_s >= now().timestamp()]
    if wish.start_hour is not None:
        clock_hours = [timezone.localtime(instant_at(start_s)).hour for start_s in starts_s]
        starts_s = starts_s[np.equal(clock_hours, wish.start_hour)]
    if not len(starts_s):
        raise ValidationError(_("A job of %g hours does not fit between these days.") % wish.hours)
    return starts_s
