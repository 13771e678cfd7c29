import re
from datetime import date

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from outages import log, plans
from outages.shifts import leave_note, sign_day
from tests.factories import at, cover, make_line, make_outage, make_total


def test_the_board_puts_forced_outages_first_and_folds_standby_away(operator, line):
    forced = make_outage(line, "2024-05-14 08:00")
    scheduled = make_outage(make_line("B"), "2024-05-15 09:00", kind="scheduled")
    standby = make_outage(make_line("C"), "2024-01-01 08:00", kind="scheduled", cause="Standby")
    make_outage(make_line("D"), "2024-05-14 23:00", "2024-05-15 01:00", cause="Fire")
    make_outage(make_line("E"), "2024-05-15 10:00", "2024-05-15 10:00", cause="Fire")
    log.void_outage(make_outage(make_line("F"), "2024-05-15 11:00"), reason="Wrong line", by=None)
    page = operator.get("/")
    assert (page.context["out"], page.context["standby"]) == ([[forced], [scheduled]], [[standby]])
    assert [event.what for event in page.context["events"]] == ["Reclosed", "Taken out", "Restored"]
    assert page.context["causeless"] == [scheduled, forced]
    assert "1 d 4 h" in page.text


@pytest.mark.parametrize(("day", "hours"), [("2024-05-10", 24), ("2024-03-31", 23), ("2023-10-29", 25)])
def test_the_timeline_of_a_day_has_its_real_length(operator, line, day, hours):
    make_outage(line, f"{day} 18:00", f"{day} 21:00")
    page = operator.get(f"/days/{day}/")
    assert len(page.context["hours"]) == hours
    assert f"left:{100 * (hours - 6) / hours:.2f}%;width:{300 / hours:.2f}%" in page.text


def test_a_sheet_shows_what_changed_after_signing(operator, line, user_as):
    voided = make_outage(line, "2024-05-10 08:00", "2024-05-10 09:00")
    carried = make_outage(make_line("B"), "2024-05-09 08:00")
    sign_day(date(2024, 5, 10), by=user_as("Operator"))
    log.void_outage(voided, reason="Wrong line", by=None)
    added = make_outage(line, "2024-05-10 10:00")
    page = operator.get("/days/?day=2024-05-10", follow=True).context
    rows = [
        [(outage, changed) for outage, _bar, changed, _group in rows] for _heading, rows in page["sections"]
    ]
    assert (rows, list(page["gone"])) == ([[(added, True)], [(carried, False)]], [voided])
    calendar = re.findall(r'class="day-(\w+)"', operator.get("/months/2024-05/").text)
    assert calendar == ["unsigned"] * 9 + ["changed"] + ["unsigned"] * 4 + ["today"] + ["ahead"] * 16


def test_a_lines_page_has_its_indices_causes_and_timeline(operator, line):
    cover("2022")
    make_outage(line, "2022-03-01 08:00", "2022-03-01 14:00", cause="Fire")
    make_outage(line, "2022-06-01 08:00", "2022-06-01 10:00")
    make_outage(line, "2022-06-01 09:00", "2022-06-01 19:00", kind="scheduled", cause="Maintenance")
    make_outage(line, "2021-06-01 08:00", "2021-06-01 10:00")
    record = operator.get(f"/lines/{line.pk}/").context["record"]
    forced, scheduled = record.indices
    names = ["outages", "per_year", "per_100km_year", "mean_hours", "unavailable_percent"]
    assert [forced[name] for name in names] == pytest.approx([2, 2, 4, 4, 800 / 8760])
    assert (scheduled["hours"], scheduled["mean_hours"], record.left_out) == (9, 10, 1)
    causes = [(each["name"], each["count"], each["hours"]) for each in record.causes()]
    assert causes == [("Fire", 1, 6), (None, 1, 2), ("Maintenance", 1, 9)]
    strips = [(each["year"], each["covered"], each["bars"].count("<a ")) for each in record.timeline()]
    assert strips == [(2022, ["left:0.00%;width:100.00%"], 3), (2021, [], 1)]


def test_a_lines_page_leaves_blank_what_is_not_known(operator, line):
    address = f"/lines/{line.pk}/"
    assert operator.get(address).context["record"].indices[0]["per_year"] is None
    make_total(line, "2020", 7)
    forced = operator.get(address + "?period=2020").context["record"].indices[0]
    assert (forced["outages"], forced["hours"], forced["mean_hours"]) == (7, None, None)
    assert "is not a year" in operator.get(address + "?period=soon").text
    assert "no record of this line" in operator.get(address + "?period=2150").text


def pages_of(outage):
    return [
        *["/", "/board/state/", "/outages/new/", "/plans/", "/days/2024-05-15/", "/months/2024-05/", "/log/"],
        *["/log/?q=b&period=2024", "/lines/", "/lines/suggestions/?q=b", f"/lines/{outage.line_id}/"],
        *[outage.get_absolute_url() + action for action in ("", "edit/", "restore/")],
    ]


def add_records(name, user):
    line = make_line(name, ends=(name, f"{name} 2"), aliases=f"{name} 3")
    plans.make_plans([line], by=user, start=at("2024-06-01 08:00"), notes=name)
    leave_note(name, by=user)
    make_outage(line, "2024-05-15 07:00", "2024-05-15 09:00")
    outage = make_outage(line, "2024-05-15 08:00", cause=name, by=user)
    return log.correct_outage(outage, by=user, notes=name)


def test_no_page_needs_more_queries_for_more_records(operator, user_as):
    def counts():
        for address in pages:
            with CaptureQueriesContext(connection) as queries:
                assert operator.get(address).status_code == 200
            yield address, len(queries)

    outage = add_records("b", user_as("Operator"))
    pages = pages_of(outage)
    operator.get("/")  # The first request renews the sign-in.
    few = dict(counts())
    for name in ("b x", "b y", "b z"):
        add_records(name, user_as("Supervisor"))
        outage = log.correct_outage(outage, by=user_as("Supervisor"), notes=name)
        make_outage(outage.line, "2024-05-15 10:00", "2024-05-15 11:00", cause=name)
    assert dict(counts()) == few


def test_what_users_typed_stays_text_on_every_page(operator, user_as):
    for address in pages_of(add_records('"><b onclick=x>', user_as("Operator"))):
        assert "<b onclick" not in operator.get(address).text
