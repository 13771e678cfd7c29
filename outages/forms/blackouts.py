"""Logging a blackout, and restoring it in stages."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from networks.models import LineGroup
from outages.forms.base import ActionForm, NotesField
from outages.forms.clock import ClockField
from outages.forms.lines import whole_numbers
from outages.models import Cause, Outage

_ALL_THE_REST = "all"


class BlackoutForm(ActionForm):
    group = forms.ModelChoiceField(
        LineGroup.objects.all(), label=_("What went dark"), required=False, empty_label=_("The whole system")
    )
    start = ClockField(label=_("Start"), empty="now")
    end = ClockField(label=_("End, if all came back at once"), empty="open")
    cause = forms.ModelChoiceField(
        Cause.objects.filter(is_system_shutdown=True, is_offered=True),
        label=_("Cause"),
        empty_label=None,
        error_messages={"required": _("A supervisor must first mark a cause as a system shutdown.")},
    )
    notes = NotesField(label=_("Notes"), required=False)


class StartOfBlackoutForm(ActionForm):
    start = ClockField(label=_("Start"), empty="unset", required=True)
    reason = NotesField(label=_("Reason for the change, for the history"), rows=2, required=False)


class StageForm(ActionForm):
    """What is back: the assets that are ticked, and those of a group or a voltage."""

    part = forms.ChoiceField(label=_("What is back"), required=False)
    end = ClockField(label=_("Back in service at"), empty="now")

    def __init__(self, *arguments: Any, outages: Sequence[Outage], **options: Any) -> None:
        """`outages` are all of the blackout's, so that a form that is sent again is still understood."""
        super().__init__(*arguments, **options)
        self._ids_by_part: dict[str, set[int]] = {"": set(), _ALL_THE_REST: set()}
        labels: dict[str, Any] = {"": _("Those ticked below"), _ALL_THE_REST: _("All the rest")}
        for outage in sorted(outages, key=_highest_voltage_first):
            self._ids_by_part[_ALL_THE_REST].add(outage.line_id)
            if outage.line.voltage_kv:
                part = f"{outage.line.voltage_kv:g} kV"
                labels[part] = _("All at %g kV") % outage.line.voltage_kv
                self._ids_by_part.setdefault(part, set()).add(outage.line_id)
        groups = LineGroup.objects.filter(lines__in=self._ids_by_part[_ALL_THE_REST])
        for pk, name, line_id in groups.values_list("pk", "name", "lines"):
            part = f"group {pk}"
            labels[part] = _("The group %s") % name
            self._ids_by_part.setdefault(part, set()).add(line_id)

        field = self.fields["part"]
        assert isinstance(field, forms.ChoiceField)
        field.choices = list(labels.items())
        open_ids = {outage.line_id for outage in outages if outage.end is None}
        offered = [part for part in labels if not part or self._ids_by_part[part] & open_ids]
        field.widget.choices = [(part, labels[part]) for part in offered]

    @property
    def ticked(self) -> list[int]:
        return whole_numbers(self.as_sent.getlist("line"))

    @property
    def line_ids(self) -> set[int]:
        return self._ids_by_part[self.cleaned_data["part"]] | set(self.ticked)

    def clean_part(self) -> str:
        part: str = self.cleaned_data["part"]
        if not part and not self.ticked:
            raise forms.ValidationError(_("Tick what is back, or choose a voltage, a group or all the rest."))
        return part


def _highest_voltage_first(outage: Outage) -> float:
    return -(outage.line.voltage_kv or 0)
