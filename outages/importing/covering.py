"""The months and lines for which a file is complete: the denominator of every rate."""

from collections.abc import Mapping, Sequence
from datetime import date

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from core.periods import month_range, parse_period, period_label, this_month
from core.sheets.decisions.choices import Choice, Decision, State
from core.sheets.reports.report import Report
from core.text import did_you_mean, name_key
from networks.models import Line, LineGroup
from outages.closing import ClosedMonths
from outages.coverage import declare
from outages.importing import regions
from outages.importing.fields import ImportOptions
from outages.importing.months import Period, Starts, months_in
from outages.models import Coverage, ImportBatch

_BUSY_MONTH = 10  # With so many starts in a usual month, one with hardly any is no accident.


def _label(periods: Sequence[Period]) -> str:
    return ", ".join(period_label(*period) for period in periods[:6]) + (" …" if periods[6:] else "")


class Covering:
    """Call `see` for each outage of the file, then `decide`, and `declare` when storing."""

    def __init__(self, options: ImportOptions) -> None:
        self._options, self._starts = options, Starts()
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
        self.line_count = 0
        self.rate: float | None = None  # Forced outages a line-year, by this file alone.

    def see(self, start_s: int, line_id: int, kind: str, end_s: int | None) -> None:
        self._starts.add(start_s, end_s, line_id, kind)

    def decide(self, report: Report, lines: Mapping[int, Line]) -> None:
        starts, options = self._starts, self._options
        starts.count()
        self._lines, self._closed = lines, set(ClosedMonths().months)
        self._scope = regions.Scope(starts.by_line, lines, self.group, options.covers_lines)
        self.line_count = len(self._scope.ids)
        if self.periods and report.table.counts["read"] and not starts:
            report.obstacles.append(
                _("Every row is refused or filtered out, so the file can't cover a period.")
            )
            return
        if options.covers:
            self._note_stated(report)
        elif report.counts["added"] and starts:
            self._propose_months(report)
        self.rate = starts.forced_rate(self.periods, self._scope.ids, lines)
        if self.periods:
            self._decide_lines(report)
            if report.table.problems:
                report.table.note(_("Until the refused rows are mended and imported, the figures lack them."))
        self._note_earlier(report)

    def _effect(self, periods: Sequence[Period], line_ids: set[int]) -> str:
        rate = self._starts.forced_rate(periods, line_ids, self._lines)
        parts = (
            [_("%s forced outages a line-year") % format(rate, ".2f" if rate > 0.1 else ".2g")]
            if rate
            else []
        )
        if outside := len(self._starts) - self._starts.within(periods):
            text = ngettext("%d outage starts outside it", "%d outages start outside it", outside)
            parts.append(text % outside)
        return "; ".join(parts)

    def _choices(self, *answers: Sequence[Period]) -> list[Choice]:
        choices = {}
        for periods in answers:
            count = len(months_in(periods))
            label = ngettext("%(periods)s (%(count)d month)", "%(periods)s (%(count)d months)", count)
            choices[tuple(periods)] = Choice(
                label % {"periods": _label(periods), "count": count},
                {"covers": [period_label(*period) for period in periods]},
                self._effect(periods, self._scope.ids),
            )
        none = Choice(
            _("No month"), {"covers": ["none"]}, _("The outages count only where the log is complete")
        )
        return [*choices.values(), none]

    def _propose_months(self, report: Report) -> None:
        starts = self._starts
        whole = starts.months[0], starts.months[-1]
        span = starts.after_carried_over(), whole[1]
        years = span[0].replace(month=1), min(span[1].replace(month=12), this_month())
        state, text = State.CERTAIN, _("The file is complete for %s.") % period_label(*span)
        evidence, answers = _("From the first start to the last."), [[span], [years]]
        self.periods = [span]
        if gaps := [month for month in month_range(*span) if not starts.by_month[month]]:
            state, text = State.OPEN, _("For which months is the file complete?")
            evidence = _("No outage starts in %s. Either none happened, or the file lacks them.")
            evidence %= _label(regions.periods_of(gaps))
            held = regions.periods_of(month for month in month_range(*span) if starts.by_month[month])
            answers, self.periods = [[starts.bulk()], *answers, held], []
        elif span != whole:
            # With no gap the span can stand as the file has it, so this need not stop a monthly import.
            state = State.SUGGESTED if all(starts.by_month.values()) else State.PROPOSED
            carried = len(starts) - starts.within([span])
            evidence = ngettext(
                "%d earlier outage was still out when that began: it is carried over.",
                "%d earlier outages were still out when that began: they are carried over.",
                carried,
            )
            evidence %= carried
            answers.append([whole])
            if state == State.SUGGESTED and not self._options.accept:
                self.periods = [whole]
        if self.periods:
            self._note_thin(report)
        if report.table.problems:
            evidence += " " + _("The refused rows are not counted here.")
        report.decide(Decision("covers", "coverage", state, text, self._choices(*answers), evidence))
        if self._closed & months_in(self.periods):
            report.table.note(_("Closed months keep their coverage as it is."))

    def _note_thin(self, report: Report) -> None:
        usual = self._starts.usual()
        months = sorted(month for month in months_in(self.periods) if month < this_month())
        thin = [month for month in months if self._starts.by_month.get(month, 0) < usual / _BUSY_MONTH]
        if thin and usual >= _BUSY_MONTH:
            message = _(
                "Hardly any outage starts in %(months)s, against %(usual)d in a usual month. "
                "If the file is not complete there, its rates are too low: --covers sets the months."
            )
            report.table.note(message % {"months": _label(regions.periods_of(thin)), "usual": usual})

    def _note_stated(self, report: Report) -> None:
        covered = months_in(self.periods)
        if outside := [
            month for month, count in self._starts.by_month.items() if count and month not in covered
        ]:
            message = _("Some outages start outside --covers (%s). They count only in covered months.")
            report.table.note(message % period_label(outside[0], outside[-1]))
        if self._starts:
            self._note_thin(report)

    def _decide_lines(self, report: Report) -> None:
        scope = self._scope
        if self.group or scope.ids == scope.all:
            lines = str(self.group or _("all lines"))
        else:
            lines = ngettext("%d line", "%d lines", len(scope.ids)) % len(scope.ids)
        report.results.append(
            _("Covers %(periods)s for %(lines)s") % {"periods": _label(self.periods), "lines": lines}
        )
        if self.group or self._options.covers_lines or scope.own == scope.all or not scope.own:
            return
        own, every = (
            Choice(label % len(ids), {"covers_lines": name}, self._effect(self.periods, ids))
            for name, label, ids in (
                ("own", _("Only the lines that it names (%d)"), scope.own),
                ("all", _("All lines (%d)"), scope.all),
            )
        )
        if scope.stands_apart:
            state, text = State.PROPOSED, _("The file is of another region, and covers only its own lines.")
            evidence = _("Of its %(own)d lines, %(shared)d are in earlier files.")
            evidence %= {
                "own": len(scope.own),
                "shared": sum(each.shared(self._starts.by_line) for each in scope.foreign),
            }
            choices = [own, every]
        else:
            state, text = State.CERTAIN, _("It covers %d lines, with or without an outage.") % len(scope.ids)
            evidence = _("It names %d of them. The others count as never out.") % len(scope.own)
            region = Choice(
                _("The lines of its region (%d)") % len(scope.ids), {}, self._effect(self.periods, scope.ids)
            )
            choices = [every, own] if scope.ids == scope.all else [region, own, every]
        report.decide(Decision("covers_lines", "coverage", state, text, choices, evidence))

    def _note_earlier(self, report: Report) -> None:
        scope = self._scope
        joined = [each for each in scope.home if not scope.joining.issubset(each.line_ids)]
        left = [each for each in self._foreign_declarations() if scope.leaving.intersection(each.line_ids)]
        if months := self._months_of(joined) - self._closed:
            message = _(
                "Its new lines (%(count)d) count as watched in %(months)s too, which earlier files cover. "
                "Give a line that was built later its in-service date."
            )
            report.results.append(
                message % {"count": len(scope.joining), "months": _label(regions.periods_of(sorted(months)))}
            )
        if months := self._months_of(
            [each for each in left if not regions.has_closed_month(each, self._closed)]
        ):
            message = _("The other region's files (%s) cease to cover this file's lines.")
            report.results.append(message % _label(regions.periods_of(sorted(months))))
        if months := self._months_of(joined + left) & self._closed:
            message = _(
                "Closed months (%s) stay as they are, so other lines are covered there than in the rest."
            )
            report.table.note(message % _label(regions.periods_of(sorted(months))))

    @staticmethod
    def _months_of(declarations: Sequence[Coverage]) -> set[date]:
        return months_in([(each.first_month, each.last_month) for each in declarations])

    def _foreign_declarations(self) -> list[Coverage]:
        return (
            [each for region in self._scope.foreign for each in region.declarations] if self.periods else []
        )

    def declare(
        self, batch: ImportBatch | None, by: User | None, new_ids: Mapping[int, int], *, again: bool
    ) -> None:
        """`again` repeats a declaration that another import has made, so that it outlasts an undo of that."""
        scope, reason = self._scope, batch.reason if batch else ""
        lines, joining = ({new_ids.get(pk, pk) for pk in each} for each in (scope.ids, scope.joining))
        home, foreign = (
            Coverage.objects.filter(pk__in=[each.pk for each in declarations])
            for declarations in (scope.home, self._foreign_declarations())
        )
        regions.join(home, joining, self._closed, by, reason)
        regions.leave(foreign, scope.leaving, self._closed, by, reason)
        # Months that an option names are declared whole, and refused if that changes a closed one.
        spared = set() if self._options.covers else self._closed
        for period in self.periods:
            for first, last in regions.open_periods(*period, spared):
                wider = Coverage.objects.filter(
                    first_month__lte=first, last_month__gte=min(last, this_month())
                )
                if again or not any(lines.issubset(each.line_ids) for each in wider):
                    declaration = Coverage(first_month=first, last_month=last, group=self.group, batch=batch)
                    declare(declaration, by=by, line_ids=lines)
