import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from analysis.models import Run
from gridledger.api.urls import router
from tests.factories import cover, work_off

DOCS = (Path(__file__).parents[3] / "docs" / "api.md").read_text(encoding="utf-8")


def documents(text):
    while text := text.lstrip():
        document, end = json.JSONDecoder().raw_decode(text)
        yield document
        text = text[end:]


def shortened(actual, shown):
    """The answer with only the keys that the docs show."""
    if isinstance(shown, dict):
        return {key: shortened(actual.get(key, "missing"), shown[key]) for key in shown}
    return (
        [shortened(*pair) for pair in zip(actual, shown, strict=True)] if isinstance(shown, list) else actual
    )


@pytest.mark.skipif(not (shutil.which("sh") and shutil.which("curl")), reason="the examples need sh and curl")
@pytest.mark.django_db(transaction=True, reset_sequences=True)
def test_the_examples_give_the_answers_that_are_shown(live_server, api):
    (_language, function), *blocks = re.findall(r"```(\w+)\n(.*?)```", DOCS, re.DOTALL)
    environment = os.environ | {"SITE": live_server.url, "TOKEN": api.secret, "no_proxy": "*"}
    assert len(blocks) > 20
    for (language, example), (_json, shown) in zip(blocks[::2], blocks[1::2], strict=True):
        if "summaries/" in example:
            cover("2025")
        command = ["sh", "-c", function + example] if language == "sh" else [sys.executable, "-c", example]
        printed = subprocess.run(command, env=environment, capture_output=True, check=True).stdout.decode()
        expected = list(documents(shown))
        assert shortened(list(documents(printed)), expected) == expected, printed
        for run in Run.objects.filter(status="queued"):
            work_off(run)


def test_the_docs_name_every_filter_and_the_rate_limit(settings):
    for name, resource, _basename in router.registry:
        row = next(row for row in DOCS.splitlines() if row.startswith(f"| `{name}/`"))
        filters = set(resource.list_query().fields) - {"cursor", "page_size"}
        assert set(re.findall(r"`(\w+)`", row)) == filters
    assert f"{settings.API_REQUESTS_PER_MINUTE:,} requests" in DOCS


@pytest.mark.slow
def test_the_reference_page_works_offline_and_can_write(page_as, live_server):
    page = page_as("Supervisor")
    page.goto(f"{live_server.url}/api/docs/")
    page.get_by_text("Add a line").click()
    page.get_by_role("button", name="Try it out").click()
    with page.expect_response("**/api/v1/lines/") as answer:
        page.get_by_role("button", name="Execute").click()
    assert answer.value.status == 201
