from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from core.periods import months_between, parse_period, period_label
from gridledger.api.fields import Choice, Period, Time
from gridledger.api.listing import LinesQuery
from gridledger.api.resource import Resource
from networks.filters import LineFilter
from networks.models import Line
from outages.models import Kind, MonthlySummary

if TYPE_CHECKING:
    from outages.statistics.figures import LogScope
    from outages.statistics.monthly_sums import Per

# Whatever is not stored yet is counted from the log, and this bounds that work.
_MOST_LINES_A_PAGE = 50


class SummaryQuery(LinesQuery):
    period = Period()
    per = Choice(["month", "year", "total"], default="month")
    kind = Choice(Kind.choices, required=False)

    validate_period = staticmethod(parse_period)


class SummarySerializer(serializers.Serializer[Any]):
    line = serializers.IntegerField()
    line_name = serializers.CharField()
    period = serializers.CharField(help_text="`1999-04`, `1999` or, for a total, `1996..2001`.")
    kind = Choice(Kind.choices)
    outages = serializers.IntegerField(help_text="Those that started in the period.")
    momentary = serializers.IntegerField(allow_null=True, help_text="Forced outages under a minute.")
    left_out = serializers.IntegerField(help_text="Outages that started outside the exposure.")
    outage_hours = serializers.FloatField(allow_null=True)
    exposure_hours = serializers.FloatField(help_text="The time in service for which the log is complete.")
    rate_per_year = serializers.FloatField(allow_null=True)
    rate_low_clustered = serializers.FloatField(allow_null=True, help_text="The rate's 95% interval, from.")
    rate_high_clustered = serializers.FloatField(allow_null=True, help_text="The rate's 95% interval, to.")
    mean_duration_hours = serializers.FloatField(allow_null=True)
    unavailability = serializers.FloatField(allow_null=True)


class SummaryPageSerializer(serializers.Serializer[Any]):
    as_of = Time(help_text="The running month and open outages count until this instant.")
    next = serializers.URLField(allow_null=True)
    results = SummarySerializer(many=True)


class Summaries(Resource):
    queryset = MonthlySummary.objects.none()
    serializer_class = SummarySerializer
    list_query = SummaryQuery
    filterset_class = LineFilter

    @extend_schema(responses=SummaryPageSerializer)
    def list(self, request: Request) -> Response:
        """List the figures of each line, period and kind.

        They always agree with the log. A page holds whole lines: as many as fit, and at least one.
        Equipment is listed only if it is asked for, by `asset_type` or by its id or name.
        """
        from analysis.log_analysis import log_scope  # It loads pandas, which start-up can do without.

        if not (self.query["line"] or self.query.get("asset_type")):
            self.query["asset_type"] = list(Line.BRANCH_TYPES)
        per = self.query["per"]
        kinds = Kind.values
        if "kind" in self.query:
            kinds = [self.query["kind"]]
        scope = log_scope([], *self.query.get("period", (None, None)))
        periods = {
            "month": months_between(scope.first, scope.last) + 1,
            "year": scope.last.year - scope.first.year + 1,
            "total": 1,
        }
        fitting = self.query["page_size"] // (periods[per] * len(kinds))
        self.query["page_size"] = min(max(fitting, 1), _MOST_LINES_A_PAGE)
        lines = self.paginate_queryset(self.filter_queryset(Line.objects.all())) or []
        rows = _rows(replace(scope, line_ids=[line.pk for line in lines]), lines, per, kinds)
        page = self.get_paginated_response(rows)
        return Response({"as_of": Time().to_representation(scope.as_of), **page.data})


def _rows(scope: LogScope, lines: Sequence[Line], per: Per, kinds: Sequence[str]) -> list[Any]:
    """The page's rows, with the fields of `SummarySerializer`. Using that would add a fifth to the time."""
    from analysis.inputs.outage_dispersion import intervals_of_lines
    from analysis.methods.statistics.rates import indices, with_lengths

    figures = scope.figures(per)
    figures = figures[figures.kind.isin(kinds)].sort_values(["line_id", "period", "kind"])
    pattern = {"month": "%Y-%m", "year": "%Y", "total": period_label(scope.first, scope.last)}[per]
    figures = indices(with_lengths(figures.assign(length_km=float("nan")))).assign(
        line=figures.line_id,
        momentary=figures.momentary.astype("Int64"),
        line_name=figures.line_id.map({line.pk: line.name for line in lines}),
        period=[day.strftime(pattern) for day in figures.period],
    )
    figures = figures.join(intervals_of_lines(scope, figures))
    shown: Any = figures[list(SummarySerializer().fields)]
    return [dict(zip(shown, row, strict=True)) for row in shown.to_numpy(dtype=object, na_value=None)]
