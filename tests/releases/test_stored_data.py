"""What a release stored opens whole, and the work that it left goes on."""

import gzip
import json
from contextlib import suppress
from datetime import UTC, date, datetime
from io import BytesIO
from uuid import UUID
from zipfile import ZipFile

import psycopg
import pytest
import requests

from tests.releases.comparing import losses
from tests.releases.pressing import press
from tests.site import Session, Site, wait_for

pytestmark = pytest.mark.xdist_group("releases")
FOLDER, BACKUP = "data-folder.zip", "backup.zip"
# Not the users' data: migrating writes the first two, and any process the signs of life.
BOOKKEEPING = {"django_migrations", "auth_group_permissions", "core_beacon"}
SWEEP = """
from celery import current_app
current_app.loader.import_default_modules()
current_app.tasks["core.tasks.sweep"]()
"""
from_both = pytest.mark.parametrize("site", [FOLDER, BACKUP], indirect=True)
# The rows of a backup are shown to be the same, so the slow work on them is not done twice.
from_folder = pytest.mark.parametrize("site", [FOLDER], indirect=True)


class UpgradedSite(Site):
    """On the real settings, and on the embedded broker, which holds the release's messages."""

    def __init__(self, folder):
        settings = {"DJANGO_SETTINGS_MODULE": "gridledger.settings", "GRIDLEDGER_TIME_ZONE": ""}
        super().__init__(folder, redis_url="", set_up=False, **settings)

    def take_over(self, release, archive):
        if archive == BACKUP:
            self.command("restore", release.folder / BACKUP)
            return
        release.unpack(FOLDER, self.home)
        if self.postgres:
            (self.home / "gridledger.sqlite3").unlink()
            with psycopg.connect(self.database_url) as database:
                database.execute(gzip.decompress((release.folder / "postgresql.sql.gz").read_bytes()))
        self.command("migrate")

    def rows(self, table, columns):
        found = self.sql(f"""SELECT "{'", "'.join(columns)}" FROM "{table}" """)
        return [dict(zip(columns, row, strict=True)) for row in found]

    def answers(self):
        with suppress(requests.ConnectionError):
            return Session(self.url).get("/sign-in/").ok

    def api(self, path):
        answer = self.program.get(f"/api/v1/{path}")
        assert answer.status_code == 200, (path, answer.text)
        return answer.json()

    def outages(self, period):
        return self.api(f"outages/?period={period}")["results"]

    def finish(self, table, job):
        query = f"SELECT status, error FROM {table} WHERE id = {job} AND status NOT IN ('queued', 'running')"
        status, error = wait_for(lambda: self.sql(query), every=0.1)[0]
        assert not error, (status, error)


@pytest.fixture(scope="module")
def sites(release, tmp_path_factory):
    """Each is set up once, when it is first asked for."""
    opened = {}

    def site_from(archive):
        if archive not in opened:
            folder = tmp_path_factory.mktemp("release")
            site = opened[archive] = UpgradedSite(folder)
            site.take_over(release, archive)
            site.released = folder / "released"
            stored = release.tables(archive, site.released).items()
            # Read before any process can change them.
            site.tables = {name: (rows, site.rows(name, list(rows[0]))) for name, rows in stored if rows}
            site.spawn("web", "web", f"--port={site.port}")
            if archive == FOLDER:
                site.spawn("jobs", "worker", "--queue=jobs")
                site.python(SWEEP)  # As the scheduler would at once: the row is the truth, not the message.
            wait_for(site.answers, every=0.1)
            site.person = site.session("supervisor", release.facts["password"])
            site.program = Session(site.url)
            site.program.headers["Authorization"] = f"Bearer {release.facts['token']}"
        return opened[archive]

    yield site_from
    for site in opened.values():
        site.__exit__()


@pytest.fixture
def site(sites, request):
    return sites(request.param)


def comparable(value):
    """The same from SQLite and from PostgreSQL."""
    if isinstance(value, datetime):
        return str(value.astimezone(UTC).replace(tzinfo=None))
    if isinstance(value, date | UUID):
        return value.hex if isinstance(value, UUID) else str(value)
    return json.loads(value) if isinstance(value, str) and value.startswith(("{", "[")) else value


def by_key(rows):
    key = "history_id" if "history_id" in rows[0] else "id" if "id" in rows[0] else next(iter(rows[0]))
    return {row[key]: {column: comparable(value) for column, value in row.items()} for row in rows}


@from_both
def test_every_row_and_value_is_still_there(site):
    tables = {name: pair for name, pair in site.tables.items() if name not in BOOKKEEPING}
    then = {name: by_key(rows) for name, (rows, _now) in tables.items()}
    now = {name: by_key(rows) for name, (_then, rows) in tables.items() if rows}
    assert len(then["outages_outage"]) > 50
    assert list(losses(then, now)) == []


@from_both
def test_every_uploaded_file_is_still_there(site):
    uploads = [path for path in (site.released / "uploads").rglob("*") if path.is_file()]
    assert uploads
    for path in uploads:
        assert (site.home / path.relative_to(site.released)).read_bytes() == path.read_bytes()


@from_both
def test_figures_history_models_and_results_are_the_same(site, release):
    now = {path: site.api(path) for path in release.answers}
    for path in now:
        if path.startswith("causes/"):  # An upgrade adds this built-in cause.
            assert now[path]["results"].pop()["name"] == "Load shedding"
    assert list(losses(release.answers, now, tolerance=1e-9)) == []


@from_both
def test_pages_and_downloads_open(site, release):
    for path in release.facts["pages"]:
        answer = site.person.get(path)
        assert (answer.status_code, bool(answer.content)) == (200, True), path
        if "spreadsheetml" in answer.headers["Content-Type"]:
            assert ZipFile(BytesIO(answer.content)).testzip() is None


@from_both
def test_a_closed_month_is_still_closed(site, release):
    path = f"/api/v1/outages/{release.facts['closed_outage']}/void/"
    answer = site.program.post(path, json={"reason": "A second thought"})
    assert (answer.status_code, answer.json()["code"]) == (409, "closed")


@from_folder
def test_a_queued_analysis_runs_and_gives_the_same_figures(site, release):
    run = release.facts["queued_run"]
    then = release.answers[f"runs/{run['like']}/result/"]["tables"]
    site.finish("analysis_run", run["id"])
    assert list(losses(then, site.api(f"runs/{run['id']}/result/")["tables"], tolerance=1e-9)) == []


@from_folder
def test_a_queued_import_runs(site, release):
    batch = release.facts["queued_import"]
    site.finish("outages_importbatch", batch["id"])
    assert list(losses(batch["outages"], site.outages(batch["period"]))) == []


@from_folder
def test_an_imported_file_adds_nothing_again_and_can_be_undone(site, release):
    batch = release.facts["import"]
    log = f"outages/?period=2000..{batch['period']}&state=all&page_size=1000"
    before = site.api(log)
    code = "from django.core.management import call_command\n"
    for name, *options in release.facts["imported_files"]:
        arguments = ["import_outages", str(release.folder / "files" / name), *options]
        code += f"call_command(*{arguments!r})\n"
    site.python(code)  # In one process, since starting takes longer than importing.
    assert site.api(log) == before
    imported = site.outages(batch["period"])
    assert imported
    press(site.person, f"/admin/outages/importbatch/{batch['id']}/change/", "undo")
    assert site.api(log)["results"] == [outage for outage in before["results"] if outage not in imported]


@from_folder
def test_a_saved_mapping_reads_a_further_file(site, release):
    mapping = release.facts["mapping"]
    file = mapping["file"], (release.folder / "files" / mapping["file"]).read_bytes()
    fields = {"content": "outages", "mapping": mapping["id"]}
    page = site.person.post("/admin/outages/importbatch/add/", fields, files={"file": file}).headers[
        "Location"
    ]
    batch = site.value("SELECT max(id) FROM outages_importbatch")
    for _step in range(3):
        site.finish("outages_importbatch", batch)
        if site.outages(mapping["period"]):
            break
        press(site.person, page, "confirm", "check")
    assert list(losses(mapping["outages"], site.outages(mapping["period"]))) == []
