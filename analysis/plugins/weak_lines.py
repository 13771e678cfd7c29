from dataclasses import replace
from functools import cached_property

import pandas as pd
from django import forms
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from analysis.bases.single_outage_analysis import SingleOutageAnalysis
from analysis.methods.statistics.pooling import MIN_LINES, pool_rates
from analysis.methods.statistics.weak_lines import bunched_outages, forecasts, rank
from analysis.plugin import Progress
from analysis.rendering.findings import kind_word, three_digits
from analysis.rendering.number_formats import short_list
from analysis.results import Chart, Column, Layer, Result, Table
from core.periods import day_of, period_label
from networks.models import Line
from outages.models import Cause, Kind
from outages.statistics.figures import LogScope, pool

_CHARTED_LINES = 15
_LEADING_CAUSES = 3
_RATE = _("a year")
_ESTIMATORS = {
    "own": _("The line's own record"),
    "system": _("The system's rate"),
    "length": _("Least squares on length"),
    "pooled": _("Pooled rate"),
    "steady": _("Steady rate"),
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

    kind = forms.ChoiceField(label=_("Kind"), choices=Kind.choices, initial=Kind.FORCED.value)

    @cached_property
    def blameless(self) -> list[int]:
        causes = Cause.objects.filter(Q(is_standby=True) | Q(is_system_shutdown=True))
        return list(causes.values_list("pk", flat=True))

    @cached_property
    def scope_read(self) -> LogScope:
        scope = super().scope_read
        return replace(scope, leave_out=(scope.leave_out or Q()) | Q(cause__in=self.blameless))

    def run(self, progress: Progress) -> Result:
        figures = self.figures("total")
        notes = self.scope_notes(figures)
        notes.append(str(_("Standby and system shutdowns say nothing about a line, and are left out.")))
        period, kind = self.label(self.scope.first, "total"), kind_word(self.kinds[0])
        if not figures.outages.any():
            headline = _("No %(kind)s outage counts in %(period)s, so no line can be called weak.")
            return Result(headline % {"kind": kind, "period": period}, [self._table(figures[:0])], notes)
        progress(0.6, _("Ranking"))
        months = self.figures("month")
        ranked = rank(self._records(figures, months))
        retired = Line.objects.filter(retired_on__lte=day_of(self.scope.as_of)).values_list("pk", flat=True)
        ranked = ranked.assign(retired=ranked.index.isin(list(retired))).sort_values("retired", kind="stable")
        ranked["rank"] = [None if gone else place for place, gone in enumerate(ranked.retired, 1)]
        ranked = ranked.assign(rank=ranked["rank"].astype("Int64"), causes=self._causes(ranked.index))

        progress(0.8, _("Trying the rates on a later period"))
        yearly_totals = figures.totals.sum() > months.totals.sum()
        forecast = self._forecast(self.figures("year") if yearly_totals else months, months)
        notes += _notes(ranked, forecast)
        if yearly_totals:
            notes.append(
                str(_("A year's total can't show that its outages came in one month, so it counts in full."))
            )
        chart = Chart(
            _("The first lines to work on"),
            [
                Layer(
                    "bar",
                    "lines",
                    "line",
                    "pooled_rate",
                    "rate_low",
                    "rate_high",
                    limit=_CHARTED_LINES,
                    name=_("Pooled rate, 95%"),
                ),
                Layer(
                    "points",
                    "lines",
                    "line",
                    "expected_rate",
                    limit=_CHARTED_LINES,
                    name=_("What length predicts"),
                ),
            ],
            horizontal=True,
        )
        tables = [
            self._table(ranked.reset_index()),
            Table("forecast", _("How well the earlier half foretold the later"), _FORECAST, forecast),
        ]
        return Result(_headline(ranked[~ranked.retired], period, kind), tables, notes, [chart])

    def _records(self, figures: pd.DataFrame, months: pd.DataFrame) -> pd.DataFrame:
        sums = pool(figures, ["line_id"]).set_index("line_id").join(self.lines).sort_values("name")
        sums = sums[sums.exposure_years > 0]
        return sums.assign(
            steady_outages=sums.outages - bunched_outages(months).reindex(sums.index, fill_value=0)
        )

    def _causes(self, line_ids: pd.Index) -> pd.Series:
        names = dict(Cause.objects.values_list("pk", "name"))
        counts = self.events[self.events.counted].groupby(["line_id", "cause_id"]).size()
        leading = counts.sort_values(ascending=False, kind="stable").groupby("line_id").head(_LEADING_CAUSES)
        causes: dict[int, list[str]] = {line_id: [] for line_id in line_ids}
        for line_id, cause_id, count in leading.reset_index().to_numpy(dtype=int):
            causes.setdefault(line_id, []).append(f"{names[cause_id]} ({count})")
        return pd.Series(causes)

    def _forecast(self, figures: pd.DataFrame, months: pd.DataFrame) -> list[dict[str, object]]:
        """Estimate from the first half of the periods, and compare with the counts of the second."""
        exposed = figures[figures.exposure_years > 0]
        labels = exposed.groupby("first_day").period.first()
        half = len(labels) // 2
        is_early = exposed.period.isin(labels.iloc[:half])
        if not exposed.outages[is_early].any():
            return []
        earlier = self._records(exposed[is_early], months[months.first_day < labels.index[half]])
        later = pool(exposed[~is_early], ["line_id"]).set_index("line_id").reindex(earlier.index)
        if not later.outages.count():
            return []
        spans = [
            "..".join(dict.fromkeys(part.iloc[[0, -1]])) for part in (labels.iloc[:half], labels.iloc[half:])
        ]
        return [
            {
                "estimator": _ESTIMATORS[name],
                "earlier": spans[0],
                "later": spans[1],
                "lines": later.outages.count(),
                "predicted": (rate * later.exposure_years).sum(),
                "outages": int(later.outages.sum()),
                "mean_squared_error": ((later.outages - rate * later.exposure_years) ** 2).mean(),
            }
            for name, rate in forecasts(earlier).items()
        ]

    def _table(self, rows: pd.DataFrame) -> Table:
        query = (
            f"line={{line_id}}&kind={self.kinds[0]}&period={period_label(self.scope.first, self.scope.last)}"
        )
        query += "".join(f"&without_cause={pk}" for pk in self.blameless)
        columns = [
            Column("rank", _("Rank")),
            Column("line", _("Line"), link="/lines/{line_id}/"),
            Column("length_km", _("Length"), _("km")),
            Column("outages", _("Outages"), link=self.log_link(query)),
            Column("pooled_rate", _("Pooled rate"), _RATE),
            Column("rate_low", _("95% from")),
            Column("rate_high", _("95% to")),
            Column("expected_rate", _("Length predicts"), _RATE),
            Column("steady_excess", _("Steady excess"), _RATE),
            Column("stands_out", _("Stands out")),
            Column("outage_hours", _("Hours out")),
            Column("causes", _("Leading causes")),
            Column("steady_rate", _("Steady rate"), _RATE),
            Column("ratio", _("Pooled over predicted")),
            Column("observed_rate", _("Own record"), _RATE),
            Column("exposure_years", _("Years")),
            Column("line_id", hidden=True),
        ]
        return Table("lines", _("Lines, the weakest first"), columns, rows.rename(columns={"name": "line"}))


def _headline(ranked: pd.DataFrame, period: str, kind: str) -> str:
    if ranked.empty:
        return _("Every line that the log covers in %s has been retired.") % period
    first, standing_out = ranked.iloc[0], int(ranked.stands_out.sum())
    words = {
        name: three_digits(first[name]) for name in ("pooled_rate", "rate_low", "rate_high", "expected_rate")
    }
    words |= {"line": first["name"], "kind": kind, "period": period, "outages": str(first.outages)}
    if len(ranked) < MIN_LINES and ranked.pooled_rate.nunique() == 1:
        text = _(
            "There are too few lines to compare with their lengths. By its own record %(line)s comes first "
            "(%(kind)s outages in %(period)s: %(outages)s)."
        )
    elif standing_out:
        text = _(
            "Work on %(line)s first: %(pooled_rate)s %(kind)s outages a year (95%% interval %(rate_low)s to "
            "%(rate_high)s), "
            "where its length predicts %(expected_rate)s. Lines that stand out in %(period)s: %(count)d of "
            "%(lines)d."
        )
    else:
        text = _(
            "In %(period)s no line is clearly worse than its length predicts. %(line)s comes first, with "
            "%(pooled_rate)s %(kind)s outages a year (95%% interval %(rate_low)s to %(rate_high)s)."
        )
    return text % (words | {"count": standing_out, "lines": len(ranked)})


def _notes(ranked: pd.DataFrame, forecast: list[dict[str, object]]) -> list[str]:
    fit = pool_rates(ranked.outages, ranked.exposure_years, ranked.length_km)
    words = {
        "a": three_digits(fit.intercept),
        "b": three_digits(fit.slope),
        "k": three_digits(fit.shape or 0),
        "least": MIN_LINES,
    }
    method = {
        "length": _(
            "Length predicts %(a)s + %(b)s × km outages a year. The lines scatter about that with shape k = "
            "%(k)s."
        ),
        "mean": _(
            "Too few lengths are known or differ, so each line is compared with the mean of %(a)s outages a "
            "year (shape k = %(k)s)."
        ),
        "system": _(
            "With fewer than %(least)d lines nothing is fitted: each is given the system's rate, and they "
            "are ranked by the lower limit of their own."
        ),
    }
    notes = [
        method[fit.method] % words,
        str(
            _(
                "The order goes by the steady rate, in which a line's worst month counts for at most one "
                "outage more than its second worst. Lines that stand out, with the whole interval of that "
                "rate above what their length predicts, come first, by their excess over it."
            )
        ),
    ]
    if fit.method == "length" and len(unmeasured := ranked.name[ranked.length_km.isna()]):
        notes.append(
            _("Of unknown length, and so compared with a line of average length: %s.")
            % short_list(unmeasured)
        )
    if ranked.retired.any():
        notes.append(
            _("Retired, and so in the fit but not ranked: %s.") % short_list(ranked.name[ranked.retired])
        )
    if not forecast:
        return [
            *notes,
            str(_("The record is too short to try the rates of an earlier period on a later one.")),
        ]
    errors = pd.DataFrame(forecast).astype({"estimator": str}).set_index("estimator").mean_squared_error
    text = _(
        "Foretelling %(later)s from %(earlier)s, this had the smallest mean squared error: %(best)s "
        "(%(error)s)."
    )
    return [*notes, text % (forecast[0] | {"best": errors.idxmin(), "error": three_digits(errors.min())})]
