import json
from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any
from uuid import NAMESPACE_OID, UUID, uuid4, uuid5

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import Q
from django.http import QueryDict
from django.utils.translation import gettext as _

from core.periods import day_of, day_start, now
from outages.forms.clock import NIGHT, ClockField, ClockInput, Reading
from outages.forms.lines import whole_numbers
from outages.log import OverlapError
from outages.models import Cause, Kind, Outage


class ActionForm(forms.Form):
    """The base of the control room's forms.

    It can tell when it is sent twice, turns "now" and times without a date into full times, and shows a
    service's refusal beside the field.
    """

    token = forms.CharField(widget=forms.HiddenInput, required=False, initial=lambda: uuid4().hex)
    # What the form showed of the record that it changes: see core.snapshots.
    seen = forms.CharField(widget=forms.HiddenInput, required=False)
    use_required_attribute = False

    def __init__(self, data: QueryDict | None = None, *, sent_at: datetime | None = None, **options: Any):
        super().__init__(data.copy() if data is not None else None, label_suffix="", **options)
        self.as_sent = data or QueryDict()
        self.overlaps: Sequence[Outage] = ()
        if data is not None:
            self._spell_out_times(sent_at or now())

    @property
    def entry_id(self) -> UUID:
        """An id that is the same for a form that is sent again, and new if anything in it was changed."""
        if not self.as_sent.get("token"):
            return uuid4()
        content = []
        for name, values in sorted(self.as_sent.lists()):
            if name not in ("csrfmiddlewaretoken", "overlaps_seen") and any(values):
                content.append((name, values))
        return uuid5(NAMESPACE_OID, json.dumps(content))

    @property
    def overlaps_seen(self) -> list[int]:
        return whole_numbers(" ".join(self.as_sent.getlist("overlaps_seen")).split())

    @property
    def values(self) -> dict[str, Any]:
        """What the user filled in."""
        return {field.name: self.cleaned_data[field.name] for field in self.visible_fields()}

    def refuse(self, error: ValidationError) -> None:
        """Show a service's refusal beside the field that it names, or else at the top of the form."""
        if isinstance(error, OverlapError):
            self.overlaps = error.others
            return
        for name, errors in error.update_error_dict({}).items():
            field = name if name in self.fields else None
            self.add_error(field, ValidationError(errors))

    def write(self, name: str, value: object) -> None:
        """Put a value into the bound form as if it had been typed."""
        assert isinstance(self.data, QueryDict)
        if isinstance(value, datetime):
            value = Reading.of(value)
        if isinstance(value, Reading):
            self.data[name], self.data[f"{name}_fold"] = value.text, value.fold
        else:
            self.data[name] = "" if value is None else str(getattr(value, "pk", value))

    def _spell_out_times(self, sent_at: datetime) -> None:
        """Write each time with its date, so that a form that comes back still means the same."""
        start_day: date | None = None
        for name, field in self.fields.items():
            if not isinstance(field, ClockField):
                continue
            reading = ClockInput().value_from_datadict(self.data, {}, name)
            if reading.says_now or (field.empty == "now" and not reading.text):
                reading = Reading.of(sent_at)
            day = None
            if reading.is_time_alone:
                day = self._day_meant(name, reading, start_day, sent_at)
            if day is None:
                self.write(name, reading)
                start_day = reading.day or start_day
                continue
            self.write(name, reading.on(day))
            # After a start last night, the end may be on either side of midnight, and is read by itself.
            if day == self._day_shown(name) or not self._is_last_night(name, reading, sent_at):
                start_day = day

    def _day_meant(
        self, name: str, reading: Reading, start_day: date | None, sent_at: datetime
    ) -> date | None:
        """The day of a time that was typed without one, or None if the user must be asked.

        `start_day` is given for an end: the day in the form's box for the start.
        """
        today = day_of(sent_at)
        day_shown = self._day_shown(name)
        if start_day is None and day_shown not in (None, today):
            return day_shown  # A correction of the time leaves the record on its day.
        if start_day is not None and start_day != today and day_shown == start_day:
            return start_day
        if start_day is not None and start_day < today:
            return None
        if start_day is not None and day_shown is not None and day_shown > start_day:
            return None
        if self._is_last_night(name, reading, sent_at):
            return today - timedelta(days=1)
        return start_day or today

    def _day_shown(self, name: str) -> date | None:
        """The day of the stored time that the box was opened with."""
        shown = self.initial.get(name)
        if isinstance(shown, datetime):
            return day_of(shown)
        return None

    def _is_last_night(self, name: str, reading: Reading, sent_at: datetime) -> bool:
        """Whether a late time was typed soon after midnight. A planned time never lies behind."""
        field = self.fields[name]
        assert isinstance(field, ClockField)
        is_small_hours = sent_at - day_start(day_of(sent_at)) < NIGHT
        return is_small_hours and reading.is_late_evening and not field.ahead


class NotesField(forms.CharField):
    def __init__(self, **options: Any) -> None:
        widget = forms.Textarea({"rows": options.pop("rows", 3), "dir": "auto"})
        super().__init__(max_length=10_000, widget=widget, **options)

    def to_python(self, value: Any) -> str:
        return (super().to_python(value) or "").replace("\r\n", "\n")


class CauseField(forms.ModelChoiceField[Cause]):
    def __init__(self, **options: Any) -> None:
        super().__init__(Cause.objects.all(), required=False, **options)

    def offer(self, kinds: Sequence[str], current: int | None = None) -> None:
        """List the causes for these kinds of outage under headings, and the one that is already given."""
        by_kind = defaultdict(list)
        for cause in Cause.objects.filter(Q(is_offered=True, kind__in=[*kinds, ""]) | Q(pk=current)):
            by_kind[cause.kind].append((cause.pk, cause.name))
        choices: list[Any] = [("", _("Not given yet"))]
        for kind, heading in [*Kind.choices, ("", _("Other"))]:
            if by_kind[kind]:
                choices.append((heading, by_kind[kind]))
        self.widget.choices = choices


def offer_causes(form: ActionForm, kinds: Sequence[str]) -> None:
    field = form.fields["cause"]
    assert isinstance(field, CauseField)
    field.offer(kinds, getattr(form.initial.get("cause"), "pk", None))
