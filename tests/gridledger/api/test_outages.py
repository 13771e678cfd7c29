from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

import pytest
from django.contrib.auth.models import Permission
from django.db import connection
from django.test.utils import CaptureQueriesContext

from core.periods import now
from networks.models import Line, LineGroup
from outages import closing, log
from outages.models import Outage
from tests.factories import at, cover, make_line, make_outage

TRIP = {"line": "North - South", "kind": "forced", "start": "2025-03-04T14:05:00+01:00"}
SENT = TRIP | {"source": "scada", "external_id": "8841"}
END = "2025-03-04T16:00:00+01:00"


@pytest.fixture(autouse=True)
def line(db):
    return make_line(aliases="L-7", voltage_kv=132)


def test_every_field_comes_back_as_it_was_sent(api, line):
    sent = SENT | {
        "end": END,
        "cause": "Lightning",
        "notes": "=برق <b>",
        "fault_type": "phase_earth",
        "weather": "fog",
        "location": "terminal",
        "mode": "dependent",
        "load_lost_mw": 12.5,
        "energy_not_supplied_mwh": 0.0,
    }
    answer = api.post("outages/", sent)
    assert answer.status_code == 201
    stored = api.get(answer["Location"]).json()
    assert {name: stored[name] for name in sent} == sent | {"line": line.pk}


def test_a_number_is_an_id_and_text_is_a_name(api, line):
    numbered = make_line(str(line.pk))
    assert api.post("outages/", TRIP | {"line": line.pk}).json()["line"] == line.pk
    assert api.post("outages/", TRIP | {"line": str(line.pk)}).json()["line"] == numbered.pk


@pytest.mark.parametrize(
    ("given", "utc"),
    [
        ("2025-07-01 12:00", "2025-07-01T10:00Z"),
        ("2025-07-01T12:00:00.900+03:00", "2025-07-01T09:00Z"),
        ("2025-10-26T02:30:00+01:00", "2025-10-26T01:30Z"),
        ("2025-10-26T02:30:00+02:00", "2025-10-26T00:30Z"),
    ],
)
def test_a_time_has_its_own_offset_or_the_sites(api, given, utc):
    answer = api.post("outages/", TRIP | {"start": given}).json()
    assert Outage.objects.get().start == at(answer["start"]) == at(utc)


def test_bad_values_are_refused_under_their_field_and_store_nothing(api):
    for field, value, words in [
        ("start", "2025-03-30 02:30", "skipped"),
        ("start", "2025-10-26 02:30", "twice"),
        ("start", "2025-03-04", "date and a time"),
        ("start", "04/03/2025 14:05", "date and a time"),
        ("start", 1741093500, "date and a time"),
        ("start", "0001-01-01T00:00+05:00", "1900"),
        ("start", (now() + timedelta(hours=1)).isoformat(), "future"),
        ("end", "2025-03-04 14:00", "before the start"),
        ("line", "North - Soth", "Did you mean “North - South”"),
        ("line", 10**30, "less than"),
        ("line", True, "integer"),
        ("cause", "Lightening", "Did you mean “Lightning”"),
        ("kind", "trip", "Choose from: forced, scheduled"),
        ("load_lost_mw", "NaN", ""),
        ("load_lost_mw", True, "number"),
        ("notes", "a\x00b", "broken character"),
        ("ends", END, "Did you mean “end”"),
        ("voided", True, "no such field"),
    ]:
        answer = api.post("outages/", TRIP | {field: value})
        assert (answer.status_code, list(answer.json())) == (400, [field])
        assert words in answer.json()[field][0]
    assert not Outage.objects.exists()


def test_the_same_external_id_twice_makes_one_outage(api):
    first, second = api.post("outages/", SENT), api.post("outages/", SENT | {"line": "l7"})
    assert (first.status_code, second.status_code) == (201, 200)
    assert first.json() == second.json()
    assert api.post("outages/", SENT | {"source": "other"}).status_code == 201
    assert api.post("outages/", SENT | {"line": make_line("East").pk}).status_code == 201


@pytest.mark.django_db(transaction=True)
def test_the_same_external_id_at_the_same_moment_makes_one_outage(api_as):
    def send(api):
        try:
            return api.post("outages/", SENT).status_code
        finally:
            connection.close()

    with ThreadPoolExecutor(6) as pool:
        statuses = sorted(pool.map(send, [api_as("Operator") for _ in range(6)]))
    assert (statuses, Outage.objects.count()) == ([200] * 5 + [201], 1)


def test_a_repeat_ends_an_open_outage_and_spares_an_operators_correction(api):
    api.post("outages/", SENT)
    log.correct_outage(Outage.objects.get(), by=None, start=at("2025-03-04 14:00"), notes="Seen")
    answer = api.post("outages/", SENT | {"end": END, "notes": "Relay 21"}).json()
    assert (answer["end"], answer["notes"], answer["differences"]) == (END, "Seen", ["start", "notes"])
    later = api.post("outages/", SENT | {"end": "2025-03-05 10:00"}).json()
    assert (later["end"], later["differences"]) == (END, ["start", "end"])


def test_a_repeat_does_not_end_what_was_reopened_or_voided(api):
    pk = api.post("outages/", SENT | {"end": END}).json()["id"]
    api.patch(f"outages/{pk}/", {"end": None})
    assert api.post("outages/", SENT | {"end": END}).json()["differences"] == ["end"]
    api.post(f"outages/{pk}/void/", {"reason": "A test signal"})
    assert api.post("outages/", SENT).json()["voided"] is True


def test_a_repeat_needs_the_right_to_change_to_end_an_outage(api_as, user_as):
    user_as("Viewer").user_permissions.add(Permission.objects.get(codename="add_outage"))
    api = api_as("Viewer")
    assert api.post("outages/", SENT).status_code == 201
    assert api.post("outages/", SENT | {"end": END}).status_code == 403


def test_an_id_that_is_used_again_for_another_outage_is_not_swallowed(api):
    pk = api.post("outages/", SENT).json()["id"]
    answer = api.post("outages/", SENT | {"start": "2025-08-01 10:00", "end": "2025-08-01 11:00"})
    assert (answer.status_code, answer.json()["code"]) == (409, "reused_id")
    assert (answer.json()["current"]["id"], Outage.objects.get().end) == (pk, None)


def test_an_overlap_is_asked_about_unless_a_gateway_sends_it(api, line):
    other = make_outage(line, "2025-03-04 12:00")
    for body in (TRIP, SENT | {"accept_overlaps": False}):
        answer = api.post("outages/", body)
        assert (answer.status_code, answer.json()["overlaps"]) == (409, [other.pk])
    assert api.post("outages/", SENT).json()["overlaps"] == [other.pk]
    assert api.post("outages/", TRIP | {"accept_overlaps": True}).status_code == 201


def test_a_correction_or_unvoiding_into_an_overlap_is_asked_about(api, line):
    make_outage(line, "2025-03-04 12:00", "2025-03-04 13:00")
    path = f"outages/{make_outage(line, '2025-03-04 14:00').pk}/"
    assert api.patch(path, {"start": "2025-03-04 12:30"}).json()["code"] == "overlap"
    assert api.patch(path, {"start": "2025-03-04 12:30", "accept_overlaps": True}).status_code == 200
    api.post(f"{path}void/", {"reason": "Twice"})
    assert api.post(f"{path}unvoid/").json()["code"] == "overlap"
    assert api.post(f"{path}unvoid/", {"accept_overlaps": True}).json()["voided"] is False


def test_an_outage_ends_now_unless_told_and_only_once(api, line):
    path = f"outages/{make_outage(line, '2025-03-04 14:00').pk}/end/"
    before = now()
    end = api.post(path).json()["end"]
    assert before <= at(end) <= now()
    assert api.post(path, {"end": end}).status_code == 200
    assert list(api.post(path, {"end": END}).json()) == ["end"]


def test_a_closed_month_is_closed_to_the_api_too(api, line):
    outage = make_outage(line, "2025-03-01 10:00", "2025-03-01 11:00")
    closing.close_month(date(2025, 3, 1), by=None)
    for answer in (
        api.post("outages/", SENT),
        api.patch(f"outages/{outage.pk}/", {"kind": "scheduled"}),
        api.post(f"outages/{outage.pk}/void/", {"reason": "No"}),
    ):
        assert (answer.status_code, answer.json()["code"]) == (409, "closed")


def test_the_history_tells_who_changed_what_and_why(api_as, line):
    path = api_as("Operator").post("outages/", TRIP)["Location"]
    api, east = api_as("Supervisor"), make_line("East")
    api.patch(path, {"line": "East", "reason": "Wrong line"})
    assert list(api.post(f"{path}void/", {"reason": " "}).json()) == ["reason"]
    entered, moved = api.rows(f"{path}history/")
    assert (entered["by"], moved["by"], moved["reason"]) == ("operator", "supervisor", "Wrong line")
    assert moved["changes"] == {
        "line": {"before": line.pk, "after": east.pk},
        "line_name": {"before": "North - South", "after": "East"},
    }


def test_each_filter_narrows_the_log(api, line):
    east = make_line("East", voltage_kv=400)
    east.groups.add(LineGroup.objects.create(name="Coast"))
    blink = make_outage(line, "2024-12-31 23:59:50", "2025-01-01 00:00:10", cause="Fire", notes="Smoke").pk
    work = make_outage(east, "2025-02-01 08:00", kind="scheduled", source="s", external_id="9").pk
    void = log.void_outage(make_outage(line, "2025-03-01 08:00"), reason="No", by=None).pk
    for query, expected in {
        "": [work, blink],
        f"line={line.pk}": [blink],
        f"line={line.pk}&line_name=east": [work, blink],
        "line_name=L7": [blink],
        "group=coast": [work],
        "voltage=132": [blink],
        "period=2025-01": [blink],
        "period=2025-02..2030": [work],
        "kind=scheduled": [work],
        "cause=fire": [blink],
        "state=open": [work],
        "state=voided": [void],
        "state=all": [void, work, blink],
        "sustained=true": [work],
        "sustained=false": [work, blink],
        "q=smoke": [blink],
        "source=s&external_id=9": [work],
        "source=": [blink],
    }.items():
        assert [row["id"] for row in api.rows(f"outages/?{query}")] == expected, query


def test_a_filter_on_many_lines_finds_only_their_outages(api, line):
    lines = Line.objects.bulk_create(Line(name=f"L{number}", voltage_kv=400) for number in range(30))
    wanted = make_outage(lines[-1], "2025-03-04 14:00")
    make_outage(line, "2025-03-04 14:00")
    assert [row["id"] for row in api.rows("outages/?voltage=400")] == [wanted.pk]
    assert api.rows("outages/?voltage=11") == []


def test_a_filter_that_is_wrong_is_refused_and_not_ignored(api):
    for query in (
        "knd=forced",
        "kind=x",
        "kind=forced&kind=scheduled",
        "line=0",
        "period=99",
        "cursor=x",
        "q=%00",
    ):
        answer = api.get(f"outages/?{query}")
        assert (answer.status_code, list(answer.json())) == (400, [query.partition("=")[0]])


def test_writes_during_a_walk_neither_skip_nor_repeat_an_outage(api, line):
    outages = [make_outage(line, "2025-03-04 14:00", "2025-03-04 14:00") for _ in range(7)]
    first = api.get("outages/?page_size=3").json()
    make_outage(line, "2025-03-05 14:00")
    log.void_outage(outages[-1], reason="No", by=None)
    log.correct_outage(outages[0], by=None, start=at("2025-03-04 15:00"), end=at("2025-03-04 15:00"))
    walked = first["results"] + api.rows(first["next"])
    assert [row["id"] for row in walked] == [outage.pk for outage in reversed(outages)]


def test_a_page_takes_the_same_queries_whatever_its_size_and_counts_nothing(api):
    for number in range(5):
        make_outage(make_line(f"L{number}", ends=("A", f"B{number}")), "2025-03-04 14:00", cause=f"C{number}")
        api.post("runs/", {"analysis": "indices"})
    cover("2025")
    for path in ("outages/?", "lines/?", "runs/?", "summaries/?per=total&"):
        counts = []
        for size in (2, 100):
            with CaptureQueriesContext(connection) as queries:
                assert api.get(f"{path}page_size={size}").json()["results"]
            assert not any("COUNT(" in query["sql"] for query in queries)
            counts.append(len(queries))
        assert counts[0] == counts[1], path
