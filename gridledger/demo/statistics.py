"""Finished statistics of the published totals and of the invented log. The scheduler adds the reports."""

from analysis.models import Run
from analysis.runs import running
from core.periods import add_months, this_month

_PUBLISHED = {"start": "1996", "end": "2001"}


def build() -> None:
    invented = {"start": f"{add_months(this_month(), -36):%Y-%m}"}
    if not Run.objects.filter(plugin="regression", parameters__start="1996").exists():
        running.run_here("data_quality", invented)
        running.run_here("durations", invented | {"per": "year"})
        running.run_here("seasons", invented)
        running.run_here("events", invented)
        running.run_here("performance", dict.fromkeys(["start", "end"], str(this_month().year - 1)))
        running.run_here("weak_lines", invented)
        running.run_here("regression", _PUBLISHED | {"per": "year", "kind": "forced", "length_km": 75})
