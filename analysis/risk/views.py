from datetime import datetime

from django import forms
from django.contrib.auth.decorators import permission_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from analysis.risk.supply import Register
from analysis.risk.timeline import Work, lines_out_now
from analysis.risk.work import loading_of, work_risks
from core.periods import day_of, now
from networks.drawing import render_svg
from outages.forms.base import ActionForm
from outages.forms.clock import ClockField
from outages.forms.lines import LinesField
from outages.models import Plan

_MOST_PLANS = 100


class PlannedWork(ActionForm):
    """The plan form's own fields, so that both read the same lines and times."""

    line = LinesField(several=True)
    start = ClockField(empty="unset", required=True)
    end = ClockField(empty="unset")
    plan = forms.IntegerField(required=False, min_value=0, max_value=2**63 - 1)


@require_safe
@permission_required("outages.view_outage", raise_exception=True)
def supply_risk(request: HttpRequest) -> HttpResponse:
    register = Register(day_of(now()))
    context: dict[str, object] = {}
    if register.sources:
        out = lines_out_now()
        risk, loading = register.risk(out), loading_of(register)
        context = {
            "has_sources": True,
            "risk": risk,
            "loading": loading and loading.now(out),
            "diagram": risk and render_svg(risk.diagram),
            "unplaced": register.unplaced(out),
            "never_fed": register.never_fed(),
        }
    return render(request, "analysis/risk/now.html", context)


@require_safe
@permission_required("outages.view_outage", raise_exception=True)
def plan_risk(request: HttpRequest) -> HttpResponse:
    """Empty while the form is half filled: its own checks tell what is wrong with it."""
    form = PlannedWork(request.GET)
    if not form.is_valid():
        return HttpResponse()
    start, end = form.cleaned_data["start"], form.cleaned_data["end"]
    if end and end <= start:
        return HttpResponse()
    work = Work([line.pk for line in form.cleaned_data["line"]], start, end, form.cleaned_data["plan"])
    return render(request, "analysis/risk/plan.html", {"found": next(work_risks([work]))})


@require_safe
@permission_required("outages.view_outage", raise_exception=True)
def start_risk(request: HttpRequest) -> HttpResponse:
    """For a plan that is about to start, whenever it was meant to."""
    for plan in _waiting_plans(request)[:1]:
        found = next(work_risks([_work(plan, now())]))
        return render(request, "analysis/risk/plan.html", {"found": found, "starts_now": True})
    return HttpResponse()


@require_safe
@permission_required("outages.view_outage", raise_exception=True)
def plans_risk(request: HttpRequest) -> HttpResponse:
    """A short verdict on each plan of a list. One whose start has passed is judged from now."""
    works = [_work(plan, max(plan.start, now())) for plan in _waiting_plans(request)]
    return render(request, "analysis/risk/plans.html", {"risks": work_risks(works)})


def _waiting_plans(request: HttpRequest) -> list[Plan]:
    ids = [
        int(text) for text in request.GET.getlist("plan")[:_MOST_PLANS] if text.isdecimal() and len(text) < 19
    ]
    return list(Plan.objects.filter(pk__in=ids, cancelled=False, outage=None).order_by("start", "pk"))


def _work(plan: Plan, start: datetime) -> Work:
    """Work whose planned end has passed has no end."""
    return Work([plan.line_id], start, plan.end if plan.end and plan.end > start else None, plan.pk)
