from datetime import date

import pytest
from django.core.exceptions import ValidationError

from networks import register
from networks.models import Substation
from outages import log
from outages.closing import close_month
from outages.importing.batches import import_interruptions
from outages.models import Cause, DeliveryPoint, Interruption
from outages.shifts import read_sheet, sign_day
from outages.supply import cut_offs, interruptions, points
from outages.supply.coverage import covered_months
from tests.factories import at, make_line, make_outage

MAY = date(2024, 5, 1)


@pytest.fixture
def grid(db, clock):
    """Ash is the source. Elm has two feeds, and Oak hangs on Elm."""
    ends = {"One": ("Ash", "Elm"), "Two": ("Ash", "Elm"), "Spur": ("Elm", "Oak")}
    lines = {name: make_line(name, ends=pair) for name, pair in ends.items()}
    Substation.objects.filter(name="Ash").update(is_source=True)
    Substation.objects.filter(name__in=["Elm", "Oak"]).update(load_mw=20, customers=1000)
    return lines


def interrupt(name, start, end=None, **fields):
    unsaved = Interruption(point=points.point_named(name), start=at(start), end=end and at(end), **fields)
    return interruptions.record([unsaved], by=None)[0][0]


def test_a_cut_off_runs_from_the_second_feeds_trip_until_the_first_is_back(grid):
    make_outage(grid["One"], "2024-05-02 08:00", "2024-05-02 12:00", kind="scheduled")
    trip = make_outage(grid["Two"], "2024-05-02 10:00", "2024-05-02 16:00")
    reclosed = make_outage(grid["Spur"], "2024-05-03 10:00", "2024-05-03 10:00")

    assert cut_offs.find(at("2024-05-01"), at("2024-06-01")) == [
        ("Elm", trip.start, at("2024-05-02 12:00"), trip.pk),
        ("Oak", trip.start, at("2024-05-02 12:00"), trip.pk),
        ("Oak", reclosed.start, reclosed.start, reclosed.pk),
    ]


def test_a_site_that_records_none_sees_no_change(grid, client_as):
    make_outage(grid["Spur"], "2024-05-15 10:00", "2024-05-15 11:00")
    client = client_as("Operator")
    for address in ("/board/supply/", "/", "/months/2024-05/", "/days/2024-05-15/"):
        assert "nterruption" not in client.get(address).text, address


def test_the_month_lists_a_cut_off_until_it_is_recorded_or_declined(grid, client_as):
    interrupt("Elm", "2024-05-01 10:00", "2024-05-01 11:00")
    trip = make_outage(grid["Spur"], "2024-05-03 10:00", "2024-05-03 11:00")
    client = client_as("Operator")
    assert "Cut-offs with no interruption" in client.get("/months/2024-05/").text

    oak = Substation.objects.get(name="Oak")
    unticked = {"start": "2024-05-03 10:00", "end": "2024-05-03 11:00", "reason": "grid", "token": "a"}
    for _twice in range(2):
        client.post(f"/interruptions/confirm/?outage={trip.pk}&substation={oak.pk}", unticked)
    assert "Cut-offs with no interruption" not in client.get("/months/2024-05/").text
    assert list(trip.interruptions.values_list("voided", flat=True)) == [True]


def test_load_shedding_by_hand_takes_the_usual_load_and_only_from_an_operator(grid, client_as):
    shedding = Cause.objects.get_or_create(name="Load shedding", is_load_shedding=True)[0]
    form = {"point": "elm", "kind": "forced", "reason": "grid", "cause": shedding.pk, "usual": "on"}
    assert client_as("Viewer").post("/interruptions/new/", form).status_code == 403
    client = client_as("Operator")
    assert "Did you mean" in client.post("/interruptions/new/", form | {"point": "Elmm"}).text

    client.post("/interruptions/new/", form)
    assert list(Interruption.objects.values_list("load_mw", "reason")) == [(20, "load_shedding")]
    assert "Not saved yet" in client.post("/interruptions/new/", form).text
    assert covered_months() == [MAY]


def test_restoring_in_stages_splits_the_load_and_the_customers(grid, client_as):
    whole = interrupt("Elm", "2024-05-15 09:00", load_mw=20, customers=1000)
    client = client_as("Operator")
    client.post(f"/interruptions/{whole.pk}/end/", {"end": "10:00", "load_mw": 15})
    client.post(f"/interruptions/{whole.pk}/end/", {"end": "11:00"})

    stages = Interruption.objects.order_by("end")
    assert [(each.energy_not_supplied_mwh, each.customers) for each in stages] == [(15, 750), (10, 250)]


def test_a_stale_form_shows_the_other_change_and_saves_nothing(grid, client_as):
    record = interrupt("Elm", "2024-05-15 09:00", load_mw=20)
    client, address = client_as("Operator"), f"/interruptions/{record.pk}/edit/"
    seen = client.get(address).context["form"]["seen"].value()
    interruptions.correct(record, by=None, load_mw=25)

    form = {"point": "Elm", "kind": "forced", "reason": "grid", "start": "09:00", "load_mw": 20, "version": 1}
    answer = client.post(address, form | {"notes": "Mine", "seen": seen})
    assert "someone else changed this" in answer.text
    assert client.post(address, answer.context["form"].data.dict()).status_code == 302
    assert list(Interruption.objects.values_list("load_mw", "notes")) == [(25, "Mine")]


def test_a_closed_month_keeps_its_interruptions_and_its_points(grid, clock):
    ended = interrupt("Elm", "2024-05-10 09:00", "2024-05-10 10:00")
    still_off = interrupt("Oak", "2024-05-15 09:00")
    clock("2024-06-03 12:00")
    close_month(MAY, by=None)

    for refused in (
        lambda: interruptions.correct(ended, by=None, load_mw=3),
        lambda: interruptions.void(ended, why="Wrong", by=None),
        lambda: interruptions.end(still_off, at=at("2024-05-20 10:00"), by=None),
        lambda: interrupt("Elm", "2024-05-11 09:00", "2024-05-11 10:00"),
        lambda: points.save_point(DeliveryPoint(name="New feeder"), by=None),
    ):
        with pytest.raises(ValidationError, match="May 2024 is closed"):
            refused()
    interruptions.correct(ended, by=None, notes="Checked")
    interruptions.end(still_off, at=at("2024-06-02 10:00"), by=None)
    register.save_named(Substation(name="Yew", load_mw=5), by=None)
    assert points.point_named("Yew").in_service_on == date(2024, 6, 1)
    elm = Substation.objects.get(name="Elm")
    points.save_point(DeliveryPoint(name="Elm 1", substation=elm, in_service_on=date(2024, 6, 2)), by=None)
    assert points.point_named("Elm").retired_on == date(2024, 6, 2)


def test_the_cause_follows_the_outage_and_a_signed_day_notices(grid, user_as):
    trip = make_outage(grid["Spur"], "2024-05-14 10:00", "2024-05-14 11:00")
    record = interrupt("Oak", "2024-05-14 10:00", "2024-05-14 10:30", outage=trip)
    sign_day(date(2024, 5, 14), by=user_as("Operator"))

    log.correct_outage(trip, by=None, cause=Cause.objects.create(name="Kites"))
    assert str(Interruption.objects.get().cause) == "Kites"
    assert read_sheet(date(2024, 5, 14)).changed_interruption_ids == {record.pk}


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ("kind=forced&cause=&reason=&length=", ["Oak", "Elm"]),
        ("length=momentary", ["Oak"]),
        ("reason=grid&reason=blackout&cause=none", ["Elm"]),
        ("without_reason=grid&without_mw=on", ["Oak"]),
        ("q=ELM&period=2024-05", ["Elm"]),
    ],
)
def test_the_list_filters(grid, client_as, query, names):
    interrupt("Elm", "2024-05-10 09:00", "2024-05-10 10:00", load_mw=3)
    interrupt("Oak", "2024-05-11 09:00", "2024-05-11 09:00:59", reason="customer")
    page = client_as("Viewer").get(f"/interruptions/?{query}").context["page"]
    assert [each.point.name for each in page] == names


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_an_export_imports_again_unchanged(grid, command, tmp_path, suffix):
    interrupt("Elm", "2024-05-10 09:00", "2024-05-10 10:00:07", load_mw=3.25, customers=40, notes="=1+1\nTwo")
    interruptions.void(interrupt("Oak", "2024-05-11 09:00", reason="customer"), why="Twice", by=None)
    command("export_interruptions", tmp_path / f"all.{suffix}")

    assert import_interruptions(tmp_path / f"all.{suffix}", covers=["none"]).tally()["unchanged"] == 2
