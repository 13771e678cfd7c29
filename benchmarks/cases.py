"""How long a PSS/E case takes to read, and to enter the register.

    python -m benchmarks.cases FOLDER

FOLDER holds texas2000-v32.raw and expected.json, with its flows from other tools. Each step runs three times
on a scratch site, and the flows are checked as a stored model and from the register.
"""

import argparse
import json
import time
from collections.abc import Callable
from io import StringIO
from pathlib import Path
from statistics import median

import django
from django.core.management import call_command

from benchmarks.scale import pace_ms, print_head, print_row, scratch_site

CASE = "texas2000-v32.raw"
RUNS = 3
READING_TARGET_S, IMPORT_TARGET_S, FLOW_TOLERANCE_MW = 2, 15, 0.01


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def largest_error_mw(grid, expected_mw: dict[str, float]) -> float:
    from analysis.methods.capacity.flows import PowerFlow
    from analysis.methods.capacity.grid_arrays import GridArrays

    flows_mw = {}
    for branch, flow_mw in zip(grid.branches, PowerFlow(GridArrays.of(grid)).flow_mw, strict=True):
        flows_mw[branch.external_id or branch.id] = flow_mw
    return max(abs(flows_mw[branch] - flow_mw) for branch, flow_mw in expected_mw.items())


def measure(folder: Path) -> bool:
    """Print the figures, and tell whether all meet their targets."""
    from analysis.inputs.register_grid import register_grid
    from networks.formats.files import read_model
    from networks.grid.definitions import read_definition
    from outages.importing.undoing import undo
    from outages.models import ImportBatch

    def import_grid() -> None:
        call_command("import_grid", folder / CASE, stdout=StringIO(), stderr=StringIO())

    reading_s, first_s, again_s = [], [], []
    for run in range(RUNS):
        if run:
            undo(ImportBatch.objects.filter(published=True).earliest("pk"), by=None)
        reading_s.append(seconds(lambda: read_model(folder / CASE)))
        first_s.append(seconds(import_grid))
        again_s.append(seconds(import_grid))
    expected_mw = json.loads((folder / "expected.json").read_text())[CASE]["flows_mw"]
    stored = read_definition(read_model(folder / CASE)[0])
    rows = [
        ("Reading (s)", median(reading_s), READING_TARGET_S),
        ("Into an empty register (s)", median(first_s), IMPORT_TARGET_S),
        ("The same case again (s)", median(again_s), IMPORT_TARGET_S),
        (
            "Largest error of a flow, as a model (MW)",
            largest_error_mw(stored, expected_mw),
            FLOW_TOLERANCE_MW,
        ),
        ("From the register (MW)", largest_error_mw(register_grid().grid, expected_mw), FLOW_TOLERANCE_MW),
    ]
    print_head("", "Measured", "Target")
    for name, figure, target in rows:
        print_row(name, f"{figure:.2g}", target)
    print(f"\nPace: {pace_ms():.0f} ms")
    return all(figure < target for _name, figure, target in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    with scratch_site():
        django.setup()
        call_command("migrate", verbosity=0)
        if not measure(folder):
            raise SystemExit("A target was missed.")


if __name__ == "__main__":
    main()
