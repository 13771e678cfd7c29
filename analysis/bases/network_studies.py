"""The two studies that several network analyses build on: each load's minimal cuts, and its supply."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import asdict, astuple
from typing import Any

from django.utils.translation import gettext as _

from analysis.bases.network_analysis import LoadBatch, NetworkAnalysis, network_of
from analysis.methods.connectivity.cuts import CutSets, minimal_cuts
from analysis.methods.connectivity.routes import Routes
from analysis.methods.connectivity.supply import Solver, Supply
from analysis.plugin import Progress
from analysis.rendering.number_formats import rounded, short_list
from analysis.results import Column, Table

# The loads share these. The steps take a few seconds; an order that was asked for gets ten times as many.
_CUT_STEPS = 60_000_000
_CUTS = 200_000
# However many loads there are, each gets this much.
LEAST_STEPS = 200_000
_LEAST_CUTS = 500
# Bounds that are further apart than this share of the upper one get a warning.
WIDE_GAP = 0.01


def stage(progress: Progress, start: float, end: float, name: str) -> Progress:
    """Progress within one stage of a run."""
    progress(start, name)
    return lambda share, step="": progress(start + (end - start) * share, name)


def find_cuts(
    analysis: NetworkAnalysis, progress: Progress, never_failing: Collection[str] = ()
) -> dict[str, CutSets]:
    """Each load's minimal cuts, up to `max_order` or as high as its share of the budget goes."""
    max_order = analysis.cleaned_data["max_order"]
    count = len(analysis.targets)
    steps = max(LEAST_STEPS, _CUT_STEPS // max(2, count))
    if max_order:
        steps *= 10
    answers = analysis.for_each_load(
        _cuts_of,
        progress,
        max_order=max_order,
        never_failing=list(never_failing),
        steps=steps,
        max_cuts=max(_LEAST_CUTS, _CUTS // count),
    )
    found = {}
    for load, (cuts, order, complete) in answers.items():
        found[load] = CutSets(list(map(tuple, cuts)), order, complete)
    return found


def _cuts_of(batch: LoadBatch) -> list[Any]:
    """A worker's share of `find_cuts`, as JSON data."""
    routes = Routes(network_of(batch))
    never_failing = set(batch["never_failing"])
    limits = {"steps": batch["steps"], "max_cuts": batch["max_cuts"]}
    answers = []
    for load in batch["loads"]:
        found = minimal_cuts(routes, load, batch["max_order"], never_failing=never_failing, **limits)
        answers.append((found.cuts, found.order, found.complete))
    return answers


def cut_notes(found: Mapping[str, CutSets], max_order: int | None) -> Iterator[str]:
    """Notes on how far the search got, wherever there may be more cuts or there are none."""
    stopped_as_asked = False
    stopped_early, without_cuts = [], []
    for load, search in found.items():
        if search.complete:
            if not search.cuts:
                without_cuts.append(load)
        elif search.order == max_order:
            stopped_as_asked = True
        else:
            stopped_early.append((search.order, load))
    if stopped_as_asked:
        yield _("The list is cut short at order %d, as asked. There may be larger cuts.") % max_order
    if stopped_early:
        reached = []
        for order, load in sorted(stopped_early):
            reached.append(_("%(order)d for %(load)s") % {"order": order, "load": load})
        message = _("The list is cut short at the search's limit. The highest order reached: %s.")
        yield message % short_list(reached)
        if len(found) > 1:
            yield _("The loads share one budget, so the search goes higher for fewer loads.")
    unfinished = unfinished_finding(found)
    if unfinished:
        yield unfinished
    if without_cuts:
        yield _("No cut was found, in a complete search, for: %s.") % short_list(without_cuts)


def unfinished_finding(found: Mapping[str, CutSets]) -> str:
    """Names the loads whose search ended with nothing, which does not make them safe. Else it is empty."""
    loads = [load for load, cuts in found.items() if not (cuts.cuts or cuts.complete)]
    message = _(
        "The search stopped, at its budget or its highest order, before the first cut of these loads, "
        "so their risk is unknown to this method, and left out: %s."
    )
    return message % short_list(loads, 5) if loads else ""


def find_supply(analysis: NetworkAnalysis, progress: Progress) -> dict[str, Supply]:
    """The supply of each load and region. One pass solves all loads, so only the regions go to workers."""
    regions = analysis.network.regions
    loads = [name for name in analysis.targets if name not in regions]
    hours = analysis.cleaned_data["mission_hours"]
    found = Solver(analysis.network, loads, mission_hours=hours, progress=progress).supply()
    groups = [[name] for name in analysis.targets if name in regions]
    options = {"mission_hours": hours, "effort": 1 / (1 + len(groups))}
    for name, figures in analysis.for_each_load(_supply_of, progress, groups, **options).items():
        found[name] = Supply(*figures)
    return {name: found[name] for name in analysis.targets}


def _supply_of(batch: LoadBatch) -> list[Any]:
    """A worker's share of `find_supply`, as JSON data."""
    network = network_of(batch)
    solver = Solver(network, batch["loads"], mission_hours=batch["mission_hours"], effort=batch["effort"])
    return list(map(astuple, solver.supply().values()))


def least_reliable(found: Mapping[str, Supply], left_out: Collection[str] = ()) -> list[str]:
    """The loads, the least reliable first. Figures that differ only by rounding keep the model's order."""
    loads = [load for load in found if load not in left_out]
    return sorted(loads, key=lambda load: -float(f"{found[load].unreliability:.9e}"))


def bound_columns(columns: Iterable[Column]) -> Iterator[Column]:
    """For each column, one for its lower bound and one for its upper bound."""
    for column in columns:
        yield Column(f"{column.name}_low", _("%s, at least") % column.label, column.unit)
        yield Column(f"{column.name}_high", _("%s, at most") % column.label, column.unit)


def supply_table(found: Mapping[str, Supply]) -> Table:
    unreliability = Column("unreliability", _("Unreliability"))
    timed = [
        Column("failures_per_year", _("Failures"), _("per year")),
        Column("mean_duration_hours", _("Mean duration"), _("h")),
    ]
    has_bounds = any(not each.exact and each.failures_per_year is not None for each in found.values())
    columns = [
        Column("load", _("Load")),
        Column("reliability", _("Reliability")),
        unreliability,
        Column("exact", _("Exact")),
        *bound_columns([unreliability]),
        *timed,
        *bound_columns(timed if has_bounds else ()),
    ]
    rows = [{"load": load, **asdict(supply)} for load, supply in found.items()]
    return Table("loads", _("Supply of each load"), columns, rows)


def bounds_notes(found: Mapping[str, Supply]) -> Iterator[str]:
    """A note on the loads whose bounds are close, and a warning that names those whose bounds are not."""
    close, wide = [], []
    for load in least_reliable(found):
        supply = found[load]
        if supply.relative_gap > WIDE_GAP:
            wide.append(load)
        elif not supply.exact:
            close.append(supply.relative_gap)
    if close:
        message = _(
            "The network is too large or dense to solve exactly for %(count)d of the loads. They have "
            "guaranteed bounds, which differ by at most %(gap)s of the unreliability."
        )
        yield message % {"count": len(close), "gap": rounded(max(close))}
    if wide:
        message = _(
            "Warning: these loads have guaranteed bounds that are over %(percent)d%% apart: %(loads)s. Their "
            "figures are those of the lower bound, so the risk may be higher. "
            "A run for fewer loads gets closer."
        )
        yield message % {"percent": round(100 * WIDE_GAP), "loads": short_list(wide)}
