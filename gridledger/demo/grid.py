"""The register: an invented grid in service, and a published study's lines, which hold its totals."""

from datetime import date
from io import StringIO
from pathlib import Path

from django.core.management import call_command

from core.db import writing
from core.models import SiteProfile
from core.periods import add_months, this_month
from gridledger.demo import equipment
from gridledger.setup.profile import change_profile
from networks import register
from networks.models import Line, LineGroup

DATA = Path(__file__).parent / "data"
# It trips far more than its length explains, and is the only feed of two substations.
WEAK_LINE = "Larkhill-Stonepass"
# With this line out, Kingsmead-Old Town cannot carry the city's peak.
CITY_FEED = "Eastport-Harbour"
_MONTHS = 48
_NORTH = ["Pinewood", "Larkhill", "Stonepass", "Cape Wren"]
# Out of service from here on, the published lines take no part in the invented grid's log or its risk.
_END_OF_PUBLISHED_RECORD = date(2002, 1, 1)


def first_month() -> date:
    """The first month of the invented log: four years ago."""
    return add_months(this_month(), -_MONTHS)


def is_there() -> bool:
    """Whether the register holds the invented grid. A demo that was started with other lines keeps them."""
    return Line.objects.filter(name=WEAK_LINE).exists()


def build() -> None:
    with writing():
        if not SiteProfile.current().name:
            change_profile(by=None, name="Demo Grid (invented)", date_order="ymd")
        if not Line.objects.exists():
            _add_published_lines()
            _add_invented_grid()


def _add_published_lines() -> None:
    _import("import_lines", "lines.csv")
    _import("import_totals", "yearly-totals.csv")
    with register.changing():
        for line in Line.objects.filter(retired_on=None):
            line.retired_on = _END_OF_PUBLISHED_RECORD
            register.save_line(line, by=None)
        register.save_group(LineGroup(name="Sulaimani-Erbil (published)"), Line.objects.all(), by=None)


def _add_invented_grid() -> None:
    _import("import_substations", "invented-substations.csv")
    _import("import_lines", "invented-lines.csv")
    lines = Line.objects.filter(retired_on=None)
    with register.changing():
        # With no years in service before the log, they stay out of the published years' figures too.
        for line in lines:
            line.in_service_on = first_month()
            if line.name.startswith("Highfall-Northgate"):
                line.towers = "Highfall-Northgate"
            register.save_line(line, by=None)
        register.save_group(LineGroup(name="Backbone"), lines.filter(voltage_kv=220), by=None)
        register.save_group(LineGroup(name="North"), lines.filter(to_substation__name__in=_NORTH), by=None)
        equipment.add_to_register(first_month())


def _import(command: str, file: str) -> None:
    call_command(command, DATA / file, stdout=StringIO(), stderr=StringIO())
