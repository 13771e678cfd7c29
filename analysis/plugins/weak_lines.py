import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import pandas as pd
from django import forms
from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from analysis.bases.single_outage_analysis import SingleOutageAnalysis
from analysis.headlines.weak_lines import headline, method_notes
from analysis.inputs.chosen_assets import comparable_sets, type_name
from analysis.inputs.line_records import RECORD_COLUMNS, LineRecords
from analysis.methods.statistics.pooling import PooledRates
from analysis.methods.statistics.weak_lines import rank
from analysis.plugin import Progress
from analysis.rendering.findings import kind_word
from analysis.rendering.number_formats import short_list
from analysis.results import Chart, Column, Layer, Result, Table
from core.periods import day_of, period_label
from networks.models import Line
from outages.models import Cause, Kind
from outages.statistics.figures import LogScope

_CHARTED_LINES = 15
_LEADING_CAUSES = 3
_SOUNDS_EXTERNAL = re.compile(
    r"foreign|external|neighbo|(other|adjacent) (system|utility|grid)", re.IGNORECASE
)
_RATE = _("a year")
_ESTIMATORS = {
    "own": _("The line's own record"),
    "system": _("The system's rate"),
    "length": _("Least squares on length"),
    "pooled": _("Pooling single outages"),
    "steady": _("Steady rate"),
    "episodes": _("Pooled rate, on episodes"),
}
_FORECAST = [
    Column("estimator", _("Estimator")),
    Column("earlier", _("Fitted to")),
    Column("later", _("Tried on")),
    Column("lines", _("Lines")),
    Column("predicted", _("Outages foretold")),
    Column("outages", _("Outages that came")),
    Column("mean_squared_error", _("Mean squared error")),
]


class WeakLines(SingleOutageAnalysis):
    title = _("Weak lines")
    description = _("Which lines to work on first: those that fail more than their length explains.")
    outage_fields = ("cause_id",)
    counts_failures_only = True

    kind = forms.ChoiceField(label=_("Kind"), choices=Kind.choices, initial=Kind.FORCED.value)

    @cached_property
    def blameless(self) -> list[int]:
        """The ids of the causes that say nothing about a line: standby and system shutdowns."""
        causes = Cause.objects.filter(Q(is_standby=True) | Q(is_system_shutdown=True))
        return list(causes.values_list("pk", flat=True))

    @cached_property
    def scope_read(self) -> LogScope:
        scope = super().scope_read
        return replace(scope, leave_out=(scope.leave_out or Q()) | Q(cause__in=self.blameless))

    def run(self, progress: Progress) -> Result:
        figures = self.figures("total")
        months = self.figures("month")[[*RECORD_COLUMNS, "totals"]]
        records = LineRecords(self.events, months, self.scope_read.exposure, self._external)
        lines = records.summed(figures)
        lines = lines.assign(
            outage_hours=figures.set_index("line_id").outage_hours,
            causes=self._causes(lines.index),
            asset_type=self.lines.asset_type[lines.index],
        )
        notes: list[StrOrPromise] = [
            *self.scope_notes(figures),
            _("Standby and system shutdowns say nothing about a line, and are left out."),
            *self._external_notes(),
        ]
        if not lines.own_outages.any():
            return Result(self._nothing_to_rank(lines, figures), [self._table(figures[:0])], notes)

        progress(0.6, _("Ranking"))
        has_totals = bool(figures.totals.any())
        # A type with no outage of its own gives nothing to rank by.
        sets = comparable_sets(lines)
        rankings = [self._ranked(alike, has_totals) for alike in sets if alike.own_outages.any()]
        ranked, fit = rankings[0]
        if len(sets) > 1:
            notes.append(
                _("Each type is judged among its own, after the lines. One with no outage has no rank.")
            )

        progress(0.8, _("Trying the rates on a later period"))
        has_yearly_totals = figures.totals.sum() > months.totals.sum()
        periods = self.figures("year") if has_yearly_totals else months
        trial = records.trial(periods[periods.line_id.isin(ranked.index)])
        forecast = [row | {"estimator": _ESTIMATORS[row["estimator"]]} for row in trial]
        notes += method_notes(ranked, fit, forecast)
        if has_yearly_totals:
            notes.append(
                _("A year's total can't show that its outages came in one month, so it counts in full.")
            )

        serving = ranked[~ranked.retired]
        caveat = self.caveat(figures, int(serving.own_outages.iloc[0]) if len(serving) else None)
        finding = headline(serving, fit, self.period_name, kind_word(self.kinds[0]), caveat)
        is_tested = fit.method != "system"
        findings = [finding, *_standing_out_of_other_types(rankings[1:])]
        tables = [
            self._table(_rows(rankings, lines)),
            Table("forecast", _("How well the earlier half foretold the later"), _FORECAST, forecast),
        ]
        return Result(
            " ".join(findings), tables, notes, [_chart(int(serving.stands_out.sum()), len(ranked), is_tested)]
        )

    def _nothing_to_rank(self, lines: pd.DataFrame, figures: pd.DataFrame) -> str:
        if lines.empty:
            text = _("The log does not cover these lines in %(period)s, so they can't be ranked.")
        elif lines.outages.any():
            text = _(
                "Every %(kind)s outage in %(period)s had an external cause, so no line is weak%(caveat)s."
            )
        else:
            text = _("No %(kind)s outage counts in %(period)s, so no line can be called weak%(caveat)s.")
        words = {"kind": kind_word(self.kinds[0]), "period": self.period_name, "caveat": self.caveat(figures)}
        return text % words

    def _ranked(self, lines: pd.DataFrame, has_totals: bool) -> tuple[pd.DataFrame, PooledRates]:
        """The lines with their estimates, the weakest first. Retired lines come last."""
        dispersion = self.dispersions[self.kinds[0]]
        # Episodes take out a line's repeat trips. In totals they remain.
        line_dispersion = dispersion.of_a_typical_line if has_totals else 1
        of_this_set = None if len(comparable_sets(self.lines)) == 1 else lines.index
        ranked, fit = rank(lines, line_dispersion, dispersion.of(of_this_set))
        retired = Line.objects.filter(retired_on__lte=day_of(self.scope.as_of)).values_list("pk", flat=True)
        ranked = ranked.assign(retired=ranked.index.isin(list(retired)))
        return ranked.sort_values("retired", kind="stable"), fit

    @cached_property
    def _external(self) -> list[int]:
        return list(Cause.objects.filter(is_external=True).values_list("pk", flat=True))

    def _external_notes(self) -> Iterator[str]:
        counts = self.events.cause_id[self.events.counted].value_counts()
        marked, likely = [], []
        for cause in Cause.objects.all():
            if cause.pk not in counts:
                continue
            counted = f"{cause} ({counts[cause.pk]:,})"
            if cause.is_external:
                marked.append(counted)
            elif _SOUNDS_EXTERNAL.search(cause.name):
                likely.append(counted)
        if marked:
            yield _("These causes are external, and enter neither rates nor ranks: %s.") % short_list(marked)
        if likely:
            yield _(
                "These causes sound as if the trouble began elsewhere, yet count against the line: %s. If it "
                "did, tick “external” under Causes in the Workbench, and run this again."
            ) % short_list(likely)
        elif len(counts) and not marked:
            yield str(_("No cause of these outages is marked as external, so all count against their line."))

    def _causes(self, line_ids: pd.Index) -> pd.Series:
        """For each line, its commonest causes with their counts, such as "Lightning (4)"."""
        names = dict(Cause.objects.values_list("pk", "name"))
        counts = (
            self.events.loc[self.events.counted, ["line_id", "cause_id"]]
            .groupby(["line_id", "cause_id"])
            .size()
        )
        leading = counts.sort_values(ascending=False, kind="stable").groupby("line_id").head(_LEADING_CAUSES)
        causes: dict[int, list[str]] = {line_id: [] for line_id in line_ids}
        for line_id, cause_id, count in leading.reset_index().to_numpy(dtype=int):
            causes.setdefault(line_id, []).append(f"{names[cause_id]} ({count})")
        return pd.Series(causes)

    def _table(self, rows: pd.DataFrame) -> Table:
        query = (
            f"line={{line_id}}&kind={self.kinds[0]}&period={period_label(self.scope.first, self.scope.last)}"
        )
        query += "".join(f"&without_cause={pk}" for pk in self.blameless if pk not in self.scope.causes_apart)
        columns = [
            Column("rank", _("Rank")),
            Column("line", _("Line"), link="/lines/{line_id}/"),
            Column("type", _("Type"), hidden=len(comparable_sets(self.lines)) < 2),
            Column("length_km", _("Length"), _("km")),
            Column("outages", _("Outages"), link=self.log_link(query)),
            Column("external_outages", _("Of them external")),
            Column("episodes", _("Own episodes")),
            Column("pooled_rate", _("Pooled rate"), _RATE),
            Column("rate_low", _("95% from")),
            Column("rate_high", _("95% to")),
            Column("expected_rate", _("Length predicts"), _RATE),
            Column("stands_out", _("Stands out")),
            Column("beyond_chance", _("Beyond chance")),
            Column("outage_hours", _("Hours out")),
            Column("causes", _("Leading causes")),
            Column("steady_rate", _("Steady rate"), _RATE),
            Column("steady_expected_rate", _("Steady prediction"), _RATE),
            Column("steady_excess", _("Steady excess"), _RATE),
            Column("ratio", _("Pooled over predicted")),
            Column("observed_rate", _("Own record"), _RATE),
            Column("exposure_years", _("Years")),
            Column("line_id", hidden=True),
        ]
        return Table("lines", _("Lines, the weakest first"), columns, rows.rename(columns={"name": "line"}))


def _rows(rankings: list[tuple[pd.DataFrame, PooledRates]], lines: pd.DataFrame) -> pd.DataFrame:
    """The rankings one after another, and then the `lines` of types that had nothing to rank by.

    Where a set is too small to test, its verdicts are blank. Retired lines have no rank.
    """
    parts = []
    for ranked, fit in rankings:
        if fit.method == "system":
            parts.append(ranked.assign(stands_out=None, beyond_chance=None))
        else:
            parts.append(ranked)
    rows = pd.concat(parts)
    rows["rank"] = (~rows.retired).cumsum().astype("Int64").mask(rows.retired)
    unranked = lines.drop(rows.index)
    if len(unranked):
        rows = pd.concat([rows, unranked.assign(stands_out=None, beyond_chance=None)])
    return rows.assign(type=rows.asset_type.map(type_name)).reset_index()


def _standing_out_of_other_types(rankings: list[tuple[pd.DataFrame, PooledRates]]) -> Iterator[str]:
    for ranked, fit in rankings:
        names = ranked.name[ranked.stands_out & ~ranked.retired]
        if fit.method != "system" and len(names):
            words = {"type": type_name(ranked.asset_type.iloc[0]), "names": short_list(names, 3)}
            yield _("Of the type “%(type)s”, these stand out: %(names)s.") % words


def _chart(standing_out: int, ranked: int, is_tested: bool) -> Chart:
    """The pooled rates of the lines that stand out, or else of the first lines, beside their predictions."""
    if standing_out:
        title = _("The lines that stand out")
    elif is_tested:
        title = _("The highest rates, though no line stands out")
    else:
        title = _("The rates of lines that are too few to compare")
    limit = min(standing_out or ranked, _CHARTED_LINES)
    rates = Layer(
        "bar",
        "lines",
        "line",
        "pooled_rate",
        "rate_low",
        "rate_high",
        limit=limit,
        name=_("Pooled rate, 95%"),
    )
    predicted = Layer("points", "lines", "line", "expected_rate", limit=limit, name=_("What length predicts"))
    return Chart(title, [rates, predicted], horizontal=True)
