"""An outage's page, and all that is done to one."""

from functools import cached_property
from http import HTTPStatus
from typing import Any

from django.contrib.auth.decorators import permission_required
from django.contrib.auth.models import User
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from core.periods import month_of
from core.snapshots import Snapshot
from outages import blackouts, log, tees
from outages.closing import is_closed
from outages.fault_records import first_end
from outages.forms.base import ActionForm
from outages.forms.entries import CauseForm, CorrectionForm, EntryForm, RestoreForm
from outages.forms.shifts import ReasonForm
from outages.models import Kind, Outage
from outages.selections import MOST_OUTAGES, event_outages
from outages.supply.coverage import is_recorded
from outages.supply.interruptions import caused_by
from outages.templatetags.control_room import asset, isolated, moment, named
from outages.uncounted import outage_warnings
from outages.views.base import ActionView, Form
from outages.views.editing import EditView, initial_values, revisions_since, snapshot_of_version, values_of
from outages.views.history import Revision, revisions

# A form that only ends or extends an outage is not stopped by a colleague's new cause or note.
IDENTIFYING_FIELDS = ("line", "kind", "start", "end", "voided")


def _find(pk: int) -> Outage:
    outage = Outage.objects.select_related("line", "cause", "batch").filter(pk=pk).first()
    if outage is not None:
        return outage
    if log.was_undone(pk):
        raise log.UndoneError
    raise Http404


def _undone_page(request: HttpRequest, error: log.UndoneError) -> HttpResponse:
    return render(request, "outages/undone.html", {"reason": error.message}, status=HTTPStatus.NOT_FOUND)


@permission_required("outages.view_outage", raise_exception=True)
def outage(request: HttpRequest, pk: int) -> HttpResponse:
    try:
        outage = _find(pk)
    except log.UndoneError as error:
        return _undone_page(request, error)
    whole_event = event_outages(outage)
    event = list(whole_event[: MOST_OUTAGES + 1])
    own_rows = [outage, *tees.other_rows(outage)]
    context = {
        "outage": outage,
        "sections": [row.line for row in own_rows],
        "blackout": blackouts.event_of(outage),
        "first_end": first_end(outage.line),
        "linked": tees.once_each(each for each in event if each not in own_rows),
        "is_event_open": whole_event.filter(end=None).exists(),
        "overlaps": log.overlapping(outage)[:20],
        "interruptions": caused_by(outage).order_by("start", "pk")[:50],
        "records_supply": is_recorded(),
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
            "lines": "; ".join(isolated(asset(each)) for each in tees.once_each(outages)),
            "time": moment(first.start),
        }


class OutageAction(EditView[Form]):
    """A form that changes one outage."""

    permission_required = "outages.change_outage"

    @cached_property
    def outage(self) -> Outage:
        return _find(self.kwargs["pk"])

    @property
    def home(self) -> str:
        return self.outage.get_absolute_url()

    def dispatch(self, request: HttpRequest, *arguments: Any, **options: Any) -> HttpResponseBase:
        try:
            return super().dispatch(request, *arguments, **options)
        except log.UndoneError as error:
            return _undone_page(request, error)

    def stored_values(self) -> dict[str, Any]:
        return values_of(self.outage)

    def forget_records(self) -> None:
        vars(self).pop("outage", None)

    def missed_revisions(self, seen: Snapshot) -> list[Revision]:
        return revisions_since(self.outage, seen.get("version", ""))

    def warn_if_uncounted(self, saved: Outage) -> None:
        """Warn if the saved outage counts in no figure, unless its own page comes next and says so."""
        if self.get_success_url() != self.home:
            self.warnings = outage_warnings([saved])


class Restore(OutageAction[RestoreForm]):
    form_class = RestoreForm
    button = _("Confirm: it is back in service")

    @property
    def heading(self) -> StrOrPromise:  # type: ignore[override]
        return _("Restore the line") if self.outage.line.is_line else _("Restore the equipment")

    def matters(self, name: str, form: RestoreForm) -> bool:
        return name in IDENTIFYING_FIELDS

    def act(self, form: RestoreForm, by: User) -> str:
        outage = self.outage
        # "Now", sent twice or by two operators, is one restoration.
        if outage.end and not form.as_sent.get("end"):
            news = _("%(line)s was already restored at %(time)s.")
        else:
            end = log.end_by_the_minute(outage.start, form.cleaned_data["end"])
            outage = log.restore_line(outage, at=end, by=by)
            news = _("%(line)s restored at %(time)s.")
        return news % {"line": isolated(asset(outage)), "time": moment(outage.end)}


class Correct(OutageAction[ActionForm]):
    form_class: type[ActionForm] = CorrectionForm
    template_name = "outages/entry.html"
    heading, button = _("Edit the outage"), _("Save")

    def get_initial(self) -> dict[str, Any]:
        return initial_values(self.outage)

    def seen_by(self, form: ActionForm) -> Snapshot:
        return super().seen_by(form) or snapshot_of_version(self.outage, form.cleaned_data["version"])

    def act(self, form: ActionForm, by: User) -> str:
        seen = Outage(pk=self.outage.pk, version=form.cleaned_data["version"])
        saved = log.correct_outage(seen, by=by, overlaps_seen=form.overlaps_seen, **form.values)
        self.warn_if_uncounted(saved)
        if saved.version == seen.version and form.values.get("reason"):
            self.warnings = [*self.warnings, str(_("Nothing was changed, so the reason is not kept."))]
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
