import gc
import json
import random
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta
from zipfile import ZipFile

import pytest
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.core.management import CommandError
from django.db import OperationalError, connection, connections
from django.utils import timezone

from analysis.models import Run
from core.db import is_busy
from gridledger.backup import archive, backup_folder, id_counters
from networks.models import Line
from outages.models import Outage
from tests.factories import at, cover, make_line, make_outage
from tests.site import Site, wait_for

pytestmark = [pytest.mark.django_db(transaction=True), pytest.mark.xdist_group("backup")]
on_sqlite = pytest.mark.skipif(connection.vendor != "sqlite", reason="it is about the embedded set-up")

SCENE = """
from django.conf import settings
from django.contrib.auth.models import User
from analysis.runs import running
from outages import log
from outages.statistics import summaries
from tests.factories import *
operator = User.objects.get(username="operator")
line = make_line("سلێمانی - هەولێر", ends=("A", "B"), length_km=0.1 + 0.2)
outage = make_outage(line, "2023-10-29 02:30+01:00", cause="Wind", notes="tab\\t\\\\N 'q' ⚡", by=operator)
log.restore_line(outage, at=at("2023-11-02 10:00"), by=operator)
log.void_outage(make_outage(line, "2023-03-01 10:00", "2023-03-01 11:00"), reason="Twice", by=operator)
summaries.aggregate()
running.run_here("indices", {"start": "2023", "end": "2023"}, by=operator)
settings.MEDIA_ROOT.mkdir(exist_ok=True)
(settings.MEDIA_ROOT / "log.csv").write_text("line,start")
"""


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """An embedded site with some of everything, and a backup of it."""
    place = tmp_path_factory.mktemp("original")
    with Site(place, postgres="") as site:
        site.python(SCENE)
        site.records = records(site.command("dumpdata", "--all"))
        site.command("backup", place / "backup.zip")
        site.backup = place / "backup.zip"
        yield site


@pytest.fixture(autouse=True)
def backups(settings, tmp_path):
    gc.collect()  # A connection that an ended thread left open would count as a running site.
    settings.BACKUP_DIR = tmp_path / "backups"
    return settings.BACKUP_DIR


def records(dump):
    """Every row, but the note that a backup was taken."""
    rows = [row for row in json.loads(dump) if row["model"] != "core.heartbeat"]
    for row in rows:
        for name in {"permissions", "groups"} & row["fields"].keys():
            row["fields"][name].sort()
    return {(row["model"], row["pk"]): row["fields"] for row in rows}


@pytest.mark.slow
def test_a_backup_from_sqlite_restores_whole_and_so_does_one_of_the_restored_site(
    original, command, tmp_path, settings
):
    command("restore", original.backup)
    assert records(command("dumpdata", "--all")) == original.records
    assert {"auth.user", "outages.historicaloutage", "analysis.resulttable"} <= dict(
        original.records.keys()
    ).keys()
    assert (settings.MEDIA_ROOT / "log.csv").read_text() == "line,start"

    command("backup", tmp_path / "second.zip")
    later = make_outage(make_line("New"), "2024-01-01 10:00")  # The counters of ids were restored too.
    assert later.pk == 3
    command("restore", tmp_path / "second.zip", "--replace")
    assert records(command("dumpdata", "--all")) == original.records


def test_restore_overwrites_nothing_unasked_and_keeps_what_it_replaces(original, command, backups):
    make_line("Ours")
    with pytest.raises(CommandError, match="--replace"):
        command("restore", original.backup)
    assert Line.objects.get().name == "Ours"
    command("restore", original.backup, "--replace")
    assert Outage.objects.count() == 2
    command("restore", next(backups.glob("before-restore-*")), "--replace")
    assert Line.objects.get().name == "Ours"


def test_any_damage_is_refused_or_harmless(original, tmp_path):
    whole, damaged, chance = original.backup.read_bytes(), tmp_path / "damaged.zip", random.Random(1)
    with ZipFile(original.backup) as sound:
        contents = {name: sound.read(name) for name in sound.namelist() if name != archive.MANIFEST}
    # The ZIP's own bookkeeping is at both ends.
    places = [
        *range(0, 80, 3),
        *range(len(whole) - 230, len(whole), 2),
        *chance.sample(range(len(whole)), 30),
    ]
    refused = 0
    for place in places:
        flipped = whole[place] ^ 1 << chance.randrange(8)
        damaged.write_bytes(whole[:place] + bytes([flipped]) + whole[place + 1 :])
        try:
            archive.unpack(damaged, tmp_path / str(place))
        except ValidationError:
            refused += 1
        else:
            assert {name: (tmp_path / str(place) / name).read_bytes() for name in contents} == contents
    assert refused > 30


@pytest.mark.parametrize("keep", [0, 0.5, 0.999])
def test_a_file_that_was_cut_short_changes_nothing(original, command, tmp_path, keep):
    whole = original.backup.read_bytes()
    (tmp_path / "cut.zip").write_bytes(whole[: int(len(whole) * keep)])
    make_line("Ours")
    with pytest.raises(CommandError, match="is damaged, or is not a GridLedger backup"):
        command("restore", tmp_path / "cut.zip", "--replace")
    assert Line.objects.get().name == "Ours"


def altered(backup, place, script):
    """A backup that is sound but for the script's changes."""
    archive.unpack(backup, place)
    with closing(sqlite3.connect(place / "gridledger.sqlite3")) as database:
        database.executescript(script)
    with ZipFile(backup) as old, ZipFile(place / "altered.zip", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name) if name == archive.MANIFEST else (place / name).read_bytes())
    return place / "altered.zip"


OLDER = "DROP TABLE django_session; DELETE FROM django_migrations WHERE app = 'sessions'"


def test_a_backup_from_an_earlier_version_is_brought_up_to_date(original, command, tmp_path):
    command("restore", altered(original.backup, tmp_path, OLDER))
    assert records(command("dumpdata", "--all")) == original.records


def test_a_backup_from_a_later_version_is_refused(original, command, tmp_path):
    later = (
        "INSERT INTO django_migrations (app, name, applied) VALUES ('outages', '9999_later', '2099-01-01')"
    )
    with pytest.raises(CommandError, match="later GridLedger"):
        command("restore", altered(original.backup, tmp_path, later))
    assert not User.objects.exists()


@on_sqlite
@pytest.mark.slow
def test_a_migration_is_preceded_by_a_backup_that_can_replace_a_damaged_database(original):
    site = original
    for statement in OLDER.split(";"):
        site.sql(statement)
    site.command("migrate")
    (backup,) = site.home.glob("backups/before-migration-*.zip")
    with (site.home / "gridledger.sqlite3").open("r+b") as database:
        database.write(b"\0" * 8192)
    failed = site.run("backup")
    assert failed.returncode == 1
    assert "Traceback" not in failed.stderr
    assert "damaged-" in site.command("restore", backup, "--replace")
    assert site.value("SELECT count(*) FROM outages_outage") == 2


def test_backup_takes_the_place_of_no_other_file(command, tmp_path):
    (tmp_path / "log.xlsx").write_text("ten years of outages")
    with pytest.raises(CommandError, match="is not a backup"):
        command("backup", tmp_path / "log.xlsx")
    with pytest.raises(CommandError, match="There is no folder"):
        command("backup", tmp_path / "missing" / "backup.zip")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["ten years of outages"]


@on_sqlite
def test_there_is_one_backup_a_night_also_after_days_off_and_only_the_latest_are_kept(
    settings, backups, monkeypatch
):
    settings.BACKUPS_KEPT = 3
    backups.mkdir()
    (backups / "nightly-notes.zip").touch()
    for hours in (0, 1, 13, 14, 15, 38, 116, 117):
        monkeypatch.setattr(
            timezone, "now", lambda hours=hours: at("2024-05-01 12:00") + timedelta(hours=hours)
        )
        backup_folder.back_up_nightly()
    assert sorted(path.name for path in backups.iterdir()) == [
        "nightly-2024-05-02-000000Z.zip",
        "nightly-2024-05-03-000000Z.zip",
        "nightly-2024-05-06-060000Z.zip",
        "nightly-notes.zip",
    ]


def test_an_unplugged_backup_disk_is_named(settings, command, tmp_path):
    settings.BACKUP_DIR = tmp_path / "usb" / "backups"
    with pytest.raises(CommandError, match="Is its disk connected"):
        command("backup")


def test_ids_that_the_replaced_site_gave_out_are_not_given_again(original, command):
    make_line("Ours")
    ours = [make_outage(make_line(f"Line {n}"), "2024-01-01 10:00") for n in range(4)][-1]
    before = id_counters.counters(connection)
    command("restore", original.backup, "--replace")
    assert id_counters.counters(connection) >= before
    later = make_outage(make_line("New"), "2024-01-01 10:00")
    assert (later.pk > ours.pk, later.line_id > ours.line_id) == (True, True)


def test_the_counter_of_every_table_comes_through_a_backup_and_a_restore(command, tmp_path):
    far_ahead = {table: 9000 + n for n, table in enumerate(id_counters._numbered())}
    assert len(far_ahead) > 30
    id_counters.set_counters(connection, far_ahead)
    command("backup", tmp_path / "backup.zip")
    id_counters.set_counters(connection, dict.fromkeys(far_ahead, 0))
    command("restore", tmp_path / "backup.zip")
    assert {table: id_counters.counters(connection)[table] for table in far_ahead} == far_ahead


@pytest.mark.parametrize(
    "memory",
    [
        "UPDATE networks_historicalline SET id = 77",
        "UPDATE outages_historicaloutage SET line_id = 77",
        """INSERT INTO outages_coverage (first_month, last_month, line_ids, note)
        VALUES ('2020-01-01', '2020-12-01', '[1, 77]', '')""",
    ],
    ids=["its history", "history of outages", "coverage"],
)
def test_a_backup_without_counters_gives_no_new_line_the_id_of_a_deleted_one(
    original, command, tmp_path, memory
):
    command("restore", altered(original.backup, tmp_path, f"{memory}; DELETE FROM sqlite_sequence"))
    assert make_line("New").pk == 78


def test_migrate_mends_counters_that_an_earlier_restore_set_back(command):
    gone = make_line("Gone").pk
    cover("2020")
    Line.objects.filter(pk=gone).delete()
    id_counters.set_counters(connection, {"networks_line": gone - 1})
    command("migrate")
    assert make_line("New").pk > gone


def elsewhere(thread, work):
    """On the thread's own connection."""
    return thread.submit(work).result()


def test_a_restore_is_refused_while_another_connection_is_open(original, command):
    with ThreadPoolExecutor(1) as thread:
        elsewhere(thread, lambda: make_line("Ours"))
        with pytest.raises(CommandError, match="already running"):
            command("restore", original.backup, "--replace")
        elsewhere(thread, lambda: make_line("Still ours"))
        elsewhere(thread, connections.close_all)
    assert Line.objects.count() == 2


def test_no_write_is_acknowledged_between_the_last_backup_and_the_load(original, command, monkeypatch):
    def write_instead_of_backing_up(occasion):
        with ThreadPoolExecutor(1) as thread, pytest.raises(OperationalError) as refusal:
            elsewhere(thread, lambda: make_line("Too late"))
        assert is_busy(refusal.value)
        return occasion

    make_line("Ours")
    monkeypatch.setattr(backup_folder, "back_up", write_instead_of_backing_up)
    monkeypatch.setitem(
        connection.settings_dict["OPTIONS"],
        "connect_timeout" if connection.vendor == "postgresql" else "timeout",
        1,
    )
    assert "before-restore" in command("restore", original.backup, "--replace")


@pytest.mark.crashes
def test_a_restore_is_refused_under_a_web_server_that_runs_by_itself(original, tmp_path):
    with Site(tmp_path) as site:
        site.spawn("web", "web", f"--port={site.port}")
        wait_for(lambda: site.url in site.output())
        refused = site.run("restore", original.backup, "--replace")
        assert refused.returncode == 1
        assert "already running" in refused.stderr
        assert site.session("operator").get("/").ok


def test_a_nul_in_text_or_json_blocks_no_restore_and_each_change_is_named(original, command, tmp_path):
    script = r"""
        UPDATE outages_outage SET notes = 'a' || char(0) || 'b' WHERE id = 1;
        UPDATE outages_historicaloutage SET history_change_reason = char(0);
        UPDATE auth_user SET first_name = char(0) WHERE username = 'operator';
        UPDATE analysis_run SET inputs = '{"k\u0000": ["\u0000", "\ud800", "\\u0000", "\ud83d\ude00", 1]}'
    """
    said = command("restore", altered(original.backup, tmp_path, script))
    stored = Outage.objects.get(pk=1).notes, Run.objects.get().inputs
    if connection.vendor == "sqlite":
        assert stored == ("a\0b", {"k\0": ["\0", "\ud800", "\\u0000", "😀", 1]})
        assert "NUL" not in said
    else:
        assert stored == ("a\ufffdb", {"k\ufffd": ["\ufffd", "\ufffd", "\\u0000", "😀", 1]})
        named = [line.partition(":")[0] for line in said.splitlines() if "NUL" in line]
        assert sorted(named) == [
            "analysis_run.inputs",
            "auth_user.first_name",
            "outages_historicaloutage.history_change_reason",
            "outages_outage.notes",
        ]
        assert "in 1 row, with id 1." in said
