"""The steps of the set-up. Each can be opened again later."""

from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import permission_required
from django.contrib.auth.mixins import PermissionRequiredMixin
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.core.paginator import Page, Paginator
from django.db.models import Q
from django.forms import model_to_dict
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext
from django.views.generic import FormView
from django.views.generic.base import ContextMixin

from core.db import writing
from core.models import SiteProfile
from core.periods import now
from core.snapshots import StaleFormError, fingerprint
from core.text import name_key
from gridledger.setup import checklist
from gridledger.setup.forms import LinesForm, PersonForm, SiteForm, SubstationsForm
from gridledger.setup.profile import ask_about_zone, change_profile
from networks import register
from networks.models import Line, Substation
from outages.forms.base import ActionForm
from outages.forms.lines import whole_numbers
from outages.templatetags.control_room import moment
from outages.views.base import ActionView
from outages.views.editing import EditView

_SUBSTATIONS_A_PAGE = 50
_LATEST_LINES = 10


@permission_required("core.change_siteprofile", raise_exception=True)
def overview(request: HttpRequest) -> HttpResponse:
    return render(request, "setup/overview.html")


class StepPage(ContextMixin):
    step: ClassVar[str]
    request: HttpRequest

    @cached_property
    def steps(self) -> list[checklist.Step]:
        return [step for step in checklist.steps() if self.request.user.has_perm(step.permission)]

    @property
    def following(self) -> str:
        """The address of the next step that this user may take, or else of the set-up's first page."""
        for step, next_step in pairwise(self.steps):
            if step.name == self.step:
                return reverse(next_step.route)
        return reverse("setup")

    def get_template_names(self) -> list[str]:
        return [f"setup/{self.step}.html"]


class Site(StepPage, EditView[SiteForm]):
    step, permission_required, form_class = "site", "core.change_siteprofile", SiteForm
    heading, button = _("Name, time zone and dates"), _("Save and go on")

    @property
    def home(self) -> str:
        return self.following

    def get_initial(self) -> dict[str, Any]:
        return model_to_dict(SiteProfile.current())

    def stored_values(self) -> dict[str, Any]:
        profile = SiteProfile.current()
        return {"name": profile.name, "date_order": profile.date_order, "time_zone": settings.TIME_ZONE}

    def perform(self, form: SiteForm, by: User) -> str:
        """Counting what a new zone would move reads the whole log, so that comes before the lock."""
        seen_zone = self.seen_by(form).get("time_zone")
        is_zone_new_to_user = seen_zone not in (None, fingerprint(settings.TIME_ZONE))
        if is_zone_new_to_user and form.cleaned_data["time_zone"] != settings.TIME_ZONE:
            raise StaleFormError
        ask_about_zone(form.cleaned_data["time_zone"], accept_moves=form.accepts_moves)
        return super().perform(form, by)

    def act(self, form: SiteForm, by: User) -> str:
        change_profile(by=by, accept_moves=form.accepts_moves, **form.values)
        return _("Saved. It is %(time)s in %(zone)s.") % {"time": moment(now()), "zone": settings.TIME_ZONE}


class Lines(StepPage, ActionView[LinesForm]):
    step, permission_required, form_class = (
        "lines",
        ["networks.add_line", "networks.add_substation"],
        LinesForm,
    )
    heading, button = _("Lines"), _("Add these lines")

    @property
    def home(self) -> str:
        return self.request.path

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        lines = Line.objects.filter(asset_type__in=Line.BRANCH_TYPES)
        lines = lines.select_related("from_substation", "to_substation")
        return super().get_context_data(
            count=lines.count(),
            equipment_types=[each for each in Line.AssetType if not Line(asset_type=each).is_line],
            latest=lines.order_by("-pk")[:_LATEST_LINES],
            substations=Substation.objects.values_list("name", flat=True),
            **context,
        )

    def act(self, form: LinesForm, by: User) -> str:
        rows = form.changed_rows()
        if not rows:
            raise ValidationError(_("Type at least one line."))
        with register.changing():
            known = {name_key(each.name): each for each in Substation.objects.all()}
            form.query_alike(
                (each.name for each in known.values()), Line.objects.values_list("name", flat=True)
            )
            for key, cells in rows.items():
                try:
                    _add_line(cells, known, by)
                except ValidationError as error:
                    raise form.in_row(key, error) from None
        return ngettext("%d line is added.", "%d lines are added.", len(rows)) % len(rows)


def _add_line(cells: dict[str, Any], known: dict[str, Substation], by: User) -> None:
    """Store one row's line, and any new substation at its ends. Without a name, it is called after those."""
    ends = {}
    for side in ("from_substation", "to_substation"):
        typed = cells.get(side)
        if not typed:
            continue
        key = name_key(typed)
        if key not in known:
            known[key] = Substation(name=typed)
            register.save_named(known[key], by=by)
        ends[side] = known[key]
    if not cells.get("name") and len(ends) < 2:
        raise ValidationError(_("Give a name, or both ends."))
    name = cells.get("name") or " - ".join(map(str, ends.values()))
    line = Line(name=name, voltage_kv=cells.get("voltage_kv"), length_km=cells.get("length_km"), **ends)
    register.save_line(line, by=by)


class Substations(StepPage, EditView[SubstationsForm]):
    step, permission_required, form_class = "substations", "networks.change_substation", SubstationsForm
    heading, button = _("Sources and loads"), _("Save and go on")

    @cached_property
    def page(self) -> Page[Substation]:
        substations = Substation.objects.filter(is_junction=False)
        return Paginator(substations, _SUBSTATIONS_A_PAGE).get_page(self.request.GET.get("page"))

    @property
    def home(self) -> str:
        return f"{self.request.path}?page={self.page.number + 1}" if self.page.has_next() else self.following

    @cached_property
    def substations(self) -> list[Substation]:
        """The rows of the table. A sent form has those that it showed: another may have been added since."""
        if self.sent is None:
            return list(self.page)
        shown = whole_numbers(self.sent.getlist("row"))[:_SUBSTATIONS_A_PAGE]
        return list(Substation.objects.filter(pk__in=shown))

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"substations": self.substations}

    def stored_values(self) -> dict[str, Any]:
        return SubstationsForm.cells_of(self.substations)

    def forget_records(self) -> None:
        vars(self).pop("substations", None)

    def matters(self, name: str, form: SubstationsForm) -> bool:
        """Only the cells that this user changed are saved, so only those can overwrite anything."""
        return name in form.changed_data

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        lines = Line.objects.filter(asset_type__in=Line.BRANCH_TYPES)
        without_ends = lines.filter(Q(from_substation=None) | Q(to_substation=None)).count()
        return super().get_context_data(page=self.page, without_ends=without_ends, **context)

    def act(self, form: SubstationsForm, by: User) -> str:
        rows = form.changed_rows()
        with register.changing():
            for substation in Substation.objects.filter(pk__in=rows):
                for name, value in rows[substation.pk].items():
                    setattr(substation, name, value)
                try:
                    register.save_named(substation, by=by)
                except ValidationError as error:
                    raise form.in_row(substation.pk, error) from None
        substations = Substation.objects
        counts = {
            "sources": substations.sources().count(),
            "loads": substations.filter(load_mw__gt=0).count(),
        }
        return _("Saved. Sources: %(sources)d, loads: %(loads)d.") % counts


class People(StepPage, PermissionRequiredMixin, FormView[PersonForm]):
    """No ActionView, which would keep a password that was sent after the sign-in had expired."""

    step, permission_required, form_class = "people", ["auth.add_user", "auth.change_user"], PersonForm
    heading, button = _("People"), _("Add this person")

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        people = User.objects.filter(is_active=True).prefetch_related("groups").order_by("username")
        return super().get_context_data(people=people, **context)

    def form_valid(self, form: PersonForm) -> HttpResponse:
        with writing():
            user = form.save()
        messages.success(self.request, _("%s can sign in now.") % user)
        return redirect("setup_people")


class Dismiss(ActionView[ActionForm]):
    permission_required, form_class = "core.change_siteprofile", ActionForm
    heading, button = _("Dismiss the checklist"), _("Dismiss it")
    extra_context = {
        "advice": _("It goes for everyone. Its steps stay under “Set-up” in the menu under your name.")
    }

    def act(self, form: ActionForm, by: User) -> str:
        change_profile(by=by, checklist_dismissed=True)
        return str(_("The checklist is dismissed."))
