from itertools import permutations

import pytest
from django.core.exceptions import ValidationError

from outages.models import Outage

HEADER = "line,kind,start,end"
WORK = "A,planned,2024-03-04 08:00,2024-03-04 16:00"
STORED_WORK = "A s 03-04 08:00 03-04 16:00"


def test_a_cancelled_row_that_is_stored_is_a_conflict_which_an_update_voids(read, load):
    assert read(f"{HEADER},Status\n{WORK},Approved") == [STORED_WORK]
    header, rows = f"{HEADER},Status", [f"{WORK},Withdrawn", "Unheard of,,soon,,Cancelled"]
    tally = load(*rows, header=header).tally()
    assert (tally["conflicting"], tally["left_out"], Outage.objects.valid().count()) == (1, 1, 1)
    assert load(*rows, header=header, update=True).tally()["updated"] == 1
    assert Outage.objects.get().voided


def test_an_unknown_status_is_asked_with_its_count(read):
    table = f"{HEADER},Status\n{WORK},Done\n" + "B,planned,2024-03-05 08:00,,Peruttu\n" * 5
    with pytest.raises(ValidationError, match=r"status “Peruttu” mean\? Rows: 5"):
        read(table)
    assert read(table, values={"status": {"Peruttu": "cancelled"}}) == [STORED_WORK]


def test_the_highest_revision_wins_wherever_it_stands_and_may_cancel(read):
    assert read(f"""Ticket,Version,{HEADER},Status
        7,10,{WORK},Active
        7,9,A,planned,2024-03-20 08:00,2024-03-20 09:00,Active
        7,10,B,planned,2024-03-05 08:00,2024-03-05 09:00,Active
        8,1,A,planned,2024-03-21 08:00,2024-03-21 09:00,Active
        8,2,A,planned,,,Cancelled""") == [STORED_WORK, "B s 03-05 08:00 03-05 09:00"]


def test_without_revisions_the_last_of_overlapping_rows_wins_and_separate_periods_stay(read):
    table = f"""Outage ID,{HEADER}
        7,A,planned,2024-03-04 07:00,2024-03-04 12:00
        7,{WORK}
        7,A,planned,2024-03-06 08:00,2024-03-06 09:00"""
    assert read(table) == read(table) == [STORED_WORK, "A s 03-06 08:00 03-06 09:00"]


@pytest.mark.parametrize(
    ("title", "options", "count"),
    [("Ticket", {}, 3), ("external_id", {}, 4), ("Ticket", {"columns": {"external_id": "Ticket"}}, 4)],
)
def test_equal_rows_are_one_unless_momentary_or_told_apart_by_a_named_id(read, title, options, count):
    trip = "A,forced,2024-03-05 08:00,2024-03-05 08:00"
    assert len(read(f"{HEADER},{title}\n{WORK},1\n{WORK},2\n{trip},3\n{trip},4", **options)) == count


DAYS = [
    "A,forced,2024-03-04,15:00,23:59,Wind",
    "A,forced,2024-03-05,00:00,24:00,Repair",
    "A,forced,2024-03-06,00:00,11:00,",
    "A,forced,2024-03-06,11:00,12:00,",
]
BY_DAY = "line,kind,Date,Time out,Time in,cause\n"
JOINED = ["A f 03-04 15:00 03-06 11:00", "A f 03-06 11:00 03-06 12:00"]


def test_rows_are_joined_only_at_midnight_and_only_when_that_is_accepted(read):
    table = BY_DAY + "\n".join(reversed(DAYS))
    with pytest.raises(ValidationError, match="--rule join-days=no"):
        read(table, accept=False)
    assert read(table) == JOINED


@pytest.mark.parametrize("days", [1, 2])
def test_a_growing_file_lengthens_its_outage(read, days):
    read(BY_DAY + "\n".join(DAYS[:days]))
    assert read(BY_DAY + "\n".join(DAYS)) == JOINED


def test_days_that_are_stored_apart_or_together_are_not_stored_again(read):
    apart = read(BY_DAY + "\n".join(DAYS[:2]), rules={"join-days": "no"})
    assert read(BY_DAY + "\n".join(DAYS[:2])) == apart


def test_daily_work_keeps_its_times_over_a_change_of_the_clocks_and_through_the_night(read):
    assert read(f"""{HEADER},Daily
        A,planned,2024-03-30 08:00,2024-03-31 16:00,yes
        B,planned,2024-03-04 22:00,2024-03-06 05:00,yes
        C,planned,2024-03-07 08:00,2024-03-08 16:00,no""") == [
        *["B s 03-04 22:00 03-05 05:00", "B s 03-05 22:00 03-06 05:00", "C s 03-07 08:00 03-08 16:00"],
        *["A s 03-30 08:00 03-30 16:00", "A s 03-31 08:00 03-31 16:00"],
    ]


def test_switchings_are_paired_in_any_order_and_across_files(read):
    header = "When,Line,Event\n"
    march = "2024-03-31 20:00,A,Tripped\n2024-03-05 08:00,A,Reclosed\n2024-03-05 08:00,A,Tripped"
    assert read(header + march) == ["A f 03-05 08:00 03-05 08:00", "A f 03-31 20:00 open"]
    april = "2024-04-01 06:00,A,Restored\n2024-04-02 06:00,A,Opened\n2024-04-02 07:00,A,Closed"
    with pytest.raises(ValidationError, match="switched off"):
        read(header + april)
    assert read(header + april, kind="scheduled")[1:] == [
        "A f 03-31 20:00 04-01 06:00",
        "A s 04-02 06:00 04-02 07:00",
    ]
    with pytest.raises(ValidationError, match="out already, since row 2"):
        read(header + "2024-05-01 06:00,A,Tripped\n2024-05-02 06:00,A,Tripped\n2024-05-02 07:00,A,Closed")


def test_only_planned_times_are_asked_about(read):
    table = """Line,Kind,Planned start,Planned end,Actual start,Actual end
        A,planned,2024-03-04 07:00,2024-03-04 17:00,2024-03-04 08:00,2024-03-04 16:00
        B,planned,2024-03-05 07:00,2024-03-05 17:00,,
        B,planned,2099-03-05 07:00,2099-03-05 17:00,,"""
    with pytest.raises(ValidationError, match=r"only planned times.*Rows: 1"):
        read(table)
    assert read(table, rules={"planned-times": "no"}) == [STORED_WORK]
    assert read(table, rules={"planned-times": "yes"}) == [STORED_WORK, "B s 03-05 07:00 03-05 17:00"]


def test_skipping_invalid_rows_skips_what_only_a_proposal_would_fix(read):
    table = f"{HEADER}\n{WORK}\n,forced,2024-03-05 08:00,\nB,forced,2024-03-06 08:00,2099-01-01 00:00"
    assert read(table, accept=False, skip_invalid=True) == [STORED_WORK]


def test_days_of_no_outage_footnotes_and_other_equipment_are_left_out(read):
    assert read("""Date,Element,Nature,From,To
        2024-03-03,NIL,,,
        2024-03-04,A,planned,08:00,16:00
        2024-03-05,Elm busbar 2,forced,08:00,09:00
        Prepared by: the shift,,,Checked: yes,""") == [STORED_WORK]


@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
def test_days_in_several_files_give_one_outage_in_any_order(read, order):
    files = [BY_DAY + day.rpartition(",")[0] + "," for day in DAYS]
    for number in [*order, *order]:
        log = read(files[number])
    assert log == JOINED[:1]
