"""The requests that wait for a supervisor, and the decisions on them."""

from typing import Any

from django.contrib.auth.decorators import permission_required
from django.contrib.auth.models import User
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from core.periods import now
from outages import approvals, plans
from outages.forms.plans import ApprovalSettingForm, DecisionForm
from outages.models import Plan
from outages.templatetags.control_room import named
from outages.views.base import ActionView
from outages.views.plans import PlanAction

_ON_A_PAGE = 50


@permission_required("outages.view_plan", raise_exception=True)
def request_list(request: HttpRequest) -> HttpResponse:
    """List the requests, the soonest first, each with who asked for it."""
    page = Paginator(plans.once_each(plans.requests()), _ON_A_PAGE).get_page(request.GET.get("page"))
    changes = Plan.history.filter(id__in=[plan.pk for plan in page]).order_by("history_id")
    last_changed_by = dict(changes.values_list("id", "history_user__username"))
    context = {
        "page": page,
        "requests": [(plan, last_changed_by.get(plan.pk)) for plan in page],
        "requires_approval": approvals.is_required(),
        "now": now(),
    }
    return render(request, "outages/plan_requests.html", context)


class Decide(PlanAction[DecisionForm]):
    permission_required = "outages.approve_plan"
    form_class, template_name = DecisionForm, "outages/decide_plan.html"

    @property
    def home(self) -> str:
        return reverse("plan_requests")

    def get_form(self, form_class: type[DecisionForm] | None = None) -> DecisionForm:
        form = super().get_form(form_class)
        if not plans.later_repeats(self.plan).filter(approval=Plan.Approval.REQUESTED).exists():
            del form.fields["with_repeats"]
        return form


class Approve(Decide):
    heading, button = _("Approve the work"), _("Approve it")

    def act(self, form: DecisionForm, by: User) -> str:
        return _("Approved: %s.") % named(plans.approve_plan(self.plan, by=by, **form.values))


class Refuse(Decide):
    heading, button = _("Refuse the work"), _("Refuse it")

    def act(self, form: DecisionForm, by: User) -> str:
        return _("Refused: %s.") % named(plans.refuse_plan(self.plan, by=by, **form.values))


class SetApproval(ActionView[ApprovalSettingForm]):
    permission_required = "core.change_siteprofile"
    form_class = ApprovalSettingForm
    heading, button = _("Approval of plans"), _("Save")

    @property
    def home(self) -> str:
        return reverse("plans")

    def get_initial(self) -> dict[str, Any]:
        return {"requires_approval": approvals.is_required()}

    def act(self, form: ApprovalSettingForm, by: User) -> str:
        approvals.set_required(form.cleaned_data["requires_approval"], by=by)
        if approvals.is_required():
            return str(_("From now on, an operator's plan is a request that a supervisor decides."))
        return str(_("Plans need no approval."))
