"""What lines that fail together cost: `load_points` and `backtest` on 2,000 lines and a million invented
outages.

    python -m benchmarks.dependence [--release CHECKOUT] [--keep FOLDER]

Commands are timed as a user runs them, start-up included. With `--release`, that version's `load_points` is
timed too, on the same files imported into a site of its own. `--keep` saves the sites for another run.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks import invented_log
from benchmarks.scale import CHECKOUT, print_head, print_row
from benchmarks.scale_sites import Site

LINES = 2000


def filled_site(checkout: Path, home: Path, files: Path) -> Site:
    is_new = not home.exists()
    site = Site(checkout, home, database_url="")
    site.run("migrate")
    if is_new:
        site.run("import_substations", files / "substations.csv")
        site.run("import_lines", files / "lines.csv")
        site.run("import_outages", files / "outages.csv")
        site.run("aggregate")
    return site


def print_cost(task: str, site: Site, *analysis: str) -> None:
    try:
        cost = site.cost_of("analyse", *analysis)
    finally:
        site.leave()
    print_row(task, f"{cost.seconds:.1f} s", f"{cost.cpu_s:.1f} s", f"{cost.peak_mb:,.0f} MB")


def measure(folder: Path, release: Path | None) -> None:
    if not (folder / "outages.csv").exists():
        folder.mkdir(exist_ok=True)
        invented_log.write_register(folder, LINES)
        invented_log.write_outages(folder / "outages.csv", LINES)
    site = filled_site(CHECKOUT, folder / "site", folder)
    print_head("Task", "Time", "CPU time", "Memory")
    print_cost("`load_points`", site, "load_points")
    print_cost("`load_points dependence=marked`", site, "load_points", "dependence=marked")
    print_cost("`backtest`", site, "backtest")
    if release:
        released = filled_site(release.resolve(), folder / "released", folder)
        print_cost("The release's `load_points`", released, "load_points")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--release", type=Path, metavar="CHECKOUT", help="a release's source, to time too")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="where to build the sites, or find them")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        measure((options.keep or Path(scratch)).resolve(), options.release)


if __name__ == "__main__":
    main()
