from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cached_property

import pandas as pd
from django import forms
from django.core.exceptions import ValidationError
from django.utils.dates import MONTHS_3
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from analysis.log_analysis import LogAnalysis
from analysis.methods.statistics.rates import indices, with_lengths
from analysis.plugin import Progress
from analysis.rendering.number_formats import rounded, short_list
from analysis.results import Chart, Column, Layer, Result, Table
from networks.models import Line
from outages.models import Cause, Kind
from outages.statistics.counting_rules import own_hours
from outages.statistics.figures import LogScope, pool
from outages.statistics.monthly_sums import MEASURES, Per

MAX_ROWS = 1_000_000
_CHARTED_SUBJECTS = 20
_KEYS = ["subject", "period", "kind"]
_LENGTH_SUMS = ["km_years", "measured_outages"]
_SUBJECTS = {
    "line": _("Line"),
    "group": _("Group"),
    "voltage": _("Voltage"),
    "cause": _("Cause"),
    "system": _("System"),
}


class Indices(LogAnalysis):
    title = _("Outage indices")
    description = _("How often and how long lines are out: rates, durations and unavailability.")

    by = forms.ChoiceField(label=_("By"), choices=list(_SUBJECTS.items()), initial="line")
    per = forms.ChoiceField(
        label=_("Per"),
        choices=[("month", _("Month")), ("year", _("Year")), ("total", _("Whole period"))],
        initial="year",
    )

    @cached_property
    def scope(self) -> LogScope:
        return replace(super().scope, without_totals=self.cleaned_data["by"] == "cause")

    def run(self, progress: Progress) -> Result:
        by, per = self.cleaned_data["by"], self.cleaned_data["per"]
        figures = with_lengths(self.figures(per))
        progress(0.5, _("Pooling"))
        subjects, parts = self._by_cause(figures, per) if by == "cause" else self._by_lines(figures, by)
        periods = self.periods(per)
        if len(subjects) * len(periods) * len(self.kinds) > MAX_ROWS:
            raise ValidationError(
                _("That makes over %s rows. Choose fewer lines or longer periods.") % f"{MAX_ROWS:,}"
            )
        whole = self.label(self.scope.first, "total")
        tables = [self._table("indices", _("Indices"), subjects, periods, parts)]
        if by != "system":
            tables.append(
                self._table(
                    "overall", _("Over the whole period"), subjects, [whole], parts.assign(period=whole)
                )
            )
        notes = self.scope_notes(figures, per)
        if unmeasured := figures.name[figures.length_km.isna()].unique().tolist():
            notes.append(
                _("Of unknown length, and so not in the rate per km-year: %s.") % short_list(unmeasured)
            )
        grid = self._grid()
        charts = list(self._charts(by, grid)) if figures.exposure_hours.any() else []
        return Result(self._headline(figures, whole), [*tables, grid], notes, charts)

    def _by_lines(self, figures: pd.DataFrame, by: str) -> tuple[dict[str, object], pd.DataFrame]:
        """Each subject with the value that finds it in the log, and the figures under their subjects."""
        lines = self.lines
        members: list[tuple[object, str, object]]
        if by == "line":
            serving = self.scope.exposure.line_ids[self.scope.exposure.served_s.any(axis=1)]
            members = [(pk, name, pk) for pk, name in lines.name[lines.index.isin(serving)].items()]
        elif by == "group":
            groups = Line.objects.order_by("groups__name").values_list("pk", "groups__name", "groups")
            members = [(pk, name or str(_("No group")), key) for pk, name, key in groups if pk in lines.index]
        elif by == "voltage":
            voltages = lines.voltage_kv.sort_values(ascending=False).items()
            members = [(pk, f"{kv:g} kV" if kv > 0 else str(_("Unknown")), kv) for pk, kv in voltages]
        else:
            return {"System": ""}, figures.assign(subject="System")
        membership = pd.DataFrame([member[:2] for member in members], columns=["line_id", "subject"])
        return {subject: key for _pk, subject, key in members}, figures.merge(membership, on="line_id")

    def _by_cause(self, figures: pd.DataFrame, per: Per) -> tuple[dict[str, object], pd.DataFrame]:
        """Every cause has the exposure of all the lines, and its own outages and hours."""
        exposure, outages = self.scope.exposure, self.scope.outages("cause_id")
        names = {0: str(_("No cause given")), **dict(Cause.objects.values_list("pk", "name"))}
        labels = pd.Series([self.label(month, per) for month in exposure.months])
        outages["subject"] = outages.cause_id.fillna(0).map(names)
        hours = own_hours(outages, exposure)
        hours = outages.loc[hours["at"], ["subject", "kind"]].assign(
            period=labels[hours["column"]].to_numpy(), outage_hours=hours["hours"].to_numpy()
        )
        counted = outages[outages.counted]
        counts = counted[["subject", "kind", "momentary", "duration_hours"]].assign(
            period=labels[counted["column"]].to_numpy(),
            outages=1,
            ended=counted.end_s.notna(),
            measured_outages=counted.line_id.map(self.lines.length_km).notna(),
        )
        own = [part.groupby(_KEYS, as_index=False).sum() for part in (counts, hours)]
        seen = {subject for part in own for subject in part.subject[part.kind.isin(self.kinds)]}
        subjects: dict[str, object] = {name: pk or "none" for pk, name in names.items() if name in seen}
        shared = figures.groupby(["period", "kind"], as_index=False)[
            ["exposure_hours", "exposure_years", "km_years"]
        ].sum()
        everyone = shared.merge(pd.DataFrame({"subject": list(subjects)}), how="cross")
        parts = pd.concat([everyone, *own]).reindex(columns=[*_KEYS, *MEASURES, *_LENGTH_SUMS])
        return subjects, parts.fillna(0).astype(dict.fromkeys([*MEASURES, *_LENGTH_SUMS], float))

    def _table(
        self,
        name: str,
        title: StrOrPromise,
        subjects: dict[str, object],
        periods: list[str],
        parts: pd.DataFrame,
    ) -> Table:
        every_row = pd.MultiIndex.from_product([list(subjects), periods, self.kinds], names=_KEYS)
        sums = (
            pool(parts, _KEYS, _LENGTH_SUMS).set_index(_KEYS).reindex(every_row, fill_value=0).reset_index()
        )
        months = {period: self.months_of(period) for period in periods}
        rows = indices(sums).assign(
            outages=sums.outages.astype(int),
            momentary=sums.momentary.where(sums.kind == Kind.FORCED.value).astype("Int64"),
            key=sums.subject.map(subjects),
            months=sums.period.map(months),
        )
        if name == "overall":
            rows = rows.sort_values(["kind", "rate_per_year"], ascending=[True, False])
        by = self.cleaned_data["by"]
        link = self.log_link(("" if by == "system" else by + "={key}&") + "kind={kind}&period={months}")
        columns = [
            Column("subject", _SUBJECTS[by], link="/lines/{key}/" if by == "line" else ""),
            Column("period", _("Period")),
            Column("kind", _("Kind")),
            Column("outages", _("Outages"), link=link),
            Column("momentary", _("Momentary")),
            Column("outage_hours", _("Time out"), _("h"), link=link),
            Column("exposure_hours", _("Exposure"), _("line-hours")),
            Column("km_years", _("Exposure"), _("km-years")),
            Column("rate_per_year", _("Rate"), _("per line-year")),
            Column("rate_low", _("Rate, low"), "95%"),
            Column("rate_high", _("Rate, high"), "95%"),
            Column("rate_per_km_year", _("Rate"), _("per km-year")),
            Column("mean_duration_hours", _("Mean duration"), _("h")),
            Column("unavailability", _("Unavailability")),
            Column("key", hidden=True),
            Column("months", hidden=True),
        ]
        return Table(name, title, columns, rows)

    def _grid(self) -> Table:
        counts = self.scope.monthly_counts()
        years = sorted({month.year for _kind, month in counts})
        rows = [
            {
                "year": str(year),
                "month": name.title(),
                "kind": kind,
                "outages": counts.get((kind, date(year, month, 1))),
                "period": f"{year}-{month:02}",
            }
            for kind in self.kinds
            for year in years
            for month, name in MONTHS_3.items()
        ]
        columns = [
            Column("year", _("Year")),
            Column("month", _("Month")),
            Column("kind", _("Kind")),
            Column("outages", _("Outages"), link=self.log_link("kind={kind}&period={period}")),
            Column("period", hidden=True),
        ]
        return Table("grid", _("Outages by month and year"), columns, rows)

    def _charts(self, by: str, grid: Table) -> Iterator[Chart]:
        rates = Layer("bar", "indices", "period", "rate_per_year", "rate_low", "rate_high", split_by="kind")
        if by == "system":
            yield Chart(_("Outage rate, with its 95% interval"), [rates])
        else:
            highest = replace(
                rates, table="overall", x="subject", where={"kind": self.kinds[0]}, limit=_CHARTED_SUBJECTS
            )
            title = _("The highest rates of %(kind)s outages, with their 95%% intervals") % {
                "kind": self.kinds[0]
            }
            yield Chart(title, [highest], horizontal=True)
        for kind in self.kinds if len(list(grid.rows)) else []:
            cells = Layer("heatmap", "grid", "month", "year", value="outages", where={"kind": kind})
            yield Chart(_("%s outages by month and year") % Kind(kind).label, [cells])

    def _headline(self, figures: pd.DataFrame, period: str) -> str:
        sums = indices(pool(figures, ["kind"], _LENGTH_SUMS))
        if not sums.exposure_hours.any():
            return (
                _(
                    "The log does not cover these lines in %s, so it gives no rates. "
                    "Log an outage, import a file or declare the period covered."
                )
                % period
            )
        finding = _("%(outages)s %(kind)s outages, or %(rate)s per line-year")
        findings = [
            finding
            % {"outages": f"{row['outages']:,}", "kind": row["kind"], "rate": rounded(row["rate_per_year"])}
            for row in sums[sums.exposure_hours > 0].to_dict("records")
        ]
        return _("The log for %(period)s has %(findings)s.") % {
            "period": period.replace("..", f" {_('to')} "),
            "findings": _(", and ").join(findings),
        }
