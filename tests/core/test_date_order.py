from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.date_order import in_order, year_first
from core.models import SiteProfile
from networks.models import Line
from outages.models import Outage
from tests.factories import at
from tests.outages.scene import clock, line  # noqa: F401


@given(st.dates(date(1900, 1, 1)), st.sampled_from([("dmy", "%d/%m/%Y"), ("mdy", "%m/%d/%Y")]))
def test_a_date_is_shown_as_strftime_would_and_reads_back(day, style):
    order, pattern = style
    assert in_order(f"{day} 14:05", order) == f"{day:{pattern}} 14:05"
    assert year_first(f"{day:{pattern}} 14:05", order) == f"{day} 14:05"


@pytest.mark.usefixtures("line")
@pytest.mark.parametrize(
    ("order", "typed", "meant"),
    [
        ("dmy", "3/4/2024 14:05", "2024-04-03 14:05"),
        ("mdy", "3/4/2024 14:05", "2024-03-04 14:05"),
        ("dmy", "03.04.24, 1405", "2024-04-03 14:05"),
        ("dmy", "3-4-99 14:05", "1999-04-03 14:05"),
        ("dmy", "٣/٤/٢٠٢٤ ١٤:٠٥", "2024-04-03 14:05"),
        ("dmy", "2024-03-04 14:05", "2024-03-04 14:05"),
        ("dmy", "03/25/2024 14:05", "as 25/03/2024 14:05"),
        ("mdy", "25/03/2024 14:05", "as 03/25/2024 14:05"),
        ("", "3/4/2024 14:05", "as 2024-03-25 14:05"),
    ],
)
def test_a_typed_date_is_read_in_the_sites_order_and_no_other(client_as, order, typed, meant):
    SiteProfile.objects.create(date_order=order)
    page = client_as("Operator").post("/outages/new/", {"line_text": "north", "start": typed})
    if meant.startswith("as"):
        assert meant in page.context["form"].errors["start"][0]
        assert f'value="{typed}"' in page.text
    else:
        assert Outage.objects.get().start == at(meant)


@pytest.mark.usefixtures("line")
def test_a_form_is_read_in_the_order_that_it_was_shown_in(client_as):
    SiteProfile.objects.create(date_order="mdy")
    typed = {"line_text": "north", "start": "03/04/2024 14:05", "start_order": "dmy"}
    client_as("Operator").post("/outages/new/", typed)
    assert Outage.objects.get().start == at("2024-04-03 14:05")


def test_the_workbench_takes_the_sites_order_too(admin_client):
    SiteProfile.objects.create(date_order="dmy")
    typed = {"name": "New", "asset_type": "overhead", "in_service_on": "3.4.2020"}
    admin_client.post("/admin/networks/line/add/", typed)
    assert Line.objects.get().in_service_on == date(2020, 4, 3)
