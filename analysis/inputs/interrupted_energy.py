"""The energy not supplied that interruptions give to the events of the log."""

from collections.abc import Collection
from functools import cached_property

import numpy as np
import pandas as pd
from django.db.models import Q, QuerySet

from analysis.inputs.interruption_log import Exclusions, InterruptionLog
from analysis.log_analysis import LogAnalysis
from core.db import Epoch, fetch_rows
from core.periods import add_months, day_start
from outages.events import TOGETHER_WITHIN
from outages.models import Interruption, Outage, Reason

REASONS_APART = [Reason.BLACKOUT.value, Reason.LOAD_SHEDDING.value]
_OUTAGE_TYPES = {
    "id": "int64",
    "event": "object",
    "start_s": "int64",
    "end_s": "float64",
    "own_mwh": "float64",
    "asset_type": "object",
}


class InterruptedEnergy:
    """A period's interruptions, each tied to its event where the log tells which that is.

    An interruption belongs to the event of the outage that it names. One that names none belongs to an
    outage that began with it and has an energy figure of its own, as the two would else count it twice.
    """

    def __init__(self, analysis: LogAnalysis) -> None:
        data, scope = analysis.cleaned_data, analysis.scope
        self.analysis = analysis
        self.log = InterruptionLog(scope.first, scope.last, analysis.kinds)
        self._exclusions = Exclusions(data["without_cause"], data.get("without_reason", ()))
        self._period = Q(start__gte=day_start(scope.first), start__lt=day_start(add_months(scope.last, 1)))

    @property
    def is_in_use(self) -> bool:
        return bool(self.log.covered) or not self.log.rows.empty

    @cached_property
    def _outages(self) -> pd.DataFrame:
        """By key, the outages of events with interruptions, and the period's with a figure of their own."""
        named = Interruption.objects.valid().filter(self._period).exclude(outage=None)
        searches = [
            Q(pk__in=named.values("outage")),
            self._period & Q(event__in=named.values("outage__event")),
            self._period & Q(energy_not_supplied_mwh__isnull=False),
        ]
        found = []
        for search in searches:
            found += _outage_rows(Outage.objects.valid().filter(search))
        outages = pd.DataFrame(found, columns=list(_OUTAGE_TYPES)).astype(_OUTAGE_TYPES)
        outages = outages.drop_duplicates("id").set_index("id", drop=False)
        return outages.assign(event=_event_keys(outages))

    @cached_property
    def _all_rows(self) -> pd.DataFrame:
        """The interruptions with their `event`, if any, and their `mwh`. Excluded ones are among them."""
        rows = self.log.rows.sort_values("start_s")
        with_figure = self._outages[self._outages.own_mwh > 0].sort_values("start_s")
        began_together = pd.merge_asof(
            rows[["start_s"]],
            with_figure[["start_s", "event"]],
            on="start_s",
            direction="nearest",
            tolerance=int(TOGETHER_WITHIN.total_seconds()),
        )
        event = rows.outage_id.map(self._outages.event).astype(object)
        event = event.where(event.notna(), began_together.event.to_numpy())
        rows = rows.assign(event=event, mwh=rows.load_mw * rows.minutes / 60)
        return rows[rows.counted | rows.event.notna()]

    @cached_property
    def rows(self) -> pd.DataFrame:
        """The interruptions that count. Those of an event whose own figure must serve are not among them."""
        rows = self._all_rows[~self._exclusions.hit(self._all_rows)]
        return rows[~rows.event.isin(self._events_by_own_figure)]

    @cached_property
    def _events_by_own_figure(self) -> set[str]:
        """The events that have a figure of their own, and an interruption that counts but none with MW."""
        rows = self._all_rows
        chosen = self._outages[self._outages.asset_type.isin(self.analysis.asset_types)]
        with_figure = set(chosen.event[chosen.own_mwh.notna()])
        counting = set(rows.event[~self._exclusions.hit(rows)].dropna())
        with_mw = set(rows.event[rows.mwh.notna() & ~rows.is_momentary].dropna())
        return (with_figure & counting) - with_mw

    @cached_property
    def superseded_ids(self) -> pd.Index:
        """The outages whose own figure is not used, because interruptions give their event's energy."""
        # An outage that runs over the period's end can have its interruptions after it.
        elsewhere = Interruption.objects.valid().exclude(self._period).filter(load_mw__isnull=False)
        elsewhere = elsewhere.filter(outage__in=Outage.objects.valid().filter(self._period))
        found = _outage_rows(Outage.objects.filter(pk__in=elsewhere.values("outage")))
        events = set(_event_keys(pd.DataFrame(found, columns=list(_OUTAGE_TYPES))))
        events |= set(self._all_rows.event.dropna()) - self._events_by_own_figure
        return self._outages.index[self._outages.event.isin(events)]

    def shares(self, counted_as: pd.Series) -> pd.Series:
        """Each outage's equal share of its event's energy. It is NaN where no interruption has its MW.

        `counted_as` gives the key under which each section's row of a teed circuit counts.
        """
        data = self.analysis.cleaned_data
        chosen = Outage.objects.valid().filter(
            self._period,
            pk__in=self.superseded_ids.tolist(),
            kind__in=self.analysis.kinds,
            line__asset_type__in=self.analysis.asset_types,
        )
        chosen_ids = chosen.exclude(cause__in=data["without_cause"]).values_list("pk", flat=True)
        members = self._outages.loc[list(chosen_ids), ["id", "event"]].reset_index(drop=True)
        members["id"] = members["id"].map(counted_as).fillna(members["id"]).astype("int64")
        members = members.drop_duplicates()
        # A momentary interruption loses next to nothing, whatever its MW.
        mwh = self.rows.mwh.mask(self.rows.is_momentary & self.rows.mwh.isna(), 0)
        event_mwh = mwh.groupby(self.rows.event).sum(min_count=1)
        event_mwh = event_mwh.reindex(members.event.unique(), fill_value=0)
        share = members.event.map(event_mwh) / members.groupby("event").event.transform("size")
        return share.astype(float).groupby(members["id"]).sum(min_count=1)

    def events_of(self, outage_ids: Collection[int]) -> set[str]:
        return set(self._outages.event[self._outages.index.isin(outage_ids)])

    def is_on_record(self, outages: pd.DataFrame) -> pd.Series:
        """Mark the outages that start in a month for which the record of interruptions is complete."""
        return outages.month.isin(self.log.covered)

    def lost_nothing(self, outages: pd.DataFrame) -> pd.Series:
        """Mark the outages that surely cut nobody off.

        They have no interruption, in a month whose record is complete and names the outage of each one.
        """
        rows = self._all_rows
        is_untied = rows.event.isna() & (rows.reason == Reason.GRID.value)
        doubtful_months = [self.log.months[number] for number in rows.month_number[is_untied].unique()]
        is_certain = self.is_on_record(outages) & ~outages.month.isin(doubtful_months)
        return is_certain & ~outages["id"].isin(self.superseded_ids)

    def possible_repeats(self) -> int:
        """The number of outages whose own figure counts, while an interruption of no event began in them."""
        own = self._outages[(self._outages.own_mwh > 0) & ~self._outages.index.isin(self.superseded_ids)]
        starts_s = self.rows.start_s[self.rows.event.isna() & (self.rows.mwh > 0)].to_numpy()
        first = np.searchsorted(starts_s, own.start_s)
        after = np.searchsorted(starts_s, own.end_s.fillna(np.inf))
        return int((after > first).sum())


def _outage_rows(outages: QuerySet[Outage]) -> list[tuple[object, ...]]:
    times = Epoch("start"), Epoch("end")
    return fetch_rows(
        outages.values_list("pk", "event", *times, "energy_not_supplied_mwh", "line__asset_type")
    )


def _event_keys(outages: pd.DataFrame) -> pd.Series:
    """Name each outage's event. An outage that was not entered with others is an event of its own."""
    return outages.event.astype(object).where(outages.event.notna(), outages["id"]).map(str).astype(object)
