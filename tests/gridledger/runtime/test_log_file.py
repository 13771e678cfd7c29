import logging
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

from gridledger.runtime.log_file import SharedFileHandler

WRITER = """
import logging, pathlib, sys
from gridledger.runtime import log_file
log_file.LOCK_WAIT_SECONDS = 60
logging.root.addHandler(log_file.SharedFileHandler(pathlib.Path(sys.argv[1]), 500, 30))
for number in range(200):
    logging.error("%s %d", sys.argv[2], number)
"""


def write(handler, *lines):
    for line in lines:
        handler.handle(logging.makeLogRecord({"msg": line}))


def contents(folder):
    return {path.name: path.read_text("utf-8").split() for path in folder.glob("*.log")}


def test_the_sites_warnings_reach_the_data_folder(settings):
    logging.getLogger("core.jobs").warning("هەولێر is out")
    assert "WARNING هەولێر is out" in (settings.HOME / "logs" / "gridledger.log").read_text("utf-8")


def test_only_the_latest_files_are_kept(tmp_path):
    write(SharedFileHandler(tmp_path / "site.log", 1, 2), *"abcde")
    assert contents(tmp_path) == {"site.log": ["e"], "site.1.log": ["d"], "site.2.log": ["c"]}


def test_processes_that_write_at_once_lose_no_line_to_rotation(tmp_path):
    command = [sys.executable, "-c", WRITER, tmp_path / "site.log"]
    writers = [subprocess.Popen([*command, name], cwd=Path(__file__).parents[3]) for name in "abc"]
    assert [writer.wait() for writer in writers] == [0, 0, 0]
    lines = [line for path in tmp_path.glob("*.log") for line in path.read_text().splitlines()]
    assert sorted(lines) == sorted(f"{name} {number}" for name in "abc" for number in range(200))
    assert max(path.stat().st_size for path in tmp_path.glob("*.log")) < 510


def test_a_file_that_a_viewer_holds_open_on_windows_grows_and_nothing_is_lost(tmp_path):
    write(handler := SharedFileHandler(tmp_path / "site.log", 1, 2), "a", "b")
    with patch.object(Path, "replace", side_effect=PermissionError):
        write(handler, "c", "d")
    assert contents(tmp_path) == {"site.log": ["b", "c", "d"], "site.1.log": ["a"]}


def test_a_log_that_cannot_be_written_stops_nothing(tmp_path, capsys):
    (tmp_path / "logs").touch()
    write(SharedFileHandler(tmp_path / "logs" / "site.log", 1, 2), "a")
    assert capsys.readouterr().err == ""
