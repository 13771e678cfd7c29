"""What the admin pages of all apps share."""

from typing import Any

from django.contrib import admin, messages
from django.contrib.admin.utils import get_fields_from_path
from django.contrib.auth.models import User
from django.core.exceptions import BadRequest, PermissionDenied, ValidationError
from django.core.paginator import Paginator
from django.db.models import DateField, Model, Q, QuerySet
from django.forms import ModelForm
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseRedirect
from django.utils.functional import cached_property
from django.utils.text import capfirst
from simple_history.admin import SimpleHistoryAdmin

from core.db import writing
from core.errors import explain
from core.fields import DayField
from core.searching import search_key
from core.snapshots import write_snapshot
from core.stale_admin_forms import refuse_if_stale, stored_values

_MOST_ID_DIGITS = 18


def user_of(request: HttpRequest) -> User:
    assert isinstance(request.user, User)
    return request.user


class LooseSearch(admin.ModelAdmin[Any]):
    """A search box that ignores accents and the variants of Arabic letters, which neither database can."""

    def get_search_results(
        self, request: HttpRequest, queryset: QuerySet[Any], search_term: str
    ) -> tuple[QuerySet[Any], bool]:
        for word in search_key(search_term.replace('"', " ")).split():
            matches = Q()
            for path in self.get_search_fields(request):
                field = get_fields_from_path(self.model, path)[-1]
                texts = field.model._base_manager.order_by().values_list(field.name, flat=True).distinct()
                matches |= Q((f"{path}__in", [text for text in texts if word in search_key(text or "")]))
            queryset = queryset.filter(matches)
        return queryset, False


class GuardedAdmin(LooseSearch):
    """A change form that never overwrites unseen what someone else saved while it was open.

    That refusal, and any `ValidationError` raised while saving, is shown on the form with all that was typed.
    """

    def changeform_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        self._refuse_malformed_ids(request)
        try:
            return super().changeform_view(request, *args, **kwargs)
        except ValidationError as refusal:
            # The second pass saves nothing, because `get_form` now makes the refusal an error of the form.
            request.META["refusal"] = refusal
            return super().changeform_view(request, *args, **kwargs)

    def _refuse_malformed_ids(self, request: HttpRequest) -> None:
        """Django's autocomplete box looks its value up unchecked, and fails on one that is no id."""
        for name in self.get_autocomplete_fields(request):
            in_address = request.GET.get(name, "").split(",")
            for value in [*in_address, *request.POST.getlist(name)]:
                if value and not (value.isdecimal() and len(value) <= _MOST_ID_DIGITS):
                    raise BadRequest

    def get_form(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        form = super().get_form(request, *args, **kwargs)
        refusal = request.META.get("refusal")
        if refusal is None:
            return form

        def clean(self: ModelForm[Any]) -> None:
            form.clean(self)
            for name, errors in refusal.update_error_dict({}).items():
                self.add_error(name if name in self.fields else None, errors)

        return type(form.__name__, (form,), {"clean": clean})

    def render_change_form(
        self, request: HttpRequest, context: dict[str, Any], *args: Any, **kwargs: Any
    ) -> Any:
        if request.method == "POST":
            context["seen"] = request.POST.get("seen", "")
        elif context["original"] is not None:
            context["seen"] = write_snapshot(stored_values(context["adminform"].form))
        return super().render_change_form(request, context, *args, **kwargs)

    def save_form(self, request: HttpRequest, form: Any, change: bool) -> Any:
        if change:
            # The view's own transaction keeps the lock from here until the record is saved.
            with writing():
                refuse_if_stale(request, form)
        return super().save_form(request, form, change)


class ServiceAdmin(GuardedAdmin, SimpleHistoryAdmin):  # type: ignore[misc]
    """For a model with history whose `save_model` and `delete_model` call services."""

    def formfield_for_dbfield(self, db_field: Any, request: HttpRequest, **options: Any) -> Any:
        if type(db_field) is DateField:
            options["form_class"] = DayField
        return super().formfield_for_dbfield(db_field, request, **options)

    def delete_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().delete_view(request, *args, **kwargs)
        except ValidationError as refusal:
            return refuse(request, refusal)

    def history_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> Any:
        if not object_id.isdecimal():
            raise Http404
        return super().history_view(request, object_id, *args, **kwargs)

    def history_form_view(self, request: HttpRequest, *ids: str) -> Any:
        """An earlier version is only shown. The library would save a post from anyone who may read it."""
        if request.method not in ("GET", "HEAD"):
            raise PermissionDenied
        if not all(map(str.isdecimal, ids)):
            raise Http404
        return super().history_form_view(request, *ids)

    def get_actions(self, request: HttpRequest) -> Any:
        """Deleting in bulk would go round the services."""
        return {
            name: action for name, action in super().get_actions(request).items() if name != "delete_selected"
        }


def refuse(request: HttpRequest, refusal: ValidationError, back_to: str = "") -> HttpResponse:
    messages.error(request, explain(refusal))
    return HttpResponseRedirect(back_to or request.get_full_path())


class CappedPaginator(Paginator[Any]):
    """Counting a million rows takes longer than a page may. Past the cap, filters find the rest."""

    cap = 10_000

    @cached_property
    def count(self) -> int:
        assert isinstance(self.object_list, QuerySet)
        return int(self.object_list.order_by().values("pk")[: self.cap].count())


class ReadOnlyAdmin(LooseSearch):
    paginator = CappedPaginator
    show_full_result_count = False
    show_facets = admin.ShowFacets.NEVER
    list_per_page = 50

    def changelist_view(
        self, request: HttpRequest, extra_context: dict[str, Any] | None = None
    ) -> HttpResponse:
        title = capfirst(self.opts.verbose_name_plural)
        return super().changelist_view(request, {"title": title, **(extra_context or {})})

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Model | None = None) -> bool:
        return False
