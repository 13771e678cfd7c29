"""The months for which a file of interruptions is complete. They are found as for a file of outages."""

from collections.abc import Sequence

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext

from core.periods import period_label
from core.sheets.reports.report import Report
from outages.closing import ClosedMonths
from outages.importing.coverage import regions
from outages.importing.coverage.deciding_coverage import Covering
from outages.importing.coverage.starts_by_month import Period, months_in
from outages.importing.supply.rows import Stated
from outages.supply.coverage import covered_months


class SupplyCovering(Covering):
    """Decides the months alone, as a record of interruptions speaks for every delivery point."""

    _evidence_of_gaps = gettext_lazy(
        "No interruption starts in %s. Either none happened, or the file lacks them."
    )
    _effect_of_no_month = gettext_lazy("The interruptions count only where their record is complete")

    def settle(self, report: Report, interruptions: Sequence[Stated]) -> None:
        for stated in interruptions:
            end_s = int(stated.end.timestamp()) if stated.end else None
            self.see(int(stated.start.timestamp()), stated.point_id, stated.kind, end_s)
        self._starts.count()
        self._lines, self._closed = {}, set(ClosedMonths().months)
        self._scope = regions.Scope({}, {}, None, "")
        if self.periods and report.table.counts["read"] and not interruptions:
            report.obstacles.append(
                _("Every row is refused or filtered out, so the file can't cover a period.")
            )
        elif self._options.covers:
            self._note_stated(report)
        elif interruptions:
            self._propose_months(report)
        if self.periods:
            periods = ", ".join(period_label(*period) for period in self.periods)
            report.results.append(_("Covers %s for all delivery points") % periods)
        if self._closed.intersection(months_in(self.periods)).difference(covered_months()):
            report.table.note(_("Closed months keep their coverage as it is."))

    def _effect(self, periods: Sequence[Period], line_ids: set[int]) -> str:
        outside = len(self._starts) - self._starts.within(periods)
        if not outside:
            return ""
        return (
            ngettext("%d interruption starts outside it", "%d interruptions start outside it", outside)
            % outside
        )
