import pytest

from outages import log
from outages.models import ImportBatch, Outage
from tests.factories import at, make_line, make_outage


@pytest.fixture
def trips(line):
    return [make_outage(each, "2024-05-14 22:00") for each in (line, make_line("East"))]


def ticked(outages):
    return {
        "outage": [each.pk for each in outages],
        **{f"version_{each.pk}": each.version for each in outages},
    }


def test_restoring_now_twice_is_one_restoration_and_standby_is_not_offered(operator, trips):
    make_outage(make_line("Spare"), "2024-05-01 08:00", kind="scheduled", cause="Standby")
    assert set(operator.get("/outages/restore/").context["form"].offered) == set(trips)
    assert "2 lines restored" in operator.post("/outages/restore/", ticked(trips), follow=True).text
    assert "2 were already restored" in operator.post("/outages/restore/", ticked(trips), follow=True).text
    assert "already ended" in operator.post("/outages/restore/", ticked(trips) | {"end": "11:00"}).text


def test_a_shift_that_is_sent_twice_moves_the_times_once(operator, trips):
    for _twice in range(2):
        page = operator.post("/outages/times/", ticked(trips) | {"shift": -60})
    assert "Someone else has changed" in page.text
    assert set(Outage.objects.values_list("start", flat=True)) == {at("2024-05-14 21:00")}


def test_a_time_alone_does_not_move_yesterdays_outages_to_today(operator, trips):
    page = operator.post("/outages/times/", ticked(trips) | {"start": "09:00"})
    assert "another day" in page.context["form"].errors["start"][0]


def test_what_is_unknown_voided_or_not_ticked_is_refused(operator, trips):
    log.void_outage(trips[1], reason="Twice", by=None)
    for chosen, refusal in [
        ([], "Tick at least"),
        (["x", 9**30], "no longer"),
        (ticked(trips)["outage"], "voided"),
    ]:
        assert refusal in operator.post("/outages/cause/", {"outage": chosen, "weather": "wind"}).text
    assert not Outage.objects.filter(weather="wind").exists()
    assert operator.get("/outages/cause/?event_of=x").status_code == 404


def test_an_old_import_without_an_end_is_counted_on_the_board_until_someone_touches_it(operator, line):
    old = make_outage(line, "2020-01-01 08:00", batch=ImportBatch.objects.create(published=True))
    board = operator.get("/")
    assert (board.context["out"], "1 imported outage" in board.text) == ([], True)
    assert operator.get("/outages/restore/").context["form"].offered == []
    assert operator.get(f"/outages/restore/?outage={old.pk}").context["form"].offered == [old]
    log.correct_outage(old, by=None, notes="Really still out")
    assert operator.get("/").context["out"] == [[old]]
