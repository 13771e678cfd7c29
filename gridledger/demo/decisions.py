"""Invented sources, loads and events, so that the supply risk and the decisions have something to show."""

from contextlib import suppress
from datetime import datetime, timedelta

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError

from analysis.inputs.register_model import register_network
from analysis.models import Run
from analysis.runs.running import run_here
from core.periods import add_months, day_start, now, this_month
from networks.model_store import store_definition
from networks.models import Line, Substation
from networks.register import save_named
from outages.log import ANY_OVERLAP, record_event
from outages.models import Cause, Kind, Outage

_SOURCES = ["Dokan", "Derbandikhan"]
_LOAD_MW = {"Taslujja": 90, "Rizgari": 45, "Kalar": 20, "Erbil": 60, "North Erbil": 35}
# Taslujja's two feeds: the only load of these lines that has more than one.
_FEEDS = ["Dokan-Taslujja 1st circuit", "Derbandikhan-Taslujja"]
_RING = "erbil-ring"
_DESIGN = {
    "line": _FEEDS[0],
    "load_mw": 25,
    "forced_price": 2000,
    "planned_price": 300,
    "cost_double_circuit": 1_500_000,
    "cost_single_circuit": 1_150_000,
    "cost_three_conductors": 950_000,
    "cost_two_conductors_earth": 850_000,
}


def build() -> None:
    operator = User.objects.get(username="operator")
    feeds = list(Line.objects.filter(name__in=_FEEDS).order_by("name"))
    if not Substation.objects.filter(is_source=True).exists():
        _mark_substations()
        for months_ago, hours in ((26, 7), (11, 3)):
            start = day_start(add_months(this_month(), -months_ago)) + timedelta(days=11, hours=4)
            _log_storm(feeds, start, hours, operator)
    # With one feed under work, the board shows Taslujja hanging on the other. Refused if it is out already.
    for line in feeds[:1]:
        with suppress(ValidationError):
            cause = Cause.objects.filter(name="Maintenance").first()
            start = now().replace(second=0) - timedelta(minutes=185)
            notes = "Invented. Insulators are being changed."
            record_event(
                [Outage(line=line, kind=Kind.SCHEDULED, start=start, cause=cause, notes=notes)], by=operator
            )
    if not Run.objects.filter(plugin="load_points").exists():
        _store_ring()
        _run_analyses()


def _mark_substations() -> None:
    for substation in Substation.objects.all():
        substation.is_source, substation.load_mw = substation.name in _SOURCES, _LOAD_MW.get(substation.name)
        save_named(substation, by=None)


def _log_storm(lines: list[Line], start: datetime, hours: float, by: User) -> None:
    outages = [
        Outage(
            line=line,
            kind=Kind.FORCED,
            start=start,
            end=start + timedelta(hours=hours + later),
            cause=Cause.objects.filter(name="Wind, ice or snow").first(),
            weather=Outage.Weather.WIND,
            mode=Outage.Mode.COMMON,
            notes="Invented. A gale damaged both lines where they run side by side into Taslujja.",
        )
        for later, line in enumerate(lines)
    ]
    record_event(outages, by=by, overlaps_seen=ANY_OVERLAP)


def _store_ring() -> None:
    """The register with one more line, so that there are two runs worth comparing."""
    ring = register_network()[0].to_definition()
    tie = {"id": "New tie", "from": "Erbil", "to": "North Erbil"}
    ring["components"].append(tie | {"failure_rate_per_year": 3, "repair_hours": 3})
    ring["description"] = "The register's lines, with rates from the log, and an invented tie within Erbil."
    store_definition(_RING, ring, by=None)


def _run_analyses() -> None:
    analyst = User.objects.get(username="analyst")
    period = {"start": f"{add_months(this_month(), -36):%Y-%m}"}
    for plugin, parameters in (
        ("load_points", {}),
        ("load_points", {"model": _RING}),
        ("supply_reliability", {}),
        ("reinforcement", {}),
        ("line_design", _DESIGN),
    ):
        run_here(plugin, period | parameters, by=analyst)
