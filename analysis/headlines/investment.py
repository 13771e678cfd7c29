"""The investment plan in words."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from analysis.bases.investment_analysis import COUNT, KM, MONEY, TRANSFORMER_KM
from analysis.methods.investment.appraisal import Goal
from analysis.methods.investment.firmness import DRAWS
from analysis.methods.investment.planning import EXACT, GROUPS, LONGEST_RANKING, RANKING
from analysis.rendering.findings import three_digits
from analysis.rendering.number_formats import short_list

Row = Mapping[str, Any]
# A project that is chosen in fewer of the draws is named as a close call.
_FIRM_SHARE = 0.7
_MOST_NAMED = 3


def money(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:.4g}"


def plan_findings(steps: Sequence[Row], summary: Row, measure: str) -> Iterator[str]:
    """What to build, what it saves and costs, and how firm that is."""
    words = {
        "count": len(steps),
        "first": steps[0]["project"],
        "projects": "; ".join(step["project"] for step in steps[:_MOST_NAMED]),
        "saved": three_digits(summary["saved_mwh"]),
        "before": three_digits(summary["before_mwh"]),
    }
    yield (
        ngettext(
            "Build this: %(first)s. It saves %(saved)s of the %(before)s MWh a year not supplied in forced "
            "outages.",
            "Build %(count)d projects, starting with: %(projects)s. Together they save %(saved)s of the "
            "%(before)s MWh a year not supplied in forced outages.",
            len(steps),
        )
        % words
    )
    if len(steps) > 1 and steps[0]["saved_mwh"] > 0:
        yield _("The first saves %s MWh by itself.") % three_digits(steps[0]["saved_mwh"])
    if summary["net_present_value"] is not None:
        figures = {"cost": money(summary["cost"]), "value": money(summary["net_present_value"])}
        yield _("The cost is %(cost)s, and the net present value %(value)s.") % figures
    elif measure == MONEY:
        yield _("The cost is %s. With no price of lost energy, it may not pay.") % money(summary["cost"])
    elif measure == KM:
        yield _("No costs are given, so the projects are ranked by the MWh saved for each km.")
    else:
        yield _("No costs or lengths are given, so the projects are ranked by the MWh saved.")
    close_calls = []
    for step in steps:
        if step["chosen_share"] is not None and step["chosen_share"] < _FIRM_SHARE:
            close_calls.append(f"{step['project']} ({step['chosen_share']:.0%})")
    if close_calls:
        message = _("With other likely failure rates, these are chosen only part of the time: %s.")
        yield message % short_list(close_calls, 3)


def why_nothing(costs: Sequence[float], before_mwh: float, goal: Goal, others: Sequence[Row]) -> str:
    """Why the plan is empty. `costs` are the candidates', and `others` the rows of the runners-up."""
    if not costs:
        return _("There is no candidate to choose from. Add your own projects, or give lengths and costs.")
    if not before_mwh:
        return _("No energy is lost to forced outages, so no project can save any.")
    if not goal.affords(min(costs)):
        message = _("The budget of %(budget)s buys nothing: the cheapest candidate costs %(cost)s.")
        return message % {"budget": money(goal.budget), "cost": money(min(costs))}
    helpful = [row for row in others if row["saved_mwh"] > 0]
    affordable = [row for row in helpful if goal.affords(row["cost"] or 0)]
    if affordable and goal.worth_per_mwh is not None:
        best = affordable[0]
        message = _(
            "No project pays for itself at this price of lost energy. The nearest is %(project)s: it costs "
            "%(cost)s, and the %(saved)s MWh that it saves a year are worth %(worth)s."
        )
        return message % {
            "project": best["project"],
            "cost": money(best["cost"]),
            "saved": three_digits(best["saved_mwh"]),
            "worth": money(best["saved_mwh"] * goal.worth_per_mwh),
        }
    if helpful and not math.isinf(goal.budget):
        return _("The budget of %s buys nothing that saves energy.") % money(goal.budget)
    return _("No candidate saves enough energy to be worth naming.")


def harm_findings(harms_mwh: Mapping[str, float]) -> Iterator[str]:
    """`harms_mwh` is what each project that makes things worse adds to the loss."""
    for project in sorted(harms_mwh, key=harms_mwh.__getitem__, reverse=True)[:3]:
        message = _("By itself, %(project)s makes things worse: %(mwh)s MWh a year more would be lost.")
        yield message % {"project": project, "mwh": three_digits(harms_mwh[project])}


def search_finding(search: str, count: int) -> str:
    if search == EXACT:
        return _("The search was exact, over every affordable set of the %d candidates.") % count
    if search == GROUPS:
        return _("The search was exact, as the %d candidates fall into small independent groups.") % count
    if search == RANKING:
        return _("The %d candidates were screened by the losses that they cure, step by step.") % count
    message = _("The %d candidates were screened, then searched by swaps and pairs: a better set may exist.")
    return message % count


def method_notes(search: str, measure: str, terms: Row, *, has_intervals: bool) -> Iterator[str]:
    yield _(
        "Savings don't add up, so each set is judged as a whole. A step's saving is what it adds to the "
        "steps before it. Planned interruptions are shown, but don't count in the choice."
    )
    if search == RANKING:
        message = _("The ranking ends at %d projects, or where the next saves under 0.5%% of today's loss.")
        yield message % LONGEST_RANKING
    if measure == KM:
        message = _("A transformer counts as %d km, and a line of unknown length as the median one.")
        yield message % TRANSFORMER_KM
    if measure not in (KM, COUNT) and terms["forced_price"] is not None:
        yield _(
            "A MWh is priced at %(price)s, over %(years)d years, discounted at %(rate)g%% a year. Savings "
            "grow as the load does, by %(growth)g%% a year, though overloads would grow faster."
        ) % {
            "price": money(terms["forced_price"]),
            "years": terms["years"],
            "rate": 100 * terms["discount_rate"],
            "growth": 100 * terms["load_growth"],
        }
    if has_intervals:
        message = _(
            "“Chosen” is the share of %d draws of the failure rates, from their 95%% intervals, in which a "
            "project is in the best of the sets that were judged. Repair times and costs are not varied."
        )
        yield message % DRAWS
    else:
        yield _("The failure rates have no intervals, so how firm each choice is can't be told.")
