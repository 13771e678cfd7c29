"""A busy control centre, over real sockets: 50 people read and 10 enter, during imports and analyses.

    python -m benchmarks.load
    DATABASE_URL=postgres://USER@HOST/NAME REDIS_URL=redis://HOST/0 python -m benchmarks.load

It starts a site of its own on 127.0.0.1, with a scratch database. Give it a Redis that no site uses.
A reader opens a page, and an operator logs a trip, every 5 to 15 seconds. Every fifth entry is sent twice.
All the while, files of 100,000 outages are imported one after another, and workers run analyses.
"""

import argparse
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path
from random import Random
from uuid import uuid4

import django
import numpy as np
import psutil

from benchmarks.invented_log import line_name
from benchmarks.live_site import ROWS_A_FILE, Person, fill, manage, serving
from benchmarks.scale import scratch_site

READERS, OPERATORS = 50, 10
PAUSE_SECONDS = (5, 15)
AIM_MS = 300
BOARD = ["/", "/risk/now/"]


class Shift:
    def __init__(self, seconds: float, line_ids: Sequence[int]) -> None:
        self.until, self.line_ids = time.monotonic() + seconds, line_ids
        self.times_ms: dict[str, list[float]] = defaultdict(list)
        self.errors: list[str] = []
        self.entered: list[str] = []
        self.imports = 0

    def _turns(self, random: Random) -> Iterator[int]:
        """The pace does not slacken when the site is slow."""
        number, due = 0, time.monotonic() + random.uniform(0, PAUSE_SECONDS[0] * 2)
        while max(due, time.monotonic()) < self.until:
            time.sleep(max(0, due - time.monotonic()))
            yield (number := number + 1)
            due += random.uniform(*PAUSE_SECONDS)

    def _send(self, person: Person, path: str, form: Mapping[str, object] | None = None) -> None:
        began = time.perf_counter()
        status, _page = person.send(path, form)
        self.times_ms["entries" if form else "pages"].append(1000 * (time.perf_counter() - began))
        if status != (302 if form else 200):
            self.errors.append(f"{status} for {path}")

    def read(self, person: Person) -> None:
        random, today = Random(person.name), date.today()
        for _turn in self._turns(random):
            line = random.choice(self.line_ids)
            others = [f"/lines/{line}/", f"/days/{today}/", "/log/", f"/log/?line={line}", "/api/v1/outages/"]
            for path in random.choice([BOARD, [random.choice(others)]]):
                self._send(person, path)

    def enter(self, person: Person, line_ids: Sequence[int]) -> None:
        """Each of `line_ids` is in service, and is this operator's alone."""
        for turn in self._turns(Random(person.name)):
            self._send(person, "/outages/new/")
            self._send(person, f"/lines/suggestions/?line_text={line_name(turn)[-4:]}")
            self.entered.append(notes := f"Invented. Entry {turn} of {person.name}.")
            form = {"line": line_ids[turn], "reclosed": "on", "notes": notes, "token": uuid4().hex}
            for _click in range(2 if turn % 5 == 0 else 1):
                self._send(person, "/outages/new/", form)
            for path in BOARD:
                self._send(person, path)

    def keep_importing(self, files: Sequence[Path]) -> None:
        for path in files:
            if time.monotonic() < self.until:
                manage("import_outages", path)
                self.imports += 1
        self.until = min(self.until, time.monotonic())  # Nothing is timed without an import beside it.

    def keep_analysing(self) -> None:
        """Beside these, the workers have the reports and the overview that are due on a new site."""
        from analysis.runs.running import start

        while time.monotonic() < self.until:
            run = start("durations", {})
            while run.is_active and time.monotonic() < self.until:
                time.sleep(0.2)
                run.refresh_from_db(fields=["status"])


def work_a_shift(port: int, files: Sequence[Path], seconds: float) -> Shift:
    from networks.models import Line
    from outages.models import Outage

    out = Outage.objects.filter(end=None).values("line")
    line_ids = list(Line.objects.exclude(pk__in=out).values_list("pk", flat=True))
    readers = [Person(port, f"reader-{number}", "Viewer") for number in range(READERS)]
    operators = [Person(port, f"operator-{number}", "Operator") for number in range(OPERATORS)]
    for path in (*BOARD, "/outages/new/"):  # The first request after a start loads libraries.
        operators[0].send(path)
    print(f"Cores: {psutil.cpu_count()}, in use beforehand: {psutil.cpu_percent(2):.0f}%")
    shift = Shift(seconds, line_ids)
    with ThreadPoolExecutor(READERS + OPERATORS + 2) as threads:
        tasks = [threads.submit(shift.keep_importing, files), threads.submit(shift.keep_analysing)]
        tasks += [threads.submit(shift.read, each) for each in readers]
        tasks += [
            threads.submit(shift.enter, each, line_ids[n::OPERATORS]) for n, each in enumerate(operators)
        ]
    shift.errors += [repr(task.exception()) for task in tasks if task.exception()]
    return shift


def report(shift: Shift) -> bool:
    """Whether every aim is met."""
    from analysis.models import Run
    from outages.models import Outage

    runs = Counter(Run.objects.values_list("status", flat=True))
    shift.errors += Run.objects.filter(status="failed").values_list("error", flat=True)
    stored = Counter(Outage.objects.filter(batch=None).values_list("notes", flat=True))
    lost, doubled = (
        each.total() for each in (Counter(shift.entered) - stored, stored - Counter(shift.entered))
    )
    is_whole = Outage.objects.exclude(batch=None).count() == (1 + shift.imports) * ROWS_A_FILE
    print(f"{'ms':10}{'requests':>10}{'median':>10}{'95%':>10}{'slowest':>10}")
    for name, times in sorted(shift.times_ms.items()):
        print(
            f"{name:10}{len(times):10}" + "".join(f"{ms:10.0f}" for ms in np.percentile(times, [50, 95, 100]))
        )
    print(f"Imports: {shift.imports}, {'whole' if is_whole else 'NOT WHOLE'}. Analyses: {dict(runs)}.")
    print(f"Entries: {len(shift.entered)}, lost: {lost}, doubled: {doubled}. Errors: {len(shift.errors)}.")
    for error in sorted(set(shift.errors)):
        print(error)
    is_quick = np.percentile(shift.times_ms["entries"], 95) < AIM_MS
    return bool(is_quick and is_whole and not (lost or doubled or shift.errors))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--lines", type=int, default=1200, choices=range(400, 2001, 200))
    parser.add_argument("--seconds", type=int, default=50, choices=range(30, 181, 10))
    options = parser.parse_args()
    with scratch_site() as home:
        files = fill(home, options.lines)
        django.setup()
        with serving() as port:
            shift = work_a_shift(port, files, options.seconds)
        raise SystemExit(not report(shift))


if __name__ == "__main__":
    main()
