"""The plan form's "Suggest a time"."""

from datetime import timedelta
from typing import Any

from django import forms
from django.contrib.auth.decorators import permission_required
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_safe

from core.fields import DayField
from core.periods import day_of, now
from core.site_dates import day_text
from core.validators import plausible_date
from outages import plans
from outages.forms.lines import whole_numbers
from outages.forms.plans import PlanForm
from outages.models import Plan

_SUGGESTED = 4
_USUAL_HOURS = 8
_USUAL_REACH = timedelta(days=182)


class WishForm(forms.Form):
    prefix = "wish"

    hours = forms.FloatField(label=_("Hours out"), min_value=0.25)
    earliest = DayField(label=_("Earliest day"), validators=[plausible_date])
    latest = DayField(label=_("Latest day"), validators=[plausible_date])
    start_hour = forms.IntegerField(label=_("Hour of the start"), required=False, min_value=0, max_value=23)


@require_safe
@permission_required("outages.add_plan", raise_exception=True)
def suggest(request: HttpRequest) -> HttpResponse:
    """The best few windows for the assets in the plan form."""
    # These need SciPy, which is slow to load.
    from analysis.inputs.dated_load import site_shape
    from analysis.programme.best_times import Wish, rank_windows
    from analysis.programme.energy import EnergyAtRisk
    from analysis.rendering.number_formats import loading_text, rounded

    plan_form = PlanForm(request.GET)
    plan_form.is_valid()  # Its times may well be missing still.
    lines = list(plan_form.cleaned_data.get("line") or [])
    if not lines:
        return render(request, "analysis/programme/suggestions.html")
    moved = Plan.objects.filter(pk__in=whole_numbers(request.GET.getlist("plan")[:1])).first()
    if moved:
        lines += [other.line for other in plans.planned_with(moved) if other.line not in lines]
    form = WishForm(_usual_wish(plan_form.cleaned_data) | request.GET.dict(), label_suffix="")
    context: dict[str, Any] = {"form": form, "moved": moved}
    if form.is_valid():
        energy = EnergyAtRisk(site_shape())
        try:
            ranking = rank_windows(Wish(lines, moved=moved, **form.cleaned_data), energy, _SUGGESTED)
        except ValidationError as error:
            form.add_error(None, error)
        else:
            context["windows"] = []
            for window in ranking.windows:
                loading = window.risk.highest_loading
                context["windows"].append(
                    (window, rounded(window.energy_mwh), loading and loading_text(loading))
                )
            context |= {"warnings": list(energy.warnings), "notes": list(energy.notes())}
    return render(request, "analysis/programme/suggestions.html", context)


def _usual_wish(typed: dict[str, Any]) -> dict[str, str]:
    """A job as long as the one typed, in the half year from tomorrow, or in the one around a later start."""
    hours: float = _USUAL_HOURS
    earliest = day_of(now()) + timedelta(days=1)
    start, end = typed.get("start"), typed.get("end")
    if start and end and end > start:
        hours = (end - start) / timedelta(hours=1)
    if start:
        earliest = max(earliest, day_of(start - _USUAL_REACH / 2))
    latest = earliest + _USUAL_REACH + timedelta(hours=hours)
    return {"wish-hours": f"{hours:g}", "wish-earliest": day_text(earliest), "wish-latest": day_text(latest)}
