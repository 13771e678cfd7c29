"""The tables and the chart of an investment plan."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from django.utils.translation import gettext as _

from analysis.bases.investment_analysis import COUNT, KM, MONEY, Offer
from analysis.methods.investment.appraisal import Appraisal
from analysis.methods.investment.planning import Plan
from analysis.methods.investment.projects import NOTHING, ProjectSet
from analysis.methods.investment.screening import LEAST_COST
from analysis.results import Chart, Column, Layer, Table

Row = dict[str, Any]
# Of a new branch: what it takes to enter it in a model by hand.
_BRANCH_FIGURES = ("voltage_kv", "failure_rate_per_year", "repair_hours", "rating_mw")


class PlanTables:
    def __init__(
        self, appraisal: Appraisal, plan: Plan, offer: Offer, shares_chosen: Mapping[int, float] | None
    ) -> None:
        self._appraisal, self._plan, self._offer, self._shares = appraisal, plan, offer, shares_chosen

    def _figures(self, chosen: ProjectSet, beyond: ProjectSet = NOTHING) -> Row:
        """What some projects cost and save, once those of `beyond` are built."""
        before, after = self._appraisal.outcome(beyond), self._appraisal.outcome(chosen | beyond)
        cost, saved_mwh = self._appraisal.builder.cost(chosen), _saved(before.mwh, after.mwh)
        worth_per_mwh = self._plan.goal.worth_per_mwh
        lengths_km = [self._offer.candidates[position].length_km or 0 for position in chosen]
        return {
            "project": " + ".join(self._appraisal.projects[position].id for position in sorted(chosen)),
            "cost": cost if self._offer.measure == MONEY else None,
            "length_km": sum(lengths_km) or None,
            "before_mwh": before.mwh,
            "after_mwh": after.mwh,
            "saved_mwh": saved_mwh,
            "saved_mwh_per_km": saved_mwh / cost if self._offer.measure == KM and cost else None,
            "overload_saved_mwh": _saved(before.overload_mwh, after.overload_mwh),
            "planned_saved_mwh": _saved(before.planned_mwh, after.planned_mwh),
            "net_present_value": None if worth_per_mwh is None else saved_mwh * worth_per_mwh - cost,
            "chosen_share": self._share_chosen(chosen),
        }

    def _share_chosen(self, chosen: ProjectSet) -> float | None:
        if self._shares is None or not chosen:
            return None
        return min(self._shares.get(position, 0.0) for position in chosen)

    def steps(self) -> list[Row]:
        rows, built = [], NOTHING
        for step, position in enumerate(self._plan.order, 1):
            candidate, project = self._offer.candidates[position], frozenset({position})
            branch = candidate.project.branch
            row = {"step": step, **self._figures(project, built), **self._what_it_cures(position, built)}
            row |= {name: getattr(branch, name, None) for name in _BRANCH_FIGURES}
            row["from_node"], row["to_node"] = branch.ends if branch else (None, None)
            row["kind"], row["line"] = candidate.kind, candidate.beside or candidate.project.uprated
            built |= project
            rows.append(row | {"total_saved_mwh": self._appraisal.saved_mwh(built)})
        return rows

    def _what_it_cures(self, position: int, built: ProjectSet) -> Row:
        """The load whose cuts a step helps most, and the lines out in the largest loss that it cures."""
        before, after = self._appraisal.outcome(built), self._appraisal.outcome(built | {position})
        saved_mwh = {load: each.mwh - after.loads[load].mwh for load, each in before.loads.items()}
        load = max(saved_mwh, key=saved_mwh.__getitem__, default="")
        losses = before.loads[load].losses if load else []
        if _saved(before.overload_mwh, after.overload_mwh) > before.cut_off_mwh - after.cut_off_mwh:
            load, losses = "", before.overloads
        elif not saved_mwh.get(load):
            load = ""
        cured_mwh: dict[tuple[str, ...], float] = defaultdict(float)
        for loss in losses:
            lines = tuple(sorted({name for event in loss.events for name in event}))
            cured_mwh[lines] += loss.mwh * loss.cures.get(position, 0)
        return {"load": load or None, "out": list(max(cured_mwh, key=cured_mwh.__getitem__, default=()))}

    def summary(self) -> Row:
        return self._figures(self._plan.chosen) | {"search": self._plan.search}

    def runners_up(self, moves: Sequence[ProjectSet]) -> list[Row]:
        def saved_for_cost(move: ProjectSet) -> float:
            return self._appraisal.saved_mwh(move) / max(self._appraisal.builder.cost(move), LEAST_COST)

        rows = []
        for move in sorted(moves, key=saved_for_cost, reverse=True):
            further_mwh = self._appraisal.saved_mwh(move, self._plan.chosen)
            rows.append(self._figures(move) | {"further_saved_mwh": further_mwh})
        return rows

    def tables(
        self, steps: list[Row], summary: Row, runners_up: list[Row], curve: Sequence[ProjectSet]
    ) -> list[Table]:
        mwh, measure = _("MWh a year"), self._offer.measure
        project = Column("project", _("Project"))
        cost = Column("cost", _("Cost"), for_programs=measure != MONEY)
        length = Column("length_km", _("Length"), _("km"), for_programs=measure == COUNT)
        saved = Column("saved_mwh", _("Saved"), mwh)
        per_km = Column("saved_mwh_per_km", _("Saved for each km"), mwh, hidden=measure != KM)
        is_unpriced = self._plan.goal.worth_per_mwh is None
        value = Column("net_present_value", _("Net present value"), hidden=is_unpriced)
        chosen = Column("chosen_share", _("Chosen"), hidden=self._shares is None)
        after = Column("after_mwh", _("ENS after"), mwh)
        parts = [
            Column("overload_saved_mwh", _("Of that, overloads"), mwh, hidden=not self._appraisal.overloads),
            Column("planned_saved_mwh", _("Planned loss saved"), mwh),
        ]
        details = ("kind", "line", "from_node", "to_node", *_BRANCH_FIGURES, "load", "out")
        of_steps = [Column("step", _("Step")), project, cost, saved, length, per_km, after, *parts, value]
        of_steps += [chosen, *(Column(name, for_programs=True) for name in details)]
        before = Column("before_mwh", _("ENS now"), mwh)
        of_all = [cost, before, after, saved, *parts, value, Column("search", for_programs=True)]
        of_others = [project, cost, Column("saved_mwh", _("Saved by itself"), mwh), length, per_km]
        of_others += [Column("further_saved_mwh", _("Saved after the plan"), mwh), value, chosen]
        budget_labels = {MONEY: _("Budget"), KM: _("Length built (km)"), COUNT: _("Projects built")}
        of_curve = [Column("budget", budget_labels[measure]), saved, Column("project", _("Projects"))]
        points = [self._figures(each) | {"budget": self._appraisal.builder.cost(each)} for each in curve]
        return [
            Table("plan", _("What to build, in order"), of_steps, steps),
            Table("summary", _("The plan as a whole"), of_all, [summary]),
            Table("runners_up", _("Runners-up"), of_others, runners_up),
            Table("budgets", _("The best saving found for each budget"), of_curve, points),
        ]

    def charts(self, curve: Sequence[ProjectSet]) -> list[Chart]:
        if len(curve) < 2:
            return []
        # A line between the points would promise savings for half a project.
        points = Layer("points", "budgets", "budget", "saved_mwh")
        return [Chart(_("Saving against budget"), [points])]


def _saved(before_mwh: float, after_mwh: float) -> float:
    """The difference of two losses, or 0 where only rounding parts them."""
    if math.isclose(before_mwh, after_mwh, rel_tol=1e-12, abs_tol=1e-12):
        return 0.0
    return before_mwh - after_mwh
