"""Making, finding and revoking tokens."""

import secrets
from contextlib import suppress
from hashlib import sha256

from django.db import OperationalError
from django.utils import timezone

from core.db import BRIEF_WAIT_SECONDS, waiting_at_most
from gridledger.models import Token


def _digest(secret: str) -> str:
    """A secret of 256 random bits needs neither salt nor a slow hash."""
    return sha256(secret.encode()).hexdigest()


def issue(token: Token) -> str:
    """Store a new token and return its secret, which nothing can tell later."""
    secret = f"gl_{secrets.token_hex(32)}"
    token.digest, token.beginning = _digest(secret), secret[:8]
    token.full_clean()
    token.save()
    return secret


def revoke(token: Token) -> None:
    Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=timezone.now())


def use(secret: str) -> Token | None:
    """The token, if it works. Its use is noted once a day, so that reading seldom writes."""
    working = Token.objects.filter(digest=_digest(secret), revoked_at=None, user__is_active=True)
    token = working.select_related("user").first()
    if token and token.last_used_on != timezone.localdate():
        # Neither a full disk nor a stalled writer may stop reading.
        with suppress(OperationalError), waiting_at_most(BRIEF_WAIT_SECONDS):
            Token.objects.filter(pk=token.pk).update(last_used_on=timezone.localdate())
    return token
