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

from analysis.headlines.indices import carried_over_notes, finding
from analysis.inputs.outage_dispersion import DispersionRecord
from analysis.log_analysis import LogAnalysis
from analysis.methods.statistics.rates import indices, with_lengths
from analysis.plugin import Progress
from analysis.rendering.number_formats import short_list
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
# Each subject with the value that finds it in the log, the figures under their subjects, and by kind the
# subjects' dispersions.
_Subjects = tuple[dict[str, object], pd.DataFrame, dict[str, pd.Series]]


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

    @cached_property
    def _with_causes(self) -> pd.DataFrame:
        return self.scope.outages("cause_id")

    @cached_property
    def dispersions(self) -> DispersionRecord:
        return DispersionRecord(self.scope, self._with_causes if self.cleaned_data["by"] == "cause" else None)

    def run(self, progress: Progress) -> Result:
        by, per = self.cleaned_data["by"], self.cleaned_data["per"]
        figures = with_lengths(self.figures(per))
        progress(0.5, _("Pooling"))
        subjects, parts, measured = (
            self._by_cause(figures, per) if by == "cause" else self._by_lines(figures, by)
        )
        periods = self.periods(per)
        if len(subjects) * len(periods) * len(self.kinds) > MAX_ROWS:
            raise ValidationError(
                _("That makes over %s rows. Choose fewer lines or longer periods.") % f"{MAX_ROWS:,}"
            )
        whole = self.label(self.scope.first, "total")
        tables = [self._table("indices", _("Indices"), subjects, periods, parts, measured)]
        if by != "system":
            tables.append(
                self._table(
                    "overall",
                    _("Over the whole period"),
                    subjects,
                    [whole],
                    parts.assign(period=whole),
                    measured,
                )
            )
        notes = self.scope_notes(figures, per)
        if unmeasured := figures.name[figures.length_km.isna()].unique().tolist():
            notes.append(
                _("Of unknown length, and so not in the rate per km-year: %s.") % short_list(unmeasured)
            )
        if figures.exposure_hours.any():
            notes += self.dispersions.notes(self.kinds)
        if figures.momentary.sum():
            notes.append(
                str(_("Momentary outages lower the mean duration. “Durations” gives it without them."))
            )
        notes += carried_over_notes(parts)
        grid = self._grid()
        charts = list(self._charts(by, grid)) if figures.exposure_hours.any() else []
        return Result(self._headline(figures), [*tables, grid], notes, charts)

    def _by_lines(self, figures: pd.DataFrame, by: str) -> _Subjects:
        """The subjects that are made of whole lines."""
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
            members = [(pk, "System", "") for pk in lines.index]
        membership = pd.DataFrame([member[:2] for member in members], columns=["line_id", "subject"])
        keys: dict[str, object] = {"System": ""} if by == "system" else {}
        keys |= {subject: key for _pk, subject, key in members}
        measured = {kind: self.dispersions[kind].of_subjects(membership) for kind in self.kinds}
        return keys, figures.merge(membership.astype({"line_id": "int64"}), on="line_id"), measured

    def _by_cause(self, figures: pd.DataFrame, per: Per) -> _Subjects:
        """Every cause has the exposure of all the lines, and its own outages and hours."""
        exposure, outages = self.scope.exposure, self._with_causes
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
        measured = {
            kind: self.dispersions[kind].of_causes().rename(names).groupby(level=0).max()
            for kind in self.kinds
        }
        return subjects, parts.fillna(0).astype(dict.fromkeys([*MEASURES, *_LENGTH_SUMS], float)), measured

    def _table(
        self,
        name: str,
        title: StrOrPromise,
        subjects: dict[str, object],
        periods: list[str],
        parts: pd.DataFrame,
        measured: dict[str, pd.Series],
    ) -> Table:
        every_row = pd.MultiIndex.from_product([list(subjects), periods, self.kinds], names=_KEYS)
        sums = (
            pool(parts, _KEYS, _LENGTH_SUMS).set_index(_KEYS).reindex(every_row, fill_value=0).reset_index()
        )
        months = {period: self.months_of(period) for period in periods}
        of_kind = {kind: sums[sums.kind == kind] for kind in self.kinds}
        clustered = pd.concat(
            self.dispersions[kind].intervals(own, own.subject.map(measured[kind]).astype(float).fillna(1))
            for kind, own in of_kind.items()
        )
        rows = (
            indices(sums)
            .join(clustered)
            .assign(
                outages=sums.outages.astype(int),
                momentary=sums.momentary.where(sums.kind == Kind.FORCED.value).astype("Int64"),
                key=sums.subject.map(subjects),
                months=sums.period.map(months),
            )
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
            Column("rate_low_clustered", _("95% from")),
            Column("rate_high_clustered", _("95% to")),
            Column("rate_per_km_year", _("Rate"), _("per km-year")),
            Column("mean_duration_hours", _("Mean duration"), _("h")),
            Column("unavailability", _("Unavailability")),
            Column("dispersion", _("Dispersion")),
            Column("rate_low", _("If independent, from")),
            Column("rate_high", _("If independent, to")),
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
        rates = Layer(
            "bar",
            "indices",
            "period",
            "rate_per_year",
            "rate_low_clustered",
            "rate_high_clustered",
            split_by="kind",
        )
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

    def _headline(self, figures: pd.DataFrame) -> str:
        if not figures.exposure_hours.any():
            return (
                _(
                    "The log does not cover these lines in %s, so it gives no rates. "
                    "Log an outage, import a file or declare the period covered."
                )
                % self.period_name
            )
        of_kind = {kind: figures[figures.kind == kind] for kind in self.kinds}
        return " ".join(
            finding(kind, own, self.dispersions[kind], self.period_name, self.caveat(own))
            for kind, own in of_kind.items()
            if own.exposure_hours.any()
        )
