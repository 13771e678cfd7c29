"""A storm night: one change for a whole event, or for the outages that are ticked."""

from typing import Any

from django.contrib.auth.models import User
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from core.db import writing
from outages import log, selections, tees
from outages.forms.lines import whole_numbers
from outages.forms.selections import CorrectTimesForm, RestoreSeveralForm, SelectionForm, SetCauseForm
from outages.models import Kind, Outage
from outages.templatetags.control_room import counted, moment
from outages.uncounted import outage_warnings
from outages.views import unfinished
from outages.views.base import ActionView


class SelectionView(ActionView[SelectionForm]):
    """A list of outages to tick, and a change to make to them all."""

    permission_required = "outages.change_outage"
    template_name = "outages/several.html"

    def usual(self) -> QuerySet[Outage]:
        """The outages that are offered, unticked, if the address names none."""
        return Outage.objects.valid().order_by("-start", "-pk")

    def fitting(self, outages: QuerySet[Outage]) -> QuerySet[Outage]:
        """Those of the outages that this change applies to."""
        return outages

    def named(self) -> QuerySet[Outage] | None:
        """The outages that the address names by `outage` or `event_of`. None if it has neither."""
        asked = self.request.GET
        if "event_of" in asked:
            return selections.event_outages(
                get_object_or_404(Outage, pk__in=whole_numbers([asked["event_of"]]))
            )
        if "outage" in asked:
            return (
                Outage.objects.valid()
                .filter(pk__in=whole_numbers(asked.getlist("outage")))
                .order_by("start", "pk")
            )
        return None

    def get_form_kwargs(self) -> dict[str, Any]:
        """Give the form the outages to offer. Those that the address names come ticked."""
        options = super().get_form_kwargs()
        named = self.named()
        candidates = self.usual() if named is None else named
        found = list(self.fitting(candidates).select_related("line", "cause")[: selections.MOST_OUTAGES + 1])
        offered = tees.once_each(found[: selections.MOST_OUTAGES])

        self.extra_context = {"is_cut_short": len(found) > selections.MOST_OUTAGES}
        if "event_of" in self.request.GET:
            self.extra_context["advice"] = _(
                "Trips that began within an hour of each other are taken for one event. "
                "Untick any that was not part of it."
            )
        if self.sent is not None:  # What was ticked stays in the list, whatever has happened to it since.
            sent_ids = whole_numbers(self.sent.getlist("outage"))[: selections.MOST_OUTAGES + 1]
            offered += Outage.objects.filter(pk__in=sent_ids).select_related("line", "cause")
        options["offered"] = list(dict.fromkeys(offered))
        if named is not None:
            options["initial"] = {"outage": [outage.pk for outage in offered]}
        return options

    def act(self, form: SelectionForm, by: User) -> str:
        seen = form.cleaned_data["outage"]
        saved = selections.correct_outages(
            seen, by=by, overlaps_seen=form.overlaps_seen, by_the_minute=True, **form.changes
        )
        self.warnings = outage_warnings(saved)
        count = sum(after.version != before.version for before, after in zip(seen, saved, strict=True))
        return ngettext("%d outage is changed.", "%d outages are changed.", count) % count


class RestoreSeveral(SelectionView):
    form_class = RestoreSeveralForm
    heading, button = _("Restore several lines"), _("Confirm: they are back in service")

    def fitting(self, outages: QuerySet[Outage]) -> QuerySet[Outage]:
        return outages.filter(end=None)

    def usual(self) -> QuerySet[Outage]:
        """Standby lines are left out, so that ticking all after a storm does not restore them."""
        outages = Outage.objects.valid().out_now().exclude(kind=Kind.SCHEDULED, cause__is_standby=True)
        return outages.order_by("kind", "-start", "-pk")

    def act(self, form: SelectionForm, by: User) -> str:
        at = form.cleaned_data["end"]
        ticked = form.cleaned_data["outage"]
        with writing():
            to_restore = []
            # "Now", sent twice or by two operators, is one restoration.
            for seen in ticked:
                stored = log.current_outage(seen.pk)
                if stored.end is None:
                    to_restore.append(seen)
                elif form.as_sent.get("end") and stored.end != log.end_by_the_minute(stored.start, at):
                    to_restore.append(stored)  # The service refuses it as already ended.
            if to_restore:
                selections.restore_lines(to_restore, at=at, by=by, by_the_minute=True)

        news = []
        if to_restore:
            news.append(
                _("%(line)s restored at %(time)s.") % {"line": counted(to_restore), "time": moment(at)}
            )
        earlier = len(ticked) - len(to_restore)
        if earlier:
            news.append(ngettext("%d was already restored.", "%d were already restored.", earlier) % earlier)
        return " ".join(news)


class SetCause(SelectionView):
    form_class = SetCauseForm
    heading, button = _("One cause for several outages"), _("Save for all that are ticked")

    def usual(self) -> QuerySet[Outage]:
        return unfinished.without_cause(unfinished.open_months())


class CorrectTimes(SelectionView):
    form_class = CorrectTimesForm
    heading, button = _("Correct the times of several outages"), _("Save for all that are ticked")
