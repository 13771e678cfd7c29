from concurrent.futures import ThreadPoolExecutor
from datetime import date
from threading import Barrier

import pytest
from django.db import connection
from django.test import Client

from outages import log
from outages.closing import close_month
from outages.models import Cause, HandoverNote, Outage
from tests.factories import at, make_line, make_outage

NEW = "/outages/new/"


def as_shown(client, address):
    """What a browser would send if nothing were changed."""
    form = client.get(address).context["form"]
    sent = {field.name: "" if field.value() is None else field.value() for field in form}
    for name in {"start", "end"} & set(sent):
        sent[name], sent[f"{name}_fold"] = sent[name].text, sent[name].fold
    return sent | ({"line": sent["line"].ids} if "line" in sent else {})


@pytest.mark.parametrize("text", ["th - so", "ns1", "south north", "سلێماني"])
def test_a_trip_needs_only_part_of_any_name_of_the_line(operator, line, text):
    assert operator.post(NEW, {"line_text": text}).url == "/"
    outage = Outage.objects.get()
    assert (outage.line, outage.kind, outage.end) == (line, "forced", None)
    assert 0 <= (outage.start - at("2024-05-15 12:00")).total_seconds() < 60


def test_one_entry_takes_out_several_linked_lines_with_every_detail(operator, line):
    details = {
        "fault_type": "three_phase",
        "weather": "dust",
        "location": "terminal",
        "mode": "common_mode",
        "load_lost_mw": 12.5,
        "energy_not_supplied_mwh": 3,
        "cause": Cause.objects.get(name="Fire").pk,
        "notes": "ئاگر",
    }
    operator.post(NEW, {"line": [line.pk, make_line("B").pk], "start": "0800", "end": "9:30", **details})
    assert list(Outage.objects.values(*details)) == [details] * 2
    first, second = Outage.objects.all()
    assert (first.start, first.end) == (at("2024-05-15 08:00"), at("2024-05-15 09:30"))
    assert list(operator.get(first.get_absolute_url()).context["linked"]) == [second]


@pytest.mark.parametrize(
    ("typed", "field", "reason"),
    [
        ({"line_text": ""}, "line", "Choose a line"),
        ({"line_text": "north"}, "line", "fits 2 lines"),
        ({"line_text": "Nort - Suoth"}, "line", "Did you mean"),
        ({"line": ["999", "9" * 30, "x"]}, "line", "no longer in the register"),
        ({"start": "2024-05-13 08:00", "end": "09:00"}, "end", "give the date too"),
        ({"reclosed": "on", "kind": "scheduled"}, "reclosed", "Only a forced"),
        ({"reclosed": "on", "end": "now"}, "end", "needs no end"),
        ({"load_lost_mw": "-1"}, "load_lost_mw", ""),
        ({"energy_not_supplied_mwh": "nan"}, "energy_not_supplied_mwh", "Enter a number"),
        ({"notes": "x" * 10_001}, "notes", "at most"),
        ({"notes": "\0"}, "notes", "Null"),
        ({"start": "2024-04-02 08:00"}, "__all__", "April 2024 is closed"),
    ],
)
def test_a_bad_entry_is_refused_at_its_field(operator, line, typed, field, reason):
    make_line("North - East")
    close_month(date(2024, 4, 1), by=None)
    errors = operator.post(NEW, {"line_text": "ns1"} | typed).context["form"].errors
    assert list(errors) == [field]
    assert reason in errors[field][0]
    assert not Outage.objects.exists()


@pytest.mark.parametrize(
    ("time", "start", "end", "meant"),
    [
        ("00:05", "2355", "0003", ("2024-05-31 23:55", "2024-06-01 00:03")),
        ("02:58", "21:00", "23:00", ("2024-05-31 21:00", "2024-05-31 23:00")),
        ("00:05", "20:59", "", None),
        ("03:00", "23:55", "", None),
    ],
)
def test_just_after_midnight_a_late_time_is_last_nights(client_as, line, clock, time, start, end, meant):
    clock(f"2024-06-01 {time}")
    response = client_as("Operator").post(NEW, {"line": line.pk, "start": start, "end": end})
    assert Outage.objects.values_list("start", "end").first() == (meant and tuple(map(at, meant)))
    assert meant or "in the future" in response.text


def test_now_needs_no_question_in_the_repeated_hour(client_as, line, clock):
    clock("2024-10-27 02:30+01:00")
    client_as("Operator").post(NEW, {"line": line.pk})
    assert 0 <= (Outage.objects.get().start - at("2024-10-27 01:30Z")).total_seconds() < 60


def test_a_resent_form_is_one_record_and_a_changed_one_is_a_new_entry(operator, line, clock):
    sent = {"token": "a", "line": line.pk, "reclosed": "on"}
    operator.post(NEW, sent)
    clock("2024-05-15 12:05")
    assert "already saved" in operator.post(NEW, sent, follow=True).text
    assert Outage.objects.count() == 1
    operator.post(NEW, sent | {"line": make_line("B").pk})
    operator.post(NEW, sent | {"token": "b"})
    assert Outage.objects.count() == 3


def test_a_resent_restoration_or_note_changes_nothing(operator, line, clock):
    outage = make_outage(line, "2024-05-15 08:00")
    for time in ("13:00", "13:05"):
        clock(f"2024-05-15 {time}")
        assert operator.post(f"/outages/{outage.pk}/restore/").status_code == 302
        operator.post("/handover/", {"token": "a", "text": "Quiet night"})
    assert (Outage.objects.get().duration.seconds // 60, HandoverNote.objects.count()) == (300, 1)
    assert "already ended" in operator.post(f"/outages/{outage.pk}/restore/", {"end": "09:00"}).text


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize(("tokens", "statuses"), [("abcd", [200, 200, 200, 302]), ("aaaa", [302] * 4)])
def test_entries_at_the_same_moment_make_one_record(line, operator, tokens, statuses):
    together = Barrier(len(tokens))

    def send(token):
        client = Client()
        client.cookies["sessionid"] = operator.cookies["sessionid"].value
        together.wait()
        try:
            return client.post(NEW, {"token": token, "line": line.pk}).status_code
        finally:
            connection.close()

    with ThreadPoolExecutor(len(tokens)) as pool:
        assert sorted(pool.map(send, tokens)) == statuses
    assert Outage.objects.count() == 1


def test_saving_an_untouched_form_changes_nothing(operator, line):
    Cause.objects.filter(name="Fire").update(is_offered=False)
    times = at("2023-10-29 02:40:07+02:00"), at("2023-10-29 02:10+01:00")
    outage = make_outage(line, *times, cause="Fire", notes="Two\nrows", load_lost_mw=0.1)
    address = f"/outages/{outage.pk}/edit/"
    assert operator.post(address, as_shown(operator, address) | {"notes": "Two\r\nrows"}).status_code == 302
    assert Outage.objects.get().version == 1


def test_a_third_change_stops_the_second_editor_again(operator, line):
    outage = make_outage(line, "2024-05-15 08:00")
    address = f"/outages/{outage.pk}/edit/"
    typed = as_shown(operator, address) | {"notes": "Mine"}
    for change in ({"line": make_line("B")}, {"end": at("2024-05-15 09:00")}):
        outage = log.correct_outage(outage, by=None, **change)
        page = operator.post(address, typed).context
        assert [len(each.changes) for each in page["missed"]] == [1]
        typed = page["form"].data.dict()
    operator.post(address, typed)
    assert Outage.objects.values_list("line__name", "end", "notes").get() == ("B", outage.end, "Mine")


def test_voiding_takes_a_reason_shows_in_the_history_and_can_be_undone(operator, line):
    address = make_outage(line, "2024-05-15 08:00").get_absolute_url()
    assert "Give a reason" in operator.post(address + "void/", {"reason": " "}).text
    page = operator.post(address + "void/", {"reason": "Wrong line"}, follow=True).context
    assert page["revisions"][0].changes == [("Voided", "no", "yes"), ("Reason for voiding", "", "Wrong line")]
    assert str(page["revisions"][0].record.history_user) == "operator"
    other = make_outage(line, "2024-05-15 09:00")
    assert operator.post(address + "unvoid/").context["form"].overlaps == [other]
    operator.post(address + "unvoid/", {"overlaps_seen": other.pk})
    assert Outage.objects.valid().count() == 2


def test_a_closed_month_keeps_its_outage_which_can_still_be_ended_after_it(operator, line):
    address = make_outage(line, "2024-04-30 08:00").get_absolute_url()
    close_month(date(2024, 4, 1), by=None)
    for action, sent in [
        ("void/", {"reason": "Why not"}),
        ("restore/", {"end": "2024-04-30 09:00"}),
        ("cause/", {"version": 1, "cause": Cause.objects.first().pk}),
    ]:
        assert "A supervisor can reopen it" in operator.post(address + action, sent).text
    assert operator.post(address + "restore/").status_code == 302


@pytest.mark.parametrize(("given", "taken"), [("/log/", "/log/"), ("//example.invalid/", "/"), ("log", "/")])
def test_a_form_returns_only_to_a_page_of_this_site(operator, line, given, taken):
    assert operator.post(f"{NEW}?next={given}", {"line": line.pk}).url == taken


def test_a_name_in_arabic_script_is_set_apart_from_the_numbers_in_a_message(operator):
    outage = make_outage(make_line("بغداد 2"), "2024-05-15 08:00")
    page = operator.post(f"/outages/{outage.pk}/void/", {"reason": "Wrong line"}, follow=True).text
    assert "Voided: \u2068بغداد 2\u2069, 2024-05-15 08:00." in page
