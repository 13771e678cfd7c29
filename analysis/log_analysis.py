"""The base of every analysis of the log: one set of filters, and the notes that say what they left out."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

import pandas as pd
from django import forms
from django.core.exceptions import ValidationError
from django.db.models import Exists, OuterRef, Q
from django.forms import BoundField
from django.urls import reverse
from django.utils.formats import localize
from django.utils.timezone import localtime
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from analysis.inputs.chosen_assets import AssetsField, asset_frame, type_name
from analysis.inputs.outage_dispersion import DispersionRecord
from analysis.plugin import Analysis
from analysis.rendering.findings import period_text
from analysis.rendering.number_formats import short_list
from core.fields import MonthField, NameField, NamesField
from core.periods import FIRST_MONTH, LAST_MONTH, parse_period, period_label, this_month
from networks.models import Line, LineGroup
from outages.models import Cause, Kind, Outage
from outages.models.log import MOMENTARY_SECONDS
from outages.statistics.exposure import KINDS, CoverageRecords
from outages.statistics.figures import LogScope
from outages.statistics.invalidation import data_state
from outages.statistics.monthly_sums import Per

# A finding that rests on fewer outages says so.
FEW_OUTAGES = 10
# Months differ in length, so a share of the months is only roughly that share of the time.
_MONTH_LENGTH_SLACK = 0.02


def log_scope(line_ids: Iterable[int], start: date | None, end: date | None, **filters: Any) -> LogScope:
    """A missing start or end is that of the log's coverage."""
    first, last = (
        (start, end) if start and end else CoverageRecords.load_span(start or FIRST_MONTH, end or LAST_MONTH)
    )
    last = end or max(last, start or last)
    return LogScope(list(line_ids), start or min(first, last), last, **filters)


class LogAnalysis(Analysis):
    topic = _("What the log says")
    # Whether blackouts and load shedding are set apart, as they are from every failure rate.
    counts_failures_only = False

    start = MonthField(
        label=_("From"), required=False, help_text=_("A year or a month. Empty: from the beginning.")
    )
    end = MonthField(
        label=_("To"), closing=True, required=False, help_text=_("Included. Empty: to the log's end.")
    )
    kind = forms.ChoiceField(label=_("Kind"), choices=[("", _("Both")), *Kind.choices], required=False)
    group = NameField(LineGroup.objects.all(), label=_("Group"), required=False, empty_label=_("All lines"))
    voltage = forms.FloatField(label=_("Voltage (kV)"), required=False, min_value=0)
    asset_type = forms.MultipleChoiceField(
        label=_("Types"),
        choices=Line.AssetType.choices,
        required=False,
        help_text=_("Empty: overhead lines, cables and transformers."),
    )
    exclude = AssetsField(Line.objects.all(), label=_("Lines to leave out"), required=False)
    without_cause = NamesField(Cause.objects.all(), label=_("Causes to leave out"), required=False)
    sustained = forms.BooleanField(
        label=_("Sustained outages only"),
        required=False,
        help_text=_("Leaves out forced outages under a minute."),
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        own = [name for name in self.fields if name not in LogAnalysis.base_fields]
        self.order_fields(["start", "end", *own])

    def visible_fields(self) -> list[BoundField]:
        """A site whose assets are all of one type is not asked for types."""
        fields = super().visible_fields()
        if self["asset_type"].value() or Line.objects.order_by().values("asset_type").distinct().count() > 1:
            return fields
        return [field for field in fields if field.name != "asset_type"]

    def clean(self) -> None:
        start, end = self.cleaned_data.get("start"), self.cleaned_data.get("end")
        if start and end and end < start:
            raise ValidationError({"end": _("The period ends before it starts.")})
        if start and start > this_month():
            raise ValidationError({"start": _("That period has not begun.")})

    def data_state(self) -> str:
        return str(
            data_state(self.cleaned_data["start"] or FIRST_MONTH, self.cleaned_data["end"] or LAST_MONTH)
        )

    @property
    def kinds(self) -> list[str]:
        return [self.cleaned_data["kind"]] if self.cleaned_data.get("kind") else KINDS

    @property
    def asset_types(self) -> list[str]:
        return self.cleaned_data["asset_type"] or [each.value for each in Line.BRANCH_TYPES]

    @cached_property
    def lines(self) -> pd.DataFrame:
        """The chosen assets, as `asset_frame` gives them."""
        return self.assets_of(self.asset_types)

    def assets_of(self, asset_types: list[str]) -> pd.DataFrame:
        """The assets of these types that pass the other filters."""
        lines = Line.objects.filter(asset_type__in=asset_types)
        if self.cleaned_data["group"]:
            lines = lines.filter(groups=self.cleaned_data["group"])
        if self.cleaned_data["voltage"] is not None:
            lines = lines.filter(voltage_kv=self.cleaned_data["voltage"])
        assets = asset_frame(lines, [line.pk for line in self.cleaned_data["exclude"]])
        return assets[assets.asset_type.isin(asset_types)]

    @cached_property
    def causes_apart(self) -> list[Cause]:
        """The causes of the log's blackouts and load shedding, if this analysis counts only failures."""
        if not self.counts_failures_only:
            return []
        flagged = Cause.objects.filter(Q(is_system_shutdown=True) | Q(is_load_shedding=True))
        used = flagged.filter(Exists(Outage.objects.valid().filter(cause=OuterRef("pk"))))
        return [cause for cause in used if cause not in self.cleaned_data["without_cause"]]

    @cached_property
    def scope(self) -> LogScope:
        causes = self.cleaned_data["without_cause"]
        return log_scope(
            self.lines.index.tolist(),
            self.cleaned_data["start"],
            self.cleaned_data["end"],
            leave_out=Q(cause__in=causes) if causes else None,
            sustained_only=self.cleaned_data["sustained"],
            whole_circuits=True,
            causes_apart=[cause.pk for cause in self.causes_apart],
        )

    def figures(self, per: Per) -> pd.DataFrame:
        """`LogScope.figures` of the chosen kinds, with the line's columns, and `period` as it is printed."""
        frame = self.scope.figures(per)
        frame = frame[frame.kind.isin(self.kinds)].join(self.lines, on="line_id")
        return frame.assign(
            period=frame.period.map({day: self.label(day, per) for day in frame.period.unique()})
        )

    def outages(self, *fields: str) -> pd.DataFrame:
        """`LogScope.outages` of the chosen kinds. Only those that are `counted` belong in a statistic."""
        frame = self.scope.outages(*fields)
        return frame[frame.kind.isin(self.kinds)]

    @cached_property
    def dispersions(self) -> DispersionRecord:
        """For each kind, how much its outages cluster. Intervals of rates are widened by that."""
        return DispersionRecord(self.scope)

    @property
    def period_name(self) -> str:
        """The whole period, for a sentence."""
        return period_text(self.label(self.scope.first, "total"))

    @property
    def is_for_some_lines(self) -> bool:
        """Whether a filter chooses among the assets."""
        data = self.cleaned_data
        return bool(data["asset_type"] or data["group"] or data["voltage"] is not None or data["exclude"])

    @property
    def system_name(self) -> str:
        """The title of figures for all the chosen lines together."""
        if self.cleaned_data["asset_type"]:
            return str(_("The chosen assets together"))
        if self.is_for_some_lines:
            return str(_("The chosen lines together"))
        return str(_("The whole system"))

    def scope_sentence(self) -> str:
        data, limits = self.cleaned_data, []
        if data["asset_type"]:
            limits.append(_("the types %s") % short_list(map(type_name, data["asset_type"])))
        if data["group"]:
            limits.append(_("the group %s") % data["group"])
        if data["voltage"] is not None:
            limits.append(_("lines of %g kV") % data["voltage"])
        if data["exclude"]:
            limits.append(_("without the lines %s") % short_list(data["exclude"], 3))
        if data["without_cause"]:
            limits.append(_("without the causes %s") % short_list(data["without_cause"], 3))
        if data["sustained"]:
            limits.append(str(_("without momentary outages")))
        return _("Scope: %s.") % "; ".join(limits) if limits else ""

    def caveat(self, figures: pd.DataFrame, outages: int | None = None, period: str = "") -> str:
        """The brackets that a sentence must add if its figure rests on little. Empty if it need not.

        `figures` are those behind it, of the whole `period`. `outages` is their count, unless it is given.
        """
        if outages is None:
            outages = int(figures.outages.sum())
        caveats = []
        if 0 < outages < FEW_OUTAGES:
            caveats.append(ngettext("from only %d outage", "from only %d outages", outages) % outages)
        first, last = parse_period(period) if period else (self.scope.first, self.scope.last)
        if min(last, self.scope.last) >= this_month():
            caveats.append(str(_("the period is still running")))
        if first < self.scope.first or last > self.scope.last:
            caveats.append(_("%s only") % period_text(self.months_of(period)))
        caveats += self._coverage_gaps(figures, first, last)
        return f" ({'; '.join(caveats)})" if caveats else ""

    def _coverage_gaps(self, figures: pd.DataFrame, first: date, last: date) -> Iterator[str]:
        """Say so if the log lacks whole months of this period, or lacks some lines in the other months."""
        exposure = self.scope.exposure
        months = exposure.columns(first, last)
        served_s = exposure.served_s[:, months]
        if figures.empty or not served_s.any():
            return
        on_record = exposure.counted
        if not self.scope.is_filtered:
            on_record = on_record | exposure.has_total
        kinds = [KINDS.index(kind) for kind in figures.kind.unique()]
        is_line_month_known = on_record[:, kinds, months].any(axis=1) & (served_s > 0)
        covered_months = int(is_line_month_known.any(axis=0).sum())
        begun_months = sum(month <= this_month() for month in exposure.months[months])
        if covered_months < begun_months:
            counts = {"covered": covered_months, "months": begun_months}
            yield _("the log covers %(covered)d of the %(months)d months") % counts

        share_of_time = figures.groupby("kind").exposure_hours.sum().max() * 3600 / served_s.sum()
        share_of_months = covered_months / served_s.any(axis=0).sum()
        if share_of_time < (1 - _MONTH_LENGTH_SLACK) * share_of_months - _MONTH_LENGTH_SLACK:
            yield _("%d%% of the lines' time in service is on record") % round(100 * share_of_time)

    def label(self, month: date, per: Per) -> str:
        """The period that holds this month, as it is printed."""
        if per == "month":
            return period_label(month, month)
        if per == "year":
            return str(month.year)
        return period_label(self.scope.first, self.scope.last)

    def periods(self, per: Per) -> list[str]:
        """Every period that has begun, in order."""
        return list(
            dict.fromkeys(
                self.label(month, per) for month in self.scope.exposure.months if month <= this_month()
            )
        )

    def months_of(self, period: str) -> str:
        """A printed period, cut to the months that the analysis looks at."""
        first, last = parse_period(period)
        return period_label(max(first, self.scope.first), min(last, self.scope.last))

    def log_link(self, query: str = "", *, with_causes_apart: bool = False) -> str:
        """A column's link to the outages behind it. `query` is such as "line={line_id}&kind={kind}"."""
        data = self.cleaned_data
        filters: list[tuple[str, object]] = []
        if data["group"]:
            filters.append(("group", data["group"].pk))
        if data["voltage"]:
            filters.append(("voltage", data["voltage"]))
        for line in data["exclude"]:
            filters.append(("without_line", line.pk))
        for cause in data["without_cause"]:
            filters.append(("without_cause", cause.pk))
        if not with_causes_apart:
            filters += [("without_cause", cause.pk) for cause in self.causes_apart]
        if "line=" not in query.replace("without_line=", "") and "asset_type=" not in query:
            filters += [("asset_type", asset_type) for asset_type in self._types_in_links]
        if data["sustained"]:
            filters.append(("sustained", "on"))
        chosen = urlencode(filters)
        return reverse("log") + "?" + "&".join(filter(None, [chosen, query]))

    @cached_property
    def _types_in_links(self) -> list[str]:
        """The chosen types, unless the register has no others."""
        if Line.objects.exclude(asset_type__in=self.asset_types).exists():
            return self.asset_types
        return []

    def scope_notes(self, figures: pd.DataFrame, per: Per = "total") -> list[str]:
        """Notes on what the filters, the period, the coverage and the totals did to these figures."""
        return [*self._filter_notes(), *self._period_notes(per), *self._coverage_notes(figures)]

    def _filter_notes(self) -> Iterator[str]:
        data = self.cleaned_data
        if data["exclude"]:
            yield _("Lines left out: %s.") % short_list(data["exclude"], 100)
        if data["without_cause"]:
            yield _("Causes left out: %s.") % short_list(data["without_cause"], 100)
        if data["sustained"]:
            yield _("Forced outages shorter than %d seconds are left out.") % MOMENTARY_SECONDS
        if self.causes_apart:
            note = _("Blackouts and load shedding are no failures, and are in no count, time or rate: %s.")
            yield note % short_list(self.causes_apart, 100)
        if not self.lines.asset_type.isin(Line.BRANCH_TYPES).all():
            yield str(
                _("Here a “line” is any of the chosen assets, and a line-year is one of them for a year.")
            )

    def _period_notes(self, per: Per) -> Iterator[str]:
        scope = self.scope
        is_running = scope.last >= this_month()
        if is_running:
            as_of = localize(localtime(scope.as_of))
            yield _("The period is still running: the figures are as of %s.") % as_of
        cuts_a_year = scope.first.month != 1 or (scope.last.month != 12 and not is_running)
        if per == "year" and cuts_a_year:
            yield _("A year holds only its months within %s.") % period_label(scope.first, scope.last)

    def _coverage_notes(self, figures: pd.DataFrame) -> Iterator[str]:
        left_out, totals, replaced = figures.left_out.sum(), figures.totals.sum(), figures.replaced.sum()
        if left_out:
            note = _(
                "Outages left out because they start in a month that is not covered, "
                "or outside their line's service dates: %d."
            )
            yield note % left_out
        if totals:
            note = _(
                "Totals that stand in for lost records: %d. They tell neither causes nor single "
                "durations, and hours that they don't give are blank."
            )
            yield note % totals
        if replaced:
            note = _("Outages that are kept but not counted, because a total stands for their period: %d.")
            yield note % replaced
        unused = self._totals_in_period() - totals
        if unused and self.scope.is_filtered:
            yield _("Totals left out, with their periods, because a total can't be filtered: %d.") % unused
        elif unused:
            yield _("Totals left out because a year's total is never spread over months: %d.") % unused

    def _totals_in_period(self) -> int:
        count = 0
        for total in self.scope.exposure.totals:
            first, last = total.months
            if total.kind in self.kinds and first <= self.scope.last and last >= self.scope.first:
                count += 1
        return count
