from django.db import models
from django.urls import reverse
from django.utils.dateformat import format as format_date
from django.utils.translation import gettext_lazy as _

from analysis.models.runs import Run


class Report(models.Model):
    """One edition of the report on a month or a year. Later editions leave it as it is."""

    first_month = models.DateField(_("first month"))
    last_month = models.DateField(_("last month"))
    edition = models.PositiveIntegerField(_("edition"))
    # The entry in the months' history that closed the period; 0 if it was open,
    # and -1 if the clock later showed that it had not even ended.
    closing = models.BigIntegerField(default=0, editable=False)
    run = models.OneToOneField(Run, models.PROTECT, related_name="report", verbose_name=_("figures"))
    analyses = models.ManyToManyField(Run, "+", verbose_name=_("analyses"))

    class Meta:
        ordering = ["-last_month", "first_month", "-edition"]
        verbose_name = _("report")
        verbose_name_plural = _("reports")
        default_permissions = ("add", "view")
        constraints = [
            models.UniqueConstraint(
                fields=["first_month", "last_month", "edition"], name="one_report_an_edition"
            )
        ]

    def __str__(self) -> str:
        return format_date(self.first_month, "Y" if self.is_yearly else "F Y")

    def get_absolute_url(self) -> str:
        return reverse("report", args=[self.pk])

    def all_editions(self) -> models.QuerySet["Report"]:
        """The editions for this report's period, the latest first."""
        return Report.objects.filter(first_month=self.first_month, last_month=self.last_month)

    @property
    def is_yearly(self) -> bool:
        return self.first_month != self.last_month

    @property
    def is_empty(self) -> bool:
        """Whether it was computed, and the log covered no line and no delivery point in its period."""
        if self.run.tables.filter(name="worst_served").exists():
            return False
        system = self.run.tables.filter(name="by_system").first()
        return system is not None and not any(system.values["exposure_hours"])

    @property
    def is_final(self) -> bool:
        return self.closing > 0 and not self.is_empty
