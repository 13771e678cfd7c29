from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from django import forms
from django.utils.translation import gettext_lazy as _

from analysis.log_analysis import LogAnalysis
from analysis.methods.statistics.regression import MIN_POINTS, Fit
from analysis.plugin import Progress
from analysis.rendering.findings import kind_word, three_digits
from analysis.rendering.number_formats import short_list
from analysis.results import Chart, Column, Layer, Result, Table

_CHARTED_FITS = 12
_BAND_STEPS = 25
_RATE = _("a year")
_KEYS = [Column("period", _("Period")), Column("kind", _("Kind"))]
_FIT = [
    Column("n", _("Lines")),
    Column("slope", _("Slope"), _("a km-year")),
    Column("intercept", _("Intercept"), _RATE),
    Column("residual_variance", _("Residual variance")),
    Column("r_squared", _("R²")),
    Column("slope_low", _("Slope, 95% from")),
    Column("slope_high", _("Slope, 95% to")),
    Column("intercept_low", _("Intercept, 95% from")),
    Column("intercept_high", _("Intercept, 95% to")),
    Column("p_value", _("p of the slope")),
    Column("outages", _("Outages")),
    Column("km_years", _("Km-years")),
    Column("rate_per_km_year", _("Plain rate"), _("a km-year")),
]
_ALONG = [
    Column("length_km", _("Length"), _("km")),
    Column("fitted", _("Outages"), _RATE),
    Column("confidence_low", _("Mean of such lines, 95% from")),
    Column("confidence_high", _("Mean of such lines, 95% to")),
    Column("prediction_low", _("One such line, 95% from")),
    Column("prediction_high", _("One such line, 95% to")),
    Column("by_plain_rate", _("By the plain rate per km"), _RATE),
]


@dataclass
class _Sample:
    """The lines of one period and kind."""

    period: str
    kind: str
    lines: pd.DataFrame

    @cached_property
    def fit(self) -> Fit | None:
        enough = len(self.lines) >= MIN_POINTS and self.lines.length_km.nunique() > 1
        return Fit(self.lines.length_km, self.lines.rate_per_year) if enough else None

    @property
    def key(self) -> dict[str, Any]:
        return {"period": self.period, "kind": self.kind}

    @property
    def name(self) -> str:
        return f"{self.period}, {kind_word(self.kind)}"

    @property
    def km_years(self) -> float:
        return float((self.lines.length_km * self.lines.exposure_years).sum())

    @property
    def plain_rate(self) -> float:
        return self.lines.outages.sum() / self.km_years if self.km_years else np.nan

    def row(self) -> dict[str, Any]:
        row = {column.name: None for column in _FIT} | self.key | {"n": len(self.lines)}
        if len(self.lines):
            row.update(
                outages=self.lines.outages.sum(), km_years=self.km_years, rate_per_km_year=self.plain_rate
            )
        if self.fit:
            row |= {
                name: getattr(self.fit, name)
                for name in ("slope", "intercept", "residual_variance", "r_squared", "p_value")
            }
            row["slope_low"], row["slope_high"] = self.fit.slope_interval
            row["intercept_low"], row["intercept_high"] = self.fit.intercept_interval
        return row

    def points(self) -> pd.DataFrame:
        if not (fit := self.fit):
            return self.lines.assign(fitted=np.nan, studentized=np.nan, outlier=False)
        return self.lines.assign(fitted=fit.at(fit.x), studentized=fit.studentized, outlier=fit.outliers)

    def along(self, length_km: np.ndarray) -> pd.DataFrame:
        """What is predicted at these lengths. No rate is below 0, though a straight line may be."""
        frame = pd.DataFrame({"length_km": length_km, "by_plain_rate": length_km * self.plain_rate})
        if fit := self.fit:
            frame["fitted"] = fit.at(length_km)
            frame["confidence_low"], frame["confidence_high"] = fit.band(length_km)
            frame["prediction_low"], frame["prediction_high"] = fit.band(length_km, new_point=True)
        return frame.reindex(columns=[column.name for column in _ALONG]).clip(lower=0).assign(**self.key)

    def remarks(self) -> list[str]:
        if len(self.lines) < MIN_POINTS:
            return [
                _("No fit: it needs three lines of known length, and the log covers %d.") % len(self.lines)
            ]
        if not self.fit:
            return [_("No fit: all the lines are %s km long.") % three_digits(self.lines.length_km.iloc[0])]
        remarks = []
        if self.fit.p_value >= 0.05:
            remarks.append(str(_("The slope is not distinguishable from zero.")))
        if self.fit.outliers.any():
            worst_first = self.points().query("outlier").sort_values("studentized", key=abs, ascending=False)
            remarks.append(_("Outliers, which stay in the fit: %s.") % short_list(worst_first.name, 5))
        if len(brief := self.lines.name[self.lines.exposure_years < 0.6 * self.lines.exposure_years.max()]):
            remarks.append(
                _("Observed for a much shorter time, yet of equal weight: %s.") % short_list(brief, 5)
            )
        return remarks


class Regression(LogAnalysis):
    title = _("Outages against length")
    description = _("How outages grow with a line's length, and what to expect of a planned line.")

    per = forms.ChoiceField(
        label=_("Per"), choices=[("year", _("Year")), ("total", _("Whole period"))], initial="total"
    )
    length_km = forms.FloatField(
        label=_("Length of a planned line (km)"),
        required=False,
        min_value=0,
        max_value=10_000,
        help_text=_("Its outages a year are predicted."),
    )

    def run(self, progress: Progress) -> Result:
        per, planned_km = self.cleaned_data["per"], self.cleaned_data["length_km"]
        figures = self.figures(per)
        progress(0.7, _("Fitting"))
        exposed = figures[figures.exposure_years > 0].sort_values("name")
        measured = exposed[exposed.length_km.notna()]
        measured = measured.assign(rate_per_year=measured.outages / measured.exposure_years)
        groups = dict(iter(measured.groupby(["period", "kind"])))
        samples = [
            _Sample(period, kind, groups.get((period, kind), measured[:0]))
            for period in self.periods(per)
            for kind in self.kinds
        ]
        latest_first = sorted(
            samples, key=lambda each: (each.fit is not None, len(each.lines) > 0, each.period), reverse=True
        )
        charted = [sample for sample in latest_first[:_CHARTED_FITS] if len(sample.lines)]

        tables = [Table("fit", _("Fit"), _KEYS + _FIT, [sample.row() for sample in samples])]
        if planned_km is not None:
            predictions = pd.concat(sample.along(np.array([planned_km])) for sample in samples)
            tables.append(Table("prediction", _("The planned line"), _KEYS + _ALONG, predictions))
        tables += [self._points(samples), self._bands(charted)]

        notes = self.scope_notes(figures, per)
        if unmeasured := exposed.name[exposed.length_km.isna()].unique().tolist():
            notes.append(_("Of unknown length, and so left out: %s.") % short_list(unmeasured))
        notes += [f"{each.name}: {' '.join(each.remarks())}" for each in samples if each.remarks()]
        if any(sample.fit for sample in samples):
            notes.append(
                str(
                    _(
                        "An outlier lies outside the 95% prediction band of the other lines, as one line in "
                        "twenty does by chance. Long lines scatter more than short ones, so the bands are a "
                        "guide."
                    )
                )
            )
        return Result(self._headline(latest_first[0]), tables, notes, [_chart(sample) for sample in charted])

    def _points(self, samples: list[_Sample]) -> Table:
        columns = [
            Column("line", _("Line"), link="/lines/{line_id}/"),
            *_KEYS,
            Column("length_km", _("Length"), _("km")),
            Column("outages", _("Outages"), link=self.log_link("line={line_id}&kind={kind}&period={period}")),
            Column("exposure_years", _("Years")),
            Column("rate_per_year", _("Outages"), _RATE),
            Column("fitted", _("Fitted"), _RATE),
            Column("studentized", _("Studentized residual")),
            Column("outlier", _("Outlier")),
            Column("line_id", hidden=True),
        ]
        points = pd.concat(sample.points() for sample in samples)
        return Table("points", _("Lines"), columns, points.rename(columns={"name": "line"}))

    def _bands(self, samples: list[_Sample]) -> Table:
        bands = [
            each.along(np.linspace(each.fit.x.min(), each.fit.x.max(), _BAND_STEPS))
            for each in samples
            if each.fit
        ]
        return Table(
            "bands", _("Confidence and prediction bands"), _KEYS + _ALONG, pd.concat(bands) if bands else []
        )

    def _headline(self, sample: _Sample) -> str:
        if not (fit := sample.fit):
            return f"{sample.name}: {sample.remarks()[0]}"
        low, high = (three_digits(100 * limit) for limit in fit.slope_interval)
        words = {"period": sample.period, "kind": kind_word(sample.kind), "low": low, "high": high}
        if fit.p_value >= 0.05:
            text = _(
                "In %(period)s length does not explain %(kind)s outages: the slope of %(slope)s a year for "
                "each 100 km "
                "is not distinguishable from zero (95%% interval %(low)s to %(high)s)."
            )
        else:
            text = _(
                "In %(period)s each 100 km of line made a difference of %(slope)s %(kind)s outages a year "
                "(95%% interval %(low)s to %(high)s), and length explains %(share)d%% of the scatter between "
                "lines."
            )
        headline = text % (
            words | {"slope": three_digits(100 * fit.slope), "share": round(100 * (fit.r_squared or 0))}
        )
        if (km := self.cleaned_data["length_km"]) is None:
            return headline
        predicted = sample.along(np.array([km])).iloc[0]
        text = _(
            "A line of %(length_km)s km can expect %(fitted)s a year (%(prediction_low)s to "
            "%(prediction_high)s); the plain rate per km gives %(by_plain_rate)s."
        )
        headline += " " + text % {column.name: three_digits(predicted[column.name]) for column in _ALONG}
        if not fit.x.min() <= km <= fit.x.max():
            headline += f" {_('That length is outside those of the fitted lines.')}"
        return headline


def _chart(sample: _Sample) -> Chart:
    where = sample.key
    layers = [
        Layer(
            "band",
            "bands",
            "length_km",
            "fitted",
            "prediction_low",
            "prediction_high",
            where=where,
            name=_("One line, 95%"),
        ),
        Layer(
            "band",
            "bands",
            "length_km",
            "fitted",
            "confidence_low",
            "confidence_high",
            where=where,
            name=_("The mean, 95%"),
        ),
        Layer("line", "bands", "length_km", "fitted", where=where, name=_("Fit")),
    ] * bool(sample.fit)
    for outlier in sorted(set(sample.points().outlier)):
        name = _("Outliers") if outlier else _("Lines")
        layers.append(
            Layer(
                "points",
                "points",
                "length_km",
                "rate_per_year",
                label="line",
                where=where | {"outlier": outlier},
                name=name,
            )
        )
    return Chart(_("Outages against length: %s") % sample.name, layers)
