"""How long the indices of 100,000 interruptions take.

    python -m benchmarks.interruptions

The record is invented: ten years at 2,000 delivery points. Each figure is a whole run of `interruptions`,
from reading the database to storing its tables, by the clock on the wall. The exit status is 1 if a median
misses the target.
"""

import os
import random
import statistics
import sys
import tempfile
import time
from datetime import date, timedelta

INTERRUPTIONS, POINTS, REPEATS = 100_000, 2000, 5
FIRST_MONTH, LAST_MONTH = date(2014, 1, 1), date(2023, 12, 1)
TARGET_SECONDS = 5


def fill(chance):
    """Store the invented record. Returns how many of its interruptions are sustained."""
    from core.periods import add_months, day_start
    from outages.models import Cause, DeliveryPoint, Interruption, InterruptionCoverage, Reason

    points = DeliveryPoint.objects.bulk_create(
        DeliveryPoint(name=f"Feeder {number}", customers=chance.randint(100, 9000))
        for number in range(POINTS)
    )
    causes = [*Cause.objects.all(), None]
    begin = day_start(FIRST_MONTH)
    span_s = int((day_start(add_months(LAST_MONTH, 1)) - begin).total_seconds())
    rows, sustained = [], 0
    for _number in range(INTERRUPTIONS):
        start = begin + timedelta(seconds=chance.randrange(span_s))
        minutes = chance.choice([0, 5, 40, 300])
        sustained += minutes > 0
        rows.append(
            Interruption(
                point=chance.choice(points),
                reason=chance.choice(Reason.values),
                cause=chance.choice(causes),
                start=start,
                end=start + timedelta(minutes=minutes),
                load_mw=chance.choice([None, 2.5, 14.0]),
            )
        )
    Interruption.stored.bulk_create(rows)
    InterruptionCoverage.objects.create(first_month=FIRST_MONTH, last_month=LAST_MONTH)
    return sustained


def measure():
    import django
    from django.core.management import call_command

    django.setup()
    call_command("migrate", verbosity=0)
    from analysis.runs.running import run_here

    sustained = fill(random.Random(1))
    cases = {
        "All interruptions": {},
        "With and without exclusions": {"without_reason": ["load_shedding"], "without_cause": ["Lightning"]},
    }
    is_met = True
    for name, parameters in cases.items():
        seconds = []
        for _repeat in range(REPEATS):
            began = time.perf_counter()
            run = run_here("interruptions", parameters)
            seconds.append(time.perf_counter() - began)
        (indices,) = run.tables.get(name="indices").rows()
        assert indices.get("sustained_all", indices["sustained"]) == sustained
        print(f"{name}: median {statistics.median(seconds):.2f} s, slowest {max(seconds):.2f} s")
        is_met &= statistics.median(seconds) < TARGET_SECONDS
    return is_met


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ |= {"GRIDLEDGER_HOME": home, "DJANGO_SETTINGS_MODULE": "gridledger.settings"}
        sys.exit(0 if measure() else 1)
