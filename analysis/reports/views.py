from itertools import groupby

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import permission_required
from django.core.exceptions import ValidationError
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST, require_safe

from analysis.models import Report, Run
from analysis.rendering.exports import as_sheet
from analysis.reports import issuing
from analysis.reports.page import opening_sections, page_parts
from core.admin import user_of
from core.errors import explain
from core.periods import parse_period, period_label, this_month
from core.sheets.writing import Sheet, download

_PERIODS_A_PAGE = 39
_may_read = permission_required("analysis.view_report", raise_exception=True)


@require_safe
@_may_read
def report_list(request: HttpRequest) -> HttpResponse:
    # A report on a period that has not ended was issued while the clock ran ahead.
    ended = Report.objects.filter(last_month__lt=this_month()).select_related("run")
    editions = groupby(ended, key=lambda report: (report.first_month, report.last_month))
    latest = [next(reports) for _period, reports in editions]
    page = Paginator(latest, _PERIODS_A_PAGE).get_page(request.GET.get("page"))
    return render(request, "reports/list.html", {"page": page})


@require_safe
@_may_read
def report_page(request: HttpRequest, pk: int) -> HttpResponse:
    report = get_object_or_404(Report.objects.select_related("run"), pk=pk)
    editions = list(Report.objects.filter(first_month=report.first_month, last_month=report.last_month))
    context = {
        "report": report,
        "period": period_label(report.first_month, report.last_month),
        "editions": editions,
        "outdated": report == editions[0] and issuing.outdated_by(report, issuing.Calendar()),
        **(page_parts(report.run) if report.run.status == Run.Status.DONE else {}),
    }
    return render(request, "reports/report.html", context)


@require_safe
@_may_read
def workbook(request: HttpRequest, pk: int) -> HttpResponseBase:
    report = get_object_or_404(Report, pk=pk, run__status=Run.Status.DONE)
    run = report.run
    state = _("Final") if report.is_final else _("Not covered") if report.is_empty else _("Provisional")
    about: list[list[object]] = [
        [_("Report"), str(report)],
        [_("State"), state],
        [_("Edition"), report.edition],
        [_("As of"), run.started_at],
        [_("Version"), run.code_version],
        [_("Finding"), run.headline],
        *(
            list[object]((section.title, finding.text))
            for section in opening_sections(run)
            for finding in section.findings
        ),
        [_("Weak lines"), run.inputs["weakest"]],
        *([_("Note"), note] for note in run.notes),
    ]
    if settings.DEMO:
        about.insert(0, [_("Demonstration"), _("This log holds invented data.")])
    sheets = [
        Sheet(_("About"), [_("Item"), _("Value")], about),
        *(as_sheet(table, labelled=True) for table in run.tables.exclude(name="findings")),
    ]
    return download(f"report-{run.inputs['period']}-{state.lower()}.xlsx", sheets)


@require_POST
@permission_required("analysis.add_report", raise_exception=True)
def issue(request: HttpRequest) -> HttpResponse:
    try:
        return redirect(issuing.issue(parse_period(request.POST.get("period", "")), by=user_of(request)))
    except ValidationError as refusal:
        messages.error(request, explain(refusal))
        return redirect("reports")
