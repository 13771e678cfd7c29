import zlib
from functools import cached_property
from typing import Any

import orjson
from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from core.models import Job


class Run(Job):
    """One analysis, asked for once, and its result. It holds all that is needed to show it."""

    work = "analysis.runs.running.work"

    plugin = models.CharField(_("analysis"), max_length=100)
    title = models.CharField(_("title"), max_length=200)
    parameters = models.JSONField(_("parameters"), default=dict, blank=True)
    code_version = models.CharField(_("version"), max_length=200, blank=True)
    data_state = models.CharField(_("state of the data"), max_length=200, blank=True)

    headline = models.TextField(_("finding"), blank=True)
    notes = models.JSONField(_("notes"), default=list, blank=True)
    charts = models.JSONField(default=list, blank=True)
    diagrams = models.JSONField(default=list, blank=True)
    inputs = models.JSONField(default=dict, blank=True)

    class Meta:
        ordering = ["-pk"]
        verbose_name = _("result")
        verbose_name_plural = _("results")
        default_permissions = ("add", "change", "view")

    def __str__(self) -> str:
        return f"{self.title} #{self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("admin:analysis_run_change", args=[self.pk])


class ResultTable(models.Model):
    run = models.ForeignKey(Run, models.CASCADE, "tables")
    name = models.CharField(max_length=100)
    title = models.TextField()
    columns = models.JSONField()
    row_count = models.PositiveIntegerField()
    # JSON with one list for each column, compressed by zlib. The database can't change a digit of that.
    packed_values = models.BinaryField()

    class Meta:
        ordering = ["pk"]
        default_permissions = ()
        constraints = [models.UniqueConstraint(fields=["run", "name"], name="one_table_of_a_name")]

    def __str__(self) -> str:
        return self.name

    @cached_property
    def values(self) -> dict[str, list[Any]]:
        names = [column["name"] for column in self.columns]
        return dict(zip(names, orjson.loads(zlib.decompress(self.packed_values)), strict=True))

    @property
    def shown_columns(self) -> list[dict[str, Any]]:
        return [column for column in self.columns if not column["hidden"]]

    def column(self, name: str) -> dict[str, Any]:
        """The description of one column: its label, unit, link and so on."""
        for column in self.columns:
            if column["name"] == name:
                return dict(column)
        raise KeyError(name)

    def rows(self) -> list[dict[str, Any]]:
        """Each row by column name, without the hidden columns."""
        return self._rows([column["name"] for column in self.shown_columns])

    def all_rows(self) -> list[dict[str, Any]]:
        """Each row by column name, with the hidden columns."""
        return self._rows(list(self.values))

    def _rows(self, names: list[str]) -> list[dict[str, Any]]:
        columns = [self.values[name] for name in names]
        return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
