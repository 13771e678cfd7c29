"""Filtering the log. The log page and the API read the same parameters."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import django_filters as filters
from django import forms
from django.core.exceptions import ValidationError
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import Exists, F, OuterRef, Q
from django.utils.translation import gettext_lazy as _

from core.periods import FIRST_MONTH, LAST_MONTH, add_months, day_start, months_between, parse_period
from core.searching import holding, search_key
from networks.models import Line, LineGroup
from networks.names import LineNames
from outages.events import REPEAT_WITHIN, TOGETHER_WITHIN, whole_event
from outages.models import Cause, Kind, Outage
from outages.models.log import MOMENTARY_SECONDS, OutageQuerySet
from outages.tees import other_rows, whole_circuit_ids

# Up to this many months, listing a period's outages by index beats testing each one in turn.
_SHORT_PERIOD_MONTHS = 12
_MOST_IDS = 1000
STATES = {"open": Q(end=None), "ended": Q(end__isnull=False), "voided": Q(voided=True), "all": Q()}


class PeriodField(forms.CharField):
    def clean(self, value: Any) -> tuple[date, date] | None:
        text = super().clean(value)
        return parse_period(text) if text else None


class PeriodFilter(filters.CharFilter):  # type: ignore[misc]
    field_class = PeriodField


class IdsField(forms.ModelMultipleChoiceField[Any]):
    def clean(self, value: Any) -> Any:
        try:
            return super().clean(value)
        except OverflowError:  # Django lets an id through that is too long for SQLite.
            raise ValidationError(_("No record has that number."), code="invalid_choice") from None


class IdsFilter(filters.ModelMultipleChoiceFilter):  # type: ignore[misc]
    field_class = IdsField


class IdListField(forms.CharField):
    """Outage ids with commas between them."""

    def clean(self, value: Any) -> list[int]:
        texts = super().clean(value).replace(",", " ").split()
        if len(texts) > _MOST_IDS:
            raise ValidationError(_("A link can name %d outages at most.") % _MOST_IDS)
        if not all(text.isdecimal() and len(text) < 19 for text in texts):
            raise ValidationError(_("Give the outages' numbers, with commas between them."))
        return [int(text) for text in texts]


class IdListFilter(filters.CharFilter):  # type: ignore[misc]
    field_class = IdListField


class OutageFilter(filters.FilterSet):  # type: ignore[misc]
    q = filters.CharFilter(
        label=_("Search"),
        method="by_text",
        max_length=200,
        widget=forms.SearchInput({"dir": "auto", "placeholder": _("Line, cause or notes")}),
    )
    period = PeriodFilter(
        label=_("Period"),
        method="by_period",
        widget=forms.TextInput({"dir": "ltr", "placeholder": _("2024 or 2024-03")}),
    )
    kind = filters.ChoiceFilter(label=_("Kind"), choices=Kind.choices, empty_label=_("Any"))
    cause = filters.ModelChoiceFilter(
        label=_("Cause"),
        queryset=Cause.objects.all(),
        empty_label=_("Any"),
        null_label=_("No cause given"),
        null_value="none",
    )
    line = IdsFilter(label=_("Line"), queryset=Line.objects.all(), method="by_lines")
    group = filters.ModelChoiceFilter(
        label=_("Group"), queryset=LineGroup.objects.all(), empty_label=_("Any"), method="by_group"
    )
    voltage = filters.NumberFilter(label=_("Voltage (kV)"), method="by_voltage")
    asset_type = filters.MultipleChoiceFilter(
        "line__asset_type",
        label=_("Type"),
        choices=Line.AssetType.choices,
        distinct=False,
        widget=forms.CheckboxSelectMultiple,
    )
    state = filters.ChoiceFilter(
        label=_("State"),
        method="by_state",
        empty_label=_("Not voided"),
        choices=[
            ("open", _("Still out")),
            ("ended", _("Ended")),
            ("voided", _("Voided")),
            ("all", _("All, voided too")),
        ],
    )
    without_cause = IdsFilter(
        "cause", label=_("Without cause"), queryset=Cause.objects.all(), method="without"
    )
    without_line = IdsFilter(label=_("Without line"), queryset=Line.objects.all(), method="without_lines")
    sustained = filters.BooleanFilter(
        label=_("Without momentary outages"), method="by_sustained", widget=forms.CheckboxInput
    )
    # These come with the links of results. The last two compare outages that have passed all the others.
    ids = IdListFilter(label=_("Chosen outages"), method="by_ids", widget=forms.HiddenInput)
    day = filters.DateFilter(
        label=_("Starting on"),
        method="by_day",
        widget=forms.HiddenInput,
        validators=[MinValueValidator(FIRST_MONTH), MaxValueValidator(LAST_MONTH)],
    )
    event_of = filters.NumberFilter(
        label=_("The event of outage"),
        method="by_event",
        widget=forms.HiddenInput,
        decimal_places=0,
        max_digits=18,
    )
    repeat = filters.BooleanFilter(label=_("Repeat trips"), method="by_repeat", widget=forms.HiddenInput)
    together = filters.BooleanFilter(
        label=_("Tripped together"), method="by_together", widget=forms.HiddenInput
    )

    class Meta:
        model = Outage
        fields: list[str] = []

    def filter_queryset(self, queryset: OutageQuerySet) -> OutageQuerySet:
        if self.form.cleaned_data.get("state") not in ("voided", "all"):
            queryset = queryset.filter(voided=False)
        found: OutageQuerySet = super().filter_queryset(queryset)
        return found

    def by_text(self, outages: OutageQuerySet, _name: str, text: str) -> OutageQuerySet:
        """Each word is in a name of the line, the cause or the notes. Or the text is an external id."""
        names, causes = LineNames(), list(Cause.objects.values_list("pk", "name"))
        line_ids = names.named_like(text)
        if line_ids:
            return outages.filter(Q(line__in=line_ids) | holding("notes_folded", text))
        matches = Q()
        for word in search_key(text).split():
            cause_ids = [pk for pk, name in causes if word in search_key(name)]
            matches &= Q(line__in=names.search(word)) | Q(cause__in=cause_ids) | holding("notes_folded", word)
        return outages.filter(matches | Q(external_id=text))

    def by_period(self, outages: OutageQuerySet, _name: str, months: tuple[date, date]) -> OutageQuerySet:
        begin, finish = day_start(months[0]), day_start(add_months(months[1], 1))
        if months_between(*months) < _SHORT_PERIOD_MONTHS:
            return outages.during(begin, finish)
        return outages.filter(Q(start__gte=begin) | Q(end__gt=begin) | Q(end=None), start__lt=finish)

    def by_ids(self, outages: OutageQuerySet, _name: str, ids: list[int]) -> OutageQuerySet:
        """These outages, and those of a teed circuit with the rows of its other sections."""
        wanted = set(ids)
        for outage in Outage.objects.filter(pk__in=ids).exclude(line__part_of="").select_related("line"):
            wanted.update(row.pk for row in other_rows(outage))
        return outages.filter(pk__in=wanted)

    def by_day(self, outages: OutageQuerySet, _name: str, day: date) -> OutageQuerySet:
        return outages.filter(start__gte=day_start(day), start__lt=day_start(day + timedelta(days=1)))

    def by_event(self, outages: OutageQuerySet, _name: str, pk: int) -> OutageQuerySet:
        member = Outage.objects.filter(pk=int(pk)).first()
        if member is None:
            return outages.none()
        return outages & whole_event(member)

    def by_repeat(self, outages: OutageQuerySet, _name: str, wanted: bool) -> OutageQuerySet:
        """The forced outages that follow another one of their line within `REPEAT_WITHIN`."""
        if not wanted:
            return outages
        forced = outages.filter(kind=Kind.FORCED)
        start = OuterRef("start")
        earlier = forced.filter(line=OuterRef("line"), start__range=(start - REPEAT_WITHIN, start))
        earlier = earlier.exclude(start=start, pk__gte=OuterRef("pk"))
        return forced.filter(Exists(earlier))

    def by_together(self, outages: OutageQuerySet, _name: str, wanted: bool) -> OutageQuerySet:
        """The forced outages that start within `TOGETHER_WITHIN` of one on another line."""
        if not wanted:
            return outages
        forced = outages.filter(kind=Kind.FORCED)
        start = OuterRef("start")
        near = forced.filter(start__range=(start - TOGETHER_WITHIN, start + TOGETHER_WITHIN))
        of_same_circuit = Q(line__part_of=OuterRef("line__part_of")) & ~Q(line__part_of="")
        return forced.filter(Exists(near.exclude(line=OuterRef("line")).exclude(of_same_circuit)))

    def by_lines(self, outages: OutageQuerySet, _name: str, lines: Sequence[Line]) -> OutageQuerySet:
        return outages.filter(line__in=whole_circuit_ids(lines)) if lines else outages

    def without_lines(self, outages: OutageQuerySet, _name: str, lines: Sequence[Line]) -> OutageQuerySet:
        return outages.exclude(line__in=whole_circuit_ids(lines)) if lines else outages

    def by_group(self, outages: OutageQuerySet, _name: str, group: LineGroup) -> OutageQuerySet:
        return outages.filter(line__in=whole_circuit_ids(list(group.lines.all())))

    def by_voltage(self, outages: OutageQuerySet, _name: str, voltage_kv: float) -> OutageQuerySet:
        return outages.filter(line__voltage_kv=float(voltage_kv))

    def by_state(self, outages: OutageQuerySet, _name: str, state: str) -> OutageQuerySet:
        return outages.filter(STATES[state])

    def without(self, outages: OutageQuerySet, name: str, records: Sequence[object]) -> OutageQuerySet:
        return outages.exclude(**{f"{name}__in": list(records)}) if records else outages

    def by_sustained(self, outages: OutageQuerySet, _name: str, wanted: bool) -> OutageQuerySet:
        """Leave out the momentary forced outages."""
        if not wanted:
            return outages
        sustained = Q(end=None) | Q(end__gte=F("start") + timedelta(seconds=MOMENTARY_SECONDS))
        return outages.filter(Q(kind=Kind.SCHEDULED) | sustained)
