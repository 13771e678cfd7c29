"""Makes this folder's stored data and lists, with the code of release 2 (commit bdeb65d).

    DATABASE_URL=postgres://... python tests/releases/2/make.py CHECKOUT_OF_THE_RELEASE

It needs pg_dump, and a PostgreSQL server on which it may create a database. All data are invented.
"""

import gzip
import inspect
import json
import os
import pkgutil
import re
import shutil
import subprocess
import sys
from datetime import UTC, date, datetime
from importlib import import_module
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

import django
import psycopg
from django.apps import apps
from django.core.management import call_command
from django.db import connection
from django.test import Client

HERE = Path(__file__).resolve().parent
FILES = HERE / "files"
ZONE = "Europe/Oslo"
PASSWORD = "invented-password"
YEARS = {"start": "2022", "end": "2023"}
COLUMNS = {"external_id": "Ref", "line": "Feeder", "kind": "Code", "start": "Went", "end": "Came"}
COLUMNS |= {"cause": "Why", "notes": "Text"}
WORDS = {"kind": {"Z": "forced", "W": "scheduled"}, "cause": {"LTG": "Lightning"}}
WORDS |= {"line": {"the long one": "Alder-Cedar"}}
PRICES = {"load_mw": 25, "forced_price": 2000, "planned_price": 300, "cost_double_circuit": 1_500_000}
PRICES |= {"cost_single_circuit": 1_150_000, "cost_three_conductors": 950_000}
PRICES |= {"cost_two_conductors_earth": 850_000}
SHAPE = "Invented year"
NEW_LINE = {"from_node": "Birch", "to_node": "Cedar", "length_km": 20, "voltage_kv": 132}
RUNS = [
    ("indices", YEARS | {"by": "line", "per": "year"}),
    ("indices", YEARS | {"by": "cause", "per": "total"}),
    ("durations", YEARS),
    ("seasons", YEARS),
    ("regression", YEARS | {"length_km": 50}),
    ("weak_lines", YEARS),
    ("data_quality", YEARS),
    ("supply_reliability", YEARS),
    ("supply_reliability", {"model": "town"}),
    ("supply_reliability", {"model": "ring", "availability": 0.9}),
    *((name, {"model": "town"}) for name in ("cut_sets", "path_sets", "disjoint_events", "fussell")),
    ("sensitivity", {"model": "town"}),
    ("load_points", YEARS),
    ("load_points", {"model": "town"}),
    ("reinforcement", YEARS),
    ("line_design", YEARS | PRICES | {"line": "Alder-Cedar"}),
    ("events", YEARS),
    ("performance", YEARS),
    ("year_on_year", {}),
    ("contingencies", {"model": "rated", "max_order": 2}),
    ("adequacy", {"model": "rated", "load_shape": SHAPE}),
    ("adequacy", YEARS),
    ("new_line", YEARS | NEW_LINE),
]
SERVICES = ["networks.register", "networks.model_store", "core.validators", "gridledger.setup.profile"]
SERVICES += [f"outages.{name}" for name in ("log", "coverage", "plans", "shifts", "closing", "selections")]
CONTRACT = ["analysis.plugin", "analysis.results", "analysis.log_analysis"]
NAMES = ["core.db.writing", "core.models.Job", "gridledger.demo.build", "networks.register.guards"]
NAMES += ["outages.log.ANY_OVERLAP", "outages.models.imports._upload_path", "analysis.plugin.Progress"]


class EarlierClock(datetime):
    """So that nothing stored lies in the future of a machine that runs the tests."""

    behind = datetime.now(UTC) - datetime(2024, 4, 10, 9, tzinfo=UTC)

    @classmethod
    def now(cls, tz=None):
        return datetime.now(tz) - cls.behind


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZoneInfo(ZONE))


def rows(label):
    return apps.get_model(label).objects


def command(*arguments):
    output = StringIO()
    call_command(*map(str, arguments), stdout=output)
    return output.getvalue().strip()


def perform(job):
    from core.jobs import queueing

    job = type(job).objects.get(pk=job.pk)  # As a worker reads it, with nothing kept of an earlier attempt.
    queueing.perform_here(queueing.claim(job))
    assert job.status == "done", job.error


def add_users():
    rows("auth.User").create_superuser("admin", password=PASSWORD)
    for role in rows("auth.Group").all():
        rows("auth.User").create_user(role.name.lower(), password=PASSWORD).groups.add(role)
    with patch("secrets.token_hex", return_value="invented" * 8):
        return command("create_token", "supervisor", "Invented gateway")


def keep_log(operator, supervisor):
    from outages import closing, log, plans, shifts
    from outages.models import Outage

    for content in ("substations", "lines", "totals"):
        command(f"import_{content}", FILES / f"{content}.csv")
    command("import_outages", FILES / "log.csv")
    first, second = rows("outages.Outage").order_by("start")[:2]
    log.correct_outage(first, by=operator, reason="Invented patrol", end=first.end.replace(hour=22))
    log.void_outage(second, reason="Invented: entered twice", by=supervisor)
    pair = list(rows("networks.Line").filter(name__startswith="Alder-Birch"))
    storm = {"kind": "forced", "start": at("2023-03-27 04:00"), "end": at("2023-03-27 07:30")}
    storm |= {"mode": "common_mode", "weather": "wind", "load_lost_mw": 12.5, "notes": "Invented.\nعاصفة"}
    log.record_event([Outage(line=line, **storm) for line in pair], by=operator)
    log.record_event([Outage(line=pair[1], kind="forced", start=at("2024-04-10 06:00"))], by=operator)
    work = {"start": at("2024-05-06 08:00"), "end": at("2024-05-06 16:00"), "notes": "Invented work"}
    plans.make_plans(pair[:1], by=operator, **work)
    shifts.sign_day(date(2024, 4, 9), by=operator)
    shifts.leave_note("Invented: a patrol is out.", by=operator)
    closing.close_month(date(2023, 3, 1), by=supervisor)
    closing.reopen_month(date(2023, 3, 1), reason="Invented second look", by=supervisor)
    closing.close_month(date(2023, 3, 1), by=supervisor)


def plan_work(operator):
    """Work that repeats, with one time cancelled, and work that is under way and was extended."""
    from outages import plans
    from outages.repeats import Repeat

    line = rows("networks.Line").get(name="Birch-Cedar")
    first = {"start": at("2024-06-03 08:00"), "end": at("2024-06-03 15:00"), "notes": "Invented painting"}
    repeats = plans.make_plans([line], by=operator, repeat=Repeat("daily", date(2024, 6, 6)), **first)
    plans.cancel_plan(repeats[2], by=operator)
    today = {"start": at("2024-04-10 07:00"), "end": at("2024-04-10 10:00"), "notes": "Invented repair"}
    (plan,) = plans.make_plans([line], by=operator, **today)
    outage, _is_new = plans.start_plan(plan, at=at("2024-04-10 07:10"), by=operator)
    plans.extend_work(outage, until=at("2024-04-10 18:00"), reason="Invented: a part is late", by=operator)


def undo_an_import(supervisor):
    from outages.importing.undoing import undo

    command("import_outages", FILES / "undone.csv", "--accept")
    undo(rows("outages.ImportBatch").get(file_name="undone.csv"), by=supervisor)


def describe_site(supervisor):
    """The utility's profile, an external cause and a year's load shape."""
    from gridledger.setup.profile import change_profile
    from networks.load_shapes import store_shares

    change_profile(by=supervisor, name="Invented Power", date_order="dmy")
    cause = rows("outages.Cause").get(name="Fire")
    cause.is_external = True
    cause.save()
    day = [0.5] * 6 + [0.75] * 11 + [1.0] * 3 + [0.625] * 4
    store_shares(SHAPE, day * 365, by=supervisor)


def upload(client, name, mapping=None):
    """As far as the confirmation, which leaves the import queued."""
    from outages.importing import batches

    with (FILES / name).open("rb") as file:
        fields = {"content": "outages", "file": file, "mapping": mapping.pk if mapping else ""}
        client.post("/admin/outages/importbatch/add/", fields)
    batch = rows("outages.ImportBatch").get(file_name=name)
    perform(batch)  # An upload is checked at once.
    options = {"columns": COLUMNS, "values": WORDS, "date_order": "mdy", "source": "desk", "timezone": "UTC"}
    if not mapping:
        batches.set_options(batch, options, check=True)
        perform(batch)
    batch.refresh_from_db()
    batches.confirm(batch, reviewed_attempt=str(batch.attempt), by=batch.started_by)
    return batch


def change_page(batch):
    return f"/admin/outages/importbatch/{batch.pk}/change/"


def fill(client):
    """Returns what the tests need to know of the site."""
    from analysis.overview.refreshing import refresh_here
    from analysis.reports.issuing import issue
    from analysis.runs import running
    from analysis.runs.finding_plugins import plugin_names

    token = add_users()
    operator, supervisor = (rows("auth.User").get(username=name) for name in ("operator", "supervisor"))
    client.force_login(supervisor, "django.contrib.auth.backends.ModelBackend")
    keep_log(operator, supervisor)
    plan_work(operator)
    undo_an_import(supervisor)
    imported = upload(client, "month-1.csv")
    perform(imported)
    client.post(change_page(imported), {"action": "save_mapping", "name": "Invented desk"})
    mapping = rows("outages.SavedMapping").get()
    command("import_model", FILES / "town.json", "--name=town")
    command("import_model", FILES / "ring.m", "--name=ring")
    command("import_model", FILES / "rated.json", "--name=rated")
    describe_site(supervisor)
    command("aggregate")
    runs = [running.run_here(plugin, parameters, by=supervisor) for plugin, parameters in RUNS]
    report = issue((date(2023, 3, 1), date(2023, 3, 1)), by=supervisor)
    for run in [*report.analyses.all(), report.run]:
        perform(run)
    assert not refresh_here().content["is_incomplete"]
    assert set(rows("analysis.Run").values_list("plugin", flat=True)) == set(plugin_names())
    again = [f"--column={field}={header}" for field, header in COLUMNS.items()]
    again += [f"--value={field}:{word}={WORDS[field][word]}" for field in WORDS for word in WORDS[field]]
    again += ["--date-order=mdy", "--source=desk", "--timezone=UTC"]
    return {
        "password": PASSWORD,
        "token": token,
        "closed_outage": rows("outages.Outage").filter(mode="common_mode").earliest("pk").pk,
        "queued_run": {"id": running.start(*RUNS[2], by=supervisor).pk, "like": runs[2].pk},
        "queued_import": {"id": upload(client, "month-2.csv", mapping).pk, "period": "2024-02"},
        "import": {"id": imported.pk, "period": "2024-01"},
        "imported_files": [["log.csv"], ["month-1.csv", *again]],
        "mapping": {"id": mapping.pk, "file": "month-3.csv", "period": "2024-03"},
        "model_runs": [
            run.pk
            for run in runs
            if run.plugin in ("supply_reliability", "contingencies") and run.parameters["model"] != "register"
        ],
    }


def pages():
    paths = ["/", "/log/", "/plans/", "/months/2023-03/", "/days/2024-04-09/", "/lines/1/", "/outages/1/"]
    paths += ["/reports/", "/reports/1/", "/reports/1/workbook/", "/admin/outages/savedmapping/1/change/"]
    paths += ["/admin/", "/admin/networks/loadshape/1/change/", "/plans/overruns/?period=2024"]
    paths += [f"/plans/{plan.pk}/" for plan in rows("outages.Plan").all()]
    paths += [
        f"/admin/networks/networkmodel/{each.pk}/change/" for each in rows("networks.NetworkModel").all()
    ]
    for batch in rows("outages.ImportBatch").all():
        paths += [change_page(batch)]
        paths += [f"/admin/outages/importbatch/{batch.pk}/rows/original/"] if batch.upload else []
    for run in {run.plugin: run for run in rows("analysis.Run").filter(status="done")}.values():
        ends = ["change/", "download/xlsx/", "download/json/", f"download/csv/?table={run.tables.first()}"]
        paths += [f"/admin/analysis/run/{run.pk}/{end}" for end in ends]
    return paths


def answers(client, paths):
    """Without addresses, and without what changes with the clock or with later entries."""

    def lasting(fields):
        return {
            name: value
            for name, value in fields.items()
            if name not in ("as_of", "stale", "is_overdue", "overrun_hours")
            and not str(value).startswith("http://")
        }

    return {path: json.loads(client.get(f"/api/v1/{path}").content, object_hook=lasting) for path in paths}


def figures(client):
    paths = [f"summaries/?period=2021..2023&per={per}&page_size=1000" for per in ("month", "year", "total")]
    paths += ["lines/", "outages/?period=2022..2023&state=all", "outages/1/history/", "outages/2/history/"]
    paths += ["models/1/", "models/2/", "models/3/", "substations/", "load-shapes/1/", "causes/"]
    for plan in rows("outages.Plan").all():
        paths += [f"plans/{plan.pk}/", f"plans/{plan.pk}/history/"]
    paths += [f"runs/{run.pk}/result/" for run in rows("analysis.Run").filter(status="done")]
    found = answers(client, paths)
    # The queued import teaches a line a further name. The aliases are compared among the stored rows.
    for line in found["lines/"]["results"]:
        del line["aliases"]
    # These are measured on the five years around a period, which reach up to the clock.
    for path in paths[:3]:
        for row in found[path]["results"]:
            for name in ("dispersion", "rate_low_clustered", "rate_high_clustered"):
                row.pop(name, None)
    return found


def carry_on(client, facts):
    """Notes what the release itself makes of the queued import and of the further file."""
    perform(rows("outages.ImportBatch").get(pk=facts["queued_import"]["id"]))
    perform(upload(client, facts["mapping"]["file"], rows("outages.SavedMapping").get()))
    fields = ["line_name", "kind", "start", "end", "cause", "notes", "source", "external_id"]
    for case in (facts["queued_import"], facts["mapping"]):
        found = client.get(f"/api/v1/outages/?period={case['period']}").json()["results"]
        case["outages"] = [{name: outage[name] for name in fields} for outage in found]
        assert len(found) == 2


def python_names(root):
    guide = (root / "docs" / "plugins.md").read_text("utf-8")
    names = set(NAMES)
    for module in map(import_module, SERVICES + CONTRACT):
        for name, value in vars(module).items():
            if name.startswith("_") or getattr(value, "__module__", "") != module.__name__:
                continue
            if module.__name__ in SERVICES or f"`{name}`" in guide:
                names.add(f"{module.__name__}.{name}")
            if name.endswith("Analysis"):
                members = (
                    each for each in vars(value) if re.search(rf"(?m)^\| (`\w+`, )*`{each}[`(]", guide)
                )
                names |= {f"{module.__name__}.{name}.{member}" for member in members}
    for app in ("networks", "outages"):  # What the services take.
        names |= {f"{app}.models.{name}" for name in import_module(f"{app}.models").__all__}
    names |= {f"analysis.plugins.{each.name}" for each in pkgutil.iter_modules([root / "analysis/plugins"])}
    return [name + arguments(pkgutil.resolve_name(name)) for name in sorted(names)]


def arguments(value):
    if not (inspect.isfunction(value) or hasattr(value, "__dataclass_fields__")):
        return ""
    bare = [
        each.replace(annotation=each.empty, default=each.empty if each.default is each.empty else ...)
        for each in inspect.signature(value).parameters.values()
    ]
    return str(inspect.Signature(bare)).replace("Ellipsis", "...")


def dump_postgresql(server_url, root, home):
    """The same data as a scaled site of the release holds them."""
    url = urlsplit(server_url)._replace(path="/invented_release").geturl()
    with psycopg.connect(server_url, autocommit=True) as server:
        server.execute("CREATE DATABASE invented_release")
        try:
            environment = os.environ | {"DATABASE_URL": url, "GRIDLEDGER_HOME": str(home)}
            restore = [sys.executable, root / "manage.py", "restore", HERE / "backup.zip"]
            subprocess.run(restore, env=environment, check=True)
            dump = subprocess.check_output(["pg_dump", "--inserts", "--no-owner", "--no-privileges", url])
        finally:
            server.execute("DROP DATABASE invented_release WITH (FORCE)")
    # Comments, psql's own commands and timeouts depend on the version of PostgreSQL.
    dump = re.sub(rb"(?m)^(--|\\(un)?restrict|SET \w+_timeout).*\n", b"", dump)
    (HERE / "postgresql.sql.gz").write_bytes(gzip.compress(dump, mtime=0))


def main(root, scratch):
    server_url, home = os.environ.pop("DATABASE_URL"), scratch / "home"
    home.mkdir()
    (home / "secret-key").write_text("invented-" * 6)
    shutil.copy(FILES / "README.md", home)
    os.environ.pop("REDIS_URL", None)
    os.environ.update(
        GRIDLEDGER_HOME=str(home), GRIDLEDGER_TIME_ZONE=ZONE, DJANGO_SETTINGS_MODULE="gridledger.settings"
    )
    sys.path[:0] = [str(root), str(HERE.parent)]
    django.setup()
    command("migrate")
    client = Client()
    facts = fill(client) | {"pages": pages()}
    assert [path for path in facts["pages"] if client.get(path).status_code != 200] == []
    (HERE / "answers.json.gz").write_bytes(gzip.compress(json.dumps(figures(client)).encode(), mtime=0))
    command("backup", HERE / "backup.zip")
    connection.close()
    shutil.make_archive(HERE / "data-folder", "zip", home)
    dump_postgresql(server_url, root, scratch / "scaled")
    lists = {"surface.txt": import_module("surface").listed(), "python.txt": python_names(root)}
    carry_on(client, facts)
    for name, lines in (lists | {"facts.json": [json.dumps(facts, indent=1)]}).items():
        (HERE / name).write_text("\n".join(lines) + "\n", "utf-8")


if __name__ == "__main__":
    with (
        TemporaryDirectory() as folder,
        patch("django.utils.timezone.datetime", EarlierClock),
        patch("socket.gethostname", return_value="invented"),  # Celery signs its messages with it.
    ):
        main(Path(sys.argv[1]).resolve(), Path(folder))
