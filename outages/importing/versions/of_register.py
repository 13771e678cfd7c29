"""Recognising a new version of a file of lines or substations.

A row with a known name updates its record, as in any file. A new version may also rename and drop records.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils.translation import gettext as _

from core.db import writing
from core.sheets.reports.report import Report
from core.sheets.tables.reading import Row
from core.text import name_key
from networks import register
from networks.importing.storing import RegisterFile
from networks.models import Line, Substation
from networks.names import LineNames
from outages.closing import ClosedMonths, closed_message
from outages.importing.fields import ImportOptions
from outages.importing.history.edits import fields_edited_by_hand
from outages.importing.history.removing import ids_in_use, remove
from outages.importing.storing.bulk_history import tracked_columns
from outages.importing.versions import difference as words
from outages.importing.versions.afterwards import Figure, tell_afterwards
from outages.importing.versions.difference import (
    ADDED,
    CONFLICTS,
    CORRECTED,
    GONE,
    Difference,
    FieldChange,
    Item,
)
from outages.importing.versions.earlier_imports import EarlierImport, sheets_read
from outages.importing.versions.register_imports import register_imports
from outages.models import ImportBatch
from outages.models.imports import Content

Values = Mapping[str, Any]
_ENDS = ("from_substation_id", "to_substation_id")
# What stays when a record is renamed. One of these sets, all filled and all equal, shows that it is the same.
_MARKS = {
    Line: [(*_ENDS, "voltage_kv", "length_km"), _ENDS, *((end, "length_km") for end in _ENDS)],
    Substation: [("latitude", "longitude"), ("load_mw",)],
}


def ids_of_rows(model: Any, rows: Collection[Row]) -> dict[int, Row]:
    """Give the first row of each line or substation that the register has, by its id."""
    if model is Line:
        names = LineNames()
        ids = [names.find(row["line"]) for row in rows]
    else:
        id_by_key = {name_key(name): pk for pk, name in Substation.objects.values_list("pk", "name")}
        ids = [id_by_key.get(name_key(row["substation"])) for row in rows]
    by_id: dict[int, Row] = {}
    for pk, row in zip(ids, rows, strict=True):
        if pk:
            by_id.setdefault(pk, row)
    return by_id


def _changed_fields(before: Values, after: Values) -> list[str]:
    return [name for name in before if name != "id" and before[name] != after[name]]


class RegisterVersion:
    """Compares a file with earlier imports, by storing it and taking that back.

    It takes the rows that are in conflict out of the file. Only a new version has any `earlier`.
    """

    def __init__(self, content: str, path: Path, file: RegisterFile, options: ImportOptions) -> None:
        self._model: Any = Line if content == Content.LINES else Substation
        self._file, self._file_name, self._is_applied = file, path.name, options.update
        self._table = file.report.table
        self.earlier: list[ImportBatch] = []
        self._items: list[tuple[str, Item]] = []
        self._renamed: dict[int, int] = {}  # By a stored record's id: the id that its row got in the trial.
        self._gone_ids: set[int] = set()
        self._held_back_count = 0
        imports = register_imports(self._model, content) if words.may_be_version(self._table) else []
        if not (imports and self._try()):
            return
        missing = self._recognise(imports)
        self._edited = fields_edited_by_hand(self._model, self._before, needs_user=True)
        if words.overwrites_edits(self._table):
            self._edited.clear()
        if self.earlier:
            self._settle_rows()
            self._settle_missing(missing, imports)
        if not self._items:
            self.earlier = []

    def _values(self) -> dict[int, Values]:
        return {each["id"]: each for each in self._model.objects.values(*tracked_columns(self._model))}

    def _try(self) -> bool:
        """Note the register before and after the file. Tells whether that could be stored at all."""
        with writing():
            self._before = self._values()
            try:
                self._file.store_unchecked()
            except ValidationError:
                return False
            else:
                self._after = self._values()
                self._rows = ids_of_rows(self._model, self._file.rows)
                self._station_names = dict(Substation.objects.values_list("pk", "name"))
                self._refused = list(self._table.problems)
                return True
            finally:
                transaction.set_rollback(True)

    def _recognise(self, imports: list[EarlierImport]) -> dict[int, EarlierImport]:
        """Find the imports of which half the rows are in the file, and give their records that are not."""
        missing: dict[int, EarlierImport] = {}
        for earlier in imports:
            ids = self._in_sheets(earlier, earlier.record_ids & self._before.keys())
            found_count = 0
            for pk in ids & self._rows.keys():
                found_count += len(_changed_fields(self._before[pk], self._after[pk])) <= 1
            absent = ids - self._rows.keys() - self._renamed.keys()
            renamed = self._find_renamed(absent)
            if found_count and 2 * (found_count + min(found_count, len(renamed))) >= len(ids):
                self.earlier.append(earlier.batch)
                self._renamed |= renamed
                if self._speaks_for_all(earlier):
                    missing = dict.fromkeys(absent, earlier) | missing
        return {pk: earlier for pk, earlier in missing.items() if pk not in self._renamed}

    def _in_sheets(self, earlier: EarlierImport, ids: set[int]) -> set[int]:
        """Keep the records of the sheets that the file has, under the same name or another."""
        by_sheet = defaultdict(set)
        for pk in ids:
            by_sheet[earlier.sheet_of(pk)].add(pk)
        kept = set()
        for sheet, sheet_ids in by_sheet.items():
            is_had = sheet is None or sheet in sheets_read(self._table)
            if is_had or 2 * len(sheet_ids & self._rows.keys()) >= len(sheet_ids):
                kept |= sheet_ids
        return kept

    def _speaks_for_all(self, earlier: EarlierImport) -> bool:
        """Tell whether what the file lacks is gone, and not just filtered out or of no concern to it."""
        table = self._table
        has_unread_sheets = len(sheets_read(table)) < len(table.grids)
        if not earlier.has_filters_of(table) or (has_unread_sheets and not earlier.batch.pk):
            return False
        had_lengths = any(self._before.get(pk, {}).get("length_km") for pk in earlier.record_ids)
        return table.has("length_km") or not had_lengths  # Or it only adds figures, such as ratings.

    def _find_renamed(self, absent: set[int]) -> dict[int, int]:
        """Pair absent records with new ones that are the same but for the name, where only one of each is."""
        new_ids = self._after.keys() - self._before.keys() - set(self._renamed.values())
        renamed: dict[int, int] = {}
        for fields in _MARKS[self._model]:
            alike: dict[tuple[Any, ...], tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
            for side, ids in enumerate((absent - renamed.keys(), new_ids - set(renamed.values()))):
                for pk in ids:
                    alike[tuple(self._after[pk][name] for name in fields)][side].append(pk)
            for values, (old, new) in alike.items():
                if all(values) and len(old) == len(new) == 1:
                    changed = _changed_fields(self._after[old[0]], self._after[new[0]])
                    if set(changed) <= {"name", "aliases", *_ENDS}:
                        renamed[old[0]] = new[0]
        return renamed

    def _settle_rows(self) -> None:
        """List what each row adds or corrects, and hold back those in conflict."""
        old_ids = {new_id: old_id for old_id, new_id in self._renamed.items()}
        held_back = set()
        for pk, row in self._rows.items():
            after, before = self._after[pk], self._before.get(old_ids.get(pk, pk))
            if before is None:
                self._items.append((ADDED, Item(after["name"], row.sheet, row.number)))
                continue
            names = _changed_fields(before, after)
            if pk in old_ids and "aliases" in names:
                names.remove("aliases")  # A renamed line keeps its other names.
            if not names:
                continue
            why = words.edited_by_hand() if self._edited[before["id"]].intersection(names) else ""
            is_done = not why and (self._is_applied or pk not in old_ids)
            changes = [self._change(name, before, after) for name in names]
            item = Item(before["name"], row.sheet, row.number, changes, why, is_done=is_done)
            self._items.append((CONFLICTS if why else CORRECTED, item))
            if not is_done:
                held_back.add(row)
                self._renamed.pop(before["id"], None)
        self._file.rows = [row for row in self._file.rows if row not in held_back]
        self._held_back_count = len(held_back)

    def _change(self, name: str, before: Values, after: Values) -> FieldChange:
        old, new = before[name], after[name]
        if name in _ENDS:
            old, new = self._station_names.get(old), self._station_names.get(new)
        label = str(self._model._meta.get_field(name).verbose_name)
        return FieldChange(label, words.as_text(old), words.as_text(new))

    def _settle_missing(self, missing: Mapping[int, EarlierImport], imports: list[EarlierImport]) -> None:
        """Plan to remove the records that the file lacks, unless something speaks for them."""
        in_use, closed_months = ids_in_use(self._model, missing), ClosedMonths().months
        others = [earlier for earlier in imports if not any(earlier.batch is each for each in self.earlier)]
        for pk, last_holder in sorted(missing.items()):
            why = ""
            if pk in in_use and self._model is Line:
                why = _("The log has records of it. If it is out of use, give it a date of retirement.")
            elif pk in in_use:
                why = _("A line or a delivery point needs it.")
            elif self._edited[pk]:
                why = words.edited_by_hand()
            elif any(pk in other.record_ids for other in others):
                why = words.held_elsewhere()
            elif not last_holder.refused_all(self._refused):
                why = words.maybe_refused()
            elif closed_months and self._model is Line:
                why = closed_message(closed_months[0])
            else:
                self._gone_ids.add(pk)
            item = Item(self._before[pk]["name"], why=why, is_done=self._is_applied)
            self._items.append((CONFLICTS if why else GONE, item))

    def rename(self, by: User | None) -> None:
        """Give records the names of their rows, before those are stored. A line keeps the old name too."""
        for record in self._model.objects.filter(pk__in=self._renamed if self.earlier else []):
            record.name = self._after[self._renamed[record.pk]]["name"]
            if self._model is Line:
                register.save_line(record, by=by)
            else:
                register.save_named(record, by=by)

    def remove_gone(self, by: User | None) -> None:
        if self._gone_ids and self._is_applied:
            with register.changing():
                gone_ids = self._gone_ids - ids_in_use(self._model, self._gone_ids)
                remove(self._model, gone_ids, by, words.gone_reason(self._file_name))

    def tell(self, report: Report) -> None:
        """Put the difference in the report of the rows that were stored, and what the register will hold."""
        if not self.earlier:
            return
        difference = Difference(report, self._file_name, self.earlier, self._is_applied)
        for group, item in self._items:
            difference.add(group, item)
        difference.added_count = len(difference.items.get(ADDED, []))
        difference.tell()
        report.counts["conflicting"] += self._held_back_count
        only_renamed_count = len(self._renamed)  # Storing finds them under their new names already.
        for old_id, new_id in self._renamed.items():
            only_renamed_count -= any(
                self._before[old_id].get(end) != self._after[new_id].get(end) for end in _ENDS
            )
        report.counts["unchanged"] -= only_renamed_count
        report.counts["updated"] += only_renamed_count

        with_added = len(self._before) + difference.added_count
        after_update = with_added - len(self._gone_ids)
        label = _("Lines and other equipment") if self._model is Line else _("Substations")
        after = after_update if self._is_applied else with_added
        tell_afterwards(report, [Figure(label, len(self._before), after, after_update)])
