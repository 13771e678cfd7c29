"""Sites on the data of each release. These tests use only what is public, so that they outlast any change."""

import gzip
import json
import sqlite3
from contextlib import closing
from pathlib import Path
from zipfile import ZipFile

import pytest


class Release:
    def __init__(self, folder):
        self.folder = folder
        self.facts = json.loads((folder / "facts.json").read_text("utf-8"))
        self.answers = json.loads(gzip.decompress((folder / "answers.json.gz").read_bytes()))

    def lines(self, name):
        return (self.folder / name).read_text("utf-8").splitlines()

    def unpack(self, archive, folder):
        with ZipFile(self.folder / archive) as packed:
            packed.extractall(folder)

    def tables(self, archive, scratch):
        """Every row that the release stored, by table."""
        self.unpack(archive, scratch)
        with closing(sqlite3.connect(scratch / "gridledger.sqlite3")) as database:
            database.row_factory = sqlite3.Row
            names = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
            return {
                name: [dict(row) for row in database.execute(f'SELECT * FROM "{name}"')]
                for (name,) in database.execute(names).fetchall()
            }


@pytest.fixture(
    scope="module", params=sorted(path.parent.name for path in Path(__file__).parent.glob("*/facts.json"))
)
def release(request):
    return Release(Path(__file__).parent / request.param)
