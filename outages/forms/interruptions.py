"""Entering, confirming, ending and correcting interruptions."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from outages.forms.base import ActionForm, CauseField, NotesField, offer_causes
from outages.forms.clock import ClockField
from outages.log import end_by_the_minute
from outages.models import DeliveryPoint, Interruption, Kind, Reason
from outages.supply.interruptions import OverlapError
from outages.supply.points import delivery_points, point_named


def _amount_field(name: str, **options: Any) -> forms.Field:
    """Make the field for an interruption's load or customers, with the model's limits."""
    model_field: Any = Interruption._meta.get_field(name)
    field: forms.Field = model_field.formfield(validators=model_field.validators, **options)
    return field


class PointField(forms.CharField):
    """A delivery point or a substation, by its name. The page lists them under `point-names`."""

    widget = forms.TextInput({"list": "point-names", "autocomplete": "off", "dir": "auto"})

    def clean(self, value: Any) -> DeliveryPoint:
        return point_named(super().clean(value))


class SupplyForm(ActionForm):
    """The base of the forms that may find an interruption overlapping another."""

    overlapping_interruptions: Sequence[Interruption] = ()

    def refuse(self, error: ValidationError) -> None:
        if isinstance(error, OverlapError):
            self.overlapping_interruptions = error.others
        else:
            super().refuse(error)


class _TimedForm(SupplyForm):
    start = ClockField(label=_("Supply lost"), empty="now")
    end = ClockField(label=_("Supply back"), empty="off")
    reason = forms.ChoiceField(label=_("Reason"), choices=Reason.choices)
    cause = CauseField(label=_("Cause"))
    notes = NotesField(label=_("Notes"), required=False, rows=2)

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        offer_causes(self, Kind.values)

    def clean_end(self) -> datetime | None:
        start = self.cleaned_data.get("start")
        end: datetime | None = self.cleaned_data["end"]
        return end_by_the_minute(start, end) if start and end else end


class _WholeForm(_TimedForm):
    point = PointField(label=_("Delivery point"), max_length=200)
    kind = forms.ChoiceField(
        label=_("Kind"), choices=Kind.choices, widget=forms.RadioSelect, initial=Kind.FORCED
    )
    load_mw = _amount_field("load_mw")
    customers = _amount_field("customers")
    field_order = ["point", "kind", "start", "end", "load_mw", "customers", "usual", "reason", "cause"]

    @property
    def point_names(self) -> list[str]:
        return [point.name for point in delivery_points()]


class InterruptionForm(_WholeForm):
    usual = forms.BooleanField(
        label=_("If empty, take the usual figures"),
        required=False,
        initial=True,
    )

    def interruption(self) -> Interruption:
        values = self.values
        takes_usual = values.pop("usual")
        interruption = Interruption(**values)
        if takes_usual and interruption.load_mw is None:
            interruption.load_mw = interruption.point.usual_load_mw
        if takes_usual and interruption.customers is None:
            interruption.customers = interruption.point.customers_served
        return interruption


class CorrectionForm(_WholeForm):
    version = forms.IntegerField(widget=forms.HiddenInput)
    start = ClockField(label=_("Supply lost"), empty="unset", required=True)
    why = NotesField(label=_("Reason for the change, for the history"), rows=2, required=False)


class OfferForm(_TimedForm):
    """The interruptions of the points that an outage cut off, ready filled."""

    def __init__(self, *arguments: Any, points: Sequence[DeliveryPoint], **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._points = {}
        for point in points:
            # A substation's key is the same before and after it gets a row as a point.
            key = f"s{point.substation_id}" if point.is_whole_substation else f"p{point.pk}"
            self._points[key] = point
            self.fields[f"lost_{key}"] = forms.BooleanField(label=point.name, required=False, initial=True)
            for name, usual in (("load_mw", point.usual_load_mw), ("customers", point.customers_served)):
                field = self.fields[f"{name}_{key}"] = _amount_field(name, initial=usual)
                field.widget.attrs["aria-label"] = f"{point.name}: {field.label}"

    def rows(self) -> list[list[forms.BoundField]]:
        """For each point: whether it lost supply, its load and its customers."""
        return [[self[f"{name}_{key}"] for name in ("lost", "load_mw", "customers")] for key in self._points]

    def interruptions(self) -> list[Interruption]:
        """Make an interruption for each point. That of one which kept its supply is voided, and says so."""
        values = self.cleaned_data
        shared = {name: values[name] for name in ("start", "end", "reason", "cause", "notes")}
        interruptions = []
        for key, point in self._points.items():
            interruption = Interruption(point=point, **shared)
            interruption.load_mw, interruption.customers = (
                values[f"load_mw_{key}"],
                values[f"customers_{key}"],
            )
            if not values[f"lost_{key}"]:
                interruption.voided, interruption.void_reason = True, str(_("No supply was lost."))
                interruption.end = interruption.end or interruption.start
            interruptions.append(interruption)
        return interruptions


class EndForm(ActionForm):
    end = ClockField(label=_("Supply back at"), empty="now")


class EndInPartForm(EndForm):
    load_mw = _amount_field("load_mw", label=_("If only a part is back: its MW"))
    customers = _amount_field("customers", label=_("Customers of that part"))

    def clean(self) -> None:
        if self.cleaned_data.get("customers") is not None and self.cleaned_data.get("load_mw") is None:
            self.add_error("load_mw", _("Give the MW of the part that is back."))
