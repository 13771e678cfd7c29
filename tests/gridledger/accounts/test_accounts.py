from datetime import timedelta

import pytest
from axes.models import AccessAttempt
from django.contrib.auth.models import Group, User
from django.contrib.sessions.backends.db import SessionStore
from django.db import OperationalError
from django.test import Client

from outages.models import Outage
from tests.factories import at
from tests.outages import scene

clock, line = scene.clock, scene.line


def sign_in(client, name, password="secret", **request):
    return client.post("/sign-in/", {"username": name, "password": password}, **request)


def test_wrong_passwords_slow_one_name_on_one_computer_only(client, user_as):
    user_as("Operator"), user_as("Supervisor")
    assert [sign_in(client, "operator", "guess").status_code for _ in range(5)] == [200] * 4 + [429]
    refused = sign_in(client, "operator")
    assert (refused.status_code, "Try again in 2 minutes" in refused.text) == (429, True)
    assert sign_in(Client(), "supervisor").status_code == 302
    assert sign_in(Client(), "operator", REMOTE_ADDR="127.0.0.2").status_code == 302
    assert sign_in(client, "operator").status_code == 429
    attempt = AccessAttempt.objects.get()
    AccessAttempt.objects.update(attempt_time=attempt.attempt_time - timedelta(minutes=3))
    assert sign_in(client, "operator").status_code == 302


def test_a_sign_in_outlasts_a_shift_and_goes_on_while_it_is_used(client, user_as, clock):
    sign_in(client, user_as("Operator").username)
    for time, status in [("16 01:00", 200), ("16 14:00", 200), ("17 03:00", 200), ("18 03:00", 302)]:
        clock(f"2024-05-{time}")
        assert client.get("/board/state/").status_code == status


def test_the_board_opens_when_the_sign_in_cannot_be_renewed(clock, client_as, monkeypatch):
    def fail(*_arguments):
        raise OperationalError("database or disk is full")

    client = client_as("Viewer")
    monkeypatch.setattr(SessionStore, "save", fail)
    assert client.get("/").status_code == 200


def test_a_kept_entry_keeps_its_moment_and_waits_on_the_board(client, line, user_as, clock):
    assert client.post("/outages/new/", {"line": line.pk, "token": "a"}).url.startswith("/sign-in/")
    clock("2024-05-15 12:30")
    sign_in(client, user_as("Operator").username)
    (address,) = client.get("/").context["kept"]
    assert not Outage.objects.exists()
    client.post(address, client.get(address).context["form"].data.dict())
    assert Outage.objects.get().start - at("2024-05-15 12:00") < timedelta(minutes=1)
    assert client.get("/").context["kept"] == []


@pytest.mark.parametrize(("origin", "status"), [("http://testserver", 302), ("http://example.invalid", 403)])
def test_an_outdated_form_is_kept_only_if_it_is_this_sites(line, user_as, origin, status):
    client = Client(enforce_csrf_checks=True)
    client.force_login(user_as("Operator"), "django.contrib.auth.backends.ModelBackend")
    response = client.post("/outages/new/", {"line": line.pk}, headers={"Origin": origin})
    assert (response.status_code, "kept" in client.session) == (status, status == 302)
    assert not Outage.objects.exists()


def test_a_user_changes_their_password_and_signs_out(client_as):
    client = client_as("Viewer")
    for new, status in [("12345678", 200), ("pylon at dusk", 302)]:
        typed = {"old_password": "secret", "new_password1": new, "new_password2": new}
        assert client.post("/password/", typed).status_code == status
    assert [client.post("/sign-out/").url for _twice in range(2)] == ["/sign-in/"] * 2
    assert sign_in(client, "viewer", "pylon at dusk").status_code == 302


def test_the_workbench_adds_a_user_with_a_role(client, db):
    client.force_login(User.objects.create_superuser("admin"), "django.contrib.auth.backends.ModelBackend")
    role = Group.objects.get(name="Operator")
    typed = {
        "username": "night",
        "password1": "pylon at dusk",
        "password2": "pylon at dusk",
        "groups": role.pk,
    }
    client.post("/admin/auth/user/add/", typed)
    assert User.objects.get(username="night").has_perm("outages.add_outage")
