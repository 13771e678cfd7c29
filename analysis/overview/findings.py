"""This year against last, and the substations most at risk, as the page shows them."""

from typing import Any

from django.utils.dateformat import format as format_date
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from analysis.headlines.savings import rough
from analysis.overview.study_results import Row, StudyResults
from analysis.rendering.findings import three_digits
from analysis.targets.page import page_rows
from core.periods import parse_period

_SUBSTATIONS = 5
# Of the worst one's loss. To list a substation that loses less would make it look at risk.
_LEAST_SHARE = 0.01
# With ratings a load loses so much more that overloads, and not cuts, are most of its risk.
_MOSTLY_OVERLOADS = 2


def year(results: StudyResults) -> dict[str, Any]:
    """The comparison with last year, and its bars by month. Empty if it could not be made."""
    run = results.runs.get("year_on_year")
    if run is None:
        return {}
    measures = []
    for row in results.rows("year_on_year", "comparison"):
        measures.append(row | {"value": _figure(row["value"]), "value_before": _figure(row["value_before"])})
    months, most_in_a_month = [], 0
    for row in results.rows("year_on_year", "months"):
        first_day, _last = parse_period(row["month"])
        months.append(row | {"month": format_date(first_day, "M")})
        most_in_a_month = max(most_in_a_month, row["outages"] or 0, row["outages_before"] or 0)
    return {
        "headline": run.headline,
        "year": int(run.inputs["last_month"][:4]),
        "is_compared": run.inputs["is_compared"],
        "measures": measures,
        "months": months,
        "most_in_a_month": most_in_a_month,
    }


def targets(results: StudyResults) -> dict[str, Any]:
    """The year so far against its targets. Empty for a site that has set none."""
    run = results.runs.get("targets")
    if run is None:
        return {}
    return {"headline": run.headline, "rows": page_rows(results.rows("targets", "targets"))}


def _figure(value: float | None) -> str:
    return "" if value is None else three_digits(value)


def at_risk(results: StudyResults) -> dict[str, Any]:
    """The substations with the most energy not supplied (ENS).

    Each goes by the larger figure of two studies, as each study counts something that the other leaves out.
    """
    cut_off = results.keyed("load_points", "loads", "load")
    shed = results.keyed("adequacy", "loads", "load")
    # A load that no source reaches has no cut. It is a gap in the register, and listed as one.
    unreached = unsupplied(results)
    ens_mwh = {}
    for name, load in cut_off.items():
        with_ratings_mwh = shed.get(name, {}).get("eens_mwh") or 0
        mwh = max(load["energy_not_supplied_mwh"] or 0, with_ratings_mwh)
        if mwh and name not in unreached:
            ens_mwh[name] = mwh

    substations = []
    for name in sorted(ens_mwh, key=ens_mwh.__getitem__, reverse=True)[:_SUBSTATIONS]:
        share_of_worst = ens_mwh[name] / max(ens_mwh.values())
        if share_of_worst >= _LEAST_SHARE:
            figures = {"lost_mwh": rough(ens_mwh[name]), "percent": round(100 * share_of_worst)}
            substations.append(_substation(results, cut_off[name], shed.get(name)) | figures)
    headline = results.runs["load_points"].headline if cut_off else ""
    return {"substations": substations, "headline": headline, "joint_percent": _joint_share(results)}


def model_check(results: StudyResults) -> dict[str, str]:
    """The backtest's verdict on the model behind the page. Empty if it could not be made."""
    run = results.runs.get("backtest")
    if run is None:
        return {}
    return {
        "outcome": run.inputs["outcome"],
        "verdict": run.inputs["verdict"],
        "study": results.link("backtest"),
    }


def _joint_share(results: StudyResults) -> int | None:
    """The percentage of the energy not supplied that comes from lines that fail together."""
    total_mwh = joint_mwh = 0.0
    for load in results.rows("load_points", "loads"):
        if load["common_mode_hours_per_year"] is not None:
            total_mwh += load["energy_not_supplied_mwh"] or 0
            joint_mwh += (load["load_mw"] or 0) * load["common_mode_hours_per_year"]
    return round(100 * joint_mwh / total_mwh) if total_mwh else None


def unsupplied(results: StudyResults) -> list[str]:
    """The loads that no line joins to a source."""
    run = results.runs.get("load_points")
    return list(run.diagrams[0]["alerts"]) if run else []


def _substation(results: StudyResults, load: Row, shed: Row | None) -> dict[str, Any]:
    """Why a substation is at risk. `load` is its row in `load_points`, and `shed` that in `adequacy`."""
    cut_mwh = load["energy_not_supplied_mwh"] or 0
    shed_mwh = shed["eens_mwh"] if shed else 0
    if shed and shed_mwh > _MOSTLY_OVERLOADS * cut_mwh:
        reason = _("Load is shed for about %s h a year, mostly for want of capacity.")
        reason %= rough(shed["lole_hours"])
        uncertainty = _("How a shortage is shared among the substations is a convention.")
    else:
        reason, uncertainty = _costliest_cut(results, load)
    return {
        "name": load["load"],
        "planned_mwh": rough(load["planned_energy_mwh"]) if load["planned_energy_mwh"] else "",
        "reason": reason,
        "uncertainty": uncertainty,
        "study": results.link("adequacy" if shed_mwh > cut_mwh else "load_points"),
    }


def _costliest_cut(results: StudyResults, load: Row) -> tuple[str, str]:
    """A sentence on what most often cuts the load off, and one on how many outages that rests on."""
    cut = next(cut for cut in results.rows("load_points", "cuts") if cut["load"] == load["load"])
    percent = round(100 * cut["share"])
    if percent == 100:
        reason = _("Off for about %(hours)s h a year, when %(cut)s.")
    else:
        reason = _("Off for about %(hours)s h a year, %(share)d%% of that when %(cut)s.")
    words = {"hours": rough(load["hours_per_year"]), "share": percent, "cut": results.cut_text(cut)}
    outages = sum(results.rates[line]["outages"] for line in results.lines_in(cut) if line in results.rates)
    uncertainty = ngettext("That rests on %d logged failure.", "That rests on %d logged failures.", outages)
    return reason % words, uncertainty % outages
