from collections.abc import Iterator
from math import comb
from operator import itemgetter
from typing import Any

import numpy as np
from django import forms
from django.utils.translation import gettext_lazy as _

from analysis.bases.capacity_analysis import CapacityAnalysis
from analysis.bases.network_studies import stage
from analysis.methods.security.contingencies import Contingencies, Contingency
from analysis.plugin import Progress
from analysis.rendering.number_formats import rounded, short_list
from analysis.results import Chart, Column, Layer, Result, Table
from networks.formats.capacity import generator_at

_CHARTED = 15
# Of the time of a study with pairs.
_SINGLES_SHARE = 0.3
_OUT = Column("out", _("Out of service"))
_SHED = Column("shed_mw", _("Least load shed"), _("MW"))
_SPLITS = Column("splits", _("Splits the grid"))
_FLOW = Column("flow_mw", _("Flow"), _("MW"))
_LOADING = Column("loading", _("Loading"), _("1 = its rating"))
_SHED_COLUMNS = [_OUT, _SHED, Column("added_mw", _("Of which new"), _("MW")), Column("loads", _("Shed at"))]


class ContingencyAnalysis(CapacityAnalysis):
    title = _("Contingencies (N-1, N-2)")
    description = _("Which outages overload a line, split the grid or force load to be shed, at peak load.")
    needs_probabilities = False

    max_order = forms.TypedChoiceField(
        label=_("Outages at once"),
        choices=[(1, _("One (N-1)")), (2, _("One or two (N-2)"))],
        coerce=int,
        initial=1,
        error_messages={"invalid_choice": _("Give 1 or 2.")},
    )
    availability = start = end = rates = None  # type: ignore[assignment]

    def study(self, progress: Progress) -> Result:
        study = Contingencies(self.power_flow, self.base_shed, self.grid.sections)
        with_pairs = self.cleaned_data["max_order"] == 2
        singles_share = _SINGLES_SHARE if with_pairs else 1
        study.add_singles(stage(progress, 0, singles_share, str(_("Single outages"))), self._stations)
        if with_pairs:
            study.add_pairs(stage(progress, singles_share, 1, str(_("Pairs of outages"))))
        found, flows = study.worst_first(), self._flow_rows()
        ranked = [each for each in found if each.matters]
        flow_mw, loading = {}, {}
        for row in flows:
            flow_mw[row["component"]] = row["flow_mw"]
            if row["loading"] is not None:
                loading[row["component"]] = row["loading"]
        return Result(
            " ".join(self._findings(ranked, loading)),
            [_ranking(ranked), _overloads_table(found), *self._shed_tables(found), _flows_table(flows)],
            list(self._notes(study, found)),
            list(_charts(ranked)),
            [self.diagram(_("Loading at peak load, before any failure"), flows=flow_mw, loading=loading)],
        )

    @property
    def _stations(self) -> set[str]:
        """The generators that stand for all of a node's. To lose one is far more than a single outage."""
        return set(self.arrays.generators).intersection(map(generator_at, self.arrays.nodes))

    def _flow_rows(self) -> list[dict[str, Any]]:
        """The most loaded first."""
        grid, flow_mw = self.arrays, self.power_flow.flow_mw.round(9) + 0.0
        loading = grid.loading(flow_mw)
        return [
            {
                "component": grid.branches[at],
                "flow_mw": float(flow_mw[at]),
                "rating_mw": float(grid.max_mw[at]),
                "loading": None if np.isnan(loading[at]) else float(loading[at]),
            }
            for at in np.argsort(-loading, kind="stable")
        ]

    def _shed_tables(self, found: list[Contingency]) -> Iterator[Table]:
        generators = set(self.arrays.generators)
        of_lines, of_generators = [], []
        for row in _shed_rows(found):
            if row["out"][0] in generators:
                of_generators.append(row)
            else:
                of_lines.append(row)
        yield Table("shed", _("Load shed, after generation is moved"), [*_SHED_COLUMNS, _SPLITS], of_lines)
        if of_generators:
            title = _("Load shed when a generator is out")
            yield Table("generator_shed", title, _SHED_COLUMNS, of_generators)

    def _findings(self, ranked: list[Contingency], loading: dict[str, float]) -> Iterator[str]:
        """`loading` is that of each rated line in the base case, the highest first."""
        if loading:
            yield self._base_case_finding(*next(iter(loading.items())))
        for order in range(1, self.cleaned_data["max_order"] + 1):
            listed = [each for each in ranked if len(each.out) == order]
            overloading = _("Single outages that cause or worsen an overload: %d.")
            if order == 2:
                shedding = _("Pairs that shed more load than either outage alone: %d.")
                overloading = _("Pairs that add or worsen an overload: %d.")
            elif self.base_shed.total_mw:
                shedding = _("Single outages that shed more load: %d.")
            else:
                shedding = _("Single outages that shed load: %d.")
            yield shedding % _shedding(listed)
            if loading:
                yield overloading % sum(bool(each.overloads) or each.worsens for each in listed)
            if listed:
                yield from self._worst(listed[0])

    def _base_case_finding(self, most_loaded: str, loading: float) -> str:
        count = int(self.arrays.is_overloaded(self.power_flow.flow_mw).sum())
        if count:
            message = _("Lines overloaded before any failure: %(count)d, worst %(line)s at %(loading)s.")
        else:
            message = _("Before any failure, the most loaded line is %(line)s at %(loading)s.")
        return message % {"count": count, "line": self.named(most_loaded), "loading": f"{loading:.0%}"}

    def _worst(self, worst: Contingency) -> Iterator[str]:
        out = " + ".join(self.named(worst.out))
        if worst.shed and worst.added_shed_mw:
            total_mw, base_mw = worst.shed.total_mw, self.base_shed.total_mw
            message = (
                _("The worst is %(out)s, which sheds %(more)s MW more than the base case, %(mw)s MW in all.")
                if base_mw
                else _("The worst is %(out)s, which sheds %(mw)s MW.")
            )
            yield message % {"out": out, "mw": rounded(total_mw), "more": rounded(total_mw - base_mw)}
        elif overload := worst.worst:
            figures = {"out": out, "line": self.named(overload.branch), "loading": f"{overload.loading:.0%}"}
            yield _("The worst is %(out)s, which leaves %(line)s at %(loading)s.") % figures

    def _notes(self, study: Contingencies, found: list[Contingency]) -> Iterator[str]:
        grid = self.arrays
        if not np.isnan(grid.output_mw).all():
            yield str(
                _("Flows use the generators' outputs as the model gives them, and the slack takes the rest.")
            )
        elif grid.is_infeed.any():
            yield str(
                _(
                    "In the flows, the unlimited sources feed all the load that they reach, as parts of one "
                    "outer grid. Generators joined to them give nothing."
                )
            )
        else:
            yield str(_("In the flows, the generators share the load in proportion to their capacity."))
        yield str(
            _(
                "Overloads are those just after the outage, with the dispatch unchanged. The least shed lets "
                "every generator move, so an overload need not shed load. An outage that splits the grid, "
                "or one of a generator or a bus, has a least shed but no overloads."
            )
        )
        if self.grid.teed_circuits:
            yield str(
                _("A teed circuit is one outage, of all its sections. It has overloads even if it splits.")
            )
        if self._stations:
            yield str(
                _("A substation's generation is one figure, so the loss of a single unit is not studied.")
            )
        pairs = comb(len(study.lines), 2)
        if self.cleaned_data["max_order"] == 2 and study.pairs_solved < pairs:
            message = _(
                "All %(pairs)s pairs were screened for splits and overloads, but the least shed is computed "
                "only for %(solved)s: those that newly split the grid, and the worst that overload it. "
                "Others may shed load too, or worsen an overload."
            )
            yield message % {"pairs": rounded(pairs), "solved": rounded(study.pairs_solved)}
        elif self.cleaned_data["max_order"] == 1 and self.grid.common_modes:
            yield str(_("The model's common modes take out several lines at once. Study pairs to see them."))
        if study.overloads_left_out:
            yield _("The list is cut short: the %s mildest overloads are left out.") % rounded(
                study.overloads_left_out
            )
        if neutral := [" + ".join(each.out) for each in found if each.shed and each.shed.is_neutral]:
            message = _(
                "To keep within ratings, phase shifts were set to 0 and DC lines freed, with these out: %s."
            )
            yield message % short_list(neutral)


def _shedding(contingencies: list[Contingency]) -> int:
    return sum(each.added_shed_mw > 0 for each in contingencies)


def _charts(ranked: list[Contingency]) -> Iterator[Chart]:
    if _shedding(ranked) > 1:
        bars = Layer("bar", "contingencies", "out", "shed_mw", limit=min(_CHARTED, _shedding(ranked)))
        yield Chart(_("The outages that shed the most"), [bars], horizontal=True)


def _overloads_table(found: list[Contingency]) -> Table:
    rows: list[dict[str, Any]] = []
    for contingency in found:
        for loading, branch, flow_mw in contingency.overloads:
            rows.append(
                {"out": list(contingency.out), "component": branch, "flow_mw": flow_mw, "loading": loading}
            )
    rows.sort(key=itemgetter("loading"), reverse=True)
    columns = [_OUT, Column("component", _("Overloaded")), _FLOW, _LOADING]
    return Table("overloads", _("New overloads, before generation is moved"), columns, rows)


def _flows_table(flows: list[dict[str, Any]]) -> Table:
    columns = [Column("component", _("Line")), _FLOW, Column("rating_mw", _("Rating"), _("MW")), _LOADING]
    return Table("flows", _("Flows before any failure"), columns, flows)


def _ranking(ranked: list[Contingency]) -> Table:
    columns = [
        *(_OUT, _SHED, _SPLITS),
        Column("overloads", _("New overloads")),
        Column("component", _("Most overloaded")),
        _LOADING,
        Column("worsens", _("Worsens an overload")),
    ]
    rows = [
        {
            "out": list(each.out),
            "shed_mw": each.shed and each.shed.total_mw,
            "splits": each.splits,
            "overloads": len(each.overloads),
            "component": each.worst and each.worst.branch,
            "loading": each.worst and each.worst.loading,
            "worsens": each.worsens,
        }
        for each in ranked
    ]
    return Table("contingencies", _("The outages that matter, worst first"), columns, rows)


def _shed_rows(found: list[Contingency]) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = [
        {
            "out": list(each.out),
            "shed_mw": each.shed.total_mw,
            "added_mw": each.added_shed_mw,
            "loads": short_list(f"{load} ({rounded(mw)} MW)" for load, mw in each.shed.by_load_mw.items()),
            "splits": each.splits,
        }
        for each in found
        if each.shed and each.shed.total_mw
    ]
    return sorted(rows, key=lambda row: -round(row["shed_mw"], 6))
