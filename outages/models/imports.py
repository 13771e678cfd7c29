from django.db import models
from django.utils.translation import gettext_lazy as _

from core.models import Job


class ImportBatch(Job):
    """One file brought in. Its outages are hidden until it is published, and again once it is undone."""

    work = "outages.importing.work"

    file_name = models.CharField(_("file"), max_length=255)
    published = models.BooleanField(default=False)

    class Meta:
        verbose_name = _("import")
        verbose_name_plural = _("imports")

    def __str__(self) -> str:
        return self.file_name


class SavedMapping(models.Model):
    name = models.CharField(_("name"), max_length=200, unique=True)
    options = models.JSONField(default=dict)

    def __str__(self) -> str:
        return self.name
