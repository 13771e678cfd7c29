"""Planning work, and starting, extending and cancelling it."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from core.fields import DayField
from core.validators import plausible_date
from outages import approvals
from outages.forms.base import ActionForm, CauseField, NotesField, offer_causes
from outages.forms.clock import ClockField, DayInput
from outages.forms.lines import LinesField, lines_field, offer_equipment
from outages.models import Kind, Plan
from outages.plans import PlanOverlapError
from outages.repeats import Every, Repeat


class PlanChangeForm(ActionForm):
    version = forms.IntegerField(widget=forms.HiddenInput)
    line = LinesField(label=_("Line"), several=False)
    start = ClockField(label=_("Planned start"), empty="unset", ahead=True, required=True)
    end = ClockField(label=_("Planned end"), empty="unset", ahead=True)
    cause = CauseField(label=_("Cause"))
    notes = NotesField(label=_("Notes"), required=False)

    overlapping_plans: Sequence[Plan] = ()

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        offer_causes(self, [Kind.SCHEDULED])
        offer_equipment(self)

    def clean(self) -> None:
        if "line" in self.cleaned_data:
            lines_field(self).require_one_section(self.cleaned_data["line"])

    def refuse(self, error: ValidationError) -> None:
        if isinstance(error, PlanOverlapError):
            self.overlapping_plans = error.others
        else:
            super().refuse(error)


class PlanForm(PlanChangeForm):
    version = None  # type: ignore[assignment]
    line = LinesField(label=_("Line, or several lines"), several=True)
    repeat = forms.ChoiceField(
        label=_("Repeat"), choices=[("", _("Only once")), *Every.choices], required=False
    )
    repeat_until = DayField(
        label=_("Last day of the repeats"), required=False, widget=DayInput, validators=[plausible_date]
    )
    as_one_job = forms.BooleanField(
        label=_("If there are several, they are one job and go out together"), required=False, initial=True
    )
    field_order = ["line", "as_one_job", "start", "end", "repeat", "repeat_until"]

    def clean(self) -> None:
        every, until = self.cleaned_data.get("repeat"), self.cleaned_data.get("repeat_until")
        if every and until:
            self.cleaned_data["repeat"] = Repeat(every, until)
        elif until:
            self.add_error("repeat", _("Say how often, or clear the last day."))
        elif every and "repeat_until" not in self.errors:
            self.add_error("repeat_until", _("Say until when the work is repeated."))
        else:
            self.cleaned_data["repeat"] = None


class StartForm(ActionForm):
    start = ClockField(label=_("Really started at"), empty="now")
    reason = NotesField(
        label=_("Reason"),
        rows=2,
        required=False,
        help_text=_("Needed if the work is not approved, or starts more than a day from its planned time."),
    )

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        if not approvals.is_required():
            del self.fields["reason"]


class DecisionForm(ActionForm):
    reason = NotesField(label=_("Reason"), rows=2, required=False)
    with_repeats = forms.BooleanField(label=_("The same for its later repeats"), required=False)


class ExtendForm(ActionForm):
    until = ClockField(label=_("Due back at"), empty="unset", ahead=True, required=True)
    reason = NotesField(label=_("Reason"), rows=2, error_messages={"required": _("Give a reason.")})


class CancelRepeatsForm(ActionForm):
    with_repeats = forms.BooleanField(label=_("Also cancel its later repeats on this line"), required=False)


class ApprovalSettingForm(ActionForm):
    requires_approval = forms.BooleanField(
        label=_("Plans need a supervisor's approval"),
        required=False,
        help_text=_(
            "Plans that are already entered need none until their lines or times change. "
            "Unapproved work can still be started, with a reason."
        ),
    )
