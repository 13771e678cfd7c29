"""Reading the stored results of the overview's studies."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from django.utils.translation import gettext as _

from analysis.models import Run

Row = dict[str, Any]


class StudyResults:
    def __init__(self, runs: Mapping[str, Run]) -> None:
        self.runs = runs
        self._rows: dict[tuple[str, str], list[Row]] = {}

    def rows(self, plugin: str, table: str) -> list[Row]:
        """A study's table, with its hidden columns. It is empty if the study was not made."""
        if (plugin, table) not in self._rows:
            run = self.runs.get(plugin)
            stored = run and run.tables.filter(name=table).first()
            self._rows[plugin, table] = stored.all_rows() if stored else []
        return self._rows[plugin, table]

    def link(self, plugin: str) -> str:
        return self.runs[plugin].get_absolute_url()

    def keyed(self, plugin: str, table: str, key: str) -> dict[str, Row]:
        return {row[key]: row for row in self.rows(plugin, table)}

    @cached_property
    def rates(self) -> dict[str, Row]:
        """The rows of the lines whose failure rate is the log's."""
        rows = self.rows("load_points", "rates") or self.rows("adequacy", "rates")
        return {row["component"]: row for row in rows if row["rate_high"] is not None}

    def lines_in(self, cut: Row) -> list[str]:
        """A cut's members, with the lines of a common mode in its place."""
        return list(cut["lines"])

    def cut_text(self, cut: Row) -> str:
        """What cuts the load off, to follow "when"."""
        lines = self.lines_in(cut)
        if len(lines) == 1:
            return _("%s fails, as there is no way round it") % lines[0]
        is_one_event = len(cut["components"]) == 1
        message = _("%s trip together") if is_one_event else _("%s are out at the same time")
        return message % listing(lines)


def listing(names: Sequence[str]) -> str:
    *others, last = names
    return _("%(others)s and %(last)s") % {"others": ", ".join(others), "last": last} if others else last
