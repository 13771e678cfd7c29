"""Importing in the browser: upload, review on one page, confirm, and perhaps undo."""

from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import Max, Min
from django.http import FileResponse, Http404, HttpRequest, HttpResponse, QueryDict
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import URLPattern, path, reverse
from django.utils.translation import gettext_lazy as _

from core.admin import GuardedAdmin, LooseSearch, refuse, user_of
from core.jobs import queueing
from core.sheets.files.grids import MAX_BYTES, MAX_ROWS
from core.sheets.reports.report import OUTCOMES
from core.sheets.writing import Sheet, download
from outages.importing import batches
from outages.importing.browser.forms import MappingNameForm, UploadForm
from outages.importing.browser.review import Review, options_of
from outages.importing.fields import TEMPLATES
from outages.importing.grid.review import CaseReview
from outages.importing.undoing import undo
from outages.models import ImportBatch, SavedMapping
from outages.models.imports import Content

_WRITES = {
    Content.OUTAGES: ["outages.%s_outage"],
    Content.INTERRUPTIONS: ["outages.%s_interruption", "outages.%s_deliverypoint"],
    Content.PLANS: ["outages.%s_plan"],
    Content.LINES: ["networks.%s_line"],
    Content.SUBSTATIONS: ["networks.%s_substation"],
    Content.TOTALS: ["outages.%s_total"],
    Content.GRID: ["networks.%s_line", "networks.%s_substation"],
}


def _may_import(request: HttpRequest, content: str) -> bool:
    permissions = ["outages.add_importbatch"]
    for writes in _WRITES[Content(content)]:
        permissions += [writes % "add", writes % "change"]
    return user_of(request).has_perms(permissions)


def _review(batch: ImportBatch, data: QueryDict | None = None) -> Review | CaseReview:
    if batch.content == Content.GRID:
        return CaseReview(batch, data)
    return Review(batch, data)


def _address(batch: ImportBatch) -> str:
    return reverse("admin:outages_importbatch_change", args=[batch.pk])


def _covered_period(batch: ImportBatch) -> list[str]:
    """The first and last month that it declared, for the results that it leads to."""
    ends = batch.coverage.aggregate(Min("first_month"), Max("last_month"))
    return [f"{month:%Y-%m}" for month in ends.values() if month]


@admin.register(ImportBatch)
class ImportAdmin(LooseSearch):
    list_display = ["file_name", "content", "state", "rows_added", "started_by", "created_at"]
    list_filter = ["content", "published"]
    list_select_related = ["started_by"]
    search_fields = ["file_name"]
    actions = None

    @admin.display(description=_("added"))
    def rows_added(self, batch: ImportBatch) -> int | None:
        return batch.report["tally"]["added"] if batch.published else None

    @admin.display(description=_("state"))
    def state(self, batch: ImportBatch) -> str:
        return batch.state

    def has_delete_permission(self, request: HttpRequest, obj: ImportBatch | None = None) -> bool:
        return False

    def get_urls(self) -> list[URLPattern]:
        view = self.admin_site.admin_view
        return [
            path("blank/<content>.<ending>", view(self.blank_view), name="outages_importbatch_blank"),
            path("<int:pk>/rows/<which>/", view(self.rows_view), name="outages_importbatch_rows"),
            *super().get_urls(),
        ]

    def _render(self, request: HttpRequest, name: str, title: object, **context: Any) -> HttpResponse:
        context |= {**self.admin_site.each_context(request), "opts": self.opts, "title": title}
        return render(request, f"admin/outages/importbatch/{name}.html", context)

    def _batch(self, request: HttpRequest, pk: object) -> ImportBatch:
        if not self.has_view_permission(request):
            raise PermissionDenied
        batch = self.get_object(request, str(pk))
        if batch is None:
            raise Http404
        assert isinstance(batch, ImportBatch)
        return batch

    def blank_view(self, request: HttpRequest, content: str, ending: str) -> HttpResponseBase:
        if not self.has_view_permission(request):
            raise PermissionDenied
        if content not in TEMPLATES or ending not in ("csv", "xlsx"):
            raise Http404
        return download(f"{content}.{ending}", [Sheet(content, TEMPLATES[content], [])])

    def rows_view(self, request: HttpRequest, pk: int, which: str) -> HttpResponseBase:
        batch = self._batch(request, pk)
        file = batch.files.get(which)
        if file is None:
            raise Http404
        name = batch.file_name if which == "original" else f"{which}-{batch.pk}{file.suffix}"
        return FileResponse(file.open("rb"), as_attachment=True, filename=name)

    def add_view(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if not self.has_add_permission(request):
            raise PermissionDenied
        initial = {"content": request.GET.get("content", Content.OUTAGES)}
        form = UploadForm(request.POST or None, request.FILES or None, initial=initial, label_suffix="")
        if form.is_valid():
            batch = form.batch()
            if not _may_import(request, batch.content):
                raise PermissionDenied
            batch.started_by = user_of(request)
            batch.save()
            batches.set_options(batch, options_of(batch.options), check=True)
            return redirect(_address(batch))
        with_template = [(content, label) for content, label in Content.choices if content in TEMPLATES]
        limits = {"megabytes": MAX_BYTES // 10**6, "most_rows": f"{MAX_ROWS:,}"}
        return self._render(
            request, "upload", _("Import a file"), form=form, contents=with_template, **limits
        )

    def change_view(self, request: HttpRequest, object_id: str, *args: Any, **kwargs: Any) -> HttpResponse:
        batch = self._batch(request, object_id)
        may_import = _may_import(request, batch.content)
        if request.method == "POST":
            if not may_import:
                raise PermissionDenied
            try:
                return self._act(request, batch) or redirect(_address(batch))
            except ValidationError as refusal:
                return refuse(request, refusal, _address(batch))
        return self._page(request, batch, _review(batch))

    def _page(self, request: HttpRequest, batch: ImportBatch, review: Review | CaseReview) -> HttpResponse:
        may_import, tally = _may_import(request, batch.content), batch.report.get("tally", {})
        if batch.is_active:
            name = "progress"
        elif may_import and batch.can_be_set_up:
            name = "review"
        else:
            name = "report"
        return self._render(
            request,
            "case_review" if name == "review" and batch.content == Content.GRID else name,
            batch,
            batch=batch,
            report=batch.report,
            review=review,
            step=2 if batch.dry_run or name == "review" else 3,
            tally=[(name, label, tally[name]) for name, label in OUTCOMES.items() if tally.get(name)],
            period=_covered_period(batch),
            may_import=may_import,
        )

    def _act(self, request: HttpRequest, batch: ImportBatch) -> HttpResponse | None:
        """Do what the pressed button says. A form with mistakes comes back as a page."""
        action, user = request.POST.get("action"), user_of(request)
        if action in ("check", "confirm", "update", "forget"):
            return self._check_or_confirm(request, batch)
        if action == "cancel":
            queueing.cancel(batch)
        elif action == "undo":
            undo(batch, by=user)
            messages.success(request, _("The import is undone."))
        elif action == "discard":
            batches.discard(batch)
            return redirect("admin:outages_importbatch_changelist")
        elif action == "save_mapping":
            form = MappingNameForm(request.POST)
            if not form.is_valid():
                raise ValidationError(_("Give the mapping a name of 200 characters at most."))
            form.save(batch)
            messages.success(request, _("The mapping is saved. Choose it when you upload the next file."))
        return None

    def _check_or_confirm(self, request: HttpRequest, batch: ImportBatch) -> HttpResponse | None:
        action, attempt = request.POST["action"], request.POST.get("attempt", "")
        is_confirmed = action in ("confirm", "update")
        if batch.dry_run and not (is_confirmed or attempt):
            queueing.cancel(batch)  # Options sent straight after the upload replace its first check.
        batches.require_set_up(batch)
        if attempt and attempt != str(batch.attempt):  # The answers are to another page's questions.
            raise ValidationError(_("The options have changed since that review. Look at it again."))
        review = _review(batch, request.POST)
        if not review.is_valid():
            return self._page(request, batch, review)
        if is_confirmed and not review.has_changed():
            batches.confirm(batch, reviewed_attempt=attempt, by=user_of(request), update=action == "update")
            return None
        batches.set_options(batch, review.options(), check=True)
        if is_confirmed:
            messages.warning(request, _("Nothing is imported yet: the file is read again with your changes."))
        return None


@admin.register(SavedMapping)
class SavedMappingAdmin(GuardedAdmin):
    list_display = ["name", "content"]
    readonly_fields = ["content", "options"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False  # It is saved from an import.
