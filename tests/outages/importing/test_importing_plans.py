import pytest
from django.core.management import CommandError

from outages import approvals, plans
from outages.importing.undoing import undo
from outages.models import Cause, ImportBatch, Plan
from tests.factories import at, make_line
from tests.outages.importing.browser.wizard import Wizard
from tests.outages.scene import clock, tee  # noqa: F401

LIST = """line,start,end,cause,notes,daily,external_id
North,2025-03-03 08:00,2025-03-03 16:00,Painting,Towers 1 to 9,,J1
South,2025-03-03 08:00,2025-03-03 16:00,Painting,,,J1
Hill tee,2025-04-07 08:00,2025-04-08 16:00,,,,J2
North,2025-05-05 08:00,2025-05-07 16:00,,,yes,J3
North,2024-01-05 08:00,2024-01-05 16:00,,,,J0
"""


@pytest.fixture
def load(tee, command, tmp_path):  # noqa: F811
    make_line("North")
    make_line("South")

    def run(text, *options):
        path = tmp_path / "plans.csv"
        path.write_text(text, encoding="utf-8")
        return command("import_plans", path, *options)

    return run


def jobs():
    return [(plans.asset_name(plan), plan.start, plan.end) for plan in plans.once_each(plans.upcoming())]


def test_a_list_gives_jobs_once_and_is_undone(load):
    approvals.set_required(True, by=None)
    assert "Added: 4\nLeft out: 1" in load(LIST)
    assert jobs() == [
        ("North + South", at("2025-03-03 08:00"), at("2025-03-03 16:00")),
        ("Hill tee", at("2025-04-07 08:00"), at("2025-04-08 16:00")),
        *(("North", at(f"2025-05-0{day} 08:00"), at(f"2025-05-0{day} 16:00")) for day in (5, 6, 7)),
    ]
    assert plans.requests().count() == 8
    assert "Already there: 4" in load(LIST)
    undo(ImportBatch.objects.earliest("pk"), by=None)
    assert not Plan.objects.exists()
    assert not Cause.objects.filter(name="Painting").exists()
    assert "Added: 4" in load(LIST)


def test_what_a_person_moved_or_cancelled_does_not_come_back_and_survives_an_undo(load):
    load(LIST)
    plans.change_plan(plans.upcoming().first(), by=None, end=at("2025-03-03 18:00"))
    plans.cancel_plan(plans.upcoming().last(), by=None)
    assert "Already there: 4" in load(LIST)
    undo(ImportBatch.objects.earliest("pk"), by=None)
    assert jobs() == [("North + South", at("2025-03-03 08:00"), at("2025-03-03 18:00"))]


def test_a_job_with_an_id_is_moved_only_with_update_and_moved_back_by_an_undo(load):
    load(LIST)
    before = jobs()
    later = LIST.replace("2025-03-03", "2025-03-10")
    assert "In conflict: 2" in load(later)
    assert jobs() == before
    assert "Updated: 2" in load(later, "--update")
    assert jobs() == [("North + South", at("2025-03-10 08:00"), at("2025-03-10 16:00")), *before[1:]]
    undo(ImportBatch.objects.latest("pk"), by=None)
    assert jobs() == before


def test_a_list_as_planners_keep_it(load):
    text = """Outage programme 2025

Circuit;Planned start;Planned end;Work;Status
North + South;17.03.2025;19.03.2025;Restring;Approved
South;24.03.2025;24.03.2025;Paint;Approved
North;14.04.2025;15.04.2025;Paint;Cancelled
"""
    with pytest.raises(CommandError, match="end of its last day"):
        load(text)
    load(text, "--accept")
    assert jobs() == [
        ("North + South", at("2025-03-17 00:00"), at("2025-03-20 00:00")),
        ("South", at("2025-03-24 00:00"), at("2025-03-25 00:00")),
    ]
    assert set(Plan.objects.values_list("notes", flat=True)) == {"Restring", "Paint"}


def test_an_id_chosen_for_one_table_is_stored(load):
    load(
        "line,start,end,Permit\nNorth,2025-03-03 08:00,2025-03-03 16:00,J1\n", "--column=1!outage_ref=Permit"
    )
    assert Plan.objects.get().external_id == "J1"


def test_an_invalid_row_stops_the_whole_list(load):
    with pytest.raises(CommandError, match="no such line"):
        load(LIST + "Nowhere,2025-06-05 08:00,2025-06-05 16:00,,,,\n")
    assert not Plan.objects.exists()


def test_the_programme_that_is_downloaded_is_known_again(load, client_as):
    load(LIST)
    download = client_as("Viewer").get("/programme/jobs.csv", {"day": "2025-01-01"})
    assert "Added: 0\nAlready there: 8" in load(b"".join(download.streaming_content).decode("utf-8-sig"))


def test_a_list_is_imported_in_the_browser(load, client_as):
    wizard = Wizard(client_as("Supervisor"), LIST, content="plans")
    assert not Plan.objects.exists()
    wizard.press("confirm")
    assert "See the programme" in wizard.page.text
    assert len(jobs()) == 5
