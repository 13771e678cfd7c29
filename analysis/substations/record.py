"""What the log holds on one substation, counted by the same rules as every other figure."""

from datetime import date
from itertools import compress
from typing import Any

import pandas as pd
from django.db.models import Q
from django.utils.translation import gettext as _

from analysis.headlines.interruptions import record_notes
from analysis.inputs.interruption_log import NOTHING_EXCLUDED, InterruptionLog, recorded_span
from analysis.log_analysis import log_scope
from core.periods import day_of, now, parse_period, period_label
from networks.models import Line, Substation
from networks.teed_circuits import circuits_by_section
from outages.models import Cause, Interruption, Kind, Outage
from outages.supply.coverage import is_recorded

_LATEST = 10


def feeds(substation: Substation, first: date | None, last: date | None) -> dict[str, Any]:
    """The lines that end at a substation and the equipment in it, with their state and forced outages."""
    here = Line.objects.filter(Q(from_substation=substation) | Q(to_substation=substation))
    assets = list(here.select_related("from_substation", "to_substation"))
    # A teed circuit's trips count under its lead section.
    circuits = circuits_by_section()
    counted_as = {
        asset.pk: circuits[asset.pk].lead_id if asset.pk in circuits else asset.pk for asset in assets
    }
    scope = log_scope(set(counted_as.values()), first, last, whole_circuits=True)
    figures = scope.figures("total")
    forced = figures[(figures.kind == Kind.FORCED.value) & (figures.exposure_years > 0)]
    forced = forced.assign(per_year=forced.outages / forced.exposure_years).set_index("line_id")
    record_of = dict(zip(forced.index, _records(forced), strict=True))

    open_outages = Outage.objects.valid().out_now().filter(line__in=assets).order_by("-kind")
    out = dict(open_outages.values_list("line", "kind"))
    rows = []
    for asset in assets:
        is_first_end = asset.from_substation_id == substation.pk
        rows.append(
            {
                "line": asset,
                "other_end": asset.to_substation if is_first_end else asset.from_substation,
                "out": out.get(asset.pk, ""),
                "in_service": asset.in_service(day_of(now())),
                "record": record_of.get(counted_as[asset.pk]),
            }
        )
    rows.sort(key=_feeds_first)
    is_exposed = scope.exposure.exposed.sum(axis=(0, 1)) > 0
    on_record = list(compress(scope.exposure.months, is_exposed))
    months = on_record or [scope.first, scope.last]
    return {"rows": rows, "period": period_label(months[0], months[-1])}


def _feeds_first(row: dict[str, Any]) -> tuple[bool, bool]:
    return not row["in_service"], row["line"].is_equipment


def supply(substation: Substation, first: date | None, last: date | None) -> dict[str, Any]:
    """The forced interruptions of a substation's delivery points. Empty if it has none, or none are kept."""
    if not is_recorded():
        return {}
    first, last = recorded_span(first, last)
    log = InterruptionLog(first, last, [Kind.FORCED.value], substation)
    if log.points.empty:
        return {}
    stored = Interruption.objects.valid().filter(point__substation=substation).order_by("-start")
    stored = stored.select_related("point", "cause", "outage__cause", "outage__line")
    points = log.by_point().reset_index(names="key")
    return {
        "period": period_label(first, last),
        "link": log.link(),
        "years_on_record": log.years,
        "total": _records(log.totals())[0],
        "years": _years(log),
        "causes": _causes(log),
        "points": _records(points) if len(log.points) > 1 else [],
        "notes": list(record_notes(log, NOTHING_EXCLUDED)),
        "off_now": stored.out_now(),
        "latest": stored[:_LATEST],
    }


def _years(log: InterruptionLog) -> list[dict[str, Any]]:
    """The years on record, the latest first."""
    years = log.by_period("%Y")
    rows = _records(years[years.point_years > 0].reset_index(names="year"))
    for row in rows:
        january, december = parse_period(row["year"])
        row["period"] = period_label(max(january, log.first), min(december, log.last))
    return rows[::-1]


def _causes(log: InterruptionLog) -> list[dict[str, Any]]:
    names = dict(Cause.objects.values_list("pk", "name"))
    rows = _records(log.by("cause_id").sort_values("minutes", ascending=False).reset_index(names="key"))
    for row in rows:
        row["name"] = names.get(row["key"], _("No cause given"))
    return rows


def _records(frame: pd.DataFrame) -> list[dict[Any, Any]]:
    """A table's rows for a template, with None for what is blank."""
    return frame.astype(object).where(frame.notna(), None).to_dict("records")
