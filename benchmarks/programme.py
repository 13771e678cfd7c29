"""How long ranking a year's windows takes, and opening the programme's chart.

    python -m benchmarks.programme

Windows are ranked on the demo, and on the invented grid of `benchmarks.risk`: 2,000 rated lines with three
years of trips, and 500 other plans. The chart is that of those 500. Times are CPU times. The exit status is 1
if a figure misses its target.
"""

import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict
from datetime import timedelta

from benchmarks.risk import make_grid, rate_lines

DEMO_TARGET_S, LARGE_TARGET_S, CHART_TARGET_S = 2, 30, 0.3
HOUR = timedelta(hours=1)


def timed(label, tasks, target_s, judged_by=max):
    """Print the median and the worst time of these tasks, and tell whether the target was missed."""
    times_s = []
    for task in tasks:
        began = time.process_time()
        task()
        times_s.append(time.process_time() - began)
    print(f"{label:<40} median {statistics.median(times_s):.3f} s, worst {max(times_s):.3f} s", flush=True)
    return judged_by(times_s) > target_s


def rankings(names):
    from analysis.runs.finding_plugins import all_plugins
    from analysis.runs.running import run_here

    all_plugins()  # Loading the libraries is no part of a ranking.
    return [lambda name=name: run_here("work_windows", {"line": name, "hours": 72}) for name in names]


def on_the_demo():
    from gridledger import demo
    from outages.statistics.summaries import aggregate

    demo._PARTS = [demo.grid, demo.log, demo.control_room, demo.programme]
    demo.build()
    aggregate()
    names = [
        "Eastport-Harbour",
        "Highfall-Northgate 1",
        "Larkhill-Stonepass",
        "Midvale-Southcross",
        "Ashby unit 1",
    ]
    return timed("Windows on the demo", rankings(names), DEMO_TARGET_S)


def on_2000_lines():

    from core.periods import add_months, now, this_month
    from gridledger.demo.programme import hourly_shares
    from networks.load_shapes import store_shares
    from networks.models import Line, Substation
    from outages import coverage
    from outages.models import Coverage, Outage
    from outages.statistics.summaries import aggregate

    chance = random.Random(1)
    meshed, lines = make_grid(chance)
    Substation.objects.filter(pk__in=chance.sample(meshed, 40)).update(is_source=True)
    Line.objects.update(length_km=30, voltage_kv=132)
    rate_lines(chance)
    store_shares("Invented", hourly_shares(), by=None)
    trips = []
    for line in chance.choices(lines, k=6000):
        start = now() - chance.randrange(24 * 40, 24 * 1080) * HOUR
        end = start + chance.randint(1, 12) * HOUR
        trips.append(Outage(line=line, first_line_id=line.pk, kind="forced", start=start, end=end))
    Outage.objects.bulk_create(trips)
    months = {"first_month": add_months(this_month(), -37), "last_month": add_months(this_month(), -1)}
    coverage.declare(Coverage(**months), by=None)
    aggregate()
    plan_500_jobs(chance, lines)
    names = [lines[number].name for number in (100, 500, 900, 1400, -1)]
    return timed("Windows on 2,000 lines", rankings(names), LARGE_TARGET_S)


def plan_500_jobs(chance, lines):
    from core.periods import now
    from outages.models import Plan

    plans = []
    for _ in range(500):
        start = now() + chance.randrange(24, 24 * 330) * HOUR
        plans.append(
            Plan(line=chance.choice(lines), start=start, end=start + chance.choice([8, 32, 104]) * HOUR)
        )
    return Plan.objects.bulk_create(plans)


def of_the_chart():
    """Every job has an invented verdict with a finding, and every fifth a clash."""
    from django.contrib.auth.models import User
    from django.test import Client

    from analysis.models import ProgrammeCheck
    from analysis.programme.verdicts import Verdict, subject_of

    chance = random.Random(1)
    plans = plan_500_jobs(chance, make_grid(chance)[1])
    verdicts = {}
    for plan in plans:
        clashes = [chance.choice(plans).pk] if plan.pk % 5 == 0 else []
        verdicts[plan.pk] = asdict(
            Verdict(subject_of([plan]), "raised", ["On a single feed: A."], clashes, 1.5)
        )
    ProgrammeCheck.objects.create(status="done", verdicts=verdicts)
    client = Client()
    client.force_login(User.objects.create_superuser("admin"), "django.contrib.auth.backends.ModelBackend")
    assert client.get("/programme/").text.count("On a single feed") == 500
    openings = [lambda: client.get("/programme/")] * 9
    return timed("Chart of 500 jobs", openings, CHART_TARGET_S, statistics.median)


SITES = {"demo": on_the_demo, "large": on_2000_lines, "chart": of_the_chart}


def measure(site):
    import django
    from django.core.management import call_command

    with tempfile.TemporaryDirectory() as home:
        os.environ.pop("DATABASE_URL", None)
        os.environ.update(GRIDLEDGER_HOME=home, DJANGO_SETTINGS_MODULE="gridledger.settings")
        django.setup()
        call_command("migrate", verbosity=0)
        return int(SITES[site]())


if __name__ == "__main__":
    if sys.argv[1:]:
        sys.exit(measure(sys.argv[1]))
    sys.exit(max(subprocess.call([sys.executable, "-m", "benchmarks.programme", site]) for site in SITES))
