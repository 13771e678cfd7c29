from datetime import date

import pytest
from django.core.exceptions import ValidationError

from outages.closing import close_month
from outages.models import Outage
from outages.statistics.figures import LogScope
from outages.uncounted import month_warning, outage_warnings
from tests.factories import cover, make_line, make_outage, make_total

APRIL = date(2024, 4, 1)


def enter(client, line, day):
    typed = {"line": line.pk, "start": f"{day} 08:00", "end": f"{day} 09:00"}
    return " ".join(map(str, client.post("/outages/new/", typed, follow=True).context["messages"]))


def test_saving_says_that_an_outage_before_the_log_start_is_not_counted(operator, line):
    assert "Not counted" not in enter(operator, line, "2024-05-03")
    said = enter(operator, line, "2024-04-03")
    assert "starts in April 2024 counts once that month is covered" in said
    assert "moves the log start back" in said
    address = Outage.objects.earliest("start").get_absolute_url()
    assert "Not counted yet" in operator.get(address).text
    cover("2024-04")
    assert "Not counted" not in operator.get(address).text + enter(operator, line, "2024-04-04")


def test_closing_warns_first_that_the_month_is_not_covered(line, client_as):
    make_outage(line, "2024-04-03 08:00", "2024-04-03 09:00")
    client, said = client_as("Supervisor"), "This month is not covered, so its 1 outage is not counted."
    assert client.get("/months/2024-04/close/").context["warning"].startswith(said)
    close_month(APRIL, by=None)
    assert f"{said} To cover it, a supervisor reopens it first." in client.get("/months/2024-04/").text
    with pytest.raises(ValidationError, match="closed"):
        cover("2024-04")
    assert "no rate counts it" in month_warning(date(2024, 3, 1))


@pytest.mark.parametrize("has_total", [False, True])
def test_the_warnings_agree_with_the_figures(line, has_total):
    cover("2024-04")
    later = make_line("Added since")
    covered, other = (make_outage(each, "2024-04-03 08:00", "2024-04-03 09:00") for each in (line, later))
    if has_total:
        make_total(later, "2024-04", 3)
    assert LogScope([line.pk, later.pk], APRIL, APRIL).outages().counted.tolist() == [True, False]
    assert outage_warnings([covered]) == []
    assert ("a total stands in" if has_total else "covered for its line") in outage_warnings([other])[0]
    assert ("the line of 1 outage" in month_warning(APRIL)) != has_total
