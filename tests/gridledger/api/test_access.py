import re
from hashlib import sha256

import pytest
from django.contrib.auth.models import Permission, User
from django.core.management import CommandError
from django.db import connection
from django.utils import timezone

from gridledger.api.urls import router
from gridledger.models import Token
from tests.factories import make_line

MAY_WRITE = {
    "Viewer": [],
    "Operator": ["outages", "interruptions", "plans"],
    "Analyst": ["load-shapes", "models", "runs"],
    "Supervisor": [
        "outages",
        "interruptions",
        "delivery-points",
        "plans",
        "site",
        "lines",
        "substations",
        "load-shapes",
        "models",
        "runs",
    ],
}
ROUTES = [
    (method, re.sub(r"\(.*\)", "999", str(url.pattern)).strip("^$"))
    for url in router.urls
    for method in getattr(url.callback, "actions", ())
]


def test_every_route_needs_sign_in(api_as):
    api = api_as(None)
    for method, path in [*ROUTES, ("get", ""), ("get", "/api/schema/")]:
        answer = api.generic(method, path)
        assert (answer.status_code, answer["WWW-Authenticate"]) == (401, "Bearer"), path
    assert api.get("/api/docs/").status_code == 302


@pytest.mark.parametrize("role", MAY_WRITE)
def test_a_token_has_the_roles_of_its_user(api_as, role):
    api = api_as(role)
    for method, path in ROUTES:
        allowed = method == "get" or path.partition("/")[0] in MAY_WRITE[role]
        if path.endswith(("/approve/", "/refuse/")):
            allowed = role == "Supervisor"
        assert api.generic(method, path).status_code in ((200, 400, 404) if allowed else (403,)), (
            method,
            path,
        )


def test_a_user_without_a_role_reads_nothing(api, user_as):
    user_as("Supervisor").groups.clear()
    assert {api.generic(method, path).status_code for method, path in ROUTES} == {403}


def test_a_session_reads_but_writes_only_with_its_csrf_token(api_as, user_as):
    api = api_as(None)
    api.force_login(user_as("Supervisor"), "django.contrib.auth.backends.ModelBackend")
    assert api.get("lines/").status_code == 200
    assert api.post("lines/", {"name": "A"}).status_code == 403
    api.get("/api/docs/")
    assert (
        api.post("lines/", {"name": "A"}, HTTP_X_CSRFTOKEN=api.cookies["csrftoken"].value).status_code == 201
    )


def test_a_token_is_shown_once_stored_hashed_and_can_be_revoked(client, api_as, user_as):
    client.force_login(User.objects.create_superuser("admin"), "django.contrib.auth.backends.ModelBackend")
    page = client.post("/admin/gridledger/token/add/", {"name": "Gateway", "user": user_as("Operator").pk})
    secret, token = re.search(r"gl_\w{64}", page.text)[0], Token.objects.get()
    assert "no-store" in page["Cache-Control"]
    assert token.digest == sha256(secret.encode()).hexdigest()
    assert secret not in client.get(f"/admin/gridledger/token/{token.pk}/change/").text
    with connection.cursor() as cursor:
        for table in connection.introspection.table_names():
            cursor.execute(f'SELECT * FROM "{table}"')
            assert secret not in str(cursor.fetchall())

    api = api_as(None)
    api.credentials(HTTP_AUTHORIZATION=f"Bearer {secret}")
    assert api.get("outages/").status_code == 200
    assert Token.objects.get().last_used_on == timezone.localdate()
    client.post("/admin/gridledger/token/", {"action": "revoke", "_selected_action": token.pk})
    assert api.get("outages/").json()["code"] == "authentication_failed"


def test_only_an_administrator_makes_a_token_for_someone_else(client_as, user_as):
    add, other = "/admin/gridledger/token/add/", {"name": "Mine", "user": user_as("Operator").pk}
    assert client_as("Supervisor").post(add, other).status_code == 403
    user_as("Analyst").user_permissions.add(Permission.objects.get(codename="add_token"))
    client_as("Analyst").post(add, other)
    client_as("Analyst").post(add, other | {"user": user_as("Analyst").pk})
    assert [token.user.username for token in Token.objects.all()] == ["analyst"]


def test_the_token_of_an_inactive_user_stops_working(command, api_as, user_as):
    user, api = user_as("Viewer"), api_as(None)
    api.credentials(HTTP_AUTHORIZATION=f"Bearer {command('create_token', user, 'Reports').strip()}")
    assert api.get("lines/").status_code == 200
    User.objects.update(is_active=False)
    assert api.get("lines/").status_code == 401
    with pytest.raises(CommandError, match="no active user"):
        command("create_token", user, "Reports")


def test_each_token_has_its_own_rate_limit(api_as, settings):
    settings.API_REQUESTS_PER_MINUTE = 3
    script, gateway = api_as("Operator"), api_as("Operator")
    answers = [script.get("lines/") for _ in range(4)]
    assert [answer.status_code for answer in answers] == [200, 200, 200, 429]
    assert 0 < int(answers[-1]["Retry-After"]) <= 60
    assert gateway.get("lines/").status_code == 200


def test_a_request_of_the_wrong_shape_gets_a_clear_refusal(api):
    def send(body, content_type="application/json"):
        answer = api.generic("POST", "lines/", body, content_type)
        return answer.status_code, list(answer.json())

    for body in (
        "{",
        "[]",
        "null",
        b"\xff\xfe\xfd",
        "[" * 100_000,
        '{"\\ud800": 1}',
        '{"a": %s}' % ("9" * 5000),
    ):
        assert send(body) == (400, ["non_field_errors"])
    assert send('{"name": "A", "length_km": 1e999}') == (400, ["length_km"])
    assert send('{"name": "\\ud800"}') == (400, ["name"])
    assert send("name=A", "application/x-www-form-urlencoded") == (415, ["code", "detail"])
    assert send(" " * 11 * 2**20) == (413, ["code", "detail"])
    assert send('{"name": "With a mark"}'.encode("utf-8-sig"))[0] == 201


def test_a_missing_slash_is_never_redirected_and_nothing_can_be_deleted(api):
    answer = api.post("outages", {})
    assert (answer.status_code, answer.json()["detail"]) == (404, "Every route ends in a slash.")
    assert api.delete(f"lines/{make_line().pk}/").status_code == 405
    assert api.get(f"lines/{10**30}/").json()["code"] == "not_found"
