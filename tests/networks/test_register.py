from datetime import date

import pytest
from django.core.exceptions import ValidationError

from networks import register
from networks.models import Line, LineGroup, Substation
from networks.names import LineNames
from outages import closing
from outages.importing.batches import import_file
from outages.importing.undoing import undo
from outages.models import ImportBatch, Outage
from outages.statistics.figures import LogScope
from outages.statistics.summaries import aggregate
from tests.factories import cover, make_line, make_outage, make_total

pytestmark = pytest.mark.django_db


def test_a_line_is_found_under_any_name_and_a_near_miss_only_suggested():
    line = make_line("Dokan – Erbil 1", aliases="DK-ERB\nدوكان أربيل")
    names = LineNames()
    assert {names.find(name) for name in ["dokan-erbil 1", "DOKAN ERBIL1", "dk erb", "دوکان اربیل"]} == {
        line.pk
    }
    assert names.search("erb dok") == [line.pk]
    with pytest.raises(ValidationError, match="Did you mean “Dokan – Erbil 1”"):
        names.require("Dokan-Erbil 2")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"name": "north-south"}, "already a name of the line North - South"),
        ({"name": "B", "aliases": "NS 1"}, "already a name"),
        ({"name": "B", "ends": ["X", "X"]}, "two ends must differ"),
        ({"name": "B", "length_km": float("nan")}, "0 or more"),
        ({"name": "B", "voltage_kv": 0}, "above 0"),
        (
            {"name": "B", "in_service_on": date(2000, 1, 1), "retired_on": date(2000, 1, 1)},
            "only be retired after",
        ),
    ],
)
def test_a_faulty_line_is_refused(fields, message):
    make_line(aliases="NS1")
    with pytest.raises(ValidationError, match=message):
        make_line(**fields)


def test_a_merge_in_the_admin_keeps_everything_of_both(client_as):
    keep = make_line("A", in_service_on=date(1999, 6, 1))
    drop = make_line("B", aliases="B1", length_km=40, retired_on=date(1999, 6, 1))
    drop.groups.add(LineGroup.objects.create(name="North"))
    cover("1999")
    outage = make_outage(drop, "1999-02-01 10:00", "1999-02-01 12:00")
    make_total(drop, "1998", 3)
    aggregate()
    client, chosen = client_as("Supervisor"), {"action": "merge", "_selected_action": [keep.pk, drop.pk]}
    assert "be undone" in client.post("/admin/networks/line/", chosen).text
    client.post("/admin/networks/line/", chosen | {"keep": keep.pk})

    line = Line.objects.get()
    assert (line.names, line.length_km, line.in_service_on, line.retired_on) == (
        ["A", "B", "B1"],
        40,
        None,
        None,
    )
    assert line.groups.get().name == "North"
    years = LogScope([line.pk], date(1998, 1, 1), date(1999, 12, 1)).figures("year").query("kind == 'forced'")
    assert (years.outages.tolist(), years.exposure_hours.tolist()) == ([3, 1], [8760, 8760])
    last = outage.history.latest()
    assert (last.line, last.history_user.username) == (line, "supervisor")


def test_a_merge_with_clashing_totals_changes_nothing():
    lines = make_line("A"), make_line("B")
    for line in lines:
        make_total(line, "1998", 3)
    with pytest.raises(ValidationError, match="already a total"):
        register.merge_lines(*lines, by=None)
    assert list(Line.objects.values_list("name", "aliases")) == [("A", ""), ("B", "")]


def test_the_admin_shows_a_refusal_on_the_form_and_keeps_what_was_typed(client_as):
    line = make_line()
    cover("1999")
    closing.close_month(date(1999, 4, 1), by=None)
    typed = {"name": "Typed name", "asset_type": "cable", "retired_on": "1999-01-01"}
    page = client_as("Supervisor").post(f"/admin/networks/line/{line.pk}/change/", typed).text
    assert "April 1999 is closed" in page
    assert 'value="Typed name"' in page
    assert Line.objects.get().name == line.name


def test_substations_groups_and_lines_are_kept_in_the_admin(client_as):
    client, line = client_as("Supervisor"), make_line()
    client.post("/admin/networks/substation/add/", {"name": "Tap 1", "is_junction": "on"})
    assert "already exists" in client.post("/admin/networks/substation/add/", {"name": "TAP1"}).text
    client.post("/admin/networks/linegroup/add/", {"name": "North", "lines": [line.pk]})
    assert (Substation.objects.get().is_junction, line.groups.get().name) == (True, "North")
    assert line.history.latest().history_user.username == "supervisor"
    make_outage(line, "1999-02-01 10:00")
    client.post(f"/admin/networks/line/{line.pk}/delete/", {"post": "yes"})
    assert Line.objects.exists()


def test_an_unused_line_can_be_deleted_with_its_summaries(client_as):
    line = make_line()
    cover("1999")
    aggregate()
    client_as("Supervisor").post(f"/admin/networks/line/{line.pk}/delete/", {"post": "yes"})
    assert not Line.objects.exists()


def test_a_merge_counts_once_what_both_lines_hold():
    keep, drop = make_line("A"), make_line("B")
    make_outage(keep, "1999-02-01 10:00")
    make_outage(drop, "1999-02-01 10:01", "1999-02-01 12:00", cause="Fire")
    for line in (keep, drop, drop):  # B reclosed twice in that minute.
        make_outage(line, "1999-01-05 08:00", "1999-01-05 08:00")
    make_outage(drop, "1999-02-01 10:00", "1999-02-01 12:00", kind="scheduled")
    register.merge_lines(keep, drop, by=None)
    valid = Outage.objects.valid()
    assert (valid.count(), Outage.objects.count()) == (4, 6)
    assert (valid.filter(end=None).count(), valid.filter(cause__name="Fire").count()) == (0, 1)


def test_a_merged_outage_stays_until_every_file_that_holds_it_is_undone(tmp_path):
    keep, drop = make_line("A"), make_line("B")

    def bring(name, end):
        path = tmp_path / "log.csv"
        path.write_text(f"line,kind,start,end\n{name},forced,1999-02-01 10:00,1999-02-01 {end}")
        import_file("outages", path, accept=True)
        return ImportBatch.objects.latest("pk")

    batches = [bring("A", "12:00"), bring("B", "12:01")]
    register.merge_lines(keep, drop, by=None)
    batches.append(bring("B", "12:01"))
    for batch in batches:
        assert Outage.objects.valid().count() == 1
        undo(batch, by=None)
    assert not Outage.objects.exists()


def test_an_update_of_two_merged_outages_can_be_undone(tmp_path):
    lines, path = (make_line("A"), make_line("B")), tmp_path / "log.csv"
    for notes in ("old", "new"):
        rows = [f"{line},forced,1999-02-01 10:00,1999-02-01 12:00,{notes}" for line in lines]
        path.write_text("\n".join(["line,kind,start,end,notes", *rows]))
        import_file("outages", path, update=True)
    register.merge_lines(*lines, by=None)
    undo(ImportBatch.objects.latest("pk"), by=None)
    assert Outage.objects.valid().get().notes == "old"


def test_a_renamed_line_keeps_its_old_name_until_that_is_deleted():
    line = make_line("Old")
    line.name = "New"
    register.save_line(line, by=None)
    assert LineNames().find("old") == line.pk
    line.name = "Old"
    assert register.save_line(line, by=None).names == ["Old", "New"]
    line.aliases = ""
    assert register.save_line(line, by=None).names == ["Old"]


def test_retiring_a_line_before_its_outages_warns_and_their_pages_say_why(client_as, tmp_path):
    line, client = make_line("A"), client_as("Supervisor")
    cover("1999")
    outage = make_outage(line, "1999-06-01 10:00", "1999-06-01 12:00")
    typed = {"name": "A", "asset_type": "overhead", "retired_on": "1999-03-01"}
    page = client.post(f"/admin/networks/line/{line.pk}/change/", typed, follow=True).text
    assert "1 outage of A starts outside its service dates" in page
    assert "was not in service" in client.get(outage.get_absolute_url()).text
    assert "outside its service dates" in client.get(f"/lines/{line.pk}/").text
    path = tmp_path / "lines.csv"
    path.write_text("line,retired_on\nA,1999-02-01")
    assert "1 outage of A starts outside" in " ".join(import_file("lines", path, dry_run=True).table.notes)
