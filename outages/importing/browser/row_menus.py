"""The menu beside each row of the sheet view, and the --row options that a change in them makes."""

from collections.abc import Mapping
from typing import Any

from django import forms
from django.utils.translation import gettext as _

from core.sheets.layout.row_marks import HEADER, RECORD, SKIP, place_of
from outages.importing.browser.forms import ChangesForm

Json = Mapping[str, Any]
_SECOND_HEADER = "second_header"  # The lower of two rows that make the header together.
_NO_MARK = ""


class RowMenus(ChangesForm):
    """Whether each row of one table is its header, a record, or left out."""

    def __init__(self, table: Json, data: Any, prefix: str = "") -> None:
        self._table = table
        self._rows: dict[str, Json] = {}
        for row in table["rows"]:  # Tables side by side share their rows, and one menu serves both.
            self._rows.setdefault(f"{prefix}row_{row['place']}", row)
        self._header = [row["number"] for row in self._rows.values() if row["role"] == HEADER]
        super().__init__(data, {})
        for name, row in self._rows.items():
            label = _("Row %s") % row["number"]
            if row["sheet"] != table["rows"][0]["sheet"]:
                label = _("Sheet “%(sheet)s”, row %(number)d") % row
            self.fields[name] = forms.ChoiceField(
                choices=self._choices(row), required=False, widget=forms.Select({"aria-label": label})
            )
            is_second_header = row["role"] == HEADER and row["number"] != self._header[0]
            self.initial[name] = _SECOND_HEADER if is_second_header else row["role"]

    def _choices(self, row: Json) -> list[tuple[str, str]]:
        choices = [(RECORD, _("Record")), (SKIP, _("Left out"))]
        if (
            row["sheet"] == self._table["rows"][0]["sheet"]
            and row["number"] <= self._table["last_header_row"]
        ):
            choices.append((HEADER, _("Header")))
            if row["number"] > 1:
                choices.append((_SECOND_HEADER, _("Header, with the row above")))
        return choices

    def menus(self) -> list[dict[str, Any]]:
        """Give each row with its menu, and say where a sheet begins or rows are not shown."""
        name_by_row = {id(row): name for name, row in self._rows.items()}
        menus, above = [], None
        for row in self._table["rows"]:
            name = name_by_row.get(id(row))
            starts_sheet = above is not None and row["sheet"] != above["sheet"]
            follows_gap = above is not None and row["number"] != above["number"] + 1
            menu = self[name] if name else None
            menus.append({**row, "menu": menu, "starts_sheet": starts_sheet, "follows_gap": follows_gap})
            above = row
        return menus

    def _changed_rows(self) -> list[tuple[Json, str]]:
        return [(self._rows[name], role) for name, role in self.changed().items() if role]

    def _new_header(self) -> list[int]:
        """Give the numbers of the header's rows after the changes. A new header takes the old one's place."""
        header = list(self._header)
        for row, role in self._changed_rows():
            if role == HEADER:
                return [row["number"]]
            if role == _SECOND_HEADER:
                return [row["number"] - 1, row["number"]]
            if role == RECORD and self._is_at_top(row):  # No record can stand above the header.
                header = [number for number in header if number < row["number"]]
            elif row["role"] == HEADER and row["number"] in header:
                header.remove(row["number"])
        return header

    def _is_at_top(self, row: Json) -> bool:
        is_on_first_sheet = row["sheet"] == self._table["rows"][0]["sheet"]
        return bool(is_on_first_sheet and self._header and row["number"] <= self._header[-1])

    @property
    def changes_header(self) -> bool:
        return self._new_header() != self._header

    def changes(self) -> dict[str, str]:
        """Give the marks that change, by their rows' places. An empty one takes a mark away."""
        marks = {}
        top_marks: dict[int, str] = {}  # These hold for every sheet that has its header in the same row.
        if self.changes_header:
            top_marks = dict.fromkeys(self._header, _NO_MARK)
        if self.changes_header and not self._new_header():  # Or a title would be taken for the header.
            for row in filter(self._is_at_top, self._rows.values()):
                top_marks[row["number"]] = SKIP
        for row, role in self._changed_rows():
            if self._is_at_top(row):
                top_marks[row["number"]] = role
            else:
                marks[row["place"]] = role
        if self.changes_header:
            top_marks |= dict.fromkeys(self._new_header(), HEADER)
        for sheet in self._table["header_sheets"]:
            for number, mark in top_marks.items():
                marks[place_of(sheet, number)] = mark
        return marks
