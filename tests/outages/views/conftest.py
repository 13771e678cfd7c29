import pytest

from tests.outages.scene import clock, line  # noqa: F401


@pytest.fixture
def operator(clock, client_as):  # noqa: F811
    return client_as("Operator")
