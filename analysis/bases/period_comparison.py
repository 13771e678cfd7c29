"""The base of the analyses that set a period beside the one before."""

from datetime import date
from functools import cached_property
from typing import Any, TypeVar

from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _

from analysis.log_analysis import LogAnalysis
from analysis.rendering.findings import period_text
from analysis.results import Column
from core.periods import add_months, months_between, period_label, this_month
from outages.statistics.invalidation import data_state

Other = TypeVar("Other", bound=LogAnalysis)


def before_column(column: Column) -> Column:
    return Column(f"{column.name}_before", format_lazy(_("{}, before"), column.label), column.unit)


class PeriodComparison(LogAnalysis):
    @cached_property
    def months(self) -> int:
        """The number of the period's months that have begun."""
        return months_between(self.scope.first, max(min(self.scope.last, this_month()), self.scope.first)) + 1

    @property
    def before(self) -> tuple[date, date]:
        return add_months(self.scope.first, -self.months), add_months(self.scope.first, -1)

    @property
    def before_name(self) -> str:
        return period_text(period_label(*self.before))

    def data_state(self) -> str:
        return str(data_state(self.before[0], self.scope.last))

    def alike(self, plugin: type[Other], start: date, end: date, **own: Any) -> Other:
        """Another analysis, with the filters of this one."""
        form = plugin.bind({})
        form.full_clean()
        form.cleaned_data |= self.cleaned_data | {"start": start, "end": end, **own}
        if self.counts_failures_only:
            form.counts_failures_only = True
        return form
