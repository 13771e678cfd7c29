import pytest
import schemathesis
from django.core.handlers.wsgi import WSGIHandler
from django.core.signals import request_finished, request_started
from django.db import close_old_connections
from hypothesis import Phase, given, seed, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from analysis.runs import running
from gridledger.api.urls import router
from networks.model_store import store_definition
from outages.plans import make_plans
from tests.factories import at, make_line, make_outage

BUS = {"components": [{"id": "A"}], "paths": {"Town": [["A"]]}}
CHECKS = [not_a_server_error, checks.status_code_conformance, checks.response_schema_conformance]


@pytest.fixture
def site():
    """The WSGI application, which here must leave the test's transaction open."""
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    yield WSGIHandler()
    for signal in (request_started, request_finished):
        signal.connect(close_old_connections)


def test_the_schema_is_valid_and_has_every_route(command, api, tmp_path):
    command("spectacular", "--validate", "--fail-on-warn", "--file", tmp_path / "schema.yaml")
    paths = api.get("/api/schema/?format=json").json()["paths"]
    operations = [operation for path in paths.values() for operation in path.values()]
    handlers = [set(getattr(url.callback, "actions", ())) - {"head"} for url in router.urls]
    assert len(operations) == sum(map(len, handlers))
    assert all(operation["summary"] and operation["security"] for operation in operations)


@pytest.mark.slow
def test_schemathesis_finds_no_server_error_and_no_answer_outside_the_schema(api, site):
    line = make_line()
    stored = {
        "lines": line.pk,
        "outages": make_outage(line, "2025-03-04 14:00").pk,
        "plans": make_plans([line], by=None, start=at("2025-03-05 08:00"))[0].pk,
        "models": store_definition("Bus", BUS, by=None)[0].pk,
        "runs": running.run_here("indices", {}).pk,
        "analyses": "indices",
    }
    headers, statuses = {"Authorization": f"Bearer {api.secret}"}, set()
    schema = schemathesis.openapi.from_wsgi("/api/schema/", site, headers=headers)

    def fuzz(operation, mode):
        @seed(7)
        @settings(max_examples=5 if operation.body or operation.query else 1, phases=[Phase.generate])
        @given(operation.as_strategy(mode))
        def send(case):
            # A random id would hardly ever get past the 404.
            case.path_parameters = dict.fromkeys(case.path_parameters or (), stored.get(operation.tags[0]))
            statuses.add(case.call_and_validate(headers=headers, checks=CHECKS).status_code)

        send()

    for found in schema.get_all_operations():
        operation = found.ok()
        fuzz(operation, GenerationMode.POSITIVE)
        if operation.body or operation.query:
            fuzz(operation, GenerationMode.NEGATIVE)
    assert {200, 201, 400, 409} <= statuses
