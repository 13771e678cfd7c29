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

from core.periods import add_months, day_start, instant_at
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
    found = _FilterWithoutPeriod(request.GET, Outage.objects.all())
    context: dict[str, Any] = {"form": found.form, "chips": []}
    found.form.label_suffix = ""
    if found.is_valid():
        values = found.form.cleaned_data
        place = Place.parse(request.GET["before"]) if "before" in request.GET else None
        indexed = any(values[name] for name in ("line", "day", "event_of")) or values["state"] == "open"
        context |= _page(found.qs, values["period"], place, bounded=not indexed)
        context["chips"] = [_chip(request, found, name, each) for name in _CHIPS for each in values[name]]
        context["chips"] += [
            _chip(request, found, field.name, values[field.name])
            for field in found.form.hidden_fields()
            if values[field.name]
        ]
    is_sequel = request.headers.get("HX-Trigger") == "older"
    return render(request, "outages/log_rows.html" if is_sequel else "outages/log.html", context)


def _page(
    outages: OutageQuerySet, months: tuple[date, date] | None, place: Place | None, *, bounded: bool
) -> dict[str, Any]:
    begin = day_start(months[0]) if months else None
    older = place.older if place else Q()
    # One bound on each side: given two, a database may walk its index from the wrong one.
    upper = Q(start__lt=day_start(add_months(months[1], 1))) if months and not place else older
    lower = Q(start__gte=begin) if begin else Q()
    stretch = _latest_first(Outage.stored.filter(upper, lower)).values_list("start", "pk")
    horizon = (
        next((Place(*row) for row in stretch[STRETCH_ROWS : STRETCH_ROWS + 1]), None) if bounded else None
    )
    ids = _first_ids(outages.filter(upper, horizon.this_and_newer if horizon else lower))
    if begin and not horizon and len(ids) <= PAGE_ROWS:
        ids += _first_ids(outages.during(begin, begin).filter(older))
    rows = list(_latest_first(Outage.stored.filter(pk__in=ids[:PAGE_ROWS]).select_related("line", "cause")))
    is_full = len(ids) > PAGE_ROWS
    return {
        "rows": rows,
        "begin": begin,
        "next_place": Place(rows[-1].start, rows[-1].pk) if is_full else horizon,
        "is_searching": horizon and not is_full,
    }


def _latest_first(outages: QuerySet[Outage]) -> QuerySet[Outage]:
    return outages.order_by("-start", "-pk")


def _first_ids(outages: QuerySet[Outage]) -> list[int]:
    return list(_latest_first(outages).values_list("pk", flat=True)[: PAGE_ROWS + 1])


def _chip(request: HttpRequest, found: OutageFilter, name: str, record: Any) -> dict[str, Any]:
    """A filter that came with a link, and the address without it."""
    rest = request.GET.copy()
    rest.pop("before", None)
    value = str(getattr(record, "pk", rest[name]))
    rest.setlist(name, [each for each in rest.getlist(name) if each != value])
    shown = "" if record is True else record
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
