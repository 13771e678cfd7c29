"""Pages and entries on a large site, through Django's whole stack but without a socket.

`scale_sites.Site` runs this file in a checkout's shell, so it must also work on a release's source.
"""

import json
import sys
import time
from compileall import compile_dir
from datetime import timedelta
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from io import StringIO
from itertools import cycle
from pathlib import Path
from typing import Any

from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.models import Q
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.urls import reverse
from django.utils import timezone

from gridledger.tasks import tidy
from networks.models import Line, LineGroup
from outages.models import Cause, Outage

_SAVING = "entry, saving"


class Operator:
    def __init__(self) -> None:
        self.client = Client()
        user = User.objects.get_or_create(username="benchmark", is_superuser=True, is_staff=True)[0]
        self.client.force_login(user, "django.contrib.auth.backends.ModelBackend")

    def import_register(self, folder: str) -> None:
        for name in ("substations", "lines"):
            call_command(f"import_{name}", Path(folder, f"{name}.csv"), stdout=StringIO())
        # So that no timed command has to compile its modules.
        import_module("analysis.plugins.seasons")
        for package in ("analysis", "core", "networks", "outages"):
            compile_dir(package, quiet=1)

    def migrate_to(self, names: dict[str, str]) -> None:
        """Without the backup that the command would make."""
        for target in names.items():
            MigrationExecutor(connection).migrate([target])

    def settle(self) -> None:
        """What the schedule, or PostgreSQL itself, does some time after an import."""
        tidy()
        if connection.vendor == "postgresql":
            connection.cursor().execute("VACUUM ANALYZE")

    def compute_overview(self) -> dict[str, Any]:
        from analysis.overview.refreshing import refresh_here

        edition = refresh_here()
        edition.refresh_from_db()
        assert edition.content["studies"], edition.content
        return edition.content

    def show_overview(self, content: dict[str, Any]) -> None:
        from analysis.models import Overview
        from analysis.overview.refreshing import DataState

        settled, latest = DataState.now()
        Overview.objects.create(
            status=Overview.Status.DONE,
            finished_at=timezone.now(),
            content=content,
            settled_state=settled,
            latest_change=latest,
        )

    @cached_property
    def _line_ids(self) -> "cycle[int]":
        return cycle(Line.objects.values_list("pk", flat=True))

    def enter(self) -> float:
        """Log a trip and reclose through the form, on one line after another. The seconds that it took."""
        line_id = next(self._line_ids)
        near = Outage.objects.filter(
            Q(end=None) | Q(end__gt=timezone.now() - timedelta(hours=1)), line=line_id
        )
        # An import that ends in between can bring an overlap that the operator has not seen.
        for _attempt in range(2):
            seen = list(near.values_list("pk", flat=True))
            began = time.perf_counter()
            response = self.client.post(
                "/outages/new/", {"line": line_id, "reclosed": "on", "overlaps_seen": seen}
            )
            if response.status_code == 302:
                return time.perf_counter() - began
        raise SystemExit(f"An entry was refused:\n{response.content.decode()}")

    @cached_property
    def paths(self) -> dict[str, str]:
        return _paths()

    def pages(self) -> list[str]:
        return [*self.paths, _SAVING]

    def visit(self, page: str) -> float:
        """The seconds that it took."""
        if page == _SAVING:
            return self.enter()
        began = time.perf_counter()
        response = self.client.get(self.paths[page])
        assert response.status_code == 200, (page, response.status_code)
        return time.perf_counter() - began

    def queries_of(self, page: str) -> int:
        """Of a second visit. The first loads templates and libraries."""
        self.visit(page)
        with CaptureQueriesContext(connection) as queries:
            self.visit(page)
        return len(queries)


def _paths() -> dict[str, str]:
    line, group = Line.objects.order_by("pk")[7].pk, LineGroup.objects.all()[0].pk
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
        "month, 15 years ago": f"/months/{long_ago:%Y-%m}/",
        "log": "/log/",
        "log, a word": "/log/?q=insulator",
        "log, a word that is nowhere": "/log/?q=zebra",
        "log, an old year": f"/log/?period={long_ago.year}",
        "log, a line and a year": f"/log/?line={line}&period={long_ago.year}",
        "log, a group, cause and old month": f"/log/?group={group}&cause={cause}&period={long_ago:%Y-%m}",
        "list of lines": "/lines/",
        "line page": f"/lines/{line}/",
        **({"overview": "/admin/"} if find_spec("analysis.overview") else {}),
        "admin, outages": "/admin/outages/outage/",
        "admin, lines": "/admin/networks/line/",
        "admin, monthly summaries": "/admin/outages/monthlysummary/",
        "admin, summaries of an old year": f"/admin/outages/monthlysummary/?year={long_ago.year}",
        "admin, yearly summaries": "/admin/outages/yearlysummary/",
        "admin, results": "/admin/analysis/run/",
        "API, lines": "/api/v1/lines/",
        "API, outages": "/api/v1/outages/",
        "API, outages of an old month": f"/api/v1/outages/?period={long_ago:%Y-%m}",
        "API, outages of an old year": f"/api/v1/outages/?period={long_ago.year}",
        "API, summaries": "/api/v1/summaries/",
    }


if __name__ == "__main__":
    operator = Operator()
    for request in sys.stdin:
        action, *arguments = json.loads(request)
        print(json.dumps(getattr(operator, action)(*arguments)), flush=True)
