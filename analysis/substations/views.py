"""Finding a substation, and its page."""

from django.contrib.auth.decorators import permission_required
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from core.periods import parse_period
from core.searching import search_key
from networks.models import Substation

_A_PAGE = 100


@require_safe
@permission_required("networks.view_substation", raise_exception=True)
def substation_list(request: HttpRequest) -> HttpResponse:
    """The substations with `q` in their names. Results know only names, so an exact `name` leads to one."""
    name = request.GET.get("name", "")
    words = search_key(request.GET.get("q", name)[:200]).split()
    found = []
    for each in Substation.objects.all():
        if each.name == name:
            return redirect(each)
        if all(word in search_key(each.name) for word in words):
            found.append(each)
    page = Paginator(found, _A_PAGE).get_page(request.GET.get("page"))
    return render(request, "substations/list.html", {"page": page, "q": request.GET.get("q", name)})


@require_safe
@permission_required(
    ["networks.view_substation", "networks.view_line", "outages.view_outage"], raise_exception=True
)
def substation(request: HttpRequest, pk: int) -> HttpResponse:
    from analysis.substations import record, risk  # They need pandas, which is slow to load.

    substation = get_object_or_404(Substation, pk=pk)
    period, problem = request.GET.get("period", "").strip(), ""
    first = last = None
    try:
        if period:
            first, last = parse_period(period)
    except ValidationError as error:
        problem = error.messages[0]
    context = {
        "substation": substation,
        "period": period,
        "problem": problem,
        "feeds": record.feeds(substation, first, last),
    }
    if request.user.has_perm("outages.view_interruption"):
        context["supply"] = record.supply(substation, first, last)
    if request.user.has_perm("analysis.view_run"):
        context["risk"] = risk.predicted(substation)
    return render(request, "substations/substation.html", context)
