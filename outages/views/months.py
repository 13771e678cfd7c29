"""The calendar of a month, what is unfinished in it, and its close."""

from datetime import date
from itertools import chain
from typing import Any

from django.contrib.auth.decorators import permission_required
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.dates import WEEKDAYS_ABBR
from django.utils.formats import date_format, get_format
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from core import periods
from outages import closing
from outages.forms.base import ActionForm
from outages.forms.shifts import ReasonForm
from outages.models import Month, Outage
from outages.shifts import read_sheets
from outages.uncounted import month_warning
from outages.views.base import ActionView, Form
from outages.views.unfinished import Unfinished

_LISTED = 15


@permission_required("outages.view_outage", raise_exception=True)
def this_month(request: HttpRequest) -> HttpResponse:
    return redirect("month", periods.this_month())


@permission_required("outages.view_outage", raise_exception=True)
def month(request: HttpRequest, month: date) -> HttpResponse:
    sheets = read_sheets(month, periods.add_months(month, 1))
    gaps = Unfinished.of(month, sheets)
    # Django counts the days of the week from Sunday, and Python from Monday.
    first_weekday = (get_format("FIRST_DAY_OF_WEEK") - 1) % 7
    context = {
        "month": month,
        "previous": periods.add_months(month, -1),
        "following": periods.add_months(month, 1),
        "has_ended": month < periods.this_month(),
        "record": Month.objects.filter(first_day=month).select_related("closed_by").first(),
        "history": Month.history.filter(first_day=month).select_related("history_user"),
        "weekdays": [WEEKDAYS_ABBR[(first_weekday + step) % 7] for step in range(7)],
        "first_column": (month.weekday() - first_weekday) % 7 + 1,
        "sheets": sheets,
        "gaps": gaps,
        "uncounted": month_warning(month),
        **_unfinished_outages(gaps, all_overlaps="overlaps" in request.GET),
    }
    return render(request, "outages/month.html", context)


def _unfinished_outages(gaps: Unfinished, *, all_overlaps: bool) -> dict[str, Any]:
    """The first few outages of each kind of gap, read in one query."""
    causeless_ids = gaps.without_cause[:_LISTED]
    open_ids = gaps.still_open[:_LISTED]
    id_pairs = gaps.overlaps
    if not all_overlaps:
        id_pairs = id_pairs[:_LISTED]
    ids = [*causeless_ids, *open_ids, *chain.from_iterable(id_pairs)]
    outages = Outage.stored.select_related("line", "cause").in_bulk(ids)
    return {
        "causeless": [outages[pk] for pk in causeless_ids],
        "still_open": [outages[pk] for pk in open_ids],
        "overlaps": [[outages[first], outages[second]] for first, second in id_pairs],
    }


class MonthAction(ActionView[Form]):
    permission_required = "outages.close_month"

    @property
    def month(self) -> date:
        month: date = self.kwargs["month"]
        return month

    @property
    def home(self) -> str:
        return reverse("month", args=[self.month])


class Close(MonthAction[ActionForm]):
    form_class = ActionForm
    heading, button = _("Close the month"), _("Close it")

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        warnings = []
        uncounted = month_warning(self.month)
        if uncounted:
            warnings += [uncounted, str(_("Do that first: a closed month can't be covered."))]
        sheets = read_sheets(self.month, periods.add_months(self.month, 1))
        count = Unfinished.of(self.month, sheets).count
        if count:
            unfinished = ngettext("%d thing is still unfinished.", "%d things are still unfinished.", count)
            warnings.append(unfinished % count)
        advice = _("Its counts, hours and exposure then stay as they are, until a supervisor reopens it.")
        return super().get_context_data(warning=" ".join(warnings), advice=advice, **context)

    def act(self, form: ActionForm, by: User) -> str:
        closing.close_month(self.month, by=by)
        return _("%s is closed.") % date_format(self.month, "F Y")


class Reopen(MonthAction[ReasonForm]):
    form_class = ReasonForm
    heading, button = _("Reopen the month"), _("Reopen it")
    extra_context = {"advice": _("The reason stays in the month's history.")}

    def act(self, form: ReasonForm, by: User) -> str:
        closing.reopen_month(self.month, reason=form.cleaned_data["reason"], by=by)
        return _("%s is open again.") % date_format(self.month, "F Y")
