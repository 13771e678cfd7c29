"""A teed circuit trips, returns and shows as one."""

from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError
from django.urls import reverse

from networks.models import Line, Substation
from networks.suggested_circuits import suggested_circuits
from outages import log, plans, selections
from outages.models import Outage, Plan
from outages.receiving import receive
from outages.shifts import read_sheet
from tests.factories import at, cover, make_line, make_outage

pytestmark = pytest.mark.django_db


def valid(*fields):
    return sorted(Outage.objects.valid().values_list(*fields))


def test_a_trip_of_one_section_takes_all_and_they_change_together(tee):
    outage = make_outage(tee[1], "2024-05-15 10:00")
    outage = log.correct_outage(outage, by=None, start=at("2024-05-15 09:00"), notes="Birds")
    outage = log.restore_line(outage, at=at("2024-05-15 11:00"), by=None)
    whole = [(each.pk, at("2024-05-15 09:00"), at("2024-05-15 11:00"), "Birds") for each in tee]
    assert valid("line", "start", "end", "notes") == whole
    assert read_sheet(outage.start.date()).forced == 1

    outage = log.void_outage(outage, reason="Wrong", by=None)
    assert valid("line") == []
    log.unvoid_outage(outage, by=None)
    assert valid("line", "start", "end", "notes") == whole


def test_a_correction_to_or_from_a_tee_leaves_the_right_rows(tee, line):
    sections = [(each.pk,) for each in tee]
    outage = log.correct_outage(make_outage(line, "2024-05-15 10:00"), by=None, line=tee[2])
    assert valid("line") == sections
    outage = log.correct_outage(outage, by=None, line=tee[0])
    assert valid("line") == sections
    log.correct_outage(outage, by=None, line=line)
    assert valid("line") == [(line.pk,)]


def test_work_takes_one_section_until_it_is_corrected_to_a_trip(tee):
    work = make_outage(tee[0], "2024-05-15 10:00", kind="scheduled")
    assert valid("line") == [(tee[0].pk,)]
    log.correct_outage(work, by=None, kind="forced")
    assert valid("kind") == [("forced",)] * 3


def test_a_shift_of_all_rows_moves_each_once(tee):
    make_outage(tee[0], "2024-05-15 10:00", "2024-05-15 10:30")
    selections.correct_outages(list(Outage.objects.all()), by=None, shift=timedelta(minutes=-60))
    assert valid("start", "end") == [(at("2024-05-15 09:00"), at("2024-05-15 09:30"))] * 3


@pytest.mark.parametrize("ids", [["1", "2", "3"], ["7", "7", "7"], ["", "", ""]])
def test_a_gateways_post_for_each_section_doubles_nothing(tee, user_as, ids):
    for end in (None, None, at("2024-05-15 10:30")):
        for seconds, (section, external_id) in enumerate(zip(reversed(tee), ids, strict=True)):
            start = at("2024-05-15 10:00") + timedelta(seconds=seconds)
            sent = {"line": section, "kind": "forced", "start": start, "end": end, "external_id": external_id}
            receive(sent, by=user_as("Operator"))
    assert valid("start", "end") == [(at("2024-05-15 10:00"), at("2024-05-15 10:30"))] * 3


def test_a_second_trip_soon_after_a_reclosing_is_not_taken_for_the_first(tee, user_as):
    for section, time in [(tee[0], "10:00:00"), (tee[1], "10:00:40"), (tee[1], "10:00:45")]:
        instant = at(f"2024-05-15 {time}")
        sent = {"line": section, "kind": "forced", "start": instant, "end": instant, "external_id": time}
        receive(sent, by=user_as("Operator"))
    assert Outage.objects.count() == 9


def test_work_on_the_whole_circuit_starts_and_ends_as_one(tee, client_as):
    plan = plans.make_plans(tee, by=None, start=at("2024-05-15 10:00"))[0]
    plan = plans.change_plan(plan, by=None, start=at("2024-05-15 09:00"))
    assert client_as("Operator").get("/plans/").text.count("<bdi>Hill tee</bdi>") == 1
    outage, _is_new = plans.start_plan(plan, at=at("2024-05-15 10:00"), by=None)
    plans.extend_work(outage, until=at("2024-05-16 10:00"), reason="Rain", by=None)
    log.restore_line(outage, at=at("2024-05-15 11:00"), by=None)
    assert {(each.state, each.due_back) for each in Plan.objects.all()} == {
        ("finished", at("2024-05-16 10:00"))
    }


def test_the_pages_show_and_count_a_trip_once(tee, client_as):
    operator = client_as("Operator")
    operator.post("/outages/new/", {"line_text": "hill tee"})
    board = operator.get("/").context
    counts = [board[name] for name in ("forced_count", "event_count", "causeless_count")]
    assert (counts, len(board["out"]), Outage.objects.count()) == ([1, 1, 1], 1, 3)
    for address in ("/log/", "/days/2024-05-15/", "/outages/restore/", "/months/2024-05/"):
        times_listed = 2 if "months" in address else 1  # Without a cause, and still out.
        assert operator.get(address).text.count("<bdi>Hill tee</bdi>") == times_listed, address


def test_a_distance_must_lie_on_the_line_or_its_circuit(tee, line):
    make_outage(tee[0], "2024-05-15 10:00", fault_distance_km=30)
    with pytest.raises(ValidationError, match="North - South is 50 km long"):
        make_outage(line, "2024-05-15 10:00", fault_distance_km=51)
    with pytest.raises(ValidationError, match="Hill tee is 30 km long"):
        make_outage(tee[0], "2024-05-14 10:00", fault_distance_km=31)


def test_lines_at_a_junction_are_suggested_and_accepted_with_a_click(client_as):
    for ends in ["AT", "BT", "TU", "UC", "UD", "AB"]:
        make_line(ends, ends=ends)
    Substation.objects.filter(name__in="ABCD").update(load_mw=5)
    (suggestion,) = suggested_circuits()
    assert (suggestion.name, len(suggestion.sections)) == ("A - B - C - D", 5)

    supervisor = client_as("Supervisor")
    lines_page = reverse("admin:networks_line_changelist")
    assert "Make it one circuit" in supervisor.get(lines_page).text
    sent = {"name": suggestion.name, "section": [each.pk for each in suggestion.sections]}
    supervisor.post(reverse("admin:networks_line_accept_circuit"), sent)
    assert (Line.objects.get(part_of="").name, suggested_circuits()) == ("AB", [])

    ticked = {"action": "share_towers", "_selected_action": sent["section"][:2]}
    assert "Name of the towers" in supervisor.post(lines_page, ticked).text
    supervisor.post(lines_page, ticked | {"towers": "River"})
    assert Line.objects.filter(towers="River").count() == 2


def test_a_link_to_chosen_outages_brings_all_sections(operator, tee, line):
    chosen = make_outage(tee[1], "2024-05-15 10:00")
    make_outage(line, "2024-05-15 10:00")
    page = operator.get(f"/log/?ids={chosen.pk},999")
    assert (len(page.context["rows"]), page.context["chips"][0]["without"]) == (1, "")
    download = b"".join(operator.get(f"/log/outages.csv?ids={chosen.pk}").streaming_content)
    assert download.count(b" - Hill") == 3
    assert "with commas between" in operator.get("/log/?ids=1,x").text


def test_the_logs_filters_take_a_section_for_its_whole_circuit(operator, tee, line):
    work = make_outage(tee[2], "2024-05-15 08:00", kind="scheduled")
    other = make_outage(line, "2024-05-15 10:00")
    group = tee[0].groups.create(name="Hills")
    for query, found in [("line", work), ("without_line", other)]:
        assert operator.get(f"/log/?{query}={tee[0].pk}").context["rows"] == [found]
    assert operator.get(f"/log/?group={group.pk}").context["rows"] == [work]


def test_each_sections_page_has_the_circuits_figures(operator, tee):
    cover("2022")
    make_outage(tee[2], "2022-03-01 08:00", "2022-03-01 14:00", fault_distance_km=15)
    make_outage(tee[1], "2022-04-01 08:00", "2022-04-01 10:00", kind="scheduled")
    for section in tee:
        page = operator.get(f"/lines/{section.pk}/?period=2022")
        forced, scheduled = page.context["record"].indices
        assert (forced["outages"], forced["hours"], scheduled["hours"]) == (1, 6, 2)
        assert forced["per_100km_year"] == pytest.approx(100 / 30)
        assert (len(page.context["latest"]), page.text.count("left:50.00%")) == (2, 1)
