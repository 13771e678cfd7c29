"""The programme's chart and its downloads."""

from django import forms
from django.contrib.auth.decorators import permission_required
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_safe
from django_htmx.http import HttpResponseClientRefresh

from analysis.models import ProgrammeCheck
from analysis.programme.chart import Period, Scale, jobs_in, rows_of
from analysis.programme.verdicts import Level, Verdicts
from core.periods import day_of, now
from core.validators import plausible_date


class PeriodForm(forms.Form):
    scale = forms.ChoiceField(choices=Scale.choices, required=False)
    day = forms.DateField(required=False, validators=[plausible_date])

    @property
    def period(self) -> Period:
        """The period asked for. What is missing or invalid is taken as the twelve months from this one."""
        self.is_valid()
        day = self.cleaned_data.get("day") or day_of(now())
        return Period.around(day, self.cleaned_data.get("scale") or Scale.YEAR)


@require_safe
@permission_required("outages.view_plan", raise_exception=True)
def chart(request: HttpRequest) -> HttpResponse:
    form = PeriodForm(request.GET)
    period, verdicts = form.period, Verdicts.latest()
    jobs = jobs_in(period, verdicts)
    last_check = ProgrammeCheck.objects.only("error").first()
    context = {
        "form": form,
        "period": period,
        "scales": Scale.choices,
        "previous": period.shifted(-1).isoformat(),
        "following": period.shifted(1).isoformat(),
        "headings": period.headings(),
        "jobs": jobs,
        "rows": rows_of(jobs, period),
        "clashing_count": sum(bool(job.clashes) for job in jobs),
        "high_count": sum(job.verdict.level == Level.HIGH for job in jobs),
        "raised_count": sum(job.verdict.level == Level.RAISED for job in jobs),
        "verdicts": verdicts,
        "failure": last_check.error if last_check else "",
    }
    if period.begin <= now() < period.finish:
        context["today_at"] = f"{period.percent(now()):.3f}%"
    return render(request, "analysis/programme/chart.html", context)


@require_safe
@permission_required("outages.view_plan", raise_exception=True)
def freshness(request: HttpRequest) -> HttpResponse:
    """The notice on an open chart. A chart whose risks were stale is loaded again once there are new ones."""
    verdicts = Verdicts.latest()
    if verdicts.check and str(verdicts.check.pk) != request.GET.get("check"):
        return HttpResponseClientRefresh()
    if verdicts.is_stale and "is_stale" not in request.GET:
        return render(request, "analysis/programme/freshness.html", {"verdicts": verdicts})
    return HttpResponse(status=204)


@require_safe
@permission_required("outages.view_plan", raise_exception=True)
def download(request: HttpRequest, suffix: str) -> HttpResponseBase:
    """The period's jobs, with a row for each asset."""
    from core.sheets import writing

    verdicts = Verdicts.latest()
    header = ["line", "start", "end", "cause", "notes", "job", "state"]
    header += ["risk", "energy_at_risk_mwh", "clashes", "findings"]
    rows = []
    for job in jobs_in(PeriodForm(request.GET).period, verdicts):
        risk = job.risk_text
        if risk and verdicts.is_stale:
            risk = _("%s (out of date)") % risk
        clashes = "; ".join(other.name for other in job.clashes)
        for plan in job.plans:
            row: list[object] = [plan.line.name, job.start, job.end, plan.cause, plan.notes]
            row += [job.plans[0].pk, job.status_text, risk, job.verdict.energy_at_risk_mwh, clashes]
            rows.append([*row, " ".join(job.verdict.findings)])
    return writing.download(f"programme.{suffix}", [writing.Sheet("Programme", header, rows)])
