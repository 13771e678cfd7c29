"""The forms that set a password. A token is as good as a password, so they revoke the person's tokens."""

from typing import Any

from django import forms
from django.contrib.auth.forms import AdminPasswordChangeForm, PasswordChangeForm
from django.contrib.auth.models import User
from django.utils.html import format_html
from django.utils.translation import gettext as _

from core.db import writing
from gridledger.accounts import access


class _RevokesTokens(forms.Form):
    """Names the user's API tokens, and revokes them on saving unless a box is ticked."""

    def __init__(self, user: User, *arguments: Any, **options: Any) -> None:
        super().__init__(user, *arguments, **options)  # type: ignore[arg-type]
        names = [f"{token} ({token.beginning}…)" for token in access.unrevoked_tokens(user)]
        if names:
            warning = _(
                "Unless this is ticked, these tokens are revoked and their programs stop working: %s."
            )
            self.fields["keep_tokens"] = forms.BooleanField(
                label=_("Keep the API tokens"),
                required=False,
                help_text=format_html("{}", warning % ", ".join(names)),
            )

    def save(self, commit: bool = True) -> User:
        # Hashing the password is slow, so it is done before the lock is taken.
        user: User = super().save(commit=False)  # type: ignore[misc]
        with writing():
            user.save(update_fields=["password"])
            if not self.cleaned_data.get("keep_tokens"):
                access.revoke_tokens(user)
        return user


class OwnPasswordForm(_RevokesTokens, PasswordChangeForm):
    """A user changes their own password."""


class PasswordResetForm(_RevokesTokens, AdminPasswordChangeForm):  # type: ignore[type-arg]
    """An administrator gives someone a new password, or takes it away."""

    def clean(self) -> dict[str, Any] | None:
        cleaned = super().clean()
        if not self.cleaned_data.get("set_usable_password", True):
            access.refuse_if_only_administrator(self.user)
        return cleaned
