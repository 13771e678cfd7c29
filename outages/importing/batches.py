"""The one door for imports. A command, the demo and the browser's job all take the same steps."""

import hashlib
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any, Protocol

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.db import writing
from core.jobs import queueing
from core.jobs.attempts import Attempt, Progress, no_progress
from core.sheets.reports.report import Report
from core.sheets.reports.sheet_view import sheet_view
from core.storable import storable
from outages.importing.fields import ImportOptions
from outages.importing.grid.case_import import CaseImport, CaseReport
from outages.importing.plans.plan_import import PlanImport
from outages.importing.storing.bulk_history import leaving_trail
from outages.importing.storing.register_import import RegisterImport
from outages.importing.storing.staging_and_publishing import discard_staged
from outages.importing.supply.imports import InterruptionImport, LogImport
from outages.importing.totals.totals_import import TotalsImport
from outages.importing.versions.remembered_words import check_remembering
from outages.models import ImportBatch
from outages.models.imports import Content

_TRIES = 20


class Checked(Protocol):
    """A file that has been checked against the log."""

    @property
    def report(self) -> Report | CaseReport:
        """What the file would do, or has done."""

    def stage(self, batch: ImportBatch, attempt: Attempt, progress: Progress) -> None:
        """Write what can be written unseen."""

    def catch_up(self) -> bool:
        """Whether the check still holds."""

    def publish(self, batch: ImportBatch) -> None:
        """Write the rest, under the write lock."""


class _OutdatedError(Exception):
    """The log changed under the import, in a way that bears on it."""


def check(content: str, path: Path, options: ImportOptions, progress: Progress = no_progress) -> Checked:
    """Read a file and compare it with the log. Nothing is stored."""
    if content == Content.OUTAGES:
        return check_remembering(content, options, lambda given: LogImport(path, given, progress))
    if content == Content.INTERRUPTIONS:
        return check_remembering(content, options, lambda given: InterruptionImport(path, given, progress))
    if content == Content.PLANS:
        return PlanImport(path, options)
    if content == Content.TOTALS:
        return check_remembering(content, options, lambda given: TotalsImport(path, given, progress))
    if content == Content.GRID:
        return CaseImport(path, options)
    return RegisterImport(content, path, options)


def _share(attempt: Attempt, begin: float, size: float) -> Progress:
    """Map the progress of one stage, from 0 to 1, onto its share of the whole job."""

    def progress(share: float, step: Any = "") -> None:
        attempt.progress(begin + share * size, step)

    return progress


def _write_findings(batch: ImportBatch, report: Report) -> None:
    for path in (batch.findings_path, batch.refused_path):
        path.unlink(missing_ok=True)
    if report.findings or report.table.problems:
        report.write_findings(batch.findings_path)
    if report.table.problems:
        report.write_refused(batch.refused_path)


def _review_of(checked: Checked) -> dict[str, Any]:
    """Give the report for the page on which an upload is reviewed. That of a table shows its sheets."""
    review = checked.report.as_json()
    if isinstance(checked.report, Report):
        review["sheet_view"] = sheet_view(checked.report)
    return review


def _checksum(path: Path) -> str:
    """Give the SHA-256 of a file, by which an undo knows the same file imported again."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _store(batch: ImportBatch, attempt: Attempt, checked: Checked, checksum: str) -> None:
    """Stage a checked file, and publish it in the transaction that finishes the job."""
    checked.stage(batch, attempt, _share(attempt, 0.5, 0.5))
    if not checked.catch_up():  # Once before taking the lock, which leaves little to look at under it.
        raise _OutdatedError
    with writing(), attempt.finishing():
        if not checked.catch_up():
            raise _OutdatedError
        with leaving_trail(batch):
            checked.publish(batch)
        batch.trail["sha256"] = checksum
        batch.published, batch.report = True, checked.report.as_json()
        batch.save(update_fields=["published", "report", "trail"])


def work(batch: ImportBatch, attempt: Attempt) -> None:
    """Do an import's job: check the file and, unless it is a dry run, store it. Start anew if outdated."""
    options = ImportOptions.of(batch.options)
    path = batch.local_path or Path(batch.upload.path)
    refused_in_review = math.inf  # A command has had no review.
    if batch.upload and not batch.dry_run:
        refused_in_review = batch.report["tally"]["refused"]
    checksum = _checksum(path)
    ended = [ImportBatch.Status.FAILED, ImportBatch.Status.CANCELLED]
    for abandoned in ImportBatch.objects.filter(status__in=ended):
        discard_staged(abandoned)
    for _try in range(_TRIES):
        discard_staged(batch)
        progress = _share(attempt, 0, 1 if batch.dry_run else 0.5)
        batch.checked = batch.checked or check(batch.content, path, options, progress)
        if batch.upload and isinstance(batch.checked.report, Report):
            _write_findings(batch, batch.checked.report)
        if batch.dry_run:
            with attempt.finishing(report=_review_of(batch.checked)):
                return None
        if batch.checked.report.tally()["refused"] > refused_in_review:
            raise ValidationError(
                _("The log has changed since the review, and more rows are refused. Check again.")
            )
        batch.checked.report.check()
        try:
            return _store(batch, attempt, batch.checked, checksum)
        except _OutdatedError:
            batch.checked = None
    raise ValidationError(_("The log kept changing under the import. Nothing was stored: try again."))


def import_file(content: str, path: Path, **options: Any) -> Report:
    """Import a spreadsheet here and now, all or nothing. It takes `by`, `dry_run` and ImportOptions."""
    report = _import_now(content, path, **options)
    assert isinstance(report, Report)
    return report


def import_case(path: Path, **options: Any) -> CaseReport:
    """Put a case into the register, with the same options."""
    report = _import_now(Content.GRID, path, **options)
    assert isinstance(report, CaseReport)
    return report


def _import_now(
    content: str, path: Path, *, by: User | None = None, dry_run: bool = False, **given: Any
) -> Report | CaseReport:
    options = ImportOptions.of(given)
    checked = check(content, path, options)
    checked.report.check()
    if dry_run:
        return checked.report
    name = storable(path.name)[:255]
    batch = ImportBatch(content=content, file_name=name, options=asdict(options), started_by=by)
    batch.local_path, batch.checked = path, checked
    del checked  # If the file has to be checked again, this outcome need not stay in memory.
    queueing.run_now(batch)
    report: Report | CaseReport = batch.checked.report
    return report


def import_outages(path: Path, **options: Any) -> Report:
    return import_file(Content.OUTAGES, path, **options)


def import_interruptions(path: Path, **options: Any) -> Report:
    return import_file(Content.INTERRUPTIONS, path, **options)


def import_totals(path: Path, **options: Any) -> Report:
    return import_file(Content.TOTALS, path, **options)


def require_set_up(batch: ImportBatch) -> None:
    """Refuse to go on with an upload that is in the log already, or on its way there."""
    batch.refresh_from_db()
    if not batch.can_be_set_up:
        raise ValidationError(_("This import has already been started."))


def set_options(batch: ImportBatch, options: dict[str, Any], *, check: bool) -> None:
    """Give an upload other options, which voids its review. `check` has a worker make a new one."""
    with writing():
        require_set_up(batch)
        batch.options, batch.report, batch.dry_run = options, {}, True
        batch.status, batch.error = batch.Status.DRAFT, ""
        batch.save()
        if check:
            queueing.enqueue(batch)


def confirm(batch: ImportBatch, *, reviewed_attempt: str, by: User, update: bool = False) -> None:
    """Import what the user has seen, without the refused rows. `update` applies a new version too."""
    with writing():
        require_set_up(batch)
        if not batch.is_reviewable or reviewed_attempt != str(batch.attempt):
            raise ValidationError(_("The options have changed since that review. Look at it again."))
        if batch.content == Content.GRID:
            batch.options["case"] = batch.options.get("case", {}) | {"reviewed": batch.report["digest"]}
        if batch.report.get("questions") or any(
            each["state"] == "open" and not each["refuses_rows"] for each in batch.report.get("decisions", ())
        ):
            raise ValidationError(_("Answer the questions first."))
        batch.options["skip_invalid"], batch.dry_run, batch.started_by = True, False, by
        if update:
            batch.options["update"] = True
        queueing.enqueue(batch)


def discard(batch: ImportBatch) -> None:
    """Delete an upload that never got into the log."""
    require_set_up(batch)
    discard_staged(batch)
    with writing():
        require_set_up(batch)
        files = batch.files
        batch.delete()
    for path in files.values():
        path.unlink()
