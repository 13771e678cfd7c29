from datetime import UTC, datetime, timedelta
from typing import Any, ClassVar, Self

from django.db import models
from django.db.models import F, Q
from django.db.models.lookups import LessThan
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from core.db import Epoch, Listed
from core.drafts import WithoutDrafts
from core.site_dates import time_text
from core.validators import not_negative
from networks.models import Line
from outages.models.imports import ImportBatch
from outages.models.records import LogRecord, RecordQuerySet

MOMENTARY_SECONDS = 60
# The fields of an outage that tell what the relays saw and did.
FAULT_RECORD = ("phases", "protection", "fault_distance_km", "auto_reclose")


class Kind(models.TextChoices):
    FORCED = "forced", _("Forced")
    SCHEDULED = "scheduled", _("Scheduled")


class Cause(models.Model):
    name = models.CharField(_("name"), max_length=200)
    kind = models.CharField(
        _("offered for"),
        max_length=9,
        choices=Kind,
        blank=True,
        help_text=_("Empty for both kinds of outage."),
    )
    is_standby = models.BooleanField(
        _("standby"),
        default=False,
        help_text=_("The line is kept open on purpose. It enters no failure rate."),
    )
    is_system_shutdown = models.BooleanField(
        _("system shutdown"),
        default=False,
        help_text=_("The whole system was down. It enters no failure rate."),
    )
    is_load_shedding = models.BooleanField(
        _("load shedding"),
        default=False,
        help_text=_("The line was opened to shed load. It enters no failure rate."),
    )
    is_external = models.BooleanField(
        _("external"),
        default=False,
        help_text=_(
            "The trouble began elsewhere, such as in a neighbour's system. "
            "The outage counts, but does not make its line a weak one."
        ),
    )
    is_offered = models.BooleanField(
        _("offered"), default=True, help_text=_("Untick it to keep the cause for old outages only.")
    )
    draft = models.BooleanField(default=False, editable=False)
    history = HistoricalRecords(excluded_fields=["draft"])

    objects: ClassVar[WithoutDrafts[Self]] = WithoutDrafts()
    with_drafts: ClassVar[models.Manager["Cause"]] = models.Manager()

    class Meta:
        ordering = ["name"]
        verbose_name = _("cause")
        verbose_name_plural = _("causes")
        constraints = [
            models.UniqueConstraint(fields=["name"], condition=Q(draft=False), name="cause_name_is_unique")
        ]

    def __str__(self) -> str:
        return self.name


class LastedAWeek(models.Func):
    """Whether an end is a week or more after a start.

    The week is written into the SQL, not passed as a parameter, so that a database sees that its index fits.
    """

    output_field = models.BooleanField()
    # PostgreSQL guesses that few rows lie between two limits, but a third of all beyond one.
    template, arg_joiner = "%(expressions)s BETWEEN INTERVAL '7 days' AND INTERVAL '10000 years'", " - "

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        template = "JULIANDAY(%(expressions)s) >= 7"
        return self.as_sql(compiler, connection, template=template, arg_joiner=") - JULIANDAY(", **context)


def searches_during(begin: datetime, finish: datetime) -> list[Q]:
    """`OutageQuerySet.during` as disjoint searches of one index each. As one, they read the whole log.

    An outage that is carried in began in the week before, or is one of the few that are long or open.
    """
    week_before = begin.astimezone(UTC).replace(microsecond=0) - timedelta(days=7)
    reaches_in = Q(start__gte=begin) | Q(end__gt=begin) | Q(end=None)
    # In seconds, it hides the index of starts, by which PostgreSQL would read all the earlier outages.
    began_earlier = LessThan(Epoch("start"), int(week_before.timestamp()))
    return [
        Q(reaches_in, start__gte=week_before, start__lt=finish),
        Q(LastedAWeek("end", "start"), began_earlier, end__gt=begin),
        Q(end=None, start__lt=week_before),
    ]


class OutageQuerySet(RecordQuerySet["Outage"]):
    def never_ended(self) -> Self:
        return super().never_ended().filter(plan=None)

    def during(self, begin: datetime, finish: datetime) -> Self:
        """Those that start from `begin` until before `finish`, or were still out at `begin`."""
        stored = Outage.stored.order_by().values("pk")
        first, *others = (stored.filter(search) for search in searches_during(begin, finish))
        return self.filter(pk__in=Listed(first.union(*others, all=True)))


class PublishedOutages(models.Manager["Outage"]):
    def get_queryset(self) -> OutageQuerySet:
        return OutageQuerySet(self.model, using=self._db).published()

    def valid(self) -> OutageQuerySet:
        return self.get_queryset().valid()


class Outage(LogRecord):
    """One asset, out once. Change it only through `outages.log`."""

    class FaultType(models.TextChoices):
        PHASE_EARTH = "phase_earth", _("One phase to earth")
        PHASE_PHASE = "phase_phase", _("Phase to phase")
        TWO_PHASE_EARTH = "two_phase_earth", _("Two phases to earth")
        THREE_PHASE = "three_phase", _("Three phases")
        OPEN_CONDUCTOR = "open_conductor", _("Open conductor")
        NO_FAULT = "no_fault", _("No fault")

    class Weather(models.TextChoices):
        FAIR = "fair", _("Fair")
        RAIN = "rain", _("Rain")
        THUNDERSTORM = "thunderstorm", _("Thunderstorm")
        WIND = "wind", _("High wind")
        SNOW_ICE = "snow_ice", _("Snow or ice")
        FOG = "fog", _("Fog")
        DUST = "dust", _("Dust storm")
        HEAT = "heat", _("Extreme heat")

    class Location(models.TextChoices):
        LINE = "line", _("On the line")
        TERMINAL = "terminal", _("At a terminal")

    class Mode(models.TextChoices):
        INDEPENDENT = "independent", _("Independent")
        DEPENDENT = "dependent", _("Dependent")
        COMMON = "common_mode", _("Common mode")
        STATION = "station", _("Originating at a station")

    class Phases(models.TextChoices):
        A = "A", _("A (R, L1)")
        B = "B", _("B (Y, L2)")
        C = "C", _("C (B, L3)")
        AB = "AB", _("A and B")
        BC = "BC", _("B and C")
        CA = "CA", _("C and A")
        ABC = "ABC", _("All three")

    class AutoReclose(models.TextChoices):
        SUCCESSFUL = "successful", _("Successful")
        FAILED = "failed", _("Failed")
        NOT_ATTEMPTED = "not_attempted", _("Not attempted")

    line = models.ForeignKey(Line, models.PROTECT, "outages", db_index=False, verbose_name=_("line"))
    kind = models.CharField(_("kind"), max_length=9, choices=Kind)
    start = models.DateTimeField(_("start"))
    end = models.DateTimeField(_("end"), null=True, blank=True)
    cause = models.ForeignKey(
        Cause, models.PROTECT, "outages", null=True, blank=True, db_index=False, verbose_name=_("cause")
    )
    notes = models.TextField(_("notes"), blank=True, max_length=10_000)
    fault_type = models.CharField(_("fault type"), max_length=16, choices=FaultType, blank=True)
    weather = models.CharField(_("weather"), max_length=16, choices=Weather, blank=True)
    location = models.CharField(_("fault location"), max_length=16, choices=Location, blank=True)
    mode = models.CharField(_("mode"), max_length=16, choices=Mode, blank=True)
    # The database's own defaults serve the bulk writers that name their columns.
    phases = models.CharField(
        _("phases"), max_length=3, choices=Phases, blank=True, default="", db_default=""
    )
    protection = models.CharField(
        _("protection that operated"), max_length=200, blank=True, default="", db_default=""
    )
    # From the line's first end. See `outages.fault_records`.
    fault_distance_km = models.FloatField(
        _("distance to the fault (km)"), null=True, blank=True, validators=[not_negative]
    )
    auto_reclose = models.CharField(
        _("auto-reclose"), max_length=16, choices=AutoReclose, blank=True, default="", db_default=""
    )
    # What an imported row had in the columns that the log has no field for: "Header: cell", one on each line.
    other_columns = models.TextField(_("other columns of the file"), blank=True, default="", db_default="")
    load_lost_mw = models.FloatField(_("load lost (MW)"), null=True, blank=True, validators=[not_negative])
    energy_not_supplied_mwh = models.FloatField(
        _("energy not supplied (MWh)"), null=True, blank=True, validators=[not_negative]
    )
    # The outages of one entry share it. A form makes it up in advance, so a resent form is recognised.
    event = models.UUIDField(_("event"), null=True, blank=True)
    source = models.CharField(_("source"), max_length=100, blank=True)
    external_id = models.CharField(_("external id"), max_length=200, blank=True)
    voided = models.BooleanField(_("voided"), default=False)
    void_reason = models.TextField(_("reason for voiding"), blank=True, max_length=10_000)

    # Empty for an entry that was typed or posted.
    batch = models.ForeignKey(ImportBatch, models.PROTECT, "outages", null=True, blank=True, db_index=False)
    version = models.PositiveIntegerField(default=1)
    # While `version` equals this, only imports stand behind the outage. They raise both, and a person's edit
    # raises only `version`. A gateway sets this to 0.
    unclaimed_version = models.PositiveIntegerField(default=1, db_default=1, editable=False)
    # The outage that counts in this one's place, after a merge of two lines that both held it.
    duplicate_of = models.BigIntegerField(null=True, blank=True, editable=False)
    # As the outage came in, so that a second import knows it after a correction.
    first_line_id = models.BigIntegerField(editable=False)
    first_key = models.CharField(max_length=40, editable=False)
    # `core.text.fold` of the notes, for searching.
    notes_folded = models.TextField(blank=True, editable=False)

    history = HistoricalRecords(
        excluded_fields=["first_line_id", "first_key", "notes_folded", "duplicate_of"],
        no_db_index=["line", "cause", "batch"],
    )

    objects: ClassVar[PublishedOutages] = PublishedOutages()
    stored: ClassVar[models.Manager["Outage"]] = models.Manager()

    class Meta:
        verbose_name = _("outage")
        verbose_name_plural = _("outages")
        default_permissions = ("add", "change", "view")
        indexes = [
            models.Index(fields=["line", "start"], name="outage_by_line"),
            models.Index(fields=["start"], name="outage_by_start"),
            models.Index(fields=["end", "start"], name="outage_by_end"),
            models.Index(
                fields=["end", "start"], condition=Q(LastedAWeek("end", "start")), name="long_outage_by_end"
            ),
            models.Index(fields=["batch", "start"], name="outage_by_batch"),
            models.Index(fields=["start"], condition=Q(cause=None), name="outage_without_cause"),
            models.Index(
                fields=["start"],
                condition=Q(energy_not_supplied_mwh__isnull=False),
                name="outage_with_energy",
            ),
            models.Index(fields=["external_id"], name="outage_by_external_id"),
            models.Index(fields=["event"], condition=Q(event__isnull=False), name="outage_by_event"),
        ]
        constraints = [
            models.CheckConstraint(condition=Q(end__gte=F("start")), name="outage_ends_after_start")
        ]

    def __str__(self) -> str:
        return f"{self.line}, {time_text(self.start)}"

    def get_absolute_url(self) -> str:
        return reverse("outage", args=[self.pk])

    @property
    def is_momentary(self) -> bool:
        brief = self.end is not None and self.duration.total_seconds() < MOMENTARY_SECONDS
        return self.kind == Kind.FORCED and brief


def arrival_key(kind: str, start_s: int, end_s: int | None) -> str:
    """The `first_key` of an outage, from its instants in seconds since 1970."""
    return f"{kind[0]} {start_s} {'' if end_s is None else end_s}"
