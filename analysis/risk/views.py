from django import forms
from django.contrib.auth.decorators import permission_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from analysis.risk.supply import Register, lines_out_now, other_outages
from core.periods import day_of, now
from networks.drawing import render_svg
from outages.forms.base import ActionForm
from outages.forms.clock import ClockField
from outages.forms.lines import LinesField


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
        risk = register.risk(out)
        context = {
            "has_sources": True,
            "risk": risk,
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
    register = Register(day_of(start))
    context: dict[str, object] = {}
    if register.sources:
        lines = [line.pk for line in form.cleaned_data["line"]]
        others = other_outages(start, end, form.cleaned_data["plan"])
        context = {
            "has_sources": True,
            "stretches": register.plan_risks(lines, start, end, others),
            "unplaced": register.unplaced(lines),
        }
    return render(request, "analysis/risk/plan.html", context)
