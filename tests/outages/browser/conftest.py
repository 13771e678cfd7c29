import pytest
from playwright.sync_api import expect

from tests.outages.scene import clock, line, tee, unit  # noqa: F401

expect.set_options(timeout=20_000)


@pytest.fixture
def visit(clock, page_as, live_server):  # noqa: F811
    """visit("/log/") opens a page as the operator, or as another role."""

    def open_page(address, role="Operator"):
        page = page_as(role)
        page.goto(live_server.url + address)
        return page

    return open_page
