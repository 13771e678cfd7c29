"""All that is done to an interruption: entering, confirming, ending, correcting and voiding it."""

from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from core.db import writing
from core.periods import day_of, instant_at, month_of, now
from core.snapshots import Snapshot
from outages.forms.interruptions import (
    CorrectionForm,
    EndForm,
    EndInPartForm,
    InterruptionForm,
    OfferForm,
    SupplyForm,
)
from outages.forms.lines import whole_numbers
from outages.forms.shifts import ReasonForm
from outages.log import end_by_the_minute
from outages.models import DeliveryPoint, Interruption, Outage
from outages.supply import interruptions
from outages.supply.coverage import covered_months
from outages.supply.cut_offs import points_by_substation
from outages.templatetags.control_room import isolated, moment
from outages.views.base import ActionView, Form
from outages.views.editing import EditView, initial_values, revisions_since, snapshot_of_version, values_of
from outages.views.history import Revision
from outages.views.interruptions import find

_NAMED_IN_NEWS = 5
_OFFER_IS_GONE = _("The outage or its substations are no longer in the log. Enter the interruption by hand.")


def _names(records: Sequence[Interruption]) -> str:
    names = "; ".join(isolated(each.point) for each in records[:_NAMED_IN_NEWS])
    return f"{names} …" if len(records) > _NAMED_IN_NEWS else names


class _FromBoard(ActionView[Form]):
    """A form whose address may bring an outage, and the time at which the network gave supply back."""

    @cached_property
    def outage(self) -> Outage | None:
        ids = whole_numbers(self.request.GET.getlist("outage")[:1])
        return Outage.objects.select_related("line", "cause").filter(pk__in=ids).first()

    @property
    def offered_end(self) -> datetime | None:
        for seconds in whole_numbers(self.request.GET.getlist("back")[:1]):
            return instant_at(min(seconds, now().timestamp()))
        return None


class _Recording(_FromBoard[Form]):
    permission_required = "outages.add_interruption"
    template_name = "outages/supply/form.html"

    def get_initial(self) -> dict[str, Any]:
        initial: dict[str, Any] = {"point": self.request.GET.get("point", ""), "end": self.offered_end}
        if self.outage:
            initial |= {"start": self.outage.start, "kind": self.outage.kind, "cause": self.outage.cause}
            initial["reason"] = interruptions.reason_for(self.outage.cause)
        return initial

    def record(self, unsaved: list[Interruption], form: SupplyForm, by: User) -> str:
        for each in unsaved:
            each.outage = self.outage
        saved, is_new = interruptions.record(
            unsaved, by=by, entry=form.entry_id, overlaps_seen=form.overlaps_seen
        )
        counted = [each for each in saved if not each.voided]
        if not is_new:
            return _("This entry was already saved, so nothing was added: %s.") % _names(saved)
        if not counted:
            return _("Noted: %s kept its supply.") % _names(saved)
        month = month_of(counted[0].start)
        if not covered_months(month, month):
            self.warnings = [str(_("It counts in no index until a supervisor declares its month covered."))]
        news = _("Logged: %(points)s lost supply at %(time)s.")
        return news % {"points": _names(counted), "time": moment(counted[0].start)}


class Enter(_Recording[InterruptionForm]):
    form_class = InterruptionForm
    heading, button = _("Log an interruption"), _("Save")

    def act(self, form: InterruptionForm, by: User) -> str:
        interruption = form.interruption()
        if interruption.reason == interruptions.reason_for(None):
            interruption.reason = interruptions.reason_for(interruption.cause)
        return self.record([interruption], form, by)


class Confirm(_Recording[OfferForm]):
    """The interruptions of the substations that an outage cut off."""

    form_class, template_name = OfferForm, "outages/supply/offer.html"
    heading, button = _("Who lost supply"), _("Confirm")

    @cached_property
    def points(self) -> list[DeliveryPoint]:
        """The points of the substations that the address names. There are none if its outage is gone."""
        if self.outage is None:
            return []
        substation_ids = set(whole_numbers(self.request.GET.getlist("substation")))
        points: list[DeliveryPoint] = []
        for of_substation in points_by_substation(day_of(self.outage.start)).values():
            if of_substation[0].substation_id in substation_ids:
                points += of_substation
        return points

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"points": self.points}

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        return super().get_context_data(warning="" if self.points else _OFFER_IS_GONE, **context)

    def act(self, form: OfferForm, by: User) -> str:
        if not (self.outage and self.points):
            raise ValidationError(_OFFER_IS_GONE)
        unsaved = form.interruptions()
        for each in unsaved:
            each.kind = self.outage.kind
        return self.record(unsaved, form, by)


class EndSeveral(_FromBoard[EndForm]):
    """Ends the interruptions that the address names, and leaves alone any that has ended meanwhile."""

    permission_required = "outages.change_interruption"
    form_class, template_name = EndForm, "outages/supply/form.html"
    heading, button = _("Supply is back"), _("Confirm: supply is back")

    def chosen(self) -> list[Interruption]:
        ids = whole_numbers(self.request.GET.getlist("interruption"))
        return list(
            Interruption.objects.valid().filter(pk__in=ids, end=None).select_related("point", "cause")
        )

    def get_initial(self) -> dict[str, Any]:
        return {"end": self.offered_end}

    def act(self, form: EndForm, by: User) -> str:
        with writing():
            chosen = self.chosen()
            for each in chosen:
                interruptions.end(each, at=end_by_the_minute(each.start, form.cleaned_data["end"]), by=by)
        if not chosen:
            return str(_("Supply was already back, so nothing was changed."))
        news = _("Supply back at %(time)s: %(points)s.")
        return news % {"points": _names(chosen), "time": moment(form.cleaned_data["end"])}


class InterruptionAction(EditView[Form]):
    """A form that changes one interruption."""

    permission_required = "outages.change_interruption"
    template_name = "outages/supply/form.html"

    @cached_property
    def interruption(self) -> Interruption:
        return find(self.kwargs["pk"])

    def chosen(self) -> list[Interruption]:
        return [self.interruption]

    @property
    def home(self) -> str:
        return self.interruption.get_absolute_url()

    def stored_values(self) -> dict[str, Any]:
        return values_of(self.interruption)

    def forget_records(self) -> None:
        vars(self).pop("interruption", None)

    def missed_revisions(self, seen: Snapshot) -> list[Revision]:
        return revisions_since(self.interruption, seen.get("version", ""))


class End(InterruptionAction[EndInPartForm]):
    form_class = EndInPartForm
    heading, button = _("Supply is back"), _("Confirm: supply is back")

    def matters(self, name: str, form: EndInPartForm) -> bool:
        return name not in ("version", "cause", "reason", "notes")

    def act(self, form: EndInPartForm, by: User) -> str:
        interruption, values = self.interruption, form.cleaned_data
        at = end_by_the_minute(interruption.start, values["end"])
        news = _("Supply back at %(time)s: %(points)s.")
        if values["load_mw"] not in (None, interruption.load_mw):
            part = {"load_mw": values["load_mw"], "customers": values["customers"]}
            interruption = interruptions.end_in_part(interruption, at=at, by=by, **part)
            news = _("Supply back in part at %(time)s: %(points)s.")
        elif interruption.end and not form.as_sent.get("end"):  # "Now", sent twice, is one return.
            news = _("Supply was already back at %(time)s: %(points)s.")
        else:
            interruption = interruptions.end(interruption, at=at, by=by)
        return news % {"points": _names([interruption]), "time": moment(interruption.end)}


class Correct(InterruptionAction[CorrectionForm]):
    form_class = CorrectionForm
    heading, button = _("Edit the interruption"), _("Save")

    def stored_values(self) -> dict[str, Any]:
        """The form has the point by its name."""
        return super().stored_values() | {"point": self.interruption.point.name}

    def get_initial(self) -> dict[str, Any]:
        return initial_values(self.interruption) | {"point": self.interruption.point.name}

    def seen_by(self, form: CorrectionForm) -> Snapshot:
        return super().seen_by(form) or snapshot_of_version(self.interruption, form.cleaned_data["version"])

    def refused(self, form: CorrectionForm, error: ValidationError) -> Any:
        form.cleaned_data["point"] = form.cleaned_data["point"].name
        return super().refused(form, error)

    def act(self, form: CorrectionForm, by: User) -> str:
        seen = Interruption(pk=self.interruption.pk, version=form.cleaned_data["version"])
        saved = interruptions.correct(seen, by=by, overlaps_seen=form.overlaps_seen, **form.values)
        return _("Saved: %s.") % _names([saved])


class Void(InterruptionAction[ReasonForm]):
    form_class = ReasonForm
    heading, button = _("Void the interruption"), _("Void it")
    extra_context = {"advice": _("It stays in the history and counts nowhere. You can undo this.")}

    def stored_values(self) -> dict[str, Any]:
        """The form's reason is that for voiding, and not the interruption's own."""
        return {name: value for name, value in super().stored_values().items() if name != "reason"}

    def act(self, form: ReasonForm, by: User) -> str:
        voided = interruptions.void(self.interruption, why=form.cleaned_data["reason"], by=by)
        return _("Voided: %s.") % _names([voided])


class Unvoid(InterruptionAction[SupplyForm]):
    form_class = SupplyForm
    heading, button = _("Undo the voiding"), _("Count it again")

    def act(self, form: SupplyForm, by: User) -> str:
        counted = interruptions.unvoid(self.interruption, by=by, overlaps_seen=form.overlaps_seen)
        return _("No longer voided: %s.") % _names([counted])
