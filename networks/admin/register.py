from typing import Any

from django import forms
from django.contrib import admin, messages
from django.contrib.admin.widgets import AdminTextareaWidget, FilteredSelectMultiple
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import QuerySet, TextField
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.urls import URLPattern, path, reverse
from django.utils.decorators import method_decorator
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from core.admin import ServiceAdmin, refuse, user_of
from core.searching import search_key
from core.sheets.writing import download
from core.text import name_key
from networks import register
from networks.exporting import line_sheet, substation_sheet
from networks.models import Line, LineGroup, Substation
from networks.models.register import has_case
from networks.names import LineNames
from networks.suggested_circuits import make_circuit, suggested_circuits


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

    def get_exclude(self, request: HttpRequest, obj: Any = None) -> list[str]:
        """The fields for a case's flows show only on a site that has a case, or where they are filled."""
        case_fields = getattr(self.model, "CASE_FIELDS", ())
        if has_case():
            return []
        return [name for name in case_fields if not getattr(obj, name, None)]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[Any]:
        fields = list(super().get_readonly_fields(request, obj))
        if getattr(obj, "case_id", ""):
            fields.append("case_id")
        return fields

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


class CircuitForm(forms.Form):
    name = forms.CharField(max_length=200)
    section = forms.ModelMultipleChoiceField(Line.objects.all())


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
    actions = ["export", "merge", "share_towers"]

    def get_list_display(self, request: HttpRequest) -> list[Any]:
        """The columns for teed circuits and towers appear once the register uses them."""
        columns: list[Any] = list(super().get_list_display(request))
        for name in ("part_of", "towers"):
            if Line.objects.exclude(**{name: ""}).exists():
                columns.append(name)
        return columns

    def get_urls(self) -> list[URLPattern]:
        accept = self.admin_site.admin_view(self.accept_circuit)
        return [path("accept-circuit/", accept, name="networks_line_accept_circuit"), *super().get_urls()]

    def changelist_view(self, request: HttpRequest, extra_context: dict[str, Any] | None = None) -> Any:
        context = dict(extra_context or {})
        if Line.objects.exclude(asset_type__in=Line.BRANCH_TYPES).exists():
            context["title"] = _("Lines and equipment")
        if request.method == "GET" and self.has_change_permission(request):
            context["suggestions"] = suggested_circuits()
        return super().changelist_view(request, context)

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> Any:
        """Head the form of a generator, a busbar or the like with its type, as it is no line."""
        asset_type = context["adminform"].form.initial.get("asset_type")
        if asset_type in Line.AssetType.values and asset_type not in Line.BRANCH_TYPES:
            context["title"] = Line.AssetType(asset_type).label
        return super().render_change_form(request, context, *args, **kwargs)

    @method_decorator(require_POST)
    def accept_circuit(self, request: HttpRequest) -> HttpResponse:
        if not self.has_change_permission(request):
            raise PermissionDenied
        back_to = reverse("admin:networks_line_changelist")
        form = CircuitForm(request.POST)
        try:
            if not form.is_valid():
                raise ValidationError(_("A teed circuit needs a name, and two sections or more."))
            name = form.cleaned_data["name"]
            make_circuit([section.pk for section in form.cleaned_data["section"]], name, by=user_of(request))
        except ValidationError as refusal:
            return refuse(request, refusal, back_to)
        messages.success(request, _("%s is now one circuit.") % name)
        return HttpResponseRedirect(back_to)

    @admin.action(description=_("Mark as sharing towers"), permissions=["change"])
    def share_towers(self, request: HttpRequest, chosen: QuerySet[Line]) -> HttpResponse | None:
        if "towers" not in request.POST:
            marked = chosen.exclude(towers="").first()
            context = {
                "title": _("Mark as sharing towers"),
                "lines": chosen,
                "towers": marked.towers if marked else chosen[0].name,
                "opts": self.opts,
            }
            return render(
                request, "admin/networks/line/towers.html", self.admin_site.each_context(request) | context
            )
        try:
            with register.changing():
                for line in chosen.all():
                    line.towers = request.POST["towers"]
                    register.save_line(line, by=user_of(request))
        except ValidationError as refusal:
            return refuse(request, refusal)
        messages.success(request, _("The towers are saved."))
        return None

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
