from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from django import forms
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from analysis.headlines.regression import headline
from analysis.inputs.chosen_assets import comparable_sets
from analysis.inputs.length_sample import LengthSample
from analysis.log_analysis import LogAnalysis
from analysis.methods.statistics.rates import ratio, with_lengths
from analysis.plugin import Progress
from analysis.rendering.number_formats import short_list
from analysis.results import Chart, Column, Layer, Result, Table

_CHARTED_FITS = 12
_BAND_STEPS = 25
_RATE = _("a year")
_KEYS = [Column("period", _("Period")), Column("kind", _("Kind"))]
_FIT = [
    Column("n", _("Lines")),
    Column("slope", _("Slope"), _("a km-year")),
    Column("slope_low_clustered", _("Slope, 95% from")),
    Column("slope_high_clustered", _("Slope, 95% to")),
    Column("intercept", _("Intercept"), _RATE),
    Column("residual_variance", _("Residual variance")),
    Column("r_squared", _("R²")),
    Column("slope_low", _("Slope by the textbook, from")),
    Column("slope_high", _("Slope by the textbook, to")),
    Column("intercept_low", _("Intercept, 95% from")),
    Column("intercept_high", _("Intercept, 95% to")),
    Column("p_value", _("p by the textbook")),
    Column("outages", _("Outages")),
    Column("km_years", _("Km-years")),
    Column("rate_per_km_year", _("Plain rate"), _("a km-year")),
]
_BLANK = dict.fromkeys(column.name for column in _FIT)
# By whether a line carries the fit, and whether it is an outlier.
_POINTS = {
    (False, False): _("Lines"),
    (False, True): _("Outliers"),
    (True, False): _("Lines that carry the fit"),
    (True, True): _("Outliers that carry the fit"),
}
_ALONG = [
    Column("length_km", _("Length"), _("km")),
    Column("fitted", _("Outages"), _RATE),
    Column("confidence_low", _("Mean of such lines, 95% from")),
    Column("confidence_high", _("Mean of such lines, 95% to")),
    Column("prediction_low", _("One such line, 95% from")),
    Column("prediction_high", _("One such line, 95% to")),
    Column("by_plain_rate", _("By the plain rate per km"), _RATE),
]


class Regression(LogAnalysis):
    title = _("Outages against length")
    description = _("How outages grow with a line's length, and what to expect of a planned line.")
    counts_failures_only = True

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
        of_other_types = []
        if len(measured):
            alike = comparable_sets(measured)[0]
            of_other_types = measured.name.drop(alike.index).unique().tolist()
            measured = alike
        measured = measured.assign(rate_per_year=measured.outages / measured.exposure_years)
        samples = self._samples(measured)
        latest_first = sorted(samples, key=_worth_showing, reverse=True)
        charted = [sample for sample in latest_first[:_CHARTED_FITS] if len(sample.lines)]

        tables = [Table("fit", _("Fit"), _KEYS + _FIT, [_BLANK | sample.row() for sample in samples])]
        if planned_km is not None:
            predictions = pd.concat(sample.along(np.array([planned_km])) for sample in samples)
            tables.append(Table("prediction", _("The planned line"), _KEYS + _ALONG, predictions))
        tables += [
            _without_carriers(samples),
            self._voltages(measured),
            self._points(samples),
            self._bands(charted),
        ]

        latest = latest_first[0]
        its_figures = figures[(figures.period == latest.period) & (figures.kind == latest.kind)]
        finding = headline(latest, planned_km, self.caveat(its_figures, period=latest.period))
        notes = [*self.scope_notes(figures, per), *_notes(exposed, samples)]
        if of_other_types:
            notes.append(_("Of another type, and so left out: %s.") % short_list(of_other_types))
        return Result(finding, tables, notes, list(map(_chart, charted)))

    def _samples(self, measured: pd.DataFrame) -> list[LengthSample]:
        """The lines of known length, in one sample for each period and kind."""
        groups = dict(iter(measured.groupby(["period", "kind"])))
        storm_dispersions = {}
        for kind in self.kinds:
            dispersion = self.dispersions[kind]
            storm_dispersions[kind] = max(dispersion.of() - dispersion.of_a_typical_line, 0)
        samples = []
        for period in self.periods(self.cleaned_data["per"]):
            for kind in self.kinds:
                lines = groups.get((period, kind), measured[:0])
                samples.append(LengthSample(period, kind, lines, storm_dispersions[kind]))
        return samples

    def _voltages(self, measured: pd.DataFrame) -> Table:
        keys = ["period", "kind", "voltage_kv"]
        sums = (
            with_lengths(measured)
            .assign(lines=1)
            .groupby(keys, as_index=False, dropna=False)[["lines", "outages", "km_years", "exposure_years"]]
            .sum()
        )
        members = self.lines.dropna(subset="length_km").voltage_kv.fillna(0).rename("subject").reset_index()
        parts = []
        for kind in self.kinds:
            own, clustering = sums[sums.kind == kind], self.dispersions[kind]
            dispersion = own.voltage_kv.fillna(0).map(clustering.of_subjects(members)).astype(float)
            parts.append(own.join(clustering.intervals(own, dispersion)))
        rows = pd.concat(parts).sort_values(keys, ascending=[True, True, False])
        lines_per_100km = ratio(100 * rows.exposure_years, rows.km_years)
        rows = rows.assign(
            rate_per_100km_year=ratio(100 * rows.outages, rows.km_years),
            rate_low=rows.rate_low_clustered * lines_per_100km,
            rate_high=rows.rate_high_clustered * lines_per_100km,
        )
        columns = [
            Column("voltage_kv", _("Voltage"), _("kV")),
            *_KEYS,
            Column("lines", _("Lines")),
            Column("outages", _("Outages")),
            Column("km_years", _("Km-years")),
            Column("rate_per_100km_year", _("Rate"), _("per 100 km-years")),
            Column("rate_low", _("95% from")),
            Column("rate_high", _("95% to")),
        ]
        return Table("voltages", _("Rates by voltage"), columns, rows)

    def _points(self, samples: list[LengthSample]) -> Table:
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
            Column("leverage", _("Leverage")),
            Column("cooks_distance", _("Cook's distance")),
            Column("influential", _("Carries the fit")),
            Column("line_id", hidden=True),
        ]
        points = pd.concat(sample.points() for sample in samples)
        return Table("points", _("Lines"), columns, points.rename(columns={"name": "line"}))

    def _bands(self, samples: list[LengthSample]) -> Table:
        bands = [
            each.along(np.linspace(each.fit.x.min(), each.fit.x.max(), _BAND_STEPS))
            for each in samples
            if each.fit
        ]
        return Table(
            "bands", _("Confidence and prediction bands"), _KEYS + _ALONG, pd.concat(bands) if bands else []
        )


def _worth_showing(sample: LengthSample) -> tuple[bool, bool, str]:
    """A key that ranks samples with a fit highest, then those with any line, and the latest among them."""
    return sample.fit is not None, len(sample.lines) > 0, sample.period


def _notes(exposed: pd.DataFrame, samples: list[LengthSample]) -> Iterator[StrOrPromise]:
    unmeasured = exposed.name[exposed.length_km.isna()].unique().tolist()
    if unmeasured:
        yield _("Of unknown length, and so left out: %s.") % short_list(unmeasured)
    for sample in samples:
        remarks = sample.remarks()
        if remarks:
            yield f"{sample.name}: {' '.join(remarks)}"
    if any(sample.fit for sample in samples):
        yield _(
            "An outlier lies outside the 95% prediction band of the other lines, as one line in "
            "twenty does by chance. The bands, the intercept's interval and the textbook's "
            "figures take all lines to scatter alike and independently, so they are only a "
            "guide. The slope's 95% interval allows for unequal scatter and for storms."
        )


def _without_carriers(samples: list[LengthSample]) -> Table:
    rows = [
        _BLANK | each.without_carriers.row() | {"left_out": each.carriers}
        for each in samples
        if each.carriers
    ]
    columns = [*_KEYS, Column("left_out", _("Left out")), *_FIT]
    return Table("fit_without", _("The fit without the lines that carry it"), columns, rows)


def _chart(sample: LengthSample) -> Chart:
    """The lines as points, over the fitted line and its two bands if there is a fit."""
    layers = []
    if sample.fit:
        fitted = Layer("line", "bands", "length_km", "fitted", where=sample.key, name=_("Fit"))
        band = replace(fitted, mark="band")
        layers = [
            replace(band, low="prediction_low", high="prediction_high", name=_("One line, textbook 95%")),
            replace(band, low="confidence_low", high="confidence_high", name=_("The mean, textbook 95%")),
            fitted,
        ]
    points = sample.points()
    dots = Layer("points", "points", "length_km", "rate_per_year", label="line")
    for influential, outlier in sorted(set(zip(points.influential, points.outlier, strict=True))):
        where = sample.key | {"outlier": outlier, "influential": influential}
        layers.append(replace(dots, where=where, name=_POINTS[influential, outlier]))
    return Chart(_("Outages against length: %s") % sample.name, layers)
