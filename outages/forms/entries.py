"""Entering, ending and correcting outages."""

from datetime import datetime
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from outages.forms.base import ActionForm, CauseField, NotesField, offer_causes
from outages.forms.clock import ClockField
from outages.forms.lines import LinesField, lines_field, offer_equipment
from outages.log import end_by_the_minute
from outages.models import Kind, Outage
from outages.models.log import FAULT_RECORD

DETAILS = ["fault_type", "weather", "location", "mode", "load_lost_mw", "energy_not_supplied_mwh"]
DETAILS += FAULT_RECORD


class CauseForm(ActionForm):
    """What can be added later."""

    version = forms.IntegerField(widget=forms.HiddenInput)
    cause = CauseField(label=_("Cause"))
    notes = NotesField(label=_("Notes"), required=False)

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.fields.update(forms.fields_for_model(Outage, DETAILS))
        for field in map(self.fields.__getitem__, DETAILS):
            if isinstance(field, forms.ChoiceField):
                field.choices = [("", "–"), *field.widget.choices[1:]]
        self.fields["protection"].widget.attrs.update(dir="auto", placeholder=_("Such as: distance, zone 1"))
        self.fields["fault_distance_km"].help_text = _("From the line's first end.")
        if "line" in self.fields:
            offer_equipment(self)
        kinds = Kind.values if "kind" in self.fields else [self.initial["kind"]]
        offer_causes(self, kinds)
        self.order_fields(["line", "kind", "start", "end", "reclosed", "cause", *DETAILS, "notes", "reason"])

    @property
    def fault_record(self) -> list[forms.BoundField]:
        """The fields that are folded away until one of them is used."""
        return [self[name] for name in FAULT_RECORD]

    @property
    def has_fault_record(self) -> bool:
        return any(field.value() not in ("", None) for field in self.fault_record)


class CorrectionForm(CauseForm):
    line = LinesField(label=_("Line"), several=False)
    kind = forms.ChoiceField(label=_("Kind"), choices=Kind.choices, widget=forms.RadioSelect)
    start = ClockField(label=_("Start"), empty="unset", required=True)
    end = ClockField(label=_("End"), empty="open")
    reason = NotesField(label=_("Reason for the change, for the history"), rows=2, required=False)

    def clean_end(self) -> datetime | None:
        start = self.cleaned_data.get("start")
        end: datetime | None = self.cleaned_data["end"]
        if start and end:
            return end_by_the_minute(start, end)
        return end

    def clean(self) -> None:
        if self.cleaned_data.get("kind") == Kind.SCHEDULED and "line" in self.cleaned_data:
            lines_field(self).require_one_section(self.cleaned_data["line"])


class EntryForm(CorrectionForm):
    version = None  # type: ignore[assignment]
    reason = None  # type: ignore[assignment]
    line = LinesField(label=_("Line, or several lines"), several=True)
    kind = forms.ChoiceField(
        label=_("Kind"), choices=Kind.choices, widget=forms.RadioSelect, initial=Kind.FORCED, required=False
    )
    start = ClockField(label=_("Start"), empty="now")
    reclosed = forms.BooleanField(label=_("Tripped and reclosed at once"), required=False)

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        if self.is_bound and not self.data.get("kind"):
            self.write("kind", Kind.FORCED)

    def clean(self) -> None:
        values = self.cleaned_data
        if values.get("reclosed") and values.get("kind") != Kind.FORCED:
            self.add_error("reclosed", _("Only a forced outage recloses."))
        elif values.get("reclosed") and values.get("end"):
            self.add_error(
                "end", _("A line that reclosed at once needs no end. Clear it, or untick the box.")
            )

    def outages(self) -> list[Outage]:
        values, event = self.values, self.entry_id
        lines = values.pop("line")
        if values.pop("reclosed"):
            values["end"] = values["start"]
        return [Outage(line=line, event=event, **values) for line in lines]


class RestoreForm(ActionForm):
    end = ClockField(label=_("Back in service at"), empty="now")
