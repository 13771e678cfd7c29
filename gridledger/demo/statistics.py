"""Finished statistics of the published totals and of the invented log. The scheduler adds the reports."""

from analysis import runner
from analysis.models import Run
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
