"""The log, a page at a time.

Nothing here counts the log or skips rows. A page starts at a place in it, and looks through a bounded stretch
of it. Where a rare word leaves the page short, the browser asks for the next stretch by itself.
"""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from django.contrib.auth.decorators import permission_required
from django.db.models import Q, QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django_filters import FilterSet

from core.periods import add_months, day_start, instant_at
from networks.models import Line
from outages import tees
from outages.filters import OutageFilter
from outages.models import Outage
from outages.models.log import OutageQuerySet

PAGE_ROWS = 100
STRETCH_ROWS = 30_000
_CHIPS = ["line", "without_line", "without_cause"]


@dataclass(frozen=True)
class Place:
    """A point in the log's order, which is by start and then by id."""

    start: datetime
    pk: int

    @classmethod
    def parse(cls, text: str) -> "Place":
        try:
            start_s, pk = map(int, text.split("_"))
            return cls(instant_at(start_s), min(abs(pk), 2**62))
        except (ValueError, OverflowError):
            raise Http404 from None

    @property
    def text(self) -> str:
        return f"{int(self.start.timestamp())}_{self.pk}"

    @property
    def older(self) -> Q:
        return Q(start__lte=self.start) & (Q(start__lt=self.start) | Q(pk__lt=self.pk))

    @property
    def this_and_newer(self) -> Q:
        return Q(start__gte=self.start) & (Q(start__gt=self.start) | Q(pk__gte=self.pk))


class _FilterWithoutPeriod(OutageFilter):
    """The page walks through the period itself."""

    def by_period(self, outages: OutageQuerySet, _name: str, months: tuple[date, date]) -> OutageQuerySet:
        return outages


@permission_required("outages.view_outage", raise_exception=True)
def log(request: HttpRequest) -> HttpResponse:
    """A page of the filtered log, or only its rows when the browser asks for older ones."""
    found = _FilterWithoutPeriod(request.GET, Outage.objects.all())
    found.form.label_suffix = ""
    context: dict[str, Any] = {"form": found.form, "chips": []}
    has_equipment = Line.objects.exclude(asset_type__in=Line.BRANCH_TYPES).exists()
    context["offers_types"] = has_equipment or "asset_type" in request.GET
    if found.is_valid():
        values = found.form.cleaned_data
        place = None
        if "before" in request.GET:
            place = Place.parse(request.GET["before"])
        # An index finds these quickly in the whole log.
        is_indexed = (
            any(values[name] for name in ("line", "day", "event_of", "ids")) or values["state"] == "open"
        )
        context |= _page(found.qs, values["period"], place, bounded=not is_indexed)
        context["chips"] = chips(request, found, _CHIPS)
    if request.headers.get("HX-Trigger") == "older":
        return render(request, "outages/log_rows.html", context)
    return render(request, "outages/log.html", context)


def _page(
    outages: OutageQuerySet, months: tuple[date, date] | None, place: Place | None, *, bounded: bool
) -> dict[str, Any]:
    """The next rows of the period that are older than `place`, and the place from which to go on.

    If `bounded`, only STRETCH_ROWS rows of the log are searched for them.
    """
    # One bound on each side: given two, a database may walk its index from the wrong one.
    begin = None
    lower = upper = older = Q()
    if months:
        begin = day_start(months[0])
        lower = Q(start__gte=begin)
        upper = Q(start__lt=day_start(add_months(months[1], 1)))
    if place:
        upper = older = place.older
    stretch_end = None
    if bounded:
        stretch_end = _end_of_stretch(Outage.stored.filter(upper, lower))
    if stretch_end:
        lower = stretch_end.this_and_newer

    ids = _first_ids(outages.filter(upper, lower))
    is_period_searched = stretch_end is None and len(ids) <= PAGE_ROWS
    if begin and is_period_searched:
        carried_in = outages.during(begin, begin)
        ids += _first_ids(carried_in.filter(older))
    rows = list(_latest_first(Outage.stored.filter(pk__in=ids[:PAGE_ROWS]).select_related("line", "cause")))

    is_full = len(ids) > PAGE_ROWS
    next_place = stretch_end
    if is_full:
        next_place = Place(rows[-1].start, rows[-1].pk)
    return {
        "rows": tees.once_each(rows),
        "begin": begin,
        "next_place": next_place,
        "is_searching": stretch_end and not is_full,
    }


def _end_of_stretch(outages: QuerySet[Outage]) -> Place | None:
    """The place STRETCH_ROWS back from the latest of these outages. None if there are not so many."""
    places = _latest_first(outages).values_list("start", "pk")
    for start, pk in places[STRETCH_ROWS : STRETCH_ROWS + 1]:
        return Place(start, pk)
    return None


def _latest_first(outages: QuerySet[Outage]) -> QuerySet[Outage]:
    return outages.order_by("-start", "-pk")


def _first_ids(outages: QuerySet[Outage]) -> list[int]:
    """The ids for one page, and one more to tell whether another page follows."""
    return list(_latest_first(outages).values_list("pk", flat=True)[: PAGE_ROWS + 1])


def chips(request: HttpRequest, found: FilterSet, names: list[str]) -> list[dict[str, Any]]:
    """The filters that came with a link and have no box in the form. Each shows as a chip to remove."""
    values = found.form.cleaned_data
    shown = []
    for name in names:
        for record in values[name]:
            shown.append(_chip(request, found, name, record))
    for field in found.form.hidden_fields():
        if values[field.name]:
            shown.append(_chip(request, found, field.name, values[field.name]))
    return shown


def _chip(request: HttpRequest, found: FilterSet, name: str, record: Any) -> dict[str, Any]:
    """A filter that came with a link, and the address without it."""
    rest = request.GET.copy()
    rest.pop("before", None)
    rest.pop("page", None)
    value = str(getattr(record, "pk", None) or getattr(record, "value", rest[name]))
    rest.setlist(name, [each for each in rest.getlist(name) if each != value])
    shown = "" if record is True or name == "ids" else getattr(record, "label", record)
    return {
        "name": name,
        "label": found.form[name].label,
        "value": value,
        "record": shown,
        "without": rest.urlencode(),
    }


@permission_required("outages.view_outage", raise_exception=True)
def download(request: HttpRequest, suffix: str) -> HttpResponseBase:
    from outages.exporting import log_download

    found = OutageFilter(request.GET, Outage.objects.all())
    return log_download(found.qs, f"outages.{suffix}") if found.is_valid() else log(request)
