"""A blackout's entry, and its page, on which it is restored in stages."""

from functools import cached_property
from typing import Any
from uuid import UUID

from django.contrib.auth.decorators import permission_required
from django.contrib.auth.models import User
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from outages import blackouts, tees
from outages.forms.blackouts import BlackoutForm, StageForm, StartOfBlackoutForm
from outages.forms.shifts import ReasonForm
from outages.models import Outage
from outages.templatetags.control_room import asset, counted, isolated, moment
from outages.uncounted import outage_warnings
from outages.views.base import ActionView, Form

_NAMED_IN_NEWS = 10


class EnterBlackout(ActionView[BlackoutForm]):
    permission_required = "outages.add_outage"
    form_class = BlackoutForm
    heading, button = _("Log a blackout"), _("Log the blackout")
    extra_context = {
        "advice": _(
            "Every line, transformer and generator in service there is logged as out. "
            "What is already out is left alone. A blackout enters no failure rate."
        )
    }

    def act(self, form: BlackoutForm, by: User) -> str:
        outages, is_new, already_out = blackouts.record_blackout(by=by, event=form.entry_id, **form.values)
        self.warnings = outage_warnings(outages)
        told = {"lines": counted(outages), "time": moment(outages[0].start)}
        if not is_new:
            return _("This entry was already saved, so nothing was added: %(lines)s, %(time)s.") % told
        news = _("Logged: a blackout of %(lines)s at %(time)s.") % told
        if already_out:
            names = list(dict.fromkeys(isolated(asset(outage)) for outage in already_out))
            if len(names) > _NAMED_IN_NEWS:
                names = [counted(already_out)]
            news += " " + _("Left alone, as an outage is already logged for that time: %s.") % "; ".join(
                names
            )
        return news


def _find(event: UUID) -> list[Outage]:
    """The blackout's outages that are not voided."""
    outages = list(blackouts.outages_of(event))
    if not outages:
        raise Http404
    return [outage for outage in outages if not outage.voided]


@permission_required("outages.view_outage", raise_exception=True)
def blackout(request: HttpRequest, event: UUID) -> HttpResponse:
    outages = _find(event)
    context = {"form": StageForm(outages=outages)} | _page_context(event, outages)
    return render(request, "outages/blackout.html", context)


def _page_context(event: UUID, outages: list[Outage]) -> dict[str, Any]:
    still_out = [outage for outage in outages if outage.end is None]
    restored = [outage for outage in outages if outage.end]
    return {
        "event": event,
        "outages": outages,
        "still_out": tees.once_each(still_out),
        "stages": sorted(blackouts.gathered(restored, "end"), key=_end_s),
    }


def _end_s(stage: list[Outage]) -> float:
    return (stage[0].start + stage[0].duration).timestamp()


class BlackoutAction(ActionView[Form]):
    permission_required = "outages.change_outage"

    @cached_property
    def outages(self) -> list[Outage]:
        return _find(self.kwargs["event"])

    @property
    def home(self) -> str:
        return reverse("blackout", args=[self.kwargs["event"]])


class RestoreStage(BlackoutAction[StageForm]):
    form_class, template_name = StageForm, "outages/blackout.html"

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"outages": self.outages}

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(**context) | _page_context(self.kwargs["event"], self.outages)

    def act(self, form: StageForm, by: User) -> str:
        at = form.cleaned_data["end"]
        restored = blackouts.restore_stage(self.kwargs["event"], form.line_ids, at=at, by=by)
        if not restored:
            return str(_("Those were already restored."))
        return _("%(line)s restored at %(time)s.") % {"line": counted(restored), "time": moment(at)}


class MoveStart(BlackoutAction[StartOfBlackoutForm]):
    form_class = StartOfBlackoutForm
    heading, button = _("Correct the blackout's start"), _("Save")

    def get_initial(self) -> dict[str, Any]:
        return {"start": min((outage.start for outage in self.outages), default=None)}

    def act(self, form: StartOfBlackoutForm, by: User) -> str:
        self.warnings = outage_warnings(blackouts.move_start(self.kwargs["event"], by=by, **form.values))
        return _("The blackout began at %s.") % moment(form.cleaned_data["start"])


class VoidBlackout(BlackoutAction[ReasonForm]):
    form_class = ReasonForm
    heading, button = _("Void the blackout"), _("Void it")
    extra_context = {"advice": _("All of its outages stay in the history and count nowhere.")}

    def act(self, form: ReasonForm, by: User) -> str:
        blackouts.void_blackout(self.kwargs["event"], reason=form.cleaned_data["reason"], by=by)
        return str(_("The blackout is voided."))
