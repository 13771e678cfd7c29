"""The register's connectivity under the outages of this moment, or of some planned work."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, NamedTuple

from analysis.inputs.register_grid import register_grid
from analysis.methods.connectivity.single_feeds import Change, FeedGraph, change
from analysis.risk.timeline import Span, Work

_DRAWN_SUBSTATIONS = 8
_DRAWN_LINES = 20


class Station(NamedTuple):
    name: str
    is_load: bool
    load_mw: float | None
    is_junction: bool


@dataclass(frozen=True)
class SingleFeed:
    line_id: int
    line: str
    substations: list[str]
    # These hung on some line before, and now on this one too.
    already_radial: list[str]
    # The next line towards the sources on which they all hang as well.
    upstream: str | None


@dataclass(frozen=True)
class Risk:
    cut_off: list[str]
    cut_off_mw: float
    single_feeds: list[SingleFeed]
    # The lines that are out beside the substations named.
    lines_out: list[str]
    diagram: dict[str, Any]


class Register:
    """The lines in service on one day, as a graph."""

    def __init__(self, day: date) -> None:
        self.on_day = register_grid(day)
        grid = self.on_day.grid
        number = {node: place for place, node in enumerate(grid.buses)}
        self.stations = {
            number[bus.id]: Station(bus.id, bus.id in grid.peak_mw, grid.mean_mw.get(bus.id), bus.is_junction)
            for bus in grid.buses.values()
        }
        self.sources = {number[node] for node in grid.sources}
        self.names = self.on_day.names
        key = {name: pk for pk, name in self.names.items()}
        ends = {key[branch.id]: (number[branch.ends[0]], number[branch.ends[1]]) for branch in grid.branches}
        self.grid = FeedGraph(dict(sorted(ends.items())), self.sources)

    def unplaced(self, line_ids: Iterable[int]) -> list[str]:
        """Those of which nothing can be said, because an end is not known."""
        return sorted(self.names[pk] for pk in set(line_ids) if pk in self.names and pk not in self.grid.ends)

    def never_fed(self) -> list[str]:
        """The loads that no source reaches even with every line in."""
        fed = self.grid.intact.through.keys() | self.sources
        return sorted(each.name for pk, each in self.stations.items() if each.is_load and pk not in fed)

    def risk(self, out: Collection[int]) -> Risk | None:
        """Against the grid with every line in. None if nothing is worse."""
        return self._describe(change(self.grid.intact, self.grid.feeding(out)), out) if out else None

    def plan_risks(
        self, work: Work, others: Collection[Span]
    ) -> dict[tuple[datetime, datetime | None], Risk]:
        """What the work adds to the other outages, for each stretch of its time in which that differs."""
        own = {pk for pk in work.lines if pk in self.grid.ends}
        grid = self.grid.around(own, own.union(span.line for span in others))
        stretches: list[tuple[datetime, datetime | None, Change, set[int]]] = []
        for since, until, out in work.stretches([span for span in others if span.line in grid.ends]):
            added = change(grid.feeding(out), grid.feeding(out | own))
            if stretches and stretches[-1][2] == added:
                since, _until, _same, earlier = stretches.pop()
                out &= earlier
            stretches.append((since, until, added, out))
        return {
            (since, until): risk
            for since, until, added, out in stretches
            if (risk := self._describe(added, out | own))
        }

    def _named(self, nodes: Iterable[int]) -> list[str]:
        return sorted(self.stations[pk].name for pk in nodes if not self.stations[pk].is_junction)

    def _describe(self, worse: Change, out: Collection[int]) -> Risk | None:
        upstream = {group.upstream for group in worse.hanging.values()}
        feeds = []
        for line, group in worse.hanging.items():
            new, radial = self._named(group.nodes), self._named(group.already_radial)
            if new or radial or line in upstream:
                above = None if group.upstream is None else self.names[group.upstream]
                feeds.append(SingleFeed(line, self.names[line], new, radial, above))
        cut_off = self._named(worse.cut_off)
        if not (cut_off or feeds):
            return None
        alerts = dict.fromkeys(worse.cut_off, "danger")
        alerts |= {
            pk: "warning" for each in worse.hanging.values() for pk in each.nodes | each.already_radial
        }
        ends = self.grid.ends
        beside = sorted(pk for pk in out if not alerts.keys().isdisjoint(ends.get(pk, ())))
        return Risk(
            cut_off,
            sum(self.stations[pk].load_mw or 0 for pk in worse.cut_off),
            feeds,
            sorted(self.names[pk] for pk in beside),
            self._diagram(alerts, beside, [feed.line_id for feed in feeds]),
        )

    def _diagram(self, alerts: dict[int, str], out: list[int], critical: list[int]) -> dict[str, Any]:
        """The first few substations at risk, with their lines and the far ends of those."""
        lines = self.grid.lines_at(list(alerts)[:_DRAWN_SUBSTATIONS])
        lines = sorted(lines, key=lambda pk: pk not in out and pk not in critical)[:_DRAWN_LINES]
        names = {pk: self.stations[pk].name for line in lines for pk in self.grid.ends[line]}
        components = [
            {"id": self.names[pk], "from": names[self.grid.ends[pk][0]], "to": names[self.grid.ends[pk][1]]}
            for pk in lines
        ]
        return {
            "upright": True,
            "components": components,
            "sources": [name for pk, name in names.items() if pk in self.sources],
            "loads": [name for pk, name in names.items() if self.stations[pk].is_load],
            "out": [self.names[pk] for pk in lines if pk in out],
            "critical": [self.names[pk] for pk in lines if pk in critical],
            "alerts": {name: alerts[pk] for pk, name in names.items() if pk in alerts},
        }
