import os
import runpy

import pytest

from gridledger.runtime import data_folder
from tests.site import ROOT


@pytest.fixture(autouse=True)
def environment(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "environ", {"GRIDLEDGER_HOME": str(tmp_path / "new" / "home")})
    return os.environ


def read_settings():
    return runpy.run_path(str(ROOT / "gridledger" / "settings.py"))


def test_the_folder_is_created_and_keeps_its_secret_key():
    assert read_settings()["SECRET_KEY"] == read_settings()["SECRET_KEY"]


def test_a_key_that_a_full_disk_left_empty_is_made_again():
    (data_folder.prepare() / "secret-key").touch()
    assert len(data_folder.secret_key()) == 50


def test_the_machines_zone_at_the_first_start_is_remembered_until_another_is_set(environment, monkeypatch):
    monkeypatch.setattr(data_folder, "get_localzone_name", lambda: "Asia/Baghdad")
    assert read_settings()["TIME_ZONE"] == "Asia/Baghdad"
    monkeypatch.setattr(data_folder, "get_localzone_name", lambda: "Europe/Oslo")
    assert read_settings()["TIME_ZONE"] == "Asia/Baghdad"
    environment["GRIDLEDGER_TIME_ZONE"] = "America/Lima"
    assert read_settings()["TIME_ZONE"] == "America/Lima"
    del environment["GRIDLEDGER_TIME_ZONE"]
    assert read_settings()["TIME_ZONE"] == "America/Lima"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_settings_file_gives_what_the_environment_does_not(environment, encoding):
    text = '# Backups\r\nGRIDLEDGER_BACKUPS_KEPT = "30"\r\n\r\nGRIDLEDGER_HOSTS=file.example\r\n'
    (data_folder.prepare() / "settings.env").write_bytes(text.encode(encoding))
    environment["GRIDLEDGER_HOSTS"] = "one.example,two.example"
    settings = read_settings()
    assert (settings["BACKUPS_KEPT"], settings["ALLOWED_HOSTS"]) == (30, ["one.example", "two.example"])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("GRIDLEDGER_TIME_ZONE", "Baghdad"),
        ("GRIDLEDGER_TIME_ZONE", "Asia"),
        ("GRIDLEDGER_BACKUPS_KEPT", "0"),
        ("GRIDLEDGER_TIME_LIMIT_SECONDS", "soon"),
        ("DATABASE_URL", "mysql://host/name"),
        ("DATABASE_URL", "nonsense"),
        ("REDIS_URL", "localhost:6379"),
    ],
)
def test_a_bad_setting_is_refused_by_name(environment, name, value):
    environment[name] = value
    with pytest.raises(SystemExit, match=name):
        read_settings()


def test_a_data_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "new").touch()
    with pytest.raises(SystemExit, match=r"The data folder .*home cannot be used"):
        read_settings()


def test_the_demo_reaches_nothing_of_the_real_site(environment, tmp_path):
    real = data_folder.prepare()
    (real / "settings.env").write_text("REDIS_URL=redis://127.0.0.1/0")
    environment |= {"DATABASE_URL": "postgres://127.0.0.1/real", "GRIDLEDGER_BACKUP_DIR": str(tmp_path)}
    data_folder.move_to_demo()
    settings = read_settings()
    assert settings["DEMO"]
    assert not settings["REDIS_URL"]
    assert settings["DATABASES"]["default"]["NAME"].parent == settings["BACKUP_DIR"].parent == real / "demo"
