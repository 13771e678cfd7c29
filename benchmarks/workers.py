"""What a second worker gains on the scaled set-up, for a queue of analyses and for one divided study.

    DATABASE_URL=postgres://USER@HOST/NAME REDIS_URL=redis://HOST/0 python -m benchmarks.workers

It uses a scratch database. Give it a Redis that no site uses. Each worker does one job at a time.
A time is the better of two.
"""

import argparse
import os
import time
from functools import partial
from timeit import repeat

import django
import psutil

from benchmarks.live_site import PATIENCE_SECONDS, fill, running
from benchmarks.scale import scratch_site

TASKS = {
    "four analyses of the log": ["durations", "seasons"] * 2,
    "one study of all loads": ["sensitivity"],
}


def analyse(*plugins: str) -> None:
    """Queue them all, and wait for the workers."""
    from analysis.runs.running import start

    runs, deadline = [start(plugin, {}) for plugin in plugins], time.monotonic() + PATIENCE_SECONDS
    for run in runs:
        while run.status in ("queued", "running") and time.monotonic() < deadline:
            time.sleep(0.2)
            run.refresh_from_db(fields=["status", "error"])
        assert run.status == "done", (run.status, run.error)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--lines", type=int, default=1000)
    lines = parser.parse_args().lines
    if not (os.environ.get("DATABASE_URL") and os.environ.get("REDIS_URL")):
        parser.error("Set DATABASE_URL and REDIS_URL.")
    seconds = {}
    with scratch_site() as home:
        fill(home, lines)
        django.setup()
        print(f"Cores: {psutil.cpu_count()}, in use beforehand: {psutil.cpu_percent(2):.0f}%")
        for workers in (1, 2):
            with running(*["worker --queue jobs --concurrency 1"] * workers):
                analyse(*["indices"] * workers)  # So that their start is not timed.
                for name, plugins in TASKS.items():
                    seconds[name, workers] = min(repeat(partial(analyse, *plugins), number=1, repeat=2))
    print(f"{'seconds':28}{'one worker':>12}{'two':>12}{'gain':>8}")
    for name in TASKS:
        one, two = seconds[name, 1], seconds[name, 2]
        print(f"{name:28}{one:12.1f}{two:12.1f}{one / two:8.2f}")


if __name__ == "__main__":
    main()
