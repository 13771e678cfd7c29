import shlex
from pathlib import Path

import pytest
from django.utils import timezone

from outages.importing.batches import import_file
from outages.models import Outage
from tests.factories import make_line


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

    def shown(instant):
        return instant and f"{timezone.localtime(instant):%m-%d %H:%M}"

    return lambda: [(shown(each.start), shown(each.end)) for each in Outage.objects.order_by("start", "pk")]


@pytest.fixture
def spelt_out():
    """The arguments of the command with which a stopped import ends."""
    return lambda stop: shlex.split(str(stop).splitlines()[-1])[2:]
