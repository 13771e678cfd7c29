from typing import Any

from django.contrib import admin
from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.template.response import TemplateResponse
from django.utils.translation import gettext_lazy as _

from core.admin import GuardedAdmin, user_of
from gridledger.api import tokens
from gridledger.models import Token

_FACTS = ["user", "beginning", "works", "created_at", "last_used_on", "revoked_at"]


def _may_speak_for(request: HttpRequest) -> QuerySet[User]:
    """A token is as good as a password, so only an administrator handles those of others."""
    user = user_of(request)
    return User.objects.all() if user.is_superuser else User.objects.filter(pk=user.pk)


@admin.register(Token)
class TokenAdmin(GuardedAdmin):
    list_display = ["name", *_FACTS]
    list_select_related = ["user"]
    search_fields = ["name", "user__username", "beginning"]
    actions = ["revoke"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Token]:
        return super().get_queryset(request).filter(user__in=_may_speak_for(request))

    def get_readonly_fields(self, request: HttpRequest, obj: Token | None = None) -> list[str]:
        return _FACTS if obj else []

    def formfield_for_foreignkey(self, db_field: Any, request: HttpRequest, **kwargs: Any) -> Any:
        users = _may_speak_for(request).filter(is_active=True).order_by("username")
        return super().formfield_for_foreignkey(db_field, request, queryset=users, **kwargs)

    def has_delete_permission(self, request: HttpRequest, obj: Token | None = None) -> bool:
        return False

    def save_model(self, request: HttpRequest, obj: Token, form: Any, change: bool) -> None:
        if change:
            obj.save(update_fields=["name"])
        else:
            request.META["secret"] = tokens.issue(obj)

    def response_add(self, request: HttpRequest, obj: Token, post_url_continue: Any = None) -> HttpResponse:
        """The secret is in this answer alone. A message would leave it in a cookie or the session."""
        context = {"title": _("New API token"), "token": obj, "secret": request.META["secret"]}
        return TemplateResponse(
            request, "gridledger/new_token.html", self.admin_site.each_context(request) | context
        )

    @admin.display(description=_("works"), boolean=True)
    def works(self, token: Token) -> bool:
        return token.revoked_at is None and token.user.is_active

    @admin.action(description=_("Revoke the selected tokens"), permissions=["change"])
    def revoke(self, request: HttpRequest, queryset: QuerySet[Token]) -> None:
        for token in queryset.filter(revoked_at=None):
            tokens.revoke(token)
            self.log_change(request, token, "Revoked.")
            self.message_user(request, _("“%s” is revoked.") % token)
