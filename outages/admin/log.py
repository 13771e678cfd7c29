from typing import Any

from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext_lazy as _

from core.admin import ReadOnlyAdmin, ServiceAdmin, user_of
from outages.causes import save_cause
from outages.models import Cause, Outage


@admin.register(Cause)
class CauseAdmin(ServiceAdmin):
    list_display = [
        "name",
        "kind",
        "is_standby",
        "is_system_shutdown",
        "is_load_shedding",
        "is_external",
        "is_offered",
    ]
    list_filter = ["kind", "is_external", "is_offered"]
    search_fields = ["name"]

    def save_model(self, request: HttpRequest, cause: Cause, form: Any, change: bool) -> None:
        save_cause(cause, by=user_of(request))


@admin.register(Outage)
class OutageAdmin(ReadOnlyAdmin):
    """A list only. An outage is corrected on its own page, which asks about overlaps and lost updates."""

    list_display = ["start", "end", "line", "kind", "cause", "counts"]
    list_filter = ["kind", "voided"]
    list_select_related = ["line", "cause"]
    ordering = ["-start"]
    sortable_by = ["start"]

    @admin.display(description=_("counts"), boolean=True)
    def counts(self, outage: Outage) -> bool:
        return not outage.voided

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        return redirect(get_object_or_404(Outage, pk=object_id if object_id.isdecimal() else 0))
