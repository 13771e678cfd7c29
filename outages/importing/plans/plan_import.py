"""A list of planned work, compared with the stored plans and then added to them."""

from collections import Counter, defaultdict
from pathlib import Path
from typing import Any, NamedTuple
from uuid import UUID, uuid4

from django.db.models import Q
from django.utils.translation import gettext as _
from simple_history.utils import bulk_create_with_history

from core.db import writing
from core.jobs.attempts import Attempt, Progress
from core.periods import now
from core.sheets.reports.preview import Preview
from core.sheets.reports.report import Report
from core.site_dates import time_text
from outages import approvals, plans
from outages.backing import last_entry
from outages.importing.columns.opening_tables import open_table
from outages.importing.fields import ImportOptions, options_of
from outages.importing.plans.rows import Listed, PlanRows
from outages.importing.storing.bulk_history import premises
from outages.importing.storing.staging_and_publishing import add_backings, draft_ids, publish_drafts
from outages.models import Cause, ImportBatch, Plan
from outages.models.imports import Content
from outages.repeats import Window

# They are written in one turn with the write lock, for which an operator may have to wait.
MOST_PLANS = 5000


class _Slot(NamedTuple):
    """One asset, out at one time."""

    line_id: int
    window: Window


def _slot_of(plan: Plan) -> _Slot:
    return _Slot(plan.line_id, Window(plan.start, plan.end))


def _slots_of(listed: Listed) -> list[_Slot]:
    slots = []
    for window in listed.windows:
        slots += [_Slot(line.pk, window) for line in listed.lines]
    return slots


class PlanImport:
    """A list of planned work, checked on creation. `outages.importing.batches` takes it through its steps.

    A row is stored already if its assets have plans at its times, or had them when they were first entered.
    So a plan that someone has moved or cancelled since does not come back.
    """

    def __init__(self, path: Path, options: ImportOptions) -> None:
        self._premises = premises(), last_entry(Plan)
        table = open_table(Content.PLANS, path, options)
        self._options = options_of(table)
        self.report = Report(table, preview=Preview([_("Line"), _("Start"), _("End"), _("Cause")]))
        rows = PlanRows(self.report, self._options)
        self._causes = rows.words.causes
        all_listed = list(rows)

        self._new: list[tuple[Listed, _Slot]] = []
        self._changes: list[tuple[Plan, dict[str, Any]]] = []
        self._to_cancel: list[Plan] = []
        # The ids of the stored plans that the file holds too.
        self._held_ids: set[int] = set()
        self._seen: set[_Slot] = set()
        self._read_stored(all_listed)
        for listed in all_listed:
            self._show_in_preview(listed)
            self._settle(listed)
        self._conclude()

    def _read_stored(self, all_listed: list[Listed]) -> None:
        stored = Plan.objects.filter(Q(end=None) | Q(end__gt=now()) | Q(outage=None) | ~Q(external_id=""))
        by_id = stored.select_related("line", "outage").order_by("-cancelled", "pk").in_bulk()
        self._stored: dict[_Slot, Plan] = {}
        entered = Plan.history.filter(id__in=by_id, history_type="+")
        for pk, line_id, start, end in entered.values_list("id", "line_id", "start", "end"):
            self._stored[_Slot(line_id, Window(start, end))] = by_id[pk]
        self._stored.update((_slot_of(plan), plan) for plan in by_id.values())

        # The waiting plans at times that the file no longer has, by the id that they came with.
        in_file = set()
        for listed in all_listed:
            in_file.update(_slots_of(listed))
        still_listed_ids = {self._stored[slot].pk for slot in in_file & self._stored.keys()}
        self._moved: dict[str, list[Plan]] = defaultdict(list)
        self._waiting_by_line: dict[int, list[Window]] = defaultdict(list)
        for plan in sorted(by_id.values(), key=lambda plan: (plan.start, plan.pk)):
            if plan.state != "waiting":
                continue
            self._waiting_by_line[plan.line_id].append(_slot_of(plan).window)
            if plan.external_id and plan.pk not in still_listed_ids:
                self._moved[plan.external_id].append(plan)

    def _show_in_preview(self, listed: Listed) -> None:
        start, end = listed.windows[0].start, listed.windows[-1].end
        names = " + ".join(line.name for line in listed.lines)
        shown = [names, time_text(start), end and time_text(end), self._causes.get(listed.cause_id or 0)]
        self.report.preview.store(listed.place.sheet, listed.place.row, shown)

    def _settle(self, listed: Listed) -> None:
        """Give the row its one outcome."""
        slots = [slot for slot in _slots_of(listed) if slot not in self._seen]
        stored = [self._stored[slot] for slot in slots if slot in self._stored]
        missing = [slot for slot in slots if slot not in self._stored]
        moved = self._take_moved(listed)
        if listed.is_cancelled:
            self._cancel(listed, [plan for plan in stored + moved if plan.state == "waiting"])
            return
        self._seen.update(slots)
        self._held_ids.update(plan.pk for plan in stored)
        reworded = [plan for plan in stored if plan.state == "waiting" and self._new_words(listed, plan)]
        if not slots:
            self.report.leave_out(_("Repeated in the file"), listed.place, "repeated")
        elif moved or reworded:
            self._update(listed, missing, moved, reworded)
        elif missing:
            self.report.counts["added"] += 1
            self._add(listed, missing)
        else:
            self.report.counts["unchanged"] += 1

    def _take_moved(self, listed: Listed) -> list[Plan]:
        """The waiting plans with the row's id and one of its assets, at times that the file does not have."""
        candidates = self._moved[listed.external_id]
        moved = [plan for plan in candidates if plan.line in listed.lines]
        self._moved[listed.external_id] = [plan for plan in candidates if plan not in moved]
        return moved

    @staticmethod
    def _new_words(listed: Listed, plan: Plan) -> dict[str, Any]:
        """The row's cause and notes, where they are given and differ from the plan's."""
        words = {"cause_id": listed.cause_id, "notes": listed.notes}
        return {name: value for name, value in words.items() if value and value != getattr(plan, name)}

    def _may_change(self, listed: Listed, stored: Plan) -> bool:
        """Count the row as updated or, without --update, as in conflict."""
        finding = listed.place._replace(cause=_("The plan is %s.") % stored)
        if self._options.update:
            self.report.counts["updated"] += 1
            self.report.find(_("Changes to plans"), finding)
        else:
            self.report.leave_out(
                _("Plans in conflict, left as they are (--update overwrites)"), finding, "conflicting"
            )
        return self._options.update

    def _cancel(self, listed: Listed, waiting: list[Plan]) -> None:
        if not waiting:
            self.report.leave_out(_("Left out, as cancelled"), listed.place)
        elif self._may_change(listed, waiting[0]):
            self._to_cancel += waiting

    def _update(self, listed: Listed, missing: list[_Slot], moved: list[Plan], reworded: list[Plan]) -> None:
        """Move each plan to the next new time of its asset. Cancel the plans left over, and add the times."""
        if not self._may_change(listed, [*moved, *reworded][0]):
            return
        for plan in reworded:
            self._changes.append((plan, self._new_words(listed, plan)))
        for plan in moved:
            slots = [slot for slot in missing if slot.line_id == plan.line_id]
            if slots:
                missing.remove(slots[0])
                self._changes.append((plan, self._new_words(listed, plan) | slots[0].window._asdict()))
            else:
                self._to_cancel.append(plan)
        self._add(listed, missing)

    def _add(self, listed: Listed, slots: list[_Slot]) -> None:
        overlaps = False
        for slot in slots:
            self._new.append((listed, slot))
            others = self._waiting_by_line[slot.line_id]
            overlaps = overlaps or any(map(slot.window.overlaps, others))
            others.append(slot.window)
        if overlaps:
            self.report.find(_("Work that overlaps another plan of its line, and is added too"), listed.place)

    def _conclude(self) -> None:
        cause_ids = {listed.cause_id for listed, _slot in self._new}
        cause_ids.update(changes.get("cause_id") for _plan, changes in self._changes)
        self._new_causes = {pk: cause for pk, cause in self._causes.items() if pk < 0 and pk in cause_ids}
        self.report.list_new(_("New causes"), [cause.name for cause in self._new_causes.values()])
        if len(self._new) + len(self._changes) > MOST_PLANS:
            self.report.obstacles.append(_("One import takes %d plans at most. Split the file.") % MOST_PLANS)
        if self._new:
            starts = [slot.window.start for _listed, slot in self._new]
            words = {"count": len(starts), "first": time_text(min(starts)), "last": time_text(max(starts))}
            self.report.results.append(_("New plans: %(count)d, starting from %(first)s to %(last)s") % words)

    def stage(self, batch: ImportBatch, attempt: Attempt, progress: Progress) -> None:
        with writing():
            self._cause_ids = draft_ids(Cause, self._new_causes)

    def catch_up(self) -> bool:
        return (premises(), last_entry(Plan)) == self._premises

    def publish(self, batch: ImportBatch) -> None:
        by = batch.started_by
        causes = {self._cause_ids[number]: cause for number, cause in self._new_causes.items()}
        publish_drafts(Cause, causes, by, batch.reason)
        add_backings(batch, Plan, dict.fromkeys(self._held_ids), last_entry(Plan))
        for plan in self._to_cancel:
            plans.cancel_plan(plan, by=by)
        for plan, changes in self._changes:
            plan.refresh_from_db()  # It has changed with another plan of its job, perhaps.
            if "cause_id" in changes:
                changes = changes | {"cause_id": self._stored_cause_id(changes["cause_id"])}
            if not plan.cancelled:
                plans.change_plan(plan, by=by, **changes)
        new = self._new_plans(approvals.approval_of_entry(by))
        bulk_create_with_history(new, Plan, default_user=by, default_change_reason=batch.reason)

    def _stored_cause_id(self, number: int | None) -> int | None:
        return self._cause_ids.get(number or 0, number)

    def _new_plans(self, approval: str) -> list[Plan]:
        """The plans to add. Rows with one id and the same times are one job, as are the assets of one row."""
        entries: dict[object, UUID] = defaultdict(uuid4)
        new = []
        for listed, slot in self._new:
            plan = Plan(line_id=slot.line_id, notes=listed.notes, approval=approval, **slot.window._asdict())
            plan.cause_id = self._stored_cause_id(listed.cause_id)
            plan.external_id = listed.external_id
            plan.entry = entries[listed.external_id or listed.place, tuple(listed.windows)]
            new.append(plan)
        sizes = Counter((plan.entry, plan.start) for plan in new)
        for plan in new:
            plan.is_joint = sizes[plan.entry, plan.start] > 1
        return new
