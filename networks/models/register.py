import math
from datetime import date
from typing import ClassVar, Self

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.db.models import F, Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from core.drafts import WithoutDrafts
from core.validators import finite, not_negative, not_zero, plausible_date, positive


class SubstationQuerySet(models.QuerySet["Substation"]):
    def sources(self) -> Self:
        """Those marked as a source, and those with a generator that is not retired."""
        generators = Line.objects.filter(asset_type=Line.AssetType.GENERATOR, retired_on=None)
        return self.filter(Q(is_source=True) | Q(pk__in=generators.values("from_substation")))


class Substation(models.Model):
    name = models.CharField(_("name"), max_length=200, unique=True)
    is_source = models.BooleanField(_("source"), default=False, help_text=_("Power enters the grid here."))
    load_mw = models.FloatField(
        _("load (MW)"), null=True, blank=True, validators=[not_negative], help_text=_("Above 0 for a load.")
    )
    peak_mw = models.FloatField(
        _("peak load (MW)"),
        null=True,
        blank=True,
        validators=[not_negative],
        help_text=_("For capacity studies. Empty: the load above."),
    )
    capacity_mw = models.FloatField(
        _("generation (MW)"),
        null=True,
        blank=True,
        validators=[not_negative],
        help_text=_("The most that can be fed in here. Empty at a source: no limit."),
    )
    customers = models.PositiveIntegerField(
        _("customers"), null=True, blank=True, help_text=_("How many it supplies, for SAIFI and SAIDI.")
    )
    latitude = models.FloatField(
        _("latitude"),
        null=True,
        blank=True,
        validators=[MinValueValidator(-90), MaxValueValidator(90)],
        help_text=_("In degrees, negative in the south. With coordinates, the grid is drawn as it lies."),
    )
    longitude = models.FloatField(
        _("longitude"),
        null=True,
        blank=True,
        validators=[MinValueValidator(-180), MaxValueValidator(180)],
        help_text=_("In degrees, negative in the west."),
    )
    is_junction = models.BooleanField(
        _("junction"), default=False, help_text=_("Only a point where the sections of a tapped line meet.")
    )
    voltage_kv = models.FloatField(_("voltage (kV)"), null=True, blank=True, validators=[positive])
    is_slack = models.BooleanField(
        _("slack"), default=False, help_text=_("Its generators take what the dispatch leaves over.")
    )
    negative_load_mw = models.FloatField(
        _("negative load (MW)"),
        null=True,
        blank=True,
        validators=[not_negative],
        help_text=_("Power that is fed in here at the peak, without making it a source."),
    )
    case_id = models.CharField(_("bus in the case"), max_length=200, blank=True, default="", editable=False)
    # What the last case said of it: see `networks.cases.planning`.
    from_case = models.JSONField(null=True, blank=True, editable=False)
    history = HistoricalRecords()

    objects = SubstationQuerySet.as_manager()

    # Only a site that has imported a case sees these.
    CASE_FIELDS = ("voltage_kv", "is_slack", "negative_load_mw", "case_id")

    class Meta:
        ordering = ["name"]
        verbose_name = _("substation")
        verbose_name_plural = _("substations")

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("substation", args=[self.pk])

    def clean(self) -> None:
        if (self.latitude is None) != (self.longitude is None):
            raise ValidationError(_("Give both latitude and longitude, or neither."))
        if math.isnan((self.latitude or 0) + (self.longitude or 0)):
            raise ValidationError(_("Coordinates must be numbers."))


class LineGroup(models.Model):
    name = models.CharField(_("name"), max_length=200, unique=True)
    history = HistoricalRecords()

    class Meta:
        ordering = ["name"]
        verbose_name = _("group of lines")
        verbose_name_plural = _("groups of lines")

    def __str__(self) -> str:
        return self.name


class Line(models.Model):
    """An asset: a circuit, one section of a teed circuit, a transformer, or equipment at one substation."""

    class AssetType(models.TextChoices):
        OVERHEAD = "overhead", _("Overhead line")
        CABLE = "cable", _("Cable")
        TRANSFORMER = "transformer", _("Transformer")
        GENERATOR = "generator", _("Generator")
        BUSBAR = "busbar", _("Busbar")
        BREAKER = "breaker", _("Breaker")
        OTHER = "other", _("Other equipment")

    # These join two substations, and the figures for lines count them. The rest is equipment, with one end.
    BRANCH_TYPES = (AssetType.OVERHEAD, AssetType.CABLE, AssetType.TRANSFORMER)
    # Only a site that has imported a case sees these.
    CASE_FIELDS = ("tap", "shift_degrees", "dispatch_mw", "dc_min_mw", "dc_max_mw", "case_id")

    name = models.CharField(_("name"), max_length=200)
    aliases = models.TextField(_("other names"), blank=True, help_text=_("One on each row."))
    asset_type = models.CharField(_("type"), max_length=12, choices=AssetType, default=AssetType.OVERHEAD)
    from_substation = models.ForeignKey(
        Substation, models.PROTECT, "lines_from", null=True, blank=True, verbose_name=_("from")
    )
    to_substation = models.ForeignKey(
        Substation, models.PROTECT, "lines_to", null=True, blank=True, verbose_name=_("to")
    )
    voltage_kv = models.FloatField(_("voltage (kV)"), null=True, blank=True, validators=[positive])
    length_km = models.FloatField(_("length (km)"), null=True, blank=True, validators=[not_negative])
    rating_mw = models.FloatField(
        _("rating (MW)"),
        null=True,
        blank=True,
        validators=[not_negative],
        help_text=_("The most it may carry, or a generator's capacity. Without it, loading is not checked."),
    )
    reactance_ohm = models.FloatField(
        _("reactance (ohms)"),
        null=True,
        blank=True,
        validators=[not_zero],
        help_text=_("Of the whole line, at its voltage. Empty: estimated from its length and voltage."),
    )
    reactance_pu = models.FloatField(
        _("reactance (per unit)"),
        null=True,
        blank=True,
        validators=[not_zero],
        help_text=_("On 100 MVA, in place of the ohms."),
    )
    failure_rate_per_year = models.FloatField(
        _("failures a year"),
        null=True,
        blank=True,
        validators=[not_negative],
        help_text=_("With the repair time, network studies take it in place of the log's figure."),
    )
    repair_hours = models.FloatField(_("repair time (h)"), null=True, blank=True, validators=[positive])
    part_of = models.CharField(
        _("section of"),
        max_length=200,
        blank=True,
        default="",
        help_text=_("The name of a teed circuit. Its sections trip together, and count as one line."),
    )
    towers = models.CharField(
        _("towers"),
        max_length=200,
        blank=True,
        default="",
        help_text=_("Any name. Lines that have the same one share towers."),
    )
    tap = models.FloatField(
        _("tap ratio"), null=True, blank=True, validators=[positive], help_text=_("At “from”. Empty: 1.")
    )
    shift_degrees = models.FloatField(
        _("phase shift (degrees)"),
        null=True,
        blank=True,
        validators=[finite],
        help_text=_("By which “from” leads."),
    )
    dispatch_mw = models.FloatField(
        _("dispatch (MW)"),
        null=True,
        blank=True,
        validators=[finite],
        help_text=_("A generator's output at the peak, or a DC line's flow from “from” to “to”."),
    )
    dc_min_mw = models.FloatField(_("DC line's least flow (MW)"), null=True, blank=True, validators=[finite])
    dc_max_mw = models.FloatField(
        _("DC line's most flow (MW)"),
        null=True,
        blank=True,
        validators=[finite],
        help_text=_("With these two limits it is a DC line, and needs no reactance."),
    )
    case_id = models.CharField(_("id in the case"), max_length=200, blank=True, default="", editable=False)
    # What the last case said of it: see `networks.cases.planning`.
    from_case = models.JSONField(null=True, blank=True, editable=False)
    in_service_on = models.DateField(
        _("in service on"),
        null=True,
        blank=True,
        validators=[plausible_date],
        help_text=_("Leave it empty for a line that is older than the log."),
    )
    retired_on = models.DateField(
        _("retired on"),
        null=True,
        blank=True,
        validators=[plausible_date],
        help_text=_("The first day out of service."),
    )
    groups = models.ManyToManyField(LineGroup, "lines", blank=True, verbose_name=_("groups"))
    draft = models.BooleanField(default=False, editable=False)
    history = HistoricalRecords(m2m_fields=[groups], excluded_fields=["draft"])

    objects: ClassVar[WithoutDrafts[Self]] = WithoutDrafts()
    with_drafts: ClassVar[models.Manager["Line"]] = models.Manager()

    class Meta:
        ordering = ["name"]
        verbose_name = _("line")
        verbose_name_plural = _("lines")
        constraints = [
            models.UniqueConstraint(fields=["name"], condition=Q(draft=False), name="line_name_is_unique"),
            models.CheckConstraint(
                condition=Q(retired_on__gt=F("in_service_on")),
                name="line_retires_after_entering_service",
                violation_error_message=_("A line can only be retired after it entered service."),
            ),
        ]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        if self.reactance_ohm is not None and self.reactance_pu is not None:
            raise ValidationError({"reactance_pu": _("Give the reactance in ohms or per unit, not both.")})
        if self.reactance_ohm is not None and self.voltage_kv is None:
            raise ValidationError({"reactance_ohm": _("A reactance in ohms needs the line's voltage.")})
        self._check_typed_figures()
        self._check_dc_limits()
        if self.is_equipment:
            self._check_equipment()

    def _check_typed_figures(self) -> None:
        if self.failure_rate_per_year and self.repair_hours is None:
            message = _("%s has a failure rate but no repair time. Give both, or neither.")
            raise ValidationError({"repair_hours": message % self.name})
        if self.failure_rate_per_year is None and self.repair_hours is not None:
            message = _("%s has a repair time but no failure rate. Give both, or neither.")
            raise ValidationError({"failure_rate_per_year": message % self.name})

    def _check_dc_limits(self) -> None:
        if self.dc_min_mw is None and self.dc_max_mw is None:
            return
        if self.dc_min_mw is None or self.dc_max_mw is None or self.dc_min_mw > self.dc_max_mw:
            raise ValidationError({"dc_max_mw": _("A DC line needs both limits, the lower one first.")})

    def _check_equipment(self) -> None:
        words = {"name": self.name, "type": self.get_asset_type_display()}
        if self.to_substation is not None:
            message = _("%(name)s (%(type)s) stands at one substation. Give that as “from”, and no “to”.")
            raise ValidationError({"to_substation": message % words})
        if self.part_of:
            message = _("%(name)s (%(type)s) is no line, so it can't be a section of a circuit.")
            raise ValidationError({"part_of": message % words})
        if self.towers:
            raise ValidationError(
                {"towers": _("%(name)s (%(type)s) is no line, so it has no towers.") % words}
            )

    @property
    def is_equipment(self) -> bool:
        return self.asset_type not in self.BRANCH_TYPES

    @property
    def is_line(self) -> bool:
        """Whether the asset is an overhead line or a cable, and so may be called a line."""
        return self.asset_type in (self.AssetType.OVERHEAD, self.AssetType.CABLE)

    @property
    def names(self) -> list[str]:
        return split_names(self.name, self.aliases)

    def in_service(self, day: date) -> bool:
        return (self.in_service_on or date.min) <= day < (self.retired_on or date.max)


def has_case() -> bool:
    """Whether a case has been imported into the register."""
    return Substation.objects.exclude(case_id="").exists()


def split_names(name: str, aliases: str) -> list[str]:
    return [name, *filter(None, map(str.strip, aliases.splitlines()))]
