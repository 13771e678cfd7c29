"""The menu above each column of the sheet view, and the options that a change in them makes."""

from collections.abc import Mapping
from typing import Any

from django import forms
from django.utils.translation import gettext as _

from core.sheets.layout.table_options import split_key
from outages.importing.browser.forms import ChangesForm

Json = Mapping[str, Any]
_NOT_READ = ""
_AS_FOUND = "(found)"  # Left to the importer, as are columns that are headed by periods or kinds.
_ONLY = "only:"  # Followed by the value that a row must have to be read.
_PART_OF_TIME = {"date": "day", "clock": "time", "number": "time", "text": "time"}


def _complement(column: Json, other: Json) -> bool:
    """Tell whether two columns look like parts of one time, as a date and a time of day do."""
    parts = {_PART_OF_TIME.get(each["form"]) for each in (column, other)}
    return parts == {"day", "time"}


class ColumnMenus(ChangesForm):
    """What each column of one table is read as. `chosen` are the --column options that the user gave."""

    def __init__(
        self, table: Json, meanings: list[Json], chosen: Mapping[str, str], data: Any, prefix: str = ""
    ) -> None:
        self._meanings = {each["field"]: each for each in meanings}
        self._field_by_name: dict[str, str] = {}  # A name has its unit, as duration_minutes does.
        for meaning in meanings:
            self._field_by_name |= dict.fromkeys(dict(meaning["names"]), meaning["field"])
        self.table_name: str = table["name"]
        self._unfolded: Mapping[str, list[str]] = table["unfolded"]
        self._chosen_fields = set()
        for key, headers in chosen.items():
            table_name, name = split_key(key)
            if headers and table_name in ("", self.table_name):
                self._chosen_fields.add(self.field_of(name))
        self._columns = {f"{prefix}column_{each['position']}": each for each in table["columns"]}
        super().__init__(data, {})
        for name, column in self._columns.items():
            self.fields[name] = forms.ChoiceField(
                label=column["title"], choices=self._choices(column), required=False
            )
            self.initial[name] = _AS_FOUND if column["across"] else _NOT_READ
            if column["read_as"]:
                _field, self.initial[name] = column["read_as"][0]
            elif column["filters"]:
                _title, value = column["filters"][0]
                self.initial[name] = _ONLY + value

    def _choices(self, column: Json) -> list[tuple[str, Any]]:
        choices: list[tuple[str, Any]] = [(_NOT_READ, _("Not read"))]
        if column["across"] == "hours":
            choices.append((_AS_FOUND, _("Hours, as headed")))
        elif column["across"]:
            choices.append((_AS_FOUND, _("Outages, as headed")))
        elif column["is_ignored"]:
            choices.append((_AS_FOUND, _("Tell from the file")))
        for _field, name in column["read_as"][:1]:
            if name not in self._field_by_name:  # The header gives a unit that the menu does not offer.
                choices.append((name, column["label"]))
        values = [value for _title, value in column["filters"]]
        if not self.table_name:  # A filter holds for every table of a file.
            values += column["values"]
        for meaning in self._meanings.values():
            names = [tuple(each) for each in meaning["names"]]
            choices += names if len(names) == 1 else [(meaning["label"], names)]
        if values:
            filters = [(_ONLY + value, _("Only rows with “%s”") % value) for value in dict.fromkeys(values)]
            choices.append((_("Filter"), filters))
        return choices

    def menus(self) -> list[dict[str, Any]]:
        """Give each column with its menu, and the labels of any further fields that it is read as."""
        menus = []
        for name, column in self._columns.items():
            also = [self._meanings[field]["label"] for field, _name in column["read_as"][1:]]
            for _title, value in column["filters"]:
                if self.initial[name] != _ONLY + value:
                    also.append(_("rows with “%s”") % value)
            menus.append({**column, "menu": self[name], "is_read": bool(self.initial[name]), "also": also})
        return menus

    def field_of(self, name: str) -> str:
        return self._field_by_name.get(name, name)

    def changes(self) -> dict[str, str]:
        """Give the columns of only those fields that changed, so that the rest is still worked out."""
        changed = self.changed()
        name_by_field: dict[str, str] = {}  # Of the fields that gain or lose a column.
        for menu in changed:
            name_by_field |= dict(self._columns[menu]["read_as"])
        for name in changed.values():
            if name in self._field_by_name:
                name_by_field[self._field_by_name[name]] = name

        columns = {}
        for field, name in name_by_field.items():
            columns[name] = "+".join(self._headers_of(field, changed))
        columns |= self._ignored(changed)
        if not self.table_name:
            return columns
        return {f"{self.table_name}!{name}": headers for name, headers in columns.items()}

    def _headers_of(self, field: str, changed: Mapping[str, str]) -> list[str]:
        """List a field's columns after the changes.

        A new column takes the place of a guessed one, but joins one that the user chose, and a date its time.
        """
        new, gains_column = [], False
        for menu, name in changed.items():
            if self._field_by_name.get(name) == field:
                new.append(self._columns[menu])
                gains_column = gains_column or field not in dict(self._columns[menu]["read_as"])
        is_users_own = field in self._chosen_fields

        headers = []
        if field == "period":  # The months across the top stay, wherever their year is taken from.
            headers += self._unfolded.get(field, [])
        for menu, column in self._columns.items():
            is_held = menu not in changed and field in dict(column["read_as"])
            completes_time = self._meanings[field]["is_moment"] and all(_complement(column, n) for n in new)
            if column in new or (is_held and (is_users_own or completes_time or not gains_column)):
                headers.append(column["name"])
        return headers

    def _ignored(self, changed: Mapping[str, str]) -> dict[str, str]:
        """Keep the columns that the user wants unread from being guessed to be something else."""
        before, after = [], []
        for menu, column in self._columns.items():
            if column["is_ignored"]:
                before.append(column["name"])
            is_unread = menu in changed and (changed[menu] == _NOT_READ or changed[menu].startswith(_ONLY))
            if is_unread or (column["is_ignored"] and menu not in changed):
                after.append(column["name"])
        return {} if before == after else {"ignore": "+".join(after)}

    def filters(self, where: list[list[str]]) -> list[list[str]]:
        """Give the --where options that follow from the changes, out of those that held before."""
        for menu, name in self.changed().items():
            column = self._columns[menu]
            is_filter = name.startswith(_ONLY)
            if is_filter or self.initial[menu].startswith(_ONLY):
                where = [each for each in where if each not in column["filters"]]
            if is_filter:
                where = [*where, [column["name"], name.removeprefix(_ONLY)]]
        return where

    def by_position(self, headers: str) -> str:
        """Name columns by their numbers, which still hold under another header."""
        numbers = {}
        for column in self._columns.values():
            if column["position"] >= 0:
                numbers[column["name"]] = f"#{column['position'] + 1}"
        return "+".join(numbers.get(header, header) for header in headers.split("+"))
