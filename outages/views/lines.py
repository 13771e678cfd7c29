"""Finding a line, and its page."""

from django.contrib.auth.decorators import permission_required
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.dates import MONTHS_3

from core.periods import day_of, now, parse_period
from networks.models import Line
from networks.names import LineNames
from networks.teed_circuits import circuits_by_section
from outages.models import Outage
from outages.tees import once_each, sections_in_service
from outages.uncounted import service_warning

_SUGGESTED = 12
_LATEST = 10


def _with_state(ids: list[int]) -> list[tuple[Line, str, bool]]:
    """Each line, the kind of its open outage if it has one, and whether it is in service."""
    lines = Line.objects.select_related("from_substation", "to_substation").in_bulk(ids)
    out = dict(Outage.objects.valid().out_now().order_by("-kind").values_list("line", "kind"))
    today = day_of(now())
    return [(lines[pk], out.get(pk, ""), lines[pk].in_service(today)) for pk in ids if pk in lines]


@permission_required("networks.view_line", raise_exception=True)
def suggestions(request: HttpRequest) -> HttpResponse:
    """The lines that fit a text. A teed circuit comes before the first of its sections that fits."""
    text = request.GET.get("q", "")[:200]
    names = LineNames()
    ids = names.search(text)
    found = sorted(_with_state(ids[:_SUGGESTED]), key=lambda each: not each[2])
    to_offer = set(names.search_circuits(text))
    rows = []
    for line, out, in_service in found:
        sections = []
        if in_service and line.part_of in to_offer:
            to_offer.remove(line.part_of)
            sections = sections_in_service(line.part_of, day_of(now()))
        rows.append((line, out, in_service, sections))
    return render(request, "outages/suggestions.html", {"found": rows, "more": len(ids[_SUGGESTED:])})


@permission_required("networks.view_line", raise_exception=True)
def line_list(request: HttpRequest) -> HttpResponse:
    ids = LineNames().search(request.GET.get("q", "")[:200])
    type_of = dict(Line.objects.values_list("pk", "asset_type"))
    wanted_types = request.GET.getlist("asset_type")
    if wanted_types:
        ids = [pk for pk in ids if type_of.get(pk) in wanted_types]
    page = Paginator(ids, 100).get_page(request.GET.get("page"))
    types_held = set(type_of.values())
    context = {
        "page": page,
        "found": _with_state(list(page)),
        "has_equipment": not types_held <= set(Line.BRANCH_TYPES),
        "types": [each for each in Line.AssetType if each in types_held],
        "wanted_types": wanted_types,
    }
    return render(request, "outages/lines.html", context)


@permission_required(["networks.view_line", "outages.view_outage"], raise_exception=True)
def line(request: HttpRequest, pk: int) -> HttpResponse:
    from outages.views.line_record import LineRecord  # It needs pandas, which is slow to load.

    line = get_object_or_404(Line.objects.select_related("from_substation", "to_substation"), pk=pk)
    period, months, problem = request.GET.get("period", "").strip(), None, ""
    try:
        if period:
            months = parse_period(period)
    except ValidationError as error:
        problem = error.messages[0]
    circuit = circuits_by_section().get(line.pk)
    sections = circuit.sections if circuit else (line,)
    latest = (
        Outage.objects.valid().filter(line__in=sections).select_related("line", "cause").order_by("-start")
    )
    context = {
        "line": line,
        "circuit": circuit,
        "in_service": line.in_service(day_of(now())),
        "out": latest.filter(line=line, end=None),
        "latest": once_each(latest[: _LATEST * len(sections)])[:_LATEST],
        "record": LineRecord(sections[0], months),
        "service_warning": service_warning(line),
        "period": period,
        "month_names": MONTHS_3.values(),
        "problem": problem,
    }
    return render(request, "outages/line.html", context)
