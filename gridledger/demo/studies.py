"""Studies of the invented grid and of the published totals. The scheduler adds the reports."""

from typing import Any

from django.contrib.auth.models import User

from analysis.inputs.register_grid import register_grid
from analysis.models import Run
from analysis.overview import refreshing
from analysis.runs import running
from core.periods import this_month
from gridledger.demo import grid
from networks.grid.definitions import write_definition
from networks.model_store import store_definition
from outages.statistics.summaries import aggregate

_PUBLISHED = {"start": "1996", "end": "2001"}
_RING = "northern-ring"
_TIE = {"from_node": "Fairhaven", "to_node": "Cape Wren", "length_km": 35, "voltage_kv": 110}
_DESIGN = {
    "line": grid.WEAK_LINE,
    "load_mw": 37,
    "both_rate_per_100km": 1.5,
    "both_repair_hours": 6,
    "forced_price": 2000,
    "planned_price": 300,
    "cost_double_circuit": 1_500_000,
    "cost_single_circuit": 1_150_000,
    "cost_three_conductors": 950_000,
    "cost_two_conductors_earth": 850_000,
}


def build() -> None:
    aggregate()
    if Run.objects.filter(plugin="regression", parameters__start=_PUBLISHED["start"]).exists():
        return
    analyst = User.objects.get(username="analyst")
    logged, last_year = {"start": f"{grid.first_month():%Y-%m}"}, str(this_month().year - 1)
    _store_ring()
    at_once: list[tuple[str, dict[str, Any]]] = [
        ("load_points", logged),
        ("load_points", logged | {"model": _RING}),
        ("weak_lines", logged),
        ("indices", logged | {"by": "line", "per": "year"}),
        ("indices", _PUBLISHED),
        ("regression", _PUBLISHED | {"per": "year", "kind": "forced", "length_km": 75}),
    ]
    # The workers do these while the visitor looks at the board.
    queued: list[tuple[str, dict[str, Any]]] = [
        ("new_line", logged | _TIE | {"cost": 7_000_000, "forced_price": 2000, "planned_price": 300}),
        ("contingencies", {}),
        ("reinforcement", logged),
        ("adequacy", logged | {"load_shape": "ieee-rts"}),
        ("supply_reliability", logged),
        ("line_design", logged | _DESIGN),
        ("events", logged),
        ("interruptions", {"without_reason": "load_shedding"}),
        ("performance", {"start": last_year, "end": last_year}),
        ("indices", logged | {"by": "cause", "per": "total"}),
        ("indices", logged | {"by": "system", "per": "month"}),
        ("durations", logged | {"per": "year"}),
        ("seasons", logged),
        ("data_quality", logged),
    ]
    for plugin, parameters in at_once:
        running.run_here(plugin, parameters, by=analyst)
    refreshing.refresh(by=None)
    for plugin, parameters in queued:
        running.start(plugin, parameters, by=analyst)


def _store_ring() -> None:
    """The register with one more line, so that there are two runs worth comparing."""
    ring = write_definition(register_grid().grid)
    tie = {"id": "New tie", "from": "Fairhaven", "to": "Cape Wren", "reactance_pu": 0.12, "rating_mw": 100}
    ring["components"].append(tie | {"failure_rate_per_year": 2, "repair_hours": 4})
    ring["description"] = (
        "The invented grid, with rates from the log, and a tie that closes a ring in the north."
    )
    store_definition(_RING, ring, by=None)
