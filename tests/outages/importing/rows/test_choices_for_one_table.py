"""A column chosen for one table has the same effect as one chosen for the whole file."""

import pytest

from outages.models import Outage

pytestmark = [pytest.mark.usefixtures("line"), pytest.mark.parametrize("table", ["", "1!"])]
HEADER = "line,kind,start,end,Extra"
WORK = "A,scheduled,2024-03-04 08:00,2024-03-06 16:00"


def test_named_ids_keep_equal_rows_apart(load, table):
    load(f"{WORK},X1", f"{WORK},X2", header=HEADER, accept=True, columns={f"{table}external_id": "Extra"})
    assert Outage.objects.count() == 2


def test_a_named_reference_is_stored_without_accepting(load, table):
    load(f"{WORK},X1", header=HEADER, columns={f"{table}outage_ref": "Extra"})
    assert Outage.objects.get().external_id == "X1"


@pytest.mark.parametrize(("field", "word"), [("daily", "daily"), ("status", "cancelled")])
def test_a_field_said_to_have_no_column_is_not_looked_for(load, table, field, word):
    load(f"{WORK},{word}", header=HEADER, accept=True, columns={table + field: ""})
    assert Outage.objects.count() == 1
