"""The log's forced outages as events, days, repeat trips and pairs of lines."""

from collections.abc import Iterator
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from django.db.models import Q
from django.utils.translation import gettext as _

from analysis.methods.statistics.events import event_numbers, lines_in, repeat_trips
from analysis.methods.statistics.joint_trips import Pair, find_pairs
from analysis.methods.statistics.rates import clustered_interval
from core.periods import add_months
from networks.grid import HOURS_PER_YEAR
from outages.events import EVENT_GAP, REPEAT_WITHIN, TOGETHER_WITHIN
from outages.models import Cause
from outages.models.log import MOMENTARY_SECONDS
from outages.statistics.exposure import Exposure, start_s

_LEADING = 3


class Trips:
    """The counted forced outages of a period, grouped into events, days, repeat trips and pairs of lines.

    It takes `LogScope.outages("cause_id")`, that scope's exposure, and the names of its lines by id.
    """

    def __init__(self, outages: pd.DataFrame, exposure: Exposure, line_names: pd.Series) -> None:
        self.exposure, self.line_names = exposure, line_names
        self.cause_names: dict[Any, str] = {
            0: _("No cause given"),
            **dict(Cause.objects.values_list("pk", "name")),
        }
        first, after = exposure.months[0], add_months(exposure.months[-1], 1)
        self._dates = [first + timedelta(days=day) for day in range((after - first).days)]
        self._midnights_s = np.array([start_s(day) for day in self._dates])
        kept = ["id", "line_id", "row", "start_s", "end_s", "duration_hours", "momentary", "outage_hours"]
        trips = outages.loc[outages.counted & (outages["side"] == 0), [*kept, "cause_id"]]
        trips = trips.sort_values("start_s", kind="stable", ignore_index=True)
        starts_s, line = trips.start_s.to_numpy(), trips["row"].to_numpy()
        event = event_numbers(starts_s, EVENT_GAP.total_seconds())
        # The counted forced outages, the earliest first.
        self.all = trips.assign(
            cause_id=trips.cause_id.astype(float).fillna(0).astype(int),
            event=event,
            event_lines=lines_in(event, line)[event],
            repeat=repeat_trips(starts_s, line, REPEAT_WITHIN.total_seconds()),
            day=np.searchsorted(self._midnights_s, starts_s, "right") - 1,
        )

    @cached_property
    def calendar(self) -> pd.DataFrame:
        """Every day's `date` and `outages`, which are blank where the log covers no line."""
        exposure = self.exposure
        covered = (exposure.counted[:, 0] & (exposure.served_s > 0)).any(axis=0)
        month = np.searchsorted(exposure.edges_s, self._midnights_s, "right") - 1
        outages = pd.Series(np.bincount(self.all.day, minlength=len(self._dates)), dtype="Int64")
        is_known = covered[month] & (self._midnights_s <= exposure.now_s)
        return pd.DataFrame({"date": self._dates, "outages": outages.where(is_known)})

    @property
    def joined_by_chance(self) -> float:
        """The share of independent outages that would start within the gap of another."""
        a_day = len(self.all) / max(self.calendar.outages.count(), 1)
        return float(-np.expm1(-2 * a_day * (EVENT_GAP / timedelta(days=1))))

    def worst_days(self, most: int) -> pd.DataFrame:
        """The days with the most outages. Ties go by their hours."""
        days = self.all.groupby("day").outage_hours.agg(["size", "sum"]).nlargest(most, ["size", "sum"])
        rows = self._described("day", days.index)
        dates: list[date] = [self._dates[day] for day in rows.index]
        return rows.assign(date=dates, share=rows.outages / len(self.all))

    def multi_line_events(self, most: int) -> pd.DataFrame:
        """The events of two lines or more, those with the most lines first."""
        events = self.all[self.all.event_lines > 1].groupby("event").event_lines.agg(["first", "size"])
        return self._described("event", events.nlargest(most, ["first", "size"]).index)

    def repeating_lines(self) -> pd.DataFrame:
        """The lines with repeat trips, the most first. An episode is a trip with all its repeats."""
        by_line = self.all[["line_id", "repeat"]].sort_values("line_id", kind="stable")
        episodes = by_line.groupby(np.cumsum(~by_line["repeat"].to_numpy())).line_id.agg(["first", "size"])
        repeated = self.all[self.all["repeat"]]
        repeats = repeated.groupby("line_id").size().sort_values(ascending=False, kind="stable")
        rows = pd.DataFrame({"repeat_trips": repeats}).assign(
            outages=self.all.groupby("line_id").size(),
            episodes=episodes[episodes["size"] > 1].groupby("first").size(),
            longest_episode=episodes.groupby("first")["size"].max(),
            line=self.line_names,
            causes=leading(repeated, "line_id", "cause_id", self.cause_names),
        )
        return rows.loc[repeats.index].reset_index()

    @cached_property
    def shutdown_causes(self) -> list[int]:
        return list(
            Cause.objects.filter(Q(is_system_shutdown=True) | Q(is_load_shedding=True)).values_list(
                "pk", flat=True
            )
        )

    def common_modes(self) -> Iterator[dict[str, Any]]:
        """The pairs of lines that trip together beyond chance, system shutdowns and load shedding apart."""
        trips = self.all[~self.all.cause_id.isin(self.shutdown_causes)]
        exposed_s = self.exposure.served_s * self.exposure.counted[:, 0]
        observed_s = max(exposed_s.max(axis=0, initial=0).sum(), 1)
        starts_s, line = trips.start_s.to_numpy(), trips["row"].to_numpy()
        for pair in find_pairs(starts_s, line, TOGETHER_WITHIN.total_seconds(), observed_s):
            both_s = max(exposed_s[list(pair.lines)].min(axis=0).sum(), 1)
            yield self._common_mode(pair, trips, both_s / 3600 / HOURS_PER_YEAR)

    def _common_mode(self, pair: Pair, trips: pd.DataFrame, years: float) -> dict[str, Any]:
        """A pair's row: how often both lines were out together, and for how long."""
        one, other = trips.iloc[pair.trips[0]], trips.iloc[pair.trips[1]]
        ends_s = np.fmin(one.end_s.to_numpy(), other.end_s.to_numpy())
        both_out_s = ends_s - np.maximum(one.start_s.to_numpy(), other.start_s.to_numpy())
        timed_s = both_out_s[both_out_s >= MOMENTARY_SECONDS]
        sustained = len(timed_s) + int(np.isnan(both_out_s).sum())
        low, high = clustered_interval([sustained], (pair.occasions**2).sum() / pair.occasions.sum())
        line_ids = self.exposure.line_ids[list(pair.lines)].tolist()
        return {
            "line": self.line_names[line_ids[0]],
            "other_line": self.line_names[line_ids[1]],
            "line_id": line_ids[0],
            "other_line_id": line_ids[1],
            "joint_trips": len(one),
            "occasions": len(pair.occasions),
            "by_chance": pair.by_chance,
            "joint_trips_per_year": len(one) / years,
            "sustained": sustained,
            "failure_rate_per_year": sustained / years,
            "rate_low": low[0] / years,
            "rate_high": high[0] / years,
            "repair_hours": timed_s.mean() / 3600 if len(timed_s) else None,
            "causes": [
                f"{self.cause_names[cause]} ({count})"
                for cause, count in one.cause_id.value_counts().head(_LEADING).to_dict().items()
            ],
        }

    def _described(self, by: str, keys: pd.Index) -> pd.DataFrame:
        """A row for each of these days or events, in this order."""
        trips = self.all[self.all[by].isin(keys)]
        rows = trips.groupby(by).agg(
            id=("id", "first"),
            start_s=("start_s", "first"),
            last_start_s=("start_s", "last"),
            outages=("id", "size"),
            momentary=("momentary", "sum"),
            lines=("line_id", "nunique"),
            outage_hours=("outage_hours", "sum"),
        )
        return rows.assign(
            causes=leading(trips, by, "cause_id", self.cause_names),
            line_names=leading(trips, by, "line_id", self.line_names.to_dict()),
        ).loc[keys]


def leading(trips: pd.DataFrame, by: str, of: str, names: dict[Any, str]) -> pd.Series:
    """For each value of `by`, the commonest values of `of` with their counts: "Lightning (32)"."""
    counts = trips.groupby([by, of]).size().sort_values(ascending=False, kind="stable")
    listed: dict[Any, list[str]] = {}
    for key, value, count in counts.groupby(by).head(_LEADING).reset_index().to_numpy(dtype=int).tolist():
        listed.setdefault(key, []).append(f"{names[value]} ({count})")
    for key, kinds in counts.groupby(by).size().to_dict().items():
        if kinds > _LEADING:
            listed[key].append(_("%d more") % (kinds - _LEADING))
    return pd.Series(listed, dtype=object)
