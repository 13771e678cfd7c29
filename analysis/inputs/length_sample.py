"""The lines of one period and kind as points of outages against length, and their fit."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from django.utils.translation import gettext as _

from analysis.methods.statistics.regression import MIN_POINTS, Fit
from analysis.rendering.findings import kind_word, period_text, three_digits
from analysis.rendering.number_formats import short_list

# A line on record for less than this share of the longest record gets a remark.
_BRIEF_SHARE = 0.6
_PREDICTED = ["fitted", "confidence_low", "confidence_high", "prediction_low", "prediction_high"]


@dataclass
class LengthSample:
    """The lines of one period and kind."""

    period: str
    kind: str
    lines: pd.DataFrame
    # What storms add to the dispersion of all lines together, beyond that of one line.
    storm_dispersion: float

    @cached_property
    def fit(self) -> Fit | None:
        enough = len(self.lines) >= MIN_POINTS and self.lines.length_km.nunique() > 1
        return Fit(self.lines.length_km, self.lines.rate_per_year) if enough else None

    @cached_property
    def carriers(self) -> list[str]:
        """The lines that carry the fit, the longest first."""
        carrying = self.lines[self.fit.influential] if self.fit else self.lines[:0]
        return carrying.sort_values("length_km", ascending=False, kind="stable").name.tolist()

    @cached_property
    def without_carriers(self) -> "LengthSample":
        return replace(self, lines=self.lines[~self.lines.name.isin(self.carriers)])

    @cached_property
    def slope_interval(self) -> tuple[float, float]:
        if not self.fit:
            return np.nan, np.nan
        outages, years = self.lines.outages.sum(), self.lines.exposure_years
        # The variance of each line's rate if its count were Poisson, with one outage more for so few.
        poisson = (outages + 1) / years.sum() / years
        return self.fit.clustered_slope_interval(self.storm_dispersion / max(outages, 1), poisson)

    @property
    def shows_a_slope(self) -> bool:
        return self.slope_interval[0] > 0 or self.slope_interval[1] < 0

    @property
    def key(self) -> dict[str, Any]:
        return {"period": self.period, "kind": self.kind}

    @property
    def name(self) -> str:
        return f"{period_text(self.period)}, {kind_word(self.kind)}"

    @property
    def km_years(self) -> float:
        return float((self.lines.length_km * self.lines.exposure_years).sum())

    @property
    def plain_rate(self) -> float:
        return self.lines.outages.sum() / self.km_years if self.km_years else np.nan

    def row(self) -> dict[str, Any]:
        row = self.key | {"n": len(self.lines)}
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
            row["slope_low_clustered"], row["slope_high_clustered"] = self.slope_interval
            row["intercept_low"], row["intercept_high"] = self.fit.intercept_interval
        return row

    def points(self) -> pd.DataFrame:
        fit = self.fit
        if not fit:
            blank = dict.fromkeys(["fitted", "studentized", "leverage", "cooks_distance"], np.nan)
            return self.lines.assign(**blank, outlier=False, influential=False)
        return self.lines.assign(
            fitted=fit.at(fit.x),
            studentized=fit.studentized,
            outlier=fit.outliers,
            leverage=fit.leverage,
            cooks_distance=fit.cooks_distance,
            influential=fit.influential,
        )

    def along(self, length_km: np.ndarray) -> pd.DataFrame:
        """The rates predicted at these lengths. No rate is below 0, though a straight line may be."""
        frame = pd.DataFrame({"length_km": length_km, "by_plain_rate": length_km * self.plain_rate})
        fit = self.fit
        if fit:
            frame["fitted"] = fit.at(length_km)
            frame["confidence_low"], frame["confidence_high"] = fit.band(length_km)
            frame["prediction_low"], frame["prediction_high"] = fit.band(length_km, new_point=True)
        return (
            frame.reindex(columns=["length_km", "by_plain_rate", *_PREDICTED])
            .clip(lower=0)
            .assign(**self.key)
        )

    def remarks(self) -> list[str]:
        if len(self.lines) < MIN_POINTS:
            return [
                _("No fit: it needs three lines of known length, and the log covers %d.") % len(self.lines)
            ]
        if not self.fit:
            return [_("No fit: all the lines are %s km long.") % three_digits(self.lines.length_km.iloc[0])]
        remarks = []
        if not self.shows_a_slope:
            remarks.append(_("The slope is not distinguishable from zero."))
        if self.carriers:
            remarks.append(_("Lines that carry the fit: %s.") % short_list(self.carriers, 5))
        if self.fit.outliers.any():
            worst_first = self.points().query("outlier").sort_values("studentized", key=abs, ascending=False)
            remarks.append(_("Outliers, which stay in the fit: %s.") % short_list(worst_first.name, 5))
        years = self.lines.exposure_years
        brief = self.lines.name[years < _BRIEF_SHARE * years.max()]
        if len(brief):
            remarks.append(
                _("Observed for a much shorter time, yet of equal weight: %s.") % short_list(brief, 5)
            )
        return remarks
