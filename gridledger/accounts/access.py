"""Taking a person's access away, and keeping the site from losing its last administrator."""

from typing import Any

from django.contrib.auth import SESSION_KEY
from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.contrib.auth.models import User
from django.contrib.sessions.models import Session
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from gridledger.models import Token


def unrevoked_tokens(user: User) -> QuerySet[Token]:
    return Token.objects.filter(user=user, revoked_at=None)


def revoke_tokens(user: User) -> None:
    unrevoked_tokens(user).update(revoked_at=timezone.now())


def end_sessions(user: User) -> None:
    """Sign the user out of every browser."""
    keys = []
    for session in Session.objects.iterator():
        if session.get_decoded().get(SESSION_KEY) == str(user.pk):
            keys.append(session.pk)
    Session.objects.filter(pk__in=keys).delete()


def end_access_if_switched(instance: User, raw: bool = False, **signal: Any) -> None:
    """Before any save that makes a user inactive or active, end their sessions and tokens.

    Also on making them active, since a bulk update that made them inactive sends no signal.
    """
    saved_fields = signal.get("update_fields")
    if raw or (saved_fields is not None and "is_active" not in saved_fields):
        return
    if User.objects.filter(pk=instance.pk).exclude(is_active=instance.is_active).exists():
        end_sessions(instance)
        revoke_tokens(instance)


def refuse_if_only_administrator(user: User) -> None:
    """Call this before a change that would stop the user from signing in as an administrator."""
    administrators = User.objects.filter(is_superuser=True, is_active=True)
    can_sign_in = administrators.exclude(password__startswith=UNUSABLE_PASSWORD_PREFIX)
    if list(can_sign_in) == [user]:
        message = _("%s is the only administrator. Make someone else an administrator first.")
        raise ValidationError(message % user)
