"""Signing in, and what happens when that goes wrong."""

from math import ceil
from typing import Any

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.forms import AuthenticationForm, PasswordChangeForm
from django.contrib.auth.views import LoginView, LogoutView, PasswordChangeView
from django.contrib.messages.views import SuccessMessageMixin
from django.http import HttpRequest, HttpResponse, HttpResponseBase, HttpResponseRedirect, JsonResponse
from django.shortcuts import redirect, render
from django.urls import reverse, reverse_lazy
from django.utils.translation import gettext_lazy as _

from gridledger.accounts.forms import OwnPasswordForm
from outages.views.base import ActionView
from outages.views.unsent_forms import keep


class SignIn(LoginView):
    redirect_authenticated_user = True

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(has_kept="?kept=" in self.get_redirect_url(), **context)


@login_not_required
def sign_out(request: HttpRequest) -> HttpResponseBase:
    """Someone whose sign-in has expired must not be sent back here after the next one."""
    return LogoutView.as_view()(request) if request.user.is_authenticated else redirect("sign_in")


class ChangePassword(SuccessMessageMixin[PasswordChangeForm], PasswordChangeView):
    form_class = OwnPasswordForm
    template_name = "registration/password.html"
    success_url = reverse_lazy("board")
    success_message = _("Your password is changed.")


def locked_out(request: HttpRequest, *_attempt: object) -> HttpResponse:
    """Only this name on this computer has to wait, so the page still signs anyone else in."""
    wait_s = int(settings.AXES_COOLOFF_TIME.total_seconds())
    response: HttpResponse
    if request.path == reverse("sign_in"):
        context = {
            "form": AuthenticationForm(),
            "next": request.POST.get("next", ""),
            "wait": ceil(wait_s / 60),
        }
        response = render(request, "registration/login.html", context, status=429)
    else:
        response = JsonResponse({"detail": _("Too many wrong passwords. Try again later.")}, status=429)
    response["Retry-After"] = wait_s
    return response


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    """A sign-in in another tab outdates every open form. What was typed into one is kept."""
    view = getattr(request.resolver_match and request.resolver_match.func, "view_class", object)
    came_from = request.headers.get("Origin", "").partition("://")[2]
    if request.method == "POST" and came_from == request.get_host():
        if issubclass(view, ActionView):
            return keep(request)
        if view is SignIn and request.user.is_authenticated:
            return HttpResponseRedirect(SignIn(request=request).get_success_url())
    return render(request, "403_csrf.html", {"reason": reason}, status=403)
