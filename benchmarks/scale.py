"""A national log: 2,000 lines with a million invented outages over 20 years, and a tenth of that.

    python -m benchmarks.scale
    DATABASE_URL=postgres://USER@HOST/NAME python -m benchmarks.scale

On PostgreSQL it makes databases of its own beside NAME, and drops them. Commands are timed as a user runs
them, start-up included, and while each one runs an operator saves four entries a second.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing import get_context
from pathlib import Path
from timeit import timeit
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

import django
import psutil
import psycopg

from benchmarks import invented_log

if TYPE_CHECKING:
    from benchmarks.scale_pages import Operator

Figures = dict[str, dict[str, float]]
MANAGE = [sys.executable, str(Path(__file__).parents[1] / "manage.py")]


@contextmanager
def scratch_site() -> Iterator[Path]:
    server, name = os.environ.get("DATABASE_URL"), f"gridledger_benchmark_{os.getpid()}"
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(GRIDLEDGER_HOME=home, GRIDLEDGER_TIME_ZONE="Europe/Berlin")
        os.environ["DJANGO_SETTINGS_MODULE"] = "gridledger.settings"
        if not server:
            yield Path(home)
            return
        with psycopg.connect(server, autocommit=True) as admin:
            admin.execute(f"CREATE DATABASE {name}")
            os.environ["DATABASE_URL"] = urlsplit(server)._replace(path=name).geturl()
            try:
                yield Path(home)
            finally:
                admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


def run_beside(operator: "Operator", *command: object) -> dict[str, float]:
    began, megabytes, waits = time.perf_counter(), 0.0, [0.0]
    process = psutil.Popen(
        [*MANAGE, *map(str, command)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    next_entry = began
    while process.poll() is None:
        with suppress(psutil.Error):
            megabytes = max(megabytes, process.memory_info().rss / 1e6)
        if time.perf_counter() >= next_entry:
            waits.append(operator.enter())
            next_entry = time.perf_counter() + 0.25
        time.sleep(0.01)
    assert process.returncode == 0, command
    return {"seconds": time.perf_counter() - began, "peak_mb": megabytes, "slowest_entry_s": max(waits)}


def pace_ms() -> float:
    """A shared machine changes its speed, and this shows by how much."""
    return 1000 * timeit("sorted(map(str, range(100_000)))", number=100) / 100


def measure(lines: int) -> Figures:
    with scratch_site() as home:
        invented_log.write_register(home, lines)
        invented_log.write_outages(home / "outages.csv", lines)
        for command in (
            ["migrate"],
            ["import_substations", home / "substations.csv"],
            ["import_lines", home / "lines.csv"],
        ):
            subprocess.run([*MANAGE, *map(str, command)], check=True, stdout=subprocess.DEVNULL)
        django.setup()
        from analysis.runs.finding_plugins import get_plugin
        from analysis.runs.running import run_here
        from benchmarks.scale_pages import Operator, measure_pages

        operator = Operator()
        operator.enter()
        figures = {"a fixed loop": {"before_ms": pace_ms()}}
        figures["import"] = run_beside(operator, "import_outages", home / "outages.csv")
        figures["import"]["rows_a_second"] = (
            lines * invented_log.OUTAGES_A_LINE / figures["import"]["seconds"]
        )
        figures["first aggregation"] = run_beside(operator, "aggregate")
        figures["rebuild"] = run_beside(operator, "aggregate", "--rebuild")
        figures["indices by line and year"] = run_beside(operator, "analyse", "indices", "--format", "json")
        get_plugin("indices")
        figures["indices by line and year"]["run_alone_s"] = timeit(
            lambda: run_here("indices", {}), "gc.enable()", number=1
        )
        figures |= measure_pages(operator)
        figures["a fixed loop"]["after_ms"] = pace_ms()
        return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--lines", type=int, default=2000)
    lines = parser.parse_args().lines
    # A process for each size, because Django's settings are read once.
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as processes:
        small, large = processes.map(measure, [lines // 10, lines])
    print(f"{'':38}{'':16}{lines // 10:>6} lines{lines:>6} lines   ratio")
    for name, figures in large.items():
        for unit, value in figures.items():
            before = small[name][unit]
            print(f"{name:38}{unit:16}{before:12.2f}{value:12.2f}{value / before if before else 1:8.1f}")


if __name__ == "__main__":
    main()
