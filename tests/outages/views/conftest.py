import pytest

from tests.outages.scene import clock, line, tee, unit  # noqa: F401


@pytest.fixture
def operator(clock, client_as):  # noqa: F811
    return client_as("Operator")
