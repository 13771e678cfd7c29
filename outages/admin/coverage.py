from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from core.admin import ServiceAdmin, user_of
from core.fields import MonthField
from outages import coverage
from outages.models import Coverage, LogStart, Total


class CoverageForm(forms.ModelForm[Coverage]):
    first_month = MonthField(
        label=_("First month"), help_text=_("A year such as 1999, or a month such as 1999-04.")
    )
    last_month = MonthField(label=_("Last month"), closing=True)


@admin.register(Coverage)
class CoverageAdmin(ServiceAdmin):
    form = CoverageForm
    list_display = ["__str__", "group", "lines", "batch", "note"]
    list_select_related = ["group", "batch"]
    list_per_page = 50
    fieldsets = [
        (
            None,
            {
                "fields": ["first_month", "last_month", "group", "note"],
                "description": _(
                    "Declare that the log holds every outage of these months, so that no record means no "
                    "outage. It holds for the lines that are now in the register, or in the group."
                ),
            },
        )
    ]

    @admin.display(description=_("lines"))
    def lines(self, declaration: Coverage) -> int:
        return len(declaration.line_ids)

    def get_readonly_fields(self, request: HttpRequest, obj: Coverage | None = None) -> list[str]:
        return ["group"] if obj else []

    def save_model(self, request: HttpRequest, declaration: Coverage, form: Any, change: bool) -> None:
        coverage.declare(declaration, by=user_of(request))

    def delete_model(self, request: HttpRequest, declaration: Coverage) -> None:
        coverage.withdraw(declaration, by=user_of(request))


@admin.register(Total)
class TotalAdmin(ServiceAdmin):
    list_display = ["line", "kind", "year", "month", "outages", "outage_hours"]
    list_filter = ["kind", "year"]
    list_select_related = ["line"]
    list_per_page = 50
    search_fields = ["line__name"]
    autocomplete_fields = ["line"]

    def save_model(self, request: HttpRequest, total: Total, form: Any, change: bool) -> None:
        coverage.save_total(total, by=user_of(request))

    def delete_model(self, request: HttpRequest, total: Total) -> None:
        coverage.withdraw(total, by=user_of(request))


class LogStartForm(forms.ModelForm[LogStart]):
    month = MonthField(
        label=_("Month"),
        help_text=_(
            "From this month on, each month with an entry or a signed day is covered for every line."
        ),
    )


@admin.register(LogStart)
class LogStartAdmin(ServiceAdmin):
    form = LogStartForm

    def has_add_permission(self, request: HttpRequest) -> bool:
        return bool(super().has_add_permission(request)) and not LogStart.objects.exists()

    def has_delete_permission(self, request: HttpRequest, obj: LogStart | None = None) -> bool:
        return False

    def save_model(self, request: HttpRequest, log_start: LogStart, form: Any, change: bool) -> None:
        log_start.pk = coverage.move_log_start(log_start.month, by=user_of(request)).pk
