"""Importing in the browser: upload, correct the guess, review, confirm, and perhaps undo."""

from typing import Any

from django.contrib import admin, messages
from django.core.exceptions import PermissionDenied, ValidationError
from django.http import FileResponse, Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import URLPattern, path, reverse
from django.utils.translation import gettext_lazy as _

from core.admin import refuse, user_of
from core.jobs import queueing
from core.sheets.files import MAX_BYTES, MAX_ROWS
from core.sheets.report import OUTCOMES
from core.sheets.writing import Sheet, download
from outages.importing import batches
from outages.importing.fields import TEMPLATES
from outages.importing.forms import MappingNameForm, OptionsForm, UploadForm, WordsForm
from outages.importing.undoing import undo
from outages.models import ImportBatch, SavedMapping
from outages.models.imports import Content

_WRITES = {
    Content.OUTAGES: "outages.%s_outage",
    Content.LINES: "networks.%s_line",
    Content.SUBSTATIONS: "networks.%s_substation",
    Content.TOTALS: "outages.%s_total",
}


def _may_import(request: HttpRequest, content: str) -> bool:
    writes = _WRITES[Content(content)]
    return user_of(request).has_perms(["outages.add_importbatch", writes % "add", writes % "change"])


def _address(batch: ImportBatch) -> str:
    return reverse("admin:outages_importbatch_change", args=[batch.pk])


@admin.register(ImportBatch)
class ImportAdmin(admin.ModelAdmin[ImportBatch]):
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
        if (batch := self.get_object(request, str(pk))) is None:
            raise Http404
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
        initial = {"content": request.GET.get("content")}
        form = UploadForm(request.POST or None, request.FILES or None, initial=initial, label_suffix="")
        if form.is_valid():
            batch = form.batch()
            if not _may_import(request, batch.content):
                raise PermissionDenied
            batch.started_by = user_of(request)
            batch.save()
            return redirect(_address(batch))
        limits = {"megabytes": MAX_BYTES // 10**6, "most_rows": f"{MAX_ROWS:,}"}
        return self._render(
            request, "upload", _("Import a file"), form=form, contents=Content.choices, **limits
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
        if may_import and batch.can_be_set_up and ("options" in request.GET or not batch.is_reviewable):
            return self._options_page(request, OptionsForm(batch))
        return self._report_page(request, batch, WordsForm(batch))

    def _options_page(self, request: HttpRequest, form: OptionsForm) -> HttpResponse:
        return self._render(request, "options", form.batch, batch=form.batch, form=form, step=2)

    def _report_page(self, request: HttpRequest, batch: ImportBatch, words: WordsForm) -> HttpResponse:
        tally = batch.report.get("tally", {})
        return self._render(
            request,
            "progress" if batch.is_active else "report",
            batch,
            batch=batch,
            step=3 if batch.dry_run else 4,
            words=words,
            tally=[
                (name, label, tally[name])
                for name, label in OUTCOMES.items()
                if tally.get(name) or (tally and name == "added")
            ],
            may_import=_may_import(request, batch.content),
        )

    def _act(self, request: HttpRequest, batch: ImportBatch) -> HttpResponse | None:
        """Do what the pressed button says. A form with mistakes comes back as a page."""
        action, user = request.POST.get("action"), user_of(request)
        if action in ("preview", "check"):
            batches.require_set_up(batch)
            form = OptionsForm(batch, request.POST)
            if not form.is_valid():
                return self._options_page(request, form)
            batches.set_options(batch, form.options(), check=action == "check")
        elif action in ("words", "confirm"):
            words = WordsForm(batch, request.POST)
            if action == "confirm" and not ("word_0" in request.POST and words.has_changed()):
                batches.confirm(batch, reviewed_attempt=request.POST.get("attempt", ""), by=user)
                return None
            if not words.is_valid():
                return self._report_page(request, batch, words)
            batches.set_options(batch, words.options(), check=True)
            if action == "confirm":
                messages.warning(request, _("Nothing is imported yet: the file is checked with your words."))
        elif action == "cancel":
            queueing.cancel(batch)
        elif action == "undo":
            undo(batch, by=user)
            messages.success(request, _("The import is undone."))
        elif action == "discard":
            batches.discard(batch)
            return redirect("admin:outages_importbatch_changelist")
        elif action == "save_mapping" and (name := MappingNameForm(request.POST)).is_valid():
            name.save(batch)
            messages.success(request, _("The mapping is saved. Choose it when you upload the next file."))
        return None


@admin.register(SavedMapping)
class SavedMappingAdmin(admin.ModelAdmin[SavedMapping]):
    list_display = ["name", "content"]
    readonly_fields = ["content", "options"]

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False  # It is saved from an import.
