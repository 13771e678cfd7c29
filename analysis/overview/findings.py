"""This year against last, and the substations most at risk, as the page shows them."""

from typing import Any

from django.utils.dateformat import format as format_date
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from analysis.headlines.savings import rough
from analysis.overview.study_results import Row, StudyResults
from analysis.rendering.findings import three_digits
from core.periods import parse_period

_SUBSTATIONS = 5
# Of the worst one's loss. To list a substation that loses less would make it look at risk.
_LEAST_SHARE = 0.01
# With ratings a load loses so much more that overloads, and not cuts, are most of its risk.
_MOSTLY_OVERLOADS = 2


def year(results: StudyResults) -> dict[str, Any]:
    if not (run := results.runs.get("year_on_year")):
        return {}
    months = results.rows("year_on_year", "months")
    most = max((row[name] or 0 for row in months for name in ("outages", "outages_before")), default=0)
    return {
        "headline": run.headline,
        "year": int(run.inputs["last_month"][:4]),
        "is_compared": run.inputs["is_compared"],
        "measures": [
            row | {name: _figure(row[name]) for name in ("value", "value_before")}
            for row in results.rows("year_on_year", "comparison")
        ],
        "months": [row | {"month": format_date(parse_period(row["month"])[0], "M")} for row in months],
        "most_in_a_month": most,
    }


def _figure(value: float | None) -> str:
    return "" if value is None else three_digits(value)


def at_risk(results: StudyResults) -> dict[str, Any]:
    """By the larger of the two studies' lost energy: each counts something that the other leaves out."""
    cut_off, shed = (results.keyed(plugin, "loads", "load") for plugin in ("load_points", "adequacy"))

    def lost_mwh(load: str) -> float:
        with_ratings = shed.get(load, {}).get("eens_mwh")
        return float(max(cut_off[load]["energy_not_supplied_mwh"] or 0, with_ratings or 0))

    # A load that no source reaches has no cut. It is a gap in the register, and listed as one.
    loads = [load for load in cut_off if lost_mwh(load) and load not in unsupplied(results)]
    worst = sorted(loads, key=lost_mwh, reverse=True)[:_SUBSTATIONS]
    worst = [load for load in worst if lost_mwh(load) >= _LEAST_SHARE * lost_mwh(worst[0])]
    return {
        "substations": [
            _substation(results, cut_off[load], shed.get(load))
            | {"lost_mwh": rough(lost_mwh(load)), "percent": round(100 * lost_mwh(load) / lost_mwh(worst[0]))}
            for load in worst
        ],
        "headline": results.runs["load_points"].headline if cut_off else "",
    }


def unsupplied(results: StudyResults) -> list[str]:
    run = results.runs.get("load_points")
    return list(run.diagrams[0]["alerts"]) if run else []


def _substation(results: StudyResults, load: Row, shed: Row | None) -> dict[str, Any]:
    cut_mwh, planned_mwh = load["energy_not_supplied_mwh"] or 0, load["planned_energy_mwh"]
    row = {"name": load["load"], "planned_mwh": rough(planned_mwh) if planned_mwh else ""}
    if shed and shed["eens_mwh"] > _MOSTLY_OVERLOADS * cut_mwh:
        reason = _("Load is shed for about %s h a year, mostly for want of capacity.")
        doubt = _("How a shortage is shared among the substations is a convention.")
        return row | {
            "reason": reason % rough(shed["lole_hours"]),
            "doubt": doubt,
            "study": results.link("adequacy"),
        }
    cut = next(cut for cut in results.rows("load_points", "cuts") if cut["load"] == load["load"])
    reason = (
        _("Off for about %(hours)s h a year, when %(cut)s.")
        if round(cut["share"], 2) == 1
        else _("Off for about %(hours)s h a year, %(share)d%% of that when %(cut)s.")
    ) % {
        "hours": rough(load["hours_per_year"]),
        "share": round(100 * cut["share"]),
        "cut": results.cut_text(cut),
    }
    outages = sum(results.rates[line]["outages"] for line in results.lines_in(cut) if line in results.rates)
    doubt = ngettext("That rests on %d logged failure.", "That rests on %d logged failures.", outages)
    study = "adequacy" if shed and shed["eens_mwh"] > cut_mwh else "load_points"
    return row | {"reason": reason, "doubt": doubt % outages, "study": results.link(study)}
