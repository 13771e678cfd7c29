from django.db import models
from django.utils.translation import gettext as _

from analysis.models.runs import Run
from core.models import Job


class Overview(Job):
    """One edition of the workbench's home page. It is derived, so later editions take its place."""

    work = "analysis.overview.studies.work"

    # `analysis.overview.refreshing.DataState` as it was when the work began.
    settled_state = models.CharField(max_length=200, blank=True)
    latest_change = models.BigIntegerField(default=0)
    # All that the page shows, in words and figures.
    content = models.JSONField(default=dict, blank=True)
    studies = models.ManyToManyField(Run, "overviews")

    class Meta:
        ordering = ["-pk"]
        default_permissions = ()

    def __str__(self) -> str:
        return _("Overview #%s") % self.pk
