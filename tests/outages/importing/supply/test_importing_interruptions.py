from datetime import date

import pytest
from django.core.exceptions import ValidationError

from core.periods import day_start
from networks.models import Substation
from outages.closing import close_month
from outages.importing.batches import import_interruptions, import_outages
from outages.importing.undoing import undo
from outages.models import DeliveryPoint, ImportBatch, Interruption, Outage
from outages.supply import interruptions
from outages.supply.coverage import covered_months

pytestmark = pytest.mark.django_db
HEADER = "point,kind,start,end,load_mw,customers,cause,reason\n"
ALDER = "Alder,forced,2024-03-01 10:00,2024-03-01 11:30,20,900,Lightning,\n"
BIRCH = "Birch,forced,2024-03-05 10:00,2024-03-05 12:00,Unknown,,Load shedding,\n"


@pytest.fixture
def load(tmp_path):
    def load(text, importer=import_interruptions, **options):
        path = tmp_path / f"file{len(list(tmp_path.iterdir()))}.csv"
        path.write_text(text)
        return importer(path, **{"create_points": True, "covers": ["2024-03"], "accept": True, **options})

    return load


def stored(*names):
    return list(Interruption.objects.order_by("start", "end").values_list(*names))


def batches():
    return list(ImportBatch.objects.order_by("pk"))


def test_a_file_gives_points_amounts_reasons_and_coverage(load):
    load(HEADER + ALDER + BIRCH)

    assert stored("point__name", "load_mw", "customers", "reason") == [
        ("Alder", 20, 900, "grid"),
        ("Birch", None, None, "load_shedding"),
    ]
    assert covered_months() == [date(2024, 3, 1)]
    assert DeliveryPoint.objects.get(name="Alder").is_from_file


def test_a_substation_with_load_needs_no_creating_and_an_unknown_point_stops_all(load):
    Substation.objects.create(name="Alder", load_mw=25)
    with pytest.raises(ValidationError, match=r"Row 3.*no such delivery point"):
        load(HEADER + ALDER + BIRCH, create_points=False)
    assert not Interruption.stored.exists()

    load(HEADER + ALDER, create_points=False)
    point = DeliveryPoint.objects.get()
    assert (point.is_whole_substation, point.is_from_file) == (True, False)


def test_other_headers_a_duration_and_feeders_of_two_substations(load):
    load(
        "Substation;Feeder;Type;Date;Time off;Duration (min);Load lost (kW);Reason\n"
        "Alder;F1;Unplanned;25.03.2024;10:00;90;1500;Lightning\n"
        "Birch;F1;Planned;26.03.2024;08:00;30;None;Maintenance\n"
    )

    rows = Interruption.objects.order_by("start")
    assert [(str(each.point), each.kind, each.energy_not_supplied_mwh, str(each.cause)) for each in rows] == [
        ("Alder: F1", "forced", 2.25, "Lightning"),
        ("Birch: F1", "scheduled", 0, "Maintenance"),
    ]


def test_stages_stay_apart_and_a_second_import_adds_nothing(load):
    text = HEADER + ALDER + ALDER.replace("11:30,20", "13:00,5") + ALDER
    assert load(text).tally()["repeated"] == 1
    assert load(text).tally()["unchanged"] == 2
    assert stored("load_mw") == [(20,), (5,)]

    undo(batches()[0], by=None)
    assert not Interruption.objects.exists()
    assert not DeliveryPoint.objects.exists()
    assert covered_months() == []


def test_a_changed_row_is_a_conflict_until_update_and_its_undo_restores_it(load):
    load(HEADER + ALDER)
    changed = HEADER + ALDER.replace(",20,", ",35,")
    assert load(changed).tally()["conflicting"] == 1
    assert load(changed, update=True).tally()["updated"] == 1
    assert stored("load_mw") == [(35,)]

    undo(batches()[-1], by=None)
    assert stored("load_mw") == [(20,)]


def test_an_undo_keeps_what_a_person_or_another_file_stands_behind(load):
    load(HEADER + ALDER + BIRCH + ALDER.replace("03-01", "03-09"))
    load(HEADER + BIRCH)
    interruptions.correct(Interruption.objects.earliest("start"), by=None, load_mw=22)

    undo(batches()[0], by=None)
    assert stored("point__name", "load_mw") == [("Alder", 22), ("Birch", None)]
    undo(batches()[1], by=None)
    assert stored("point__name") == [("Alder",)]
    assert list(map(str, DeliveryPoint.objects.all())) == ["Alder"]


def test_a_closed_month_refuses_rows_and_the_undo(load):
    load(HEADER + ALDER)
    close_month(date(2024, 3, 1), by=None)

    with pytest.raises(ValidationError, match="March 2024 is closed"):
        load(HEADER + ALDER.replace("03-01", "03-09"))
    with pytest.raises(ValidationError, match="March 2024 is closed"):
        undo(batches()[0], by=None)
    assert Interruption.objects.count() == 1


@pytest.mark.parametrize(
    "header",
    [
        "Line,Type,Tripped,Restored,Substation affected,MW lost,Supply restored",
        "Circuit,Kind,Start,End,Substation,Load lost (MW),Time supply returned",
    ],
)
def test_a_log_with_columns_for_lost_supply_gives_both(load, header):
    load(
        f"{header}\n"
        "Alder-Birch,forced,2024-03-01 10:00,2024-03-01 16:00,Birch,20,2024-03-01 11:30\n"
        "Alder-Birch,forced,2024-03-01 10:00,2024-03-01 16:00,Cedar,4,2024-03-01 12:00\n"
        "Alder-Dunes,forced,2024-03-02 10:00,2024-03-02 11:00,,,\n"
        "Alder-Dunes,forced,2024-03-20 10:00,2024-03-20 11:00,Dunes,10,2024-03-20 10:30\n",
        import_outages,
        create_lines=True,
    )

    assert [each.duration.total_seconds() / 3600 for each in Outage.objects.order_by("start")] == [6, 1, 1]
    rows = Interruption.objects.order_by("end")
    assert [(str(each.point), each.energy_not_supplied_mwh, str(each.outage.line)) for each in rows] == [
        ("Birch", 30, "Alder-Birch"),
        ("Cedar", 8, "Alder-Birch"),
        ("Dunes", 5, "Alder-Dunes"),
    ]
    undo(batches()[0], by=None)
    assert not Interruption.objects.exists()
    assert not DeliveryPoint.objects.exists()


@pytest.mark.slow
def test_bpas_customer_interruptions_load_with_no_column_named(shared, command, settings):
    settings.TIME_ZONE = "America/Los_Angeles"
    file = shared / "bpa-1999" / "customer-interruptions.csv"
    command("import_interruptions", file, "--create-points", "--covers", "1999", "--accept")

    forced = Interruption.objects.filter(kind="forced", start__gte=day_start(date(1999, 1, 1)))
    sustained = [each for each in forced if not each.is_momentary]
    assert (Interruption.objects.count(), DeliveryPoint.objects.count()) == (1780, 558)
    assert (len(sustained), len(forced) - len(sustained)) == (432, 737)
    assert sum(each.duration.total_seconds() for each in sustained) / 3600 == pytest.approx(
        3377.58, abs=0.005
    )
    assert sum(each.energy_not_supplied_mwh or 0 for each in forced) == pytest.approx(6342.9, abs=0.05)
    assert sum(each.load_mw is None for each in sustained) == 269


def test_the_question_about_empty_months_speaks_of_interruptions(load):
    with pytest.raises(ValidationError, match="No interruption starts in 2024-04"):
        load(HEADER + ALDER + BIRCH.replace("2024-03", "2024-05"), covers=[])


def test_an_id_chosen_for_one_table_is_stored(load):
    text = "point,kind,start,end,Docket\nAlder,forced,2024-03-01 10:00,2024-03-01 11:30,D7\n"
    load(text, accept=False, columns={"1!outage_ref": "Docket"})
    assert stored("external_id") == [("D7",)]
