"""The `gridledger` command: Django's management commands, on GridLedger's settings."""

import os
import sys
from io import TextIOWrapper

from django.core.management import execute_from_command_line
from django.db import Error as DatabaseError

from core.errors import explain_fault
from gridledger import home
from gridledger.processes import exit_with_parent


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "gridledger.settings")
    exit_with_parent()
    if isinstance(sys.stdout, TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # Windows would pipe in a code page that lacks some names.
    if sys.argv[1:2] == ["demo"]:
        home.move_to_demo()
    try:
        execute_from_command_line()
    except (DatabaseError, OSError) as error:
        # Django's own commands would end in a traceback.
        if "--traceback" in sys.argv:
            raise
        sys.exit(explain_fault(error))
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    main()
