"""The network engine beside graphillion and SCRAM: the same answers, and at what cost.

    pip install graphillion        # and Debian's scram
    python -m benchmarks.engine [FOLDER] [--bounds]

FOLDER holds MATPOWER's case300.m and case1354pegase.m, and an .expected.json for each. With --bounds it
solves grids that are past the exact method: case89pegase.m, case_ACTIVSg2000.m and invented meshes. Every
measurement runs in a process of its own, on one thread. A time leaves out reading the case, and for the peers
also preparing their input. The engine's and SCRAM's is the best of three.
"""

import argparse
import json
import math
import multiprocessing
import os
import resource
import shutil
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib.util import find_spec
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from django.conf import settings

from analysis.methods.connectivity.cuts import minimal_cuts
from analysis.methods.connectivity.network import Network
from analysis.methods.connectivity.routes import Routes
from analysis.methods.connectivity.supply import Solver
from benchmarks.invented_grids import geometric, lattice, planar
from networks.formats.matpower import read_matpower
from networks.grid.definitions import read_definition

CAP_SECONDS = 120.0
PEER_MEMORY_BYTES = 8 << 30


@dataclass
class Measured:
    seconds: float = math.inf
    megabytes: float = math.nan
    answer: Any = None


def every_load(network: Network) -> dict[str, float | None]:
    return {load: supply.unreliability for load, supply in Solver(network).supply().items()}


def bounds(network: Network) -> tuple[float, float]:
    [supply] = Solver(network).supply().values()
    return supply.unreliability_low, supply.unreliability_high


def birnbaum(network: Network) -> dict[str, float]:
    [(_, importance)] = Solver(network).importances()
    return dict(zip((part.id for part in network.components), importance.birnbaum.tolist(), strict=True))


def cuts_to_order_4(network: Network) -> list[list[str]]:
    return sorted(map(sorted, minimal_cuts(Routes(network), network.loads[0], 4).cuts))


def all_cuts_to_order_3(network: Network) -> int:
    routes = Routes(network)
    found = [minimal_cuts(routes, load, 3) for load in network.loads]
    assert all(each.complete or each.order == 3 for each in found)
    return sum(len(each.cuts) for each in found)


def _peak_megabytes(who: int) -> float:
    return resource.getrusage(who).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def _engine(pipe: Connection, work: Callable[[Network], Any], network: Network) -> None:
    seconds = []
    for _ in range(3):
        started = time.perf_counter()
        answer = work(network)
        seconds.append(time.perf_counter() - started)
    pipe.send(Measured(min(seconds), _peak_megabytes(resource.RUSAGE_SELF), answer))


def _gaps(pipe: Connection, network: Network) -> None:
    started = time.process_time()
    gaps = sorted(supply.relative_gap for supply in Solver(network).supply().values())
    pipe.send(Measured(time.process_time() - started, _peak_megabytes(resource.RUSAGE_SELF), gaps))


def _graphillion(pipe: Connection, problems: Any) -> None:
    from benchmarks.engine_peers import graphillion_unreliability

    resource.setrlimit(resource.RLIMIT_AS, (PEER_MEMORY_BYTES, PEER_MEMORY_BYTES))
    started = time.perf_counter()
    answer = graphillion_unreliability(problems)
    pipe.send(Measured(time.perf_counter() - started, _peak_megabytes(resource.RUSAGE_SELF), answer))


def apart(target: Callable[..., None], *arguments: Any) -> Measured:
    """Run a measurement in a process of its own, and give up on it after CAP_SECONDS."""
    context = multiprocessing.get_context("forkserver")
    ours, theirs = context.Pipe()
    process = context.Process(target=target, args=(theirs, *arguments))
    process.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(CAP_SECONDS) else Measured()
    except EOFError:
        return Measured()
    finally:
        process.kill()


def show(task: str, tool: str, measured: Measured, base: Measured | None = None) -> None:
    if math.isinf(measured.seconds):
        figures = f"not finished within {CAP_SECONDS:.0f} s and {PEER_MEMORY_BYTES >> 30} GB"
    else:
        ratio = f"{measured.seconds / base.seconds:8.1f} ×" if base else ""
        figures = f"{measured.seconds:8.3f} s {measured.megabytes:6.0f} MB {ratio}"
    print(f"{task:50} {tool:12} {figures}", flush=True)


def compare_reliability(name: str, network: Network, expected: dict[str, float]) -> None:
    from benchmarks.engine_peers import graphillion_problems

    ours = apart(_engine, every_load, network)
    assert all(math.isclose(ours.answer[load], value, rel_tol=1e-9) for load, value in expected.items())
    show(f"{name}: all {len(expected)} loads", "engine", ours)
    if not find_spec("graphillion"):
        print("graphillion is not installed")
        return
    theirs = apart(_graphillion, graphillion_problems(network))
    # It gives reliabilities, so it can only agree in absolute terms.
    assert all(abs(ours.answer[load] - value) < 1e-12 for load, value in (theirs.answer or {}).items())
    show("", "graphillion", theirs, ours)


def compare_cuts(name: str, pair: Network, counts: list[int]) -> None:
    from benchmarks.engine_peers import scram_cuts, write_fault_tree

    ours = apart(_engine, cuts_to_order_4, pair)
    assert [Counter(map(len, ours.answer))[order] for order in (1, 2, 3, 4)] == counts
    show(f"{name}: the pair's {sum(counts)} cuts up to order 4", "engine", ours)
    if not shutil.which("scram"):
        print("scram is not on the PATH")
        return
    with tempfile.TemporaryDirectory() as folder:
        write_fault_tree(pair, pair.loads[0], path := Path(folder, "tree.xml"))
        theirs = Measured(*min(scram_cuts(path, 4, CAP_SECONDS) for _ in range(3)))
    assert theirs.answer == ours.answer
    show("", "SCRAM", theirs, ours)


def read_case(folder: Path, case: str, availability: float = 0.99) -> Network:
    """A MATPOWER case as a network, with this availability on every branch."""
    definition = read_matpower((folder / f"{case}.m").read_text())
    return Network.of(read_definition(definition)).with_availability(availability)


def measure_bounds(folder: Path) -> None:
    texas = read_case(folder, "case_ACTIVSg2000")
    for name, network in {
        "PEGASE 89": read_case(folder, "case89pegase"),
        "ACTIVSg2000": texas,
        "ACTIVSg2000, one source": replace(texas, sources=texas.sources[:1]),
        "Planar, 3,000 buses, 150 sources": planar(3000, 150),
        "Lattice, 54 × 54, 150 sources": lattice(54, 150),
        "Lattice, 54 × 54, one source": lattice(54, 1),
        "Geometric, 3,000 buses, one source": geometric(3000, 1, 4),
    }.items():
        measured = apart(_gaps, network)
        show(name, "engine", measured)
        if gaps := measured.answer:
            over = [sum(gap > limit for gap in gaps) for limit in (1e-6, 1e-3)]
            print(f"  {len(gaps)} loads: {over[0]} over 1e-6, {over[1]} over 1e-3; widest gap {gaps[-1]:.1e}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "folder", nargs="?", type=Path, default=Path(__file__).parents[2] / "shared/data/grids"
    )
    parser.add_argument("--bounds", action="store_true")
    arguments = parser.parse_args()
    folder = arguments.folder
    os.environ["OMP_NUM_THREADS"] = "1"
    settings.configure(USE_I18N=False)
    if arguments.bounds:
        measure_bounds(folder)
        return
    for case, name in (("case300", "IEEE 300"), ("case1354pegase", "PEGASE 1354")):
        expected = json.loads((folder / f"{case}.expected.json").read_text())
        network = read_case(folder, case, expected["availability"])
        about = expected["pair"]
        pair = replace(network, sources=(about["source"],), loads=(about["load"],))
        compare_reliability(name, network, expected["unreliability"])
        alone = apart(_engine, bounds, pair)
        show(f"{name}: the pair's reliability", "engine", alone)
        print(f"  unreliability from {alone.answer[0]:.15g} to {alone.answer[1]:.15g}")
        if "birnbaum" in about:
            ours = apart(_engine, birnbaum, pair)
            assert all(
                abs(ours.answer[branch] - value) < 1e-12 for branch, value in about["birnbaum"].items()
            )
            show(f"{name}: with every Birnbaum importance", "engine", ours, alone)
        compare_cuts(name, pair, about["cut_sets_by_order"])
        ours = apart(_engine, all_cuts_to_order_3, network)
        show(f"{name}: all loads' {ours.answer} cuts up to order 3", "engine", ours)
    print("All answers agree.")


if __name__ == "__main__":
    main()
