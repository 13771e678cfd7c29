from datetime import datetime
from typing import ClassVar, Self

from django.apps import apps
from django.conf import settings
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords

from core.date_order import DateOrder


class Job(models.Model):
    """Work for the background. The row is the truth, and only `core.jobs` changes its status."""

    class Status(models.TextChoices):
        DRAFT = "draft", _("Not started")
        QUEUED = "queued", _("Queued")
        RUNNING = "running", _("Running")
        DONE = "done", _("Done")
        FAILED = "failed", _("Failed")
        CANCELLED = "cancelled", _("Cancelled")

    # The dotted path of `work(job, attempt)`, so that its libraries load only where it runs.
    work: ClassVar[str]

    status = models.CharField(_("status"), max_length=10, choices=Status, default=Status.DRAFT, db_index=True)
    progress = models.FloatField(_("progress"), default=0)
    step = models.TextField(_("step"), blank=True)
    error = models.TextField(_("error"), blank=True)
    attempt = models.PositiveIntegerField(_("attempt"), default=0)
    in_foreground = models.BooleanField(default=False)
    started_by = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, "+", null=True, blank=True, verbose_name=_("started by")
    )
    created_at = models.DateTimeField(_("created"), default=timezone.now)
    heartbeat_at = models.DateTimeField(null=True, blank=True)
    started_at = models.DateTimeField(_("started"), null=True, blank=True)
    finished_at = models.DateTimeField(_("finished"), null=True, blank=True)

    class Meta:
        abstract = True

    @property
    def is_active(self) -> bool:
        return self.status in (self.Status.QUEUED, self.Status.RUNNING)

    def jobs_ahead(self) -> int:
        """Count the jobs of any kind that hold a worker, or are older and wait for one."""
        ahead = models.Q(status=self.Status.RUNNING) | models.Q(
            status=self.Status.QUEUED, created_at__lt=self.created_at
        )
        kinds = (model for model in apps.get_models() if issubclass(model, Job) and model is not Subtask)
        return sum(kind._base_manager.filter(ahead, in_foreground=False).count() for kind in kinds)


class Subtask(Job):
    """One call of a function that `core.jobs.dividing.map_on_workers` divides among the workers."""

    work = "core.jobs.dividing.work_on_subtask"

    function = models.TextField()
    argument = models.JSONField(null=True)
    value = models.JSONField(null=True)

    class Meta:
        db_table = "core_piece"
        default_permissions = ()

    def __str__(self) -> str:
        return self.function


class Heartbeat(models.Model):
    """When something that should happen regularly last did."""

    name = models.CharField(max_length=200, primary_key=True)
    beat_at = models.DateTimeField(db_column="lit_at")

    class Meta:
        db_table = "core_beacon"
        default_permissions = ()
        permissions = [("use_admin", "Can open the workbench")]

    def __str__(self) -> str:
        return self.name

    @classmethod
    def record(cls, name: str) -> None:
        heartbeat = Heartbeat(name, timezone.now())
        Heartbeat.objects.bulk_create(
            [heartbeat], update_conflicts=True, update_fields=["beat_at"], unique_fields=["name"]
        )

    @classmethod
    def last_at(cls, name: str) -> datetime | None:
        return cls.objects.filter(name=name).values_list("beat_at", flat=True).first()


class SiteProfile(models.Model):
    """What a site says of itself in the set-up. There is one row at most."""

    name = models.CharField(_("name of the utility"), max_length=100, blank=True)
    # Empty until somebody has chosen.
    date_order = models.CharField(_("order of dates"), max_length=3, choices=DateOrder, blank=True)
    checklist_dismissed = models.BooleanField(_("checklist dismissed"), default=False)
    requires_approval = models.BooleanField(_("plans need approval"), default=False, db_default=False)
    history = HistoricalRecords()

    class Meta:
        default_permissions = ("change", "view")
        verbose_name = _("site profile")

    def __str__(self) -> str:
        return self.name

    @classmethod
    def current(cls) -> Self:
        return cls.objects.first() or cls()
