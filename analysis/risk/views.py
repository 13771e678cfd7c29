from datetime import datetime
from typing import Any

from django.contrib.auth.decorators import permission_required
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.http import require_safe

from analysis.risk.supply import Register
from analysis.risk.timeline import Work, lines_out_now
from analysis.risk.work import loading_of, risk_of_repeated_work, work_risks
from core.periods import day_of, now
from networks.drawing import render_svg
from outages import plans
from outages.forms.lines import whole_numbers
from outages.forms.plans import PlanForm
from outages.models import Plan
from outages.repeats import Window

_MOST_PLANS = 100


@require_safe
@permission_required("outages.view_outage", raise_exception=True)
def supply_risk(request: HttpRequest) -> HttpResponse:
    register = Register(day_of(now()))
    context: dict[str, object] = {}
    if register.has_sources:
        out = lines_out_now()
        risk, loading = register.risk(out), loading_of(register)
        context = {
            "has_sources": True,
            "risk": risk,
            "loading": loading and loading.now(out),
            "diagram": risk and risk.diagram["components"] and render_svg(risk.diagram),
            "unplaced": register.unplaced(out),
            "without_effect": register.without_effect(out),
            "lost_generation": register.lost_generation(out),
            "never_fed": register.never_fed(),
        }
    return render(request, "analysis/risk/now.html", context)


@require_safe
@permission_required("outages.view_outage", raise_exception=True)
def plan_risk(request: HttpRequest) -> HttpResponse:
    """The risk of the work in the plan form, with all its repeats.

    The plan form itself reads the lines and times, so what is checked is what would be saved. The answer is
    empty while the form is half filled: its own checks tell what is wrong with it.
    """
    changed_plan = _plan_named(request, "plan")
    copied_plan = _plan_named(request, "copy_of")
    initial: dict[str, Any] = {}
    plan_id = None
    if changed_plan:
        initial = {"start": changed_plan.start, "end": changed_plan.end}
        plan_id = changed_plan.pk
    elif copied_plan:
        initial = plans.window_of_copy(copied_plan)._asdict()
    form = PlanForm(request.GET, initial=initial)
    if not form.is_valid():
        return HttpResponse()

    lines = form.cleaned_data["line"]
    first = Window(form.cleaned_data["start"], form.cleaned_data["end"])
    if first.end and first.end <= first.start:
        return HttpResponse()
    try:
        windows = plans.windows_of(first, form.cleaned_data["repeat"], len(lines))
    except ValidationError:
        return HttpResponse()
    line_ids = [line.pk for line in lines]
    if changed_plan:
        line_ids += [other.line_id for other in plans.planned_with(changed_plan)]
    works = [Work(line_ids, window.start, window.end, plan_id) for window in windows]
    context = {"found": risk_of_repeated_work(works), "repeats": len(works) - 1}
    return render(request, "analysis/risk/plan.html", context)


@require_safe
@permission_required("outages.view_outage", raise_exception=True)
def start_risk(request: HttpRequest) -> HttpResponse:
    """The risk of starting a plan now, whenever it was meant to start."""
    for plan in _waiting_plans(request)[:1]:
        found = next(work_risks([_work(plan, now())]))
        return render(request, "analysis/risk/plan.html", {"found": found, "starts_now": True})
    return HttpResponse()


@require_safe
@permission_required("outages.view_outage", raise_exception=True)
def planned_risk(request: HttpRequest) -> HttpResponse:
    """The risk of a stored plan at its planned time, or from now if that has passed."""
    for plan in _waiting_plans(request)[:1]:
        found = next(work_risks([_work(plan, max(plan.start, now()))]))
        return render(request, "analysis/risk/plan.html", {"found": found})
    return HttpResponse()


@require_safe
@permission_required("outages.view_outage", raise_exception=True)
def plans_risk(request: HttpRequest) -> HttpResponse:
    """A short verdict on each plan of a list. One whose start has passed is judged from now."""
    works = [_work(plan, max(plan.start, now())) for plan in _waiting_plans(request)]
    return render(request, "analysis/risk/plans.html", {"risks": work_risks(works)})


def _plan_named(request: HttpRequest, parameter: str) -> Plan | None:
    return Plan.objects.filter(pk__in=whole_numbers(request.GET.getlist(parameter)[:1])).first()


def _waiting_plans(request: HttpRequest) -> list[Plan]:
    ids = whole_numbers(request.GET.getlist("plan")[:_MOST_PLANS])
    return list(Plan.objects.filter(pk__in=ids, cancelled=False, outage=None).order_by("start", "pk"))


def _work(plan: Plan, start: datetime) -> Work:
    """The plan's work if it begins at `start`. It has no end if the planned one has passed by then."""
    end = plan.end
    if end and end <= start:
        end = None
    line_ids = [each.line_id for each in [plan, *plans.planned_with(plan)]]
    return Work(line_ids, start, end, plan.pk)
