import pytest
from django.core.exceptions import ValidationError

from core.sheets.writing import write_file
from networks.exporting import line_sheet
from networks.models import Line
from outages.exporting import log_sheet
from outages.importing.batches import import_file
from outages.importing.columns.fault_columns import notation_of, phases_in
from outages.importing.undoing import undo
from outages.models import Cause, ImportBatch, Outage
from outages.models.log import FAULT_RECORD

REGISTER = "line,asset_type,from,to,length_km,rating_mw,failure_rate_per_year,repair_hours,part_of,towers"
ASSETS = [
    "Alder-Tee,overhead,Alder,Tee,10,,,,Elm tee,North",
    "Birch-Tee,overhead,Birch,Tee,20,,,,elm  TEE,north",
    "Cedar-Tee,cable,Cedar,Tee,5,,,,Elm tee,",
    "Alder G1,generator,Alder,,,600,4,45.5,,",
    "Alder bar,busbar,Alder,,,,,,,",
]
HOUR = "2024-03-04 08:00,2024-03-04 09:00"


@pytest.fixture
def grid(load):
    load(*ASSETS, header=REGISTER, content="lines")


def test_a_register_holds_equipment_and_tees_and_can_be_undone(grid):
    generator = Line.objects.get(asset_type="generator")
    assert (generator.rating_mw, generator.failure_rate_per_year, generator.repair_hours) == (600, 4, 45.5)
    assert Line.objects.filter(part_of="Elm tee").count() == 3
    assert Line.objects.filter(towers="North").count() == 2
    undo(ImportBatch.objects.get(), by=None)
    assert not Line.objects.exists()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Birch G2,generator,Birch,Fir,,50,,,,", "Birch G2 .Generator. stands at one substation"),
        ("Birch G2,generator,Birch,,,50,2,,,", "Birch G2 has a failure rate but no repair time"),
        ("Fir-Oak,overhead,Fir,Oak,,,,,Elm tee,", "nothing joins Fir-Oak"),
        ("Fir-Oak,overhead,Fir,Oak,,,,,Alder G1,", "is a name of the line Alder G1"),
    ],
)
def test_a_bad_asset_is_named_and_nothing_is_stored(load, row, message):
    with pytest.raises(ValidationError, match=message):
        load(*ASSETS, row, header=REGISTER, content="lines")
    assert not Line.objects.exists()


@pytest.mark.parametrize(
    ("options", "types"),
    [
        ({}, ["generator"]),
        ({"rules": {"only-lines": "no"}}, ["breaker", "generator"]),
        ({"propose_lines": True}, ["breaker", "generator"]),
    ],
)
def test_known_equipment_is_kept_and_unknown_equipment_is_a_proposal(grid, load, options, types):
    rows = [f"Alder G1,forced,{HOUR},Generator", f"Birch CB 7,forced,{HOUR},"]
    load(*rows, header="line,kind,start,end,asset_type", accept=True, create_lines=True, **options)
    assert sorted(Outage.objects.values_list("line__asset_type", flat=True)) == types


def test_a_trip_of_a_tee_is_one_event_however_the_file_names_it(grid, load):
    report = load(f"Elm tee,forced,{HOUR}", accept=True)
    assert report.meaning["kinds"]["forced"]["outages"] == 1
    for names in (["Elm tee"], ["Birch-Tee"], ["Alder-Tee", "Birch-Tee", "Cedar-Tee"]):
        report = load(*(f"{name},forced,{HOUR}" for name in names), accept=True)
        assert report.tally()["unchanged"] == 3
    load("Cedar-Tee,forced,2024-03-04 08:00,2024-03-04 11:00", accept=True)
    assert Outage.objects.count() == 3
    assert len(set(Outage.objects.exclude(event=None).values_list("event"))) == 1


@pytest.mark.parametrize(("name", "count"), [("Elm tee", 3), ("Birch-Tee", 1)])
def test_work_takes_only_what_it_names(grid, load, name, count):
    load(f"{name},scheduled,{HOUR}", accept=True)
    assert Outage.objects.count() == count


def test_a_cause_that_speaks_of_load_shedding_is_flagged(line, load):
    load(f"A,forced,{HOUR},Délestage manuel", accept=True)
    assert Cause.objects.get(name="Délestage manuel").is_load_shedding


@pytest.mark.parametrize(
    ("name", "is_blackout"),
    [
        ("Blackout", True),
        ("TOTAL SYSTEM COLLAPSE", True),
        ("Apagón", True),
        ("Rolling blackout", False),
        ("Tower collapse", False),
        ("Lightning and then a blackout", False),
    ],
)
def test_a_cause_that_names_a_blackout_is_flagged(line, load, name, is_blackout):
    load(f"A,forced,{HOUR},{name}", accept=True)
    assert Cause.objects.get(name=name).is_system_shutdown == is_blackout


@pytest.mark.parametrize(
    ("cells", "names"),
    [
        (["R-N", "B-N", "Y-B", "RYB"], ["A", "C", "BC", "ABC"]),
        (["A-G", "B", "AC", "3ph"], ["A", "B", "CA", "ABC"]),
        (["L1-E", "L2-L3", "1 phase"], ["A", "BC", ""]),
        (["R", "ST", "Blue phase"], ["A", "BC", "C"]),
        (["B"], [""]),
    ],
)
def test_phases_are_read_by_the_letters_of_their_column(cells, names):
    assert [phases_in(cell, notation_of(cells)).names for cell in cells] == names


def test_the_fault_record_and_unread_cells_survive_an_update_and_its_undo(grid, load):
    def stored():
        fields = ["phases", "protection", "fault_distance_km", "auto_reclose", "other_columns"]
        return Outage.objects.values_list(*fields).first()

    header = "line,kind,start,end,Fase,Protección,Distancia a la falla (km),Recierre,Turno"
    load(f"Elm tee,forced,{HOUR},R-S,21 Z1,30.5,No exitoso,Noche", header=header, accept=True)
    first = ("AB", "21 Z1", 30.5, "failed", "Turno: Noche")
    assert stored() == first
    load(f"Elm tee,forced,{HOUR},T,87L,99,Exitoso,Día", header=header, accept=True, update=True)
    assert stored() == ("C", "87L", None, "successful", "Turno: Día\nDistancia a la falla (km): 99")
    undo(ImportBatch.objects.latest("pk"), by=None)
    assert stored() == first


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_both_exports_import_again_whole(grid, load, tmp_path, suffix):
    def export():
        sheets = {"lines": line_sheet(Line.objects.all()), "outages": log_sheet(Outage.objects.all())}
        for content, sheet in sheets.items():
            write_file(tmp_path / f"{content}{suffix}", [sheet])
        fields = ["line__name", "event", *FAULT_RECORD, "other_columns"]
        return line_sheet(Line.objects.all()).rows, set(Outage.objects.values_list(*fields))

    header = "line,kind,start,end,phases,protection,fault_distance_km,auto_reclose,Shift,Crew"
    load(f"Elm tee,forced,{HOUR},B,=21,0,not attempted,Night,7", header=header, accept=True)
    before = export()
    for batch in ImportBatch.objects.order_by("-pk"):
        undo(batch, by=None)
    for content in ("lines", "outages"):
        import_file(content, tmp_path / f"{content}{suffix}")
    assert export() == before
    assert {row[2:] for row in before[1]} == {("B", "=21", 0, "not_attempted", "Shift: Night\nCrew: 7")}
