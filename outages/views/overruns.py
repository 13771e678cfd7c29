"""Planned work beside what really happened."""

from collections import defaultdict
from datetime import date, timedelta
from typing import NamedTuple

from django import forms
from django.contrib.auth.decorators import permission_required
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _

from core.periods import period_label, this_month
from outages import plans
from outages.filters import PeriodField
from outages.models import Plan
from outages.tees import asset_name


class ReportForm(forms.Form):
    period = PeriodField(label=_("Period"), required=False)
    overran = forms.BooleanField(label=_("Only work that overran"), required=False)

    @property
    def months(self) -> tuple[date, date]:
        """This year, unless a period is given."""
        given: tuple[date, date] | None = self.cleaned_data["period"]
        return given or (this_month().replace(month=1), this_month().replace(month=12))


class Row(NamedTuple):
    plan: Plan
    # Why it was extended, each time
    reasons: list[str]


def _reasons_for_extending(work: list[Plan]) -> dict[int, list[str]]:
    """The reasons given for each plan's extensions, by the plan's id and in their order."""
    extended_ids = [plan.pk for plan in work if plan.extended_end]
    reasons: dict[int, list[str]] = defaultdict(list)
    line_before: dict[int, int] = {}
    for version in Plan.history.filter(id__in=extended_ids).order_by("history_id"):
        is_merge_of_lines = line_before.get(version.id, version.line_id) != version.line_id
        line_before[version.id] = version.line_id
        if version.extended_end is None:
            reasons[version.id] = []  # Putting a plan back takes its extensions back too.
        elif version.history_change_reason and not is_merge_of_lines:
            reasons[version.id].append(version.history_change_reason)
    return reasons


def _rows(form: ReportForm, work: list[Plan]) -> list[Row]:
    if form.cleaned_data["overran"]:
        work = [plan for plan in work if plan.overrun]
    reasons = _reasons_for_extending(work)
    return [Row(plan, reasons[plan.pk]) for plan in work]


@permission_required("outages.view_plan", raise_exception=True)
def report(request: HttpRequest) -> HttpResponse:
    form = ReportForm(request.GET, label_suffix="")
    context: dict[str, object] = {"form": form}
    if form.is_valid():
        work = plans.once_each(plans.started(form.months))
        overruns = [plan.overrun for plan in work if plan.overrun]
        context |= {
            "period": period_label(*form.months),
            "page": Paginator(_rows(form, work), 200).get_page(request.GET.get("page")),
            "started": len(work),
            "without_end": sum(plan.end is None for plan in work),
            "overran": len(overruns),
            "total": sum(overruns, timedelta()),
            "longest": max(overruns, default=None),
        }
    return render(request, "outages/overruns.html", context)


@permission_required("outages.view_plan", raise_exception=True)
def download(request: HttpRequest, suffix: str) -> HttpResponseBase:
    from core.sheets import writing

    form = ReportForm(request.GET)
    if not form.is_valid():
        return report(request)
    header = [
        "line",
        "cause",
        "planned_start",
        "planned_end",
        "extended_end",
        "start",
        "end",
        "overrun_hours",
    ]
    cells = [
        [
            *(asset_name(plan.outage), plan.cause, plan.start, plan.end, plan.extended_end),
            *(plan.outage.start, plan.outage.end, plan.overrun_hours, "; ".join(reasons)),
        ]
        for plan, reasons in _rows(form, plans.once_each(plans.started(form.months)))
        if plan.outage
    ]
    return writing.download(
        f"planned-work.{suffix}", [writing.Sheet("Planned work", [*header, "reasons"], cells)]
    )
