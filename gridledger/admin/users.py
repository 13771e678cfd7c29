"""Users, with their role on the first form and in the list."""

from typing import Any

from django import forms
from django.contrib import admin
from django.contrib.auth import admin as auth_admin
from django.contrib.auth.models import Group, User
from django.db.models import QuerySet
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from core.admin import GuardedAdmin
from gridledger.accounts import access
from gridledger.accounts.forms import PasswordResetForm

admin.site.unregister([Group, User])


@admin.register(Group)
class GroupAdmin(GuardedAdmin, auth_admin.GroupAdmin):
    pass


@admin.register(User)
class UserAdmin(GuardedAdmin, auth_admin.UserAdmin):  # type: ignore[type-arg]
    list_display = ["username", "first_name", "last_name", "roles", "is_superuser", "is_active"]
    list_filter = ["groups", "is_active"]
    filter_horizontal = ["user_permissions"]
    add_fieldsets = [(None, {"fields": ["username", "usable_password", "password1", "password2", "groups"]})]
    readonly_fields = ["last_login", "date_joined"]
    change_password_form = PasswordResetForm

    def has_delete_permission(self, request: HttpRequest, obj: User | None = None) -> bool:
        """Deleting a user would erase their name from the history. They are made inactive instead."""
        return False

    def save_model(self, request: HttpRequest, user: User, form: Any, change: bool) -> None:
        if change and not (user.is_active and user.is_superuser):
            access.refuse_if_only_administrator(user)
        super().save_model(request, user, form, change)
        if change and "is_active" in form.changed_data:
            self.message_user(request, _("The earlier sign-ins and API tokens of %s no longer work.") % user)

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        return super().get_queryset(request).prefetch_related("groups")

    def formfield_for_manytomany(self, db_field: Any, request: HttpRequest, **options: Any) -> Any:
        if db_field.name == "groups":
            options |= {
                "label": _("Roles"),
                "widget": forms.CheckboxSelectMultiple,
                "help_text": _(
                    "A viewer reads. An operator keeps the log. A supervisor also closes months, keeps the "
                    "register and imports. An analyst reads, and runs analyses."
                ),
            }
        return super().formfield_for_manytomany(db_field, request, **options)

    @admin.display(description=_("roles"))
    def roles(self, user: User) -> str:
        return ", ".join(group.name for group in user.groups.all())
