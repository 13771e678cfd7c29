from typing import Any

from django import forms
from django.contrib import admin
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from analysis.models import CandidateProject, LineCost, PlanningCosts
from analysis.planning_records import save_costs, save_project
from core.admin import ServiceAdmin, user_of


class LineCostInline(admin.TabularInline[LineCost, PlanningCosts]):
    model = LineCost
    extra = 1


@admin.register(PlanningCosts)
class PlanningCostsAdmin(ServiceAdmin):
    inlines = [LineCostInline]

    def changelist_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        """There is only one row, so the list leads straight to it."""
        costs = PlanningCosts.objects.first()
        if costs and self.has_view_permission(request):
            return redirect("admin:analysis_planningcosts_change", costs.pk)
        if self.has_add_permission(request):
            return redirect("admin:analysis_planningcosts_add")
        return super().changelist_view(request, *args, **kwargs)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return super().has_add_permission(request) and not PlanningCosts.objects.exists()

    def has_delete_permission(self, request: HttpRequest, obj: PlanningCosts | None = None) -> bool:
        return False

    def save_model(self, request: HttpRequest, obj: PlanningCosts, form: Any, change: bool) -> None:
        save_costs(obj, by=user_of(request))


class CandidateProjectForm(forms.ModelForm[CandidateProject]):
    class Meta:
        widgets = {"notes": forms.Textarea({"rows": 3, "class": "vLargeTextField"})}


@admin.register(CandidateProject)
class CandidateProjectAdmin(ServiceAdmin):
    form = CandidateProjectForm
    list_display = ["name", "work", "cost", "is_considered"]
    list_select_related = ["from_substation", "to_substation", "line"]
    search_fields = ["name"]
    autocomplete_fields = ["from_substation", "to_substation", "line"]
    fieldsets = [
        (None, {"fields": ["name", "cost", "rating_mw", "is_considered", "notes"]}),
        (
            _("A new line"),
            {
                "fields": [
                    *("from_substation", "to_substation", "new_substation", "voltage_kv", "length_km"),
                    *("failure_rate_per_year", "repair_hours"),
                ]
            },
        ),
        (_("Or an upgrade"), {"fields": ["line", "fewer_failures_percent"]}),
    ]

    @admin.display(description=_("work"))
    def work(self, project: CandidateProject) -> str:
        if project.line:
            return _("Upgrade of %s") % project.line
        ends = {
            "one": project.from_substation or "?",
            "other": project.to_substation or project.new_substation or "?",
        }
        return _("New line from %(one)s to %(other)s") % ends

    def save_model(self, request: HttpRequest, obj: CandidateProject, form: Any, change: bool) -> None:
        save_project(obj, by=user_of(request))
