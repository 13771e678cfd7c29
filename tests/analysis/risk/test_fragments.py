from datetime import timedelta
from html import unescape

import pytest
from django.contrib.auth.models import User
from django.urls import reverse
from django.utils import timezone
from django.utils.html import strip_tags

from core.periods import now
from networks.models import Substation
from outages import log
from outages.models import Plan
from tests.factories import make_line, make_outage

pytestmark = pytest.mark.django_db


@pytest.fixture
def lines():
    """Plant = Town - Farm, and the ring Plant - East - West - Plant."""
    ends = {"Town 1": "Plant Town", "Town 2": "Plant Town", "Spur": "Town Farm"}
    ends |= {"Ring A": "Plant East", "Ring B": "East West", "Ring C": "West Plant"}
    made = {name: make_line(name, pair.split()) for name, pair in ends.items()}
    Substation.objects.update(load_mw=10)
    Substation.objects.filter(name="Plant").update(is_source=True, load_mw=None)
    return made


@pytest.fixture
def read(client_as):
    client = client_as("Viewer")

    def text_of(name, **query):
        response = client.get(reverse(name), query)
        assert response.status_code == 200
        return " ".join(unescape(strip_tags(response.text)).split())

    return text_of


def hour(count):
    return (now() + timedelta(hours=count)).replace(minute=0, second=0)


def typed(count):
    return f"{timezone.localtime(hour(count)):%Y-%m-%d %H:%M}"


def work(line, start=24, end=34, **more):
    return {"line": line.pk, "start": typed(start), "end": typed(end) if end else "", **more}


def test_a_site_without_sources_sees_a_hint(read):
    line = make_line()
    make_outage(line, hour(-1))
    assert "marks those where power enters the grid" in read("supply_risk")
    assert "no substation is marked as a source" in read("plan_risk", **work(line))


def test_ended_and_voided_outages_leave_the_grid_normal(read, lines):
    make_outage(lines["Town 1"], hour(-3), hour(-2))
    log.void_outage(make_outage(lines["Spur"], hour(-1)), reason="Wrong line", by=None)
    text = read("supply_risk")
    assert "Normal" in text
    assert "connectivity, not at loading. A substation is one node" in text


def test_one_circuit_out_leaves_the_substation_on_the_other(read, lines):
    make_outage(lines["Town 1"], hour(-1))
    assert "Town hangs on Town 2 Behind it, and on a single line already: Farm" in read("supply_risk")


def test_both_circuits_out_cut_off_all_behind_them(read, lines):
    make_outage(lines["Town 1"], hour(-1))
    make_outage(lines["Town 2"], hour(-1), kind="scheduled")
    assert "Cut off Farm, Town (20 MW) Lines out nearby: Town 1, Town 2" in read("supply_risk")


def test_an_opened_ring_names_each_line_on_the_way(read, lines):
    make_outage(lines["Ring A"], hour(-1))
    assert "West hangs on Ring C Single line East hangs on Ring B Fed in turn only through Ring C" in read(
        "supply_risk"
    )


def test_a_retired_circuit_feeds_nothing_and_a_junction_is_no_substation(read, lines):
    make_line("Old", ("Plant", "Farm"), retired_on=hour(-48).date())
    make_line("Tap", ("Farm", "Tee"))
    Substation.objects.filter(name="Tee").update(is_junction=True)
    make_outage(lines["Spur"], hour(-1))
    assert "Cut off Farm (10 MW)" in read("supply_risk")


def test_what_the_register_cannot_tell_is_not_called_normal(read, lines):
    make_outage(make_line("Loose"), hour(-1))
    Substation.objects.create(name="Island", load_mw=1)
    text = read("supply_risk")
    assert "Normal" not in text
    assert "not in the register: Loose No line in the register joins these loads to a source: Island" in text


def test_names_stay_text(client_as, lines):
    Substation.objects.filter(name="Farm").update(name="<b>Farm</b>")
    make_outage(lines["Spur"], hour(-1))
    page = client_as("Viewer").get(reverse("supply_risk")).text
    assert "&lt;b&gt;Farm" in page
    assert "<b>Farm" not in page


def test_planned_work_warns_of_its_own_effect_only(read, lines):
    make_outage(lines["Ring A"], hour(-1))
    text = read("plan_risk", **work(lines["Town 1"]))
    assert f"From {typed(24)} to {typed(34)} Single line Town hangs on Town 2" in text
    assert "East" not in text


def test_planned_work_is_checked_with_open_outages(read, lines):
    make_outage(lines["Town 2"], hour(-1))
    assert f"From {typed(24)} on Cut off Farm, Town" in read("plan_risk", **work(lines["Town 1"], end=None))


def test_open_work_that_is_due_back_in_time_does_not_count(read, lines):
    outage = make_outage(lines["Town 2"], hour(-1), kind="scheduled")
    Plan.objects.create(line=lines["Town 2"], start=hour(-1), end=hour(5), outage=outage)
    assert "Cut off" not in read("plan_risk", **work(lines["Town 1"]))
    Plan.objects.update(end=hour(0) - timedelta(minutes=1))
    assert "Cut off" in read("plan_risk", **work(lines["Town 1"]))


def test_another_plan_counts_for_the_time_that_they_share(read, lines):
    other = Plan.objects.create(line=lines["Town 2"], start=hour(30), end=hour(40))
    text = read("plan_risk", **work(lines["Town 1"]))
    assert f"From {typed(30)} to {typed(34)} Cut off Farm, Town" in text
    assert f"From {typed(24)} to {typed(30)} Single line" in text
    assert "Cut off" not in read("plan_risk", **work(lines["Town 1"], 20, 30))
    assert "Cut off" not in read("plan_risk", **work(lines["Town 1"], plan=other.pk))
    Plan.objects.update(cancelled=True)
    assert "Cut off" not in read("plan_risk", **work(lines["Town 1"]))


def test_plans_that_never_meet_are_not_added_up(read, lines):
    third, fourth = (make_line(f"Town {number}", ("Plant", "Town")) for number in (3, 4))
    Plan.objects.create(line=third, start=hour(24), end=hour(28))
    later = Plan.objects.create(line=fourth, start=hour(28), end=hour(34))
    assert "cuts off no substation" in read("plan_risk", **work(lines["Town 1"]))
    Plan.objects.filter(pk=later.pk).update(start=hour(27))
    assert f"From {typed(27)} to {typed(28)} Single line Town" in read("plan_risk", **work(lines["Town 1"]))


def test_one_plan_can_hold_several_lines(read, lines):
    both = work(lines["Town 1"]) | {"line": [lines["Town 1"].pk, lines["Town 2"].pk]}
    assert "Cut off Farm, Town" in read("plan_risk", **both)


@pytest.mark.parametrize(
    "change",
    [{"line": "x"}, {"line": "9" * 30}, {"start": "2024-1"}, {"start": ""}, {"end": "2000-01-01 00:00"}],
)
def test_a_half_filled_form_gets_an_empty_answer(read, lines, change):
    assert read("plan_risk", **work(lines["Town 1"]) | change) == ""


@pytest.mark.parametrize("name", ["supply_risk", "plan_risk"])
def test_the_fragments_need_the_right_to_see_the_log(client, name):
    assert client.get(reverse(name)).status_code == 302
    client.force_login(User.objects.create_user("guest"), "django.contrib.auth.backends.ModelBackend")
    assert client.get(reverse(name)).status_code == 403
