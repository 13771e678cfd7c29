from collections.abc import Iterator
from datetime import date
from typing import Any

from django.contrib import admin, messages
from django.contrib.admin.options import IncorrectLookupParameters
from django.core.exceptions import BadRequest, PermissionDenied
from django.db.models import Max, Min, QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.urls import URLPattern, path, reverse
from django.utils.html import format_html
from django.utils.text import slugify
from django.utils.translation import gettext_lazy as _

from core.admin import ReadOnlyAdmin
from core.periods import add_months, period_label, this_month
from core.sheets.writing import Sheet, download
from networks.names import LineNames
from outages.models import Kind, MonthlySummary, YearlySummary
from outages.models.summaries import Summary
from outages.statistics.freshness import lines_behind

# So few lines are counted again while the reader waits. More are left to the scheduled job.
_LINES_COUNTED_AT_ONCE = 25
_EXPORTED = ["kind", "outages", "momentary", "outage_hours", "exposure_hours", "left_out", "totals"]


class YearFilter(admin.SimpleListFilter):
    title, parameter_name = _("year"), "year"

    def lookups(self, request: HttpRequest, model_admin: Any) -> list[tuple[str, str]]:
        # Two queries, because each is then one probe of an index.
        first, last = (YearlySummary.objects.aggregate(edge=edge("period"))["edge"] for edge in (Min, Max))
        return [(str(year), str(year)) for year in range(last.year, first.year - 1, -1)] if first else []

    def queryset(self, request: HttpRequest, summaries: QuerySet[Any]) -> QuerySet[Any]:
        chosen = self.value()
        return summaries.filter(period__year=chosen) if chosen in dict(self.lookup_choices) else summaries


@admin.register(MonthlySummary, YearlySummary)
class SummaryAdmin(ReadOnlyAdmin):
    change_list_template = "admin/outages/summaries.html"
    list_display = ["months", "line", "kind", "outage_link", "momentary", "hours_link", "exposure", "remark"]
    list_display_links = None
    # With a join, SQLite may go through every line's summaries for one page.
    list_select_related = ()
    list_filter = ["kind", YearFilter, "line__groups"]
    search_fields = ["line__name"]
    search_help_text = _("Any name of a line")
    ordering = ["-period", "line_id", "kind"]

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return super().get_queryset(request).exclude(line__in=lines_behind()).prefetch_related("line")

    def get_search_results(
        self, request: HttpRequest, summaries: QuerySet[Any], text: str
    ) -> tuple[QuerySet[Any], bool]:
        return summaries.filter(line__in=LineNames().search(text)) if text else summaries, False

    def changelist_view(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> HttpResponse:
        if not self.has_view_permission(request):
            raise PermissionDenied
        self._catch_up(request)
        return super().changelist_view(request, {"as_of": this_month()})

    def get_urls(self) -> list[URLPattern]:
        return [
            path("download/<str:ending>/", self.admin_site.admin_view(self.download)),
            *super().get_urls(),
        ]

    def download(self, request: HttpRequest, ending: str) -> HttpResponseBase:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if not self._catch_up(request):
            return redirect("../../")
        try:
            summaries = self.get_changelist_instance(request).get_queryset(request)
        except IncorrectLookupParameters as error:
            raise BadRequest from error
        name = slugify(str(self.opts.verbose_name_plural))
        sheet = Sheet(name, ["line", "period", *_EXPORTED], self._rows(summaries))
        return download(f"{name}.{'xlsx' if ending == 'xlsx' else 'csv'}", [sheet])

    def _catch_up(self, request: HttpRequest) -> bool:
        behind = list(lines_behind().values_list("pk", flat=True))
        if len(behind) > _LINES_COUNTED_AT_ONCE:
            message = _(
                "The figures of %d lines are being counted again, and are left out. Look again in a minute."
            )
            messages.warning(request, message % len(behind))
            return False
        if behind:
            from outages.statistics.summaries import refresh  # Imported late: pandas would slow every start.

            refresh(behind)
        return True

    def _rows(self, summaries: QuerySet[Any]) -> Iterator[list[object]]:
        rows = summaries.prefetch_related(None).values_list("line__name", "period", *_EXPORTED)
        for name, period, *figures in rows.iterator():
            yield [name, self._label(period), *figures]

    def _label(self, period: date) -> str:
        last = period if self.model is MonthlySummary else period.replace(month=12)
        return period_label(period, min(last, add_months(this_month(), -1)))

    def _link(self, summary: Summary, text: object) -> str:
        line, kind, period = summary.line_id, summary.kind, summary.period
        if summary.totals:
            totals = {"line__id__exact": line, "kind__exact": kind, "year": period.year}
            address = reverse("admin:outages_total_changelist", query=totals)
        else:
            address = reverse("log", query={"line": line, "kind": kind, "period": self._label(period)})
        return format_html('<a href="{}">{}</a>', address, text)

    @admin.display(description=_("period"), ordering="period")
    def months(self, summary: Summary) -> str:
        return self._label(summary.period)

    @admin.display(description=_("outages"), ordering="outages")
    def outage_link(self, summary: Summary) -> str:
        return self._link(summary, summary.outages)

    @admin.display(description=_("hours out"), ordering="outage_hours")
    def hours_link(self, summary: Summary) -> str | None:
        return None if summary.outage_hours is None else self._link(summary, f"{summary.outage_hours:,.2f}")

    @admin.display(description=_("exposure (h)"), ordering="exposure_hours")
    def exposure(self, summary: Summary) -> str:
        return f"{summary.exposure_hours:,.0f}"

    @admin.display(description=_("remark"))
    def remark(self, summary: Summary) -> str:
        remarks = [
            summary.totals and _("from totals"),
            summary.line.part_of
            and summary.kind == Kind.FORCED
            and _("the trips of %s count once, under one section") % summary.line.part_of,
            summary.left_out and _("%d left out: not covered") % summary.left_out,
            summary.replaced and _("%d replaced by a total") % summary.replaced,
        ]
        return "; ".join(str(remark) for remark in remarks if remark)
