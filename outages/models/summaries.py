"""What is derived from the log, and the marks that tell when it is out of date."""

from django.db import models
from django.utils.translation import gettext_lazy as _

from networks.models import Line
from outages.models.log import Kind


class Summary(models.Model):
    line = models.ForeignKey(
        Line, models.CASCADE, "+", db_constraint=False, db_index=False, verbose_name=_("line")
    )
    kind = models.CharField(_("kind"), max_length=9, choices=Kind)
    period = models.DateField(_("period"))
    outages = models.IntegerField(_("outages"))
    momentary = models.IntegerField(_("momentary"), null=True)
    outage_hours = models.FloatField(_("hours out"), null=True)
    exposure_hours = models.FloatField(_("exposure (h)"))
    exposure_years = models.FloatField()
    # The outages of known length that started in the period, and the sum of their full lengths.
    ended = models.IntegerField()
    duration_hours = models.FloatField()
    # Outages that are not counted: they start outside the exposure, or a total stands in their place.
    left_out = models.IntegerField(_("left out"))
    replaced = models.IntegerField(_("replaced by a total"))
    totals = models.IntegerField(_("totals used"))

    class Meta:
        abstract = True
        default_permissions = ("view",)
        constraints = [models.UniqueConstraint(fields=["line", "period", "kind"], name="one_%(class)s")]
        # The counts by month, of all lines and of each, are read from this index alone.
        indexes = [
            models.Index(
                fields=["period", "kind", "outages", "exposure_hours", "line"], name="%(class)s_by_period"
            )
        ]

    def __str__(self) -> str:
        return f"{self.line}, {self.kind}, {self.period:%Y-%m}"


class MonthlySummary(Summary):
    class Meta(Summary.Meta):
        verbose_name = _("monthly summary")
        verbose_name_plural = _("monthly summaries")
        # And those of some lines from this one.
        indexes = [
            *Summary.Meta.indexes,
            models.Index(
                fields=["line", "kind", "period", "outages"],
                condition=models.Q(outages__gt=0),
                name="monthly_counts_by_line",
            ),
        ]


class YearlySummary(Summary):
    """The running year's row holds the months that have ended."""

    class Meta(Summary.Meta):
        verbose_name = _("yearly summary")
        verbose_name_plural = _("yearly summaries")


class SummaryState(models.Model):
    """How far a line's stored summaries can be trusted. Without a row, not at all."""

    line = models.OneToOneField(Line, models.CASCADE, primary_key=True, related_name="summary_state")
    fresh_before = models.DateField()
    time_zone = models.CharField(max_length=64)
    # Each write raises it, so that a refresh can tell that the line changed under it.
    version = models.BigIntegerField(default=0)

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.line}: {self.fresh_before}"


class Change(models.Model):
    """A write that may alter the figures of these months. The latest id names the state of the data."""

    first_month = models.DateField()
    last_month = models.DateField()

    class Meta:
        default_permissions = ()

    def __str__(self) -> str:
        return f"{self.first_month}..{self.last_month}"
