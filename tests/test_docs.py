"""The manual works as it is typed."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from django.conf import settings

from gridledger.runtime.data_folder import without_site

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("examples/*.md")])
TUTORIAL = ROOT / "docs" / "tutorial.md"
# These never end, or have tests of their own.
NOT_RUN = ("test", "serve", "web", "worker", "scheduler", "analyse night_trips")


def commands_on(page):
    return commands_in(page.read_text("utf-8"))


def commands_in(text):
    blocks = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).replace("\\\n", "")
    for typed in re.findall(r"^python3 run\.py (.*)", blocks, re.MULTILINE):
        words = shlex.split(typed, comments=True)
        command = " ".join(words).removeprefix("demo").strip()
        if command and not command.startswith(NOT_RUN) and (command[0] != "-" or command == "--version"):
            yield words


def run(words, folder):
    environment = without_site(os.environ) | {
        "DJANGO_SETTINGS_MODULE": "gridledger.settings",
        "GRIDLEDGER_HOME": str(folder / "home"),
    }
    line = [sys.executable, ROOT / "manage.py", *words]
    done = subprocess.run(line, cwd=folder, env=environment, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, f"{shlex.join(words)}\n{done.stderr}"
    return done.stdout


@pytest.fixture(scope="module")
def started_once(tmp_path_factory):
    """A checkout whose own site is empty, and whose demo is built."""
    folder = tmp_path_factory.mktemp("manual")
    shutil.copytree(ROOT / "examples", folder / "examples")
    run(["migrate"], folder)
    assert "outages" in run(["demo", "analyse", "indices"], folder)
    return folder


@pytest.mark.slow
@pytest.mark.xdist_group("manual")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(commands_on(page)) and page != TUTORIAL],
    ids=lambda page: page.name,
)
def test_a_pages_commands_work_in_their_order(page, started_once, tmp_path):
    shutil.copytree(started_once, tmp_path, dirs_exist_ok=True)
    for words in commands_on(page):
        run(words, tmp_path)


@pytest.mark.slow
def test_each_step_of_the_tutorial_prints_what_is_quoted_under_it(tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    quoted = []
    for step in re.split(r"(?=```sh\n)", TUTORIAL.read_text("utf-8")):
        printed = " ".join(" ".join(run(words, tmp_path) for words in commands_in(step)).split())
        for quote in re.findall(r"(?:^> .*\n)+", step, re.MULTILINE):
            quoted.append(" ".join(re.sub(r"(?m)^> ", "", quote).split()))
            assert [part for part in quoted[-1].split("…") if part.strip() not in printed] == []
    assert len(quoted) == 5


def anchors(page):
    text = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)
    headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_and_example_leads_somewhere(page):
    text = page.read_text("utf-8")
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
    assert [name for name in re.findall(r"examples/[\w.-]*\w", text) if not (ROOT / name).exists()] == []


def test_the_command_the_pages_and_the_changelog_give_one_version(client_as, tmp_path):
    assert run(["--version"], tmp_path) == f"GridLedger {settings.VERSION}\n"
    for path in ("/", "/admin/"):
        assert f"GridLedger {settings.VERSION}" in client_as("Supervisor").get(path).text
    assert f"## {settings.VERSION}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")
