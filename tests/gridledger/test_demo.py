from datetime import timedelta

from core.periods import day_of, now
from gridledger import demo
from tests.outages import scene

clock = scene.clock


def test_the_demo_has_a_tidy_board_on_any_date_and_when_started_again(db, clock, client_as, monkeypatch):
    monkeypatch.setattr(demo, "_PARTS", [demo.log, demo.control_room])
    monkeypatch.setattr(demo.log, "_MONTHS", 5)
    # Just after midnight on New Year's Day, and then just after the clocks were put forward.
    for time in ("2024-01-01 00:01", "2024-03-31 03:01"):
        clock(time)
        demo.build()
        board, today = client_as("Operator").get("/").context, day_of(now())
        assert board["unsigned"] == [today - timedelta(days) for days in (1, 4)]
        assert [outage.line.name for outage in board["out"]] == ["Dokan-Erbil"]
        assert [plan.start > now() for plan in board["plans"]] == [True, True]
        assert now() - board["notes"][0].written_at < timedelta(hours=1)
