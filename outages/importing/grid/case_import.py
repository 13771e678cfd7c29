"""A case that has been read and compared with the register."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.jobs.attempts import Attempt, Progress
from core.periods import day_of, now
from core.sheets.decisions.options import quote
from networks.cases.contents import contents_of
from networks.cases.planning import Answers, Plan
from networks.cases.report import listed
from networks.cases.storing import check_plan, store_plan
from networks.formats.files import read_case_file
from networks.importing.storing import known_names
from networks.models import Line, Substation
from outages.backing import last_entry
from outages.importing.fields import ImportOptions
from outages.importing.storing.staging_and_publishing import add_backings
from outages.models import ImportBatch


@dataclass
class CaseReport:
    """What a case does to the register. `lists` are those of `networks.cases.report`."""

    lists: dict[str, Any]
    options: ImportOptions

    def tally(self) -> dict[str, int]:
        return dict(self.lists["tally"])

    def as_json(self) -> dict[str, Any]:
        return self.lists | {"digest": self._digest()}

    def _digest(self) -> str:
        return hashlib.sha256(json.dumps(self.lists, sort_keys=True).encode()).hexdigest()

    def check(self) -> None:
        """Refuse to go on with open questions, proposals that are not accepted, or a stale review."""
        if self.options.case.get("reviewed", self._digest()) != self._digest():
            raise ValidationError(
                _("The register has changed since the review. Nothing was stored: check again.")
            )
        unsettled = list(self._unsettled())
        if unsettled:
            raise ValidationError([_("Nothing was stored."), *unsettled])

    def _unsettled(self) -> Iterator[str]:
        if self.lists["questions"]:
            yield _("Questions, each to be answered with one of its options:")
        for question in self.lists["questions"]:
            yield "  " + _("Which is %(name)s? %(why)s") % question
            for choice in [*question["choices"], {"id": "", "asset": _("None of these")}]:
                yield f"    {choice['asset']}: --match " + quote(f"{question['name']}={choice['id']}")
        if self.lists["proposed"] and not self.options.accept:
            yield _("Proposed (--accept applies these, and --match corrects one):")
            for match in self.lists["proposed"]:
                yield f"  {match['name']} = {match['asset']}. {match['why']}"


def _register_state() -> tuple[int, int]:
    return last_entry(Line), last_entry(Substation)


class CaseImport:
    """Plans without the write lock. If the register changes meanwhile, the import is checked anew."""

    def __init__(self, path: Path, options: ImportOptions) -> None:
        self._state = _register_state()
        case = read_case_file(path, options.encoding, known_names())
        answers = Answers(**{name: value for name, value in options.case.items() if name != "reviewed"})
        today = day_of(now())
        self._plan = Plan(contents_of(case, answers.length_unit), answers, today)
        check_plan(self._plan)
        notes = list(case.notes)
        lists = listed(self._plan, today) | {"notes": notes, "has_lengths": bool(case.lengths)}
        if case.lengths and not answers.length_unit:
            notes.append(_("The case's lengths are left out until you say whether they are km or miles."))
        if self._plan.is_later_case and lists["added"]:
            notes.append(_("What is new since the earlier case is in service from today."))
        self.report = CaseReport(lists, options)

    def stage(self, batch: ImportBatch, attempt: Attempt, progress: Progress) -> None:
        """The register has no hidden state: publishing writes it."""

    def catch_up(self) -> bool:
        return _register_state() == self._state

    def publish(self, batch: ImportBatch) -> None:
        """Store the plan. The import also stands behind the records that it found as it would have them."""
        plan = self._plan
        records_by_model: dict[Any, list[Any]] = {
            Line: list(plan.lines.values()),
            Substation: list(plan.stations.values()),
        }
        for model, records in records_by_model.items():
            ids = [record.pk for record in records if record.pk and record not in plan.touched]
            add_backings(batch, model, dict.fromkeys(ids), last_entry(model))
        store_plan(plan, by=batch.started_by, reason=batch.reason)
