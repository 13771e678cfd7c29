"""Finished statistics of the published totals and of the invented log, and the latest reports."""

from analysis import runner
from analysis.models import Run
from analysis.reports.issuing import issue_missing
from core import jobs
from core.periods import add_months, this_month

_PUBLISHED = {"start": "1996", "end": "2001"}


def build() -> None:
    invented = {"start": f"{add_months(this_month(), -36):%Y-%m}"}
    if not Run.objects.filter(plugin="regression", parameters__start="1996").exists():
        runner.run_here("data_quality", invented)
        runner.run_here("durations", invented | {"per": "year"})
        runner.run_here("seasons", invented)
        runner.run_here("weak_lines", invented)
        runner.run_here("regression", _PUBLISHED | {"per": "year", "kind": "forced", "length_km": 75})
    while reports := issue_missing():
        for run in (run for report in reports for run in (*report.analyses.all(), report.run)):
            if attempt := jobs.claim(run):
                jobs.perform_here(attempt)
