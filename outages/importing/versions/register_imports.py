"""The earlier imports of lines or substations, with the records that each gave."""

from datetime import timedelta
from typing import Any

from django.utils.translation import gettext as _

from networks.models import Substation
from outages.backing import holding_backings
from outages.importing.history.authors import Authors
from outages.importing.versions.earlier_imports import EarlierImport
from outages.models import ImportBatch

# A command makes the history of all its records in one loop, and two commands are further apart than this.
_ONE_COMMAND = timedelta(milliseconds=10)


def register_imports(model: Any, content: str) -> list[EarlierImport]:
    """List the imports that stand, the latest first."""
    imports = _by_commands(model, content)
    for batch in ImportBatch.objects.filter(published=True, content=content):
        entries = model.history.filter(history_id__range=batch.entry_range(model)).exclude(history_type="-")
        backed = holding_backings(model).filter(batch=batch).values_list("record_id", flat=True)
        imports.append(EarlierImport(batch, {*entries.values_list("id", flat=True), *backed}))
    imports.sort(key=lambda earlier: earlier.batch.created_at, reverse=True)
    return imports


def _by_commands(model: Any, content: str) -> list[EarlierImport]:
    """Find the first imports that commands made. They leave only history, so each gets an unsaved batch."""
    authors = Authors(model)
    imports: list[EarlierImport] = []
    described_ids = set()
    last_date = None
    for entry in model.history.filter(history_type="+", history_user=None).order_by("history_id"):
        if authors.import_of(entry.history_id) or entry.history_change_reason:
            continue
        if last_date is None or entry.history_date - last_date > _ONE_COMMAND:
            name = _("a file imported by command")
            batch = ImportBatch(content=content, file_name=name, created_at=entry.history_date)
            imports.append(EarlierImport(batch, set()))
        imports[-1].record_ids.add(entry.id)
        last_date = entry.history_date
        # Substations with nothing but a name are the ends from a file of lines.
        if model is not Substation or entry.is_source or entry.load_mw or entry.latitude:
            described_ids.add(entry.id)
    # A record that was made alone more likely came from a script than from a file.
    of_several = [earlier for earlier in imports if len(earlier.record_ids) > 1]
    return [earlier for earlier in of_several if earlier.record_ids & described_ids]
