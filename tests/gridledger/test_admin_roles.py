"""Every admin route, generated ones too, with every verb and with the bodies that its pages send."""

import logging
import re
from html.parser import HTMLParser
from urllib.parse import urlencode

import pytest
from axes.models import AccessAttempt, AccessFailureLog, AccessLog
from django.contrib import admin
from django.contrib.admindocs.views import extract_views_from_urlpatterns, simplify_regex
from django.contrib.auth.models import Group, User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection, transaction
from django.template.backends.django import Template
from django.test import Client

from analysis.models import CandidateProject, PlanningCosts, Report, Run, Target
from gridledger.api import tokens
from gridledger.models import Token
from networks.model_store import store_definition
from networks.models import Line, LineGroup, LoadShape, Substation
from outages.models import Cause, DeliveryPoint, ImportBatch, InterruptionCoverage, SavedMapping
from outages.statistics.summaries import aggregate
from tests.factories import cover, make_line, make_outage, make_total

# The tables that each role may write to, by how their names begin.
MAY_WRITE = {
    "Viewer": (),
    "Operator": (),
    "Analyst": (
        *("analysis_run", "analysis_resulttable", "analysis_report", "analysis_overview"),
        *("analysis_candidateproject", "analysis_historicalcandidateproject"),
        *("networks_networkmodel", "networks_historicalnetworkmodel", "django_admin_log"),
        *("networks_loadshape", "networks_historicalloadshape"),
    ),
    "Supervisor": ("analysis_", "networks_", "outages_", "django_admin_log"),
}
# What the walk must manage to change, or its bodies prove nothing.
MUST_WRITE = {
    "Analyst": {"networks_networkmodel", "networks_loadshape", "analysis_run"},
    "Supervisor": {
        *(f"networks_{name}" for name in ("line", "linegroup", "substation", "networkmodel")),
        *(f"outages_{name}" for name in ("cause", "coverage", "total", "logstart", "savedmapping")),
        "outages_importbatch",
        "analysis_target",
    },
}
WRITE = re.compile(r'(?:INSERT(?: OR \w+)? INTO|UPDATE|DELETE FROM) "(\w+)"')
WORDS = {"name": "indices", "ending": "csv", "app_label": "outages", "content": "lines", "which": "original"}
BUTTONS = ["preview", "check", "words", "confirm", "cancel", "undo", "discard", "save_mapping"]
MODEL = {"sources": ["A"], "loads": ["B"], "components": [{"id": "1", "from": "A", "to": "B"}]}


class Form(HTMLParser):
    """What a browser would send from a page."""

    def __init__(self, page):
        super().__init__()
        self.body, self._open = {}, None
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag in ("select", "textarea"):
            self._open = given.get("name")
        elif tag == "option" and "selected" in given:
            self.body[self._open] = given["value"]
        elif tag == "input" and (given.get("type", "text") in ("text", "number") or "checked" in given):
            self.body[given.get("name", "")] = given.get("value", "on" if "checked" in given else "")

    def handle_data(self, text):
        if self.lasttag == "textarea" and self._open:
            self.body[self._open], self._open = text, None


@pytest.fixture
def administrator(db, client):
    user = User.objects.create_superuser("root")
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    return user


@pytest.fixture
def requests(administrator, client):
    """Each address, with the bodies to send to it. Every registered model has a record."""
    line = make_line(ends=("North", "South"))
    make_line("Spare")
    Substation.objects.create(name="Unused")
    Cause.objects.create(name="Kite")
    LineGroup.objects.create(name="Coast")
    cover("2024")
    make_total(line, "2020", 3)
    make_outage(line, "2024-04-10 08:00", "2024-04-10 09:00")
    aggregate()
    store_definition("Feeder", MODEL, by=None)
    run = Run.objects.create(plugin="indices", title="Indices", parameters={}, status="queued")
    Report.objects.create(run=run, first_month="2024-04-01", last_month="2024-04-01", edition=1)
    upload = SimpleUploadedFile("lines.csv", b"name\nEast - West\n")
    ImportBatch.objects.create(content="lines", file_name="lines.csv", upload=upload)
    Target.objects.create(year=2024, indicator="t_saifi", limit=1)
    SavedMapping.objects.create(name="Monthly")
    DeliveryPoint.objects.create(name="Pumps")
    InterruptionCoverage.objects.create(first_month="2024-01-01", last_month="2024-12-01")
    PlanningCosts.objects.create()
    CandidateProject.objects.create(name="Trees", cost=1, line=line, fewer_failures_percent=50)
    LoadShape.objects.create(name="Flat", shares=[1.0])
    tokens.issue(Token(user=administrator, name="SCADA"))
    AccessAttempt.objects.create(failures_since_start=1)
    AccessFailureLog.objects.create()
    AccessLog.objects.create()

    found = {}
    for _view, pattern, *_names in extract_views_from_urlpatterns(admin.site.get_urls()):
        route = simplify_regex(pattern)
        owners = [
            model
            for model in admin.site._registry
            if route.startswith(f"/{model._meta.app_label}/{model._meta.model_name}/")
        ]
        record = owners[0].objects.latest("pk") if owners else line
        ids = iter([record.pk, record.history.latest().pk if hasattr(record, "history") else record.pk])
        address = "/admin" + re.sub(
            r"<(?:\w+:)?(\w+)>", lambda part, ids=ids: WORDS.get(part[1]) or str(next(ids)), route
        )
        found[address] = bodies(client, record, address) if owners else [{}]
    assert len(found) > 100
    return found


def bodies(client, record, address):
    listing = "/".join(address.split("/")[:4]) + "/"
    if address == listing:
        ticked = list(type(record).objects.values_list("pk", flat=True)[:2])
        chosen = {"_selected_action": ticked, "post": "yes", "keep": ticked[0]}
        actions = ["delete_selected", *(admin.site.get_model_admin(type(record)).actions or ())]
        return [chosen | {"action": action} for action in actions]
    if not hasattr(record, "typed"):
        record.typed = Form(client.get(f"{listing}{record.pk}/change/").text).body
    body = record.typed | {"name": "Renamed", "post": "yes"}
    if isinstance(record, User):
        body |= {"username": "new", "password1": "Kestrel-44-x", "password2": "Kestrel-44-x"}
        body |= {"is_superuser": "on", "groups": Group.objects.get(name="Supervisor").pk}
    if isinstance(record, ImportBatch) and address.endswith("/change/"):
        return [body | {"action": button} for button in BUTTONS]
    return [body, body | {"_saveasnew": "1", "_change_history": "1"}]


def tables_written(client, verb, address, body):
    """The request is rolled back."""
    written = set()

    def note(execute, sql, *arguments):
        written.update(WRITE.findall(sql))
        return execute(sql, *arguments)

    with transaction.atomic(), connection.execute_wrapper(note):
        form = urlencode(body, doseq=True), "application/x-www-form-urlencoded"
        assert client.generic(verb, address, *form).status_code < 500, (verb, address)
        transaction.set_rollback(True)
    return written - {"django_session"}


@pytest.mark.slow
def test_no_admin_route_changes_what_the_role_may_not(requests, user_as, monkeypatch):
    monkeypatch.setattr(Template, "render", lambda *_given, **_named: "")  # It takes most of the time.
    monkeypatch.setattr(logging.getLogger("django.request"), "disabled", True)
    del requests["/admin/logout/"]
    for role in MAY_WRITE:
        assert walk(requests, role, user_as(role)) >= MUST_WRITE.get(role, set()), role


def walk(requests, role, user):
    client, changed = Client(), set()
    client.force_login(user, "django.contrib.auth.backends.ModelBackend")
    for address, all_bodies in requests.items():
        for verb in ("GET", "HEAD", "OPTIONS", "PUT", "PATCH", "DELETE"):
            assert not tables_written(client, verb, address, all_bodies[0]), (verb, address)
        may_write = () if "/history/" in address else MAY_WRITE[role]
        for body in all_bodies:
            written = tables_written(client, "POST", address, body)
            assert all(table.startswith(may_write) for table in written), (address, body, written)
            changed |= written
    return changed


@pytest.mark.parametrize("role", ["Analyst", "Supervisor"])
def test_an_earlier_version_can_be_read_but_not_posted_to(client_as, role):
    line, client = make_line(), client_as(role)
    address = f"/admin/networks/line/{line.pk}/history/{line.history.latest().pk}/"
    assert client.post(address, Form(client.get(address).text).body | {"name": "Renamed"}).status_code == 403
    assert Line.objects.get().name == line.name


@pytest.mark.parametrize("tail", ["x/history/", "x/history/1/", "1/history/x/"])
def test_the_history_of_a_mistyped_id_is_not_found(client_as, tail):
    assert client_as("Analyst").get(f"/admin/networks/line/{tail}").status_code == 404
