"""An import or an aggregation that is killed half way."""

import csv
import json
import random
from datetime import datetime, timedelta

import pytest

from tests.site import Site, wait_for

pytestmark = [pytest.mark.crashes, pytest.mark.xdist_group("batch crashes")]
LINES, OUTAGES_A_LINE = 300, 40
SUMMARIES = """
    SELECT line_id, period, kind, outages, outage_hours FROM outages_monthlysummary
    WHERE period < '2020-01-01' ORDER BY line_id, period, kind
"""


def kill_when(site, condition, *command):
    process = site.spawn("victim", *command)
    wait_for(lambda: process.poll() is not None or condition(), every=0.005)
    process.kill()
    assert process.wait() != 0, "it finished before it could be killed"


def visible(site):
    code = "from outages.models import *; print(Line.objects.count(), Outage.objects.count())"
    return tuple(map(int, site.python(f"from networks.models import Line; {code}").split()))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """With a log that was imported at the second try. `after_kill` is what showed after the first."""
    folder, chance = tmp_path_factory.mktemp("batches"), random.Random(8)
    with (folder / "log.csv").open("w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(["line", "kind", "start", "end"])
        for line in range(LINES):
            for day in chance.sample(range(700), OUTAGES_A_LINE):
                start = datetime(2018, 1, 1, 10) + timedelta(days=day)
                rows.writerow([f"Line {line}", "forced", start, start + timedelta(hours=2)])
    command = ["import_outages", folder / "log.csv", "--create-lines", "--covers=2018..2019"]
    with Site(folder) as site:
        kill_when(site, lambda: site.sql("SELECT 1 FROM outages_outage LIMIT 1"), *command)
        site.after_kill = visible(site)
        site.command(*command)
        yield site


def test_a_killed_import_shows_nothing_and_a_second_try_brings_everything_once(site):
    assert site.after_kill == (0, 0)
    assert visible(site) == (LINES, LINES * OUTAGES_A_LINE)


def test_a_killed_aggregation_leaves_each_line_whole_or_untouched_and_the_figures_right(site):
    kill_when(site, lambda: site.sql("SELECT 1 FROM outages_monthlysummary LIMIT 1"), "aggregate")
    partial = site.sql(SUMMARIES)
    result = site.command(
        "analyse", "indices", "start=2018", "end=2019", "by=system", "per=total", "--format=json"
    )
    (forced,) = (row for row in json.loads(result)["tables"]["indices"] if row["kind"] == "forced")
    assert (forced["outages"], forced["outage_hours"]) == (LINES * OUTAGES_A_LINE, 2 * LINES * OUTAGES_A_LINE)

    if site.postgres:
        site.spawn("helper", "worker", "--queue=jobs")  # It shares the work, which must change nothing.
    site.command("aggregate")
    whole, done = site.sql(SUMMARIES), {row[0] for row in partial}
    assert 0 < len(done) < LINES
    assert partial == [row for row in whole if row[0] in done]
    assert sum(row[3] for row in whole) == LINES * OUTAGES_A_LINE
