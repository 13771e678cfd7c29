"""The months for which a file is complete."""

import math
from collections.abc import Iterator
from datetime import date

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.periods import add_months, day_start, month_of, month_range, parse_period, period_label, this_month
from core.sheets.report import Report
from core.text import did_you_mean, name_key
from networks.models import Line, LineGroup
from outages.coverage import declare
from outages.importing.fields import ImportOptions
from outages.importing.matching import instant
from outages.models import Coverage, ImportBatch

_QUARTER_HOUR_S = 900  # Months begin on one, in every zone of today.


class Covering:
    def __init__(self, options: ImportOptions) -> None:
        self._stated = bool(options.covers)
        self.periods = [parse_period(text) for text in options.covers if text.lower() != "none"]
        if any(first > this_month() for first, _last in self.periods):
            raise ValidationError(_("--covers names a month that has not begun."), code="covers")
        groups = {name_key(group.name): group for group in LineGroup.objects.all()}
        self.group = groups.get(name_key(options.group))
        if options.group and not self.group:
            message = _("There is no group “%s”.") % options.group
            raise ValidationError(
                message + did_you_mean(options.group, [str(each) for each in groups.values()])
            )
        self._quarters: set[int] = set()

    def see(self, start_s: int) -> None:
        self._quarters.add(start_s // _QUARTER_HOUR_S)

    def _months(self) -> Iterator[date]:
        next_month_s = -math.inf
        for quarter in sorted(self._quarters):
            if quarter * _QUARTER_HOUR_S >= next_month_s:
                yield (month := month_of(instant(quarter * _QUARTER_HOUR_S)))
                next_month_s = day_start(add_months(month, 1)).timestamp()

    def decide(self, report: Report) -> None:
        months = set(self._months())
        if not self._stated and report.counts["added"]:
            self.periods = [(min(months), max(months))]
            if gaps := sorted(set(month_range(*self.periods[0])) - months):
                message = _(
                    "No outage starts in %(gaps)s. Say for which months the file is complete, as in "
                    "--covers %(period)s, or give --covers none."
                )
                listed = ", ".join(f"{month:%Y-%m}" for month in gaps[:6]) + (" …" if len(gaps) > 6 else "")
                report.obstacles.append(message % {"gaps": listed, "period": period_label(*self.periods[0])})
                return
        if self.periods and report.table.counts["read"] and not months:
            report.obstacles.append(
                _("Every row is refused or filtered out, so the file can't cover a period.")
            )
        elif self.periods:
            message = _("Covers %(periods)s for %(lines)s")
            periods = ", ".join(period_label(*period) for period in self.periods)
            result = message % {"periods": periods, "lines": self.group or _("all lines")}
            assumed = " " + _("(from the first start to the last; --covers sets it)")
            report.results.append(result + ("" if self._stated else assumed))
            if report.table.problems:
                report.table.note(_("Until the refused rows are mended and imported, the figures lack them."))
        if self._stated and (outside := months.difference(*(month_range(*each) for each in self.periods))):
            message = _("Some outages start outside --covers (%s). They count only in covered months.")
            report.table.note(message % period_label(min(outside), max(outside)))

    def declare(self, batch: ImportBatch | None, by: User | None, *, again: bool) -> None:
        """`again` repeats a declaration that another import has made, so that it outlasts an undo of that."""
        lines = set((self.group.lines if self.group else Line.objects).values_list("pk", flat=True))
        for first, last in self.periods:
            wider = Coverage.objects.filter(first_month__lte=first, last_month__gte=min(last, this_month()))
            if again or not any(lines.issubset(each.line_ids) for each in wider):
                declare(Coverage(first_month=first, last_month=last, group=self.group, batch=batch), by=by)
