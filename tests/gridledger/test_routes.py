"""Every route of the site, as every role and as nobody. A route is walked as soon as it is in the URLconf."""

import re

import pytest
from django.contrib.admindocs.views import extract_views_from_urlpatterns, simplify_regex
from django.contrib.auth.models import User
from django.db import connection, transaction
from django.test import Client
from django.urls import get_resolver, resolve

from analysis.models import Report, Run
from analysis.runs.running import run_here
from networks.models import Line, LineGroup, NetworkModel, Substation
from outages import blackouts, plans
from outages.models import Cause, Coverage, Interruption, Outage, Plan, Total
from outages.statistics.summaries import aggregate
from outages.supply import interruptions, points
from tests.factories import at, cover, make_line, make_outage, make_total

READERS = {"Viewer", "Operator", "Supervisor", "Analyst"}
OPERATORS = {"Operator", "Supervisor"}
PUBLIC = ("/sign-in/", "/healthz")
# What needs a sign-in but shows nothing of the log.
PERSONAL = ("/password/", "/sign-out/", "/admin/logout/", "/api/", "/api/docs/", "/api/schema/", "/api/v1/")
# Who may open the control room's forms. Every role reads its other pages.
FORMS = {
    **dict.fromkeys(["enter", "restore", "add_cause", "correct", "void", "unvoid", "handover"], OPERATORS),
    **dict.fromkeys(["make_plan", "change_plan", "start_plan", "cancel_plan", "sign_day"], OPERATORS),
    **dict.fromkeys(["copy_plan", "extend", "restore_several", "set_cause", "correct_times"], OPERATORS),
    "put_back_plan": OPERATORS,
    **dict.fromkeys(["enter_interruption", "confirm_interruptions", "end_interruptions"], OPERATORS),
    **{f"{action}_interruption": OPERATORS for action in ("end", "correct", "void", "unvoid")},
    **dict.fromkeys(["approve_plan", "refuse_plan", "set_approval"], frozenset({"Supervisor"})),
    **dict.fromkeys(["enter_blackout", "restore_stage", "move_blackout", "void_blackout"], OPERATORS),
    **dict.fromkeys(["close_month", "reopen_month"], frozenset({"Supervisor"})),
}
WORDS = {"day": "2024-04-10", "month": "2024-04", "name": "indices", "ending": "csv", "app_label": "outages"}
WORDS["event"] = "00000000-0000-0000-0000-000000000001"
# The kind of record that an id stands for: the first whose word is in the route.
RECORDS = {
    "interruptions/": Interruption,
    "linegroup": LineGroup,
    "substation": Substation,
    "model": NetworkModel,
    "report": Report,
    "run": Run,
    "cause/<": Cause,
    "coverage": Coverage,
    "total": Total,
    "plan": Plan,
    "line": Line,
    "outage": Outage,
    "user": User,
}
WRITE = re.compile(r'(INSERT INTO|UPDATE|DELETE FROM) "(networks|outages|analysis|core|auth)_')


@pytest.fixture
def addresses(db):
    line = make_line(ends=("North", "South"))
    LineGroup.objects.create(name="Coast")
    cover("2024")
    make_total(line, "2020", 3)
    make_outage(line, "2024-04-10 08:00")
    interruptions.record(
        [Interruption(point=points.point_named("South"), start=at("2024-04-10 08:00"))], by=None
    )
    shutdown = Cause.objects.get_or_create(name="System shutdown", is_system_shutdown=True)[0]
    times = {"start": at("2024-04-01 08:00"), "end": at("2024-04-01 09:00")}
    blackouts.record_blackout(cause=shutdown, event=WORDS["event"], by=None, **times)
    plans.make_plans([line], by=None, start=at("2024-06-01 08:00"))
    aggregate()  # Else a download of the summaries would store them first.
    run_here("indices", {}, by=None)
    User.objects.create_user("no role")

    def fill(route):
        model = next((model for word, model in RECORDS.items() if word in route), None)
        pk = (model and model.objects.values_list("pk", flat=True).first()) or 1
        return re.sub(
            r"<(?:\w+:)?(\w+)>", lambda part: WORDS.get(part[1], str(pk)), route.replace("[0-9]", "9")
        )

    routes = extract_views_from_urlpatterns(get_resolver().url_patterns)
    return list(dict.fromkeys(fill(simplify_regex(pattern)) for _view, pattern, *_names in routes))


def walk(user, addresses):
    """Each address, method and answer, and whether a record was written. Every request is rolled back."""
    client, statements = Client(), []

    def note(execute, sql, *arguments):
        statements.append(sql)
        return execute(sql, *arguments)

    if user:
        client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    session = client.session.session_key
    for address in addresses:
        for method in ("GET", "POST"):
            statements.clear()
            client.cookies["sessionid"] = session
            with transaction.atomic(), connection.execute_wrapper(note):
                response = client.generic(method, address)
                transaction.set_rollback(True)
            assert response.status_code < 500 or address == "/healthz", address
            yield address, method, response, any(map(WRITE.match, statements))


def is_turned_away(response):
    to_sign_in = response.get("Location", "").startswith(("/sign-in/", "/admin/login/"))
    return to_sign_in or response.status_code in (401, 403)


def test_nobody_gets_past_the_sign_in(addresses):
    assert len(addresses) > 100
    for address, method, response, wrote in walk(None, addresses):
        no_such_route = address == "/api/v9/" and response.status_code == 404
        assert is_turned_away(response) or address in PUBLIC or no_such_route, (method, address)
        assert not wrote, (method, address)


def test_a_user_without_a_role_sees_nothing_of_the_log(addresses):
    for address, method, response, wrote in walk(User.objects.get(username="no role"), addresses):
        refused = is_turned_away(response) or response.status_code in (404, 405)
        assert refused or address in PUBLIC + PERSONAL, (method, address)
        assert not wrote, (method, address)


@pytest.mark.slow
@pytest.mark.parametrize("role", sorted(READERS))
def test_a_role_opens_its_own_pages_and_no_others(addresses, user_as, role):
    for address, method, response, wrote in walk(user_as(role), addresses):
        route, where = resolve(address), (method, address, response.status_code)
        if route.func.__module__.startswith("outages.views"):
            allowed = role in FORMS.get(route.url_name, READERS)
            assert response.status_code in ((200, 302) if allowed else (403,)), where
        elif address.startswith("/setup/"):
            allowed = role == "Supervisor" and route.url_name != "setup_people"
            assert response.status_code in ((200, 302) if allowed else (403,)), where
        elif address.startswith("/admin/") and role in ("Viewer", "Operator"):
            assert is_turned_away(response) or route.url_name == "logout", where
        elif address.startswith(("/admin/auth/", "/admin/axes/")):
            assert response.status_code != 200, where
        elif address.startswith("/admin/outages/") and address.endswith("/add/") and role == "Analyst":
            assert is_turned_away(response), where
        elif address in ("/admin/", "/reports/"):
            assert response.status_code == 200 or method == "POST", where
        assert not wrote or (method == "POST" and role != "Viewer"), where
        if (
            method == "GET"
            and response.get("Content-Type", "").startswith("text/html")
            and not response.streaming
        ):
            assert not re.search(
                r"""<(script|link|img|iframe)[^>]*(src|href)=["']?(https?:)?//""", response.text
            )
