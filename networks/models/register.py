from datetime import date
from typing import ClassVar, Self

from django.db import models
from django.db.models import F, Q
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from core.drafts import WithoutDrafts
from core.validators import not_negative, plausible_date, positive


class Substation(models.Model):
    name = models.CharField(_("name"), max_length=200, unique=True)
    is_source = models.BooleanField(_("source"), default=False, help_text=_("Power enters the grid here."))
    load_mw = models.FloatField(
        _("load (MW)"), null=True, blank=True, validators=[not_negative], help_text=_("Above 0 for a load.")
    )
    is_junction = models.BooleanField(
        _("junction"), default=False, help_text=_("Only a point where the sections of a tapped line meet.")
    )
    history = HistoricalRecords()

    class Meta:
        ordering = ["name"]
        verbose_name = _("substation")
        verbose_name_plural = _("substations")

    def __str__(self) -> str:
        return self.name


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
    """One circuit, or one section of a tapped circuit."""

    class AssetType(models.TextChoices):
        OVERHEAD = "overhead", _("Overhead line")
        CABLE = "cable", _("Cable")
        TRANSFORMER = "transformer", _("Transformer")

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

    @property
    def names(self) -> list[str]:
        return split_names(self.name, self.aliases)

    def in_service(self, day: date) -> bool:
        return (self.in_service_on or date.min) <= day < (self.retired_on or date.max)


def split_names(name: str, aliases: str) -> list[str]:
    return [name, *filter(None, map(str.strip, aliases.splitlines()))]
