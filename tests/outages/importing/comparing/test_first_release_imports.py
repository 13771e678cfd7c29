"""Files that the first release imported, where it read them otherwise."""

import pytest
from django.core.exceptions import ValidationError

from outages.importing.undoing import undo
from outages.models import ImportBatch

FIRST, SECOND = "A,forced,2024-03-04 08:00,2024-03-04 24:00", "A,forced,2024-03-05 00:00,2024-03-05 09:00"
THIRD = "B,forced,2024-03-09 10:00,2024-03-09 11:00"


@pytest.fixture
def as_released(read):
    """Imports with options that give the release's reading, and leaves its kind of report."""

    def run(table, **options):
        read(table, **options)
        batch = ImportBatch.objects.get()
        del batch.report["decisions"]
        batch.save()
        return batch

    return run


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (f"line,kind,start,end\n{FIRST}\n{SECOND}", {"rules": {"join-days": "no"}}),
        (f"Times in UTC\nline,kind,start,end\n{FIRST}\n{THIRD}", {"timezone": "Europe/Berlin"}),
        (f"In UTC\nline,kind,start,end,id\n{FIRST},1\n{THIRD},2", {"timezone": "Europe/Berlin"}),
        (f"line,kind,start,end,Ckt\n{FIRST},2\n{THIRD},1\n{FIRST},1", {"columns": {"circuit_number": ""}}),
        (f"line,kind,start,end,Status\n{FIRST},Cancelled\n{THIRD},Done", {"columns": {"status": ""}}),
        (f"line,kind,start,end,Asset type\n{FIRST},Busbar\n{THIRD},Line", {"columns": {"asset_type": ""}}),
    ],
)
def test_it_stops_and_offers_the_undo(read, as_released, table, options):
    batch = as_released(table, **options)
    with pytest.raises(ValidationError, match=f"Undo that import first.*/{batch.pk}/"):
        read(table)
    undo(batch, by=None)
    assert read(table)


def test_the_same_reading_adds_nothing_and_another_file_of_that_name_comes_in(read, as_released):
    table = f"line,kind,start,end,Work order\n{FIRST},W-1\n{THIRD},W-2"
    as_released(table, accept=False)
    assert len(read(table)) == 2
    assert len(read(table.replace("-03-", "-04-"))) == 4
