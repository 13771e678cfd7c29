from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from core.periods import FIRST_MONTH, LAST_MONTH
from core.validators import not_negative
from outages.models import Cause


class Indicator(models.TextChoices):
    """What a target can be set for. Each value is a column of `interruptions` or `performance`."""

    T_SAIFI = "t_saifi", _("T-SAIFI, interruptions a point")
    T_MAIFI = "t_maifi", _("T-MAIFI, momentary interruptions a point")
    T_SAIDI = "t_saidi_minutes", _("T-SAIDI, minutes a point")
    T_SARI = "t_sari_minutes", _("T-SARI, minutes an interruption")
    ENS = "energy_not_supplied_mwh", _("ENS of forced interruptions, MWh")
    SAIFI = "saifi", _("SAIFI, interruptions a customer")
    SAIDI = "saidi_minutes", _("SAIDI, minutes a customer")
    FORCED_OUTAGES = "forced_outages", _("Forced outages")
    SUSTAINED_OUTAGES = "sustained_outages", _("Sustained forced outages")
    FORCED_RATE = "forced_per_100km_year", _("Forced outages per 100 km")
    AVAILABILITY = "availability_percent", _("Availability, standby apart, %")
    WITH_STANDBY = "availability_with_standby_percent", _("Availability, standby counted as out, %")
    FORCED_AVAILABILITY = "forced_availability_percent", _("Availability, by forced outages alone, %")
    MEAN_RESTORATION = "mean_restoration_hours", _("Mean restoration, h")
    MEDIAN_RESTORATION = "median_restoration_hours", _("Median restoration, h")
    # `performance` calls it energy_not_supplied_mwh too.
    ALL_ENERGY = "all_energy_mwh", _("Energy not supplied, forced and scheduled, MWh")
    INTERRUPTION_TIME = "average_interruption_minutes", _("Average interruption time, min")
    SYSTEM_MINUTES = "system_minutes", _("System minutes")


OF_INTERRUPTIONS = {
    *(Indicator.T_SAIFI, Indicator.T_MAIFI, Indicator.T_SAIDI, Indicator.T_SARI),
    *(Indicator.ENS, Indicator.SAIFI, Indicator.SAIDI),
}
# The indicators of `performance` that rest on the energy not supplied.
OF_ENERGY = {Indicator.ALL_ENERGY, Indicator.INTERRUPTION_TIME, Indicator.SYSTEM_MINUTES}
# For these the target is a floor. For all others it is a ceiling.
AVAILABILITIES = {Indicator.AVAILABILITY, Indicator.WITH_STANDBY, Indicator.FORCED_AVAILABILITY}


class Target(models.Model):
    """The limit of one indicator for one calendar year. Change it only through `analysis.targets.setting`."""

    year = models.PositiveSmallIntegerField(
        _("year"), validators=[MinValueValidator(FIRST_MONTH.year), MaxValueValidator(LAST_MONTH.year)]
    )
    indicator = models.CharField(_("indicator"), max_length=40, choices=Indicator)
    limit = models.FloatField(
        _("target"),
        validators=[not_negative],
        help_text=_("For the whole year: the least for an availability, and the most for all else."),
    )
    without_causes = models.ManyToManyField(Cause, "+", blank=True, verbose_name=_("causes excluded"))
    without_reasons = models.JSONField(_("reasons excluded"), default=list, blank=True)
    yearly_mwh = models.FloatField(
        _("energy delivered in a year (MWh)"),
        null=True,
        blank=True,
        validators=[not_negative, MinValueValidator(1)],
        help_text=_("Only for the average interruption time."),
    )
    peak_mw = models.FloatField(
        _("peak load (MW)"),
        null=True,
        blank=True,
        validators=[not_negative, MinValueValidator(0.001)],
        help_text=_("Only for the system minutes."),
    )
    note = models.CharField(_("note"), max_length=300, blank=True, help_text=_("Such as who requires it."))
    history = HistoricalRecords(m2m_fields=[without_causes])

    class Meta:
        ordering = ["-year", "pk"]
        verbose_name = _("target")
        verbose_name_plural = _("targets")
        constraints = [models.UniqueConstraint(fields=["year", "indicator"], name="one_target_a_year")]

    def __str__(self) -> str:
        return f"{self.year}: {self.get_indicator_display()}"

    def clean(self) -> None:
        errors = {}
        if self.indicator in AVAILABILITIES and self.limit is not None and not 1 < self.limit <= 100:
            errors["limit"] = _("Give an availability in percent, such as 99.5.")
        if self.indicator == Indicator.INTERRUPTION_TIME and not self.yearly_mwh:
            errors["yearly_mwh"] = _("The average interruption time needs the energy delivered in a year.")
        if self.indicator == Indicator.SYSTEM_MINUTES and not self.peak_mw:
            errors["peak_mw"] = _("System minutes need the peak load.")
        if self.without_reasons and self.indicator not in OF_INTERRUPTIONS | OF_ENERGY:
            errors["without_reasons"] = _("This indicator counts outages, which have causes but no reasons.")
        if errors:
            raise ValidationError(errors)
