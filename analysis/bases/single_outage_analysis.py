"""The base of the analyses that need single outages as well as their sums."""

from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import pandas as pd
from django.db.models import Q

from analysis.inputs.outage_dispersion import DispersionRecord
from analysis.log_analysis import LogAnalysis
from core.periods import this_month
from outages.models import Kind
from outages.statistics.figures import LogScope
from outages.statistics.monthly_sums import MonthlySums, Per


class SingleOutageAnalysis(LogAnalysis):
    """An analysis that reads the log once, so that its tables agree whatever is logged meanwhile."""

    # The fields of `Outage` to read, beside those that `LogScope.outages` always gives.
    outage_fields: ClassVar[tuple[str, ...]] = ()

    @cached_property
    def scope_read(self) -> LogScope:
        last = max(min(self.scope.last, this_month()), self.scope.first)
        # A subclass may leave out more outages without losing the totals.
        return replace(self.scope, last=last, keep_totals=not self.scope.is_filtered)

    @cached_property
    def _read(self) -> pd.DataFrame:
        scope = self.scope_read
        # Scheduled hours depend on the forced outages, but not the other way round.
        if self.kinds == [Kind.FORCED.value]:
            scope = replace(scope, leave_out=(scope.leave_out or Q()) | Q(kind=Kind.SCHEDULED))
        return scope.outages(*self.outage_fields)

    @cached_property
    def _tally(self) -> MonthlySums:
        return MonthlySums(self._read, self.scope_read.exposure, use_totals=not self.scope.is_filtered)

    @cached_property
    def events(self) -> pd.DataFrame:
        """The outages of the chosen kinds, counted or not."""
        chosen = self._read.kind.isin(self.kinds)
        return self._read if chosen.all() else self._read[chosen]

    @cached_property
    def dispersions(self) -> DispersionRecord:
        return DispersionRecord(self.scope_read, self._read)

    def figures(self, per: Per) -> pd.DataFrame:
        """As in `LogAnalysis`, with the period's `first_day` too."""
        return self._labelled(self._tally.frame(per, self.kinds).join(self.lines, on="line_id"), per)

    def system_figures(self, per: Per) -> pd.DataFrame:
        """The `figures` of all the chosen lines together."""
        return self._labelled(self._tally.system_frame(per, self.kinds), per)

    def _labelled(self, frame: pd.DataFrame, per: Per) -> pd.DataFrame:
        labels = {day: self.label(day, per) for day in frame.period.unique()}
        return frame.assign(first_day=frame.period, period=frame.period.map(labels))
