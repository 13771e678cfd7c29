from datetime import datetime, timedelta

from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from core.periods import now
from core.site_dates import time_text
from networks.models import Line
from outages.models.log import Outage


class SignedDay(models.Model):
    """An operator's word that a day's sheet is complete. Change it only through `outages.shifts`."""

    day = models.DateField(_("day"), unique=True)
    signed_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, "+")
    signed_at = models.DateTimeField(default=timezone.now)
    # A checksum for each outage on the sheet as it was signed, so that a change by any door shows.
    marks = models.JSONField(default=dict, blank=True, editable=False)
    history = HistoricalRecords(excluded_fields=["marks"])

    class Meta:
        default_permissions = ("add", "view")

    def __str__(self) -> str:
        return str(self.day)


class HandoverNote(models.Model):
    text = models.TextField(_("note"), max_length=10_000)
    written_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, "+")
    written_at = models.DateTimeField(default=timezone.now, db_index=True)
    # Tells a form that was sent twice.
    entry = models.UUIDField(null=True, blank=True, unique=True, editable=False)

    class Meta:
        default_permissions = ("add", "view")

    def __str__(self) -> str:
        return self.text[:60]


class Plan(models.Model):
    """Scheduled work on one line, entered ahead. It counts nowhere until it has become an outage."""

    class Approval(models.TextChoices):
        REQUESTED = "requested", _("Requested")
        APPROVED = "approved", _("Approved")
        REFUSED = "refused", _("Refused")

    line = models.ForeignKey(Line, models.PROTECT, "plans", verbose_name=_("line"))
    start = models.DateTimeField(_("planned start"))
    end = models.DateTimeField(_("planned end"), null=True, blank=True)
    # Set while the work is under way. The planned end stays, so that an overrun shows.
    extended_end = models.DateTimeField(_("extended to"), null=True, blank=True)
    cause = models.ForeignKey("Cause", models.PROTECT, "+", null=True, blank=True, verbose_name=_("cause"))
    notes = models.TextField(_("notes"), blank=True, max_length=10_000)
    cancelled = models.BooleanField(_("cancelled"), default=False)
    outage = models.OneToOneField("Outage", models.PROTECT, null=True, blank=True, related_name="plan")
    # The plans of one entry share it, and it tells a form that was sent twice.
    entry = models.UUIDField(null=True, blank=True, db_index=True, editable=False)
    # The plans of its entry that start with it are one job: changed, approved and started together.
    is_joint = models.BooleanField(default=False, db_default=False, editable=False)
    # Empty if the site asked for no approval when the lines and times were set.
    approval = models.CharField(
        _("approval"), max_length=10, choices=Approval, blank=True, default="", db_default=""
    )
    approval_reason = models.TextField(_("reason for the decision"), blank=True, default="", db_default="")
    start_reason = models.TextField(_("reason for starting"), blank=True, default="", db_default="")
    # The job's id in the file that it was imported from.
    external_id = models.CharField(max_length=200, blank=True, default="", db_default="", editable=False)
    version = models.PositiveIntegerField(default=1, editable=False)
    history = HistoricalRecords()

    class Meta:
        default_permissions = ("add", "change", "view")
        permissions = [("approve_plan", "Can approve or refuse a plan")]

    def __str__(self) -> str:
        return f"{self.line}, {time_text(self.start)}"

    def get_absolute_url(self) -> str:
        return reverse("plan", args=[self.pk])

    @property
    def state(self) -> str:
        """One of waiting, cancelled, under_way, finished, and voided for an outage that counts nowhere."""
        if self.outage is None:
            return "cancelled" if self.cancelled else "waiting"
        if self.outage.voided or self._is_outage_undone():
            return "voided"
        if self.outage.end:
            return "finished"
        return "under_way"

    def _is_outage_undone(self) -> bool:
        if self.outage is None or self.outage.batch_id is None:
            return False
        return not Outage.objects.filter(pk=self.outage.pk).exists()

    @property
    def can_be_put_back(self) -> bool:
        """Whether its start can be taken back. A plan that an extension made was never waiting."""
        if self.state not in ("under_way", "voided"):
            return False
        return not self.history.filter(history_type="+", outage_id__isnull=False).exists()

    @property
    def due_back(self) -> datetime | None:
        return self.extended_end or self.end

    @property
    def overdue(self) -> timedelta | None:
        """How long ago a line that is still out was due back."""
        return _excess(now(), self.due_back) if self.state == "under_way" else None

    @property
    def overrun(self) -> timedelta | None:
        """How long the line was out past the planned end, so far. An extension does not shorten it."""
        if self.outage is None or self.end is None or self.state == "voided":
            return None
        # Work that was put off until after its planned end was not out in between.
        return _excess(self.outage.end or now(), max(self.end, self.outage.start, key=datetime.timestamp))

    @property
    def overrun_hours(self) -> float | None:
        """None where there is nothing to compare: no planned end, or no real start."""
        if self.end is None or self.state not in ("under_way", "finished"):
            return None
        return (self.overrun or timedelta()) / timedelta(hours=1)


def _excess(instant: datetime, limit: datetime | None) -> timedelta | None:
    """How long after the limit the instant lies. None if it does not, or there is no limit."""
    if limit is None:
        return None
    seconds = instant.timestamp() - limit.timestamp()
    if seconds <= 0:
        return None
    return timedelta(seconds=seconds)
