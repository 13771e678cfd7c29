"""Pages and entries on a large site, through Django's whole stack but without a socket."""

import time
from datetime import timedelta
from functools import partial
from itertools import count
from timeit import repeat

import numpy as np
from django.contrib.auth.models import User
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from benchmarks.invented_log import line_name
from networks.models import Line, LineGroup
from outages.models import Cause, Outage

REQUESTS = 20


class Operator:
    """Logs a trip and reclose through the form, on one line after another."""

    def __init__(self) -> None:
        self.client = Client()
        user = User.objects.get_or_create(username="benchmark", is_superuser=True, is_staff=True)[0]
        self.client.force_login(user, "django.contrib.auth.backends.ModelBackend")
        self._entries = count()
        self._line_ids = list(Line.objects.values_list("pk", flat=True))

    def enter(self) -> float:
        """The seconds that it took."""
        line_id = self._line_ids[next(self._entries) % len(self._line_ids)]
        seen = Outage.objects.filter(line=line_id).order_by("-start").values_list("pk", flat=True)[:9]
        typed = {"line": line_id, "reclosed": "on", "overlaps_seen": list(seen)}
        began = time.perf_counter()
        response = self.client.post("/outages/new/", typed)
        assert response.status_code == 302, response.status_code
        return time.perf_counter() - began

    def get(self, path: str) -> None:
        response = self.client.get(path)
        assert response.status_code == 200, (path, response.status_code)


def _paths() -> dict[str, str]:
    line, group = Line.objects.get(name=line_name(7)).pk, LineGroup.objects.all()[0].pk
    cause, outage = Cause.objects.get(name="Fire").pk, Outage.objects.filter(line=line)[0].pk
    today = timezone.localdate()
    long_ago = today - timedelta(days=15 * 365)
    return {
        "board": "/",
        "board, supply risk": reverse("supply_risk"),
        "entry form": "/outages/new/",
        "entry, line suggestions": "/lines/suggestions/?line_text=ne+01",
        "outage": f"/outages/{outage}/",
        "daily sheet": f"/days/{today}/",
        "daily sheet, 15 years ago": f"/days/{long_ago}/",
        "month": f"/months/{today:%Y-%m}/",
        "log": "/log/",
        "log, a word": "/log/?q=insulator",
        "log, a word that is nowhere": "/log/?q=zebra",
        "log, a line and a year": f"/log/?line={line}&period={long_ago.year}",
        "log, a group, cause and old month": f"/log/?group={group}&cause={cause}&period={long_ago:%Y-%m}",
        "list of lines": "/lines/",
        "line page": f"/lines/{line}/",
        "admin, outages": "/admin/outages/outage/",
        "admin, lines": "/admin/networks/line/",
        "admin, monthly summaries": "/admin/outages/monthlysummary/",
        "admin, summaries of an old year": f"/admin/outages/monthlysummary/?year={long_ago.year}",
        "admin, yearly summaries": "/admin/outages/yearlysummary/",
        "admin, results": "/admin/analysis/run/",
        "API, lines": "/api/v1/lines/",
        "API, outages": "/api/v1/outages/",
        "API, outages of an old month": f"/api/v1/outages/?period={long_ago:%Y-%m}",
        "API, summaries": "/api/v1/summaries/",
    }


def measure_pages(operator: Operator) -> dict[str, dict[str, float]]:
    """For each page: the 95th percentile in milliseconds, and the number of queries."""
    actions = {name: partial(operator.get, path) for name, path in _paths().items()}
    figures = {}
    for name, action in (actions | {"entry, saving": operator.enter}).items():
        action()
        with CaptureQueriesContext(connection) as queries:
            action()
        figures[name] = {"queries": float(len(queries))}
        figures[name]["p95_ms"] = (
            float(np.percentile(repeat(action, "gc.enable()", number=1, repeat=REQUESTS), 95)) * 1000
        )
    return figures
