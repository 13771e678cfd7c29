"""The review of a case in the browser: its lists as a form, and the options that the answers make."""

from collections.abc import Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.http import QueryDict
from django.utils.translation import gettext as _

from networks.cases.contents import KM_PER_LENGTH_UNIT
from outages.importing.browser.forms import OptionsForm
from outages.models import ImportBatch

# A request may have 1,000 fields. Any further row is corrected by its name, below the lists.
_MOST_EDITABLE = {"questions": 200, "matched": 350, "missing": 200}
_NONE_OF_THESE = "-"


class CaseReview:
    """The answers that an upload has so far, with those of a sent form on top."""

    def __init__(self, batch: ImportBatch, data: QueryDict | None = None) -> None:
        self._report = batch.report
        held = batch.options.get("case", {})
        self.matches: dict[str, str] = dict(held.get("matches", {}))
        self.retire = set(held.get("retire", ()))
        self.retire_removed = bool(held.get("retire_removed"))
        self.length_unit = held.get("length_unit", "")
        self.encoding = batch.options.get("encoding", "")
        self.encodings = OptionsForm.base_fields["encoding"].choices  # type: ignore[attr-defined]
        self.questions = self._rows("questions", "questions")
        self.matched = self._rows("matched", "chosen", "proposed", "certain")
        self.missing = self._rows("missing", "missing")
        self._before = self.options()
        if data is not None:
            self._read(data)

    def _rows(self, group: str, *lists: str) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = []
        for name in lists:
            for row in self._report.get(name, ()):
                rows.append(row | {"basis": name, "is_editable": len(rows) < _MOST_EDITABLE[group]})
        return rows

    @property
    def has_removed(self) -> bool:
        """Whether the case lacks something that an earlier one had."""
        return any(row["was"] for row in self.missing)

    def _read(self, data: QueryDict) -> None:
        if data.get("action") == "forget":
            self.matches, self.retire, self.retire_removed = {}, set(), False
        else:
            self._read_rows(data)
        self.encoding = data.get("encoding", self.encoding)
        self.length_unit = data.get("length_unit", self.length_unit)
        if self.length_unit not in ("", *KM_PER_LENGTH_UNIT) or self.encoding not in dict(self.encodings):
            raise ValidationError(_("Choose the unit and the encoding from their lists."))

    def is_valid(self) -> bool:
        """Always: whether the answers fit the case shows when it is read again."""
        return True

    def _read_rows(self, data: QueryDict) -> None:
        for row in [*self.questions, *self.matched, *self.missing]:
            typed = _one_line(data, f"match-{row['pk']}", row.get("id", ""))
            if typed != row.get("id", ""):
                self._choose(row["name"], typed)
        if _one_line(data, "other_line"):
            self._choose(_one_line(data, "other_line"), _one_line(data, "other_id"))
        if not self.missing:
            return
        self.retire_removed = "retire_removed" in data
        for row in self.missing:
            if row["is_editable"]:
                self.retire.discard(row["name"])
            if f"retire-{row['pk']}" in data and not self.matches.get(row["name"]):
                self.retire.add(row["name"])

    def _choose(self, name: str, asset_id: str) -> None:
        self.matches[name] = "" if asset_id == _NONE_OF_THESE else asset_id

    def has_changed(self) -> bool:
        return self.options() != self._before

    def options(self) -> dict[str, Any]:
        """The import's options. The page shows what accepting would give, and its button accepts."""
        answers = {
            "matches": dict(self.matches),
            "retire": sorted(self.retire),
            "retire_removed": self.retire_removed,
            "length_unit": self.length_unit,
        }
        return {"accept": True, "encoding": self.encoding, "case": answers}


def _one_line(data: Mapping[str, Any], name: str, default: str = "") -> str:
    return " ".join(str(data.get(name, default)).replace("\0", "").split())
