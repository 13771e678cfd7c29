from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from networks.models import Line


class SignedDay(models.Model):
    day = models.DateField(_("day"), unique=True)
    signed_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, "+")
    signed_at = models.DateTimeField(default=timezone.now)
    history = HistoricalRecords()

    def __str__(self) -> str:
        return str(self.day)


class HandoverNote(models.Model):
    text = models.TextField(_("note"))
    written_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, "+")
    written_at = models.DateTimeField(default=timezone.now)

    def __str__(self) -> str:
        return self.text[:60]


class Plan(models.Model):
    """Scheduled work on one line, entered ahead. It counts nowhere until it has become an outage."""

    line = models.ForeignKey(Line, models.PROTECT, "plans", verbose_name=_("line"))
    start = models.DateTimeField(_("planned start"))
    end = models.DateTimeField(_("planned end"), null=True, blank=True)
    cause = models.ForeignKey("Cause", models.PROTECT, "+", null=True, blank=True, verbose_name=_("cause"))
    notes = models.TextField(_("notes"), blank=True)
    cancelled = models.BooleanField(default=False)
    outage = models.OneToOneField("Outage", models.PROTECT, null=True, blank=True, related_name="plan")
    history = HistoricalRecords()

    def __str__(self) -> str:
        return str(self.line)
