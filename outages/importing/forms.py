"""The forms of an import in the browser. Each edits the same options as the command takes."""

from pathlib import Path
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy as _

from core.periods import parse_period
from core.sheets.cells import CellError
from core.sheets.files import check_size
from networks.models import Line, LineGroup
from networks.names import LineNames
from outages.importing.preview import Preview
from outages.importing.times import zone_named
from outages.importing.words import CHOICES
from outages.models import Cause, ImportBatch, Kind, SavedMapping
from outages.models.imports import Content

# What holds for one file only, and so is no part of a saved mapping.
_NOT_SAVED = ("covers", "sheets", "skip_invalid", "update", "repeated_hour")
_GUESS = ("", _("Tell from the file"))
_ENCODINGS = {
    "utf-8": _("Unicode"),
    "cp1252": _("Western European"),
    "cp1250": _("Central European"),
    "cp1251": _("Cyrillic"),
    "cp1256": _("Arabic, Persian"),
    "cp1254": _("Turkish"),
    "cp1253": _("Greek"),
    "cp1255": _("Hebrew"),
    "cp1257": _("Baltic"),
    "cp874": _("Thai"),
    "cp1258": _("Vietnamese"),
    "gbk": _("Simplified Chinese"),
    "cp950": _("Traditional Chinese"),
    "cp932": _("Japanese"),
    "cp949": _("Korean"),
    "cp850": _("DOS"),
    "mac_roman": _("Old Macintosh"),
}
_OUTAGES_ONLY = ["timezone", "repeated_hour", "covers", "group", "source", "create_lines"]


class UploadForm(forms.Form):
    content = forms.ChoiceField(label=_("The file holds"), choices=Content.choices)
    file = forms.FileField(label=_("File"), max_length=255)
    mapping = forms.ModelChoiceField(
        SavedMapping.objects.all(), label=_("Saved mapping"), required=False, empty_label=_("None")
    )

    def clean_file(self) -> Any:
        check_size(self.cleaned_data["file"].size)
        return self.cleaned_data["file"]

    def clean_mapping(self) -> Any:
        mapping = self.cleaned_data["mapping"]
        if mapping and mapping.content != self.cleaned_data.get("content"):
            raise ValidationError(_("That mapping is for: %s.") % mapping.get_content_display())
        return mapping

    def batch(self) -> ImportBatch:
        file, mapping = self.cleaned_data["file"], self.cleaned_data["mapping"]
        options = mapping.options if mapping else {}
        return ImportBatch(
            content=self.cleaned_data["content"], file_name=file.name, upload=file, options=options
        )


class MappingNameForm(forms.Form):
    name = forms.CharField(label=_("Name"), max_length=200)

    def save(self, batch: ImportBatch) -> None:
        options = {name: value for name, value in batch.options.items() if name not in _NOT_SAVED}
        values = {"content": batch.content, "options": options}
        SavedMapping.objects.update_or_create(values, name=self.cleaned_data["name"])


def _choice(label: Any, choices: Any, help_text: Any = "") -> forms.ChoiceField:
    return forms.ChoiceField(label=label, choices=choices, required=False, help_text=help_text)


class OptionsForm(forms.Form):
    sheets = forms.MultipleChoiceField(label=_("Sheets"), required=False, widget=forms.CheckboxSelectMultiple)
    encoding = _choice(
        _("Encoding"), [_GUESS, *((name, f"{text} ({name})") for name, text in _ENCODINGS.items())]
    )
    date_order = _choice(
        _("Order of dates"),
        [_GUESS, ("dmy", _("31/01/24 (dmy)")), ("mdy", _("01/31/24 (mdy)")), ("ymd", _("24/01/31 (ymd)"))],
    )
    decimal = _choice(_("Decimal mark"), [_GUESS, (".", _("Point: 41.5")), (",", _("Comma: 41,5"))])
    where_column = _choice(_("Keep only rows where"), [])
    where_value = forms.CharField(label=_("has the value"), required=False)
    kind = _choice(_("Kind, where none is given"), [("", "—"), *Kind.choices])
    timezone = forms.CharField(label=_("Time zone"), required=False, help_text=_("Empty for the site's."))
    repeated_hour = _choice(
        _("Repeated hour"),
        [("", _("The first, with a warning")), ("first", _("The first")), ("second", _("The second"))],
    )
    covers = forms.CharField(
        label=_("Complete for"),
        required=False,
        help_text=_("1999, 1999-01..1999-06, or none. Empty for first start to last."),
    )
    group = _choice(
        _("For the lines"), lambda: [("", _("All")), *LineGroup.objects.values_list("name", "name")]
    )
    source = forms.CharField(
        label=_("Source"), required=False, max_length=100, help_text=_("Whose ids the file has.")
    )
    create_lines = forms.BooleanField(label=_("Add unknown lines"), required=False)
    update = forms.BooleanField(label=_("Overwrite what differs"), required=False)

    def __init__(self, batch: ImportBatch, data: Any = None) -> None:
        options = batch.options
        column, value = (options.get("where") or [("", "")])[0]
        initial = options | {
            "covers": ", ".join(options.get("covers", [])),
            "where_column": column,
            "where_value": value,
        }
        super().__init__(data, initial=initial, label_suffix="")
        self.batch = batch
        self.preview = preview = Preview(batch.content, Path(batch.upload.path), options)
        unused = ["encoding"] if preview.sheets else []
        unused += ["sheets"] if len(preview.sheets) < 2 else []
        unused += _OUTAGES_ONLY if batch.content != Content.OUTAGES else []
        unused += ["kind", "update"] if batch.content in (Content.LINES, Content.SUBSTATIONS) else []
        fields: dict[str, Any] = self.fields
        fields["sheets"].choices = [(name, name) for name in preview.sheets]
        fields["where_column"].choices = [("", "—"), *((each.name, each.name) for each in preview.columns)]
        for name in unused:
            del fields[name]
        self.settings = [self[name] for name in fields]
        self.columns = []
        for number, each in enumerate(preview.columns):
            fields[f"column_{number}"] = _choice(each.name, [("", _("Not read")), *preview.choices])
            self.initial[f"column_{number}"] = each.field
            self.columns.append((self[f"column_{number}"], each.samples))

    def clean_timezone(self) -> str:
        name: str = self.cleaned_data["timezone"]
        try:
            return name if name and zone_named(name) else ""
        except CellError as error:
            raise ValidationError(str(error)) from None

    def clean_covers(self) -> list[str]:
        periods = self.cleaned_data["covers"].replace(",", " ").split()
        for text in periods:
            if text.lower() != "none":
                parse_period(text)
        return list(periods)

    def options(self) -> dict[str, Any]:
        given = dict(self.cleaned_data)
        fields = [given.pop(f"column_{number}") for number in range(len(self.columns))]
        column, value = given.pop("where_column"), given.pop("where_value")
        given |= {"where": [[column, value]] if column else [], "columns": self.preview.corrections(fields)}
        return {**self.batch.options, **given, "skip_invalid": False}


class WordsForm(forms.Form):
    """A field for each word of the file that the log doesn't know, and for each that was mapped before."""

    def __init__(self, batch: ImportBatch, data: Any = None) -> None:
        super().__init__(data, label_suffix="")
        self.batch = batch
        self.line_names = Line.objects.values_list("name", flat=True)
        mapped, unknown = batch.options.get("values", {}), batch.report.get("unknown", {})
        self.words = [
            (field, word)
            for field in ("line", "cause", *CHOICES)
            for word in sorted({*mapped.get(field, {}), *unknown.get(field, {})})
        ]
        causes = list(Cause.objects.values_list("name", "name"))
        for number, (field, word) in enumerate(self.words):
            entry: forms.Field
            if field == "line":
                entry = forms.CharField(
                    required=False, widget=forms.TextInput({"list": "line-names", "size": 36})
                )
            elif field == "cause":
                entry = _choice("", [("", _("Add it as a new cause")), *causes])
            else:
                entry = _choice("", [("", "—"), *CHOICES[field].choices])
            entry.label, entry.initial = word, mapped.get(field, {}).get(word)
            if meant := unknown.get(field, {}).get(word):
                entry.help_text = _("Did you mean “%s”?") % meant
            self.fields[f"word_{number}"] = entry

    def rows(self) -> list[tuple[str, forms.BoundField]]:
        return [
            (capfirst(field.replace("_", " ")), each)
            for (field, _word), each in zip(self.words, self, strict=True)
        ]

    def clean(self) -> None:
        names = LineNames()
        for (field, _word), name in zip(self.words, self.fields, strict=True):
            try:
                if field == "line" and self.cleaned_data.get(name):
                    names.require(self.cleaned_data[name])
            except ValidationError as error:
                self.add_error(name, error)

    def options(self) -> dict[str, Any]:
        values: dict[str, dict[str, str]] = {}
        for (field, word), name in zip(self.words, self.fields, strict=True):
            if self.cleaned_data[name]:
                values.setdefault(field, {})[word] = self.cleaned_data[name]
        return {**self.batch.options, "values": values}
