"""The N-1 and N-2 screens: which outages split the grid, and which overload it while the dispatch stays."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from .flows import SINGULAR, PowerFlow, batches
from .grid_arrays import TOLERANCE_MW, Flags, Floats, Integers, refuse

# An overload that was there before counts as made worse from this much more of the rating.
WORSE_BY = 0.01
# With so many partners of an outage, every branch is checked. It changes only the speed.
_CLOSE_PARTNERS = 12
# Pairs are worked out so many at a time, to bound the memory.
_PAIRS_AT_ONCE = 512


@dataclass(frozen=True)
class Screen:
    """Branches are places in `grid.branches`. A row of `splits` or `out` is one outage, or one pair."""

    splits: Integers
    # One new overload in each row of these three.
    out: Integers
    overloaded: Integers
    flow_mw: Floats


def single_outages(power_flow: PowerFlow, *, worsened_too: bool = False) -> Screen:
    """The N-1 screen: the outages that split the grid, and the overloads that each of the others causes.

    Overloads of the base case are left out, unless `worsened_too` is set and the outage makes them worse.
    """
    grid = power_flow.grid
    standing = np.flatnonzero(grid.is_overloaded(power_flow.flow_mw))
    worse_from = grid.loading(power_flow.flow_mw)[standing] + WORSE_BY
    found = [(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))]
    for out in batches(np.flatnonzero(~power_flow.is_bridge)):
        flow_mw = power_flow.flows_after(out)
        is_listed = grid.is_overloaded(flow_mw)
        is_listed[:, standing] = worsened_too & (grid.loading(flow_mw[:, standing], standing) > worse_from)
        branch, row = np.nonzero(is_listed.T)
        still_in = branch != out[row]
        found.append((out[row][still_in], branch[still_in], flow_mw[row, branch][still_in]))
    out, overloaded, flow_mw = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort((overloaded, out))
    splits = np.flatnonzero(power_flow.is_bridge)
    return Screen(splits[:, None], out[order, None], overloaded[order], flow_mw[order])


def double_outages(power_flow: PowerFlow, progress: Callable[[float], None] = lambda share: None) -> Screen:
    """The N-2 screen: the splits and overloads of each pair that neither of its outages causes alone.

    With i and j out, branch k carries f[k] + LODF[i, k] a + LODF[j, k] b, where a and b solve two equations.
    For k to be overloaded, one of the two terms must use half its margin. So for each i only the few k that
    its term can move so far are tried with every j, and every k only with the few j that make a largest.
    """
    grid = power_flow.grid
    meshed = np.flatnonzero(~power_flow.is_bridge)
    base_mw = power_flow.flow_mw[meshed]
    # A bridge's flow never changes, unless a DC line between two islands trips.
    is_watched = ~grid.is_overloaded(power_flow.flow_mw) & np.isfinite(grid.max_mw) & ~grid.is_dc
    watched = np.flatnonzero(is_watched & (~power_flow.is_bridge | grid.is_dc.any()))
    watched_mw, rating_mw = power_flow.flow_mw[watched], grid.max_mw[watched] + TOLERANCE_MW
    margin_mw = rating_mw - np.abs(watched_mw)
    mutual, factors = _outage_factors_on(power_flow, meshed, watched)
    by_watched = np.ascontiguousarray(factors.T)
    codes = np.array(power_flow.cut_codes)[:, meshed]

    found = [(np.empty((0, 3), np.intp), np.empty(0))]
    for first in range(len(meshed)):
        progress(first / len(meshed))
        is_cut: Flags = (codes == codes[:, first, None]).any(axis=0)
        onto, back = mutual[first], mutual[:, first]
        determinant = np.where(is_cut, np.inf, 1 - onto * back)
        refuse(
            f"Without {grid.branches[meshed[first]]} and one of these, the other reactances cancel",
            (grid.branches[at] for at in meshed[np.abs(determinant) < SINGULAR]),
        )
        # For each partner: the transfers a and b that stand for the two outages.
        own_mw = (base_mw[first] + back * base_mw) / determinant
        other_mw = (base_mw + onto * base_mw[first]) / determinant

        # Try the closest partners on all branches, and all partners on the branches within reach.
        by_size = np.argpartition(-np.abs(own_mw), min(_CLOSE_PARTNERS, len(meshed) - 1))
        close = by_size[:_CLOSE_PARTNERS]
        reach_mw = np.abs(own_mw[by_size[_CLOSE_PARTNERS : _CLOSE_PARTNERS + 1]]).sum()
        near = np.flatnonzero(np.abs(factors[first]) * reach_mw >= margin_mw / 2)
        with_close = (
            watched_mw + own_mw[close, None] * factors[first] + other_mw[close, None] * factors[close]
        )
        with_all = watched_mw[near, None] + factors[first, near, None] * own_mw + by_watched[near] * other_mw
        close_row, close_column = np.nonzero(np.abs(with_close) > rating_mw)
        near_row, any_column = np.nonzero(np.abs(with_all) > rating_mw[near, None])
        second = np.concatenate((close[close_row], any_column))
        branch = np.concatenate((close_column, near[near_row]))
        flow_mw = np.concatenate((with_close[close_row, close_column], with_all[near_row, any_column]))

        # Keep the overloads that neither outage causes alone.
        is_new = np.ones(len(second), dtype=bool)
        for alone in (first, second):
            alone_mw = watched_mw[branch] + factors[alone, branch] * base_mw[alone]
            is_new &= np.abs(alone_mw) <= rating_mw[branch]
        pair = np.minimum(first, second), np.maximum(first, second)
        found.append((np.column_stack((*pair, branch))[is_new], flow_mw[is_new]))

    # An overload may have been found from both outages of its pair.
    triples, flow_mw = map(np.concatenate, zip(*found, strict=True))
    shape = (len(meshed) or 1, len(meshed) or 1, len(watched) or 1)
    once = np.unique(np.ravel_multi_index(tuple(triples.T), shape), return_index=True)[1]
    return Screen(
        splitting_pairs(power_flow), meshed[triples[once, :2]], watched[triples[once, 2]], flow_mw[once]
    )


def _outage_factors_on(power_flow: PowerFlow, out: Integers, watched: Integers) -> tuple[Floats, Floats]:
    """The LODFs of the branches in `out`, a row for each: on each other, and on the watched branches."""
    on_each_other = np.empty((len(out), len(out)))
    on_watched = np.empty((len(out), len(watched)))
    for rows in batches(np.arange(len(out))):
        factors = power_flow.outage_factors(out[rows])
        on_each_other[rows] = factors[:, out]
        on_watched[rows] = factors[:, watched]
    return on_each_other, on_watched


def worst_among(power_flow: PowerFlow, out: Integers, watched: Integers) -> tuple[Integers, Floats, Flags]:
    """For each row of `out`, one outage or a pair that splits nothing: the most loaded of `watched`, its
    flow, and whether an overload of the base case, or of either outage alone, grows among them.
    """
    grid, base_mw = power_flow.grid, power_flow.flow_mw
    involved, row = np.unique(out, return_inverse=True)
    row = row.reshape(out.shape)
    mutual, factors = _outage_factors_on(power_flow, involved, watched)
    before = grid.loading(base_mw[watched], watched)
    alone = grid.loading(base_mw[watched] + factors * base_mw[involved, None], watched)
    found = []
    for start in range(0, len(out), _PAIRS_AT_ONCE):
        rows = row[start : start + _PAIRS_AT_ONCE]
        moved_mw, earlier = base_mw[involved[rows]], before
        if out.shape[1] == 2:
            back = mutual[rows[:, ::-1], rows]
            moved_mw = (moved_mw + back * moved_mw[:, ::-1]) / (1 - back.prod(axis=1, keepdims=True))
            earlier = np.maximum(before, alone[rows].max(axis=1))
        flow_mw = base_mw[watched] + np.einsum("ij,ijk->ik", moved_mw, factors[rows])
        loading = grid.loading(flow_mw, watched)
        worst = loading.argmax(axis=1)
        is_worse = ((loading > earlier + WORSE_BY) & (earlier > 1)).any(axis=1)
        found.append((watched[worst], flow_mw[np.arange(len(rows)), worst], is_worse))
    branch, worst_mw, worsens = map(np.concatenate, zip(*found, strict=True))
    return branch, worst_mw, worsens


def splitting_pairs(power_flow: PowerFlow) -> Integers:
    """A row for each two branches that split the grid, though neither does alone."""
    pairs: set[tuple[int, int]] = set()
    for codes in power_flow.cut_codes:
        alike = defaultdict(list)
        for branch in np.flatnonzero(~power_flow.is_bridge).tolist():
            alike[codes[branch]].append(branch)
        pairs.update(pair for branches in alike.values() for pair in combinations(branches, 2))
    return np.array(sorted(pairs), dtype=np.intp).reshape(-1, 2)
