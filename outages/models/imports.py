from pathlib import Path
from typing import Any
from uuid import uuid4

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from core.models import Job


class Content(models.TextChoices):
    OUTAGES = "outages", _("Outages")
    INTERRUPTIONS = "interruptions", _("Interruptions of supply")
    PLANS = "plans", _("Planned work")
    LINES = "lines", _("Lines")
    SUBSTATIONS = "substations", _("Substations")
    TOTALS = "totals", _("Monthly or yearly totals")
    GRID = "grid", _("A PSS/E or MATPOWER case")


def _upload_path(batch: "ImportBatch", name: str) -> str:
    return f"imports/{uuid4().hex}"


class ImportBatch(Job):
    """One file brought in. Its outages are hidden until it is published, and again once it is undone."""

    work = "outages.importing.batches.work"

    content = models.CharField(_("content"), max_length=16, choices=Content, default=Content.OUTAGES)
    file_name = models.CharField(_("file"), max_length=255)
    upload = models.FileField(upload_to=_upload_path, blank=True)
    options = models.JSONField(default=dict, blank=True)
    # The browser runs the job twice: first only to report what would change.
    dry_run = models.BooleanField(default=False)
    report = models.JSONField(default=dict, blank=True)
    # For an undo: by model, the first and last history entry that publishing made.
    trail = models.JSONField(default=dict, blank=True)
    published = models.BooleanField(default=False)
    undone_at = models.DateTimeField(_("undone"), null=True, blank=True)
    undone_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, "+", null=True, blank=True)

    # A command has checked its file before it saves a batch, and hands the outcome to the job here.
    checked: Any = None
    local_path: Path | None = None

    class Meta:
        ordering = ["-pk"]
        verbose_name = _("import")
        verbose_name_plural = _("imports")

    def __str__(self) -> str:
        return self.file_name

    @property
    def reason(self) -> str:
        """What the history says of the records that it adds or changes."""
        return _("Imported from %s") % self.file_name

    @property
    def is_reviewable(self) -> bool:
        return self.dry_run and self.status == self.Status.DONE

    @property
    def can_be_set_up(self) -> bool:
        """Whether it is an upload that is neither in the log nor on its way there."""
        return "original" in self.files and not (self.is_active or self.published or self.undone_at)

    @property
    def state(self) -> str:
        if self.is_partly_undone:
            return str(_("Partly undone"))
        if self.published:
            return str(_("Imported"))
        if self.undone_at:
            return str(_("Undone"))
        if self.is_reviewable:
            return str(_("Checked, not imported"))
        return self.get_status_display()

    @property
    def is_partly_undone(self) -> bool:
        """Whether a large undo has restored some outages, and has not finished."""
        return self.published and "partly_undone" in self.trail

    def entry_range(self, model: type[models.Model]) -> tuple[int, int]:
        """Give the first and last entry that publishing added to a model's history, or zeros."""
        first, last = self.trail.get(model._meta.label, (0, 0))
        return first, last

    @property
    def files(self) -> dict[str, Path]:
        if not self.upload:
            return {}
        paths = {
            "original": Path(self.upload.path),
            "refused": self.refused_path,
            "findings": self.findings_path,
        }
        return {name: path for name, path in paths.items() if path.exists()}

    @property
    def refused_path(self) -> Path:
        return Path(f"{self.upload.path}-refused.xlsx")

    @property
    def findings_path(self) -> Path:
        return Path(f"{self.upload.path}-findings.csv")


class Backing(models.Model):
    """The word of an import or a gateway that it holds a record which was already stored.

    See `outages.backing`.
    """

    # Empty for a gateway.
    batch = models.ForeignKey(ImportBatch, models.CASCADE, "+", null=True, blank=True)
    # The model's name in lower case, such as "outage".
    record_type = models.CharField(max_length=40)
    record_id = models.BigIntegerField()
    # Its place in the history of that model: the latest entry at the time.
    after_entry = models.BigIntegerField()
    # What the source says of an outage. Empty if it agrees with the outage as that came in.
    values = models.JSONField(null=True, blank=True)

    class Meta:
        default_permissions = ()
        indexes = [models.Index(fields=["record_id"], name="backing_by_record")]

    def __str__(self) -> str:
        return f"{self.record_type} {self.record_id}"


class SavedMapping(models.Model):
    """The options of an import, kept for next month's file."""

    name = models.CharField(_("name"), max_length=200, unique=True)
    content = models.CharField(_("content"), max_length=16, choices=Content, default=Content.OUTAGES)
    options = models.JSONField(default=dict)

    class Meta:
        ordering = ["name"]
        verbose_name = _("saved mapping")
        verbose_name_plural = _("saved mappings")

    def __str__(self) -> str:
        return self.name
