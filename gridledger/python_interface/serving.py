"""The helper process's side: setting Django up, and answering one request after another."""

import os
import pickle
import signal
import sys
import traceback
from functools import cache
from typing import Any

import django
import django_stubs_ext
from django.apps import apps
from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import connection

from core.errors import explain, explain_failure
from gridledger.python_interface.helper_process import SiteNeededError
from gridledger.runtime import data_folder

_APPS_WITHOUT_SITE = [
    "analysis",
    "outages",
    "networks",
    "core",
    "django.contrib.auth",
    "django.contrib.contenttypes",
]


def serve(has_site: bool) -> None:
    """Answer requests from standard input until it closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The caller hears Ctrl-C too, and decides.
    # Whatever a library prints must not end up among the answers.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        try:
            function, arguments = pickle.load(sys.stdin.buffer)
        except (ImportError, AttributeError) as error:  # An object of one of the user's own classes.
            answers.write(pickle.dumps(ValueError(f"Give parameters and attributes as plain data: {error}")))
            answers.flush()
            return
        answers.write(pickle.dumps(_answer(function, arguments, has_site)))
        answers.flush()


def _answer(function: str, arguments: tuple[Any, ...], has_site: bool) -> object:
    """The function's value, or the error for the caller to raise."""
    try:
        if has_site:
            return _call_on_site(function, arguments)
        _set_up_without_site()
        return _call(function, arguments)
    except ValidationError as error:
        return ValueError(explain(error))
    except (SiteNeededError, FileNotFoundError) as error:
        return error
    except SystemExit as refusal:  # The settings refuse in this way.
        return ValueError(str(refusal))
    except Exception as error:
        failure = RuntimeError(explain_failure(error) if apps.ready else str(error))
        failure.add_note(traceback.format_exc())
        return failure


def _call(function: str, arguments: tuple[Any, ...]) -> object:
    from gridledger.python_interface import answers  # Models can be imported only once Django is set up.

    return getattr(answers, function)(*arguments)


def _call_on_site(function: str, arguments: tuple[Any, ...]) -> object:
    _set_up_site()
    from gridledger.runtime import live_time_zone

    live_time_zone.follow()
    try:
        return _call(function, arguments)
    finally:
        connection.close()  # An open connection would keep a restore waiting.


@cache
def _set_up_site() -> None:
    if not (data_folder.holds_a_site() or os.environ.get("DATABASE_URL")):
        raise FileNotFoundError(
            f"There is no GridLedger site in {data_folder.folder()}. Set GRIDLEDGER_HOME to its data folder, "
            "or give a file or a graph as the model."
        )
    os.environ["DJANGO_SETTINGS_MODULE"] = "gridledger.settings"
    django.setup()
    from gridledger.runtime.schema_check import require_current

    settings.JOB_DIVIDING = False  # It would store subtasks.
    require_current(connection)


@cache
def _set_up_without_site() -> None:
    """An empty register in memory, in which analyses can look things up and find nothing."""
    django_stubs_ext.monkeypatch()
    settings.configure(
        INSTALLED_APPS=_APPS_WITHOUT_SITE,
        DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}},
        DEFAULT_AUTO_FIELD="django.db.models.BigAutoField",
        TIME_ZONE="UTC",
        JOB_DIVIDING=False,
        HAS_SITE=False,
    )
    django.setup()
    with connection.schema_editor() as editor:
        for model in apps.get_models():
            editor.create_model(model)
