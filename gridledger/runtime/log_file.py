"""A rotating log file that several processes write.

Python's own handler keeps its file open, so one process's rotation loses the others' lines, and fails on
Windows. This one opens the file for each line, under SQLite's lock, which works on any system.
"""

import logging
import sqlite3
from contextlib import ExitStack, closing, suppress
from pathlib import Path

LOCK_WAIT_SECONDS = 2


class SharedFileHandler(logging.Handler):
    def __init__(self, path: Path, max_bytes: int, older_kept: int) -> None:
        super().__init__()
        self.path, self.max_bytes, self.older_kept = path, max_bytes, older_kept

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self._append(f"{self.format(record)}\n")
        except OSError:
            pass  # A full disk, say. The console has the line too.
        except Exception:
            self.handleError(record)

    def _append(self, text: str) -> None:
        self.path.parent.mkdir(exist_ok=True)
        with ExitStack() as held:
            # Without the lock, or while a viewer on Windows holds the file, the line is still written.
            with suppress(sqlite3.Error, OSError):
                lock = sqlite3.connect(self.path.with_suffix(".lock"), timeout=LOCK_WAIT_SECONDS)
                held.enter_context(closing(lock)).executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
                if self.path.stat().st_size >= self.max_bytes:
                    self._rotate()
            with self.path.open("a", encoding="utf-8", errors="backslashreplace") as file:
                file.write(text)

    def _rotate(self) -> None:
        """Renumber the files. The current one moves first, so that the older ones stay if it can't."""
        self.path.replace(self._older(0))
        for number in range(self.older_kept, 0, -1):
            with suppress(FileNotFoundError):
                self._older(number - 1).replace(self._older(number))

    def _older(self, number: int) -> Path:
        return self.path.with_suffix(f".{number}{self.path.suffix}")
