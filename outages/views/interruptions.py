"""Reading interruptions: their list, the page of one, and their part of the board."""

from typing import Any, NamedTuple

from django.contrib.auth.decorators import permission_required
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.views.decorators.cache import never_cache

from core.periods import month_of
from outages.closing import is_closed
from outages.models import Interruption
from outages.supply import cut_offs
from outages.supply.coverage import covered_months
from outages.supply.filters import InterruptionFilter
from outages.supply.interruptions import overlapping
from outages.views.history import revisions
from outages.views.searching import PAGE_ROWS, chips

_OFF_LISTED = 50
_OFFERS_LISTED = 8
_LINKED_FILTERS = ["point", "substation", "without_cause", "without_reason"]

may_view = permission_required("outages.view_interruption", raise_exception=True)


class _Chosen(NamedTuple):
    value: str
    label: str


@may_view
def interruption_list(request: HttpRequest) -> HttpResponse:
    found = InterruptionFilter(request.GET, Interruption.objects.all())
    found.form.label_suffix = ""
    context: dict[str, Any] = {"form": found.form}
    if found.is_valid():
        rows = found.qs.select_related("point", "cause").order_by("-start", "-pk")
        context["page"] = Paginator(rows, PAGE_ROWS).get_page(request.GET.get("page"))
        values = found.form.cleaned_data
        context["several"] = [name for name in ("cause", "reason") if len(values[name]) > 1]
        for name in [*context["several"], "without_reason"]:
            labels = {str(value): label for value, label in found.form.fields[name].choices}
            values[name] = [_Chosen(value, labels[value]) for value in values[name]]
        context["chips"] = chips(request, found, [*_LINKED_FILTERS, *context["several"]])
    return render(request, "outages/supply/list.html", context)


@may_view
def download(request: HttpRequest, suffix: str) -> HttpResponseBase:
    from core.sheets import writing
    from outages.supply.exporting import interruptions_sheet

    found = InterruptionFilter(request.GET, Interruption.objects.all())
    if not found.is_valid():
        return interruption_list(request)
    return writing.download(f"interruptions.{suffix}", [interruptions_sheet(found.qs)])


def find(pk: int) -> Interruption:
    return get_object_or_404(Interruption.objects.select_related("point", "cause", "outage__line"), pk=pk)


@may_view
def interruption(request: HttpRequest, pk: int) -> HttpResponse:
    interruption = find(pk)
    month = month_of(interruption.start)
    context = {
        "interruption": interruption,
        "overlaps": overlapping(interruption)[:20],
        "revisions": revisions(interruption),
        "is_closed": is_closed(month),
        "is_uncovered": not interruption.voided and not covered_months(month, month),
    }
    return render(request, "outages/supply/interruption.html", context)


@never_cache
@may_view
def supply_now(request: HttpRequest) -> HttpResponse:
    """Who is off now, and what the network says is to be recorded or ended. Empty if there is nothing."""
    open_ones = Interruption.objects.valid().out_now().select_related("point__substation", "cause", "outage")
    off_now = list(open_ones.order_by("-start", "point__name"))
    offers, returns = cut_offs.for_the_board(off_now)
    context = {
        "off_now": off_now[:_OFF_LISTED],
        "off_count": len(off_now),
        "off_mw": sum(each.load_mw or 0 for each in off_now),
        "is_mw_partial": any(each.load_mw is None for each in off_now),
        "offers": offers[:_OFFERS_LISTED],
        "more_offers": offers[_OFFERS_LISTED:],
        "returns": returns,
    }
    return render(request, "outages/supply/now.html", context)
