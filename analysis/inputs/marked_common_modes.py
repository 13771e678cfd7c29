"""The outages that the log marks as common mode, grouped into the events that took several lines out."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from django.db.models import Q

from networks.grid import HOURS_PER_YEAR
from networks.teed_circuits import circuits_by_section
from outages.models import Kind, Outage
from outages.statistics.figures import LogScope

# Outages marked as common mode in separate entries are one event if they start this close together.
SAME_EVENT_SECONDS = 60


@dataclass(frozen=True)
class LoggedMode:
    """The events that took out exactly these lines."""

    line_ids: tuple[int, ...]
    events: int
    exposure_years: float
    # The mean time for which all of them were out; None while no event has ended.
    hours: float | None

    @property
    def rate_per_year(self) -> float:
        return self.events / self.exposure_years


class MarkedCommonModes:
    """The marked events among some lines. `scope` must already leave out what is no failure."""

    def __init__(self, scope: LogScope, line_ids: Collection[int]) -> None:
        self._scope = scope
        forced = Outage.objects.valid().filter(kind=Kind.FORCED)
        marked = forced.filter(mode=Outage.Mode.COMMON)
        # An entry's other outages belong to its event too, unless they were given another mode.
        entries = set(marked.exclude(event=None).values_list("event", flat=True))
        unmarked = forced.filter(mode="", event__in=entries)
        self._line_of = dict(marked.values_list("pk", "line_id")) | dict(
            unmarked.values_list("pk", "line_id")
        )
        others = ~Q(pk__in=list(self._line_of))
        outages = replace(scope, leave_out=others | (scope.leave_out or Q())).outages("event")
        self._outages = outages[outages.counted & outages.line_id.isin(line_ids)].sort_values("start_s")

    @cached_property
    def _events(self) -> list[pd.DataFrame]:
        """Those in which at least two lines were out at once."""
        outages = self._outages
        shares_an_entry = outages.event.notna() & outages.event.duplicated(keep=False)
        by_entry = outages[shares_an_entry].groupby("event")
        entered_apart = outages[~shares_an_entry]
        starts_an_event = entered_apart.start_s.diff() > SAME_EVENT_SECONDS
        by_time = entered_apart.groupby(starts_an_event.cumsum())
        events = []
        for _key, event in (*by_entry, *by_time):
            hours = _hours_all_out(event)
            if event.line_id.nunique() > 1 and (hours > 0 or np.isnan(hours)):
                events.append(event)
        return events

    @cached_property
    def outage_ids(self) -> list[int]:
        """The outages of the events. Those of a teed circuit have a row for each section."""
        counted = {pk for event in self._events for pk in event["id"].tolist()}
        sections = circuits_by_section()
        in_no_event = set(self._outages["id"]) - counted
        circuits_in_events = {self._line_of[pk] for pk in counted} & sections.keys()
        names = {sections[line_id].name for line_id in circuits_in_events}
        for pk, line_id in self._line_of.items():
            if line_id in sections and sections[line_id].name in names and pk not in in_no_event:
                counted.add(pk)
        return sorted(counted)

    @property
    def outages_alone(self) -> int:
        """How many marked outages had no other of the lines out with them."""
        return len(self._outages) - sum(map(len, self._events))

    @cached_property
    def modes(self) -> list[LoggedMode]:
        hours_by_lines = defaultdict(list)
        for event in self._events:
            line_ids = tuple(sorted(set(event.line_id.tolist())))
            hours_by_lines[line_ids].append(_hours_all_out(event))
        modes = []
        for line_ids, hours in sorted(hours_by_lines.items()):
            mean_hours = None
            if not np.isnan(hours).all():
                mean_hours = float(np.nanmean(hours))
            modes.append(LoggedMode(line_ids, len(hours), self._years_together(line_ids), mean_hours))
        return modes

    def _years_together(self, line_ids: tuple[int, ...]) -> float:
        """A total does not tell its common modes, so only months with single outages are exposure here."""
        exposure = self._scope.exposure
        rows = [exposure.row_of[pk] for pk in line_ids]
        together_s = (exposure.served_s[rows] * exposure.counted[rows, 0]).min(axis=0).sum()
        return max(float(together_s), 1) / 3600 / HOURS_PER_YEAR


def _hours_all_out(event: pd.DataFrame) -> float:
    """The time until the first of an event's lines was back; NaN while none is."""
    return float(event.end_s.min() - event.start_s.max()) / 3600
