"""Who had no supply: delivery points, their interruptions, and the months for which those are complete."""

from datetime import date, datetime, timedelta
from typing import ClassVar, Self

from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator
from django.db import models
from django.db.models import F, Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from core.drafts import WithoutDrafts
from core.periods import period_label
from core.site_dates import time_text
from core.validators import not_negative, plausible_date
from networks.models import Substation
from outages.models.imports import ImportBatch
from outages.models.log import MOMENTARY_SECONDS, Cause, Kind, Outage
from outages.models.records import LogRecord, RecordQuerySet

MOST_CUSTOMERS = 1_000_000_000


class Reason(models.TextChoices):
    GRID = "grid", _("Grid outage")
    LOAD_SHEDDING = "load_shedding", _("Load shedding")
    BLACKOUT = "blackout", _("Blackout")
    CUSTOMER = "customer", _("The customer's own")


class DeliveryPoint(models.Model):
    """A named feeder, or a whole substation. Change it only through `outages.supply.points`.

    A substation with load is a delivery point even without a row here, and gets one when it is first needed.
    """

    name = models.CharField(_("name"), max_length=200)
    substation = models.ForeignKey(
        Substation, models.PROTECT, "delivery_points", null=True, blank=True, verbose_name=_("substation")
    )
    is_whole_substation = models.BooleanField(_("whole substation"), default=False, editable=False)
    load_mw = models.FloatField(
        _("load (MW)"),
        null=True,
        blank=True,
        validators=[not_negative],
        help_text=_("Offered when an interruption is entered."),
    )
    customers = models.PositiveIntegerField(
        _("customers"),
        null=True,
        blank=True,
        validators=[MaxValueValidator(MOST_CUSTOMERS)],
        help_text=_("How many it supplies, for SAIFI and SAIDI."),
    )
    in_service_on = models.DateField(
        _("in service on"),
        null=True,
        blank=True,
        validators=[plausible_date],
        help_text=_("Leave it empty for a point that is older than the log."),
    )
    retired_on = models.DateField(
        _("retired on"),
        null=True,
        blank=True,
        validators=[plausible_date],
        help_text=_("The first day out of service."),
    )
    # A file of interruptions names only points that were interrupted, so indices on such points are too high.
    is_from_file = models.BooleanField(_("added by a file of interruptions"), default=False, editable=False)
    draft = models.BooleanField(default=False, editable=False)
    history = HistoricalRecords(excluded_fields=["draft"])

    objects: ClassVar[WithoutDrafts[Self]] = WithoutDrafts()
    with_drafts: ClassVar[models.Manager["DeliveryPoint"]] = models.Manager()

    class Meta:
        ordering = ["name"]
        verbose_name = _("delivery point")
        verbose_name_plural = _("delivery points")
        constraints = [
            models.UniqueConstraint(fields=["name"], condition=Q(draft=False), name="point_name_is_unique")
        ]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        if self.in_service_on and self.retired_on and self.retired_on <= self.in_service_on:
            raise ValidationError({"retired_on": _("A point can only be retired after it entered service.")})

    def in_service(self, day: date) -> bool:
        return (self.in_service_on or date.min) <= day < (self.retired_on or date.max)

    @property
    def usual_load_mw(self) -> float | None:
        """The point's own figure, or that of the substation which it is."""
        if self.load_mw is None and self.is_whole_substation and self.substation:
            return self.substation.load_mw
        return self.load_mw

    @property
    def customers_served(self) -> int | None:
        """The figure of the substation which the point is, or else its own."""
        if self.is_whole_substation and self.substation and self.substation.customers is not None:
            return self.substation.customers
        return self.customers


class InterruptionQuerySet(RecordQuerySet["Interruption"]):
    def during(self, begin: datetime, finish: datetime) -> Self:
        """Those that start from `begin` until before `finish`, or had not ended at `begin`."""
        return self.filter(Q(start__gte=begin) | Q(end__gt=begin) | Q(end=None), start__lt=finish)


class PublishedInterruptions(models.Manager["Interruption"]):
    def get_queryset(self) -> InterruptionQuerySet:
        return InterruptionQuerySet(self.model, using=self._db).published()

    def valid(self) -> InterruptionQuerySet:
        return self.get_queryset().valid()


class Interruption(LogRecord):
    """One delivery point without supply, once. Change it only through `outages.supply.interruptions`."""

    point = models.ForeignKey(
        DeliveryPoint, models.PROTECT, "interruptions", db_index=False, verbose_name=_("delivery point")
    )
    kind = models.CharField(_("kind"), max_length=9, choices=Kind, default=Kind.FORCED)
    reason = models.CharField(_("reason"), max_length=16, choices=Reason, default=Reason.GRID)
    start = models.DateTimeField(_("start"))
    end = models.DateTimeField(_("end"), null=True, blank=True)
    load_mw = models.FloatField(_("load lost (MW)"), null=True, blank=True, validators=[not_negative])
    customers = models.PositiveIntegerField(
        _("customers"), null=True, blank=True, validators=[MaxValueValidator(MOST_CUSTOMERS)]
    )
    cause = models.ForeignKey(
        Cause, models.PROTECT, "interruptions", null=True, blank=True, verbose_name=_("cause")
    )
    # It stands for its whole event, that is all outages with the same `event`.
    outage = models.ForeignKey(
        Outage, models.PROTECT, "interruptions", null=True, blank=True, verbose_name=_("caused by")
    )
    notes = models.TextField(_("notes"), blank=True, max_length=10_000)
    other_columns = models.TextField(_("other columns of the file"), blank=True)
    source = models.CharField(_("source"), max_length=100, blank=True)
    external_id = models.CharField(_("external id"), max_length=200, blank=True)
    voided = models.BooleanField(_("voided"), default=False)
    void_reason = models.TextField(_("reason for voiding"), blank=True, max_length=10_000)

    # The interruptions of one form share it, and it tells a form that was sent twice.
    entry = models.UUIDField(null=True, blank=True, editable=False)
    # These four are as on an outage. The key also holds the point.
    batch = models.ForeignKey(
        ImportBatch, models.PROTECT, "interruptions", null=True, blank=True, db_index=False
    )
    version = models.PositiveIntegerField(default=1)
    unclaimed_version = models.PositiveIntegerField(default=1, editable=False)
    first_key = models.CharField(max_length=60, editable=False)

    history = HistoricalRecords(
        excluded_fields=["first_key", "entry"], no_db_index=["point", "cause", "outage", "batch"]
    )

    objects: ClassVar[PublishedInterruptions] = PublishedInterruptions()
    stored: ClassVar[models.Manager["Interruption"]] = models.Manager()

    class Meta:
        verbose_name = _("interruption")
        verbose_name_plural = _("interruptions")
        default_permissions = ("add", "change", "view")
        indexes = [
            models.Index(fields=["point", "start"], name="interruption_by_point"),
            models.Index(fields=["start"], name="interruption_by_start"),
            models.Index(fields=["end", "start"], name="interruption_by_end"),
            models.Index(fields=["batch", "start"], name="interruption_by_batch"),
            models.Index(fields=["entry"], condition=Q(entry__isnull=False), name="interruption_by_entry"),
        ]
        constraints = [
            models.CheckConstraint(condition=Q(end__gte=F("start")), name="interruption_ends_after_start")
        ]

    def __str__(self) -> str:
        return f"{self.point}, {time_text(self.start)}"

    def get_absolute_url(self) -> str:
        return reverse("interruption", args=[self.pk])

    @property
    def is_momentary(self) -> bool:
        return self.end is not None and self.duration.total_seconds() < MOMENTARY_SECONDS

    @property
    def energy_not_supplied_mwh(self) -> float | None:
        """Load times length; so far, while supply is still off. None if the load is unknown."""
        if self.load_mw is None:
            return None
        return self.load_mw * (self.duration / timedelta(hours=1))


class StandingCoverage(models.Manager["InterruptionCoverage"]):
    def get_queryset(self) -> models.QuerySet["InterruptionCoverage"]:
        """An import's declaration stands while the import is published."""
        return super().get_queryset().exclude(batch__published=False)


class InterruptionCoverage(models.Model):
    """A declaration that all interruptions of some months are in the log, for every delivery point."""

    first_month = models.DateField(_("first month"))
    last_month = models.DateField(_("last month"))
    note = models.CharField(_("note"), max_length=300, blank=True)
    batch = models.ForeignKey(
        ImportBatch,
        models.PROTECT,
        "interruption_coverage",
        null=True,
        blank=True,
        editable=False,
        verbose_name=_("import"),
    )
    history = HistoricalRecords()

    objects: ClassVar[StandingCoverage] = StandingCoverage()

    class Meta:
        ordering = ["-first_month"]
        verbose_name = _("covered period of interruptions")
        verbose_name_plural = _("covered periods of interruptions")

    def __str__(self) -> str:
        return period_label(self.first_month, self.last_month)
