import json
from tempfile import TemporaryDirectory
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import URLPattern, path
from django.utils.decorators import method_decorator
from django.utils.http import content_disposition_header
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from core.admin import ServiceAdmin, user_of
from core.sheets.decisions.options import Options
from networks.admin.uploads import READING_FIELDSET, ReadingForm, saved
from networks.drawing import render_svg
from networks.formats.definition import Definition, clean_definition, loads_of
from networks.formats.files import read_model
from networks.formats.json_model import read_json, write_json
from networks.formats.likely_slips import likely_slips
from networks.model_store import check_name, copy_model, exported, save_model
from networks.models import NetworkModel

_EXAMPLE = """{
  "sources": ["Dam"],
  "loads": ["Town"],
  "components": [
    {"id": "1", "from": "Dam", "to": "Town", "failure_rate_per_year": 2, "repair_hours": 8},
    {"id": "2", "from": "Dam", "to": "Town", "availability": 0.998}
  ]
}"""


class _DefinitionField(forms.CharField):
    def prepare_value(self, value: Any) -> Any:
        return write_json(clean_definition(value)) if isinstance(value, dict) else value

    def has_changed(self, initial: Any, data: Any) -> bool:
        try:
            return bool(json.loads(data) != initial)
        except (TypeError, ValueError, RecursionError):
            return True


class NetworkModelForm(ReadingForm, forms.ModelForm[NetworkModel]):
    file = forms.FileField(
        label=_("File"),
        required=False,
        help_text=_(
            "A JSON model, a PSS/E or MATPOWER case, or a table of branches. "
            "It replaces the definition below."
        ),
    )
    nodes = forms.FileField(
        label=_("Table of nodes"),
        required=False,
        help_text=_("Only with a table of branches. Its columns are node, source and load_mw."),
    )
    definition = _DefinitionField(
        label=_("Definition"),
        required=False,
        widget=forms.Textarea(
            {"rows": 20, "wrap": "off", "dir": "ltr", "spellcheck": "false", "placeholder": _EXAMPLE}
        ),
    )

    class Meta:
        model = NetworkModel
        fields = ["name", "description", "definition"]
        widgets = {"description": forms.Textarea({"rows": 3, "class": "vLargeTextField"})}

    def clean_name(self) -> str:
        name = " ".join(self.cleaned_data["name"].split())
        check_name(name)
        return name

    def clean(self) -> None:
        super().clean()
        data = self.cleaned_data
        text, self.notes = data.pop("definition", ""), list[str]()
        if self.errors.keys() & {"file", "nodes", "definition"}:
            return
        try:
            if data["file"]:
                data["definition"], self.notes = _read_upload(data["file"], data["nodes"], Options.of(data))
            elif text and not data["nodes"]:
                data["definition"] = read_json(text)
            else:
                self.add_error("file", _("Choose the model's file, or write its definition below."))
        except ValidationError as error:
            self.add_error("file" if data["file"] else "definition", error)


def _read_upload(
    file: UploadedFile[bytes], nodes: UploadedFile[bytes] | None, options: Options
) -> tuple[Definition, list[str]]:
    with TemporaryDirectory() as folder:
        return read_model(
            saved(file, folder, "model"), saved(nodes, folder, "nodes") if nodes else None, options
        )


@admin.register(NetworkModel)
class NetworkModelAdmin(ServiceAdmin):
    form = NetworkModelForm
    list_display = ["name", "kind", "components", "loads", "description"]
    search_fields = ["name", "description"]
    fieldsets = [
        (None, {"fields": ["name", "description"]}),
        (_("Read from a file"), {"fields": ["file", "nodes"]}),
        READING_FIELDSET,
        (_("Or edit as JSON"), {"fields": ["definition"], "classes": ["monospace"]}),
    ]

    @admin.display(description=_("kind"))
    def kind(self, model: NetworkModel) -> str:
        return str(_("Listed paths") if "paths" in model.definition else _("Graph"))

    @admin.display(description=_("components"))
    def components(self, model: NetworkModel) -> int:
        return len(model.definition["components"])

    @admin.display(description=_("loads"))
    def loads(self, model: NetworkModel) -> int:
        return len(loads_of(model.definition))

    def get_fieldsets(self, request: HttpRequest, obj: NetworkModel | None = None) -> Any:
        return self.fieldsets[:1] if obj and not self.has_change_permission(request, obj) else self.fieldsets

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> Any:
        model = kwargs.get("obj")
        if model and not context["errors"]:
            context["diagram"] = render_svg(model.definition)
        return super().render_change_form(request, context, *args, **kwargs)

    def save_model(
        self, request: HttpRequest, obj: NetworkModel, form: NetworkModelForm, change: bool
    ) -> None:
        save_model(obj, by=user_of(request))
        for note in form.notes + likely_slips(obj.definition):
            messages.warning(request, note)

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view
        return [
            path("<int:pk>/export/", view(self.export), name="networks_networkmodel_export"),
            path("<int:pk>/copy/", view(self.copy), name="networks_networkmodel_copy"),
            *super().get_urls(),
        ]

    def export(self, request: HttpRequest, pk: int) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        model = get_object_or_404(NetworkModel, pk=pk)
        headers = {"Content-Disposition": content_disposition_header(True, f"{model.name}.json")}
        return HttpResponse(write_json(exported(model)), "application/json", headers=headers)

    @method_decorator(require_POST)
    def copy(self, request: HttpRequest, pk: int) -> HttpResponse:
        if not (self.has_add_permission(request) and self.has_view_permission(request)):
            raise PermissionDenied
        copied = copy_model(get_object_or_404(NetworkModel, pk=pk), by=user_of(request))
        messages.success(request, _("This is the copy. Rename and change it as you like."))
        return redirect("admin:networks_networkmodel_change", copied.pk)
