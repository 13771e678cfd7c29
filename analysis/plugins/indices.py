from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import pandas as pd
from django import forms
from django.core.exceptions import ValidationError
from django.utils.dates import MONTHS_3
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from analysis.headlines.indices import carried_over_notes, finding
from analysis.inputs.equipment_figures import generator_parts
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
    "asset_type": _("Type"),
    "cause": _("Cause"),
    "system": _("System"),
}


class _Subjects(NamedTuple):
    """What the indices are given for: the lines, groups, voltages or causes, or the system."""

    # By each subject's name, the value that finds its outages in the log.
    keys: dict[str, object]
    # The figures to add up, each row under its `subject`.
    parts: pd.DataFrame
    # By kind, each subject's dispersion.
    dispersions: dict[str, pd.Series]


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
        subjects = self._by_cause(figures, per) if by == "cause" else self._by_lines(figures, by)
        periods = self.periods(per)
        if len(subjects.keys) * len(periods) * len(self.kinds) > MAX_ROWS:
            raise ValidationError(
                _("That makes over %s rows. Choose fewer lines or longer periods.") % f"{MAX_ROWS:,}"
            )
        tables = [self._table("indices", _("Indices"), subjects, periods)]
        if by != "system":
            whole = self.label(self.scope.first, "total")
            in_one_period = subjects._replace(parts=subjects.parts.assign(period=whole))
            tables.append(self._table("overall", _("Over the whole period"), in_one_period, [whole]))
        grid = self._grid()
        charts = list(self._charts(by, grid)) if figures.exposure_hours.any() else []
        notes = [*self.scope_notes(figures, per), *self._notes(figures), *carried_over_notes(subjects.parts)]
        generator_tables, generator_notes = generator_parts(self)
        return Result(
            self._headline(figures), [*tables, grid, *generator_tables], notes + generator_notes, charts
        )

    def _notes(self, figures: pd.DataFrame) -> Iterator[StrOrPromise]:
        unmeasured = (
            figures.name[figures.length_km.isna() & figures.asset_type.isin(Line.BRANCH_TYPES)]
            .unique()
            .tolist()
        )
        if unmeasured:
            yield _("Of unknown length, and so not in the rate per km-year: %s.") % short_list(unmeasured)
        if figures.exposure_hours.any():
            yield from self.dispersions.notes(self.kinds)
        if figures.momentary.sum():
            yield _("Momentary outages lower the mean duration. “Durations” gives it without them.")

    def _by_lines(self, figures: pd.DataFrame, by: str) -> _Subjects:
        """The subjects that are made of whole lines."""
        # The system has its rows even where no line is chosen.
        keys: dict[str, object] = {"System": ""} if by == "system" else {}
        members = []
        for line_id, subject, key in self._memberships(by):
            members.append((line_id, subject))
            keys[subject] = key
        membership = pd.DataFrame(members, columns=["line_id", "subject"]).astype({"line_id": "int64"})
        dispersions = {kind: self.dispersions[kind].of_subjects(membership) for kind in self.kinds}
        return _Subjects(keys, figures.merge(membership, on="line_id"), dispersions)

    def _memberships(self, by: str) -> Iterator[tuple[object, str, object]]:
        """Each line's id, with the name and the key of each subject that it belongs to."""
        lines = self.lines
        if by == "line":
            exposure = self.scope.exposure
            in_service = exposure.line_ids[exposure.served_s.any(axis=1)]
            for line_id, name in lines.name[lines.index.isin(in_service)].items():
                yield line_id, name, line_id
        elif by == "group":
            yield from self._group_memberships()
        elif by == "asset_type":
            for asset_type in Line.AssetType.values:
                for line_id in lines.index[lines.asset_type == asset_type]:
                    yield line_id, asset_type, asset_type
        elif by == "voltage":
            for line_id, kv in lines.voltage_kv.sort_values(ascending=False).items():
                yield line_id, f"{kv:g} kV" if kv > 0 else str(_("Unknown")), kv
        else:
            for line_id in lines.index:
                yield line_id, "System", ""

    def _group_memberships(self) -> Iterator[tuple[object, str, object]]:
        """A teed circuit is in each group that has one of its sections."""
        lead_of = self.scope.coverage.lead_of
        groups = Line.objects.order_by("groups__name").values_list("pk", "groups__name", "groups")
        memberships = dict.fromkeys((lead_of.get(pk, pk), name, group_id) for pk, name, group_id in groups)
        grouped_ids = {line_id for line_id, name, _group_id in memberships if name}
        for line_id, name, group_id in memberships:
            if line_id in self.lines.index and (name or line_id not in grouped_ids):
                yield line_id, name or str(_("No group")), group_id

    def _by_cause(self, figures: pd.DataFrame, per: Per) -> _Subjects:
        """The causes as subjects. Each has its own outages and hours, and the exposure of all the lines."""
        names = {0: str(_("No cause given")), **dict(Cause.objects.values_list("pk", "name"))}
        counts, hours = self._sums_by_cause(names, per)
        seen = {*counts.subject[counts.kind.isin(self.kinds)], *hours.subject[hours.kind.isin(self.kinds)]}
        keys: dict[str, object] = {name: pk or "none" for pk, name in names.items() if name in seen}

        exposure_columns = ["exposure_hours", "exposure_years", "km_years"]
        exposure = figures.groupby(["period", "kind"], as_index=False)[exposure_columns].sum()
        exposure_of_each = exposure.merge(pd.DataFrame({"subject": list(keys)}), how="cross")
        sum_columns = [*MEASURES, *_LENGTH_SUMS]
        parts = pd.concat([exposure_of_each, counts, hours]).reindex(columns=[*_KEYS, *sum_columns])
        parts = parts.fillna(0).astype(dict.fromkeys(sum_columns, float))

        dispersions = {}
        for kind in self.kinds:
            dispersions[kind] = self.dispersions[kind].of_causes().rename(names).groupby(level=0).max()
        return _Subjects(keys, parts, dispersions)

    def _sums_by_cause(self, names: dict[int, str], per: Per) -> tuple[pd.DataFrame, pd.DataFrame]:
        """By cause, period and kind: the outages that began in the period, and the hours that fell in it."""
        exposure, outages = self.scope.exposure, self._with_causes
        period_of_month = pd.Series([self.label(month, per) for month in exposure.months])
        outages["subject"] = outages.cause_id.fillna(0).map(names)
        counted = outages[outages.counted]
        counts = counted[["subject", "kind", "momentary", "duration_hours"]].assign(
            period=period_of_month[counted["column"]].to_numpy(),
            outages=1,
            ended=counted.end_s.notna(),
            measured_outages=counted.line_id.map(self.lines.length_km).notna(),
        )
        by_month = own_hours(outages, exposure)
        hours = outages.loc[by_month["at"], ["subject", "kind"]].assign(
            period=period_of_month[by_month["column"]].to_numpy(), outage_hours=by_month["hours"].to_numpy()
        )
        return counts.groupby(_KEYS, as_index=False).sum(), hours.groupby(_KEYS, as_index=False).sum()

    def _rows(self, subjects: _Subjects, periods: list[str]) -> pd.DataFrame:
        """The indices and their intervals for every subject, period and kind, also those with no outage."""
        every_row = pd.MultiIndex.from_product([list(subjects.keys), periods, self.kinds], names=_KEYS)
        sums = pool(subjects.parts, _KEYS, _LENGTH_SUMS).set_index(_KEYS)
        sums = sums.reindex(every_row, fill_value=0).reset_index()
        intervals = []
        for kind in self.kinds:
            own = sums[sums.kind == kind]
            dispersion = own.subject.map(subjects.dispersions[kind]).astype(float).fillna(1)
            intervals.append(self.dispersions[kind].intervals(own, dispersion))
        months = {period: self.months_of(period) for period in periods}
        rows = indices(sums).join(pd.concat(intervals))
        return rows.assign(
            outages=sums.outages.astype(int),
            momentary=sums.momentary.where(sums.kind == Kind.FORCED.value).astype("Int64"),
            key=sums.subject.map(subjects.keys),
            months=sums.period.map(months),
        )

    def _table(self, name: str, title: StrOrPromise, subjects: _Subjects, periods: list[str]) -> Table:
        rows = self._rows(subjects, periods)
        if name == "overall":
            rows = rows.sort_values(["kind", "rate_per_year"], ascending=[True, False])
        by = self.cleaned_data["by"]
        query = "kind={kind}&period={months}"
        if by != "system":
            query = by + "={key}&" + query
        link = self.log_link(query)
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
        """The number of outages in each month of each year, for the heat maps."""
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
        if not list(grid.rows):
            return
        for kind in self.kinds:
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
        findings = []
        for kind in self.kinds:
            own = figures[figures.kind == kind]
            if own.exposure_hours.any():
                findings.append(
                    finding(kind, own, self.dispersions[kind], self.period_name, self.caveat(own))
                )
        return " ".join(findings)
