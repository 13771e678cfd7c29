"""Scheduled work that is entered ahead."""

from functools import cached_property
from typing import Any

from django.contrib.auth.decorators import permission_required
from django.contrib.auth.models import User
from django.core.paginator import Paginator
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext
from django_stubs_ext import StrOrPromise

from core.periods import day_of, now
from core.snapshots import Snapshot
from outages import approvals, plans
from outages.forms.base import ActionForm
from outages.forms.lines import Choice
from outages.forms.plans import CancelRepeatsForm, ExtendForm, PlanChangeForm, PlanForm, StartForm
from outages.models import Plan
from outages.templatetags.control_room import asset, isolated, moment, named
from outages.uncounted import outage_warnings
from outages.views.base import ActionView, Form
from outages.views.editing import EditView, initial_values, revisions_since, snapshot_of_version, values_of
from outages.views.entries import IDENTIFYING_FIELDS, OutageAction
from outages.views.history import Revision, revisions

_NAMED_IN_NEWS = 5


def _find(pk: int) -> Plan:
    return get_object_or_404(Plan.objects.select_related("line", "cause", "outage"), pk=pk)


@permission_required("outages.view_plan", raise_exception=True)
def plan_list(request: HttpRequest) -> HttpResponse:
    settled = Plan.objects.filter(Q(cancelled=True) | Q(outage__end__isnull=False) | Q(outage__voided=True))
    settled = settled.select_related("line", "cause", "outage").order_by("-start")
    page = Paginator(plans.upcoming(), 100).get_page(request.GET.get("page"))
    context = {
        "under_way": plans.once_each(plans.under_way()),
        "requires_approval": approvals.is_required(),
        "request_count": len(plans.once_each(plans.requests())),
        "page": page,
        "waiting": plans.once_each(page),
        "settled": plans.once_each(settled[:20]),
        "now": now(),
    }
    return render(request, "outages/plans.html", context)


@permission_required("outages.view_plan", raise_exception=True)
def plan(request: HttpRequest, pk: int) -> HttpResponse:
    plan = _find(pk)
    return render(
        request, "outages/plan_record.html", {"plan": plan, "revisions": revisions(plan), "now": now()}
    )


class MakePlan(ActionView[PlanForm]):
    permission_required = "outages.add_plan"
    form_class, template_name = PlanForm, "outages/plan.html"
    heading, button = _("Plan scheduled work"), _("Save the plan")

    @property
    def home(self) -> str:
        return reverse("plans")

    def act(self, form: PlanForm, by: User) -> str:
        values, entry = form.values, form.entry_id
        del values["repeat_until"]
        made = plans.make_plans(
            values.pop("line"), by=by, entry=entry, overlaps_seen=form.overlaps_seen, **values
        )
        new, known = [], []
        for plan in plans.once_each(made):
            if plan.entry == entry:
                new.append(plan)
            else:
                known.append(plan)
        news = []
        if new:
            news.append(_news_of(new))
        if known:
            news.append(_("Already planned, so not added again: %s.") % _listed(known))
        return " ".join(news)


def _news_of(saved: list[Plan]) -> str:
    if saved[0].approval == Plan.Approval.REQUESTED:
        return _("Requested, and waiting for approval: %s.") % _listed(saved)
    return _("Planned: %s.") % _listed(saved)


def _listed(made: list[Plan]) -> str:
    if len(made) <= _NAMED_IN_NEWS:
        return "; ".join(map(named, made))
    ends = {"count": len(made), "first": named(made[0]), "last": named(made[-1])}
    return _("%(count)d plans, from %(first)s to %(last)s") % ends


class CopyPlan(MakePlan):
    heading = _("Copy the plan")

    def get_initial(self) -> dict[str, Any]:
        model = _find(self.kwargs["pk"])
        window = plans.window_of_copy(model)
        lines = Choice([each.line_id for each in [model, *plans.planned_with(model)]])
        return {"line": lines, "cause": model.cause, "notes": model.notes, **window._asdict()}


class PlanAction(EditView[Form]):
    """A form that changes one plan."""

    permission_required: str | list[str] = "outages.change_plan"

    @cached_property
    def plan(self) -> Plan:
        return _find(self.kwargs["pk"])

    @property
    def home(self) -> str:
        return reverse("plans")

    def stored_values(self) -> dict[str, Any]:
        return values_of(self.plan)

    def forget_records(self) -> None:
        vars(self).pop("plan", None)

    def missed_revisions(self, seen: Snapshot) -> list[Revision]:
        return revisions_since(self.plan, seen.get("version", ""))


class ChangePlan(PlanAction[ActionForm]):
    form_class, template_name = PlanChangeForm, "outages/plan.html"
    heading, button = _("Change the plan"), _("Save the plan")

    def get_initial(self) -> dict[str, Any]:
        return initial_values(self.plan)

    def seen_by(self, form: ActionForm) -> Snapshot:
        return super().seen_by(form) or snapshot_of_version(self.plan, form.cleaned_data["version"])

    def act(self, form: ActionForm, by: User) -> str:
        seen = Plan(pk=self.plan.pk, version=form.cleaned_data["version"])
        changed = plans.change_plan(seen, by=by, overlaps_seen=form.overlaps_seen, **form.values)
        return _news_of([changed])


class StartPlan(PlanAction[StartForm]):
    permission_required = ["outages.change_plan", "outages.add_outage"]
    form_class, template_name = StartForm, "outages/start_plan.html"
    heading = _("Start the planned work")

    @property
    def button(self) -> StrOrPromise:  # type: ignore[override]
        return _("Confirm: the line is out") if self.plan.line.is_line else _("Confirm: it is out")

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        objections = approvals.objections_to_start(self.plan, now())
        if objections:
            context["warning"] = " ".join(objections)
        elif self.plan.end and self.plan.end <= now():
            context["warning"] = _(
                "The planned end has passed. Change the plan first, or it counts as an overrun."
            )
        elif day_of(self.plan.start) > day_of(now()):
            context["warning"] = _("This work is planned for a later day.")
        return super().get_context_data(**context)

    def act(self, form: StartForm, by: User) -> str:
        at = form.cleaned_data["start"]
        job = [self.plan, *plans.planned_with(self.plan)]
        outage, is_new = plans.start_plan(
            self.plan, at=at, by=by, overlaps_seen=form.overlaps_seen, reason=form.values.get("reason", "")
        )
        self.warnings = outage_warnings([outage])
        if is_new:
            news = _("Logged: %(lines)s taken out at %(time)s.")
        else:
            news = _("This entry was already saved, so nothing was added: %(lines)s, %(time)s.")
        return news % {"lines": isolated(plans.job_name(job)), "time": moment(outage.start)}


class PutBack(PlanAction[ActionForm]):
    permission_required = ["outages.change_plan", "outages.change_outage"]
    form_class = ActionForm
    heading, button = _("Put the plan back"), _("Put it back")
    extra_context = {
        "advice": _("For work that was started by mistake. Its outage is voided, and the plan waits again.")
    }

    def act(self, form: ActionForm, by: User) -> str:
        waiting = plans.put_back(self.plan, by=by)
        return _("Waiting again: %s.") % named(waiting)


class Extend(OutageAction[ExtendForm]):
    permission_required = "outages.change_plan"
    form_class = ExtendForm
    heading, button = _("Extend the work"), _("Extend it")

    def get_initial(self) -> dict[str, Any]:
        """The time at which the line is due back, unless that has passed."""
        if not hasattr(self.outage, "plan"):
            return {}
        due_back = self.outage.plan.due_back
        if due_back and due_back > now():
            return {"until": due_back}
        return {}

    def stored_values(self) -> dict[str, Any]:
        plan_version = 0
        if hasattr(self.outage, "plan"):
            plan_version = self.outage.plan.version
        return super().stored_values() | {"plan_version": plan_version}

    def matters(self, name: str, form: ExtendForm) -> bool:
        return name in (*IDENTIFYING_FIELDS, "plan_version")

    def missed_revisions(self, seen: Snapshot) -> list[Revision]:
        missed = super().missed_revisions(seen)
        if hasattr(self.outage, "plan"):
            missed += revisions_since(self.outage.plan, seen.get("plan_version", ""))
        return missed

    def act(self, form: ExtendForm, by: User) -> str:
        extended = plans.extend_work(self.outage, by=by, **form.values)
        told = {"line": isolated(asset(self.outage)), "time": moment(extended.due_back)}
        return _("%(line)s is due back at %(time)s.") % told


class CancelPlan(PlanAction[ActionForm]):
    heading, button = _("Cancel the plan"), _("Cancel the plan")

    def get_form_class(self) -> type[ActionForm]:
        return CancelRepeatsForm if plans.later_repeats(self.plan).exists() else ActionForm

    def act(self, form: ActionForm, by: User) -> str:
        repeats = 0
        if form.values.get("with_repeats"):
            repeats = plans.later_repeats(self.plan).count()
        cancelled = plans.cancel_plan(self.plan, by=by, **form.values)
        news = _("Cancelled: %s.") % named(cancelled)
        if repeats:
            news += " " + ngettext("So is %d later repeat.", "So are %d later repeats.", repeats) % repeats
        return news
