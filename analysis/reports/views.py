"""The list of reports, a report's page and its workbook."""

from itertools import groupby
from operator import attrgetter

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

# Three years, each with its twelve months.
_PERIODS_A_PAGE = 39
_may_read = permission_required("analysis.view_report", raise_exception=True)


@require_safe
@_may_read
def report_list(request: HttpRequest) -> HttpResponse:
    """The latest edition for each period."""
    # A report on a period that has not ended was issued while the clock ran ahead.
    ended = Report.objects.filter(last_month__lt=this_month()).select_related("run")
    by_period = groupby(ended, key=attrgetter("first_month", "last_month"))
    latest = [next(editions) for _period, editions in by_period]
    page = Paginator(latest, _PERIODS_A_PAGE).get_page(request.GET.get("page"))
    calendar = issuing.Calendar()
    outdated = [report for report in page if issuing.is_out_of_date(report, calendar)]
    return render(request, "reports/list.html", {"page": page, "outdated_reports": outdated})


@require_safe
@_may_read
def report_page(request: HttpRequest, pk: int) -> HttpResponse:
    report = get_object_or_404(Report.objects.select_related("run"), pk=pk)
    editions, calendar = list(report.all_editions()), issuing.Calendar()
    context = {
        "report": report,
        "period": period_label(report.first_month, report.last_month),
        "editions": editions,
        "outdated": issuing.outdated_by(report, calendar),
        "is_out_of_date": issuing.is_out_of_date(report, calendar),
    }
    if report.run.status == Run.Status.DONE:
        context |= page_parts(report.run)
    return render(request, "reports/report.html", context)


@require_safe
@_may_read
def workbook(request: HttpRequest, pk: int) -> HttpResponseBase:
    report = get_object_or_404(Report, pk=pk, run__status=Run.Status.DONE)
    sheets = [_about(report)]
    for table in report.run.tables.exclude(name="findings"):
        sheets.append(as_sheet(table, labelled=True))
    return download(f"report-{report.run.inputs['period']}-{_state(report).lower()}.xlsx", sheets)


def _state(report: Report) -> str:
    if report.is_final:
        return _("Final")
    return _("Not covered") if report.is_empty else _("Provisional")


def _about(report: Report) -> Sheet:
    """The workbook's first sheet: any warnings, then which edition it is, its findings and its notes."""
    run = report.run
    rows: list[list[object]] = []
    if settings.DEMO:
        rows.append([_("Demonstration"), _("This log holds invented data.")])
    if report != report.all_editions().first():
        rows.append([_("Warning"), _("A later edition has replaced this one.")])
    else:
        reason = issuing.outdated_by(report, issuing.Calendar())
        if reason:
            rows.append([_("Warning"), reason])
    rows += [
        [_("Report"), str(report)],
        [_("State"), _state(report)],
        [_("Edition"), report.edition],
        [_("As of"), run.started_at],
        [_("Version"), run.code_version],
        [_("Finding"), run.headline],
    ]
    for section in opening_sections(run):
        for finding in section.findings:
            rows.append([section.title, finding.text])
    rows.append([_("Weak lines"), run.inputs["weakest"]])
    for note in run.notes:
        rows.append([_("Note"), note])
    return Sheet(_("About"), [_("Item"), _("Value")], rows)


@require_POST
@permission_required("analysis.add_report", raise_exception=True)
def issue(request: HttpRequest) -> HttpResponse:
    try:
        return redirect(issuing.issue(parse_period(request.POST.get("period", "")), by=user_of(request)))
    except ValidationError as refusal:
        messages.error(request, explain(refusal))
        return redirect("reports")
