from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.widgets import AdminTextareaWidget, FilteredSelectMultiple
from django.core.exceptions import ValidationError
from django.db.models import QuerySet, TextField
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from core.admin import ServiceAdmin, refuse, user_of
from core.searching import search_key
from core.sheets.writing import download
from core.text import name_key
from networks import register
from networks.exporting import line_sheet, substation_sheet
from networks.models import Line, LineGroup, Substation
from networks.names import LineNames


def _warn_of_alike(request: HttpRequest, record: Line | Substation, form: Any) -> None:
    if "name" not in form.changed_data:
        return
    key = search_key(name_key(record.name))
    for other in type(record).objects.exclude(pk=record.pk).values_list("name", flat=True):
        if search_key(name_key(other)) == key:
            message = _(
                "There is also “%s”, which differs only by accents or letter variants. Both are kept."
            )
            messages.warning(request, message % other)


class RegisterAdmin(ServiceAdmin):
    search_fields = ["name"]

    def save_model(self, request: HttpRequest, record: Any, form: Any, change: bool) -> None:
        register.save_named(record, by=user_of(request))
        _warn_of_alike(request, record, form)

    def delete_model(self, request: HttpRequest, record: Any) -> None:
        register.remove(record, by=user_of(request))

    def get_deleted_objects(self, records: Any, request: HttpRequest) -> Any:
        """Only derived rows go with a record, and they need no permission of their own."""
        protected = super().get_deleted_objects(records, request)[3]
        return [str(record) for record in records], {}, set(), protected


@admin.register(Substation)
class SubstationAdmin(RegisterAdmin):
    list_display = ["name", "is_source", "load_mw", "peak_mw", "capacity_mw", "is_junction"]
    list_filter = ["is_source", "is_junction"]
    actions = ["export"]

    @admin.action(description=_("Download for Excel"), permissions=["view"])
    def export(self, request: HttpRequest, chosen: QuerySet[Substation]) -> HttpResponseBase:
        return download("substations.xlsx", [substation_sheet(chosen)])


class GroupForm(forms.ModelForm[LineGroup]):
    lines = forms.ModelMultipleChoiceField(
        Line.objects.all(), label=_("Lines"), required=False, widget=FilteredSelectMultiple(_("lines"), False)
    )

    def get_initial_for_field(self, field: forms.Field, field_name: str) -> Any:
        if field_name == "lines" and self.instance.pk:
            return list(self.instance.lines.all())
        return super().get_initial_for_field(field, field_name)


@admin.register(LineGroup)
class LineGroupAdmin(RegisterAdmin):
    form = GroupForm
    readonly_fields = ["members"]

    def get_fields(self, request: HttpRequest, obj: LineGroup | None = None) -> list[Any]:
        """Django cannot show the far side of a relation to someone who may only read."""
        if obj and not self.has_change_permission(request):
            return ["name", "members"]
        return ["name", "lines"]

    @admin.display(description=_("lines"))
    def members(self, group: LineGroup) -> str:
        return "\n".join(line.name for line in group.lines.all())

    def save_model(self, request: HttpRequest, record: LineGroup, form: GroupForm, change: bool) -> None:
        register.save_group(record, form.cleaned_data["lines"], by=user_of(request))


@admin.register(Line)
class LineAdmin(RegisterAdmin):
    list_display = [
        "name",
        "from_substation",
        "to_substation",
        "voltage_kv",
        "length_km",
        "rating_mw",
        "asset_type",
        "retired_on",
    ]
    list_filter = ["voltage_kv", "groups", "asset_type"]
    list_select_related = ["from_substation", "to_substation"]
    search_fields = ["name", "from_substation__name", "to_substation__name"]
    list_per_page = 50
    autocomplete_fields = ["from_substation", "to_substation", "groups"]
    formfield_overrides = {TextField: {"widget": AdminTextareaWidget({"rows": 3})}}
    actions = ["export", "merge"]

    def view_on_site(self, line: Line) -> str:
        return reverse("line", args=[line.pk])

    def save_model(self, request: HttpRequest, record: Line, form: Any, change: bool) -> None:
        register.save_line(record, by=user_of(request))
        for warning in register.warnings_about(record):
            messages.warning(request, warning)
        _warn_of_alike(request, record, form)

    def get_search_results(
        self, request: HttpRequest, records: QuerySet[Any], text: str
    ) -> tuple[QuerySet[Any], bool]:
        if not text:
            return records, False
        by_ends = super().get_search_results(request, records, text)[0]
        by_any_name = records.filter(pk__in=LineNames().search(text))
        return by_ends | by_any_name, False

    @admin.action(description=_("Download for Excel"), permissions=["view"])
    def export(self, request: HttpRequest, chosen: QuerySet[Line]) -> HttpResponseBase:
        return download("lines.xlsx", [line_sheet(chosen)])

    @admin.action(description=_("Merge two records of one line"), permissions=["delete"])
    def merge(self, request: HttpRequest, chosen: QuerySet[Line]) -> HttpResponse | None:
        lines = list(chosen[:3])
        if len(lines) != 2:
            messages.error(request, _("Tick exactly two lines."))
            return None
        keep, drop = sorted(lines, key=lambda line: str(line.pk) != request.POST.get("keep"))
        if str(keep.pk) != request.POST.get("keep"):
            context = {"title": _("Merge two records of one line"), "lines": lines, "opts": self.opts}
            return render(
                request, "admin/networks/line/merge.html", self.admin_site.each_context(request) | context
            )
        try:
            register.merge_lines(keep, drop, by=user_of(request))
        except ValidationError as refusal:
            return refuse(request, refusal)
        messages.success(
            request, _("%(drop)s is now another name of %(keep)s.") % {"drop": drop, "keep": keep}
        )
        return None
