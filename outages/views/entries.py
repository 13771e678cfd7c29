"""An outage's page, and all that is done to one."""

from functools import cached_property
from typing import Any

from django.contrib.auth.decorators import permission_required
from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_lazy as _

from core.db import writing
from core.periods import month_of
from outages import log
from outages.closing import is_closed
from outages.forms.base import ActionForm
from outages.forms.entries import CauseForm, CorrectionForm, EntryForm, RestoreForm
from outages.forms.shifts import ReasonForm
from outages.models import Kind, Outage
from outages.selections import MOST_OUTAGES, event_outages
from outages.templatetags.control_room import isolated, moment, named
from outages.uncounted import outage_warnings
from outages.views.base import ActionView, Form
from outages.views.editing import EditView
from outages.views.history import revisions


def _find(pk: int) -> Outage:
    return get_object_or_404(Outage.objects.select_related("line", "cause", "batch"), pk=pk)


@permission_required("outages.view_outage", raise_exception=True)
def outage(request: HttpRequest, pk: int) -> HttpResponse:
    outage = _find(pk)
    event = list(event_outages(outage)[: MOST_OUTAGES + 1])
    context = {
        "outage": outage,
        "linked": [each for each in event if each != outage],
        "is_event_open": any(each.end is None for each in event),
        "overlaps": log.overlapping(outage)[:20],
        "revisions": revisions(outage),
        "uncounted": outage_warnings([outage]),
        "is_closed": is_closed(month_of(outage.start)),
    }
    return render(request, "outages/outage.html", context)


class Enter(ActionView[EntryForm]):
    permission_required = "outages.add_outage"
    form_class, template_name = EntryForm, "outages/entry.html"
    heading, button = _("Log an outage"), _("Save")

    def get_initial(self) -> dict[str, Any]:
        """What was typed on the board comes along, and so does the line of a line's page."""
        typed = self.request.GET
        return {
            name: EntryForm.base_fields[name].widget.value_from_datadict(typed, {}, name)
            for name in ("line", "start")
        }

    def act(self, form: EntryForm, by: User) -> str:
        outages, is_new = log.record_event(form.outages(), by=by, overlaps_seen=form.overlaps_seen)
        first, self.warnings = outages[0], outage_warnings(outages)
        if not is_new:
            news = _("This entry was already saved, so nothing was added: %(lines)s, %(time)s.")
        elif first.is_momentary:
            news = _("Logged: %(lines)s tripped and reclosed at %(time)s.")
        elif first.kind == Kind.FORCED:
            news = _("Logged: %(lines)s tripped at %(time)s.")
        else:
            news = _("Logged: %(lines)s taken out at %(time)s.")
        return news % {
            "lines": "; ".join(isolated(each.line) for each in outages),
            "time": moment(first.start),
        }


class OutageAction(ActionView[Form]):
    permission_required = "outages.change_outage"

    @cached_property
    def outage(self) -> Outage:
        return _find(self.kwargs["pk"])

    @property
    def home(self) -> str:
        return self.outage.get_absolute_url()

    def warn_if_uncounted(self, saved: Outage) -> None:
        """The outage's own page says so itself."""
        self.warnings = outage_warnings([saved]) if self.get_success_url() != self.home else ()


class Restore(OutageAction[RestoreForm]):
    form_class = RestoreForm
    heading, button = _("Restore the line"), _("Confirm: it is back in service")

    def act(self, form: RestoreForm, by: User) -> str:
        with writing():
            outage = _find(self.outage.pk)
            # "Now", sent twice or by two operators, is one restoration.
            if outage.end and not form.as_sent.get("end"):
                news = _("%(line)s was already restored at %(time)s.")
            else:
                outage = log.restore_line(outage, at=form.cleaned_data["end"], by=by)
                news = _("%(line)s restored at %(time)s.")
        return news % {"line": isolated(outage.line), "time": moment(outage.end)}


class Correct(OutageAction[ActionForm], EditView):
    form_class: type[ActionForm] = CorrectionForm
    template_name = "outages/entry.html"
    heading, button = _("Edit the outage"), _("Save")

    @property
    def subject(self) -> Outage:
        return self.outage

    def act(self, form: ActionForm, by: User) -> str:
        seen = Outage(pk=self.outage.pk, version=form.cleaned_data["version"])
        saved = log.correct_outage(seen, by=by, overlaps_seen=form.overlaps_seen, **form.values)
        self.warn_if_uncounted(saved)
        return _("Saved: %s.") % named(saved)


class AddCause(Correct):
    form_class = CauseForm
    heading = _("Cause and details")


class Void(OutageAction[ReasonForm]):
    form_class = ReasonForm
    heading, button = _("Void the outage"), _("Void it")
    extra_context = {"advice": _("It stays in the history and counts nowhere. You can undo this.")}

    def act(self, form: ReasonForm, by: User) -> str:
        voided = log.void_outage(self.outage, reason=form.cleaned_data["reason"], by=by)
        return _("Voided: %s.") % named(voided)


class Unvoid(OutageAction[ActionForm]):
    form_class = ActionForm
    heading, button = _("Undo the voiding"), _("Count it again")

    def act(self, form: ActionForm, by: User) -> str:
        counted = log.unvoid_outage(self.outage, by=by, overlaps_seen=form.overlaps_seen)
        self.warn_if_uncounted(counted)
        news = _("No longer voided: %s.") if outage_warnings([counted]) else _("Counts again: %s.")
        return news % named(counted)
