"""The register's connectivity under the outages of this moment, or of some planned work."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any, NamedTuple

from analysis.inputs.register_grid import register_grid
from analysis.methods.connectivity.single_feeds import ROOT, Change, FeedGraph, Hanging, change
from analysis.risk.timeline import Span, Work, lines_by_job
from networks.grid import Generator

_DRAWN_SUBSTATIONS = 8
_DRAWN_LINES = 20


@dataclass(frozen=True)
class SingleFeed:
    """The substations that one more trip would cut off, and the asset that they hang on."""

    line_id: int
    # Its name. That of a teed circuit, where `line_id` is one of its sections.
    line: str
    substations: list[str]
    # These hung on some line before, and now on this one too.
    already_radial: list[str]
    # The next line towards the sources on which they all hang as well.
    upstream: str | None
    # "line", "generator" or "busbar".
    kind: str = "line"


@dataclass(frozen=True)
class Risk:
    cut_off: list[str]
    cut_off_mw: float
    single_feeds: list[SingleFeed]
    # The lines and transformers that are out beside the substations named. A whole teed circuit is one.
    lines_out: list[str]
    diagram: dict[str, Any]
    # The generators and busbars that are out there.
    equipment_out: list[str] = field(default_factory=list)
    # The other jobs without which it would be less, by their first plans.
    clashes: set[int] = field(default_factory=set)


class LostGeneration(NamedTuple):
    """What the generators that are out take from one power station."""

    substation: str
    generators: list[str]
    lost_mw: float
    left_mw: float
    has_none_left: bool


class _Worsening(NamedTuple):
    """What further outages make worse. Nodes go by their numbers, and assets by their keys."""

    of_lines: Change
    # The nodes that now hang on a teed circuit, by its first section, or on a busbar.
    on_others: dict[int, set[int]]

    @property
    def cut_off(self) -> set[int]:
        return set(self.of_lines.cut_off)

    @property
    def at_risk(self) -> set[int]:
        """The nodes that are cut off, or that one more trip would cut off."""
        nodes = self.cut_off.union(*self.on_others.values())
        for group in self.of_lines.hanging.values():
            nodes |= group.nodes | group.already_radial
        return nodes


@dataclass
class _Stretch:
    start: datetime
    end: datetime | None
    worsening: _Worsening
    others_out: set[int] = field(default_factory=set)
    clashes: set[int] = field(default_factory=set)


class Register:
    """The assets in service on one day, as a graph. A generator is a line from the sources to its node."""

    def __init__(self, day: date) -> None:
        self.on_day = register_grid(day)
        self.grid = grid = self.on_day.grid
        self.names = self.on_day.names
        self._key = {name: pk for pk, name in self.names.items()}
        self._nodes = list(grid.buses)
        self._number = number = {node: place for place, node in enumerate(self._nodes)}
        ends = {}
        for branch in grid.branches:
            ends[self._key[branch.id]] = (number[branch.ends[0]], number[branch.ends[1]])
        self._branch_ends = dict(ends)
        self._busbars_at = defaultdict(list)
        for busbar in grid.busbars:
            self._busbars_at[number[busbar.node]].append(self._key[busbar.id])
        self._busbars = {self._key[busbar.id] for busbar in grid.busbars}
        for unit in self._units():
            ends[self._key[unit.id]] = (ROOT, number[unit.node])
        infeeds = {number[node] for node in grid.sources if node not in grid.power_stations}
        # An infeed that can lose its busbars is joined to the others by two links, so it hangs on neither.
        for node in infeeds & self._busbars_at.keys():
            for link in FeedGraph.spare_lines(node):
                ends[link] = (ROOT, node)
        self._firm_sources = infeeds - self._busbars_at.keys()
        self._graph = FeedGraph(dict(sorted(ends.items())), self._firm_sources)
        self._circuits = [tuple(map(self._key.__getitem__, each.sections)) for each in grid.teed_circuits]
        self._sections = {section for circuit in self._circuits for section in circuit}

    def _units(self) -> list[Generator]:
        """The generators that are assets, and so can be out."""
        return [unit for unit in self.grid.generators if unit.line]

    @property
    def has_sources(self) -> bool:
        return bool(self.grid.sources)

    def unplaced(self, line_ids: Iterable[int]) -> list[str]:
        """Those of these assets of which nothing can be said, because an end is not known."""
        return sorted(set(self._names_of(line_ids)).intersection(self.on_day.without_ends))

    def without_effect(self, line_ids: Iterable[int]) -> list[str]:
        """Those of these assets that are no part of the network, such as breakers."""
        return sorted(set(self._names_of(line_ids)).intersection(self.on_day.without_effect))

    def never_fed(self) -> list[str]:
        """The loads that no source reaches even with every line in."""
        fed = self._graph.intact.through.keys() | self._firm_sources
        return sorted(load for load in self.grid.load_points if self._number[load] not in fed)

    def cut_off(self, out: set[int]) -> set[str]:
        """The substations that have supply with every line in, and none with these assets out."""
        if not out:
            return set()
        return set(self._named(self._graph.intact.fed - self._graph.feeding(self._lines_lost(out)).fed))

    def lost_generation(self, out: Collection[int]) -> list[LostGeneration]:
        """For each power station that these outages take generators from, what goes and what is left."""
        names_out = set(self._names_of(out))
        dead_nodes = self.grid.dead_nodes(names_out)
        units_at = defaultdict(list)
        for unit in self._units():
            units_at[unit.node].append(unit)
        losses = []
        for node, units in sorted(units_at.items()):
            lost = [unit for unit in units if unit.id in names_out or node in dead_nodes]
            if lost:
                lost_mw = _capacity_mw(lost)
                names = [unit.id for unit in lost]
                left_mw = _capacity_mw(units) - lost_mw
                losses.append(LostGeneration(node, names, lost_mw, left_mw, len(lost) == len(units)))
        return losses

    def risk(self, out: Collection[int]) -> Risk | None:
        """What these outages make worse than it is with every line in. None if nothing."""
        if not out:
            return None
        own = set(out)
        graph = self._part_that_can_change(own, set()) if self._has_equipment else self._graph
        return self._describe(self._worsening(graph, own, set()), own)

    def plan_risks(
        self, work: Work, others: Collection[Span]
    ) -> dict[tuple[datetime, datetime | None], Risk]:
        """What the work adds to the other outages, for each stretch of its time in which that differs."""
        own = set(work.lines)
        graph = self._part_that_can_change(own, {span.line for span in others})
        near = [span for span in others if span.line in graph.ends or span.line in self._busbars]
        stretches: list[_Stretch] = []
        for start, end, others_out in work.stretches(near):
            worsening = self._worsening(graph, own, others_out)
            if stretches and stretches[-1].worsening == worsening:
                stretches[-1].end = end
                stretches[-1].others_out &= others_out
            else:
                stretches.append(_Stretch(start, end, worsening, others_out))
            for job, lines in lines_by_job(near, start).items():
                if job not in stretches[-1].clashes and self._adds_to(
                    worsening, lines, graph, own, others_out
                ):
                    stretches[-1].clashes.add(job)
        risks = {}
        for stretch in stretches:
            risk = self._describe(stretch.worsening, stretch.others_out | own)
            if risk:
                risks[stretch.start, stretch.end] = replace(risk, clashes=stretch.clashes)
        return risks

    def _adds_to(
        self, worsening: _Worsening, lines: set[int], graph: FeedGraph, own: set[int], others: set[int]
    ) -> bool:
        """Whether the outages `own` would do less harm if these lines, which are among `others`, were in."""
        at_risk = worsening.at_risk
        if all(at_risk.isdisjoint(self._nodes_of(pk)) for pk in lines):
            return False
        without = self._worsening(graph, own, others - lines)
        return bool(self._named((worsening.cut_off - without.cut_off) | (at_risk - without.at_risk)))

    @property
    def _has_equipment(self) -> bool:
        return bool(self._circuits or self._busbars_at)

    def _names_of(self, line_ids: Iterable[int]) -> Iterator[str]:
        return (self.names[pk] for pk in line_ids if pk in self.names)

    def _lines_lost(self, out: set[int]) -> set[int]:
        """These outages, and every line at a node that they leave without a busbar."""
        dead = [node for node, busbars in self._busbars_at.items() if out.issuperset(busbars)]
        return out.union(self._graph.lines_at(dead))

    def _part_that_can_change(self, own: set[int], others: set[int]) -> FeedGraph:
        """The part of the graph in which `own` can matter, whichever of `others` and of the tees are out."""

        def lines_touched(assets: set[int]) -> set[int]:
            nodes = [node for node, busbars in self._busbars_at.items() if not assets.isdisjoint(busbars)]
            return (assets & self._graph.ends.keys()).union(self._graph.lines_at(nodes))

        return self._graph.around(lines_touched(own), lines_touched(own | others) | self._sections)

    def _worsening(self, graph: FeedGraph, own: set[int], others: set[int]) -> _Worsening:
        """What the outages `own` add to `others`."""
        out_before, out_after = self._lines_lost(others), self._lines_lost(others | own)
        before = graph.feeding(out_before).without_bridges(self._sections)
        after = graph.feeding(out_after).without_bridges(self._sections)
        on_others = {}
        for sections in self._circuits:
            if not graph.ends.keys().isdisjoint(set(sections) - out_after):
                hung_before = before.fed - graph.feeding(out_before.union(sections)).fed
                hanging = after.fed - graph.feeding(out_after.union(sections)).fed
                on_others[sections[0]] = hanging - hung_before
        for node, busbars in self._busbars_at.items():
            left = set(busbars) - own - others
            if len(left) == 1 and not (own - others).isdisjoint(busbars):
                lost_with_it = out_after.union(self._graph.lines_at([node]))
                on_others[left.pop()] = after.fed - graph.feeding(lost_with_it).fed
        return _Worsening(change(before, after), on_others)

    def _named(self, nodes: Iterable[int]) -> list[str]:
        """The substations among these nodes. A junction of a teed circuit is none."""
        buses = (self.grid.buses[self._nodes[node]] for node in nodes)
        return sorted(bus.id for bus in buses if not bus.is_junction)

    def _describe(self, worsening: _Worsening, out: set[int]) -> Risk | None:
        """The worsening in names. None if it touches no substation."""
        cut_off = worsening.of_lines.cut_off
        hanging = worsening.of_lines.hanging | {
            pk: Hanging(None, nodes) for pk, nodes in worsening.on_others.items() if nodes
        }
        feeds = list(self._single_feeds(hanging))
        if not (self._named(cut_off) or feeds):
            return None
        alerts = dict.fromkeys(cut_off, "danger")
        for group in hanging.values():
            alerts |= dict.fromkeys(group.nodes | group.already_radial, "warning")
        beside = sorted(pk for pk in out if not alerts.keys().isdisjoint(self._nodes_of(pk)))
        critical = [feed.line_id for feed in feeds]
        return Risk(
            self._named(cut_off),
            sum(self.grid.mean_mw.get(self._nodes[node], 0) for node in cut_off),
            feeds,
            self._circuits_named([pk for pk in beside if pk in self._branch_ends], out),
            self._diagram(alerts, beside, critical),
            sorted(self._names_of(pk for pk in beside if pk not in self._branch_ends)),
        )

    def _circuits_named(self, lines: list[int], out: set[int]) -> list[str]:
        """The names of these lines. A teed circuit of which all is `out` goes by its own name."""
        with_other_sections = self.grid.tripped_by(self._names_of(lines))
        return sorted(self.grid.as_whole_circuits(set(self._names_of(out)).intersection(with_other_sections)))

    def _nodes_of(self, pk: int) -> list[int]:
        component = self.grid.by_id.get(self.names.get(pk, ""))
        return [self._number[node] for node in component.nodes] if component else []

    def _single_feeds(self, hanging: dict[int, Hanging]) -> Iterator[SingleFeed]:
        upstream_lines = {group.upstream for group in hanging.values()}
        for pk, group in hanging.items():
            new, radial = self._named(group.nodes), self._named(group.already_radial)
            if not (new or radial or pk in upstream_lines):
                continue
            name, kind = self.names[pk], "line"
            if name in self.grid.circuit_of:
                name = self.grid.circuit_of[name].id
            elif pk in self._busbars:
                kind = "busbar"
            elif pk not in self._branch_ends:
                kind = "generator"
            upstream = None if group.upstream is None else self.names[group.upstream]
            yield SingleFeed(pk, name, new, radial, upstream, kind)

    def _diagram(self, alerts: dict[int, str], out: list[int], critical: list[int]) -> dict[str, Any]:
        """The first few substations at risk, with their lines and the far ends of those."""
        critical_names = self.grid.tripped_by(self._names_of(critical))
        marked = {*out, *map(self._key.get, critical_names)}
        lines = [
            pk for pk in self._graph.lines_at(list(alerts)[:_DRAWN_SUBSTATIONS]) if pk in self._branch_ends
        ]
        lines.sort(key=lambda pk: pk not in marked)
        diagram: dict[str, Any] = {"upright": True, "components": [], "out": [], "critical": []}
        nodes: dict[str, None] = {}
        for pk in lines[:_DRAWN_LINES]:
            name = self.names[pk]
            start, end = self.grid.by_id[name].nodes
            nodes |= {start: None, end: None}
            diagram["components"].append({"id": name, "from": start, "to": end})
            if pk in out:
                diagram["out"].append(name)
            elif name in critical_names:
                diagram["critical"].append(name)
        diagram["sources"] = list(filter(set(self.grid.sources).__contains__, nodes))
        diagram["loads"] = list(filter(self.grid.peak_mw.__contains__, nodes))
        diagram["alerts"] = {
            self._nodes[node]: alert for node, alert in alerts.items() if self._nodes[node] in nodes
        }
        return diagram


def _capacity_mw(units: Iterable[Generator]) -> float:
    return sum(unit.capacity_mw for unit in units)
