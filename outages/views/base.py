"""What every page that writes has in common."""

from collections.abc import Sequence
from http import HTTPStatus
from typing import Any, ClassVar, Generic, TypeVar

from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.mixins import PermissionRequiredMixin
from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import OperationalError
from django.http import HttpResponse, HttpResponseRedirect, QueryDict
from django.urls import reverse
from django.utils.decorators import method_decorator
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.generic import FormView
from django_stubs_ext import StrOrPromise

from core.db import busy_message, is_busy
from outages.forms.base import ActionForm
from outages.views.unsent_forms import keep, take_kept

Form = TypeVar("Form", bound=ActionForm)


# The mixin asks for the sign-in in place of the middleware, so that what was typed can be kept.
@method_decorator(login_not_required, name="dispatch")
class ActionView(PermissionRequiredMixin, FormView[Form], Generic[Form]):
    """A form for one service call: a page of its own, or a dialog when htmx asks for it."""

    template_name = "outages/action.html"
    heading: ClassVar[StrOrPromise]
    button: ClassVar[StrOrPromise]
    was_kept = False
    # What was typed into the form, once `get_form_kwargs` has run. None for a form that is only opened.
    sent: QueryDict | None = None
    # What `act` has to say besides its news.
    warnings: Sequence[str] = ()

    def act(self, form: Form, by: User) -> str:
        """Call the service and say what happened."""
        raise NotImplementedError

    def perform(self, form: Form, by: User) -> str:
        """Call `act`. `EditView` adds its guard here."""
        return self.act(form, by)

    @property
    def home(self) -> str:
        """Where to go afterwards, unless the address says so."""
        return reverse("board")

    def handle_no_permission(self) -> Any:
        if self.request.method == "POST" and not self.request.user.is_authenticated:
            return keep(self.request)
        return super().handle_no_permission()

    def get_form_kwargs(self) -> dict[str, Any]:
        options = super().get_form_kwargs()
        if self.request.method == "GET" and (kept := take_kept(self.request)):
            options["data"], options["sent_at"] = kept
            self.was_kept = True
        self.sent = options.get("data")
        return options

    def get_context_data(self, **context: Any) -> dict[str, Any]:
        in_dialog = self.request.headers.get("HX-Target") == "dialog"
        frame = "outages/dialog.html" if in_dialog else "outages/form_page.html"
        return super().get_context_data(frame=frame, back=self.get_success_url(), **context)

    def get_success_url(self) -> str:
        address = self.request.GET.get("next", "")
        is_ours = address.startswith("/") and url_has_allowed_host_and_scheme(address, None)
        return address if is_ours else self.home

    def form_valid(self, form: Form) -> HttpResponse:
        assert isinstance(self.request.user, User)
        try:
            news = self.perform(form, self.request.user)
        except ValidationError as error:
            return self.refused(form, error)
        except OperationalError as error:
            if not is_busy(error):
                raise
            response = self.refused(form, ValidationError(busy_message()))
            response.status_code = HTTPStatus.SERVICE_UNAVAILABLE
            return response
        messages.success(self.request, news)
        for warning in self.warnings:
            messages.warning(self.request, warning)
        return HttpResponseRedirect(self.get_success_url())

    def refused(self, form: Form, error: ValidationError) -> HttpResponse:
        form.refuse(error)
        return self.form_invalid(form)
