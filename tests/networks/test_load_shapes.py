import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError

from core.sheets.writing import write_file
from networks.exporting import shape_sheet
from networks.load_shapes import hourly_shares
from networks.models import LoadShape


@pytest.fixture
def imported(command, tmp_path):
    def read(text, *options):
        (tmp_path / "loads.csv").write_text(text.replace("|", "\n"), "utf-8")
        command("import_load_shape", tmp_path / "loads.csv", "--name", "Ours", *options)
        return hourly_shares("Ours")

    return read


@pytest.mark.parametrize(
    "text",
    [
        "hour,share_of_peak|1,0.5|2,1|3,0.25",
        "hour,load_mw|1,200|2,400|3,100",
        "Load (MW)|0.2|0.4|0.1",
        "Load of 2024||Zeit;Last (MW)|31.01.2024 23:00;20,5|01.02.2024 00:00;41|01.02.2024 01:00;10,25",
        "Date,Hour,Demand|2024-01-01,23,50%|2024-01-01,24,100%|2024-01-02,1,25%",
        "time,Northern grid|2024-01-01T11:00+01:00,2|2024-01-01T12:00+01:00,4|2024-01-01T13:00+01:00,1",
        "time,mw|11:00 AM,2|12:00 PM,4|1:00 PM,1",
        "200|400|100",
        "1,0.5|2,1|3,0.25",
    ],
)
def test_hourly_loads_become_shares_however_they_are_written(imported, text):
    assert imported(text) == pytest.approx([0.5, 1, 0.25])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("hour,load|1,5|2,|3,4", "Row 3.*Every hour needs a load"),
        ("hour,load|1,5|2,-1", "Row 3.*0 or more"),
        ("hour,load|101,5|103,4", "Row 3.*not one hour after"),
        ("time,load|2024-01-01 00:00,5|2024-01-01 00:30,4", "Row 3.*not one hour after"),
        ("time,load|02:00,5|01:00,4", "Row 3.*in order"),
        ("hour,load|1,0|2,0", "above 0"),
        ("hour,North,South|1,2,3", "--column load=HEADER"),
        ("load" + "|1" * 8785, "at most 8784"),
    ],
    ids=range(8),
)
def test_a_file_that_is_not_one_load_for_each_hour_is_refused(imported, text, cause):
    with pytest.raises(CommandError, match=cause):
        imported(text)
    assert not LoadShape.objects.exists()


def test_the_built_in_shape_has_the_published_length_and_load_factor_and_keeps_its_name(imported):
    shares = hourly_shares("ieee-rts")
    assert (len(shares), max(shares), round(sum(shares) / 8736, 3)) == (8736, 1, 0.614)
    with pytest.raises(CommandError, match="built in"):
        imported("load|1", "--name", "IEEE-RTS")


def test_an_analyst_uploads_a_shape_whose_export_imports_again(client_as, command, tmp_path):
    form = {"name": "Ours", "file": SimpleUploadedFile("a.csv", b"load\n30\n90\n")}
    page = client_as("Analyst").post("/admin/networks/loadshape/add/", form, follow=True)
    assert "The shape has 2 hours" in page.text
    write_file(tmp_path / "Ours.xlsx", [shape_sheet(LoadShape.objects.get())])
    command("import_load_shape", tmp_path / "Ours.xlsx")
    assert [each.shares for each in LoadShape.history.all()] == [pytest.approx([1 / 3, 1])] * 2
