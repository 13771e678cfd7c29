import pytest

from outages.importing.undoing import undo
from outages.models import ImportBatch, Interruption, Outage
from outages.supply import interruptions
from tests.factories import at

OPTIONS = {"create_points": True, "create_lines": True, "covers": ["2024-03"], "accept": True}
FIRST = [("Ash", 1, 10), ("Box", 2, 20), ("Elm", 3, 30), ("Fir", 4, 40), ("Oak", 5, 50), ("Yew", 6, 60)]
# A load, a point and a date are corrected, one row is gone and one is new.
SECOND = [("Ash", 1, 15), ("Elm", 2, 20), ("Elm", 3, 30), ("Oak", 5, 50), ("Yew", 7, 60), ("Box", 9, 90)]


@pytest.fixture
def store(load):
    def run(rows, **options):
        texts = [f"{point},forced,2024-03-0{day} 10:00,2024-03-0{day} 11:00,{mw}" for point, day, mw in rows]
        header = "point,kind,start,end,load_mw"
        return load(*texts, header=header, content="interruptions", **OPTIONS, **options)

    return run


def logged():
    rows = Interruption.objects.valid().order_by("start")
    return [(each.point.name, each.start.day, each.load_mw) for each in rows]


def undo_last():
    undo(ImportBatch.objects.filter(published=True).latest("pk"), by=None)


def test_a_version_of_interruptions_doubles_nothing_is_applied_and_undone(store):
    store(FIRST)
    store(SECOND)
    assert logged() == [*FIRST, SECOND[-1]]
    store(SECOND, update=True)
    assert (logged(), Interruption.objects.count()) == (SECOND, 7)
    undo_last()
    undo_last()
    assert logged() == FIRST


def test_an_edited_interruption_is_a_conflict(store):
    store(FIRST)
    interruptions.correct(Interruption.objects.get(point__name="Ash"), by=None, load_mw=12)
    interruptions.correct(Interruption.objects.get(point__name="Fir"), by=None, end=at("2024-03-04 12:00"))
    report = store(SECOND, update=True)
    assert report.meaning["version"]["conflicts"]["count"] == 2
    assert set(logged()) == {("Ash", 1, 12), FIRST[3], *SECOND[1:]}


def test_the_interruptions_in_a_log_follow_their_rows(load):
    def store_log(rows, **options):
        texts = []
        for point, day, mw in rows:
            times = f"2024-03-0{day} 10:00,2024-03-0{day} 12:00,2024-03-0{day} 11:00"
            texts.append(f"A,forced,{times},{point},{mw}")
        load(*texts, header="line,kind,start,end,supply_end,point,load_lost_mw", **OPTIONS, **options)

    store_log(FIRST)
    store_log(SECOND, update=True)
    assert (logged(), Outage.objects.valid().count()) == (SECOND, 6)
