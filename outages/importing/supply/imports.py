"""The two imports that bring interruptions. `outages.importing.batches` takes each through its steps."""

from collections.abc import Sequence
from pathlib import Path

from django.db.models import Q
from django.utils.translation import gettext as _

from core.db import writing
from core.jobs.attempts import Attempt, Progress
from core.sheets.reports.preview import Preview
from core.sheets.reports.report import OUTCOMES, Report
from core.site_dates import time_text
from outages.importing.columns.opening_tables import open_table
from outages.importing.fields import ImportOptions, options_of
from outages.importing.storing.staging_and_publishing import OutageImport, draft_ids, publish_drafts
from outages.importing.supply.comparing import Comparison
from outages.importing.supply.covering import SupplyCovering
from outages.importing.supply.file_figures import figures_of
from outages.importing.supply.rows import Found, InterruptionRows
from outages.importing.supply.storing import InterruptionStore, supply_premises
from outages.importing.versions.earlier_imports import SHEETS, sheet_trail
from outages.models import Cause, DeliveryPoint, ImportBatch, Interruption, Kind, Outage
from outages.models.imports import Content

_ROWS_BETWEEN_NEWS = 2000


def _give_customers(report: Report, comparison: Comparison, points: dict[int, DeliveryPoint]) -> None:
    """Give each point that a file adds the most customers that one of its interruptions had."""
    for stated in comparison.taken:
        point = points.get(stated.point_id)
        if point and point.is_from_file and (stated.customers or 0) > (point.customers or 0):
            point.customers = stated.customers
            report.table.note(
                _(
                    "A new point is taken to supply the most customers that one of its rows has. "
                    "If it has more, correct that under Delivery points, or SAIFI and SAIDI are too high."
                )
            )


class InterruptionImport:
    """A file of interruptions, checked against the log on creation."""

    def __init__(self, path: Path, options: ImportOptions, progress: Progress) -> None:
        self._premises = supply_premises()
        table = open_table(Content.INTERRUPTIONS, path, options)
        table.verbatim = table.has("record") and table.has("time_zone")  # One of our own exports.
        options = options_of(table)
        labels = [_("Delivery point"), _("Kind"), _("Start"), _("End"), _("MW"), _("Cause")]
        self.report = report = Report(table, preview=Preview(labels))
        self._covering = SupplyCovering(options)
        self._rows = rows = InterruptionRows(report, options)
        found = self._read(progress)
        self.comparison = comparison = Comparison(
            Content.INTERRUPTIONS, path, report, rows.words, rows.points, found
        )
        self.earlier_versions = comparison.version.earlier
        report.counts.update(comparison.counts)

        written = [each.stated for each in comparison.new] + [after for _stored, after in comparison.changes]
        new_points = rows.points.conclude({stated.point_id for stated in written})
        _give_customers(report, comparison, new_points)
        self._store = InterruptionStore(comparison, new_points)
        cause_ids = {stated.cause_id for stated in written}
        self._new_causes = {
            pk: cause for pk, cause in rows.words.causes.items() if pk < 0 and pk in cause_ids
        }
        rows.words.conclude()
        rows.words.suggest_flags(self._new_causes.values())
        report.list_new(_("New causes"), [cause.name for cause in self._new_causes.values()])
        self._covering.settle(report, comparison.taken)
        report.meaning = figures_of(comparison.taken, self._covering.periods)
        comparison.tell()

    def _read(self, progress: Progress) -> list[Found]:
        found = []
        for count, each in enumerate(self._rows, 1):
            found.append(each)
            if (each.sheet, each.row) in self.report.preview.rows:
                self._show_in_preview(each)
            if count % _ROWS_BETWEEN_NEWS == 0:
                progress(count / max(self.report.table.size, count), _("Checking row %s") % f"{each.row:,}")
        return found

    def _show_in_preview(self, found: Found) -> None:
        stated = found.stated
        shown = [
            self._rows.points.by_id[stated.point_id],
            Kind(stated.kind).label,
            time_text(stated.start),
            time_text(stated.end) if stated.end else _("still off"),
            stated.load_mw,
            self._rows.words.causes.get(stated.cause_id or 0),
        ]
        self.report.preview.store(found.sheet, found.row, shown)

    def stage(self, batch: ImportBatch, attempt: Attempt, progress: Progress) -> None:
        with writing():
            self._cause_ids = draft_ids(Cause, self._new_causes)
        self._store.stage(batch, attempt, self._cause_ids)

    def catch_up(self) -> bool:
        return supply_premises() == self._premises

    def publish(self, batch: ImportBatch) -> None:
        causes = {self._cause_ids[number]: cause for number, cause in self._new_causes.items()}
        publish_drafts(Cause, causes, batch.started_by, batch.reason)
        self._store.publish(batch, self._covering.periods)
        new_ids = Interruption.stored.filter(batch=batch).order_by("pk").values_list("pk", flat=True)
        new_sheets = zip(new_ids, (each.sheet for each in self.comparison.new), strict=True)
        batch.trail[SHEETS] = sheet_trail(self.report.table, self.comparison.sheets | dict(new_sheets))


class LogImport(OutageImport):
    """A file of outages. If it has columns for lost supply, it gives their interruptions too."""

    def __init__(self, path: Path, options: ImportOptions, progress: Progress) -> None:
        self._supply_premises = supply_premises()
        super().__init__(path, options, progress)
        self._store: InterruptionStore | None = None
        lost_supply = self.file.lost_supply
        if lost_supply is None:
            return
        report = self.report
        refused = {problem[:2] for problem in report.table.problems}
        found = [each for each in lost_supply.found if (each.sheet, each.row) not in refused]
        self._comparison = comparison = Comparison(
            Content.OUTAGES, path, report, self.file.words, lost_supply.points, found
        )
        comparison.tell()
        written = [each.stated for each in comparison.new] + [after for _stored, after in comparison.changes]
        new_points = lost_supply.points.conclude({stated.point_id for stated in written})
        _give_customers(report, comparison, new_points)
        self._store = InterruptionStore(comparison, new_points)
        for outcome, count in comparison.counts.items():
            words = {"outcome": OUTCOMES[outcome].lower(), "count": count}
            report.results.append(_("Interruptions, %(outcome)s: %(count)d") % words)

    def stage(self, batch: ImportBatch, attempt: Attempt, progress: Progress) -> None:
        super().stage(batch, attempt, progress)
        if self._store:
            self._comparison.new = self._linked(self._comparison.new, batch)
            self._store.stage(batch, attempt, self._cause_ids)

    def _linked(self, found: Sequence[Found], batch: ImportBatch) -> list[Found]:
        """Link each interruption to the outage of its row, which is staged by now or was in the log."""
        outages = Outage.stored.filter(Q(batch=batch) | Q(pk__in=Outage.objects.values("pk")), voided=False)
        line_ids = {each.line_id: self._line_ids.get(each.line_id or 0, each.line_id) for each in found}
        outage_ids = {}
        for pk, line_id, start in outages.filter(line__in=line_ids.values()).values_list(
            "pk", "line", "start"
        ):
            outage_ids[line_id, start] = pk
        linked = []
        for each in found:
            outage_id = outage_ids.get((line_ids[each.line_id], each.stated.start))  # type: ignore[arg-type]
            linked.append(each._replace(stated=each.stated._replace(outage_id=outage_id)))
        return linked

    def catch_up(self) -> bool:
        return super().catch_up() and (self._store is None or supply_premises() == self._supply_premises)

    def publish(self, batch: ImportBatch) -> None:
        super().publish(batch)
        if self._store:
            self._store.publish(batch, self.file.covering.periods)
