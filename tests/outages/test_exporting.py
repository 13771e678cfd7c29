import pytest
from django.test import override_settings

from core.sheets import writing
from outages import log
from outages.importing.comparing.matching_stored_outages import Entry
from outages.models import Outage
from tests.factories import at, make_line, make_outage


def the_log():
    return list(Outage.objects.order_by("start", "pk").values_list(*Entry._fields, "notes_folded"))


@pytest.mark.parametrize("name", ["log.csv", "log.xlsx"])
def test_an_exported_log_imports_again_with_every_field(command, tmp_path, monkeypatch, name):
    monkeypatch.setattr(writing, "EXCEL_ROWS", 4)
    line = make_line("=North; 1")
    details = {"fault_type": "phase_earth", "weather": "snow_ice", "location": "line", "mode": "common_mode"}
    details |= {
        "load_lost_mw": 1.125,
        "energy_not_supplied_mwh": 0.0,
        "source": "+SCADA",
        "external_id": "007",
    }
    make_outage(
        line, "2024-10-27 02:30+02:00", "2024-10-27 02:30:07+01:00", notes='-5 °C, "ice"\nدوكان', **details
    )
    make_outage(line, "2024-10-27 02:10+01:00", cause="None", notes="a\xa0b \r\n", external_id="n/a")
    for _twin in range(2):
        make_outage(line, "2024-10-01", "2024-10-02", "scheduled", "@Kite", notes="#N/A")
    log.void_outage(make_outage(line, "2024-10-01", "2024-10-02", "scheduled"), reason="Twice", by=None)
    log.correct_outage(make_outage(line, "2024-10-05"), by=None, start=at("2024-10-06"))
    before = the_log()
    command("export_outages", tmp_path / name)
    assert "Already there: 6" in command("import_outages", tmp_path / name)
    assert the_log() == before
    Outage.stored.all().delete()
    with override_settings(TIME_ZONE="Asia/Baghdad"):
        command("import_outages", tmp_path / name)
    assert the_log() == before
