"""The capacity studies beside pandapower and lightsim2grid: the same answers, and at what cost.

    pip install pandapower numba lightsim2grid matpowercaseframes
    python -m benchmarks.capacity [FOLDER] [--seeds 100]

FOLDER holds grids/case1354pegase.m, and capacity/ with the expected values. Every measurement runs in a
process of its own, on one thread. A time is the processor's, and the best of three unless it is over 5 s. It
leaves out reading the case, and for the peers also building their model of it.
"""

import argparse
import json
import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from django.conf import settings

from analysis.methods.capacity.adequacy import adequacy
from analysis.methods.capacity.flows import PowerFlow
from analysis.methods.capacity.grid_arrays import Floats, GridArrays
from analysis.methods.capacity.least_shed import least_sheds
from analysis.methods.capacity.screens import double_outages, single_outages
from analysis.methods.capacity.study import Study
from benchmarks import capacity_peers
from benchmarks.engine import Measured, show
from networks.formats.matpower import read_matpower
from networks.grid.definitions import Definition, read_definition

ROOT = Path(__file__).parents[1]


def all_single_flows(model: Definition) -> Floats:
    power_flow = PowerFlow(GridArrays.of(read_definition(model)))
    return power_flow.flows_after(np.flatnonzero(~power_flow.is_bridge))


def all_single_sheds(model: Definition) -> dict[str, float]:
    grid = GridArrays.of(read_definition(model))
    single_outages(PowerFlow(grid))
    sheds = least_sheds(grid, [[branch] for branch in grid.branches])
    return {branch: shed.total_mw for branch, shed in zip(grid.branches, sheds, strict=True)}


def double_overloads(model: Definition) -> list[list[int]]:
    found = double_outages(PowerFlow(GridArrays.of(read_definition(model))))
    return (np.column_stack((found.out, found.overloaded)) + 1).tolist()


def eens(study: Study) -> tuple[float, float]:
    return adequacy(replace(study)).system.eens_mwh  # A copy has nothing cached.


def _measure(prepare: Callable[..., Callable[[], Any]], *arguments: Any) -> Measured:
    work, seconds = prepare(*arguments), []
    while len(seconds) < 3 and min(seconds, default=0) < 5:
        started = time.process_time()
        answer = work()
        seconds.append(time.process_time() - started)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )
    return Measured(min(seconds), megabytes, answer)


def measure(prepare: Callable[..., Callable[[], Any]], *arguments: Any) -> Measured:
    """`prepare` is not timed, and returns the work that is."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_measure, prepare, *arguments).result()


def pegase(folder: Path) -> None:
    path = folder / "grids/case1354pegase.m"
    model = read_matpower(path.read_text())
    expected = json.loads((folder / "capacity/case1354pegase.flows.json").read_text())
    meshed = np.setdiff1d(np.arange(len(expected["base_flow_mw"])), np.array(expected["splitting_rows"]) - 1)

    flows = measure(partial, all_single_flows, model)
    for out, watched, flow_mw in expected["n1_new_overloads"]:
        assert abs(flows.answer[meshed.searchsorted(out - 1), watched - 1] - flow_mw) < 1e-3
    show("PEGASE 1354: all N-1 flows", "GridLedger", flows)
    for package, way, prepare in capacity_peers.PEERS:
        if not find_spec(package):
            print(f"{package} is not installed")
            continue
        theirs = measure(prepare, path, meshed)
        # Peers order and direct the branches in their own ways, so each outage's flows are compared by size.
        ours_mw, theirs_mw = (np.sort(np.abs(each.answer), axis=1) for each in (flows, theirs))
        assert np.abs(ours_mw - theirs_mw).max() < 1e-3
        show(f"  {way}", package, theirs, flows)

    sheds = measure(partial, all_single_sheds, model)
    assert all(abs(mw - expected["n1_least_shed_mw"].get(out, 0)) < 0.01 for out, mw in sheds.answer.items())
    show("PEGASE 1354: N-1 with every least shed", "GridLedger", sheds)
    pairs = measure(partial, double_overloads, model)
    assert pairs.answer == sorted(expected["n2_new_overloads"])
    show("PEGASE 1354: the N-2 screen", "GridLedger", pairs)


def reliability_systems(folder: Path, seeds: int) -> None:
    shares = np.loadtxt(ROOT / "networks/data/ieee-rts-load-shape.csv", delimiter=",", skiprows=1)[
        :, 1
    ].tolist()
    for case, expected in json.loads((folder / "capacity/expected-adequacy.json").read_text()).items():
        name, generators, shape = (part.split("=")[1] for part in case.split())
        model = json.loads((ROOT / f"examples/{name}.json").read_text())
        study = Study(
            read_definition(model),
            shares=None if shape == "peak" else shares,
            generators_fail=generators == "failing",
        )
        true_mwh, measured = expected["system"]["eens_mwh"], measure(partial, eens, study)
        mwh, error = measured.answer
        assert abs(mwh / true_mwh - 1) < 0.03
        show(f"{name}, {generators}, {shape}: EENS ± {error / mwh:.2%}", "GridLedger", measured)
        if seeds:
            mwh, error = np.transpose([eens(replace(study, seed=seed)) for seed in range(seeds)])
            within, worst = np.sum(np.abs(mwh - true_mwh) <= 2 * error), np.abs(mwh / true_mwh - 1).max()
            print(f"  within two errors for {within} of {seeds} seeds; at worst {worst:.2%} off", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path, default=ROOT.parent / "shared/data")
    parser.add_argument("--seeds", type=int, default=0, help="check the stated errors over so many seeds")
    options = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    settings.configure(USE_I18N=False)
    pegase(options.folder)
    reliability_systems(options.folder, options.seeds)
    print("All answers agree.")


if __name__ == "__main__":
    main()
