"""Which months the log speaks for, and what stands in for it."""

from datetime import date

from django.conf import settings
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import Q
from django.utils.timezone import get_default_timezone_name
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from core.periods import FIRST_MONTH, LAST_MONTH, period_label
from core.validators import not_negative
from networks.models import Line, LineGroup
from outages.models.imports import ImportBatch
from outages.models.log import Kind


class Coverage(models.Model):
    """A declaration that the log is complete for some lines and months."""

    first_month = models.DateField(_("first month"))
    last_month = models.DateField(_("last month"))
    group = models.ForeignKey(LineGroup, models.SET_NULL, "+", null=True, blank=True, verbose_name=_("group"))
    # Fixed when declared: a line that is registered later was not vouched for.
    line_ids = models.JSONField(default=list, blank=True, editable=False)
    note = models.CharField(_("note"), max_length=300, blank=True)
    batch = models.ForeignKey(
        ImportBatch,
        models.PROTECT,
        "coverage",
        null=True,
        blank=True,
        editable=False,
        verbose_name=_("import"),
    )
    history = HistoricalRecords()

    class Meta:
        ordering = ["-first_month"]
        verbose_name = _("covered period")
        verbose_name_plural = _("covered periods")

    def __str__(self) -> str:
        return period_label(self.first_month, self.last_month)


class LogStart(models.Model):
    """One row at most: from this month on, an entry or a signed day covers its month for every line."""

    month = models.DateField(_("month"))
    history = HistoricalRecords()

    class Meta:
        verbose_name = verbose_name_plural = _("log start")

    def __str__(self) -> str:
        return f"{self.month:%Y-%m}"


class Total(models.Model):
    """A count that stands in for a line's lost outages of one month or year."""

    line = models.ForeignKey(Line, models.PROTECT, "totals", verbose_name=_("line"))
    kind = models.CharField(_("kind"), max_length=9, choices=Kind)
    year = models.PositiveSmallIntegerField(
        _("year"), validators=[MinValueValidator(FIRST_MONTH.year), MaxValueValidator(LAST_MONTH.year)]
    )
    month = models.PositiveSmallIntegerField(
        _("month"),
        null=True,
        blank=True,
        validators=[MinValueValidator(1), MaxValueValidator(12)],
        help_text=_("1 to 12. Empty for the whole year."),
    )
    outages = models.PositiveIntegerField(_("outages"), validators=[MaxValueValidator(1_000_000)])
    outage_hours = models.FloatField(
        _("hours out"), null=True, blank=True, validators=[not_negative], help_text=_("Empty if unknown.")
    )
    batch = models.ForeignKey(
        ImportBatch, models.PROTECT, "totals", null=True, blank=True, editable=False, verbose_name=_("import")
    )
    history = HistoricalRecords()

    class Meta:
        verbose_name = _("total")
        verbose_name_plural = _("totals")
        constraints = [
            models.UniqueConstraint(fields=["line", "kind", "year", "month"], name="one_total_a_month"),
            models.UniqueConstraint(
                fields=["line", "kind", "year"], condition=Q(month=None), name="one_total_a_year"
            ),
        ]

    def __str__(self) -> str:
        return f"{self.line}, {self.kind}, {period_label(*self.months)}"

    @property
    def months(self) -> tuple[date, date]:
        return date(self.year, self.month or 1, 1), date(self.year, self.month or 12, 1)


class Month(models.Model):
    """A month that has been closed, and perhaps reopened. The history holds the reasons."""

    first_day = models.DateField(_("month"), unique=True)
    closed = models.BooleanField(_("closed"), default=False)
    closed_at = models.DateTimeField(null=True, blank=True)
    closed_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, "+", null=True, blank=True)
    # Where its first and last midnight lie. All closed months have the same.
    time_zone = models.CharField(max_length=64, default=get_default_timezone_name, editable=False)
    history = HistoricalRecords()

    class Meta:
        default_permissions = ("view",)
        permissions = [("close_month", "Can close and reopen a month")]

    def __str__(self) -> str:
        return f"{self.first_day:%Y-%m}"
