"""Who may do what, and how often."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, Any

from django.conf import settings
from django.contrib.auth.models import User
from django.utils.translation import gettext as _
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed, PermissionDenied
from rest_framework.permissions import SAFE_METHODS, BasePermission
from rest_framework.throttling import SimpleRateThrottle

from gridledger.api import tokens
from gridledger.models import Token

if TYPE_CHECKING:
    from rest_framework.request import Request


class BearerToken(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, Token] | None:
        scheme, _space, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            # A proxy's own sign-in may travel in this header, beside a session.
            if scheme and not request._request.user.is_authenticated:
                raise AuthenticationFailed(_("Send the token as “Authorization: Bearer TOKEN”."))
            return None
        token = tokens.use(secret.strip())
        if token:
            return token.user, token
        raise AuthenticationFailed(_("The token is unknown or revoked, or its user is not active."))

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class RolePermission(BasePermission):
    """The permission that the pages ask for: to view, add or change the model of the view's `queryset`."""

    def has_permission(self, request: Request, view: Any) -> bool:
        if not request.user.is_authenticated:
            return False
        if view.action is None:  # The route has no such method, and will say so.
            return True
        if request.method in SAFE_METHODS:
            verb = "view"
        elif view.action == "create":
            verb = "add"
        else:
            verb = "change"
        model = view.queryset.model._meta
        needed = f"{model.app_label}.{verb}_{model.model_name}"
        if not request.user.has_perm(needed):
            raise PermissionDenied(_("This user's roles lack the permission %s.") % needed)
        return True


class RateLimit(SimpleRateThrottle):
    """Each token has its own allowance, so that a runaway script can't shut out a gateway."""

    # On the wall clock, requests would count against the limit for as long as that was set back.
    timer = staticmethod(time.monotonic)

    def get_rate(self) -> str:
        return f"{settings.API_REQUESTS_PER_MINUTE}/minute"

    def get_cache_key(self, request: Request, view: Any) -> str:
        return f"api-token-{request.auth.pk}" if request.auth else f"api-user-{request.user.pk}"
