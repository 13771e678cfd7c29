"""The stored risks of the programme's jobs: reading them, and having them checked again when stale."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Self

from django.db.models import TextChoices
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from analysis.models import ProgrammeCheck
from analysis.programme.state import programme_state
from core.db import writing
from core.jobs import queueing
from outages import plans
from outages.models import Plan

# The next check waits so many times what the last one took, so that a large site's workers stay free.
_REST_FACTOR = 3
_WAIT_AFTER_FAILURE = timedelta(minutes=10)


class Level(TextChoices):
    HIGH = "high", _("Cuts off or overloads")
    RAISED = "raised", _("At risk from one more trip")
    NONE = "none", _("No risk found")
    UNKNOWN = "unknown", _("Not checked")


@dataclass
class Verdict:
    """What was found of one job."""

    # The `subject_of` the job when it was checked.
    subject: str = ""
    level: str = Level.UNKNOWN.value
    findings: list[str] = field(default_factory=list)
    # The id of the first plan of each job that it clashes with.
    clashes: list[int] = field(default_factory=list)
    energy_at_risk_mwh: float | None = None


def subject_of(job: Sequence[Plan]) -> str:
    """A text that changes with the job's assets, times or state, after which its verdict no longer holds."""
    first = job[0]
    end_s = first.end.timestamp() if first.end else None
    return f"{sorted(plan.line_id for plan in job)} {first.start.timestamp()} {end_s} {first.outage_id}"


@dataclass(frozen=True)
class Verdicts:
    """The latest finished check, if there is one."""

    check: ProgrammeCheck | None
    is_stale: bool

    @classmethod
    def latest(cls) -> Self:
        check = ProgrammeCheck.objects.filter(status=ProgrammeCheck.Status.DONE).first()
        if check is None:
            return cls(None, is_stale=plans.upcoming().exists())
        return cls(check, is_stale=check.state != programme_state())

    def of(self, job: Sequence[Plan]) -> Verdict:
        """The job's verdict. It is blank if the job is new or has changed."""
        stored = self.check and self.check.verdicts.get(str(min(plan.pk for plan in job)))
        if stored and stored["subject"] == subject_of(job):
            return Verdict(**stored)
        return Verdict()


def check_if_due() -> ProgrammeCheck | None:
    """Queue a check if the risks are stale, unless one is on its way or the last has only just ended."""
    if not Verdicts.latest().is_stale:
        return None
    with writing():
        last = ProgrammeCheck.objects.defer("verdicts").first()
        if last and (last.is_active or _is_resting(last)):
            return None
        check = ProgrammeCheck()
        queueing.enqueue(check)
    return check


def _is_resting(last: ProgrammeCheck) -> bool:
    ended_at = last.finished_at or last.created_at
    rest = _WAIT_AFTER_FAILURE
    if last.status == ProgrammeCheck.Status.DONE:
        rest = _REST_FACTOR * (ended_at - (last.started_at or ended_at))
    return ended_at <= timezone.now() < ended_at + rest
