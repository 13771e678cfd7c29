"""What the overview's studies predict for one substation. No study is run here."""

from typing import Any

from analysis.headlines.savings import rough
from analysis.overview import refreshing
from analysis.overview.study_results import StudyResults
from networks.models import Substation

_CUTS = 4
# A cut with less of the time off is not worth naming.
_LEAST_SHARE = 0.01


def predicted(substation: Substation) -> dict[str, Any]:
    """A load's yearly figures, its costliest cuts, and how the log bears them out. Empty if not studied."""
    edition = refreshing.latest_done()
    if edition is None:
        return {}
    runs = edition.studies.filter(
        plugin__in=["load_points", "adequacy", "backtest"], status=edition.Status.DONE
    )
    results = StudyResults({run.plugin: run for run in runs})
    load = results.keyed("load_points", "loads", "load").get(substation.name)
    if load is None:
        return {}
    cuts = []
    for cut in results.rows("load_points", "cuts"):
        if cut["load"] == substation.name and (cut["share"] or 0) >= _LEAST_SHARE:
            cuts.append({"text": results.cut_text(cut), "percent": 100 * cut["share"]})
    shed = results.keyed("adequacy", "loads", "load").get(substation.name, {})
    return {
        "as_of": edition.started_at,
        "is_outdated": not refreshing.is_current(edition),
        "is_unsupplied": substation.name in results.runs["load_points"].diagrams[0]["alerts"],
        "studies": edition.content["studies"],
        "failures": _rough(load["failures_per_year"]),
        "hours": _rough(load["hours_per_year"]),
        "mwh": _rough(load["energy_not_supplied_mwh"]),
        "planned_hours": _rough(load["planned_hours_per_year"]),
        "with_ratings_mwh": _rough(shed.get("eens_mwh")),
        "cuts": cuts[:_CUTS],
        "check": results.keyed("backtest", "loads", "load").get(substation.name),
    }


def _rough(value: float | None) -> str:
    return "" if value is None else rough(value)
