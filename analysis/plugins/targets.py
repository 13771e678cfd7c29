"""The year so far against its targets."""

from datetime import date
from functools import cached_property

from django.core.exceptions import ValidationError
from django.db.models import Max
from django.utils.translation import gettext_lazy as _

from analysis.models import Target
from analysis.plugin import Analysis, Progress
from analysis.results import Result
from analysis.targets.setting import targets_state
from analysis.targets.standing import findings, standings, standings_table
from core.fields import MonthField
from core.periods import this_month
from outages.statistics.invalidation import data_state


class Targets(Analysis):
    title = _("Targets")
    description = _("How the year so far stands against its targets, and where it is heading.")
    topic = _("What the log says")

    end = MonthField(
        label=_("Up to"),
        closing=True,
        required=False,
        help_text=_("A year or a month. Empty: the latest year that has targets."),
    )

    def clean(self) -> None:
        end = self.cleaned_data.get("end")
        if end and end.year > this_month().year:
            raise ValidationError({"end": _("That period has not begun.")})

    @cached_property
    def _last(self) -> date:
        begun = Target.objects.filter(year__lte=this_month().year)
        year = begun.aggregate(latest=Max("year"))["latest"] or this_month().year
        return min(self.cleaned_data["end"] or date(year, 12, 1), this_month())

    def data_state(self) -> str:
        return (
            f"{self._last:%Y-%m} targets {targets_state(self._last.year)} log {data_state(last=self._last)}"
        )

    def run(self, progress: Progress) -> Result:
        rows = standings(self._last)
        table = standings_table(rows, self._last)
        if not rows:
            finding = _("No target is set for %d. A supervisor adds them in the workbench, under Targets.")
            return Result(finding % self._last.year, [table])
        note = _(
            "“Heading for” is what the whole year would give at the pace so far. It knows no seasons, and "
            "one storm can upset it. An availability's target is the least, and any other the most."
        )
        return Result(" ".join(findings(rows, self._last)), [table], [note])
