"""The performance indicators of one period, for the system, each voltage and each cause."""

from calendar import isleap
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from analysis.bases.single_outage_analysis import SingleOutageAnalysis
from analysis.inputs.interrupted_energy import REASONS_APART, InterruptedEnergy
from analysis.inputs.lost_energy import energies, outages_apart
from analysis.methods.statistics.changes import Count
from analysis.methods.statistics.rates import clustered_interval, ratio, with_lengths
from outages.models import Cause, Kind
from outages.statistics.counting_rules import own_hours
from outages.statistics.figures import pool

FORCED = Kind.FORCED.value
# In place of the voltage of lines that have none on record.
UNKNOWN_KV = -1.0
_MINUTES_A_YEAR = 525_600


class Indicators:
    """One period's indicators. Its analysis must read `cause_id`, and take `yearly_mwh` and `peak_mw`."""

    def __init__(self, analysis: SingleOutageAnalysis) -> None:
        self.analysis, self._lines = analysis, analysis.lines
        self.figures = with_lengths(analysis.figures("total"))
        self.standby = dict(Cause.objects.filter(is_standby=True).values_list("pk", "name"))

    @cached_property
    def system(self) -> pd.Series:
        """The indicators of all lines together, all blank if the log does not cover the period."""
        rows = self._of_lines(pd.Series(0, self._lines.index))
        if self.takes_every_interruption:
            rows = self._with_minutes(self._with_every_interruption(rows))
        return rows.reindex([0]).iloc[0]

    @cached_property
    def interrupted(self) -> InterruptedEnergy:
        return InterruptedEnergy(self.analysis)

    @property
    def takes_every_interruption(self) -> bool:
        """Whether the system's energy also has that of interruptions which belong to none of its outages."""
        return self.interrupted.is_in_use and not self.analysis.is_for_some_lines

    def _with_every_interruption(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Give the system the energy of all interruptions, and of the events that have none."""
        interruptions = self.interrupted.rows
        is_apart = interruptions.reason.isin(REASONS_APART)
        is_apart |= interruptions.event.isin(self.interrupted.events_of(self.apart["id"]))
        own_mwh = self._counted["id"].map(self.energies.own_mwh).sum() + self.apart.own_mwh.sum()
        without_mw = (interruptions.mwh.isna() & ~interruptions.is_momentary).sum()

        # Where every interruption is on record, an outage needs no figure of its own.
        spoken_for = forced_spoken_for = 0
        for outages in (self._counted, self.apart):
            is_spoken_for = outages.mwh.isna() & self.interrupted.is_on_record(outages)
            spoken_for += int(is_spoken_for.sum())
            forced_spoken_for += int((is_spoken_for & (outages["side"] == 0)).sum())
        lacking = rows.outages_without_energy - spoken_for

        mwh = pd.Series(own_mwh + interruptions.mwh.sum(), rows.index)
        is_unknown = (mwh == 0) & (lacking + without_mw > 0)
        return rows.assign(
            energy_not_supplied_mwh=mwh.mask(is_unknown),
            energy_apart_mwh=self.apart.own_mwh.sum() + interruptions.mwh[is_apart].sum(),
            energy_of_interruptions_mwh=interruptions.mwh.sum(),
            energy_of_no_line_mwh=(mwh - rows.energy_not_supplied_mwh.fillna(0)).round(9),
            interruptions_without_mw=without_mw,
            outages_without_energy=lacking,
            forced_without_energy=rows.forced_without_energy - forced_spoken_for,
        )

    @cached_property
    def by_voltage(self) -> pd.DataFrame:
        return self._of_lines(self._lines.voltage_kv.fillna(UNKNOWN_KV))

    @cached_property
    def cause_ids(self) -> set[int]:
        """The ids of the forced outages' causes, with 0 for no cause."""
        return set(self._counted.cause_id[self._counted["side"] == 0].unique().tolist())

    def of_causes(self, ids: pd.Index) -> pd.DataFrame:
        """The indicators of forced outages by cause, all blank if the period has only totals."""
        forced = self._counted.drop(columns="id")[self._counted["side"] == 0]
        cause = forced.cause_id
        rows = pd.DataFrame(
            {
                "forced_outages": cause.groupby(cause).size(),
                "measured_outages": forced.line_id.map(self._lines.length_km).groupby(cause).count(),
            }
        )
        rows = rows.reindex(ids, fill_value=0).assign(**self._itemised)
        clustering = self.analysis.dispersions[FORCED]
        measured = clustering.of_causes().reindex(rows.index, fill_value=1)
        rows["dispersion"] = clustering.allowing(measured, rows.exposure_years)
        return self._completed(rows, forced, cause, rows.forced_outages).where(
            rows.exposure_years > 0, axis=0
        )

    @cached_property
    def _itemised(self) -> dict[str, float]:
        """The forced exposure that single outages speak for. A total tells no causes."""
        exposure = self.analysis.scope_read.exposure
        year_s = [(365 + isleap(month.year)) * 86_400 for month in exposure.months]
        years = pd.Series(
            (exposure.served_s * exposure.counted[:, 0] / year_s).sum(axis=1), exposure.line_ids
        )
        return {"exposure_years": years.sum(), "km_years": (years * self._lines.length_km).sum()}

    @cached_property
    def energies(self) -> pd.DataFrame:
        return energies(self.analysis, self.interrupted)

    @cached_property
    def apart(self) -> pd.DataFrame:
        """The outages of blackouts and load shedding. Only their energy counts."""
        return outages_apart(self.analysis, self.energies)

    @cached_property
    def _counted(self) -> pd.DataFrame:
        outages = self.analysis.events
        counted = outages[["id", "line_id", "side", "cause_id", "month", "momentary", "duration_hours"]]
        if not outages.counted.all():
            counted = counted[outages.counted]
        cause_id = counted.cause_id.astype(float).fillna(0).astype(int)
        mwh = counted.id.map(self.energies.mwh)
        if self.interrupted.is_in_use:
            mwh = mwh.mask(mwh.isna() & self.interrupted.lost_nothing(counted), 0)
        return counted.assign(cause_id=cause_id, mwh=mwh)

    @cached_property
    def standby_hours(self) -> pd.Series:
        """By line, the time for which it was out for no other reason."""
        outages = self.analysis.events
        is_standby = outages.cause_id.isin(list(self.standby))
        affected = outages.line_id.isin(outages.line_id[is_standby])
        rest = outages[affected & ~is_standby]
        hours = own_hours(rest, self.analysis.scope_read.exposure)
        without = hours["hours"].groupby(rest.line_id.to_numpy()[hours["at"]]).sum()
        return outages[affected].groupby("line_id").outage_hours.sum().sub(without, fill_value=0)

    def _of_lines(self, subject: pd.Series) -> pd.DataFrame:
        """A row for each value that `subject` gives to a line with exposure."""
        figures = self.figures[self.figures.exposure_hours > 0]
        figures = figures.assign(subject=figures.line_id.map(subject))
        subjects = pd.Index(figures.subject.unique())
        sums = pool(figures, ["subject", "kind"], ["km_years", "measured_outages"])
        of_kind, shares = {}, {}
        for kind in Kind.values:
            own = sums[sums.kind == kind].set_index("subject").reindex(subjects)
            of_kind[kind] = own
            shares[kind] = ratio(own.outage_hours, own.exposure_hours)
        out = pd.DataFrame({kind: shares[kind] for kind in self.analysis.kinds}).sum(axis=1, skipna=False)
        standby_hours = self.standby_hours.groupby(subject).sum().reindex(subjects, fill_value=0)
        standby = standby_hours / sums.groupby("subject").exposure_hours.max()
        forced, clustering = of_kind[FORCED], self.analysis.dispersions[FORCED]
        measured = clustering.of_subjects(
            pd.DataFrame({"line_id": subject.index, "subject": subject.to_numpy()})
        )
        rows = forced[["measured_outages", "km_years", "exposure_years"]].assign(
            lines=figures.groupby("subject").line_id.nunique(),
            forced_outages=forced.outages,
            sustained_outages=forced.outages - forced.momentary,
            dispersion=clustering.allowing(measured.reindex(subjects), forced.exposure_years.fillna(0)),
            availability_percent=100 * (1 - out + standby).clip(0, 1),
            availability_with_standby_percent=100 * (1 - out).clip(0, 1),
            forced_availability_percent=100 * (1 - shares[FORCED]),
        )
        everything = sums.groupby("subject").outages.sum()
        rows = self._completed(rows, self._counted, self._counted.line_id.map(subject), everything)
        return self._with_minutes(self._with_energy_apart(rows, self.apart.line_id.map(subject)))

    def _with_energy_apart(self, rows: pd.DataFrame, subject: pd.Series) -> pd.DataFrame:
        """Add the energy of blackouts and load shedding to each row's, and give it apart too."""
        energy = self.apart.mwh.groupby(subject)
        count = energy.size().reindex(rows.index, fill_value=0)
        known = energy.count().reindex(rows.index, fill_value=0)
        mwh = energy.sum(min_count=1).reindex(rows.index)
        is_forced_and_unknown = (self.apart["side"] == 0) & self.apart.mwh.isna()
        forced_unknown = is_forced_and_unknown.groupby(subject).sum().reindex(rows.index, fill_value=0)
        # Having had no failure does not make a blackout's unknown energy nothing.
        of_failures = rows.energy_not_supplied_mwh.mask((rows.outages == 0) & (count > 0))
        return rows.assign(
            energy_not_supplied_mwh=of_failures.add(mwh, fill_value=0),
            energy_apart_mwh=mwh.mask(count == 0, 0),
            outages=rows.outages + count,
            outages_without_energy=rows.outages_without_energy + count - known,
            forced_without_energy=rows.forced_without_energy + forced_unknown,
        )

    def _with_minutes(self, rows: pd.DataFrame) -> pd.DataFrame:
        data, mwh = self.analysis.cleaned_data, rows.energy_not_supplied_mwh
        return rows.assign(
            average_interruption_minutes=_MINUTES_A_YEAR * mwh / (data["yearly_mwh"] or np.nan),
            system_minutes=60 * mwh / (data["peak_mw"] or np.nan),
        )

    def _completed(
        self, rows: pd.DataFrame, outages: pd.DataFrame, subject: pd.Series, count: pd.Series
    ) -> pd.DataFrame:
        """Add rates, restoration times and ENS to each row. `count` is its outages, with those in totals."""
        limits = clustered_interval(rows.measured_outages, rows.dispersion)
        low = 100 * ratio(pd.Series(limits[0], rows.index), rows.km_years)
        high = 100 * ratio(pd.Series(limits[1], rows.index), rows.km_years)
        is_forced = outages["side"] == 0
        restoration = outages.duration_hours.where(is_forced & ~outages.momentary).groupby(subject)
        energy = outages.mwh.groupby(subject)
        forced_energy = outages.mwh.where(is_forced).groupby(subject)
        known = energy.count().reindex(rows.index, fill_value=0)
        # With no figure at all, the energy is unknown. With no outage, it is nothing.
        mwh = (
            energy.sum()
            .reindex(rows.index, fill_value=0)
            .where((known > 0) | (count.reindex(rows.index) == 0))
        )
        return rows.assign(
            forced_per_100km_year=100 * ratio(rows.measured_outages, rows.km_years),
            forced_low=low,
            forced_high=high,
            restored_outages=restoration.count(),
            mean_restoration_hours=restoration.mean(),
            median_restoration_hours=restoration.median(),
            energy_not_supplied_mwh=mwh,
            outages=count,
            outages_without_energy=count - known,
            forced_without_energy=rows.forced_outages
            - forced_energy.count().reindex(rows.index, fill_value=0),
        )


def count_of(row: Any) -> Count:
    """A row's outages, exposure and dispersion, with which its rate can be tested against another's."""
    return Count(row.measured_outages, row.km_years, row.dispersion)
