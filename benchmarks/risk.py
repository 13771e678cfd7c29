"""How long the board's supply risk and the plan form's warning take on a grid of 2,000 lines.

    python -m benchmarks.risk

Each figure is a whole request: sign-in, queries, search, diagram and template. The grid is invented: a mesh
with some double circuits and radial spurs, first without ratings and then with them, which adds the check of
loading. Times are CPU times. The exit status is 1 if a median misses its target.
"""

import os
import random
import statistics
import sys
import tempfile
import time
from datetime import timedelta

LINES, SIDE, REPEATS = 2000, 32, 15
TARGET_MS, TARGET_WITH_LOADING_MS = 100, 200


def make_grid(chance):
    from networks.models import Line, Substation

    spots = [(x, y) for x in range(SIDE) for y in range(SIDE)]
    mesh = [((x, y), other) for x, y in spots for other in ((x + 1, y), (x, y + 1)) if max(other) < SIDE]
    links = [link for link in mesh if link[0][1] == link[1][1] or chance.random() < 0.45]
    links += chance.sample(links, 200)
    links += [(chance.choice(spots), ("spur", number)) for number in range(LINES - len(links))]
    names = dict.fromkeys(end for link in links for end in link)
    stations = {end: Substation(name=f"Station {end[0]}-{end[1]}", load_mw=20) for end in names}
    Substation.objects.bulk_create(stations.values())
    lines = Line.objects.bulk_create(
        Line(name=f"Line {number}", from_substation=stations[one], to_substation=stations[other])
        for number, (one, other) in enumerate(links)
    )
    return [stations[spot].pk for spot in spots], lines


def rate_lines(chance):
    """Each line gets 1.5 to 3 times the flow that it has with every line in, and at least 60 MW."""
    from analysis.inputs.register_grid import register_grid
    from analysis.methods.capacity.flows import PowerFlow
    from analysis.methods.capacity.grid_arrays import GridArrays
    from networks.models import Line

    grid = GridArrays.of(register_grid().grid)
    flows_mw = dict(zip(grid.branches, abs(PowerFlow(grid).flow_mw), strict=True))
    lines = list(Line.objects.all())
    for line in lines:
        line.rating_mw = max(60, flows_mw[line.name] * chance.uniform(1.5, 3))
    Line.objects.bulk_update(lines, ["rating_mw"], 500)


def timed(label, request, finding):
    times = []
    for _ in range(REPEATS):
        began = time.process_time()
        response = request()
        times.append(1000 * (time.process_time() - began))
        assert response.status_code == 200
        assert finding in response.text
    median = statistics.median(times)
    print(f"{label:<58}{times[0]:>8.0f}{median:>8.1f}{max(times[1:]):>8.1f}")
    return median


def main():
    import django
    from django.core.management import call_command

    django.setup()
    call_command("migrate", verbosity=0)
    from django.contrib.auth.models import User
    from django.test import Client
    from django.urls import reverse
    from django.utils.timezone import localtime

    from core.periods import now
    from networks.models import Line, Substation
    from outages.log import record_event
    from outages.models import Outage, Plan

    chance, hour = random.Random(1), timedelta(hours=1)
    meshed, lines = make_grid(chance)
    for line in chance.sample(lines, 50):
        record_event([Outage(line=line, kind="forced", start=now() - hour)], by=None)
    starts = [now() + chance.randrange(24, 24 * 8) * hour for _ in range(100)]
    Plan.objects.bulk_create(Plan(line=chance.choice(lines), start=at, end=at + 9 * hour) for at in starts)
    client = Client()
    client.force_login(User.objects.create_superuser("admin"), "django.contrib.auth.backends.ModelBackend")
    week = {
        name: f"{localtime(now() + days * 24 * hour):%Y-%m-%d %H:%M}"
        for name, days in (("start", 1), ("end", 8))
    }
    work = {"line": [lines[500].pk, lines[-1].pk], **week}

    def slowest(label, finding):
        return max(
            timed(f"Board, {label}", lambda: client.get(reverse("supply_risk")), finding),
            timed(f"Plan form, {label}", lambda: client.get(reverse("plan_risk"), work), finding),
        )

    print(f"{LINES} lines, 50 of them out, 100 other plans in the week of the work")
    print(f"{'Milliseconds':<58}{'first':>8}{'median':>8}{'worst':>8}")
    missed = False
    for label, sources in (("40 sources", chance.sample(meshed, 40)), ("one source, behind one line", None)):
        Substation.objects.update(is_source=False)
        Substation.objects.filter(pk__in=sources or [lines[-2].to_substation_id]).update(is_source=True)
        Line.objects.update(rating_mw=None)
        missed |= slowest(label, "risk-findings") > TARGET_MS
        rate_lines(chance)
        missed |= slowest(f"{label}, with loading", "would overload") > TARGET_WITH_LOADING_MS
    return int(missed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ.pop("DATABASE_URL", None)
        os.environ.update(GRIDLEDGER_HOME=home, DJANGO_SETTINGS_MODULE="gridledger.settings")
        sys.exit(main())
