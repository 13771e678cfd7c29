from datetime import timedelta
from html import unescape

import pytest
from django.contrib.auth.models import User
from django.urls import reverse
from django.utils import timezone
from django.utils.html import strip_tags

from core.periods import now
from networks.load_shapes import store_shares
from networks.models import Line, Substation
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
    assert "Loading was not checked: no line has a rating. A substation is one node" in text


def test_one_circuit_out_leaves_the_substation_on_the_other(read, lines):
    make_outage(lines["Town 1"], hour(-1))
    assert "Town hangs on Town 2 Its trip would also cut off: Farm" in read("supply_risk")


def test_both_circuits_out_cut_off_all_behind_them(read, lines):
    make_outage(lines["Town 1"], hour(-1))
    make_outage(lines["Town 2"], hour(-1), kind="scheduled")
    assert "Cut off Farm, Town (20 MW) Lines out nearby: Town 1, Town 2" in read("supply_risk")


def test_an_opened_ring_names_each_line_on_the_way(read, lines):
    make_outage(lines["Ring A"], hour(-1))
    assert (
        "West hangs on Ring C Single line East hangs on Ring B A trip of Ring C would cut off the same"
        in read("supply_risk")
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


@pytest.mark.parametrize("name", ["supply_risk", "plan_risk", "start_risk", "plans_risk"])
def test_the_fragments_need_the_right_to_see_the_log(client, name):
    assert client.get(reverse(name)).status_code == 302
    client.force_login(User.objects.create_user("guest"), "django.contrib.auth.backends.ModelBackend")
    assert client.get(reverse(name)).status_code == 403


def rate(**ratings_mw):
    Line.objects.update(reactance_pu=0.1, rating_mw=100)
    Substation.objects.filter(is_source=False).update(peak_mw=10)
    for name, mw in ratings_mw.items():
        Line.objects.filter(name=name.replace("_", " ")).update(rating_mw=mw)


def test_the_board_warns_of_an_overload_and_names_only_its_cause(read, lines):
    rate(Town_2=17)
    text = read("supply_risk")
    assert (
        "even with every other in: 1 Next trip One more trip would overload Town 2: 118% if Town 1 trips"
        in text
    )
    make_outage(lines["Town 1"], hour(-1))
    make_outage(lines["Ring A"], hour(-1))
    assert "Overload With Town 1 out, Town 2 is at 118% at peak load" in read("supply_risk")


def test_the_board_and_the_plan_warn_of_the_next_trip(read, lines):
    third = make_line("Town 3", ("Plant", "Town"))
    rate(Town_2=16)
    assert "Normal" in read("supply_risk")
    assert "No rated line is overloaded" in read("supply_risk")
    warning = "Next trip One more trip would overload Town 2: 125% if Town 1 trips"
    assert f"From {typed(24)} to {typed(34)} {warning}" in read("plan_risk", **work(third))
    make_outage(third, hour(-1))
    assert f"Supply risk {warning}" in read("supply_risk")
    text = read("plan_risk", **work(lines["Ring A"]))
    assert f"even without this work {warning}" in text
    assert text.count(warning) == 1


@pytest.mark.parametrize("capacity_mw", [None, 500])
def test_a_chain_between_two_sources_is_checked_like_a_loop(read, capacity_mw):
    make_line("West", ("A", "Town"))
    make_line("East", ("Town", "B"))
    Substation.objects.exclude(name="Town").update(is_source=True, capacity_mw=capacity_mw)
    rate(East=8)
    assert "One more trip would overload East: 125% if West trips" in read("supply_risk")


def test_a_part_that_is_left_with_too_little_generation_is_named(read):
    tie = make_line("Tie", ("Grid", "Town"))
    make_line("Local", ("Diesel", "Town"))
    Substation.objects.exclude(name="Town").update(is_source=True)
    Substation.objects.filter(name="Diesel").update(capacity_mw=4)
    rate()
    assert "Generation 6 MW short at peak load, from Diesel" in read("plan_risk", **work(tie))


def test_what_was_not_checked_is_said(read, lines, monkeypatch):
    rate(Spur=None)
    assert "Loading was not checked on the lines with no rating: 1." in read("supply_risk")
    monkeypatch.setattr("analysis.risk.loading._MOST_SCREENS", 1)
    Plan.objects.create(line=lines["Ring A"], start=hour(30), end=hour(32))
    assert "into 3 stretches. Loading was not checked in the 2" in read("plan_risk", **work(lines["Ring C"]))
    Line.objects.filter(name="Town 2").update(reactance_pu=-0.1)
    assert "Loading was not checked: These negative reactances cancel" in read("supply_risk")
    Substation.objects.update(load_mw=None, peak_mw=None)
    assert "Loading was not checked: no substation has a load." in read("supply_risk")


def test_work_is_judged_again_from_now_when_it_starts(read, lines):
    rate(Town_2=17)
    outage = make_outage(lines["Town 2"], hour(-1), kind="scheduled")
    Plan.objects.create(line=lines["Town 2"], start=hour(-1), end=hour(5), outage=outage)
    plan = Plan.objects.create(line=lines["Town 1"], start=hour(24), end=hour(34))
    listed = read("plans_risk", plan=[plan.pk, "x"])
    assert listed == "Overload With Town 1 out, Town 2 is at 118% at peak load Single line Farm, Town"
    assert f"to {typed(5)} Cut off Farm, Town" in read("start_risk", plan=plan.pk)
    Plan.objects.filter(outage=outage).update(extended_end=hour(26))
    assert read("plans_risk", plan=plan.pk).startswith("Cut off Farm, Town")


def test_a_trip_that_worsens_an_overload_is_shown(read, lines):
    third = make_line("Town 3", ("Plant", "Town"))
    rate(Town_2=8)
    make_outage(third, hour(-1))
    text = read("supply_risk")
    assert "With Town 3 out, Town 2 is at 125%" in text
    assert "One more trip would overload Town 2 further: 250% if Town 1 trips" in text


def test_a_trip_that_leaves_too_little_generation_is_a_shortage_and_no_overload(read):
    tie, _other = (make_line(f"Tie {number}", ("Grid", "Town")) for number in (1, 2))
    make_line("Local", ("Diesel", "Town"))
    Substation.objects.exclude(name="Town").update(is_source=True)
    Substation.objects.filter(name="Diesel").update(capacity_mw=4)
    rate(Local=5)
    assert "No current outage cuts off" in read("supply_risk")
    warning = "leave supply 6 MW short at peak load: if Tie 2 trips, there is too little generation at Diesel"
    plan = Plan.objects.create(line=tie, start=hour(24), end=hour(34))
    assert warning in read("plans_risk", plan=plan.pk)
    make_outage(tie, hour(-1))
    text = read("supply_risk")
    assert warning in text
    assert "would overload" not in text
    rate(Local=2)
    assert "would overload Local: 200% if Tie 2 trips" in read("supply_risk")


def test_jobs_that_clash_name_each_other_and_no_bystander(lines, read):
    times = {"start": hour(24), "end": hour(30)}
    first, second, _ring = (
        Plan.objects.create(line=lines[name], **times) for name in ("Town 1", "Town 2", "Ring B")
    )
    for plan, other in ((first, "Town 2"), (second, "Town 1")):
        for fragment in ("planned_risk", "plans_risk"):
            text = read(fragment, plan=plan.pk)
            assert f"Clashes with {other}" in text
            assert text.count("Clashes with") == 1
    Plan.objects.filter(pk=second.pk).update(approval="refused")
    assert "Clashes" not in read("planned_risk", plan=first.pk)


def test_jobs_that_overload_a_line_only_together_clash(lines, read):
    make_line("Town 3", ["Plant", "Town"])
    make_line("Town 4", ["Plant", "Town"])
    Line.objects.update(rating_mw=100)
    Line.objects.filter(name__startswith="Town").update(rating_mw=9)
    Plan.objects.create(line=lines["Town 2"], start=hour(24), end=hour(30))
    assert "Clashes with Town 2" in read("plan_risk", **work(lines["Town 1"]))


def test_a_plan_is_checked_at_the_highest_load_of_its_own_hours(lines, read):
    Line.objects.update(rating_mw=100)
    Line.objects.filter(name__startswith="Town").update(rating_mw=10)
    january = {"line": lines["Town 1"].pk, "start": "2091-01-02 08:00", "end": "2091-01-02 16:00"}
    assert "Town 2 is at 200% at peak load" in read("plan_risk", **january)
    shares = [0.4] * 8760
    shares[24 + 15], shares[24 + 16] = 0.6, 1
    store_shares("own", shares, by=None)
    text = read("plan_risk", **january)
    assert "Town 2 is at 120% at 60% of peak load" in text
    assert "60% of peak, on 2091-01-02 15:00" in text
    assert "Overload" not in read("plan_risk", **january | {"end": "2091-01-02 15:00"})


def test_a_teed_circuit_is_one_line_out_and_a_generator_is_none(lines, read):
    sections = [
        make_line(f"Tee {end}", [end, "Hill"], part_of="Hill tee") for end in ("Plant", "Farm", "East")
    ]
    Substation.objects.filter(name="Hill").update(is_junction=True)
    farm = Substation.objects.get(name="Farm")
    for asset in (sections[0], make_line("Unit", asset_type="generator", from_substation=farm, rating_mw=5)):
        make_outage(asset, hour(-2))
    assert "Lines out nearby: Hill tee Equipment out nearby: Unit" in read("supply_risk")
