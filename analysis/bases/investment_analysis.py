"""The parameters of the investment plan, and its candidates with their costs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import median
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from analysis.bases.adequacy_analysis import AdequacyAnalysis
from analysis.bases.capacity_analysis import LoadShapeField
from analysis.bases.load_point_analysis import LoadPointAnalysis
from analysis.inputs import candidates
from analysis.inputs.candidates import Candidate, Prices, TypicalLines
from analysis.inputs.site_projects import listed_at_site, site_costs, site_prices
from analysis.methods.investment.appraisal import Goal, present_value_factor
from analysis.models import PlanningCosts
from analysis.models.investment import MOST_MONEY, MOST_YEARS
from analysis.planning_records import planning_state
from analysis.rendering.number_formats import short_list
from networks.load_shapes import HOURS_IN_52_WEEKS, PEAK, hourly_shares, usual_shape

# What a project's cost is measured in.
MONEY, KM, COUNT = "money", "km", "count"
# In a ranking by length, a transformer counts as so much line.
TRANSFORMER_KM = 10
# A larger grid's power flows take too long to solve for each set of projects.
MOST_RATED_BRANCHES = 600
_SHARED_WITH_ADEQUACY = ("model", "out", "availability", "start", "end", "rates", "dependence")


@dataclass
class Offer:
    """The candidates of a plan, each with its project's cost in the measure."""

    candidates: list[Candidate]
    measure: str
    # Sentences on those that are left out.
    left_out: list[str] = field(default_factory=list)


def _money(label: StrOrPromise, hint: StrOrPromise) -> forms.FloatField:
    return forms.FloatField(label=label, required=False, min_value=0, max_value=MOST_MONEY, help_text=hint)


def _yearly_share(label: StrOrPromise, least: float, most: float) -> forms.FloatField:
    return forms.FloatField(
        label=label,
        required=False,
        min_value=least,
        max_value=most,
        help_text=_("0.05 is 5% a year. Empty: the site's."),
        error_messages={"max_value": _("Give a share, such as 0.05 for 5%%, of at most %(limit_value)s.")},
    )


class InvestmentAnalysis(LoadPointAnalysis):
    folded_from = "years"

    budget = _money(_("Budget"), _("In the currency of the costs. Empty: no limit."))
    candidates = forms.ChoiceField(
        label=_("Candidates"),
        choices=[("all", _("Second circuits, new routes and your own")), ("listed", _("Only your own"))],
        initial="all",
    )
    cost_per_km = _money(_("Cost of a km of line"), _("Empty: the site's costs for planning."))
    forced_price = _money(_("Price of a MWh not supplied"), _("Empty: the site's, if it has one."))
    years = forms.IntegerField(
        label=_("Years of savings"),
        required=False,
        min_value=1,
        max_value=MOST_YEARS,
        help_text=_("Empty: the site's."),
    )
    discount_rate = _yearly_share(_("Discount rate"), 0, 0.99)
    load_growth = _yearly_share(_("Load growth"), -0.5, 0.5)
    transformer_cost = _money(_("Cost of a transformer"), _("Empty: the site's."))
    ratings = forms.ChoiceField(
        label=_("Ratings"),
        choices=[("counted", _("Counted where they are known")), ("ignored", _("Any line carries any load"))],
        initial="counted",
    )
    load_shape = LoadShapeField()
    search_method = forms.ChoiceField(
        label=_("Search"),
        choices=[("auto", _("Exact where that is possible")), ("swaps", _("By screening and swaps"))],
        initial="auto",
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        own = [name for name in self.fields if name not in LoadPointAnalysis.base_fields]
        self.order_fields(["model", *own])
        self.fields["load_shape"].initial = usual_shape

    @cached_property
    def _costs(self) -> PlanningCosts:
        return site_costs()

    def check_model(self) -> None:
        super().check_model()
        data, grid = self.cleaned_data, self.chosen.grid
        if grid.paths is not None:
            raise ValidationError(_("This model lists its paths, so it has no nodes for a line to join."))
        has_mw = any(map(grid.mean_mw.get, data["load"] or grid.mean_mw))
        if not has_mw:
            raise ValidationError(_("The saving is energy, so the loads need their MW: give them load_mw."))
        if data["load_shape"] != PEAK and len(hourly_shares(data["load_shape"])) < HOURS_IN_52_WEEKS:
            raise ValidationError({"load_shape": _("The savings are yearly, so choose a shape of a year.")})

    def data_state(self) -> str:
        state = self.capacity.data_state() if self.capacity.is_valid() else super().data_state()
        return f"{state}, planning {planning_state()}"

    def _given_or(self, name: str, of_site: Any) -> Any:
        given = self.cleaned_data[name]
        return of_site if given is None else given

    @cached_property
    def terms(self) -> dict[str, Any]:
        """How savings are valued: as given, or else as the site has it."""
        costs = self._costs
        return {
            "forced_price": self._given_or("forced_price", costs.forced_price),
            "years": self._given_or("years", costs.years),
            "discount_rate": self._given_or("discount_rate", costs.discount_percent / 100),
            "load_growth": self._given_or("load_growth", costs.growth_percent / 100),
        }

    @cached_property
    def goal(self) -> Goal:
        if self.offer.measure != MONEY:
            return Goal()
        terms, worth_per_mwh = self.terms, None
        if terms["forced_price"] is not None:
            factor = present_value_factor(terms["years"], terms["discount_rate"], terms["load_growth"])
            worth_per_mwh = terms["forced_price"] * factor
        return Goal(self._given_or("budget", math.inf), worth_per_mwh)

    @cached_property
    def _prices(self) -> Prices:
        prices = site_prices(self._costs)
        prices = replace(prices, transformer=self._given_or("transformer_cost", prices.transformer))
        if self.cleaned_data["cost_per_km"] is None:
            return prices
        return Prices(self.cleaned_data["cost_per_km"], None, prices.transformer)

    @cached_property
    def offer(self) -> Offer:
        typical = TypicalLines(self.grid)
        listed, left_out = self._listed(typical)
        proposed: list[Candidate] = []
        if self.cleaned_data["candidates"] == "all":
            proposed += candidates.second_circuits(self.grid, self.named)
            proposed += candidates.new_routes(self.grid, self.named, typical)
        taken = {*self.rated.grid.by_id, *(each.project.id for each in listed)}
        proposed = [each for each in proposed if each.project.id not in taken]
        if listed or self._prices.are_known or not proposed:
            return self._priced([*listed, *proposed], left_out)
        if self.cleaned_data["budget"] is not None:
            message = _("A budget needs costs. Give the cost of a km of line, here or for the site.")
            raise ValidationError({"cost_per_km": message})
        return _by_length(proposed, left_out)

    def _listed(self, typical: TypicalLines) -> tuple[list[Candidate], list[str]]:
        entries = self.chosen.definition.get("candidates", ())
        listed = list(candidates.listed_in_model(entries, typical, self.cleaned_data["availability"]))
        left_out: list[str] = []
        if self.chosen.register:
            listed, left_out = listed_at_site(self.grid, typical)
        usable = []
        for candidate in listed:
            branch = candidate.project.branch
            if branch and branch.id in self.rated.grid.by_id:
                left_out.append(_("%s is left out: the grid has a line of that name.") % branch.id)
            else:
                usable.append(candidate)
        usable, dead_ends = candidates.without_dead_ends(self.grid, usable)
        return usable, [*left_out, *dead_ends]

    def _priced(self, offered: list[Candidate], left_out: list[str]) -> Offer:
        priced, unpriced = [], []
        for candidate in offered:
            cost = self._prices.cost_of(candidate)
            if cost is None:
                unpriced.append(candidate.project.id)
            else:
                priced.append(_costing(candidate, cost))
        if unpriced:
            message = _("Left out for want of a length, a cost per km or a transformer's cost: %s.")
            left_out = [*left_out, message % short_list(unpriced, 3)]
        return Offer(priced, MONEY, left_out)

    @cached_property
    def capacity(self) -> AdequacyAnalysis:
        """The same grid for power flows. It is not valid if the model lacks what those need."""
        given = {name: self[name].data for name in _SHARED_WITH_ADEQUACY if self[name].data}
        capacity = AdequacyAnalysis.bind(given | {"load_shape": self.cleaned_data["load_shape"]})
        capacity.use_model(self.chosen)
        return capacity

    def reasons_against_ratings(self) -> Iterator[StrOrPromise]:
        """Why ratings can't be counted, if they can't. Only the first reason is meant to be read."""
        if self.cleaned_data["ratings"] == "ignored":
            yield _("That was asked for.")
        if not any(branch.is_rated for branch in self.grid.branches):
            yield _("No line has a rating.")
        if self.cleaned_data["load"] or self.cleaned_data["source"]:
            yield _("A power flow needs all the model's loads, and its own sources.")
        if len(self.grid.branches) > MOST_RATED_BRANCHES:
            yield _("The plan counts them on grids of up to %d branches.") % MOST_RATED_BRANCHES
        if not self.capacity.is_valid():
            yield " ".join(ValidationError(self.capacity.errors.as_data()).messages)


def _costing(candidate: Candidate, cost: float) -> Candidate:
    return replace(candidate, project=replace(candidate.project, cost=cost))


def _by_length(proposed: list[Candidate], left_out: list[str]) -> Offer:
    """With no costs, a project's length stands for its cost. With no lengths either, all count alike."""
    lengths_km = [candidate.length_km for candidate in proposed if candidate.length_km]
    if not lengths_km:
        return Offer([_costing(candidate, 1) for candidate in proposed], COUNT, left_out)
    usual_km = median(lengths_km)
    measured = []
    for candidate in proposed:
        length_km = TRANSFORMER_KM if candidate.is_transformer else candidate.length_km or usual_km
        measured.append(_costing(candidate, length_km))
    return Offer(measured, KM, left_out)
