import pytest
from django.contrib import admin
from django.contrib.auth.models import User
from django.test import Client
from django.urls import reverse

from gridledger.api import tokens
from gridledger.models import Token
from tests.browsing import opened

BACKEND = "django.contrib.auth.backends.ModelBackend"
NEW = "a long new password"


@pytest.fixture
def boss(client, db):
    client.force_login(User.objects.create_superuser("boss", password="secret"), BACKEND)
    return client


def page_of(name, page="change"):
    return f"/admin/auth/user/{User.objects.get(username=name).pk}/{page}/"


@pytest.mark.parametrize("ticked", [{}, {"keep_tokens": "on"}])
@pytest.mark.parametrize("is_own", [False, True])
def test_a_new_password_names_the_tokens_and_revokes_them_unless_told_not_to(boss, user_as, ticked, is_own):
    user = User.objects.get(username="boss") if is_own else user_as("Operator")
    secret = tokens.issue(Token(user=user, name="Gateway <b>"))
    address = "/password/" if is_own else page_of("operator", "password")
    assert "Gateway &lt;b&gt;" in boss.get(address).text
    typed = dict.fromkeys(["password1", "password2", "new_password1", "new_password2"], NEW)
    assert boss.post(address, typed | ticked | {"old_password": "secret"}).status_code == 302
    user.refresh_from_db()
    assert (user.check_password(NEW), bool(tokens.use(secret))) == (True, bool(ticked))


def test_the_command_that_changes_a_password_revokes_the_tokens_too(user_as, command, monkeypatch):
    secret = tokens.issue(Token(user=user_as("Operator"), name="Gateway"))
    monkeypatch.setattr("getpass.getpass", lambda prompt: NEW)
    assert "Gateway" in command("changepassword", "operator")
    assert tokens.use(secret) is None


def test_making_a_user_active_again_revives_no_session_and_no_token(boss, user_as):
    user, browser = user_as("Operator"), Client()
    secret = tokens.issue(Token(user=user, name="Gateway"))
    browser.force_login(user, BACKEND)
    User.objects.filter(pk=user.pk).update(is_active=False)
    boss.post(page_of("operator"), opened(boss, page_of("operator")) | {"is_active": "on"})
    assert User.objects.get(pk=user.pk).is_active
    assert (browser.get("/").status_code, tokens.use(secret), boss.get("/").status_code) == (302, None, 200)


def test_a_user_cannot_be_deleted(boss, user_as):
    chosen = {"action": "delete_selected", "_selected_action": user_as("Operator").pk, "post": "yes"}
    assert boss.post(page_of("operator", "delete"), {"post": "yes"}).status_code == 403
    boss.post("/admin/auth/user/", chosen)
    assert User.objects.filter(username="operator").exists()


@pytest.mark.parametrize("box", ["is_superuser", "is_active"])
def test_the_only_administrator_keeps_their_rights(boss, box):
    form = opened(boss, page_of("boss"))
    del form[box]
    assert "only administrator" in boss.post(page_of("boss"), form).text
    unset = {"usable_password": "false", "unset-password": "1"}
    assert "only administrator" in boss.post(page_of("boss", "password"), unset).text
    User.objects.create_superuser("second", password="secret")
    assert boss.post(page_of("boss"), form).status_code == 302


def test_a_nul_in_any_address_of_the_admin_is_turned_away(boss):
    for model in admin.site._registry:
        base = reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist")
        for ending in ("?q=%00", "?name=%00", "?%00=1", "%00/change/", "%00/history/", "add/?groups=%00"):
            assert boss.get(base + ending).status_code in (400, 404), base + ending
        assert boss.post(base, {"action": "export", "_selected_action": "\0"}).status_code == 400


@pytest.mark.parametrize("value", ["\0", "North", "9" * 30])
def test_an_autocomplete_box_turns_away_what_is_no_id(boss, value):
    assert boss.post("/admin/outages/total/add/", {"line": value}).status_code == 400
    assert boss.get("/admin/networks/line/add/", {"groups": f"1,{value}"}).status_code == 400
