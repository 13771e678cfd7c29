"""Scheduled work that is entered ahead."""

from functools import cached_property

from django.contrib.auth.decorators import permission_required
from django.contrib.auth.models import User
from django.core.paginator import Paginator
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from core.periods import now
from outages import plans
from outages.forms.base import ActionForm
from outages.forms.entries import PlanChangeForm, PlanForm, StartForm
from outages.models import Plan
from outages.templatetags.control_room import isolated, moment, named
from outages.views.base import ActionView, Form
from outages.views.editing import EditView


@permission_required("outages.view_plan", raise_exception=True)
def plan_list(request: HttpRequest) -> HttpResponse:
    settled = Plan.objects.filter(Q(cancelled=True) | Q(outage__isnull=False)).select_related("line", "cause")
    context = {
        "page": Paginator(plans.upcoming(), 100).get_page(request.GET.get("page")),
        "settled": settled.order_by("-start")[:20],
        "now": now(),
    }
    return render(request, "outages/plans.html", context)


class MakePlan(ActionView[PlanForm]):
    permission_required = "outages.add_plan"
    form_class, template_name = PlanForm, "outages/plan.html"
    heading, button = _("Plan scheduled work"), _("Save the plan")

    @property
    def home(self) -> str:
        return reverse("plans")

    def act(self, form: PlanForm, by: User) -> str:
        values = form.values
        made = plans.make_plans(values.pop("line"), by=by, entry=form.entry_id, **values)
        return _("Planned: %s.") % "; ".join(map(named, made))


class PlanAction(ActionView[Form]):
    permission_required: str | list[str] = "outages.change_plan"

    @cached_property
    def plan(self) -> Plan:
        return get_object_or_404(Plan.objects.select_related("line", "cause"), pk=self.kwargs["pk"])

    @property
    def home(self) -> str:
        return reverse("plans")


class ChangePlan(PlanAction[ActionForm], EditView):
    form_class, template_name = PlanChangeForm, "outages/plan.html"
    heading, button = _("Change the plan"), _("Save the plan")

    @property
    def subject(self) -> Plan:
        return self.plan

    def act(self, form: ActionForm, by: User) -> str:
        seen = Plan(pk=self.plan.pk, version=form.cleaned_data["version"])
        return _("Planned: %s.") % named(plans.change_plan(seen, by=by, **form.values))


class StartPlan(PlanAction[StartForm]):
    permission_required = ["outages.change_plan", "outages.add_outage"]
    form_class = StartForm
    heading, button = _("Start the planned work"), _("Confirm: the line is out")

    def act(self, form: StartForm, by: User) -> str:
        at = form.cleaned_data["start"]
        outage, is_new = plans.start_plan(self.plan, at=at, by=by, overlaps_seen=form.overlaps_seen)
        if is_new:
            news = _("Logged: %(lines)s taken out at %(time)s.")
        else:
            news = _("This entry was already saved, so nothing was added: %(lines)s, %(time)s.")
        return news % {"lines": isolated(outage.line), "time": moment(outage.start)}


class CancelPlan(PlanAction[ActionForm]):
    form_class = ActionForm
    heading, button = _("Cancel the plan"), _("Cancel the plan")

    def act(self, form: ActionForm, by: User) -> str:
        return _("Cancelled: %s.") % named(plans.cancel_plan(self.plan, by=by))
