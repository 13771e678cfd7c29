"""What programs may rely on, one item a line. It runs in a release's code to list it, and in today's.

Django must be set up, on a site that holds the release's data.
"""

import inspect
import json
import re
from functools import cache
from importlib import import_module
from io import StringIO
from pathlib import Path

from celery import current_app
from django.apps import apps
from django.contrib.admindocs.utils import replace_named_groups
from django.core.management import BaseCommand, call_command, get_commands, load_command_class
from django.db import connection
from django.test import Client
from django.urls import get_resolver

PACKAGES = ("gridledger", "analysis", "outages", "networks", "core")
ROOT = Path(inspect.getfile(import_module("gridledger"))).parents[1]


def listed():
    client = Client()
    client.force_login(
        apps.get_model("auth.User").objects.get(username="admin"), "django.contrib.auth.backends.ModelBackend"
    )
    parts = [commands(), settings(), pages(), forms(client), api(client), tasks(), tables()]
    parts += [parameters(client), results(), log_frames()]
    return sorted({line for part in parts for line in part})


def commands():
    common = BaseCommand().create_parser("", "")._option_string_actions
    for name, app in get_commands().items():
        if app not in PACKAGES or (command := load_command_class(app, name)).help.startswith("Internal"):
            continue
        yield f"command {name}"
        actions = command.create_parser("", name)._actions
        for place, _action in enumerate(each for each in actions if not each.option_strings):
            yield f"command {name} argument {place + 1}"
        for action in actions:
            for option in set(action.option_strings) - set(common):
                yield f"command {name} {option}"
                yield from (f"command {name} {option} {choice}" for choice in action.choices or ())


def settings():
    """Those that the manual gives and the code reads."""
    source = "".join(path.read_text("utf-8") for app in PACKAGES for path in (ROOT / app).rglob("*.py"))
    manual = "".join(path.read_text("utf-8") for path in (ROOT / "docs").rglob("*.md"))
    names = re.findall(r"`(GRIDLEDGER_\w+|[A-Z]+_URL)`", manual)
    return (f"setting {name}" for name in names if f'"{name}"' in source)


def pages(resolver=None, prefix="/"):
    for entry in (resolver or get_resolver()).url_patterns:
        route = replace_named_groups(str(entry.pattern)).lstrip("^").rstrip("$")
        route = prefix + re.sub("<.*?>", "*", route)
        if hasattr(entry, "url_patterns"):
            yield from pages(entry, route)
        elif not route.startswith("/api/v") and "(" not in route:  # The API has a list of its own.
            yield f"page {route}"


def forms(client):
    """The log's filters, which are in bookmarks and in stored results' links, and the fields of an entry."""
    for path in ("/log/", "/outages/new/"):
        names = re.findall(r'<(?:input|select|textarea)\b[^>]*\sname="(\w+)"', client.get(path).text)
        yield from (f"page {path} field {name}" for name in names)


def api(client):
    schema = client.get("/api/schema/?format=json").json()

    def fields(node, prefix=""):
        if "$ref" in node:
            node = schema["components"]["schemas"][node["$ref"].rpartition("/")[2]]
        for part in [*node.get("allOf", ()), *node.get("oneOf", ()), *node.get("anyOf", ())]:
            yield from fields(part, prefix)
        if "items" in node:
            yield from fields(node["items"], prefix)
        for name, part in node.get("properties", {}).items():
            yield prefix + name
            yield from fields(part, f"{prefix}{name}.")

    def body(message):
        return fields(message.get("content", {}).get("application/json", {}).get("schema", {}))

    for path, operations in schema["paths"].items():
        for verb, operation in operations.items():
            route = f"api {verb.upper()} {re.sub('{.*?}', '*', path)}"
            yield route
            query = (each["name"] for each in operation.get("parameters", ()) if each["in"] == "query")
            yield from (f"{route} query {name}" for name in query)
            yield from (f"{route} takes {name}" for name in body(operation.get("requestBody", {})))
            for status, answer in operation["responses"].items():
                if status.startswith("2"):
                    yield from (f"{route} gives {name}" for name in body(answer))


def tasks():
    current_app.loader.import_default_modules()
    return (f"task {name}" for name in current_app.tasks if not name.startswith("celery."))


def tables():
    with connection.cursor() as cursor:
        for table in connection.introspection.table_names():
            for column in connection.introspection.get_table_description(cursor, table):
                yield f"table {table} {column.name}"


def parameters(client):
    for plugin in client.get("/api/v1/analyses/").json()["results"]:
        yield f"plugin {plugin['name']}"
        for parameter in plugin["parameters"]:
            line = f"plugin {plugin['name']} parameter {parameter['name']}"
            yield line
            for choice in parameter.get("choices") or ():
                yield f"{line} {choice['value'] if isinstance(choice, dict) else choice}".strip()


@cache
def run_again(run_id):
    """A stored run made anew from its parameters, as `analyse` prints it."""
    stored = apps.get_model("analysis.Run").objects.get(pk=run_id)
    given = [
        f"{name}={each}"
        for name, value in stored.parameters.items()
        for each in (value if isinstance(value, list) else [value])
        if each is not None
    ]
    output = StringIO()
    call_command("analyse", stored.plugin, *given, "--format=json", stdout=output)
    return json.loads(output.getvalue())


def results():
    runs = apps.get_model("analysis.Run").objects
    for stored in list(runs.filter(status="done")):
        for table in runs.get(pk=run_again(stored.pk)["run"]).tables.all():
            shown = (column["name"] for column in table.columns if not column["hidden"])
            yield from (f"plugin {stored.plugin} table {table.name} {name}" for name in shown)


def log_frames():
    """The columns that the plugin guide promises."""
    guide = (ROOT / "docs" / "plugins.md").read_text("utf-8")
    form = import_module("analysis.log_analysis").LogAnalysis.bind({"start": "2023", "end": "2023"})
    assert form.is_valid(), form.errors
    frames = {"lines": form.lines, "figures": form.figures("year"), "outages": form.outages()}
    for name, frame in frames.items():
        yield from (f"LogAnalysis.{name} {column}" for column in frame.columns if f"`{column}`" in guide)
