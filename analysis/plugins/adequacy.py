import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from analysis.bases.adequacy_analysis import AdequacyAnalysis
from analysis.bases.dependence_analysis import MARKED
from analysis.bases.network_studies import stage
from analysis.methods.capacity.adequacy import Adequacy, Estimate, Indices, adequacy
from analysis.methods.capacity.line_worth import LineWorth, line_worths
from analysis.methods.dependence.relations import STATION
from analysis.plugin import Progress
from analysis.rendering.findings import three_digits
from analysis.rendering.number_formats import rounded
from analysis.results import Chart, Column, Layer, Result, Table
from core.jobs.attempts import no_progress
from networks.load_shapes import PEAK, usual_shape

_CHARTED, _MOST_CONTINGENCIES = 15, 50
# The share of the time limit that is for ranking the lines.
_FOR_LINES = 1 / 3
# And this much more is for the study with independent lines, beside one with joint events.
_FOR_INDEPENDENT = 1 / 5
# A sampled figure is told from 0 if it is this many standard errors away.
_CLEAR_FROM_ERRORS = 2
# A smaller share is not worth a bar or a sentence.
_NOTICEABLE = 0.002


class AdequacyStudy(AdequacyAnalysis):
    title = _("Adequacy (LOLE, EENS)")
    description = _(
        "How much load is shed for want of lines or generation, and what a second circuit would save."
    )

    rank_lines = forms.BooleanField(
        label=_("Rank the lines"),
        required=False,
        initial=True,
        help_text=_("What each line costs, and what a second circuit would save. It takes most of the time."),
    )

    def page_defaults(self) -> dict[str, Any]:
        """The page begins with the overview's shape, so that the two rank the lines alike."""
        return {"load_shape": usual_shape()}

    def study(self, progress: Progress) -> Result:
        study, worths = self.adequacy_study, {}
        for_indices = 1 - _FOR_LINES * self.cleaned_data["rank_lines"]
        indices_progress = stage(progress, 0, for_indices, str(_("Indices")))
        found = adequacy(study, self.effort(indices_progress, for_indices))
        if self.cleaned_data["rank_lines"]:
            effort = self.effort(stage(progress, for_indices, 1, str(_("Lines"))), _FOR_LINES)
            worths = line_worths(study, found, effort)
        worths = dict(sorted(worths.items(), key=_second_circuit_mwh, reverse=True))
        saved_mwh = {line: worth.second_circuit_mwh.value for line, worth in worths.items() if _helps(worth)}
        lost_mwh = {load: each.eens_mwh.value for load, each in found.loads.items() if each.eens_mwh.value}
        return Result(
            " ".join(self._findings(found, saved_mwh)),
            [*self._index_tables(found), self._contingencies(found), self._components(worths)],
            list(self._notes(found, worths)),
            list(_charts(lost_mwh.values(), saved_mwh.values())),
            [self.diagram(_("Energy not supplied at each load"), node_levels=lost_mwh, legend=self._mwh)],
        )

    def _joint_findings(self, found: Adequacy) -> Iterator[str]:
        """What lines that fail together add is found by a second, shorter study in which they don't."""
        study, eens = self.adequacy_study, found.system.eens_mwh
        if study.joint is None:
            return
        independent = replace(study, joint=None, model=replace(study.model, common_modes=()))
        without = adequacy(independent, self.effort(no_progress, _FOR_INDEPENDENT)).system.eens_mwh
        added_mwh = eens.value - without.value
        error_mwh = _CLEAR_FROM_ERRORS * math.hypot(eens.error, without.error)
        if added_mwh <= error_mwh:
            message = _("Lines that fail together cause under %d%% of that.")
            yield message % min(math.ceil(100 * (max(added_mwh, 0) + error_mwh) / eens.value), 100)
            return
        # The costliest events tell how that divides among the kinds.
        by_kind: dict[str, float] = defaultdict(float)
        for contingency in found.contingencies:
            for mode in contingency.common_modes:
                by_kind[getattr(mode, "kind", MARKED)] += contingency.eens_mwh
        listed_mwh = sum(by_kind.values())
        parts = {kind: added_mwh * mwh / listed_mwh for kind, mwh in by_kind.items()} or {STATION: added_mwh}
        yield from self.share_findings(parts, eens.value, self._mwh)

    @cached_property
    def _mwh(self) -> StrOrPromise:
        return _("MWh a year") if self.is_a_year else _("MWh")

    def _index_tables(self, found: Adequacy) -> Iterator[Table]:
        hours, times = (_("h a year"), _("a year")) if self.is_a_year else (_("h"), _("times"))
        eens = [Column("eens_mwh", _("EENS"), self._mwh), Column("eens_error_mwh", _("± EENS"))]
        columns = [
            *eens,
            *(Column("lole_hours", _("LOLE"), hours), Column("lole_error_hours", _("± LOLE"))),
            *(Column("lolp", _("LOLP")), Column("lolp_error", _("± LOLP"))),
            *(
                Column("lolf_per_year", _("Frequency"), times),
                Column("lolf_error_per_year", _("± Frequency")),
            ),
        ]
        yield Table("system", _("The system"), columns, [_index_row(found.system)])
        loads = [
            {"load": load, "peak_mw": float(peak_mw), **_index_row(indices)}
            for (load, indices), peak_mw in zip(found.loads.items(), self.arrays.peak_mw, strict=True)
        ]
        yield Table(
            "loads",
            _("Loads, the worst served first"),
            [Column("load", _("Load")), Column("peak_mw", _("Peak"), _("MW")), *columns],
            sorted(loads, key=lambda row: -row["eens_mwh"]),
        )
        simpler = {
            "connectivity": (_("Any path to a source is enough"), found.connectivity_eens_mwh),
            "generation": (_("The grid never fails, and can carry anything"), found.generation_eens_mwh),
            "capacity": (_("Lines and generators have their limits"), found.system.eens_mwh),
        }
        yield Table(
            "comparison",
            _("What simpler methods would have said"),
            [Column("method", _("Method")), Column("assumes", _("It assumes that")), *eens],
            [
                {"method": method, "assumes": str(assumes), "eens_mwh": mwh, "eens_error_mwh": error_mwh}
                for method, (assumes, (mwh, error_mwh)) in simpler.items()
            ],
        )

    def _contingencies(self, found: Adequacy) -> Table:
        columns = [
            Column("out", _("Out of service")),
            Column(
                "common_mode", _("By a common mode"), hidden=not self.adequacy_study.in_service.common_modes
            ),
            Column("probability", _("Probability")),
            Column("shed_mw", _("Shed at the highest load"), _("MW")),
            Column("eens_mwh", _("EENS that it adds"), self._mwh),
        ]
        rows = [
            {
                **vars(each),
                "out": self.grid.as_whole_circuits(each.out),
                "common_mode": bool(each.common_modes),
            }
            for each in found.contingencies[:_MOST_CONTINGENCIES]
        ]
        return Table("contingencies", _("The contingencies that cost the most"), columns, rows)

    def _components(self, worths: Mapping[str, LineWorth]) -> Table:
        columns = [
            Column("component", _("Line")),
            Column("second_circuit_mwh", _("Saved by a second circuit"), self._mwh),
            Column("second_circuit_error_mwh", _("± Second circuit")),
            Column("saved_if_firm_mwh", _("Saved if it never failed"), self._mwh),
            Column("saved_if_firm_error_mwh", _("± Never failed")),
        ]
        names = [column.name for column in columns]
        rows = []
        for line, worth in worths.items():
            rows.append(
                dict(zip(names, (line, *worth.second_circuit_mwh, *worth.saved_if_firm_mwh), strict=True))
            )
        return Table("components", _("Lines by what a second circuit would save"), columns, rows)

    def _findings(self, found: Adequacy, saved_mwh: Mapping[str, float]) -> Iterator[str]:
        eens, hours = found.system.eens_mwh, found.system.lole_hours.value
        figures = {
            "mwh": three_digits(eens.value),
            "error": self.error_text(eens.error),
            "period": self.period,
        }
        if not eens.value:
            unseen = _(
                "No state that was met sheds load. Those not met could lose %(error)s MWh %(period)s at most."
            )
            yield unseen % figures if eens.error else str(_("No state of the grid sheds load."))
            return
        message = _("About %(mwh)s MWh are not supplied %(period)s, and load is shed for %(hours)s h.")
        yield message % {**figures, "hours": three_digits(hours)}
        yield from self._joint_findings(found)
        if self.cleaned_data["load_shape"] == PEAK:
            yield str(
                _(
                    "All this is with every load at its peak all year, which overstates the loss and can put "
                    "another line first. Choose a load shape for a real year's figures."
                )
            )
        if eens.error > self.cleaned_data["precision"] * eens.value * (1 + 1e-9):
            message = _(
                "The time limit allowed a precision of only %(reached)s%%, not the %(asked)s%% asked for."
            )
            asked = 100 * self.cleaned_data["precision"]
            yield message % {
                "reached": self.error_text(100 * eens.error / eens.value),
                "asked": self.error_text(asked),
            }
        if found.generation_eens_mwh.value >= _NOTICEABLE * eens.value:
            message = _("Too little generation would lose %s MWh even with a perfect grid.")
            yield message % three_digits(found.generation_eens_mwh.value)
        yield _("Connectivity alone would have said %s MWh.") % three_digits(
            found.connectivity_eens_mwh.value
        )
        for line, mwh in list(saved_mwh.items())[:1]:
            message = _("A second circuit saves the most on %(line)s: %(mwh)s MWh.")
            yield message % {"line": self.named(line), "mwh": three_digits(mwh)}

    def _notes(self, found: Adequacy, worths: Mapping[str, LineWorth]) -> Iterator[StrOrPromise]:
        if found.system.eens_mwh.value:
            yield _("The system's EENS is computed to ± %s MWh.") % self.error_text(
                found.system.eens_mwh.error
            )
        yield from self.method_notes(found)
        if found.system.lolf_per_year is None:
            yield _("Some components have an availability but no failure rate, so there is no frequency.")
        yield _(
            "A contingency's EENS is what its outages lose together beyond what fewer of them would, times "
            "the chance that they are all out. Each is exact, but they overlap, so they do not add up."
        )
        if len(found.contingencies) > _MOST_CONTINGENCIES:
            counts = {"listed": _MOST_CONTINGENCIES, "found": rounded(len(found.contingencies))}
            yield (
                _("Of the %(found)s contingencies found to cost energy, the first %(listed)d are listed.")
                % counts
            )
        if not worths:
            return
        if len(worths) < len(self.grid.branches):
            yield _(
                "The time limit allowed only the most promising lines to be ranked: %(ranked)d of %(all)d. "
                "They are those whose outages or ratings cost the most. A longer limit ranks more."
            ) % {"ranked": len(worths), "all": len(self.grid.branches)}
        if self.joint:
            yield _("A second circuit is like the line, and runs in its corridor, so it can trip with it.")
        else:
            yield _("A second circuit is like the line, on a route of its own: it shares no common mode.")
        yield _(
            "A second circuit draws power from other lines, so it can make things worse. Its saving is then "
            "negative. Each saving is for that line alone, and savings do not add up."
        )


def _second_circuit_mwh(line_and_worth: tuple[str, LineWorth]) -> float:
    return line_and_worth[1].second_circuit_mwh.value


def _helps(worth: LineWorth) -> bool:
    """Whether a second circuit saves more than the error of the sampling."""
    return worth.second_circuit_mwh.value > _CLEAR_FROM_ERRORS * worth.second_circuit_mwh.error


def _index_row(indices: Indices) -> dict[str, Any]:
    estimates: dict[tuple[str, str], Estimate | None] = {
        ("eens_mwh", "eens_error_mwh"): indices.eens_mwh,
        ("lole_hours", "lole_error_hours"): indices.lole_hours,
        ("lolp", "lolp_error"): indices.lolp,
        ("lolf_per_year", "lolf_error_per_year"): indices.lolf_per_year,
    }
    return {
        name: figure
        for names, estimate in estimates.items()
        for name, figure in zip(names, estimate or (None, None), strict=True)
    }


def _charts(lost_mwh: Collection[float], saved_mwh: Collection[float]) -> Iterator[Chart]:
    for title, table, x, y, bars in (
        (_("Where the energy is lost"), "loads", "load", "eens_mwh", lost_mwh),
        (_("What a second circuit would save"), "components", "component", "second_circuit_mwh", saved_mwh),
    ):
        least = _NOTICEABLE * max(bars, default=0)
        if (count := sum(bar >= least for bar in bars)) > 1:
            yield Chart(title, [Layer("bar", table, x, y, limit=min(count, _CHARTED))], horizontal=True)
