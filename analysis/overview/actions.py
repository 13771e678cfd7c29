"""The few things most worth doing, each with its reason and its uncertainty."""

from collections.abc import Iterator
from itertools import islice
from operator import itemgetter
from typing import NamedTuple
from urllib.parse import urlencode

from django.utils.translation import gettext as _

from analysis.headlines.investment import money
from analysis.headlines.savings import rate_uncertainty, rough
from analysis.inputs.candidates import LISTED, NEW_ROUTE
from analysis.overview.study_results import Row, StudyResults
from analysis.rendering.findings import duration_text
from analysis.rendering.number_formats import loading_text
from networks.models import Line

# The page shows so many of each, to be read at a glance.
_MOST_PROJECTS, _MOST_WEAK_LINES, _MOST_OVERLOADS = 3, 2, 1
# A step that saves less than this share of the best saving is left to the plan's own page.
_LEAST_SHARE = 0.05
_PLAN = "investment_plan"


class Action(NamedTuple):
    title: str
    gain: str
    reason: str
    uncertainty: str
    # The address of the result that stands behind it.
    study: str
    line_id: int | None = None
    # The query that fills in `new_line`.
    what_if: str = ""


def worth_doing(results: StudyResults) -> list[Action]:
    steps = _steps_shown(results)
    projects = [_proposal_to_build(results, step) for step in steps]
    weak_lines = islice(_weak_lines(results), _MOST_WEAK_LINES)
    overloads = islice(_overloads(results, steps), _MOST_OVERLOADS)
    return [*projects, *weak_lines, *overloads]


def _steps_shown(results: StudyResults) -> list[Row]:
    """The plan's first steps, without those at their end that save little."""
    steps = results.rows(_PLAN, "plan")[:_MOST_PROJECTS]
    least_mwh = _LEAST_SHARE * max((step["saved_mwh"] for step in steps), default=0)
    while steps and steps[-1]["saved_mwh"] < least_mwh:
        steps.pop()
    return steps


def none_because(results: StudyResults) -> str:
    """Why no line is proposed for building. Empty if one is."""
    if results.rows(_PLAN, "plan"):
        return ""
    if _PLAN in results.runs:
        return results.runs[_PLAN].headline
    return _("Which line to build can't be told until the data listed on this page are there.")


def basis_of_plan(results: StudyResults) -> str:
    """By what the proposals to build were chosen. Empty if there are none."""
    steps = results.rows(_PLAN, "plan")
    if not steps:
        return ""
    if steps[0]["cost"] is None:
        basis = _("No costs are entered, so projects are ranked by the energy saved for their length.")
    elif steps[0]["net_present_value"] is None:
        basis = _("Lost energy has no price, so projects are chosen by the energy saved for their cost.")
    else:
        basis = _("Projects are chosen for the highest net present value.")
    if len(steps) > len(_steps_shown(results)):
        basis += " " + _("The whole plan has %d steps.") % len(steps)
    return " ".join([basis, *results.runs[_PLAN].inputs["left_out"]])


def _lines_in(overload: Row) -> list[str]:
    """The overloaded line, and those whose outage overloads it."""
    return [overload["component"], *overload["out"]]


def _all_overloads(results: StudyResults) -> list[Row]:
    """First the overloads with every line in, then those after an outage. Each list has the worst first."""
    standing: list[Row] = []
    for flow in results.rows("contingencies", "flows"):
        if (flow["loading"] or 0) > 1:
            standing.append(flow | {"out": []})
    return standing + results.rows("contingencies", "overloads")


def _overload_words(overload: Row) -> dict[str, str]:
    return {
        "line": overload["component"],
        "loading": loading_text(overload["loading"]),
        "out": " + ".join(overload["out"]),
    }


def _overload_text(overload: Row) -> str:
    if overload["out"]:
        text = _("With %(out)s out, %(line)s would carry %(loading)s of its rating at peak load.")
    else:
        text = _("Even with every line in, %(line)s carries %(loading)s of its rating at peak load.")
    return text % _overload_words(overload)


def _proposal_to_build(results: StudyResults, step: Row) -> Action:
    """A step of the investment plan."""
    line = Line.objects.filter(name=step["line"]).first()
    title = step["project"]
    if step["kind"] != LISTED:
        title = _("Build a %s") % (title[0].lower() + title[1:])
    gain = _("Saves about %s MWh a year") if step["step"] == 1 else _("Saves about %s MWh a year more")
    reasons = [_reason_to_build(results, step)]
    if step["planned_saved_mwh"] > 0:
        spared = _("It would also spare %s MWh a year of planned interruptions.")
        reasons.append(spared % rough(step["planned_saved_mwh"]))
    if step["cost"] is not None:
        reasons.append(_("It costs %s.") % money(step["cost"]))
    return Action(
        title=title,
        gain=gain % rough(step["saved_mwh"]) if step["saved_mwh"] > 0 else _("Helps with the next step"),
        reason=" ".join(reasons),
        uncertainty=" ".join(_uncertainties(results, step)),
        study=results.link(_PLAN),
        line_id=line.pk if line else None,
        what_if=_what_if_query(results, step),
    )


def _reason_to_build(results: StudyResults, step: Row) -> str:
    """What goes wrong without the project."""
    if step["load"]:
        cuts = [cut for cut in results.rows("load_points", "cuts") if cut["load"] == step["load"]]
        for cut in cuts:
            if set(results.lines_in(cut)) == set(step["out"]):
                reason = _("%(load)s is cut off when %(cut)s: about %(hours)s h a year.")
                hours = rough(cut["hours_per_year"])
                return reason % {"load": cut["load"], "cut": results.cut_text(cut), "hours": hours}
        return _("It would keep %s supplied through more outages.") % str(step["load"])
    overloads = _overloads_eased(results, step)
    if overloads:
        return _overload_text(overloads[0])
    return _("It would let more power through when other lines are out.")


def _overloads_eased(results: StudyResults, step: Row) -> list[Row]:
    """The overloads in the outage whose shed a step cures most, the worst first."""
    if step["load"] or step["overload_saved_mwh"] <= 0:
        return []
    return [overload for overload in _all_overloads(results) if set(overload["out"]) == set(step["out"])]


def _uncertainties(results: StudyResults, step: Row) -> Iterator[str]:
    if step["chosen_share"] is not None:
        message = _("It is chosen in %d%% of draws of the failure rates.")
        yield message % round(100 * step["chosen_share"])
    rates = [results.rates[name] for name in step["out"] if name in results.rates]
    if rates:
        yield rate_uncertainty(max(rates, key=itemgetter("failure_rate_per_year")))
    if not step["load"] and step["overload_saved_mwh"] > 0:
        shape = results.runs[_PLAN].parameters["load_shape"]
        yield _("It assumes that all loads follow the shape “%s”.") % shape
    if step["kind"] == NEW_ROUTE:
        yield _("Its %s km are estimated from the coordinates.") % rough(step["length_km"])


def _what_if_query(results: StudyResults, step: Row) -> str:
    """The query that fills in `new_line` with a line that the plan proposes. Empty for the user's own."""
    if step["kind"] == LISTED:
        return ""
    figures = {name: f"{step[name]:.4g}" for name in ("length_km", "voltage_kv", "rating_mw") if step[name]}
    return new_line_query(results, from_node=step["from_node"], to_node=step["to_node"], **figures)


def _second_circuit_query(results: StudyResults, line: Line) -> str:
    """The query that fills in `new_line` with a second circuit beside this line."""
    query: dict[str, object] = {"from_node": line.from_substation, "to_node": line.to_substation}
    for name in ("length_km", "voltage_kv", "rating_mw"):
        if getattr(line, name):
            query[name] = f"{getattr(line, name):g}"
    return new_line_query(results, **query)


def new_line_query(results: StudyResults, **line: object) -> str:
    """The query that fills in `new_line` with these values and the overview's period and load shape."""
    query = dict(line)
    run = results.runs.get(_PLAN)
    if run:
        query["start"] = run.parameters.get("start")
        query["load_shape"] = run.parameters.get("load_shape")
    return urlencode({name: value for name, value in query.items() if value})


def _weak_lines(results: StudyResults) -> Iterator[Action]:
    """Proposals to inspect the lines in service that stand out in `weak_lines`."""
    for row in results.rows("weak_lines", "lines"):
        if not (row["stands_out"] and row["rank"]):
            continue
        figures = ("pooled_rate", "expected_rate", "rate_low", "rate_high", "exposure_years")
        words = {name: rough(row[name]) for name in figures}
        if row.get("beyond_chance"):
            reason = _(
                "A line like it would have %(expected_rate)s: the excess is more than chance explains."
            )
        else:
            reason = _("A line like it would have %(expected_rate)s, though the excess may be bad luck.")
        reason %= words
        if row["causes"]:
            reason += " " + _("Leading causes: %s.") % ", ".join(row["causes"])
        uncertainties = [
            _("From %(rate_low)s to %(rate_high)s (95%%), as stormy and calm years move all lines alike."),
            _("This counts outages, momentary ones too, and not the harm that they do."),
        ]
        if row["outage_hours"] is not None:
            words["time"] = duration_text(row["outage_hours"])
            uncertainties.append(_("They kept it out for %(time)s in %(exposure_years)s years."))
        yield Action(
            title=_("Find out why %s fails so often") % row["line"],
            gain=_("About %(pooled_rate)s forced outages a year") % words,
            reason=reason,
            uncertainty=" ".join(uncertainties) % words,
            study=results.link("weak_lines"),
            line_id=row["line_id"],
        )


def _overloads(results: StudyResults, steps: list[Row]) -> Iterator[Action]:
    """Proposals to plan for the overloads of the lines that none of the plan's `steps` relieves."""
    lines = {line.name: line for line in Line.objects.select_related("from_substation", "to_substation")}
    relieved = {step["line"] for step in steps}
    for step in steps:
        for overload in _overloads_eased(results, step):
            relieved.update(_lines_in(overload))
    for overload in _all_overloads(results):
        line = lines.get(overload["component"])
        if line is None or not relieved.isdisjoint(_lines_in(overload)):
            continue
        if overload["out"]:
            gain = _("%(loading)s of its rating at peak, with %(out)s out")
        else:
            gain = _("%(loading)s of its rating at peak, with every line in")
        yield Action(
            title=_("Plan for an overload of %s") % line,
            gain=gain % _overload_words(overload),
            reason=" ".join([_overload_text(overload), *_other_loadings(results, overload)]),
            uncertainty=_("That is before generation is moved, and says nothing of how likely it is."),
            study=results.link("contingencies"),
            line_id=line.pk,
            what_if=_second_circuit_query(results, line),
        )


def _other_loadings(results: StudyResults, overload: Row) -> Iterator[str]:
    """The overloaded line's normal loading and its worst one, where this overload is neither."""
    name = overload["component"]
    normal = results.keyed("contingencies", "flows", "component").get(name)
    if overload["out"] and normal:
        yield _("With every line in, it carries %s.") % loading_text(normal["loading"])
    for other in results.rows("contingencies", "overloads"):
        if other["component"] == name and other["loading"] > overload["loading"]:
            yield _("Its worst is %(loading)s, with %(out)s out.") % _overload_words(other)
            return
