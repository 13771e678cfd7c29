from datetime import date

import pytest
from django.core.exceptions import ValidationError

from core.periods import this_month
from networks.models import LineGroup
from outages import closing
from outages.models import Cause, Coverage, LogStart, Total
from tests.factories import cover, make_line, make_total

pytestmark = pytest.mark.django_db


def test_a_declaration_holds_for_the_lines_of_that_moment():
    first, second = make_line("A"), make_line("B")
    group = LineGroup.objects.create(name="North")
    group.lines.add(second)
    everything, north = cover("1999"), cover("2000", group)
    make_line("C").groups.add(group)
    assert (everything.line_ids, north.line_ids) == ([first.pk, second.pk], [second.pk])


def test_nobody_vouches_for_the_future():
    assert cover("1999..2150").last_month == this_month()
    with pytest.raises(ValidationError, match="not begun"):
        cover("2150")


@pytest.mark.parametrize(
    ("period", "hours", "message"),
    [
        ("1999", None, "already a total"),
        ("1999-04", None, "already a total"),
        ("1997", None, "not in service"),
        ("2150", None, "has ended"),
        ("1999-02", 700, "more hours than"),
        ("1999-02", -1, "0 or more"),
    ],
)
def test_an_impossible_total_is_refused(period, hours, message):
    line = make_line(in_service_on=date(1998, 1, 1))
    make_total(line, "1999-04", 1)
    with pytest.raises(ValidationError, match=message):
        make_total(line, period, 1, hours)


def test_a_supervisor_keeps_coverage_totals_causes_and_the_log_start_in_the_admin(client_as):
    line, client = make_line(), client_as("Supervisor")
    client.post("/admin/outages/coverage/add/", {"first_month": "1999", "last_month": "1999"})
    client.post("/admin/outages/total/add/", {"line": line.pk, "kind": "forced", "year": 1998, "outages": 4})
    client.post("/admin/outages/logstart/add/", {"month": "2020-05"})
    client.post("/admin/outages/cause/add/", {"name": "Kites", "is_offered": "on"})
    declaration = Coverage.objects.get()
    assert (str(declaration), declaration.line_ids) == ("1999", [line.pk])
    assert (Total.objects.get().outages, LogStart.objects.get().month) == (4, date(2020, 5, 1))
    assert Cause.history.get(name="Kites").history_user.username == "supervisor"
    assert "“Kites” already exists" in client.post("/admin/outages/cause/add/", {"name": "KITES"}).text

    closing.close_month(date(1999, 4, 1), by=None)
    refused = client.post(f"/admin/outages/coverage/{declaration.pk}/delete/", {"post": "yes"}, follow=True)
    assert "April 1999 is closed" in refused.text
    assert Coverage.objects.exists()
