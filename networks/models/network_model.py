from django.db import models
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords


class NetworkModel(models.Model):
    """A graph or lists of paths, kept in the JSON model format."""

    name = models.CharField(_("name"), max_length=200, unique=True)
    description = models.TextField(_("description"), blank=True)
    definition = models.JSONField(_("definition"))
    history = HistoricalRecords()

    class Meta:
        ordering = ["name"]
        verbose_name = _("network model")
        verbose_name_plural = _("network models")

    def __str__(self) -> str:
        return self.name
