"""Every single outage, and pairs of them, each with its split, its new overloads and its least shed.

A teed circuit is one outage, of all its sections. It needs a power flow of its own, where a screen covers all
single branches at once.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from analysis.methods.capacity.flows import PowerFlow
from analysis.methods.capacity.grid_arrays import TOLERANCE_MW, GridError
from analysis.methods.capacity.least_shed import Shed, least_sheds
from analysis.methods.capacity.screens import WORSE_BY, Screen, double_outages, single_outages, worst_among

from .branch_outages import Circuits, with_sections, without_branches

Progress = Callable[[float], None]
Out = tuple[str, ...]

# The screen of pairs holds three matrices of this many branches squared.
MAX_MESHED_FOR_PAIRS = 4000
MAX_OVERLOADS = 100_000
# A least shed costs about as much as the grid has branches, so this many of those is a few seconds' work.
_BRANCHES_SOLVED = 2_000_000
_LEAST_PAIRS_SOLVED = 500
# The screen of pairs takes about this share of their time, and their least sheds the rest.
_SCREEN_SHARE = 1 / 3
_OVERLOADED_FROM = 1 + 1e-9


class Overload(NamedTuple):
    loading: float
    branch: str
    flow_mw: float


@dataclass
class Contingency:
    out: Out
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
        """A key to sort by: first the load shed, then the highest overload."""
        shed_mw = self.shed.total_mw if self.shed and self.added_shed_mw else 0
        return round(shed_mw, 6), self.worst.loading if self.worst else 0


class Contingencies:
    """Collects what each outage does. Call `add_singles`, and then perhaps `add_pairs`."""

    def __init__(self, power_flow: PowerFlow, base_shed: Shed, circuits: Circuits) -> None:
        self._power_flow, self._grid, self._circuits = power_flow, power_flow.grid, circuits
        self._sections = set(with_sections(circuits, circuits))
        self._found: dict[Out, Contingency] = {(): Contingency((), shed=base_shed)}
        self._place = {branch: at for at, branch in enumerate(self._grid.branches)}
        # The branches that the base case or a single outage overloads, which later screens leave out.
        self._is_known = self._grid.is_overloaded(power_flow.flow_mw)
        # What can trip: the teed circuits, and the branches that are no sections.
        self.lines = [*circuits, *(name for name in self._grid.branches if name not in self._sections)]
        self.overloads_left_out = 0
        self.pairs_solved = 0

    def worst_first(self) -> list[Contingency]:
        found = [contingency for contingency in self._found.values() if contingency.out]
        return sorted(found, key=attrgetter("severity"), reverse=True)

    def add_singles(self, progress: Progress, firm: Collection[str] = ()) -> None:
        """Branches, generators and buses. Only branches are screened: the others change the dispatch."""
        screen = single_outages(self._power_flow)
        self._note_screen(screen, self._power_flow)
        for circuit in self._circuits:
            self._note_flows((circuit,))
        never_alone = self._sections.union(firm)
        parts = [part for part in self._grid.parts if part not in never_alone]
        self._solve([(part,) for part in (*parts, *self._circuits)], progress)
        self._follow_known_overloads(1)
        self._is_known[screen.overloaded] = True

    def add_pairs(self, progress: Progress) -> None:
        """Pairs of lines. In a large grid only the worst by the screen get a least shed."""
        meshed = int(np.sum(~self._power_flow.is_bridge))
        if meshed > MAX_MESHED_FOR_PAIRS:
            raise GridError(
                f"Pairs of outages can be studied on up to {MAX_MESHED_FOR_PAIRS} meshed branches. "
                f"This grid has {meshed}."
            )
        screen = double_outages(self._power_flow, partial(_within, progress, 0, _SCREEN_SHARE))
        self._note_screen(screen, self._power_flow)
        for circuit in self._circuits:
            without_it = self._power_flow_without((circuit,))
            self._note_screen(single_outages(without_it), without_it, beside=circuit)
        for pair in combinations(self._circuits, 2):
            self._note_flows(pair)
        pairs = self._pairs_to_solve()
        self._solve(pairs, partial(_within, progress, _SCREEN_SHARE, 1))
        self.pairs_solved = len(pairs)
        self._follow_known_overloads(2)

    def _pairs_to_solve(self) -> Sequence[Out]:
        most = max(_BRANCHES_SOLVED // max(len(self._grid.branches), 1), _LEAST_PAIRS_SOLVED)
        if len(self.lines) * (len(self.lines) - 1) // 2 <= most:
            return list(combinations(self.lines, 2))
        splitting, overloading = [], []
        for contingency in self.worst_first():
            if len(contingency.out) == 2 and contingency.splits:
                splitting.append(contingency.out)
            elif len(contingency.out) == 2 and contingency.overloads:
                overloading.append(contingency.out)
        return splitting + overloading[:most]

    def _get(self, out: Out) -> Contingency:
        if out not in self._found:
            self._found[out] = Contingency(out)
        return self._found[out]

    def _note_screen(self, screen: Screen, power_flow: PowerFlow, beside: str = "") -> None:
        """Note a screen's findings. With `beside`, it was made on the grid without that teed circuit."""
        grid = power_flow.grid

        def contingency_of(places: Iterable[int]) -> Contingency | None:
            out = tuple(grid.branches[place] for place in places)
            if not self._sections.isdisjoint(out):
                return None
            return self._get((beside, *out) if beside else out)

        for places in screen.splits.tolist():
            contingency = contingency_of(places)
            splits_alone = beside and self._get(grid.branches[places[0] : places[0] + 1]).splits
            if contingency and not splits_alone:
                contingency.splits = contingency.is_new_split = True
        loading = grid.loading(screen.flow_mw, screen.overloaded)
        worst_first = np.argsort(-loading, kind="stable")
        self.overloads_left_out += len(worst_first[MAX_OVERLOADS:])
        for row in worst_first[:MAX_OVERLOADS].tolist():
            contingency = contingency_of(screen.out[row].tolist())
            overload = Overload(
                float(loading[row]), grid.branches[screen.overloaded[row]], float(screen.flow_mw[row])
            )
            if contingency and not (beside and self._overloads_alone(contingency.out[1:], overload.branch)):
                contingency.overloads.append(overload)
                contingency.worst = contingency.overloads[0]

    def _overloads_alone(self, out: Out, branch: str) -> bool:
        return any(overload.branch == branch for overload in self._get(out).overloads)

    def _power_flow_without(self, out: Out) -> PowerFlow:
        return PowerFlow(without_branches(self._grid, with_sections(out, self._circuits)))

    def _note_flows(self, out: Out) -> None:
        """Note what one or two teed circuits do, from the power flow without them."""
        after, contingency = self._power_flow_without(out), self._get(out)
        # A junction is always left dead, so only buses with load or supply count.
        in_use = (self._grid.demand_mw != 0) | self._grid.is_source
        fewer = [self._power_flow_without(some) for some in combinations(out, len(out) - 1)]
        islands_before = max(len(set(before.island[in_use])) for before in fewer)
        contingency.splits = contingency.is_new_split = len(set(after.island[in_use])) > islands_before
        earlier: dict[str, float] = {}
        for before in fewer:
            for overload in _overloads(before):
                earlier[overload.branch] = max(overload.loading, earlier.get(overload.branch, 0))
        for overload in _overloads(after):
            contingency.worst = contingency.worst or overload
            if overload.branch not in earlier:
                contingency.overloads.append(overload)
            elif overload.loading > earlier[overload.branch] + WORSE_BY:
                contingency.worsens = True

    def _follow_known_overloads(self, order: int) -> None:
        """The screens leave out overloads that were there before, so see what each outage does to those."""
        grid, is_bridge = self._grid, self._power_flow.is_bridge
        meshed = {branch for branch, at in self._place.items() if not is_bridge[at]}
        found, places = [], []
        for contingency in self._found.values():
            if (
                len(contingency.out) == order
                and not contingency.splits
                and meshed.issuperset(contingency.out)
            ):
                found.append(contingency)
                places.append(list(map(self._place.__getitem__, contingency.out)))
        if not (found and self._is_known.any()):
            return
        branch, flow_mw, worsens = worst_among(
            self._power_flow, np.array(places), np.flatnonzero(self._is_known)
        )
        loading = grid.loading(flow_mw, branch)
        for row, contingency in enumerate(found):
            contingency.worsens = bool(worsens[row])
            highest = contingency.worst.loading if contingency.worst else _OVERLOADED_FROM
            if loading[row] > highest:
                contingency.worst = Overload(
                    float(loading[row]), grid.branches[branch[row]], float(flow_mw[row])
                )

    def _solve(self, outages: Sequence[Out], progress: Progress) -> None:
        """Find each outage's least shed, and how much of that one outage fewer does not shed."""
        sheds = least_sheds(self._grid, [with_sections(out, self._circuits) for out in outages], progress)
        for out, shed in zip(outages, sheds, strict=True):
            contingency = self._get(out)
            contingency.shed = shed
            shed_before_mw = 0.0
            for fewer in map(self._get, combinations(out, len(out) - 1)):
                contingency.splits |= fewer.splits
                if fewer.shed:
                    shed_before_mw = max(shed_before_mw, fewer.shed.total_mw)
            if shed.total_mw - shed_before_mw >= TOLERANCE_MW:
                contingency.added_shed_mw = shed.total_mw - shed_before_mw


def _overloads(power_flow: PowerFlow) -> list[Overload]:
    """Those of a power flow, the worst first."""
    grid, flow_mw = power_flow.grid, power_flow.flow_mw
    loading = grid.loading(flow_mw)
    overloaded = np.flatnonzero(grid.is_overloaded(flow_mw))
    return sorted(
        (Overload(float(loading[at]), grid.branches[at], float(flow_mw[at])) for at in overloaded),
        reverse=True,
    )


def _within(progress: Progress, start: float, end: float, share: float) -> None:
    progress(start + (end - start) * share)
