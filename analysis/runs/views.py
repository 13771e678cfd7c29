"""The admin's pages for starting an analysis and reading its result."""

from typing import Any

from django.contrib import admin
from django.contrib.auth.decorators import permission_required
from django.core.exceptions import ValidationError
from django.forms import BoundField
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
from analysis.runs.outdated_choices import keep_choices
from analysis.runs.parameter_labels import labelled_parameters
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
    """The parameters in the address. One that is given several times is a list."""
    asked: dict[str, Any] = {}
    for name, values in request.GET.lists():
        asked[name] = values if len(values) > 1 else values[0]
    return asked


@may_start
def choose(request: HttpRequest) -> HttpResponse:
    plugins = all_plugins()
    topics: dict[str, list[dict[str, object]]] = {}
    for heading, names in by_question(plugins).items():
        topics[heading] = []
        for name in names:
            plugin = plugins[name]
            topics[heading].append({"name": name, "title": plugin.title, "description": plugin.description})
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
        if like.isdecimal():
            asked = get_object_or_404(Run, pk=like).parameters
        else:
            asked = plugin().page_defaults() | _asked(request)
        form = plugin(initial=plugin().defaults(asked.get("preset")) | asked)
    start = offered_start(form)
    if start and not (form.is_bound or "like" in request.GET or form.initial.keys() & {"start", "end"}):
        form = plugin(initial={**form.initial, "start": start})
    warnings = keep_choices(form)
    context = {"form": form, "presets": plugin.presets, "offered_start": start, "warnings": warnings}
    return _page(request, "fill_in", plugin.title, **context, **_folded(form))


def _folded(form: Analysis) -> dict[str, Any]:
    """The form in two parts. The second is open if it holds an error, or a value that someone chose."""
    main: list[BoundField] = []
    more: list[BoundField] = []
    for field in form.visible_fields():
        if more or field.name == form.folded_from:
            more.append(field)
        else:
            main.append(field)
    defaults = type(form)().defaults()
    is_open = False
    for field in more:
        is_default = str(field.value() or "") == str(defaults.get(field.name) or "")
        if field.errors or not is_default:
            is_open = True
    return {
        "main": {"visible_fields": main, "non_field_errors": form.non_field_errors()},
        "more": {"visible_fields": more},
        "is_open": is_open,
    }


@may_view
def result(request: HttpRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(Run.objects.select_related("started_by"), pk=pk)
    if request.headers.get("HX-Request"):
        if run.is_active:
            return render(request, "analysis/run/progress.html", {"run": run})
        return HttpResponse(headers={"HX-Refresh": "true"})
    tables = {table.name: table for table in run.tables.all()}
    figures = []
    for chart in run.charts:
        drawn = figure(chart, tables)
        if drawn["data"]:
            figures.append(drawn)
    others = Run.objects.filter(plugin=run.plugin, status=Run.Status.DONE).exclude(pk=pk)
    return _page(
        request,
        "result",
        run,
        run=run,
        is_stale=running.is_stale(run),
        can_run=run.plugin in plugin_names() and request.user.has_perm("analysis.add_run"),
        figures=figures,
        diagrams=[render_svg(diagram) for diagram in run.diagrams],
        pages=[table_page(table) for table in tables.values()],
        parameters=labelled_parameters(run),
        others=[
            (other, labelled_parameters(other))
            for other in others.only("plugin", "parameters", "created_at")[:10]
        ],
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
    is_stale = running.is_stale(run)
    # A CSV file has no place for a warning but its name.
    stem = f"{run.plugin}-{run.pk}-out-of-date" if is_stale else f"{run.plugin}-{run.pk}"
    if ending == "xlsx":
        return writing.download(f"{stem}.xlsx", exports.as_workbook(run, is_stale=is_stale))
    if ending == "csv":
        chosen = get_object_or_404(run.tables, name=request.GET.get("table"))
        return writing.download(f"{stem}-{chosen.name}.csv", [exports.as_sheet(chosen)])
    if ending == "json":
        return _json_file(f"{stem}.json", exports.as_json(run) | {"stale": is_stale})
    if ending == "inputs":
        return _json_file(f"{stem}-inputs.json", run.inputs)
    raise Http404


def _json_file(name: str, data: dict[str, Any]) -> JsonResponse:
    disposition = content_disposition_header(True, name) or ""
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
    parameters = []
    of_each_run = [labelled_parameters(first), labelled_parameters(second)]
    for name, parameter in (of_each_run[0] | of_each_run[1]).items():
        values = [given[name].value if name in given else "" for given in of_each_run]
        parameters.append((parameter.label, values))
    return _page(
        request,
        "compare",
        _("%(first)s beside #%(second)d") % {"first": first, "second": second.pk},
        runs=[first, second],
        against=second.pk,
        stale_runs=list(filter(running.is_stale, [first, second])),
        parameters=parameters,
        pages=list(map(table_page, compare_runs(first, second))),
    )
