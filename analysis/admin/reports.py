from django.contrib import admin
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.utils.translation import gettext_lazy as _

from analysis.models import Report
from analysis.reports import staleness
from core.admin import ReadOnlyAdmin


@admin.register(Report)
class ReportAdmin(ReadOnlyAdmin):
    list_display = [
        "__str__",
        "edition",
        "final",
        "is_current",
        "run__status",
        "run__created_at",
        "run__headline",
    ]
    list_select_related = ["run"]
    list_filter = ["run__status"]

    @admin.display(description=_("final"), boolean=True)
    def final(self, report: Report) -> bool:
        return report.is_final

    @admin.display(description=_("up to date"), boolean=True)
    def is_current(self, report: Report) -> bool:
        return report == report.all_editions().first() and not staleness.has_log_changed(report)

    def change_view(
        self, request: HttpRequest, object_id: str, *args: object, **kwargs: object
    ) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        return redirect(get_object_or_404(Report, pk=object_id if object_id.isdecimal() else None))
