import pytest

from gridledger.runtime import data_folder


@pytest.fixture
def free_zone(settings, monkeypatch, tmp_path):
    """A site whose zone no setting fixes."""
    monkeypatch.delenv("GRIDLEDGER_TIME_ZONE")
    monkeypatch.setenv("GRIDLEDGER_HOME", str(tmp_path))
    # Set through the fixture, which then puts the zone back.
    settings.TIME_ZONE = "Europe/Berlin"
    data_folder.remember_zone("Europe/Berlin")
