"""`import_outages` on a large file, as a user runs it: start-up included, into an empty log.

    python -m benchmarks.large_files
    DATABASE_URL=postgres://USER@HOST/NAME python -m benchmarks.large_files --beside OTHER_CHECKOUT
    python -m benchmarks.large_files --workbook --lines 2000

With DATABASE_URL it imports into SQLite and then into a scratch database beside NAME. Memory and CPU time are
the command's own, without the server's. It needs Linux.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest.mock import patch

from benchmarks import invented_log
from benchmarks.invented_workbook import write_workbook
from benchmarks.scale import MANAGE, scratch_site

_QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def measure(manage: list[str], server: str, path: Path, rows: int) -> tuple[float, float, float]:
    """Seconds, CPU seconds and peak megabytes."""
    with patch.dict(os.environ, DATABASE_URL=server, REDIS_URL=""), scratch_site():
        for command in (["migrate"], ["import_lines", path.with_name("lines.csv")]):
            subprocess.run([*manage, *command], check=True, stdout=subprocess.DEVNULL)
        began = time.perf_counter()
        with subprocess.Popen([*manage, "import_outages", path], **_QUIET) as process:
            _pid, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        assert status == 0, status
        check = f"assert Outage.objects.count() == Outage.history.count() == {rows}"
        subprocess.run([*manage, "shell", "-v0", "-c", f"from outages.models import *; {check}"], check=True)
    return seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--lines", type=int, default=400, help="each has 500 outages")
    parser.add_argument("--workbook", action="store_true", help="import an .xlsx, not a CSV file")
    parser.add_argument("--beside", type=Path, metavar="FOLDER", help="other source to time in turn")
    options = parser.parse_args()
    rows = options.lines * invented_log.OUTAGES_A_LINE
    servers = {"SQLite": ""} | ({"PostgreSQL": url} if (url := os.environ.get("DATABASE_URL")) else {})
    sources = {"": MANAGE}
    if options.beside:
        sources[", other source"] = [sys.executable, str(options.beside / "manage.py")]
    with tempfile.TemporaryDirectory() as folder:
        invented_log.write_register(Path(folder), options.lines)
        invented_log.write_outages(path := Path(folder, "outages.csv"), options.lines)
        if options.workbook:
            with ProcessPoolExecutor(1) as process:  # A command's peak would count this one's memory.
                path = process.submit(write_workbook, path).result()
        print(f"{rows:,} rows in {path.name}, {path.stat().st_size / 1e6:.0f} MB")
        print(f"{'':28}{'seconds':>10}{'CPU s':>10}{'peak MB':>10}{'rows a second':>16}")
        for database, server in servers.items():
            for source, manage in sources.items():
                seconds, cpu_seconds, megabytes = measure(manage, server, path, rows)
                figures = f"{seconds:10.1f}{cpu_seconds:10.1f}{megabytes:10.0f}{rows / seconds:16,.0f}"
                print(f"{database + source:28}{figures}", flush=True)


if __name__ == "__main__":
    main()
