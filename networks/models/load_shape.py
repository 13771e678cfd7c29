from django.db import models
from django.utils.translation import gettext_lazy as _
from simple_history.models import HistoricalRecords


class LoadShape(models.Model):
    """The load in each hour, as a share of its peak."""

    name = models.CharField(_("name"), max_length=200, unique=True)
    description = models.TextField(_("description"), blank=True)
    shares = models.JSONField(_("shares of the peak"), editable=False)
    history = HistoricalRecords()

    class Meta:
        ordering = ["name"]
        verbose_name = _("load shape")
        verbose_name_plural = _("load shapes")

    def __str__(self) -> str:
        return self.name
