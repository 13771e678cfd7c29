from django.db import models
from django.utils.translation import gettext as _

from core.models import Job


class ProgrammeCheck(Job):
    """The risk of every waiting job at one time. It is derived, so a later check takes its place."""

    work = "analysis.programme.checking.work"

    # `analysis.programme.state.programme_state` as it was when the work began.
    state = models.CharField(max_length=200, blank=True)
    # The fields of `analysis.programme.verdicts.Verdict` by the id of each job's first plan, and the notes.
    verdicts = models.JSONField(default=dict, blank=True)
    notes = models.JSONField(default=list, blank=True)

    class Meta:
        ordering = ["-pk"]
        default_permissions = ()

    def __str__(self) -> str:
        return _("Check of the programme #%s") % self.pk
