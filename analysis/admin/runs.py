from typing import Any

from django.contrib import admin, messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, path
from django.utils.html import format_html
from django.utils.text import Truncator
from django.utils.translation import gettext_lazy as _

from analysis.models import Run
from analysis.runs import running, views
from analysis.runs.parameter_labels import labelled_parameters
from core.admin import ReadOnlyAdmin


@admin.register(Run)
class RunAdmin(ReadOnlyAdmin):
    change_list_template = "analysis/run/list.html"
    list_display = ["__str__", "finding", "state", "started_by", "created_at"]
    list_filter = ["title", "status"]
    list_select_related = ["started_by"]
    search_fields = ["title", "headline"]
    actions = ["compare"]
    # Each row is checked against today's data.
    list_per_page = 25

    def get_queryset(self, request: HttpRequest) -> QuerySet[Run]:
        """The overview's own studies are reached from there."""
        return (
            super()
            .get_queryset(request)
            .filter(overviews=None)
            .defer("inputs", "diagrams", "charts", "notes")
        )

    def has_add_permission(self, request: HttpRequest) -> bool:
        return request.user.has_perm("analysis.add_run")

    @admin.display(description=_("finding"))
    def finding(self, run: Run) -> str:
        asked = " · ".join(f"{label}: {value}" for label, value in labelled_parameters(run).values())
        texts = Truncator(run.headline or run.error).chars(220), Truncator(asked).chars(120)
        return format_html('{}<div class="quiet">{}</div>', *texts)

    @admin.display(description=_("status"), ordering="status")
    def state(self, run: Run) -> str:
        if running.is_stale(run):
            return format_html('<span class="status status-queued">{}</span>', _("Out of date"))
        return format_html('<span class="status status-{}">{}</span>', run.status, run.get_status_display())

    @admin.action(description=_("Compare two results"), permissions=["view"])
    def compare(self, request: HttpRequest, runs: QuerySet[Run]) -> HttpResponse | None:
        chosen = list(runs.order_by("pk")[:3])
        if len(chosen) != 2 or chosen[0].plugin != chosen[1].plugin:
            messages.error(request, _("Tick two results of the same analysis."))
            return None
        return redirect("admin:analysis_run_compare", *(run.pk for run in chosen))

    def get_urls(self) -> list[URLPattern]:
        routes: list[tuple[str, Any, str]] = [
            ("add/", views.choose, "add"),
            ("add/<str:name>/", views.fill_in, "start"),
            ("<int:pk>/change/", views.result, "change"),
            ("<int:pk>/tables/<str:name>/", views.table, "table"),
            ("<int:pk>/download/<str:ending>/", views.download, "download"),
            ("<int:pk>/cancel/", views.cancel, "cancel"),
            ("<int:pk>/again/", views.again, "again"),
            ("<int:pk>/compare/<int:other>/", views.compare, "compare"),
        ]
        own = [
            path(route, self.admin_site.admin_view(view), name=f"analysis_run_{name}")
            for route, view, name in routes
        ]
        # The nameless route is Django's redirect to the change page, under another parameter's name.
        taken = {None, *(pattern.name for pattern in own)}
        return own + [pattern for pattern in super().get_urls() if pattern.name not in taken]
