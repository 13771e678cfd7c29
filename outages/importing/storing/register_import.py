"""An import of lines or substations, which `networks.importing` reads and stores."""

from datetime import date
from pathlib import Path

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction

from core.db import writing
from core.jobs.attempts import Attempt, Progress
from core.sheets.reports.report import StoppedError
from networks import register
from networks.importing.storing import RegisterFile, read_lines, read_substations
from networks.models import Line, Substation
from outages.backing import last_entry
from outages.importing.fields import ImportOptions
from outages.importing.storing.staging_and_publishing import add_backings
from outages.importing.versions.earlier_imports import SHEETS, sheet_trail
from outages.importing.versions.of_register import RegisterVersion, ids_of_rows
from outages.models import ImportBatch
from outages.models.imports import Content


def _service_dates() -> dict[int, tuple[date | None, date | None]]:
    rows = Line.objects.values_list("pk", "in_service_on", "retired_on")
    return {pk: (in_service_on, retired_on) for pk, in_service_on, retired_on in rows}


def read_register(content: str, path: Path, options: ImportOptions) -> RegisterFile:
    if content == Content.LINES:
        return read_lines(path, options, proposes_equipment=options.propose_lines)
    return read_substations(path, options)


class RegisterImport:
    """Checks the file by storing it and taking that back."""

    def __init__(self, content: str, path: Path, options: ImportOptions) -> None:
        self._is_of_lines = content == Content.LINES
        self._file = read_register(content, path, options)
        self.version = RegisterVersion(content, path, self._file, options)
        try:
            with writing():
                self._store(by=None)
                transaction.set_rollback(True)
        except StoppedError:
            pass  # The report has it.
        except ValidationError as error:
            self._file.report.obstacles += error.messages
        self.report = self._file.report
        self.version.tell(self.report)

    def _store(self, *, by: User | None) -> None:
        """Store the file, and warn of outages that new service dates leave uncounted."""
        dates_before = _service_dates()
        self.version.rename(by)
        self.report = self._file.store(by=by)
        self.version.remove_gone(by)
        redated_ids = [pk for pk, dates in _service_dates().items() if dates_before.get(pk, dates) != dates]
        for line in Line.objects.filter(pk__in=redated_ids):
            for warning in register.warnings_about(line):
                self.report.table.note(warning)

    def stage(self, batch: ImportBatch, attempt: Attempt, progress: Progress) -> None:
        """The register has no hidden state: publishing writes it."""

    def catch_up(self) -> bool:
        return True  # Storing checks again.

    def publish(self, batch: ImportBatch) -> None:
        model = Line if self._is_of_lines else Substation
        stored_ids, entry_before = set(ids_of_rows(model, self._file.rows)), last_entry(model)
        self._store(by=batch.started_by)
        self.version.tell(self.report)
        sheet_by_id = {pk: row.sheet for pk, row in ids_of_rows(model, self._file.rows).items()}
        batch.trail[SHEETS] = sheet_trail(self.report.table, sheet_by_id)
        changed_ids = model.history.filter(history_id__gt=entry_before).values_list("id", flat=True)
        add_backings(batch, model, dict.fromkeys(stored_ids.difference(changed_ids)), entry_before)
