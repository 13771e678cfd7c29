"""The admin's pages for starting an analysis and reading its result."""

from itertools import takewhile
from typing import Any

from django.contrib import admin
from django.contrib.auth.decorators import permission_required
from django.core.exceptions import ValidationError
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.http import content_disposition_header
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from analysis.models import ResultTable, Run
from analysis.overview.period import offered_start
from analysis.plugin import Analysis
from analysis.rendering import exports
from analysis.rendering.charts import figure
from analysis.rendering.tables import table_page
from analysis.runs import running
from analysis.runs.comparing import compare_runs, compare_tables
from analysis.runs.finding_plugins import all_plugins, get_plugin, plugin_names
from analysis.runs.questions import by_question
from core.admin import refuse, user_of
from core.jobs import queueing
from core.sheets import writing
from networks.drawing import render_svg

may_view = permission_required("analysis.view_run", raise_exception=True)
may_start = permission_required("analysis.add_run", raise_exception=True)
may_cancel = permission_required("analysis.change_run", raise_exception=True)


def _page(request: HttpRequest, name: str, title: object, **context: Any) -> HttpResponse:
    context |= admin.site.each_context(request) | {
        "title": title,
        "opts": Run._meta,
        "is_nav_sidebar_enabled": False,
    }
    return render(request, f"analysis/run/{name}.html", context)


def _asked(request: HttpRequest) -> dict[str, Any]:
    return {name: values if len(values) > 1 else values[0] for name, values in request.GET.lists()}


@may_start
def choose(request: HttpRequest) -> HttpResponse:
    plugins = all_plugins()
    topics = {
        heading: [
            {"name": name, "title": plugins[name].title, "description": plugins[name].description}
            for name in names
        ]
        for heading, names in by_question(plugins).items()
    }
    return _page(request, "choose", _("Run an analysis"), topics=topics)


@may_start
def fill_in(request: HttpRequest, name: str) -> HttpResponse:
    """The address may preset parameters, or name with `like` a run to take them from."""
    try:
        plugin = get_plugin(name)
    except ValidationError as error:
        raise Http404(error.message) from error
    if request.method == "POST":
        form = plugin(request.POST)
        if form.is_valid():
            return redirect(running.start(name, form.parameters(), by=user_of(request)))
    else:
        like = request.GET.get("like", "")
        asked = get_object_or_404(Run, pk=like).parameters if like.isdecimal() else _asked(request)
        form = plugin(initial=plugin().defaults(asked.get("preset")) | asked)
    start = offered_start(form)
    if start and not (form.is_bound or "like" in request.GET or form.initial.keys() & {"start", "end"}):
        form = plugin(initial={**form.initial, "start": start})
    context = {"form": form, "presets": plugin.presets, "offered_start": start, **_folded(form)}
    return _page(request, "fill_in", plugin.title, **context)


def _folded(form: Analysis) -> dict[str, Any]:
    """The form in two parts. The second is open if it holds an error, or a value that someone chose."""
    main = list(takewhile(lambda field: field.name != form.folded_from, form.visible_fields()))
    more, defaults = form.visible_fields()[len(main) :], type(form)().defaults()
    return {
        "main": {"visible_fields": main, "non_field_errors": form.non_field_errors()},
        "more": {"visible_fields": more},
        "is_open": any(
            field.errors or str(field.value() or "") != str(defaults.get(field.name) or "") for field in more
        ),
    }


@may_view
def result(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(Run.objects.select_related("started_by"), pk=pk)
    if request.headers.get("HX-Request"):
        if run.is_active:
            return render(request, "analysis/run/progress.html", {"run": run})
        return HttpResponse(headers={"HX-Refresh": "true"})
    tables = {table.name: table for table in run.tables.all()}
    others = Run.objects.filter(plugin=run.plugin, status=Run.Status.DONE).exclude(pk=pk)
    return _page(
        request,
        "result",
        run,
        run=run,
        is_stale=running.is_stale(run),
        can_run=run.plugin in plugin_names() and request.user.has_perm("analysis.add_run"),
        figures=[each for chart in run.charts if (each := figure(chart, tables))["data"]],
        diagrams=[render_svg(diagram) for diagram in run.diagrams],
        pages=[table_page(table) for table in tables.values()],
        others=others.only("parameters", "created_at")[:10],
    )


@may_view
def table(request: HttpRequest, pk: int, name: str) -> HttpResponse:
    """One page of a table. With `against`, of its comparison with the same table of another run."""
    shown = get_object_or_404(ResultTable, run=pk, name=name)
    against = request.GET.get("against", "")
    if against.isdecimal():
        shown = compare_tables(shown, get_object_or_404(ResultTable, run=against, name=name))
    page = table_page(shown, request.GET.get("sort", ""), request.GET.get("page", 1))
    return render(request, "analysis/run/table.html", {"shown": page, "against": against})


@may_view
def download(request: HttpRequest, pk: int, ending: str) -> HttpResponseBase:
    run = get_object_or_404(Run, pk=pk, status=Run.Status.DONE)
    stem = f"{run.plugin}-{run.pk}"
    if ending == "xlsx":
        return writing.download(f"{stem}.xlsx", exports.as_workbook(run))
    if ending == "csv":
        chosen = get_object_or_404(run.tables, name=request.GET.get("table"))
        return writing.download(f"{stem}-{chosen.name}.csv", [exports.as_sheet(chosen)])
    if ending not in ("json", "inputs"):
        raise Http404
    data, name = (run.inputs, f"{stem}-inputs") if ending == "inputs" else (exports.as_json(run), stem)
    disposition = content_disposition_header(True, f"{name}.json") or ""
    return JsonResponse(data, headers={"Content-Disposition": disposition})


@may_cancel
@require_POST
def cancel(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(Run, pk=pk)
    queueing.cancel(run)
    return redirect(run)


@may_start
@require_POST
def again(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(Run, pk=pk)
    try:
        return redirect(running.start(run.plugin, run.parameters, by=user_of(request)))
    except ValidationError as refusal:
        return refuse(request, refusal, run.get_absolute_url())


@may_view
def compare(request: HttpRequest, pk: int, other: int) -> HttpResponse:
    first = get_object_or_404(Run, pk=pk)
    second = get_object_or_404(Run, pk=other, plugin=first.plugin)
    both = first.shown_parameters, second.shown_parameters
    return _page(
        request,
        "compare",
        _("%(first)s beside #%(second)d") % {"first": first, "second": second.pk},
        runs=[first, second],
        against=second.pk,
        parameters=[(name, [each.get(name, "") for each in both]) for name in both[0] | both[1]],
        pages=[table_page(table) for table in compare_runs(first, second)],
    )
