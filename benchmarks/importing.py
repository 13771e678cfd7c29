"""import_outages against django-import-export: the same invented rows, into the same tables, with history.

    pip install django-import-export
    python -m benchmarks.importing

The peer runs twice: as it comes, and tuned with bulk writes and cached look-ups. Tuned, it does not look
for rows that are already stored. Each run starts from an empty log in a process of its own, and is timed
from opening the file to the commit.
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from io import StringIO
from multiprocessing import get_context
from pathlib import Path

import django
from django.core.management import call_command

from benchmarks import invented_log
from benchmarks.scale import scratch_site


def run_peer(path: Path, *, tuned: bool) -> None:
    import tablib
    from import_export import fields, resources, widgets
    from simple_history.utils import bulk_create_with_history

    from networks.models import Line
    from outages.models import Cause, Outage

    by_name = widgets.CachedForeignKeyWidget if tuned else widgets.ForeignKeyWidget
    times = widgets.DateTimeWidget("%Y-%m-%d %H:%M:%S%z")

    class Outages(resources.ModelResource):
        line = fields.Field("line", "line", by_name(Line, "name"))
        cause = fields.Field("cause", "cause", by_name(Cause, "name"))
        start = fields.Field("start", "start", times)
        end = fields.Field("end", "end", times)

        class Meta:
            model = Outage
            fields = ["line", "kind", "start", "end", "cause", "notes", "external_id"]
            import_id_fields = ["external_id"]
            use_bulk = skip_diff = force_init_instance = tuned

        def before_save_instance(self, instance, row, **kwargs):
            instance.first_line_id = instance.line_id

        def bulk_create(self, *args, **kwargs):
            bulk_create_with_history(self.create_instances, Outage)
            self.create_instances.clear()

    table = tablib.Dataset().load(path.read_text("utf-8"), format="csv")
    Outages().import_data(table, raise_errors=True, use_transactions=True)


def measure(importer: str, lines: int) -> tuple[float, float]:
    with scratch_site() as home:
        invented_log.write_register(home, lines)
        invented_log.write_outages(path := home / "outages.csv", lines)
        django.setup()
        from outages.models import Outage

        quiet = {"stdout": StringIO(), "stderr": StringIO()}
        call_command("migrate", **quiet)
        call_command("import_lines", home / "lines.csv", **quiet)
        began, cpu_began = time.perf_counter(), time.process_time()
        if importer == "import_outages":
            call_command(importer, path, **quiet)
        else:
            run_peer(path, tuned="tuned" in importer)
        seconds = time.perf_counter() - began, time.process_time() - cpu_began
        assert Outage.objects.count() == Outage.history.count() == lines * invented_log.OUTAGES_A_LINE
        return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--lines", type=int, default=100, help="each has 500 outages")
    lines = parser.parse_args().lines
    rows = lines * invented_log.OUTAGES_A_LINE
    print(f"{f'{rows:,} rows':32}{'seconds':>10}{'CPU s':>10}{'rows a second':>16}{'times as long':>16}")
    ours = 0.0
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as processes:
        for importer in ("import_outages", "django-import-export", "django-import-export, tuned"):
            seconds, cpu_seconds = processes.submit(measure, importer, lines).result()
            ours = ours or seconds
            times = f"{seconds:10.2f}{cpu_seconds:10.2f}"
            print(f"{importer:32}{times}{rows / seconds:16,.0f}{seconds / ours:16.1f}")


if __name__ == "__main__":
    main()
