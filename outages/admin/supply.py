from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _

from core.admin import ServiceAdmin, user_of
from outages.admin.coverage import CoverageForm
from outages.models import DeliveryPoint, InterruptionCoverage
from outages.supply import coverage, points


@admin.register(DeliveryPoint)
class DeliveryPointAdmin(ServiceAdmin):
    list_display = ["name", "substation", "load_mw", "customers", "in_service_on", "retired_on"]
    list_select_related = ["substation"]
    list_per_page = 50
    search_fields = ["name", "substation__name"]
    autocomplete_fields = ["substation"]
    fieldsets = [
        (
            None,
            {
                "fields": ["name", "substation", "load_mw", "customers", "in_service_on", "retired_on"],
                "description": _(
                    "A named feeder. A substation with load is a point by itself until it has feeders."
                ),
            },
        )
    ]

    def get_readonly_fields(self, request: HttpRequest, obj: DeliveryPoint | None = None) -> list[str]:
        return ["name", "substation"] if obj and obj.is_whole_substation else []

    def save_model(self, request: HttpRequest, point: DeliveryPoint, form: Any, change: bool) -> None:
        points.save_point(point, by=user_of(request))

    def delete_model(self, request: HttpRequest, point: DeliveryPoint) -> None:
        points.remove_point(point, by=user_of(request))


class InterruptionCoverageForm(forms.ModelForm[InterruptionCoverage]):
    first_month = CoverageForm.declared_fields["first_month"]
    last_month = CoverageForm.declared_fields["last_month"]


@admin.register(InterruptionCoverage)
class InterruptionCoverageAdmin(ServiceAdmin):
    form = InterruptionCoverageForm
    list_display = ["__str__", "batch", "note"]
    list_select_related = ["batch"]
    fieldsets = [
        (
            None,
            {
                "fields": ["first_month", "last_month", "note"],
                "description": _(
                    "Declare that the log holds every interruption of these months, for all delivery points."
                ),
            },
        )
    ]

    def save_model(
        self, request: HttpRequest, declaration: InterruptionCoverage, form: Any, change: bool
    ) -> None:
        coverage.declare(declaration, by=user_of(request))

    def delete_model(self, request: HttpRequest, declaration: InterruptionCoverage) -> None:
        coverage.withdraw(declaration, by=user_of(request))
