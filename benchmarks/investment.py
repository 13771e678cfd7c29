"""The investment plan on RTS-GMLC with 300 candidates, and on the PEGASE case by connectivity.

    python -m benchmarks.investment rts|pegase [FOLDER]

FOLDER holds rts-gmlc/ with bus.csv, branch.csv and gen.csv, and grids/case1354pegase.m. The costs, and
PEGASE's lengths and failure rates, are invented. The time is the processor's, in one process.
"""

import argparse
import csv
import random
import resource
import time
from itertools import combinations
from pathlib import Path
from typing import Any

from gridledger.python_interface.serving import _set_up_without_site

Model = dict[str, Any]
_MEAN_SHARE_OF_PEAK, _COST_PER_KM = 0.6, 500_000


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def rts_gmlc(folder: Path) -> Model:
    """The system without its wind, sun and storage, and with the 300 shortest lines as candidates."""
    from networks.drawing.geography import distance_km

    buses = {row["Bus ID"]: row for row in _rows(folder / "bus.csv")}
    peak_mw = {bus: float(row["MW Load"]) for bus, row in buses.items() if float(row["MW Load"])}
    branches, generators, candidates = [], [], []
    for row in _rows(folder / "branch.csv"):
        branches.append(
            {"id": row["UID"], "from": row["From Bus"], "to": row["To Bus"], "reactance_pu": float(row["X"])}
            | {"rating_mw": float(row["Cont Rating"]), "repair_hours": float(row["Duration"])}
            | {"failure_rate_per_year": float(row["Perm OutRate"])}
        )
    for row in _rows(folder / "gen.csv"):
        if float(row["FOR"]):
            unit = {"id": row["GEN UID"], "node": row["Bus ID"], "capacity_mw": float(row["PMax MW"])}
            generators.append(unit | {"availability": 1 - float(row["FOR"])})
    places = {bus: (float(row["lat"]), float(row["lng"])) for bus, row in buses.items()}
    routes = []
    for one, other in combinations(buses, 2):
        if buses[one]["BaseKV"] == buses[other]["BaseKV"]:
            routes.append((max(1.2 * distance_km(places[one], places[other]), 1), one, other))
    for km, one, other in sorted(routes)[:300]:
        is_high = float(buses[one]["BaseKV"]) > 200
        candidates.append(
            {"id": f"{one}-{other}", "from": one, "to": other, "cost": km * _COST_PER_KM}
            | {"failure_rate_per_year": 0.2 + 0.003 * km, "repair_hours": 11}
            | {"rating_mw": 500 if is_high else 175, "reactance_pu": km * (0.0009 if is_high else 0.0024)}
        )
    return {
        "components": branches,
        "generators": generators,
        "candidates": candidates,
        "sources": sorted({unit["node"] for unit in generators}),
        "loads": list(peak_mw),
        "peak_mw": peak_mw,
        "load_mw": {bus: _MEAN_SHARE_OF_PEAK * mw for bus, mw in peak_mw.items()},
    }


def pegase(path: Path) -> Model:
    from networks.formats.files import read_model

    model, _notes = read_model(path)
    chance = random.Random(1)
    for branch in model["components"]:
        km = chance.uniform(5, 80)
        branch |= {"length_km": km, "failure_rate_per_year": 0.02 * km, "repair_hours": 8}
    return model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=["rts", "pegase"])
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parents[2] / "shared" / "data")
    options = parser.parse_args()
    _set_up_without_site()
    from analysis.bases.model_analysis import ChosenModel
    from analysis.plugins.investment_plan import InvestmentPlan
    from core.jobs.attempts import no_progress
    from networks.formats.definition import clean_definition
    from networks.grid.definitions import read_definition

    given: dict[str, Any] = {"budget": 200 * _COST_PER_KM}
    if options.case == "rts":
        model = clean_definition(rts_gmlc(options.folder / "rts-gmlc"))
        given["candidates"] = "listed"
    else:
        model = clean_definition(pegase(options.folder / "grids" / "case1354pegase.m"))
        given |= {"cost_per_km": _COST_PER_KM, "transformer_cost": 10 * _COST_PER_KM, "ratings": "ignored"}
    started = time.process_time()
    form = InvestmentPlan.bind(given)
    form.use_model(ChosenModel(read_definition(model), model))
    assert form.is_valid(), form.errors
    print(form.run(no_progress).headline)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{time.process_time() - started:.1f} s, {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
