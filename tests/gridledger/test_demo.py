from datetime import date, timedelta

import pytest
from django.core.management import call_command

from analysis.runs.running import run_here
from core.models import Heartbeat
from core.periods import day_of, now
from gridledger import demo
from networks.models import Line
from outages.coverage import move_log_start
from outages.models import Outage
from tests.outages import scene

clock = scene.clock


@pytest.mark.slow
def test_the_demo_has_a_tidy_board_on_any_date_and_when_started_again(db, clock, client_as, monkeypatch):
    monkeypatch.setattr(demo, "_PARTS", [demo.grid, demo.log, demo.control_room])
    monkeypatch.setattr(demo.grid, "_MONTHS", 5)
    # Just after midnight on New Year's Day, and then just after the clocks were put forward.
    for time in ("2024-01-01 00:01", "2024-03-31 03:01"):
        clock(time)
        demo.build()
        board, today = client_as("Operator").get("/").context, day_of(now())
        assert board["unsigned"] == [today - timedelta(days) for days in (1, 4)]
        assert {outage.line.name for (outage,) in board["out"]} == {"Highfall-Pinewood", "Eastport-Harbour"}
        assert [plan.start > now() for plan in board["plans"]] == [True, True]
        assert now() - board["notes"][0].written_at < timedelta(hours=1)


@pytest.mark.slow
def test_the_invented_grid_shows_its_weak_line_and_bottleneck_apart_from_the_published_lines(
    db, clock, monkeypatch
):
    monkeypatch.setattr(demo, "_PARTS", [demo.grid, demo.log])
    clock("2025-06-15 12:00")
    demo.build()
    assert run_here("weak_lines", {"start": "2021-06"}).headline.startswith(
        "Look at Larkhill-Stonepass first"
    )
    assert "cause of all: Larkhill-Stonepass" in run_here("load_points", {}).headline
    assert "The worst is Eastport-Harbour, which sheds 54 MW" in run_here("contingencies", {}).headline
    assert "879 forced outages" in run_here("indices", {"start": "1996", "end": "2001"}).headline
    # The line is the only feed of Stonepass and Cape Wren.
    for outage in Outage.objects.filter(line__name=demo.grid.WEAK_LINE, load_lost_mw=8 + 15)[:5]:
        assert outage.energy_not_supplied_mwh == round(23 * (outage.duration / timedelta(hours=1)), 1)
    assert Outage.objects.filter(load_lost_mw=23).count() > 20


def test_a_demo_that_was_started_on_the_published_lines_goes_on_with_them(db, clock, monkeypatch):
    monkeypatch.setattr(demo, "_PARTS", [demo.grid, demo.log, demo.control_room])
    clock("2024-01-10 12:00")
    call_command("import_lines", demo.grid.DATA / "lines.csv")
    move_log_start(date(2023, 9, 1), by=None)
    Heartbeat.record("demo")
    clock("2024-05-10 12:00")
    assert "keeps its own lines" in demo.build()
    assert Line.objects.count() == 7
    assert Outage.objects.filter(start__month=3).exists()
    assert [outage.line.name for outage in Outage.objects.filter(end=None)] == ["Dokan-Erbil"]
