from analysis.models import Run
from analysis.runs import running
from core.periods import this_month
from outages.statistics.summaries import aggregate


def build() -> None:
    aggregate()
    if not Run.objects.filter(plugin="indices").exists():
        running.run_here("indices", {"start": "1996", "end": "2001"})
        for by, per in [("cause", "total"), ("system", "month"), ("line", "year")]:
            running.run_here("indices", {"start": this_month().year - 2, "by": by, "per": per})
