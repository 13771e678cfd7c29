"""Filtering interruptions. Their page, the downloads and the API read the same parameters."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import django_filters as filters
from django import forms
from django.db.models import F, Q
from django.db.models.functions import Coalesce
from django.utils.translation import gettext_lazy as _

from core.periods import add_months, day_start
from core.searching import search_key
from networks.models import Substation
from outages.filters import STATES, IdListFilter, IdsFilter, PeriodFilter
from outages.models import Cause, DeliveryPoint, Interruption, Kind, Reason
from outages.models.interruptions import InterruptionQuerySet as Rows
from outages.models.log import MOMENTARY_SECONDS

# An interruption with no cause of its own counts under that of its outage.
_COUNTED_CAUSE = Coalesce("cause", "outage__cause")
_NO_CAUSE = "none"


def _causes() -> list[tuple[Any, Any]]:
    return [(_NO_CAUSE, _("No cause given")), *Cause.objects.values_list("pk", "name")]


class _OneOrSeveral(forms.Select):
    """A menu for one choice or any. A link may bring several, which the page shows as chips."""

    def optgroups(self, *arguments: Any, **options: Any) -> Any:
        self.choices = [("", _("Any")), *self.choices]
        return super().optgroups(*arguments, **options)

    def value_from_datadict(self, data: Any, files: Any, name: str) -> list[Any]:
        return list(filter(None, forms.SelectMultiple().value_from_datadict(data, files, name) or []))


class InterruptionFilter(filters.FilterSet):  # type: ignore[misc]
    q = filters.CharFilter(
        label=_("Search"),
        method="by_text",
        max_length=200,
        widget=forms.SearchInput({"dir": "auto", "placeholder": _("Delivery point or notes")}),
    )
    period = PeriodFilter(
        label=_("Starting in"),
        method="by_period",
        widget=forms.TextInput({"dir": "ltr", "placeholder": _("2024 or 2024-03")}),
    )
    kind = filters.ChoiceFilter(label=_("Kind"), choices=Kind.choices, empty_label=_("Any"))
    reason = filters.MultipleChoiceFilter(
        label=_("Reason"), choices=Reason.choices, distinct=False, widget=_OneOrSeveral
    )
    cause = filters.MultipleChoiceFilter(
        label=_("Cause"), choices=_causes, method="by_causes", widget=_OneOrSeveral
    )
    length = filters.ChoiceFilter(
        label=_("Length"),
        method="by_length",
        empty_label=_("Any"),
        choices=[("sustained", _("Sustained")), ("momentary", _("Momentary"))],
    )
    state = filters.ChoiceFilter(
        label=_("State"),
        method="by_state",
        empty_label=_("Not voided"),
        choices=[
            ("open", _("Still off")),
            ("ended", _("Ended")),
            ("voided", _("Voided")),
            ("all", _("All, voided too")),
        ],
    )
    # These come with the links of results.
    point = IdsFilter(label=_("Delivery point"), queryset=DeliveryPoint.objects.all(), distinct=False)
    substation = IdsFilter(
        "point__substation", label=_("Substation"), queryset=Substation.objects.all(), distinct=False
    )
    without_cause = IdsFilter(label=_("Without cause"), queryset=Cause.objects.all(), method="without_causes")
    without_reason = filters.MultipleChoiceFilter(
        "reason", label=_("Without reason"), choices=Reason.choices, exclude=True, distinct=False
    )
    without_mw = filters.BooleanFilter(label=_("MW unknown"), method="by_no_mw", widget=forms.CheckboxInput)
    ids = IdListFilter("pk", "in", label=_("Chosen interruptions"), widget=forms.HiddenInput)

    class Meta:
        model = Interruption
        fields: list[str] = []

    def filter_queryset(self, queryset: Rows) -> Rows:
        if self.form.cleaned_data.get("state") not in ("voided", "all"):
            queryset = queryset.valid()
        found: Rows = super().filter_queryset(queryset)
        return found

    def by_text(self, rows: Rows, _name: str, text: str) -> Rows:
        """Each word is in the point's name or the notes. Or the text is an external id."""
        names = [(pk, search_key(name)) for pk, name in DeliveryPoint.objects.values_list("pk", "name")]
        matches = Q()
        for word in text.split():
            point_ids = [pk for pk, name in names if search_key(word) in name]
            matches &= Q(point__in=point_ids) | Q(notes__icontains=word)
        return rows.filter(matches | Q(external_id=text))

    def by_period(self, rows: Rows, _name: str, months: tuple[date, date]) -> Rows:
        return rows.filter(start__gte=day_start(months[0]), start__lt=day_start(add_months(months[1], 1)))

    def by_causes(self, rows: Rows, _name: str, chosen: Sequence[str]) -> Rows:
        wanted = Q(counted_cause__in=[pk for pk in chosen if pk != _NO_CAUSE])
        if _NO_CAUSE in chosen:
            wanted |= Q(counted_cause=None)
        return rows.alias(counted_cause=_COUNTED_CAUSE).filter(wanted)

    def without_causes(self, rows: Rows, _name: str, causes: Sequence[Cause]) -> Rows:
        if not causes:
            return rows
        is_other = Q(counted_cause=None) | ~Q(counted_cause__in=[cause.pk for cause in causes])
        return rows.alias(counted_cause=_COUNTED_CAUSE).filter(is_other)

    def by_length(self, rows: Rows, _name: str, length: str) -> Rows:
        shortest_end = F("start") + timedelta(seconds=MOMENTARY_SECONDS)
        if length == "momentary":
            return rows.filter(end__lt=shortest_end)
        return rows.filter(Q(end=None) | Q(end__gte=shortest_end))

    def by_state(self, rows: Rows, _name: str, state: str) -> Rows:
        return rows.filter(STATES[state])

    def by_no_mw(self, rows: Rows, _name: str, wanted: bool) -> Rows:
        return rows.filter(load_mw=None) if wanted else rows
