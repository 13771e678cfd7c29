"""No form overwrites unseen what someone else saved while it was open."""

import json

import pytest
from django.contrib import admin
from django.contrib.auth.models import Group, User

from core import admin as core_admin
from core.models import SiteProfile
from gridledger.setup.profile import change_profile
from networks.model_store import store_definition
from networks.models import Line, LineGroup, NetworkModel, Substation
from outages import log, plans
from outages.models import Cause, ImportBatch, Outage, Plan
from tests.browsing import fields_of, opened
from tests.factories import at, make_line, make_outage
from tests.gridledger.api.conftest import api, api_as  # noqa: F401
from tests.outages.scene import clock, line  # noqa: F401

# ruff: noqa: F811
STALE = "someone else changed this"


@pytest.fixture
def boss(client, line):
    client.force_login(User.objects.create_superuser("boss"), "django.contrib.auth.backends.ModelBackend")
    return client


def model_of(availability, count=1):
    components = [{"id": f"c{n}", "from": "A", "to": "B", "availability": availability} for n in range(count)]
    return {"sources": ["A"], "loads": ["B"], "components": components}


def test_a_second_extension_is_shown_the_first_and_a_resent_one_is_harmless(boss, line):
    address = f"/outages/{make_outage(line, '2024-05-15 08:00', kind='scheduled').pk}/extend/"
    first = opened(boss, address) | {"until": "18:00", "reason": "The crane is late"}
    second = opened(boss, address) | {"until": "15:00", "reason": "Rain"}
    assert [boss.post(address, first).status_code for _twice in range(2)] == [302, 302]
    refusal = boss.post(address, second)
    assert STALE in refusal.text
    assert "The crane is late" in refusal.text
    assert Plan.objects.get().due_back == at("2024-05-15 18:00")
    boss.post(address, fields_of(refusal))
    assert Plan.objects.get().due_back == at("2024-05-15 15:00")


@pytest.mark.parametrize(
    ("address", "typed"),
    [
        ("/outages/{}/restore/", {}),
        ("/outages/{}/void/", {"reason": "Twice"}),
        ("/outages/{}/extend/", {"until": "18:00", "reason": "Rain"}),
        ("/outages/{}/cause/", {"notes": "Mine"}),
        ("/outages/{}/edit/", {"notes": "Mine"}),
        ("/outages/restore/?outage={}", {}),
    ],
)
def test_an_open_form_does_not_act_on_an_outage_that_was_moved_to_another_line(boss, line, address, typed):
    outage = make_outage(line, "2024-05-15 08:00", kind="scheduled")
    address = address.format(outage.pk)
    form = opened(boss, address) | typed
    log.correct_outage(outage, by=None, line=make_line("East - West"))
    refusal = boss.post(address, form)
    assert "East - West" in refusal.text
    assert (Outage.objects.get().version, Plan.objects.count()) == (2, 0)
    assert boss.post(address, fields_of(refusal)).status_code == 302
    assert Outage.objects.get().line.name == "East - West"


def test_a_colleagues_note_does_not_hold_up_a_restoration(boss, line):
    outage = make_outage(line, "2024-05-15 08:00")
    form = opened(boss, f"/outages/{outage.pk}/restore/")
    log.correct_outage(outage, by=None, notes="A kite")
    assert boss.post(f"/outages/{outage.pk}/restore/", form).status_code == 302


@pytest.mark.parametrize("action", ["start", "cancel"])
def test_a_plan_that_was_changed_is_neither_started_nor_cancelled_unseen(boss, line, action):
    (plan,) = plans.make_plans([line], by=None, start=at("2024-05-15 11:00"))
    address = f"/plans/{plan.pk}/{action}/"
    form = opened(boss, address)
    plans.change_plan(plan, by=None, line=make_line("East - West"))
    refusal = boss.post(address, form)
    assert STALE in refusal.text
    assert (Plan.objects.get().state, Outage.objects.count()) == ("waiting", 0)
    assert boss.post(address, fields_of(refusal)).status_code == 302


def test_the_set_up_keeps_a_colleagues_date_order(boss):
    change_profile(by=None, name="Old", date_order="ymd")
    form = opened(boss, "/setup/site/") | {"name": "New"}
    change_profile(by=None, date_order="dmy")
    refusal = boss.post("/setup/site/", form)
    assert STALE in refusal.text
    boss.post("/setup/site/", fields_of(refusal))
    assert SiteProfile.objects.values_list("name", "date_order").get() == ("New", "dmy")


def test_the_table_of_loads_stops_only_where_both_changed_a_cell(boss):
    north, south = (Substation.objects.create(name=name) for name in ("North", "South"))
    form = opened(boss, "/setup/substations/")
    Substation.objects.filter(pk=north.pk).update(load_mw=70)
    assert boss.post("/setup/substations/", form | {f"load_mw_{south.pk}": 5}).status_code == 302
    refusal = boss.post("/setup/substations/", form | {f"load_mw_{north.pk}": 9})
    assert "replaces their “70.0”" in refusal.text
    boss.post("/setup/substations/", fields_of(refusal))
    assert dict(Substation.objects.values_list("name", "load_mw")) == {"North": 9, "South": 5}


def test_a_model_saved_from_an_older_tab_keeps_the_newer_definition(boss):
    address = f"/admin/networks/networkmodel/{store_definition('M', model_of(0.9), by=None)[0].pk}/change/"
    older, newer = opened(boss, address), opened(boss, address)
    newer["definition"] = json.dumps(model_of(0.8))
    assert [boss.post(address, newer).status_code for _twice in range(2)] == [302, 302]
    assert "You both changed" in boss.post(address, older | {"definition": json.dumps(model_of(0.7))}).text
    refusal = boss.post(address, older | {"description": "Mine"})
    assert STALE in refusal.text
    assert boss.post(address, fields_of(refusal)).status_code == 302
    model = NetworkModel.objects.get()
    assert (model.description, model.definition["components"][0]["availability"]) == ("Mine", 0.8)


def test_the_admin_merges_numbers_dates_ticks_and_lists(boss, line):
    group, cause = LineGroup.objects.create(name="Coast"), Cause.objects.get(name="Fire")
    user = User.objects.create_user("ali")
    change_profile(by=None, date_order="dmy")
    forms = {
        f"/admin/networks/line/{line.pk}/change/": {"voltage_kv": 400},
        f"/admin/networks/linegroup/{group.pk}/change/": {"name": "Hills"},
        f"/admin/outages/cause/{cause.pk}/change/": {"name": "Bush fire"},
        f"/admin/auth/user/{user.pk}/change/": {"last_name": "Invented"},
    }
    forms = {address: opened(boss, address) | typed for address, typed in forms.items()}
    Line.objects.update(length_km=7, in_service_on="2001-02-03")
    line.groups.add(group)
    Cause.objects.filter(pk=cause.pk).update(is_offered=False)
    user.groups.add(Group.objects.get(name="Operator"))
    for address, form in forms.items():
        refusal = boss.post(address, form)
        assert STALE in refusal.text
        assert boss.post(address, fields_of(refusal)).status_code == 302
    line = Line.objects.get()
    assert (line.voltage_kv, line.length_km, str(line.in_service_on)) == (400, 7, "2001-02-03")
    assert line.groups.get().name == "Hills"
    assert not Cause.objects.get(name="Bush fire").is_offered
    assert User.objects.get(groups__name="Operator").last_name == "Invented"


def test_every_change_form_of_the_site_has_the_guard():
    for model, page in admin.site._registry.items():
        # An import is reviewed on pages of its own, and the sign-in records can't be edited.
        if model is not ImportBatch and model._meta.app_label != "axes":
            assert isinstance(page, core_admin.GuardedAdmin | core_admin.ReadOnlyAdmin), model


@pytest.mark.slow
def test_a_model_of_over_three_megabytes_is_saved_in_the_admin(boss):
    definition = json.dumps(model_of(0.9, 15_000), indent=12)
    assert len(definition) > 3_000_000
    boss.post("/admin/networks/networkmodel/add/", {"name": "Large", "definition": definition})
    assert len(NetworkModel.objects.get().definition["components"]) == 15_000


def test_the_api_refuses_a_version_that_is_stale_or_of_another_outage(api, line):
    outage = make_outage(line, "2024-05-15 08:00", kind="scheduled")
    body = {"outages": [outage.pk], "shift_minutes": -5, "versions": {str(outage.pk + 1): 1}}
    assert list(api.post("outages/correct/", body).json()) == ["versions"]
    plan = plans.extend_work(outage, until=at("2024-05-15 18:00"), reason="Rain", by=None)
    plans.extend_work(outage, until=at("2024-05-15 19:00"), reason="More rain", by=None)
    log.correct_outage(outage, by=None, notes="Changed")
    for path, body in [
        (f"plans/{plan.pk}/extend/", {"until": "2024-05-15 15:00", "reason": "Mine"}),
        (f"outages/{outage.pk}/end/", {}),
        (f"outages/{outage.pk}/void/", {"reason": "Mine"}),
    ]:
        assert api.post(path, body | {"version": 1}).json()["code"] == "stale"


def test_a_change_that_meets_an_undone_import_is_told_so(boss, api, line):
    batch = ImportBatch.objects.create(published=True)
    outage = make_outage(line, "2024-05-15 08:00", kind="scheduled", batch=batch)
    plan = plans.extend_work(outage, until=at("2024-05-15 18:00"), reason="Rain", by=None)
    addresses = [f"/outages/{outage.pk}/{action}/" for action in ("edit", "extend", "restore", "void")]
    forms = [opened(boss, address) | {"reason": "Mine"} for address in addresses]
    ImportBatch.objects.update(published=False, undone_at=at("2024-05-15 12:00"))
    answers = [boss.post(address, form) for address, form in zip(addresses, forms, strict=True)]
    answers += [
        api.patch(f"outages/{outage.pk}/", {"notes": "Mine"}),
        api.post("outages/correct/", {"outages": [outage.pk], "weather": "wind"}),
        api.post(f"plans/{plan.pk}/extend/", {"until": "2024-05-15 20:00", "reason": "Mine"}),
    ]
    for answer in answers:
        assert 400 <= answer.status_code < 500
        assert "was undone" in answer.text
    with pytest.raises(log.UndoneError):
        log.correct_outage(outage, by=None, notes="Mine")
    assert (list(plans.under_way()), Plan.objects.get().state) == ([], "voided")
    assert [each["id"] for each in api.rows("plans/?state=voided")] == [plan.pk]
