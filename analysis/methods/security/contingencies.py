"""Every single outage, and pairs of them, each with its split, its new overloads and its least shed."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

import numpy as np

from analysis.methods.capacity.flows import PowerFlow
from analysis.methods.capacity.grid_arrays import TOLERANCE_MW, GridError
from analysis.methods.capacity.least_shed import Shed, least_sheds
from analysis.methods.capacity.screens import Screen, double_outages, single_outages, worst_among

Progress = Callable[[float], None]

# The screen of pairs holds three matrices of this many branches squared.
MAX_MESHED_FOR_PAIRS = 4000
MAX_OVERLOADS = 100_000
# A least shed costs about as much as the grid has branches, so this many of those is a few seconds' work.
_BRANCHES_SOLVED, _LEAST_PAIRS_SOLVED = 2_000_000, 500


class Overload(NamedTuple):
    loading: float
    branch: str
    flow_mw: float


@dataclass
class Contingency:
    out: tuple[str, ...]
    splits: bool = False
    # The new ones, the worst first.
    overloads: list[Overload] = field(default_factory=list)
    # The highest overload, be it new or not.
    worst: Overload | None = None
    # Whether it adds to an overload of the base case, or for a pair to one of either outage alone.
    worsens: bool = False
    # None if it was not computed.
    shed: Shed | None = None
    # Beyond the base case, and for a pair beyond either outage alone.
    added_shed_mw: float = 0.0
    # Whether it splits the grid, and neither outage of a pair does so alone.
    is_new_split: bool = False

    @property
    def matters(self) -> bool:
        return self.is_new_split or bool(self.overloads) or self.worsens or self.added_shed_mw > 0

    @property
    def severity(self) -> tuple[float, float]:
        shed_mw = self.shed.total_mw if self.shed and self.added_shed_mw else 0
        return round(shed_mw, 6), self.worst.loading if self.worst else 0


class Contingencies:
    def __init__(self, power_flow: PowerFlow, base_shed: Shed) -> None:
        self._power_flow, self._grid = power_flow, power_flow.grid
        self._found: dict[tuple[str, ...], Contingency] = {(): Contingency((), shed=base_shed)}
        self._place = {branch: at for at, branch in enumerate(self._grid.branches)}
        # The branches that the base case or a single outage overloads, which later screens leave out.
        self._is_known = self._grid.is_overloaded(power_flow.flow_mw)
        self.overloads_left_out = 0
        self.pairs_solved = 0

    def worst_first(self) -> list[Contingency]:
        found = (each for each in self._found.values() if each.out)
        return sorted(found, key=lambda each: each.severity, reverse=True)

    def add_singles(self, progress: Progress, firm: Collection[str] = ()) -> None:
        """Branches, generators and buses. Only branches are screened: the others change the dispatch."""
        screen = single_outages(self._power_flow)
        self._note(screen)
        self._solve([(part,) for part in self._grid.parts if part not in firm], progress)
        self._follow_known_overloads(1)
        self._is_known[screen.overloaded] = True

    def add_pairs(self, progress: Progress) -> None:
        """Of branches, after the singles. In a large grid only the worst by the screen get a least shed."""
        branches = self._grid.branches
        if (meshed := int(np.sum(~self._power_flow.is_bridge))) > MAX_MESHED_FOR_PAIRS:
            raise GridError(
                f"Pairs of outages can be studied on up to {MAX_MESHED_FOR_PAIRS} meshed branches. "
                f"This grid has {meshed}."
            )
        self._note(double_outages(self._power_flow, lambda share: progress(share / 3)))
        most = max(_BRANCHES_SOLVED // max(len(branches), 1), _LEAST_PAIRS_SOLVED)
        pairs: list[tuple[str, ...]]
        if len(branches) * (len(branches) - 1) // 2 <= most:
            pairs = list(combinations(branches, 2))
        else:
            flagged = [each for each in self.worst_first() if len(each.out) == 2]
            pairs = [each.out for each in flagged if each.splits]
            pairs += [each.out for each in flagged if each.overloads][:most]
        self._solve(pairs, lambda share: progress((1 + 2 * share) / 3))
        self.pairs_solved = len(pairs)
        self._follow_known_overloads(2)

    def _get(self, out: tuple[str, ...]) -> Contingency:
        if out not in self._found:
            self._found[out] = Contingency(out)
        return self._found[out]

    def _named(self, branches: Iterable[int]) -> tuple[str, ...]:
        return tuple(self._grid.branches[at] for at in branches)

    def _note(self, screen: Screen) -> None:
        for out in screen.splits.tolist():
            contingency = self._get(self._named(out))
            contingency.splits = contingency.is_new_split = True
        loading = self._grid.loading(screen.flow_mw, screen.overloaded)
        kept = np.argsort(-loading, kind="stable")[:MAX_OVERLOADS]
        self.overloads_left_out += len(loading) - len(kept)
        columns = (each[kept].tolist() for each in (screen.out, loading, screen.overloaded, screen.flow_mw))
        for out, share, branch, flow_mw in zip(*columns, strict=True):
            contingency = self._get(self._named(out))
            contingency.overloads.append(Overload(share, self._grid.branches[branch], flow_mw))
            contingency.worst = contingency.overloads[0]

    def _follow_known_overloads(self, order: int) -> None:
        grid, is_bridge = self._grid, self._power_flow.is_bridge
        meshed = {branch for branch, at in self._place.items() if not is_bridge[at]}
        found = [
            each
            for each in self._found.values()
            if len(each.out) == order and not each.splits and meshed.issuperset(each.out)
        ]
        if not (found and self._is_known.any()):
            return
        out = np.array([[self._place[branch] for branch in each.out] for each in found])
        branch, flow_mw, worsens = worst_among(self._power_flow, out, np.flatnonzero(self._is_known))
        columns = (each.tolist() for each in (grid.loading(flow_mw, branch), branch, flow_mw, worsens))
        for each, share, at, mw, is_worse in zip(found, *columns, strict=True):
            each.worsens = is_worse
            if share > (each.worst.loading if each.worst else 1 + 1e-9):
                each.worst = Overload(share, grid.branches[at], mw)

    def _solve(self, outages: list[tuple[str, ...]], progress: Progress) -> None:
        for out, shed in zip(outages, least_sheds(self._grid, outages, progress), strict=True):
            contingency, fewer = (
                self._get(out),
                [self._found[each] for each in combinations(out, len(out) - 1)],
            )
            added_mw = shed.total_mw - max(each.shed.total_mw for each in fewer if each.shed)
            contingency.shed, contingency.added_shed_mw = shed, added_mw if added_mw >= TOLERANCE_MW else 0
            contingency.splits |= any(each.splits for each in fewer)
