from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any

from django import forms
from django.contrib import admin, messages
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.utils.translation import gettext_lazy as _

from core.admin import ServiceAdmin, user_of
from core.sheets.decisions.options import Options
from core.sheets.writing import download
from networks.admin.uploads import READING_FIELDSET, ReadingForm, saved
from networks.exporting import shape_sheet
from networks.formats.hourly_loads import read_shares
from networks.load_shapes import save_shape
from networks.models import LoadShape


class LoadShapeForm(ReadingForm, forms.ModelForm[LoadShape]):
    file = forms.FileField(
        label=_("File"),
        required=False,
        help_text=_(
            "CSV or Excel, with a row for each hour and a column “load”, in MW or as shares of the peak."
        ),
    )

    class Meta:
        model = LoadShape
        fields = ["name", "description"]
        widgets = {"description": forms.Textarea({"rows": 3, "class": "vLargeTextField"})}

    def clean(self) -> None:
        super().clean()
        self.notes = list[str]()
        if file := self.cleaned_data.get("file"):
            try:
                with TemporaryDirectory() as folder:
                    shares, table = read_shares(saved(file, folder, "loads"), Options.of(self.cleaned_data))
                self.instance.shares, self.notes = shares, table.notes
            except ValidationError as error:
                self.add_error("file", error.messages[:20])
        elif not self.instance.pk and "file" not in self.errors:
            self.add_error("file", _("Choose the file of hourly loads."))


@admin.register(LoadShape)
class LoadShapeAdmin(ServiceAdmin):
    form = LoadShapeForm
    list_display = ["name", "hours", "load_factor", "description"]
    readonly_fields = ["hours", "load_factor"]
    actions = ["export"]

    @admin.display(description=_("hours"))
    def hours(self, shape: LoadShape) -> int:
        return len(shape.shares)

    @admin.display(description=_("load factor"))
    def load_factor(self, shape: LoadShape) -> str:
        return f"{fmean(shape.shares):.1%}"

    def get_fieldsets(self, request: HttpRequest, obj: LoadShape | None = None) -> Any:
        head = (None, {"fields": ["name", "description", *(self.readonly_fields if obj else ())]})
        if obj and not self.has_change_permission(request, obj):
            return [head]
        return [head, (_("Read from a file"), {"fields": ["file"]}), READING_FIELDSET]

    def save_model(self, request: HttpRequest, obj: LoadShape, form: LoadShapeForm, change: bool) -> None:
        save_shape(obj, by=user_of(request))
        for note in form.notes:
            messages.warning(request, note)

    @admin.action(description=_("Download for Excel"), permissions=["view"])
    def export(self, request: HttpRequest, chosen: QuerySet[LoadShape]) -> HttpResponseBase:
        return download("load-shapes.xlsx", map(shape_sheet, chosen))
