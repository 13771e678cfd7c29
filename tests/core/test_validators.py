import pytest
from django.core.exceptions import ValidationError
from django.core.management import CommandError

from networks import register
from networks.models import Substation
from outages.models import Outage
from tests.factories import make_line, make_outage

pytestmark = pytest.mark.django_db


@pytest.mark.parametrize("field", ["load_mw", "peak_mw", "capacity_mw"])
@pytest.mark.parametrize("value", [1e308, 1e12, float("inf")])
def test_a_substation_refuses_a_figure_that_no_grid_has(field, value):
    with pytest.raises(ValidationError, match="too large to be true"):
        register.save_named(Substation(name="Town", **{field: value}), by=None)


def test_an_outage_refuses_such_a_load():
    with pytest.raises(ValidationError, match="too large to be true"):
        make_outage(make_line("One"), "2021-01-01 10:00", "2021-01-01 11:00", load_lost_mw=1e308)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("import_substations", "substation,load_mw\nTown,1e308\n"),
        ("import_outages", "line,kind,start,load_lost_mw\nOne,forced,2021-01-01 10:00,1e308\n"),
    ],
)
def test_an_import_refuses_it_too(name, text, command, tmp_path):
    make_line("One")
    (tmp_path / "file.csv").write_text(text)
    with pytest.raises(CommandError):
        command(name, tmp_path / "file.csv")
    assert not Substation.objects.exists()
    assert not Outage.objects.exists()
