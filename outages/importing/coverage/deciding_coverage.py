"""The months and lines for which a file is complete: the denominator of every rate."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext

from core.periods import add_months, month_range, parse_period, period_label, this_month
from core.sheets.decisions.choices import Choice, Decision, State
from core.sheets.reports.report import Report
from core.text import did_you_mean, name_key
from networks.models import Line, LineGroup
from outages.closing import ClosedMonths
from outages.coverage import declare
from outages.importing.coverage import regions
from outages.importing.coverage.starts_by_month import Period, Starts, months_in
from outages.importing.fields import ImportOptions
from outages.models import Coverage, ImportBatch

# By chance, a stretch in which so many starts are expected has none once in 20 times, and once in 150.
_LIKELY_MISSING, _SURELY_MISSING = 3, 5
_BUSY_MONTH = 10  # With so many starts in a usual month, one with hardly any is no accident.


def _label(periods: Sequence[Period]) -> str:
    """Name the first six of some periods."""
    label = ", ".join(period_label(*period) for period in periods[:6])
    return label + " …" if len(periods) > 6 else label


def _months_label(months: Iterable[date]) -> str:
    return _label(regions.periods_of(sorted(months)))


def _months_of(declarations: Sequence[Coverage]) -> set[date]:
    return months_in([(each.first_month, each.last_month) for each in declarations])


def _group_named(name: str) -> LineGroup | None:
    """Find the group that --group names, if it names one."""
    groups = {name_key(group.name): group for group in LineGroup.objects.all()}
    if name and name_key(name) not in groups:
        suggestion = did_you_mean(name, list(map(str, groups.values())))
        raise ValidationError(_("There is no group “%s”.") % name + suggestion)
    return groups.get(name_key(name))


def _is_declared(first: date, last: date, line_ids: set[int]) -> bool:
    """Tell whether one declaration covers these months and lines already."""
    wider = Coverage.objects.filter(first_month__lte=first, last_month__gte=min(last, this_month()))
    return any(line_ids.issubset(declaration.line_ids) for declaration in wider)


def _read_again(declarations: Sequence[Coverage]) -> QuerySet[Coverage]:
    return Coverage.objects.filter(pk__in=[declaration.pk for declaration in declarations])


class Covering:
    """Decides what a file covers. Call `see` for each outage, then `decide`, and `declare` to store."""

    _evidence_of_gaps = gettext_lazy("No outage starts in %s. Either none happened, or the file lacks them.")
    _effect_of_no_month = gettext_lazy("The outages count only where the log is complete")

    def __init__(self, options: ImportOptions) -> None:
        self._options, self._starts = options, Starts()
        self.periods = [parse_period(text) for text in options.covers if text.lower() != "none"]
        if any(first > this_month() for first, _last in self.periods):
            raise ValidationError(_("--covers names a month that has not begun."), code="covers")
        self.group = _group_named(options.group)
        self.line_count = 0
        self.rate: float | None = None  # Forced outages a line-year, by this file alone.

    def see(self, start_s: int, line_id: int, kind: str, end_s: int | None) -> None:
        self._starts.add(start_s, end_s, line_id, kind)

    def decide(self, report: Report, lines: Mapping[int, Line]) -> None:
        """Settle the months and lines that the file covers, and put the decisions in the report."""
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
                report.table.note(_("Until the refused rows are fixed and imported, the figures lack them."))
        self._note_earlier(report)

    def _effect(self, periods: Sequence[Period], line_ids: set[int]) -> str:
        """Say what rate these months and lines would give, and how many outages they would leave out."""
        effects = []
        rate = self._starts.forced_rate(periods, line_ids, self._lines)
        if rate:
            effects.append(_("%s forced outages a line-year") % format(rate, ".2f" if rate > 0.1 else ".2g"))
        outside = len(self._starts) - self._starts.within(periods)
        if outside:
            text = ngettext("%d outage starts outside it", "%d outages start outside it", outside)
            effects.append(text % outside)
        return "; ".join(effects)

    def _choices(self, *answers: Sequence[Period]) -> list[Choice]:
        """Offer each distinct list of periods with its effect, and then no month at all."""
        choices = {}
        for periods in answers:
            count = len(months_in(periods))
            label = ngettext("%(periods)s (%(count)d month)", "%(periods)s (%(count)d months)", count)
            choices[tuple(periods)] = Choice(
                label % {"periods": _label(periods), "count": count},
                {"covers": [period_label(*period) for period in periods]},
                self._effect(periods, self._scope.ids),
            )
        none = Choice(_("No month"), {"covers": ["none"]}, str(self._effect_of_no_month))
        return [*choices.values(), none]

    def _propose_months(self, report: Report) -> None:
        """Take the months from the first start to the last. Ask if one of them has no outage."""
        starts = self._starts
        whole = starts.months[0], starts.months[-1]
        span = starts.after_carried_over(), whole[1]
        years = span[0].replace(month=1), min(span[1].replace(month=12), this_month())
        state, text = State.CERTAIN, _("The file is complete for %s.") % period_label(*span)
        evidence, answers = _("From the first start to the last."), [[span], [years]]
        self.periods = [span]
        gaps = [month for month in month_range(*span) if not starts.by_month[month]]
        if gaps:
            state, text = State.OPEN, _("For which months is the file complete?")
            evidence = self._evidence_of_gaps % _label(regions.periods_of(gaps))
            held = regions.periods_of(month for month in month_range(*span) if starts.by_month[month])
            answers, self.periods = [[starts.bulk()], *answers, held], []
            if self._options.line:  # A single line has many months with no outage.
                state, text = State.PROPOSED, _("The file is complete for %s.") % period_label(*starts.bulk())
                self.periods = [starts.bulk()]
        elif span != whole:
            # With no gap the span can stand as the file has it, so this need not stop a monthly import.
            has_no_gap = all(starts.by_month.values())
            state = State.SUGGESTED if has_no_gap else State.PROPOSED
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
        inner, missing = self._without_barely_entered(span)
        if inner != span and not gaps:
            if missing >= _SURELY_MISSING:
                state = State.PROPOSED
            elif state == State.CERTAIN:
                state = State.SUGGESTED
            text = _("The file is complete for %s.") % period_label(*inner)
            evidence = _("It barely enters %s.") % _months_label(months_in([span]) - months_in([inner]))
            answers.insert(0, [inner])
            if state == State.PROPOSED or self._options.accept:
                self.periods = [inner]
        if self.periods:
            self._note_thin(report)
        if report.table.problems:
            evidence += " " + _("The refused rows are not counted here.")
        report.decide(Decision("covers", "coverage", state, text, self._choices(*answers), evidence))
        if self._closed & months_in(self.periods):
            report.table.note(_("Closed months keep their coverage as it is."))

    def _without_barely_entered(self, span: Period) -> tuple[Period, float]:
        """Drop a first or last month that the file barely enters, and say how many starts it would lack."""
        first, last = span
        before, after = self._starts.missing_at_edges(first, last)
        if before >= _LIKELY_MISSING:
            first = add_months(first, 1)
        if after >= _LIKELY_MISSING:
            last = add_months(last, -1)
        if first > last:
            return span, 0
        return (first, last), max(before, after)

    def _note_thin(self, report: Report) -> None:
        """Warn of covered months with under a tenth of the usual number of starts."""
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
        """Warn where the months that --covers states don't fit the file's outages."""
        covered = months_in(self.periods)
        outside = [month for month, count in self._starts.by_month.items() if count and month not in covered]
        if outside:
            message = _("Some outages start outside --covers (%s). They count only in covered months.")
            report.table.note(message % period_label(outside[0], outside[-1]))
        if self._starts:
            self._note_thin(report)

    def _decide_lines(self, report: Report) -> None:
        """Report the lines that the file covers, and offer the alternatives unless an option has chosen."""
        scope = self._scope
        if self.group or scope.ids == scope.all:
            lines = str(self.group or _("all lines"))
        else:
            lines = ngettext("%d line", "%d lines", len(scope.ids)) % len(scope.ids)
        result = _("Covers %(periods)s for %(lines)s") % {"periods": _label(self.periods), "lines": lines}
        report.results.append(result)
        if self.group or self._options.covers_lines or scope.own == scope.all or not scope.own:
            return

        own = self._lines_choice(_("Only the lines that it names (%d)"), {"covers_lines": "own"}, scope.own)
        every = self._lines_choice(_("All lines (%d)"), {"covers_lines": "all"}, scope.all)
        if scope.stands_apart:
            state, text = State.PROPOSED, _("The file is of another region, and covers only its own lines.")
            shared = sum(region.shared(self._starts.by_line) for region in scope.foreign)
            evidence = _("Of its %(own)d lines, %(shared)d are in earlier files.")
            evidence %= {"own": len(scope.own), "shared": shared}
            choices = [own, every]
        else:
            state, text = State.CERTAIN, _("It covers %d lines, with or without an outage.") % len(scope.ids)
            evidence = _("It names %d of them. The others count as never out.") % len(scope.own)
            choices = [every, own]
            if scope.ids != scope.all:
                choices = [self._lines_choice(_("The lines of its region (%d)"), {}, scope.ids), own, every]
        report.decide(Decision("covers_lines", "coverage", state, text, choices, evidence))

    def _lines_choice(self, label: str, options: dict[str, str], line_ids: set[int]) -> Choice:
        return Choice(label % len(line_ids), options, self._effect(self.periods, line_ids))

    def _note_earlier(self, report: Report) -> None:
        """Tell how the declarations of earlier imports will change."""
        scope = self._scope
        gaining = [each for each in scope.home if not scope.joining.issubset(each.line_ids)]
        losing = [each for each in self._foreign_declarations() if scope.leaving.intersection(each.line_ids)]

        gaining_months = _months_of(gaining) - self._closed
        if gaining_months:
            message = _(
                "Its new lines (%(count)d) count as watched in %(months)s too, which earlier files cover. "
                "Give a line that was built later its in-service date."
            )
            report.results.append(
                message % {"count": len(scope.joining), "months": _months_label(gaining_months)}
            )
        losing_months = _months_of(
            [each for each in losing if not regions.has_closed_month(each, self._closed)]
        )
        if losing_months:
            message = _("The other region's files (%s) cease to cover this file's lines.")
            report.results.append(message % _months_label(losing_months))
        closed_months = _months_of(gaining + losing) & self._closed
        if closed_months:
            message = _(
                "Closed months (%s) stay as they are, so other lines are covered there than in the rest."
            )
            report.table.note(message % _months_label(closed_months))

    def _foreign_declarations(self) -> list[Coverage]:
        """List the declarations of other regions. A file that covers nothing leaves them alone."""
        declarations = []
        if self.periods:
            for region in self._scope.foreign:
                declarations += region.declarations
        return declarations

    def declare(
        self, batch: ImportBatch | None, by: User | None, new_ids: Mapping[int, int], *, again: bool
    ) -> None:
        """Store the coverage. `new_ids` are the stored ids of the new lines.

        `again` repeats a declaration that another import has made, so that it outlasts an undo of that.
        """
        scope, reason = self._scope, ""
        if batch:  # A rehearsal has none.
            reason = batch.reason
        lines = {new_ids.get(pk, pk) for pk in scope.ids}
        joining = {new_ids.get(pk, pk) for pk in scope.joining}
        regions.join(_read_again(scope.home), joining, self._closed, by, reason)
        regions.leave(_read_again(self._foreign_declarations()), scope.leaving, self._closed, by, reason)
        # Months that an option names are declared whole, and refused if that changes a closed one.
        spared = set() if self._options.covers else self._closed
        for period in self.periods:
            for first, last in regions.open_periods(*period, spared):
                if again or not _is_declared(first, last, lines):
                    declaration = Coverage(first_month=first, last_month=last, group=self.group, batch=batch)
                    declare(declaration, by=by, line_ids=lines)
