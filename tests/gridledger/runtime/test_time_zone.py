"""Closed months begin and end at midnight in one zone, whatever a setting says later."""

import subprocess
import sys
from datetime import date

import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError

from analysis.reports.issuing import Calendar
from gridledger.runtime import data_folder
from outages.closing import close_month, reopen_month
from outages.models import Month
from tests.factories import cover, make_line, make_outage
from tests.site import ROOT, Site

MARCH = date(2024, 3, 1)
CLOSE = "import datetime, outages.closing as c; c.close_month(datetime.date(2024, 3, 1), by=None)"
ZONE = "from django.conf import settings; print(settings.TIME_ZONE)"


def zone_of(site, setting):
    site.environment["GRIDLEDGER_TIME_ZONE"] = setting
    return site.python(ZONE).strip()


def refuses(site, setting, *arguments):
    site.environment["GRIDLEDGER_TIME_ZONE"] = setting
    done = site.run(*arguments)
    return done.returncode and f"change_time_zone {setting}" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.slow
def test_a_stray_zone_is_refused_everywhere_until_it_is_changed_on_purpose(tmp_path):
    backup = tmp_path / "backup.zip"
    with Site(tmp_path) as site:
        site.python(f"{CLOSE}; import django.core.management as m; m.call_command('backup', {str(backup)!r})")
        for arguments in (["migrate"], ["worker", "--queue=jobs"]):
            assert refuses(site, "Asia/Tokyo", *arguments), arguments
        line = [sys.executable, "-c", "import gridledger.wsgi"]
        server = subprocess.run(line, env=site.environment, cwd=ROOT, capture_output=True, text=True)
        assert "Europe/Berlin" in server.stderr

        # As on a further machine of a scaled site, which remembers its own zone.
        (site.home / "time-zone").write_text("Asia/Tokyo")
        assert refuses(site, "Asia/Tokyo", "aggregate")
        assert zone_of(site, "") == "Europe/Berlin"

        site.command("change_time_zone", "Asia/Tokyo", "--apply")
        assert zone_of(site, "") == "Asia/Tokyo"
        site.environment["GRIDLEDGER_TIME_ZONE"] = "Asia/Tokyo"
        site.command("restore", backup, "--replace")
        assert refuses(site, "Asia/Tokyo", "aggregate")


@pytest.mark.slow
def test_months_closed_before_they_kept_their_zone_have_the_one_that_was_remembered(tmp_path):
    with Site(tmp_path) as site:
        site.python(
            f"{CLOSE}; import django.core.management as m; m.call_command('migrate', 'outages', '0001')"
        )
        assert refuses(site, "Asia/Tokyo", "migrate")
        site.environment["GRIDLEDGER_TIME_ZONE"] = ""
        site.command("migrate")
        assert site.value("SELECT time_zone FROM outages_month") == "Europe/Berlin"


def test_a_zone_is_not_changed_while_the_database_cannot_be_asked(tmp_path, monkeypatch):
    monkeypatch.setenv("GRIDLEDGER_HOME", str(tmp_path))
    monkeypatch.delenv("DATABASE_URL", raising=False)
    (tmp_path / data_folder.DATABASE).write_text("damaged" * 100)
    assert data_folder.time_zone() == "Europe/Berlin"
    monkeypatch.setenv("GRIDLEDGER_TIME_ZONE", "Asia/Tokyo")
    with pytest.raises(SystemExit, match="cannot be read"):
        data_folder.time_zone()


@pytest.fixture
def line(db, tmp_path, monkeypatch):
    monkeypatch.setenv("GRIDLEDGER_HOME", str(tmp_path))
    line = make_line()
    cover("2024")
    make_outage(line, "2024-03-31 15:00", "2024-03-31 18:00")  # April begins at 17:00 in Tokyo.
    make_outage(line, "2024-03-31 22:00", "2024-04-01 03:00")
    make_outage(line, "2024-04-10 08:00", "2024-04-10 09:00")
    close_month(MARCH, by=None)
    return line


def test_the_command_shows_what_would_move_and_changes_nothing(line, command):
    shown = command("change_time_zone", "Asia/Tokyo")
    assert "2024-03 (closed) to 2024-04: outages 1, hours out 3.00" in shown
    assert "North - South: starts 2024-03-31 22:00, then 2024-04-01 05:00" in shown
    assert Month.objects.get().time_zone == "Europe/Berlin"
    assert "2024-04 to 2024-03 (closed): outages 0, hours out 2.00" in command("change_time_zone", "UTC")
    with pytest.raises(CommandError, match="no time zone"):
        command("change_time_zone", "Tokyo")


def test_a_change_is_recorded_and_stops_a_process_that_still_has_the_old_zone(line, command):
    closing = Calendar().closing((MARCH, MARCH))
    command("change_time_zone", "Asia/Tokyo", "--apply")
    assert "Europe/Berlin to Asia/Tokyo" in Month.history.latest().history_change_reason
    assert Calendar().closing((MARCH, MARCH)) > closing  # So its report gets a new edition.
    with pytest.raises(ValidationError, match="Restart"):
        make_outage(line, "2024-05-01 08:00")
    with pytest.raises(ValidationError, match="Restart"):
        close_month(date(2024, 4, 1), by=None)


def test_a_month_that_is_closed_again_takes_the_zone_of_that_time(line, settings):
    reopen_month(MARCH, reason="Wrong zone", by=None)
    settings.TIME_ZONE = "Asia/Tokyo"
    assert close_month(MARCH, by=None).time_zone == "Asia/Tokyo"
