"""The regulator's indices of lost supply."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial

import pandas as pd
from django import forms
from django.core.exceptions import ValidationError
from django.utils.text import format_lazy
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from analysis.headlines.interruptions import customer_notes, findings, method_note, record_notes
from analysis.inputs.interruption_log import (
    NO_CAUSE,
    NOTHING_EXCLUDED,
    Exclusions,
    InterruptionLog,
    recorded_span,
)
from analysis.plugin import Analysis, Progress
from analysis.rendering.findings import duration_text
from analysis.results import Chart, Column, Layer, Result, Table
from core.fields import MonthField, NameField, NamesField
from core.periods import FIRST_MONTH, LAST_MONTH, parse_period, period_label, this_month
from networks.models import Substation
from outages.models import Cause, Kind, Reason
from outages.statistics.exposure import KINDS
from outages.statistics.invalidation import data_state

_WORST_SERVED = 10
_CHARTED_CAUSES = 12
_COUNTS = ["sustained", "momentary", "without_mw"]
# A link here is the filter of the list of interruptions that gives the records behind the figure.
_FIGURES = [
    Column("sustained", _("Sustained"), link="length=sustained"),
    Column("momentary", _("Momentary"), link="length=momentary"),
    Column("t_saifi", _("T-SAIFI"), _("a year"), link="length=sustained"),
    Column("t_maifi", _("T-MAIFI"), _("a year"), link="length=momentary"),
    Column("t_saidi_minutes", _("T-SAIDI"), _("min a year"), link="length=sustained"),
    Column("t_sari_minutes", _("T-SARI"), _("min"), link="length=sustained"),
    Column("energy_not_supplied_mwh", _("ENS"), _("MWh"), link="length="),
    Column("without_mw", _("Without MW"), link="length=sustained&without_mw=on"),
]
_BY_CUSTOMERS = [
    Column("saifi", _("SAIFI"), _("a year"), link="length=sustained"),
    Column("saidi_minutes", _("SAIDI"), _("min a year"), link="length=sustained"),
]
# A page has room for only these with nothing excluded. A download has them all.
_SHOWN_TWICE = {"sustained", "t_saidi_minutes", "energy_not_supplied_mwh"}


class Interruptions(Analysis):
    title = _("Interruptions")
    description = _("Who lost supply, how often and for how long: T-SAIFI, T-SAIDI and energy not supplied.")
    topic = _("What the log says")
    folded_from = "reason"

    start = MonthField(
        label=_("From"), required=False, help_text=_("A year or a month. Empty: from the beginning.")
    )
    end = MonthField(
        label=_("To"), closing=True, required=False, help_text=_("Included. Empty: to the record's end.")
    )
    kind = forms.ChoiceField(
        label=_("Kind"), choices=[*Kind.choices, ("", _("Both"))], required=False, initial=Kind.FORCED.value
    )
    without_reason = forms.MultipleChoiceField(
        label=_("Reasons to exclude"),
        choices=Reason.choices,
        required=False,
        help_text=_("Each figure is then given with and without them."),
    )
    without_cause = NamesField(Cause.objects.all(), label=_("Causes to exclude"), required=False)
    reason = forms.MultipleChoiceField(label=_("Only these reasons"), choices=Reason.choices, required=False)
    cause = NamesField(Cause.objects.all(), label=_("Only these causes"), required=False)
    substation = NameField(
        Substation.objects.all(), label=_("Substation"), required=False, empty_label=_("All delivery points")
    )

    def clean(self) -> None:
        start, end = self.cleaned_data.get("start"), self.cleaned_data.get("end")
        if start and end and end < start:
            raise ValidationError({"end": _("The period ends before it starts.")})
        if start and start > this_month():
            raise ValidationError({"start": _("That period has not begun.")})

    def data_state(self) -> str:
        # An outage of an earlier month can give an interruption its cause.
        return str(data_state(FIRST_MONTH, self.cleaned_data["end"] or LAST_MONTH))

    def scope_sentence(self) -> str:
        limits = self._exclusions.limits()
        if self.cleaned_data["substation"]:
            limits.insert(0, _("the substation %s") % self.cleaned_data["substation"])
        return _("Scope: %s.") % "; ".join(limits) if limits else ""

    @cached_property
    def _log(self) -> InterruptionLog:
        data = self.cleaned_data
        kinds = [data["kind"]] if data["kind"] else KINDS
        return InterruptionLog(*recorded_span(data["start"], data["end"]), kinds, data["substation"])

    @cached_property
    def _exclusions(self) -> Exclusions:
        data = self.cleaned_data
        return Exclusions(data["without_cause"], data["without_reason"], data["cause"], data["reason"])

    @cached_property
    def _period(self) -> str:
        return f"period={period_label(self._log.first, self._log.last)}"

    def run(self, progress: Progress) -> Result:
        log = self._log
        sentences = list(findings(log, self._exclusions))
        progress(0.6)
        points = self._rows(log.by_point)
        worst = points[points.minutes > 0].nlargest(_WORST_SERVED, "minutes")
        if len(worst) and len(points) > 1:
            sentences.append(_worst_served_sentence(worst.iloc[0]))
        tables = [self._indices()]
        if self._exclusions:
            tables.append(self._with_and_without())
        tables += [
            self._points("worst_served", _("The worst-served points, by time without supply"), worst),
            self._causes(),
            self._reasons(),
            self._periods("month", _("Month"), _("By month"), "%Y-%m"),
        ]
        if log.months[0].year < log.months[-1].year:
            tables.append(self._periods("year", _("Year"), _("By year"), "%Y"))
        tables.append(self._points("by_point", _("By delivery point"), points))
        notes = [method_note(), *record_notes(log, self._exclusions), *customer_notes(log, self._exclusions)]
        return Result(" ".join(sentences), tables, notes, list(self._charts()) if len(worst) else [])

    def _rows(self, figures: Callable[[Exclusions], pd.DataFrame]) -> pd.DataFrame:
        """The figures after the exclusions, and with nothing excluded in columns that end in _all."""
        rows = _with_whole_counts(figures(self._exclusions))
        if self._exclusions:
            rows = rows.join(_with_whole_counts(figures(NOTHING_EXCLUDED)).add_suffix("_all"))
        return rows

    @cached_property
    def _figures(self) -> list[Column]:
        if self._log.points_on_record.customers.count():
            return [*_FIGURES, *_BY_CUSTOMERS]
        return _FIGURES

    def _columns(
        self, query: str, in_links: Exclusions, shown_twice: set[str] = _SHOWN_TWICE
    ) -> list[Column]:
        """The columns of `_rows`, each with its link. `query` picks a row's records, as "point={key}"."""
        columns = []
        for figure in self._figures:
            filters = f"{query}&{figure.link}"
            columns.append(replace(figure, link=self._log.link(in_links) + filters))
            if self._exclusions:
                label = format_lazy(_("{}, nothing excluded"), figure.label)
                is_shown = figure.name in shown_twice
                link = self._log.link() + filters
                columns.append(
                    Column(f"{figure.name}_all", label, figure.unit, link, for_programs=not is_shown)
                )
        return columns

    def _indices(self) -> Table:
        rows = self._rows(self._log.totals).assign(delivery_points=len(self._log.points_on_record))
        columns = [
            Column("delivery_points", _("Delivery points")),
            *self._columns(self._period, self._exclusions, set()),
        ]
        return Table("indices", _("The indices"), columns, rows)

    def _with_and_without(self) -> Table:
        rows = []
        for name, exclusions in ((_("After exclusions"), self._exclusions), (_("All"), NOTHING_EXCLUDED)):
            link = self._log.link(exclusions) + self._period
            rows.append(self._log.totals(exclusions).assign(counted=str(name), link=link))
        columns = [Column("counted", _("Interruptions")), Column("link", hidden=True)]
        for figure in self._figures:
            columns.append(replace(figure, link=f"{{link}}&{figure.link}"))
        return Table(
            "exclusions", _("With and without exclusions"), columns, _with_whole_counts(pd.concat(rows))
        )

    def _points(self, name: str, title: StrOrPromise, points: pd.DataFrame) -> Table:
        # A substation that was never interrupted has no stored point, and no records to lead to.
        keys = pd.Series(points.index, points.index, dtype="Int64")
        columns = [
            Column("point", _("Delivery point"), link="/substations/{substation_id}/"),
            Column("minutes", _("Time off"), _("min")),
            *self._columns(f"{self._period}&point={{key}}", self._exclusions),
            Column("key", hidden=True),
            Column("substation_id", hidden=True),
        ]
        return Table(name, title, columns, points.assign(key=keys.where(keys > 0)))

    def _causes(self) -> Table:
        rows = self._rows(partial(self._log.by, "cause_id"))
        names = {NO_CAUSE: str(_("No cause given")), **dict(Cause.objects.values_list("pk", "name"))}
        rows = rows.assign(cause=rows.index.map(names), key=[str(pk or "none") for pk in rows.index])
        return self._parts("cause", _("Cause"), _("By cause"), rows)

    def _reasons(self) -> Table:
        rows = self._rows(partial(self._log.by, "reason"))
        rows = rows.assign(reason=[str(Reason(key).label) for key in rows.index], key=rows.index)
        return self._parts("reason", _("Reason"), _("By reason"), rows)

    def _parts(self, subject: str, label: StrOrPromise, title: StrOrPromise, rows: pd.DataFrame) -> Table:
        """A table of the parts that causes or reasons have in the indices, the most time off first."""
        # In a link, the row's own cause or reason takes the place of the only ones that were asked for.
        others = replace(self._exclusions, **{f"only_{subject}s": ()})
        figures = self._columns(f"{self._period}&{subject}={{key}}", others)
        columns = [Column(subject, label), *figures, Column("key", hidden=True)]
        rows = rows.sort_values(["minutes", "momentary"], ascending=False, kind="stable")
        return Table(f"by_{subject}", title, columns, rows)

    def _periods(self, unit: str, label: StrOrPromise, title: StrOrPromise, pattern: str) -> Table:
        rows = self._rows(partial(self._log.by_period, pattern))
        periods = []
        for first, last in map(parse_period, rows.index):
            periods.append(period_label(max(first, self._log.first), min(last, self._log.last)))
        columns = [
            Column(unit, label),
            *self._columns("period={key}", self._exclusions),
            Column("key", hidden=True),
        ]
        return Table(f"by_{unit}", title, columns, rows.assign(**{unit: rows.index}, key=periods))

    def _charts(self) -> Iterator[Chart]:
        if len(self._log.months) > 1:
            bars = Layer("bar", "by_month", "month", "sustained")
            months = [bars]
            if self._exclusions:
                months = [
                    replace(bars, name=_("After exclusions")),
                    replace(bars, y="sustained_all", name=_("All")),
                ]
            yield Chart(_("Sustained interruptions by month"), months)
        points = Layer("bar", "worst_served", "point", "minutes")
        yield Chart(_("The worst-served points"), [points], horizontal=True)
        causes = Layer("bar", "by_cause", "cause", "t_saidi_minutes", limit=_CHARTED_CAUSES)
        yield Chart(_("What each cause adds to T-SAIDI"), [causes], horizontal=True)


def _with_whole_counts(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.astype(dict.fromkeys(_COUNTS, "Int64"))


def _worst_served_sentence(point: pd.Series) -> str:
    words = {"point": point.point, "time": duration_text(point.minutes / 60)}
    return _("The worst served was %(point)s, without supply for %(time)s.") % words
