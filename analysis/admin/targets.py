from typing import Any

from django import forms
from django.contrib import admin
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from analysis.models import Target
from analysis.targets import setting
from core.admin import ServiceAdmin, refuse, user_of
from core.periods import this_month
from outages.models import Reason


class TargetForm(forms.ModelForm[Target]):
    without_reasons = forms.MultipleChoiceField(
        label=_("Reasons excluded"),
        choices=Reason.choices,
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text=_("For the indices of interruptions, and for energy."),
    )


@admin.register(Target)
class TargetAdmin(ServiceAdmin):
    form = TargetForm
    list_display = ["indicator", "year", "limit", "excluded", "note"]
    list_filter = ["year"]
    filter_horizontal = ["without_causes"]
    actions = ["repeat"]
    fieldsets = [
        (
            None,
            {
                "fields": ["year", "indicator", "limit", "note"],
                "description": _("Reports and the overview show the year so far against its targets."),
            },
        ),
        (_("What does not count"), {"fields": ["without_reasons", "without_causes"]}),
        (_("The size of the system"), {"fields": ["yearly_mwh", "peak_mw"]}),
    ]

    @admin.display(description=_("excluded"))
    def excluded(self, target: Target) -> str:
        from analysis.inputs.interruption_log import Exclusions  # It needs pandas, which is slow to load.

        return str(Exclusions(list(target.without_causes.all()), target.without_reasons))

    @admin.action(description=_("Repeat in the following year"), permissions=["add"])
    def repeat(self, request: HttpRequest, targets: QuerySet[Target]) -> HttpResponse | None:
        try:
            copies = setting.repeat_targets(targets, by=user_of(request))
        except ValidationError as refusal:
            return refuse(request, refusal)
        message = _("Targets repeated: %d. Any that the following year already had were left as they are.")
        self.message_user(request, message % len(copies))
        return None

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        return {"year": this_month().year, **super().get_changeform_initial_data(request)}

    def get_readonly_fields(self, request: HttpRequest, obj: Target | None = None) -> list[str]:
        return ["year", "indicator"] if obj else []

    def save_model(self, request: HttpRequest, target: Target, form: Any, change: bool) -> None:
        setting.save_target(target, form.cleaned_data["without_causes"], by=user_of(request))

    def delete_model(self, request: HttpRequest, target: Target) -> None:
        setting.withdraw_target(target, by=user_of(request))
