import shlex
from pathlib import Path

import pytest
from django.utils import timezone

from outages.importing.batches import import_file
from outages.models import Outage
from tests.factories import make_line


def shown(instant):
    return instant and f"{timezone.localtime(instant):%m-%d %H:%M}"


@pytest.fixture
def messy():
    return Path(__file__).parents[2] / "data" / "messy"


@pytest.fixture
def line(db):
    return make_line("A", aliases="Alpha 1")


@pytest.fixture
def load(db, tmp_path):
    """Imports rows under the usual header, or under another."""

    def run(*rows, header="line,kind,start,end,cause,external_id", content="outages", **options):
        path = tmp_path / "log.csv"
        path.write_text("\n".join([header, *rows]), encoding="utf-8")
        return import_file(content, path, **options)

    return run


@pytest.fixture
def spans(db):
    """The log's starts and ends on the site's clock."""
    return lambda: [(shown(each.start), shown(each.end)) for each in Outage.objects.order_by("start", "pk")]


@pytest.fixture
def spelt_out():
    """The arguments of the command with which a stopped import ends."""
    return lambda stop: shlex.split(str(stop).splitlines()[-1])[2:]


@pytest.fixture
def read(load):
    """Imports a table on any site, taking all proposals, and gives the log as short texts."""

    def run(table, **options):
        header, *rows = (row.strip() for row in table.strip().splitlines())
        load(*rows, header=header, **{"create_lines": True, "accept": True, **options})
        return [
            " ".join([str(each.line), each.kind[0], *(shown(at) or "open" for at in (each.start, each.end))])
            for each in Outage.objects.valid().order_by("start", "line__name", "pk")
        ]

    return run
