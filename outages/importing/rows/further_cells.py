"""What a row holds besides its outage: the fault record, and the cells that the log has no field for."""

from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets.cells import BLANK_WORDS, CellError, one_line
from core.sheets.layout.columns import Layout
from core.sheets.reports.report import Report
from core.sheets.tables.reading import Row
from core.sheets.values.numbers import read_number
from core.sheets.values.units import KILOMETRES
from networks.models import Line
from outages.fault_records import check_distance
from outages.importing.columns.fault_columns import auto_reclose_in, phases_in
from outages.importing.comparing.matching_stored_outages import Entry
from outages.models import Outage
from outages.models.log import FAULT_RECORD

_MOST_PROTECTION_LENGTH = 200
_MOST_KEPT_LENGTH = 10_000  # As for notes.
_EARTH_FAULTS = {1: Outage.FaultType.PHASE_EARTH.value, 2: Outage.FaultType.TWO_PHASE_EARTH.value}


def _decimal_mark_in(text: str) -> str:
    """Give a distance's decimal mark. No fault lies a thousand km away, so either mark is one."""
    return "," if "," in text else "."


class FurtherCells:
    """Reads those cells of the rows under one header. A cell that fits no field is kept as it is."""

    def __init__(self, report: Report, layout: Layout) -> None:
        self._report, self._table, self._layout = report, report.table, layout
        self._fields = [name for name in FAULT_RECORD if name in layout.columns]
        self._unread = []
        if not self._table.verbatim:
            self._unread = sorted([*self._table.unread(layout), *layout.positions("ignore")])
        self.are_present = bool(self._fields or self._unread or "other_columns" in layout.columns)

    def added_to(self, entry: Entry, row: Row, line: Line | None) -> Entry:
        """Give the entry with the row's fault record and its other columns."""
        values: dict[str, Any] = {}
        kept_positions = list(self._unread)
        for name in self._fields:
            text = one_line(*row.raw(name))
            if not text or (text.lower() in BLANK_WORDS and not self._table.verbatim):
                continue
            try:
                values |= self._read(name, text, row, line)
            except CellError as error:
                self._object(row, name, str(error))
                kept_positions += row.positions(name)
        if entry.fault_type:
            values.pop("fault_type", None)

        kept = [row["other_columns"]] if row["other_columns"] else []
        for position in kept_positions:
            if row.cells[position] != "":
                text = one_line(row.cells[position]).replace("\0", "")
                if text:
                    kept.append(f"{self._layout.title(position)}: {text}")
        return entry._replace(other_columns="\n".join(kept)[:_MOST_KEPT_LENGTH], **values)

    def _object(self, row: Row, name: str, cause: str) -> None:
        """Refuse a distance that was meant for the log's own field. No other cell holds up its outage."""
        if name == "fault_distance_km" and self._layout.columns[name].title == name:
            row.refuse(name, cause)
        else:
            heading = _("Cells of the fault record that are kept only as text")
            self._report.find(heading, row.problem(name, cause))

    def _read(self, name: str, text: str, row: Row, line: Line | None) -> dict[str, Any]:
        """Give the fields that a cell of the fault record fills. Raises CellError if it fits none."""
        if name == "fault_distance_km":
            return {name: self._distance_km(row, line)}
        if name == "protection":
            if len(text) > _MOST_PROTECTION_LENGTH:
                raise CellError(_("It is longer than 200 characters."))
            return {name: str(row.raw(name)[0]) if self._table.verbatim else text.replace("\0", "")}
        if name == "auto_reclose":
            if not auto_reclose_in(text):
                raise CellError(_("Write successful, failed or not attempted."))
            return {name: auto_reclose_in(text)}
        phases = phases_in(text, "abc" if self._table.verbatim else self._layout.columns[name].unit)
        if not phases.names:
            raise CellError(_("Write A, B, C, AB, BC, CA or ABC."))
        if phases.to_earth:
            return {name: phases.names, "fault_type": _EARTH_FAULTS.get(len(phases.names), "")}
        return {name: phases.names}

    def _distance_km(self, row: Row, line: Line | None) -> float | None:
        unit = self._layout.columns["fault_distance_km"].unit
        cell = row.raw("fault_distance_km")[0]
        distance_km = read_number(cell, _decimal_mark_in, KILOMETRES, unit if unit in KILOMETRES else "")
        if distance_km is not None and distance_km < 0:
            raise CellError(_("Must be 0 or more."))
        try:
            if line and not self._table.verbatim:  # An export holds what the log has accepted before.
                check_distance(line, distance_km)
        except ValidationError as error:
            raise CellError(error.messages[0]) from None
        return distance_km
