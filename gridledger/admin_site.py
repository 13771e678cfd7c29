from functools import wraps
from http import HTTPStatus
from typing import Any

from django.contrib import admin
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.template.response import TemplateResponse
from django.urls import URLPattern, URLResolver, path, reverse
from django.utils.decorators import method_decorator
from django.utils.translation import gettext_lazy as _


def _asks_with_nul(request: HttpRequest) -> bool:
    """Whether a NUL, which PostgreSQL refuses, is in a value that the admin looks up unchecked.

    Those are the address and the ticked rows of a list. A form's fields refuse a NUL themselves.
    """
    texts = [request.path, *request.POST.getlist("_selected_action")]
    for name, values in request.GET.lists():
        texts += [name, *values]
    return "\0" in "".join(texts)


class Site(admin.AdminSite):
    site_header = site_title = "GridLedger"
    index_title = _("Overview")
    index_template = "admin/workbench.html"

    def has_permission(self, request: HttpRequest) -> bool:
        """A role is enough: nobody has to know about the staff flag."""
        return super().has_permission(request) or request.user.has_perm("core.use_admin")

    def admin_view(self, view: Any, cacheable: bool = False) -> Any:
        """Every page of the admin passes through here, so this is where a NUL is turned away."""

        @wraps(view)
        def checked_view(request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
            if _asks_with_nul(request):
                return render(request, "400.html", status=HTTPStatus.BAD_REQUEST)
            return view(request, *args, **kwargs)

        return super().admin_view(checked_view, cacheable)

    def get_urls(self) -> list[URLPattern | URLResolver]:
        # This module is loaded before the models are.
        from analysis.admin import register_copy
        from analysis.overview import views

        refresh = path("overview/refresh/", self.admin_view(views.refresh), name="refresh_overview")
        copy = path("register/copy/", self.admin_view(register_copy.copy), name="copy_register")
        return [refresh, copy, *super().get_urls()]

    def index(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> TemplateResponse:
        from analysis.overview import views

        return super().index(request, views.page_context(request) | (extra_context or {}))

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> list[Any]:
        """The menu: the daily work first, and all that concerns signing in under one heading."""
        apps = {app["app_label"]: app for app in super().get_app_list(request, app_label)}
        daily_work = [apps.pop(label) for label in ("analysis", "outages", "networks") if label in apps]
        others = list(apps.values())
        if app_label or not others:
            return daily_work + others
        access_models = []
        for app in others:
            access_models += app["models"]
        return [*daily_work, others[0] | {"name": _("Access"), "models": access_models}]

    @method_decorator(login_not_required)
    def login(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> HttpResponse:
        """There is one sign-in page, and it is not this one."""
        if request.user.is_authenticated and not self.has_permission(request):
            raise PermissionDenied
        return redirect_to_login(request.GET.get("next", reverse("admin:index")))
