"""The forms of an import in the browser. They edit the same options as the command takes."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any
from zoneinfo import available_timezones

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from core.periods import parse_period
from core.sheets.cells import CellError
from core.sheets.files.grids import check_size
from core.sheets.layout.row_marks import SKIP
from networks.models import Line, LineGroup
from networks.names import LineNames
from outages.importing.columns.time_zone import zone_named
from outages.importing.rows.word_meanings import CHOICES
from outages.importing.versions.difference import RULES
from outages.models import Cause, ImportBatch, Kind, SavedMapping
from outages.models.imports import Content

# What holds for one file only, and so is no part of a saved mapping.
_NOT_SAVED = (
    *("covers", "covers_lines", "sheets", "line", "skip_invalid", "update", "repeated_hour"),
    *("accept", "create_lines", "create_points", "propose_lines", "given", "answers", "before"),
)
# What this file told by its title or bytes, and the next may tell otherwise.
_SAVED_IF_CHOSEN = ("kind", "timezone", "encoding")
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
_MOST_WORDS = 200
_OF_SHEET = ("kind", "timezone", "date_order", "decimal", "encoding")
_OUTAGES_ONLY = ["timezone", "repeated_hour", "covers", "group", "source"]


class UploadForm(forms.Form):
    content = forms.ChoiceField(label=_("The file holds"), choices=Content.choices, widget=forms.RadioSelect)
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
        """Keep the options that will hold for the next file too, with every choice spelt out."""
        spelt_out = batch.report.get("options", batch.options)
        options = {}
        for name, value in spelt_out.items():
            is_only_guessed = name in _SAVED_IF_CHOSEN and not batch.options.get(name)
            if value and name not in _NOT_SAVED and not is_only_guessed:
                options[name] = value
        options["rules"] = dict(options.get("rules", {}))
        for rule in ("again", *RULES):  # Those answers are about one earlier import.
            options["rules"].pop(rule, None)
        options["rows"] = _marks_for_next_file(options.get("rows", {}))
        values = {"content": batch.content, "options": options}
        SavedMapping.objects.update_or_create(values, name=self.cleaned_data["name"])


def _marks_for_next_file(marks: Mapping[str, str]) -> dict[str, str]:
    """Keep where the header is. The next file has other sheets, and other rows to leave out."""
    return {place: mark for place, mark in marks.items() if place.isdecimal() and mark != SKIP}


@cache
def _zone_names() -> list[str]:
    """List UTC, the whole hours beside it, and the zones that are named after places."""
    offsets = [f"UTC{hours:+}" for hours in range(-12, 15) if hours]
    places = [name for name in available_timezones() if "/" in name and not name.startswith("Etc/")]
    return ["UTC", *offsets, *sorted(places)]


def _as_choices(names: Iterable[str]) -> list[tuple[str, str]]:
    return [(name, name) for name in dict.fromkeys(names)]


def optional_choice(label: Any, choices: Any) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, choices=choices, required=False)


class ChangesForm(forms.Form):
    """A part of the review. Only what the user changed counts, and a field that was not sent is unchanged."""

    def __init__(self, data: Any, initial: Mapping[str, Any]) -> None:
        super().__init__(data, initial=dict(initial), label_suffix="")

    def changed(self) -> dict[str, Any]:
        return {name: self.cleaned_data[name] for name in self.changed_data if name in self.data}


class OptionsForm(ChangesForm):
    """What the user may know, and the reading has not asked."""

    sheets = forms.MultipleChoiceField(
        label=_("Only these sheets"), required=False, widget=forms.CheckboxSelectMultiple
    )
    where_column = optional_choice(_("Keep only rows where"), [])
    where_value = forms.CharField(label=_("has the value"), required=False)
    line = forms.CharField(label=_("Line, where none is given"), required=False)
    kind = optional_choice(_("Kind, where none is given"), [("", "—"), *Kind.choices])
    covers = forms.CharField(
        label=_("Complete for"), required=False, help_text=_("Such as 1999, 1999-01..1999-06, or none.")
    )
    group = optional_choice(
        _("For the lines of the group"), lambda: [("", "—"), *LineGroup.objects.values_list("name", "name")]
    )
    timezone = forms.CharField(label=_("Time zone"), required=False, widget=forms.Select)
    repeated_hour = optional_choice(
        _("Repeated hour"),
        [("", _("The first, with a warning")), ("first", _("The first")), ("second", _("The second"))],
    )
    date_order = optional_choice(
        _("Order of dates"),
        [_GUESS, ("dmy", _("31/01/24 (dmy)")), ("mdy", _("01/31/24 (mdy)")), ("ymd", _("24/01/31 (ymd)"))],
    )
    decimal = optional_choice(_("Decimal mark"), [_GUESS, (".", _("Point: 41.5")), (",", _("Comma: 41,5"))])
    encoding = optional_choice(
        _("Encoding"), [_GUESS, *((name, f"{text} ({name})") for name, text in _ENCODINGS.items())]
    )
    source = forms.CharField(
        label=_("Source"), required=False, max_length=100, help_text=_("Whose ids the file has.")
    )
    update = optional_choice(
        _("Where the log differs"), [("", _("Keep what it has")), ("on", _("Overwrite it"))]
    )

    def __init__(self, batch: ImportBatch, given: Mapping[str, Any], data: Any = None) -> None:
        # The form shows the first filter. Any further ones, from a saved mapping, are kept as they are.
        self._filters = list(map(list, given.get("where") or [("", "")]))
        where_column, where_value = self._filters[0]
        initial = {**given, "where_column": where_column, "where_value": where_value}
        initial["covers"] = ", ".join(given.get("covers", []))
        initial["update"] = "on" if given.get("update") else ""
        super().__init__(data, initial)
        self._has_sheet = batch.is_reviewable and "sheet_view" in batch.report

        fields: dict[str, Any] = self.fields
        sheets = batch.report.get("sheets") or given.get("sheets", [])
        fields["sheets"].choices = _as_choices(sheets)
        column_names = []
        for table in batch.report.get("sheet_view", {}).get("tables", []):
            column_names += [column["name"] for column in table["columns"]]
        fields["where_column"].choices = [
            ("", "—"),
            *_as_choices(filter(None, [*column_names, where_column])),
        ]
        if self.initial.get("encoding") and not fields["encoding"].valid_value(given["encoding"]):
            fields["encoding"].choices += _as_choices([given["encoding"]])

        zones = filter(None, [given.get("timezone", ""), *_zone_names()])
        fields["timezone"].widget.choices = [_GUESS, *_as_choices(zones)]

        unused = []
        if batch.report.get("sheets"):  # Only a text file has a code page.
            unused.append("encoding")
        if len(sheets) < 2 and not given.get("sheets"):
            unused.append("sheets")
        if batch.content == Content.INTERRUPTIONS:
            unused += ["line", "group"]
        elif batch.content == Content.PLANS:
            unused += ["kind", "covers", "group", "source"]
        elif batch.content != Content.OUTAGES:
            unused += _OUTAGES_ONLY
        if batch.content in (Content.LINES, Content.SUBSTATIONS):
            unused += ["line", "kind", "update"]
        for name in unused:
            del fields[name]

    def of_sheet(self) -> list[forms.BoundField]:
        """Give the settings that stand with the sheet, as they say how its cells are read."""
        return [field for field in self if field.name in _OF_SHEET]

    def others(self) -> list[forms.BoundField]:
        """Give the remaining settings. If a file could not be read and has no sheet, that is all of them."""
        if not self._has_sheet:
            return list(self)
        return [field for field in self if field.name not in (*_OF_SHEET, "sheets")]

    def clean_update(self) -> bool:
        return bool(self.cleaned_data["update"])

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

    def changes(self) -> dict[str, Any]:
        """Give the options that the user has changed."""
        changed = self.changed()
        if "sheets" in self.changed_data and "where_value" in self.data:  # A browser sends no empty box.
            changed["sheets"] = self.cleaned_data["sheets"]
        if {changed.pop("where_column", None), changed.pop("where_value", None)} != {None}:
            first = [self.cleaned_data["where_column"], self.cleaned_data["where_value"]]
            changed["where"] = [first, *self._filters[1:]] if first[0] else []
        return changed


class WordsForm(ChangesForm):
    """Words that need no answer, such as new causes and lines, but may mean something that the log has."""

    def __init__(self, batch: ImportBatch, given: Mapping[str, Any], data: Any = None) -> None:
        mapped, unknown = given.get("values", {}), batch.report.get("unknown", {})
        self.line_names = list(Line.objects.values_list("name", flat=True))
        self._words, initial = {}, {}  # Both by the form field's name.
        for number, (field, word) in enumerate(self._words_to_offer(batch, mapped)[:_MOST_WORDS]):
            self._words[f"word_{number}"] = field, word
            initial[f"word_{number}"] = mapped.get(field, {}).get(word)
        super().__init__(data, initial)

        causes = {"": _("Add it as a new cause"), **dict(Cause.objects.values_list("name", "name"))}
        for name, (field, word) in self._words.items():
            entry: forms.Field
            if field == "line":
                entry = forms.CharField(
                    label=word, required=False, widget=forms.TextInput({"list": "line-names"})
                )
            else:
                choices = dict(causes)
                if field != "cause":
                    choices = {"": "—", **dict(CHOICES[field].choices)}
                choices.setdefault(self.initial[name] or "", self.initial[name])
                entry = optional_choice(word, choices)
            suggestion = unknown.get(field, {}).get(word)
            if suggestion:
                entry.help_text = _("Did you mean “%s”?") % suggestion
            self.fields[name] = entry

    def _words_to_offer(self, batch: ImportBatch, mapped: Mapping[str, Any]) -> list[tuple[str, str]]:
        """List field and word of what is mapped already, and of what is unknown and not asked elsewhere."""
        unknown = batch.report.get("unknown", {})
        asked = {decision["key"] for decision in batch.report.get("decisions", [])}
        fields = ["cause", *CHOICES]
        if self.line_names:
            fields.insert(0, "line")
        words = []
        for field in fields:
            mapped_words = mapped.get(field, {})
            for word in {**mapped_words, **unknown.get(field, {})}:
                if word in mapped_words or f"word:{field}:{word}" not in asked:
                    words.append((field, word))
        return words

    def clean(self) -> None:
        names = LineNames()
        for name, (field, _word) in self._words.items():
            try:
                if field == "line" and self.cleaned_data.get(name):
                    names.require(self.cleaned_data[name])
            except ValidationError as error:
                self.add_error(name, error)

    def changes(self) -> dict[str, Any]:
        values: dict[str, dict[str, str]] = {}
        for name, meaning in self.changed().items():
            field, word = self._words[name]
            values.setdefault(field, {})[word] = meaning
        return {"values": values} if values else {}
