"""The best set of projects for a budget, in the order of building."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from analysis.bases.investment_analysis import MONEY, InvestmentAnalysis
from analysis.bases.load_point_analysis import Found, points_of, summary_of
from analysis.bases.network_analysis import LoadBatch
from analysis.bases.network_studies import stage
from analysis.headlines import investment as words
from analysis.inputs.candidates import LISTED
from analysis.methods.capacity.grid_arrays import GridError
from analysis.methods.connectivity.network import Network
from analysis.methods.connectivity.routes import Routes
from analysis.methods.investment import planning
from analysis.methods.investment.appraisal import Appraisal
from analysis.methods.investment.cut_off import Depth, costly_cuts
from analysis.methods.investment.firmness import shares_chosen
from analysis.methods.investment.overloads import Overloads
from analysis.methods.investment.planning import Plan
from analysis.methods.investment.projects import Builder, with_projects
from analysis.plugin import Progress
from analysis.rendering.grid_diagrams import grid_diagram
from analysis.rendering.investment_tables import PlanTables
from analysis.rendering.number_formats import short_list
from analysis.results import Result
from networks.grid.definitions import write_component
from networks.load_shapes import PEAK

# The search takes about so many seconds of a typical core: at least, for each branch, and at most.
_LEAST_SECONDS, _SECONDS_A_BRANCH, _MOST_SECONDS = 2.5, 0.08, 15.0
# Each load's cuts are listed up to the order at which this many steps run out, or else to the highest order.
_STEPS_A_LOAD = 100_000
# On a small grid, cuts are so few that higher orders cost little.
_SMALL_GRID, _HIGHEST_ORDER_IF_SMALL, _HIGHEST_ORDER = 16, 6, 4
# Each of so many listed candidates is also judged by itself, to see whether it does harm.
_MOST_JUDGED_ALONE = 30
# A project does harm if it adds more than this share to today's loss.
_LEAST_HARM = 1e-6


class InvestmentPlan(InvestmentAnalysis):
    title = _("Investment plan")
    description = _("Which lines to build for a budget, in what order, and how firm each choice is.")

    def study(self, progress: Progress) -> Result:
        measure = self.offer.measure
        found = self._cuts_of_today(stage(progress, 0, 0.2, str(_("Searching for cuts"))))
        appraisal = Appraisal(self._builder, self._load_mw, self._depth)
        appraisal.on_work = self._reporting(stage(progress, 0.2, 1, str(_("Judging sets of projects"))))
        appraisal.cut_off.start_from(found)
        unrated_because = self._count_ratings(appraisal)
        if measure == MONEY:
            is_exact = self.cleaned_data["search_method"] == "auto"
            plan = planning.make_plan(appraisal, self.goal, self._seconds, exact=is_exact)
        else:
            plan = planning.make_ranking(appraisal, self._seconds)

        others = self._runners_up(appraisal, plan)
        curve = planning.savings_by_budget(appraisal, plan)
        shares = None
        if self._intervals:
            shares = shares_chosen(appraisal, plan, self._intervals, self._seconds / 4)
        tables = PlanTables(appraisal, plan, self.offer, shares)
        steps, summary, runners_up = tables.steps(), tables.summary(), tables.runners_up(others)

        findings: list[StrOrPromise] = [*self._caveats(found)]
        if steps:
            findings += words.plan_findings(steps, summary, measure)
        else:
            costs = [project.cost for project in appraisal.projects]
            findings.append(words.why_nothing(costs, appraisal.today_mwh, plan.goal, runners_up))
        findings += words.harm_findings(_harms_mwh(appraisal, plan))
        findings += self.offer.left_out
        if steps:
            findings.append(words.search_finding(plan.search, len(appraisal.projects)))
        notes: list[StrOrPromise] = [
            *words.method_notes(plan.search, measure, self.terms, has_intervals=shares is not None),
            *self._notes_on_frequent_outages(found),
            *self._notes_on_candidates(),
        ]
        if appraisal.overloads:
            notes += self._notes_on_ratings(appraisal.overloads)
        else:
            findings.append(_("Ratings were not counted, so a bottleneck would go unseen."))
            notes.append(_("Ratings were not counted. %s") % unrated_because)
        return Result(
            " ".join(map(str, findings)),
            tables.tables(steps, summary, runners_up, curve),
            notes,
            tables.charts(curve),
            [self._drawing(plan, steps)],
            {"projects": list(self._new_branches(plan)), "left_out": self.offer.left_out},
        )

    @cached_property
    def _builder(self) -> Builder:
        joint_failures = None
        if self.measured:
            joint_failures = partial(self.measured.joint_failures, line_ids=self.rated.line_ids)
        projects = [candidate.project for candidate in self.offer.candidates]
        return Builder(self.rated.grid, projects, self.cleaned_data["out"], joint_failures)

    @cached_property
    def _seconds(self) -> float:
        return min(max(_SECONDS_A_BRANCH * len(self.grid.branches), _LEAST_SECONDS), _MOST_SECONDS)

    @cached_property
    def _depth(self) -> Depth:
        highest = _HIGHEST_ORDER_IF_SMALL if len(self.grid.branches) <= _SMALL_GRID else _HIGHEST_ORDER
        return Depth(self.cleaned_data["max_order"] or highest, _STEPS_A_LOAD)

    @cached_property
    def _newly_reached(self) -> list[str]:
        """The loads that no source reaches today, but that listed candidates would supply."""
        listed = [each.project for each in self.offer.candidates if each.kind == LISTED]
        grid = with_projects(self.grid, listed, frozenset(range(len(listed))))
        loads = [load for load in self.unsupplied if load in self.network.load_mw]
        return Routes(Network.by_sections(grid)).supplied(loads)

    @cached_property
    def _load_mw(self) -> dict[str, float]:
        loads = [*self.counted_mw, *self._newly_reached]
        return {load: self.network.load_mw[load] for load in loads if self.network.load_mw[load]}

    @cached_property
    def _intervals(self) -> dict[str, tuple[float, float]]:
        """The 95% interval of each failure rate that is the log's."""
        intervals = {}
        for name, row in self.rated.rates.items():
            if (row["rate_high"] or 0) > 0:
                intervals[name] = (row["rate_low"], row["rate_high"])
        return intervals

    def _cuts_of_today(self, progress: Progress) -> dict[str, Found]:
        new_lines = [project.branch for project in self._builder.projects if project.branch]
        parts = (*self.network.components, *new_lines)
        unrepaired = [part.id for part in parts if part.can_fail and not part.is_repairable]
        if unrepaired:
            message = _("This analysis needs repair_hours beside each failure rate. It is missing for: %s.")
            raise ValidationError(message % short_list(self.named(unrepaired)))
        joint = self.joint and self.joint.as_json()
        return self.for_each_load(_cuts_of, progress, joint=joint, **self._depth._asdict())

    def _reporting(self, progress: Progress) -> Callable[[float], None]:
        """The whole work is not known beforehand, so the bar slows down as it nears its end."""
        return lambda spent_seconds: progress(spent_seconds / (spent_seconds + self._seconds))

    def _count_ratings(self, appraisal: Appraisal) -> StrOrPromise:
        """Have the appraisal count overloads too. If it can't, this gives the reason."""
        for reason in self.reasons_against_ratings():
            return reason
        self.capacity.joint = self.joint
        try:
            appraisal.overloads = Overloads(
                self.capacity.adequacy_study, appraisal.builder, appraisal.spend, self._seconds
            )
        except GridError as refusal:
            return str(refusal)
        return ""

    def _runners_up(self, appraisal: Appraisal, plan: Plan) -> list[frozenset[int]]:
        """The best of the rest, and the user's own projects that were not chosen."""
        moves = planning.runners_up(appraisal, plan)
        listed = [at for at, each in enumerate(self.offer.candidates) if each.kind == LISTED]
        for position in listed[:_MOST_JUDGED_ALONE]:
            if position not in plan.chosen:
                moves.append(frozenset({position}))
        return list(dict.fromkeys(moves))

    def _caveats(self, found: dict[str, Found]) -> Iterator[str]:
        unreached = [load for load in self.unsupplied if load not in self._newly_reached]
        if unreached:
            yield _("Loads that no source reaches, left out of the sums: %d.") % len(unreached)
        unknown = [load for load in self._load_mw if not (found[load]["has_cuts"] or found[load]["complete"])]
        if unknown:
            message = _("These loads have no cut within the search's limits, and count as never off: %s.")
            yield message % short_list(unknown, 5)
        if self._newly_reached:
            message = _("Only a candidate would supply these loads, so all their demand counts as lost: %s.")
            yield message % short_list(self._newly_reached)

    def _notes_on_candidates(self) -> Iterator[StrOrPromise]:
        never_failing = []
        for project in self._builder.projects:
            if project.branch and not project.branch.has_data:
                never_failing.append(project.id)
        if never_failing:
            message = _("These candidates have no reliability data, and are taken never to fail: %s.")
            yield message % short_list(never_failing)
        if self.cleaned_data["candidates"] == "all" and not self.grid.coordinates:
            yield _("No substation has coordinates, so no new route was proposed.")
        yield _("Cuts of more than %d outages at once are left out.") % self._depth.max_order

    def _notes_on_ratings(self, overloads: Overloads) -> Iterator[StrOrPromise]:
        yield from self.capacity.base_case_warnings(3)
        yield (
            _(
                "The energy is that of the load-point indices, and what overloads shed beyond it by DC power "
                "flow, with every load following the shape %s. Overloads during maintenance are left out."
            )
            % self.cleaned_data["load_shape"]
        )
        if self.cleaned_data["load_shape"] == PEAK:
            yield _("With ratings, loads are taken to stay at peak all year, which overstates the loss.")
        if overloads.is_rough:
            yield _("The overloads come from a sample of states, and are rough. Check them with adequacy.")
        if self.capacity.rating_caveat():
            yield self.capacity.rating_caveat()

    def capacity_note(self) -> str:
        return str(
            _("Except where ratings are counted, a load is supplied while any path joins it to a source.")
        )

    def _new_branches(self, plan: Plan) -> Iterator[dict[str, Any]]:
        for position in plan.order:
            branch = self._builder.projects[position].branch
            if branch:
                yield write_component(branch)

    def _drawing(self, plan: Plan, steps: list[dict[str, Any]]) -> dict[str, Any]:
        """The grid with the projects built, each coloured by its step's saving."""
        grid = with_projects(self.rated.grid, self._builder.projects, plan.chosen)
        levels, focus = {}, list[str]()
        for position, step in zip(plan.order, steps, strict=True):
            project = self._builder.projects[position]
            component = project.branch or grid.by_id[project.upgraded]
            # A line that helps only with the next one is coloured too.
            levels[component.id] = (
                step["saved_mwh"] if step["saved_mwh"] > 0 else steps[-1]["total_saved_mwh"]
            )
            focus += component.nodes
        marks = {"levels": levels, "legend": _("MWh a year"), "focus": focus, "out": self.cleaned_data["out"]}
        return grid_diagram(grid, self.named, title=_("The projects, and what each saves"), **marks)


def _cuts_of(batch: LoadBatch) -> list[Any]:
    return [summary_of(point) | costly_cuts(point) for point in points_of(batch)]


def _harms_mwh(appraisal: Appraisal, plan: Plan) -> dict[str, float]:
    """What each project adds to the loss, among those that were judged alone and not chosen."""
    harms = {}
    for position, project in enumerate(appraisal.projects):
        alone = frozenset({position})
        if alone in appraisal.outcomes and position not in plan.chosen:
            added_mwh = -appraisal.saved_mwh(alone)
            if added_mwh > _LEAST_HARM * appraisal.today_mwh:
                harms[project.id] = added_mwh
    return harms
