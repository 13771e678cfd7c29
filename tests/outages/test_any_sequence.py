"""Any sequence of entries, imports, undos, merges and closings, checked against a simple model."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import count

import pytest
from django.core.exceptions import ValidationError
from django.db import transaction
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from core.periods import month_of, now
from networks import register
from networks.models import Line
from outages import closing, log, plans, receiving
from outages.importing.batches import import_file
from outages.importing.undoing import undo
from outages.models import ImportBatch, MonthlySummary, Outage, Plan
from outages.statistics.summaries import aggregate
from tests.factories import at, make_line, make_outage
from tests.outages.reference import monthly_figures

JANUARY, FEBRUARY = date(2024, 1, 1), date(2024, 2, 1)
# Kind, start and end of all that can happen to a line. The last is work that is still under way.
SLOTS = [
    ("forced", "2024-01-03 08:00", "2024-01-03 09:00"),
    ("forced", "2024-01-31 20:00", "2024-02-01 04:00"),
    ("forced", "2024-02-10 08:00", "2024-02-10 08:00"),
    ("scheduled", "2024-02-20 08:00", ""),
]
WORK = 3
keys = st.tuples(st.sampled_from("AB"), st.integers(0, WORK))
choices = st.integers(0, 7)


@dataclass
class Expected:
    """What the model knows of one outage."""

    notes_by_import: dict = field(default_factory=dict)
    is_claimed: bool = False
    is_voided: bool = False


class Ledger(RuleBasedStateMachine):
    def __init__(self, folder, user):
        super().__init__()
        self.transaction = transaction.atomic()
        self.transaction.__enter__()
        self.path, self.user, self.numbers = folder / "log.csv", user, count()
        self.lines = {name: make_line(name, retired_on=date(2024, 4, 1)) for name in "AB"}
        self.expected, self.imports, self.closed = {}, [], {}

    def teardown(self):
        transaction.set_rollback(True)
        self.transaction.__exit__(None, None, None)

    def resolved(self, key):
        return self.lines[key[0]].name, key[1]

    def stored(self, key):
        outages = Outage.objects.filter(
            line=self.lines[key[0]], start=at(SLOTS[key[1]][1]), duplicate_of=None
        )
        return outages.get()

    def pick(self, choice):
        return sorted(self.expected)[choice % len(self.expected)]

    def allowed(self, action):
        """Do it. Only a closed month may refuse, and then the log is as before."""
        before = set(Outage.objects.values_list("pk", "version"))
        refusal = None
        try:
            action()
        except ValidationError as error:
            refusal = str(error)
        if refusal:
            assert self.closed
            assert "is closed" in refusal
            assert set(Outage.objects.values_list("pk", "version")) == before
        return refusal is None

    @initialize(files=st.lists(st.sets(keys, min_size=2), min_size=2, max_size=2))
    def begin_with_two_files(self, files):
        for rows in files:
            self.import_rows(rows, update=True)

    @rule(rows=st.sets(keys, min_size=1), update=st.booleans())
    def import_rows(self, rows, update):
        rows, notes = sorted(set(map(self.resolved, rows))), f"file {next(self.numbers)}"
        text = [",".join([name, *SLOTS[slot], notes, f"E{slot}"]) for name, slot in rows]
        self.path.write_text("\n".join(["line,kind,start,end,notes,external_id", *text]))
        options = {"update": update, "source": "scada", "covers": ["2024-01..2024-02"], "covers_lines": "all"}
        # The model's files are separate ones. New versions have a property test of their own.
        rules = {"near-names": "no", "new-version": "no"}
        if self.allowed(lambda: import_file("outages", self.path, rules=rules, **options)):
            batch = ImportBatch.objects.latest("pk")
            self.imports.append(batch)
            for key in rows:
                self.expected.setdefault(key, Expected()).notes_by_import[batch.pk] = notes

    @precondition(lambda self: self.imports)
    @rule(choice=choices)
    def undo_import(self, choice):
        batch = self.imports[choice % len(self.imports)]
        if self.allowed(lambda: undo(batch, by=None)):
            self.imports.remove(batch)
            for key, expected in list(self.expected.items()):
                expected.notes_by_import.pop(batch.pk, None)
                if not (expected.notes_by_import or expected.is_claimed):
                    del self.expected[key]

    @rule(key=keys)
    def enter(self, key):
        key = self.resolved(key)
        kind, start, end = SLOTS[key[1]]
        line = self.lines[key[0]]
        if key not in self.expected and self.allowed(lambda: make_outage(line, start, end or None, kind)):
            self.expected[key] = Expected(is_claimed=True)

    @rule(key=keys)
    def post(self, key):
        key = self.resolved(key)
        if key in self.expected and not self.stored(key).external_id:
            return  # Without an id, the gateway is asked about an overlap.
        kind, start, end = SLOTS[key[1]]
        sent = {"line": self.lines[key[0]], "kind": kind, "start": at(start), "end": at(end) if end else None}
        sent |= {"source": "scada", "external_id": f"E{key[1]}"}
        if self.allowed(lambda: receiving.receive(sent, by=self.user)):
            self.expected.setdefault(key, Expected()).is_claimed = True

    @precondition(lambda self: self.expected)
    @rule(choice=choices, name=st.sampled_from(["notes", "energy_not_supplied_mwh"]))
    def edit(self, choice, name):
        key, number = self.pick(choice), next(self.numbers)
        changes = {name: str(number) if name == "notes" else float(number)}
        if self.allowed(lambda: log.correct_outage(self.stored(key), by=None, **changes)):
            self.expected[key].is_claimed = True

    @precondition(lambda self: self.expected)
    @rule(choice=choices)
    def void(self, choice):
        key = self.pick(choice)
        if self.allowed(lambda: log.void_outage(self.stored(key), reason="A slip", by=None)):
            self.expected[key].is_claimed = self.expected[key].is_voided = True

    @rule(name=st.sampled_from("AB"))
    def extend_work(self, name):
        key = self.resolved((name, WORK))
        if key in self.expected and not self.expected[key].is_voided:
            until = now() + timedelta(days=1)
            plan = Plan.objects.filter(outage=self.stored(key)).first()
            if plan is None:
                plans.extend_work(self.stored(key), until=until, reason="Rain", by=None)
            self.expected[key].is_claimed = True

    @precondition(lambda self: self.lines["A"] != self.lines["B"])
    @precondition(lambda self: not any(expected.is_voided for expected in self.expected.values()))
    @rule()
    def merge(self):
        copies = [Line.objects.get(name=name) for name in "AB"]
        if not self.allowed(lambda: register.merge_lines(*copies, by=None)):
            return
        self.lines["B"] = self.lines["A"]
        for slot in range(len(SLOTS)):
            dropped = self.expected.pop(("B", slot), None)
            if dropped:
                kept = self.expected.setdefault(("A", slot), Expected())
                kept.notes_by_import |= dropped.notes_by_import
                kept.is_claimed |= dropped.is_claimed

    @rule(month=st.sampled_from([JANUARY, FEBRUARY]))
    def close_or_reopen(self, month):
        if month in self.closed:
            closing.reopen_month(month, reason="A sheet was found", by=None)
            del self.closed[month]
        else:
            closing.close_month(month, by=None)
            self.closed[month] = self.reported(month)

    def recount(self):
        return monthly_figures(at("2024-12-31 00:00"), 2024)

    def reported(self, month):
        figures = {key: cell for key, cell in self.recount().items() if key[2] == month and cell}
        outages = [each for each in Outage.objects.valid() if month_of(each.start) == month]
        return figures, {(each.pk, each.end, each.energy_not_supplied_mwh) for each in outages}

    @invariant()
    def nothing_vouched_for_is_lost_or_doubled(self):
        found = sorted(Outage.objects.valid().values_list("line__name", "start"))
        valid = [key for key, expected in self.expected.items() if not expected.is_voided]
        assert found == sorted((name, at(SLOTS[slot][1])) for name, slot in valid)
        assert not Plan.objects.exclude(outage__in=Outage.objects.all()).exists()

    @invariant()
    def no_value_of_an_undone_import_stays(self):
        for key, expected in self.expected.items():
            if not expected.is_claimed:
                assert self.stored(key).notes in expected.notes_by_import.values()

    @invariant()
    def closed_months_do_not_move(self):
        for month, reported in self.closed.items():
            assert self.reported(month) == reported

    @invariant()
    def versions_only_rise(self):
        latest = {}
        for pk, version in Outage.history.order_by("history_id").values_list("id", "version"):
            assert version > latest.get(pk, 0)
            latest[pk] = version
        assert dict(Outage.stored.values_list("pk", "version")) == latest

    @invariant()
    def summaries_equal_a_recount(self):
        aggregate()
        measures = ("outages", "outage_hours", "exposure_hours")
        stored = {}
        for line_id, kind, month, *values in MonthlySummary.objects.values_list(
            "line", "kind", "period", *measures
        ):
            if any(values):
                stored[line_id, kind, month] = values
        recounted = self.recount()
        assert stored == {key: [cell.get(name, 0) for name in measures] for key, cell in recounted.items()}


@pytest.mark.parametrize(("runs", "steps"), [(2, 8), pytest.param(40, 25, marks=pytest.mark.slow)])
def test_any_sequence_keeps_the_log_right(db, tmp_path, admin_user, runs, steps):
    # Shrinking a failure would take minutes, and a run is short enough to read.
    limits = settings(max_examples=runs, stateful_step_count=steps, phases=[Phase.generate])
    run_state_machine_as_test(lambda: Ledger(tmp_path, admin_user), settings=limits)
