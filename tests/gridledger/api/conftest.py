import pytest
from django.core.cache import cache
from rest_framework.test import APIClient

from gridledger.api import tokens
from gridledger.models import Token


class Api(APIClient):
    """Takes paths below /api/v1/, and sends JSON."""

    def __init__(self, secret=None):
        super().__init__(enforce_csrf_checks=True)
        self.default_format, self.secret = "json", secret
        if secret:
            self.credentials(HTTP_AUTHORIZATION=f"Bearer {secret}")

    def generic(self, method, path, *args, **kwargs):
        path = path if path.startswith(("/", "http")) else f"/api/v1/{path}"
        return super().generic(method, path, *args, **kwargs)

    def rows(self, path):
        """All pages of a list."""
        found = []
        while path:
            answer = self.get(path)
            assert answer.status_code == 200, answer.json()
            found += answer.json()["results"]
            path = answer.json()["next"]
        return found


@pytest.fixture
def api_as(user_as):
    cache.clear()  # It counts requests for the rate limit.
    return lambda role: Api(role and tokens.issue(Token(user=user_as(role), name="Test")))


@pytest.fixture
def api(api_as):
    return api_as("Supervisor")
