import os
import shutil
from io import StringIO
from pathlib import Path

import pytest
from django.contrib.auth.models import Group, User
from django.core.management import call_command
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

hypothesis_settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
hypothesis_settings.load_profile("seeded")

# Many tests in these places are of pure computation, or make a site on SQLite whatever the settings say.
# All others are taken to touch the database.
MIXED_FOLDERS = [
    Path(__file__).parent / name for name in ("analysis", "networks", "core/sheets", "test_docs.py")
]
DATABASE_FIXTURES = {"db", "transactional_db", "live_server"}
# These start Chromium, or build a whole site in processes of its own.
SLOW_FIXTURES = {"browser", "original", "sites", "today"}


def pytest_configure(config):
    config.addinivalue_line("markers", "database: may touch the database; set automatically")
    config.addinivalue_line("markers", "browser: drives Chromium; set automatically")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests by what they use, so that each run takes only those that it is meant for."""
    for item in items:
        is_in_mixed_folder = any(item.path.is_relative_to(folder) for folder in MIXED_FOLDERS)
        asks_for_database = item.get_closest_marker("django_db") or DATABASE_FIXTURES & set(item.fixturenames)
        if asks_for_database or not is_in_mixed_folder:
            item.add_marker("database")
        if "browser" in item.fixturenames:
            item.add_marker("browser")
        if SLOW_FIXTURES & set(item.fixturenames):
            item.add_marker("slow")


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data, which is not part of the project."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared/data are not on this machine")
    return folder


@pytest.fixture
def user_as(db):
    """user_as("Operator") is the user "operator" in that role, with the password "secret"."""

    def make(role):
        user = User.objects.filter(username=role.lower()).first()
        if user is None:
            user = User.objects.create_user(role.lower(), password="secret")
            user.groups.add(Group.objects.get(name=role))
        return user

    return make


@pytest.fixture
def client_as(client, user_as):
    def sign_in(role):
        client.force_login(user_as(role), "django.contrib.auth.backends.ModelBackend")
        return client

    return sign_in


@pytest.fixture
def command(db):
    """Runs a management command and returns what it printed on standard output."""

    def run(*arguments):
        output = StringIO()
        call_command(*map(str, arguments), stdout=output, stderr=StringIO())
        return output.getvalue()

    return run


@pytest.fixture
def bpa_log(shared, command, settings):
    """The Bonneville Power Administration's real log of 1999, imported as the file comes."""
    settings.TIME_ZONE = "America/Los_Angeles"
    columns = (
        "line=Name,kind=OutageType,start=Out Datetime,end=In Datetime,cause=Dispatcher Cause,"
        "external_id=OutageID,length_miles=Length(miles),voltage_kv=Voltage(kV)"
    )
    options = ["--covers", "1999", "--create-lines", "--where", "LineType=L"]
    options += [f"--column={column}" for column in columns.split(",")]
    command("import_outages", shared / "bpa-1999" / "interruptions.csv", *options)


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    chromium = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if chromium is None:
        pytest.skip("Chromium is not on the PATH")
    # Playwright keeps an event loop in this thread, which Django would take for async code.
    os.environ["DJANGO_ALLOW_ASYNC_UNSAFE"] = "true"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])


@pytest.fixture
def page(browser):
    """A browser page. The test fails if it asks another host for anything or a script raises."""
    errors = []
    with browser.new_context(viewport={"width": 1400, "height": 900}) as context:
        context.set_default_timeout(30_000)
        context.on("weberror", lambda error: errors.append(error.error))
        local = ("http://localhost", "http://127.0.0.1", "data:", "blob:")
        context.on("request", lambda request: request.url.startswith(local) or errors.append(request.url))
        yield context.new_page()
    assert errors == []


@pytest.fixture
def page_as(page, live_server, client_as):
    """page_as("Operator") is a page that is signed in at `live_server`."""

    def sign_in(role):
        cookie = client_as(role).cookies["sessionid"]
        page.context.add_cookies([{"name": cookie.key, "value": cookie.value, "url": live_server.url}])
        return page

    return sign_in


@pytest.fixture(params=[pytest.param(1400, id="wide", marks=pytest.mark.slow), pytest.param(360, id="phone")])
def screen(request, page):
    """Two widths. screen("name") checks that the page fits, and saves it in the folder $SCREENSHOTS."""
    page.set_viewport_size({"width": request.param, "height": 800})

    def look(name):
        page.wait_for_load_state()
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=f"{folder}/{request.param} {name}.png", full_page=True)
        assert page.evaluate("document.documentElement.scrollWidth") <= request.param, name

    return look
