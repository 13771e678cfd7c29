"""What the investment plan takes from the site: its costs, and the projects that its planners propose."""

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise
from simple_history.models import HistoricalRecords

from networks.models import Line, Substation

MOST_MONEY, MOST_YEARS = 1e18, 100


def _figure(
    label: StrOrPromise, least: float, most: float, hint: StrOrPromise = ""
) -> "models.FloatField[float | None, float | None]":
    limits = [MinValueValidator(least), MaxValueValidator(most)]
    return models.FloatField(label, null=True, blank=True, validators=limits, help_text=hint)


class PlanningCosts(models.Model):
    """The site has at most one row. All money is in one currency."""

    cost_per_km = _figure(
        _("cost of a km of line"), 0, MOST_MONEY, _("At any voltage that has no cost of its own below.")
    )
    transformer_cost = _figure(_("cost of a transformer"), 0, MOST_MONEY)
    forced_price = _figure(_("price of a MWh not supplied"), 0, MOST_MONEY, _("In forced outages."))
    budget = _figure(_("budget"), 0, MOST_MONEY, _("For the overview's plan. Empty: no limit."))
    years = models.PositiveSmallIntegerField(
        _("years of savings"), default=30, validators=[MinValueValidator(1), MaxValueValidator(MOST_YEARS)]
    )
    discount_percent = models.FloatField(
        _("discount rate (% a year)"), default=6, validators=[MinValueValidator(0), MaxValueValidator(99)]
    )
    growth_percent = models.FloatField(
        _("load growth (% a year)"), default=0, validators=[MinValueValidator(-50), MaxValueValidator(50)]
    )
    history = HistoricalRecords()

    class Meta:
        verbose_name = verbose_name_plural = _("costs for planning")

    def __str__(self) -> str:
        return str(_("Costs for planning"))


class LineCost(models.Model):
    costs = models.ForeignKey(PlanningCosts, models.CASCADE, related_name="by_voltage")
    voltage_kv = models.FloatField(_("voltage (kV)"), validators=[MinValueValidator(0.001)])
    cost_per_km = models.FloatField(
        _("cost of a km"), validators=[MinValueValidator(0), MaxValueValidator(MOST_MONEY)]
    )
    history = HistoricalRecords()

    class Meta:
        ordering = ["voltage_kv"]
        unique_together = [("costs", "voltage_kv")]
        verbose_name = _("cost at one voltage")
        verbose_name_plural = _("costs of lines by voltage")

    def __str__(self) -> str:
        return f"{self.voltage_kv:g} kV"


class CandidateProject(models.Model):
    """Either a new line, or an upgrade of a line in the register."""

    name = models.CharField(_("name"), max_length=200, unique=True)
    cost = models.FloatField(_("cost"), validators=[MinValueValidator(0), MaxValueValidator(MOST_MONEY)])
    is_considered = models.BooleanField(
        _("considered"), default=True, help_text=_("Untick it once it is built or given up.")
    )
    from_substation = models.ForeignKey(
        Substation, models.SET_NULL, null=True, blank=True, related_name="+", verbose_name=_("from")
    )
    to_substation = models.ForeignKey(
        Substation, models.SET_NULL, null=True, blank=True, related_name="+", verbose_name=_("to")
    )
    new_substation = models.CharField(
        _("or to a new substation"),
        max_length=200,
        blank=True,
        help_text=_("Give each line to it the same name here, and add its cost to one of them."),
    )
    voltage_kv = _figure(_("voltage (kV)"), 0.001, 1e4, _("It fails like your lines of this voltage."))
    length_km = _figure(_("length (km)"), 0.001, 1e4, _("Empty: 1.2 times the distance between its ends."))
    failure_rate_per_year = _figure(_("failures a year"), 0, 1e4, _("In place of those of similar lines."))
    repair_hours = _figure(_("repair time (h)"), 0, 1e6)
    line = models.ForeignKey(
        Line, models.SET_NULL, null=True, blank=True, related_name="+", verbose_name=_("line")
    )
    fewer_failures_percent = _figure(_("fewer failures (%)"), 0, 100, _("As from cutting trees."))
    rating_mw = _figure(_("rating (MW)"), 0.001, 1e6, _("Of the new line, or of the upgraded one."))
    notes = models.TextField(_("notes"), blank=True)
    history = HistoricalRecords()

    class Meta:
        ordering = ["name"]
        verbose_name = _("candidate project")
        verbose_name_plural = _("candidate projects")

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        if self.line:
            self._check_upgrade(self.line)
        else:
            self._check_new_line()

    def _check_upgrade(self, line: Line) -> None:
        if self.from_substation or self.to_substation or self.new_substation:
            raise ValidationError(_("Give either the ends of a new line or a line to upgrade, not both."))
        if not (self.rating_mw or self.fewer_failures_percent):
            raise ValidationError(_("Say what the upgrade brings: a higher rating, or fewer failures."))
        if self.rating_mw and not line.rating_mw:
            raise ValidationError({"rating_mw": _("The line has no rating yet. Enter today's first.")})
        if self.rating_mw and self.rating_mw <= (line.rating_mw or 0):
            raise ValidationError({"rating_mw": _("The line's rating is %g MW already.") % line.rating_mw})

    def _check_new_line(self) -> None:
        if not self.from_substation or bool(self.to_substation) == bool(self.new_substation):
            raise ValidationError(_("Give the two ends of a new line, or a line to upgrade."))
        if self.from_substation == self.to_substation:
            raise ValidationError({"to_substation": _("A line needs two different ends.")})
        if Substation.objects.filter(name__iexact=self.new_substation).exists():
            raise ValidationError({"new_substation": _("That substation exists. Choose it under “To”.")})
        if self.fewer_failures_percent:
            raise ValidationError({"fewer_failures_percent": _("This is only for a line to upgrade.")})
        if (self.failure_rate_per_year is None) != (self.repair_hours is None):
            raise ValidationError(_("Give both the failures a year and the repair time, or neither."))
