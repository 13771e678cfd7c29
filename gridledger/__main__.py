"""The `gridledger` command: Django's management commands, on GridLedger's settings."""

import os
import sys
from io import TextIOWrapper

from django.core.management import execute_from_command_line
from django.db import Error as DatabaseError
from django.utils.autoreload import DJANGO_AUTORELOAD_ENV

from core.errors import explain_failure
from core.jobs.parent_watch import exit_with_parent
from gridledger import __version__
from gridledger.runtime import data_folder


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "gridledger.settings")
    exit_with_parent()
    for stream in (sys.stdout, sys.stderr):
        # Windows would write to a pipe, a file or NUL (which claims to be a terminal) in a narrow code page.
        if isinstance(stream, TextIOWrapper) and (os.name == "nt" or not stream.isatty()):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    if sys.argv[1:] in (["--version"], ["version"]) or sys.argv[2:] == ["--version"]:
        print(f"GridLedger {__version__}")  # Django would give its own.
        return
    # A reloading server starts itself again, and is then in the demo's folder already.
    if sys.argv[1:2] == ["demo"] and DJANGO_AUTORELOAD_ENV not in os.environ:
        data_folder.move_to_demo()
    try:
        execute_from_command_line()
    except (DatabaseError, OSError) as error:
        # Django's own commands would end in a traceback.
        if "--traceback" in sys.argv:
            raise
        sys.exit(explain_failure(error))
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
