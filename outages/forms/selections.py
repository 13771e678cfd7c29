"""Forms that change several outages at once."""

from collections.abc import Sequence
from copy import copy
from datetime import timedelta
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from core.periods import day_of
from outages.forms.base import ActionForm, CauseField, NotesField, offer_causes
from outages.forms.clock import ClockField, Reading
from outages.forms.lines import whole_numbers
from outages.models import Kind, Outage
from outages.selections import LONGEST_SHIFT_MINUTES


class SelectionInput(forms.SelectMultiple):
    """Drawn by outages/parts/selection.html."""


class SelectionField(forms.Field):
    widget = SelectionInput

    def prepare_value(self, value: Sequence[object] | None) -> list[int]:
        return whole_numbers(map(str, value or []))


class SelectionForm(ActionForm):
    outage = SelectionField(label=_("Outages"), error_messages={"required": _("Tick at least one outage.")})

    def __init__(self, *arguments: Any, offered: Sequence[Outage], **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.offered = offered

    @property
    def ticked_by_all(self) -> Sequence[Outage]:
        """The outages that the box "All" ticks."""
        return self.offered

    def clean_outage(self) -> list[Outage]:
        """The ticked outages, each with the version that its row showed."""
        offered = {str(outage.pk): outage for outage in self.offered}
        ticked = []
        for pk in dict.fromkeys(self.cleaned_data["outage"]):
            if pk not in offered:
                message = _("A ticked outage is no longer in the log. Check the list and send it again.")
                raise ValidationError(message)
            outage = copy(offered[pk])
            versions = whole_numbers([self.data.get(f"version_{pk}", "")])
            if versions:
                outage.version = versions[0]
            ticked.append(outage)
        return ticked

    @property
    def changes(self) -> dict[str, Any]:
        """What was filled in. An empty field leaves each outage as it is."""
        return {name: value for name, value in self.values.items() if value and name != "outage"}


class RestoreSeveralForm(SelectionForm):
    end = ClockField(label=_("Back in service at"), empty="now")

    @property
    def ticked_by_all(self) -> Sequence[Outage]:
        """Only the forced outages: people may still be working on a line that is out by schedule."""
        return [outage for outage in self.offered if outage.kind == Kind.FORCED]


class SetCauseForm(SelectionForm):
    cause = CauseField(label=_("Cause"))
    weather = forms.ChoiceField(label=_("Weather"), choices=Outage.Weather.choices, required=False)
    mode = forms.ChoiceField(label=_("Mode"), choices=Outage.Mode.choices, required=False)

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        offer_causes(self, [outage.kind for outage in self.offered])
        unchanged = ("", _("Leave as it is"))
        for name in ("cause", "weather", "mode"):
            widget = self.fields[name].widget
            widget.choices = [unchanged, *(choice for choice in widget.choices if choice[0])]


class CorrectTimesForm(SelectionForm):
    start = ClockField(label=_("New start"), empty="unset")
    end = ClockField(label=_("New end"), empty="unset")
    shift = forms.IntegerField(
        label=_("Or move start and end by minutes"),
        help_text=_("For a clock that was wrong: -60 makes each an hour earlier."),
        required=False,
        min_value=-LONGEST_SHIFT_MINUTES,
        max_value=LONGEST_SHIFT_MINUTES,
    )
    reason = NotesField(label=_("Reason, for the history"), rows=2, required=False)

    def clean_shift(self) -> timedelta:
        return timedelta(minutes=self.cleaned_data["shift"] or 0)

    def clean(self) -> None:
        """A time alone means today, which is seldom meant for outages of an earlier day."""
        days = {day_of(outage.start) for outage in self.cleaned_data.get("outage", [])}
        for name in ("start", "end"):
            instant, typed = self.cleaned_data.get(name), Reading(self.as_sent.get(name, "").strip())
            if instant and typed.is_time_alone and days - {day_of(instant)}:
                self.add_error(name, _("Some began on another day. Check the date, and send it again."))
