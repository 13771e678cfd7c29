"""A national log: 2,000 lines with a million invented outages over 20 years, and a tenth of that.

    python -m benchmarks.scale [--release CHECKOUT]
    DATABASE_URL=postgres://USER@HOST/NAME python -m benchmarks.scale [--release CHECKOUT]

It prints tables in Markdown. On PostgreSQL it makes databases of its own beside NAME, and drops them.
Commands are timed as a user runs them, start-up included, and while each runs an operator saves four entries
a second. Both sizes and the release take turns at each task and page, so a slow spell strikes them alike.

To keep a run short, the release imports only the tenth. For the rest it gets a copy of the large site,
migrated back to its own tables and indexes. The overview is computed on the tenth, and shown on both.
"""

import argparse
import os
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median, quantiles
from timeit import timeit

from benchmarks import invented_log
from benchmarks.scale_sites import Cost, Site, scratch_database

CHECKOUT = Path(__file__).resolve().parents[1]
MANAGE = [sys.executable, str(CHECKOUT / "manage.py")]
ANALYSES = [
    "durations",
    "seasons",
    "weak_lines",
    "data_quality",
    "events",
    "performance",
    "year_on_year",
    "indices",
]
# Of each page on the large site. The tenth and the release, which give only a median, get every fifth.
REQUESTS = 20


@contextmanager
def scratch_site() -> Iterator[Path]:
    """For this process and its children."""
    with tempfile.TemporaryDirectory() as home, scratch_database() as url:
        os.environ.update(GRIDLEDGER_HOME=home, GRIDLEDGER_TIME_ZONE="Europe/Berlin")
        os.environ["DJANGO_SETTINGS_MODULE"] = "gridledger.settings"
        os.environ.update({"DATABASE_URL": url} if url else {})
        yield Path(home)


def pace_ms() -> float:
    """A shared machine changes its speed, and this shows by how much."""
    return 1000 * timeit("sorted(map(str, range(100_000)))", number=30) / 30


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_head(*names: str) -> None:
    print()
    print_row(*names)
    print("|" + "---|" * len(names))


def ratio(above: float | None, below: float) -> str:
    return "" if above is None else f"{above / below:.1f}"


def print_costs(task: str, now: Cost, tenth: Cost | None, release: Cost | None) -> None:
    print_row(
        task,
        f"{now.seconds:.1f} s, {now.peak_mb:,.0f} MB",
        f"{release.seconds:.1f} s, {release.peak_mb:,.0f} MB" if release else "",
        ratio(release and release.seconds, now.seconds),
        ratio(now.seconds, tenth.seconds) if tenth else "",
        f"{now.cpu_s:.1f} s",
        f"{now.slowest_entry_s:.2f} s",
    )


class Benchmark:
    def __init__(self, cleanup: ExitStack, lines: int, release: Path | None) -> None:
        self._cleanup, self._folder = cleanup, Path(cleanup.enter_context(tempfile.TemporaryDirectory()))
        self._lines, self._release = lines, release
        self.tenth, self.large = self._new_site("tenth", lines // 10), self._new_site("large", lines)
        self.released: Site | None = None

    def _site(self, label: str, checkout: Path, copy_of: str = "") -> Site:
        site = Site(
            checkout, self._folder / label, self._cleanup.enter_context(scratch_database(label, copy_of))
        )
        self._cleanup.callback(site.leave)
        return site

    def _files(self, lines: int) -> Path:
        if not (folder := self._folder / f"{lines} lines").exists():
            folder.mkdir()
            invented_log.write_register(folder, lines)
            invented_log.write_outages(folder / "outages.csv", lines)
        return folder

    def _new_site(self, label: str, lines: int, checkout: Path = CHECKOUT) -> Site:
        site = self._site(label, checkout)
        site.run("migrate")
        site.ask("import_register", str(self._files(lines)))
        return site

    def _copy_for(self, release: Path) -> Site:
        self.large.leave()
        site = self._site("released", release, copy_of="large")
        shutil.copytree(self.large.home, site.home)
        known = sorted(release.glob("*/migrations/0*.py"))
        migrating = Site(CHECKOUT, site.home, site.database_url)
        migrating.ask("migrate_to", {path.parents[1].name: path.stem for path in known})
        migrating.leave()
        return site

    def _import(self, site: Site, lines: int) -> Cost:
        return site.cost_of("import_outages", self._files(lines) / "outages.csv")

    def fill(self) -> None:
        lines, few = self._lines, self._lines // 10
        tenth, release = self._import(self.tenth, few), None
        if self._release:
            release = self._import(self._new_site("released_tenth", few, self._release), few)
        large = self._import(self.large, lines)
        for count, now, *others in ((few, tenth, None, release), (lines, large, tenth, None)):
            rows = count * invented_log.OUTAGES_A_LINE
            print_costs(f"Import of {rows:,} rows, at {rows / now.seconds:,.0f} a second", now, *others)
        self.compare("First summaries", "aggregate")
        self.tenth.ask("settle")
        self.large.ask("settle")
        self.large.ask("show_overview", self.tenth.ask("compute_overview"))
        if self._release:
            self.released = self._copy_for(self._release)
            self.released.ask("settle")

    def compare(self, task: str, *command: str, is_released: bool = True) -> None:
        tenth, now = self.tenth.cost_of(*command), self.large.cost_of(*command)
        release = self.released.cost_of(*command) if self.released and is_released else None
        print_costs(task, now, tenth, release)

    def analyses(self) -> None:
        for analysis in ANALYSES:
            words = analysis.split()
            is_released = bool(self._release and (self._release / f"analysis/plugins/{words[0]}.py").exists())
            self.compare(f"`analyse {analysis}`", "analyse", *words, is_released=is_released)

    def pages(self) -> Iterator[list[str]]:
        for page in self.large.ask("pages"):
            sites = [self.large, self.tenth]
            sites += [self.released] if self.released and page in self.released.ask("pages") else []
            queries = {site: site.ask("queries_of", page) for site in sites}
            taken_ms: dict[Site | None, list[float]] = {site: [] for site in sites}
            for turn in range(REQUESTS):
                for site in sites[:1] if turn % 5 else sites:
                    taken_ms[site].append(1000 * site.ask("visit", page))
            usual_ms = {site: median(times) for site, times in taken_ms.items()}
            now_ms, release_ms = usual_ms[self.large], usual_ms.get(self.released)
            yield [
                page,
                f"{quantiles(taken_ms[self.large], n=20, method='inclusive')[-1]:.0f} ms",
                f"{now_ms:.0f} ms",
                f"{release_ms:.0f} ms" if release_ms else "",
                ratio(release_ms, now_ms),
                ratio(now_ms, usual_ms[self.tenth]),
                f"{queries[self.large]} ({queries[self.tenth]})",
            ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--lines", type=int, default=2000, help="each has 500 outages; at least 100")
    parser.add_argument(
        "--release", type=Path, metavar="CHECKOUT", help="a release's source, to time in turn"
    )
    options = parser.parse_args()
    if options.lines < 100:
        parser.error("--lines must be at least 100")
    if options.release and not (options.release / "manage.py").is_file():
        parser.error(f"{options.release} has no manage.py")
    began, before_ms = time.perf_counter(), pace_ms()
    compared = ["Release", "Release ÷ now", "Cost of ten times the data"]
    print(f"{options.lines:,} lines on {'PostgreSQL' if os.environ.get('DATABASE_URL') else 'SQLite'}.")
    with ExitStack() as cleanup:
        benchmark = Benchmark(cleanup, options.lines, options.release and options.release.resolve())
        print_head("Task", "Now", *compared, "CPU time", "Slowest entry")
        benchmark.fill()
        # Before the rebuild, in which the release leaves PostgreSQL's tables in need of a vacuum.
        pages = list(benchmark.pages())
        benchmark.analyses()
        benchmark.compare("Rebuild of the summaries", "aggregate", "--rebuild")
    print_head("Page", "95th percentile", "Median", *compared, "Queries (on a tenth)")
    for cells in pages:
        print_row(*cells)
    print(f"\nA fixed loop took {before_ms:.1f} ms before and {pace_ms():.1f} ms after.", end=" ")
    print(f"The run took {time.perf_counter() - began:.0f} s.")


if __name__ == "__main__":
    main()
