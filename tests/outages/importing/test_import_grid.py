from datetime import date

import pytest
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError
from playwright.sync_api import expect

from analysis.inputs.register_copy import copy_register
from analysis.inputs.register_grid import register_grid
from analysis.models import Overview
from analysis.runs.running import run_here
from core.periods import day_of, now
from core.sheets.writing import write_file
from networks import register
from networks.cases.names import Likeness, likeness, place_of
from networks.exporting import line_sheet, substation_sheet
from networks.formats.files import read_model
from networks.grid.definitions import read_definition
from networks.models import Line, Substation
from outages.importing.batches import import_case
from outages.importing.undoing import undo
from outages.models import ImportBatch, Outage
from tests.factories import make_line, make_outage, work_off
from tests.psse_cases import (
    SHARED_CASES,
    dc_line,
    expected_of,
    flows_mw,
    three_windings,
    transformer,
    valley,
    written,
)

pytestmark = pytest.mark.django_db
IMPORTS = "/admin/outages/importbatch/"


@pytest.fixture
def bring(tmp_path):
    def run(text=None, accept=True, **answers):
        return import_case(written(tmp_path, text or valley()), accept=accept, case=answers).lists

    return run


def register_flows():
    grid = register_grid().grid
    return {grid.by_id[name].external_id: flow_mw for name, flow_mw in flows_mw(grid).items()}


def case_flows(folder):
    return flows_mw(read_definition(read_model(folder / "case.raw")[0]))


def matches():
    return dict(Line.objects.exclude(case_id="").values_list("name", "case_id"))


def state():
    return list(Line.objects.values()), list(Substation.objects.values())


def rich_case():
    """With a star, a DC line, a tie, a pump and a negative load."""
    return valley(
        buses=[
            (1, "A", 400, 3),
            (2, "B", 400, 2),
            (11, "A", 132, 1),
            (12, "B", 132, 1),
            (13, "C", 33, 1),
            (14, "SW", 132, 1),
        ],
        loads=[(12, -15), (13, 60), (14, 30)],
        units=[(1, "1", 50, 400), (2, "1", -20, 0), (12, "1", 0, 0)],
        lines=[(1, 2, "1", 0.02, 900), (11, 14, "1", 0.1, 100), (12, 14, "1", 0, 0)],
        transformers=[
            three_windings((1, 11, 13), (0.1, 0.4, 0.2)),
            transformer(2, 12, ratios=(1.1, 1), shift=4),
        ],
        dc=[dc_line(1, 13, 25)],
    )


@pytest.mark.parametrize("name", [*SHARED_CASES, pytest.param("texas2000-v32.raw", marks=pytest.mark.slow)])
def test_the_register_gives_the_flows_of_independent_tools(shared, command, name):
    command("import_grid", shared / "psse" / name)
    assert register_flows() == pytest.approx(expected_of(shared, name)["flows_mw"], abs=0.001)
    before = state()
    assert "Added: 0" in command("import_grid", shared / "psse" / name)
    assert state() == before


@pytest.mark.parametrize("name", ["case14.m", "case89pegase.m"])
def test_a_matpower_case_gives_its_flows_too(shared, command, name):
    command("import_grid", shared / "grids" / name)
    stored = flows_mw(read_definition(read_model(shared / "grids" / name)[0]))
    assert sorted(register_flows().values()) == pytest.approx(sorted(stored.values()), abs=1e-6)


def test_stars_ties_pumps_and_condensers_leave_the_studies_true(bring, tmp_path):
    bring(rich_case())
    expected = case_flows(tmp_path)
    expected["1-13-dc1"] = expected.pop("dc1")
    assert register_flows() == pytest.approx(expected)
    grid = register_grid().grid
    assert grid.sources == ("A 400 kV",)
    assert sorted(grid.load_points) == ["B 132 kV", "C"]
    assert [bus.id for bus in grid.buses.values() if bus.is_junction] == ["A 1 star point"]
    assert len(grid.buses) == 6
    assert len(grid.tripped_by(["A 400 kV T1"])) == 3
    assert flows_mw(read_definition(copy_register(by=None).definition)) == pytest.approx(flows_mw(grid))
    assert run_here("contingencies", {}).headline


def test_an_export_carries_the_flows_to_an_empty_register(bring, command, tmp_path):
    bring(rich_case())
    expected = flows_mw(register_grid().grid)
    write_file(tmp_path / "lines.xlsx", [line_sheet(Line.objects.all())])
    write_file(tmp_path / "stations.xlsx", [substation_sheet(Substation.objects.all())])
    undo(ImportBatch.objects.get(), by=None)
    command("import_substations", tmp_path / "stations.xlsx")
    command("import_lines", tmp_path / "lines.xlsx")
    assert flows_mw(register_grid().grid) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("place", "bus", "expected"),
    [
        ("Süd Alder S/S", "ALDER SUD132", Likeness.SAME),
        ("Dokan", "DUKAN", Likeness.NEAR),
        ("Taslujja", "TASLUJA", Likeness.NEAR),
        ("North Birchwood", "N BRCHWD", Likeness.NEAR),
        ("Sulaimaniyah", "SULAIMAN", Likeness.NEAR),
        ("Alder North", "ALDER SOUTH", Likeness.FAINT),
        ("Alder N", "ALDER S", Likeness.FAINT),
        ("Birchwood North", "BIRCHWOOD", Likeness.FAINT),
        ("Alder 1", "ALDER 2", Likeness.NONE),
        ("Cedar", "DUNES", Likeness.NONE),
    ],
)
def test_how_alike_names_are(place, bus, expected):
    assert likeness(place_of(place), place_of(bus, 132)) == expected


def test_circuits_and_voltages_are_told_apart_and_the_flows_hold(bring, tmp_path):
    make_line("Birchwood - Alder II", ("Birchwood", "Alder"), voltage_kv=132)
    make_line("Alder - Birchwood I", ("Alder", "Birchwood"), voltage_kv=132, length_km=40)
    make_line("Alder-Birchwood 380 kV", ("Alder", "Birchwood"))
    make_line("Cedar-Dunes")
    make_line("Birchwood T1", ("Birchwood", "Birchwood 400"), asset_type="transformer")
    make_line("Alder 400/132 kV T1", asset_type="transformer")
    make_line("Alder unit 1", asset_type="generator")
    with pytest.raises(ValidationError, match="--accept applies these"):
        bring(accept=False)
    assert not matches()
    bring()
    assert matches().items() >= {
        ("Birchwood - Alder II", "11-12-2"),
        ("Alder - Birchwood I", "11-12-1"),
        ("Alder-Birchwood 380 kV", "1-2-1"),
        ("Cedar-Dunes", "13-14-1"),
        ("Birchwood T1", "2-12-1"),
        ("Alder 400/132 kV T1", "1-11-1"),
        ("Alder unit 1", "G1-1"),
    }
    expected = case_flows(tmp_path)
    for reversed_id in ("11-12-2", "2-12-1"):
        expected[reversed_id] *= -1
    assert register_flows() == pytest.approx(expected)
    first = Line.objects.get(case_id="11-12-1")
    assert (first.length_km, first.rating_mw, first.from_substation.name) == (40, 110, "Alder")


@pytest.mark.parametrize(
    ("names", "why"),
    [
        (["Alder-Birchwood 132 kV"], "several in parallel"),
        (["Alder-Birchwood 1"], "different voltages"),
        (["Cedar-Dunes 2"], "no circuit or unit of this number"),
        (["Cedar-Dunes", "Dunes-Cedar"], "Another line"),
        (["Cedar Hill-Dunes"], "only somewhat alike"),
    ],
)
def test_a_doubtful_match_is_asked_even_with_accept(command, tmp_path, names, why):
    for name in names:
        make_line(name)
    path = written(tmp_path, valley())
    with pytest.raises(CommandError, match=why):
        command("import_grid", path, "--accept")
    assert not Substation.objects.exists()
    command("import_grid", path, *(f"--match={name}=" for name in names[1:]), f"--match={names[0]}=11-12-2")
    assert Line.objects.get(case_id="11-12-2").name == names[0]


def test_a_second_circuit_that_the_case_lacks_stays_unmatched(bring):
    make_line("Cedar-Dunes 1")
    make_line("Cedar-Dunes 2", ("Cedar", "Dunes"))
    lists = bring()
    assert matches()["Cedar-Dunes 1"] == "13-14-1"
    assert "Match or retire them: Cedar-Dunes 2." in lists["warnings"][0]


def test_a_later_case_shows_what_changed_and_retires_only_when_told(bring, tmp_path):
    bring()
    corrected = Line.objects.get(case_id="1-2-1")
    corrected.name, corrected.rating_mw = "The backbone", 850
    register.save_line(corrected, by=None)
    lines = [
        (2, 1, "1", 0.02, 900),
        (11, 12, "1", 0.1, 150),
        (12, 13, "1", 0.08, 100),
        (13, 14, "1", 0.09, 80),
    ]
    later = valley(lines=[*lines, (11, 14, "1", 0.15, 90), (11, 13, "1", 0.2, 70)])
    lists = bring(later)
    assert [row["id"] for row in lists["added"]] == ["11-13-1"]
    assert [(row["before"], row["after"]) for row in lists["changes"]] == [("110", "150")]
    assert [(row["was"], row["is_retired"]) for row in lists["missing"]] == [("11-12-2", False)]
    assert Line.objects.get(name="The backbone").rating_mw == 850
    bring(later, retire_removed=True)
    assert Line.objects.get(case_id="11-12-2").retired_on == day_of(now())
    expected = case_flows(tmp_path)
    expected["2-1-1"] *= -1
    assert register_flows() == pytest.approx(expected)


def test_renumbered_buses_keep_their_lines(bring):
    bring()
    name = Line.objects.get(case_id="12-13-1").name
    swapped = valley().replace("\n13,", "\nX,").replace(",13,", ",X,").replace("\n14,", "\n13,")
    lists = bring(swapped.replace(",14,", ",13,").replace("X,", "14,"))
    assert (lists["added"], lists["missing"], lists["changes"]) == ([], [], [])
    assert matches()[name] == "12-14-1"


def test_a_matpower_circuit_stays_the_second_while_the_first_is_out(tmp_path):
    text = """mpc.bus = [1 3 0; 2 1 50];\nmpc.gen = [1 0 0 0 0 1 100 1 90];
    mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1; 1 2 0 0.2 0 0 0 0 0 0 1];"""
    import_case(written(tmp_path, text, "case.m"))
    lists = import_case(written(tmp_path, text.replace("0 1; 1 2", "0 0; 1 2"), "case.m")).lists
    assert ([row["was"] for row in lists["missing"]], lists["changes"]) == (["1-2-1"], [])


def test_records_with_one_circuit_at_the_same_buses_are_remembered_apart(bring):
    text = valley(lines=[(11, 13, "1", 0.1, 100), (13, 11, "1", 0.2, 100), (11, 13, "1", 0.3, 100)])
    bring(text)
    before = state()
    bring(text)
    assert state() == before


def test_a_stored_cases_findings_and_charts_name_its_buses(command, tmp_path):
    command("import_model", written(tmp_path, valley()))
    run = run_here("sensitivity", {"model": "case", "availability": 0.99, "load": ["14"]})
    assert "Bus 14 (DUNES)" in run.headline


def test_lengths_are_taken_only_with_their_unit(bring):
    text = valley(lines=[(11, 13, "1", 0.1, 100, 1, 10)])
    assert "km or miles" in bring(text)["notes"][0]
    bring(text, length_unit="miles")
    assert Line.objects.get(case_id="11-13-1").length_km == 16.093


def test_an_undo_restores_the_register_and_keeps_the_outages(bring, command, tmp_path):
    make_outage(
        make_line("Cedar-Dunes", ("Cedar", "Dunes"), rating_mw=5), "2024-03-01 10:00", "2024-03-01 11:00"
    )
    before = state()
    assert "dry run" in command("import_grid", written(tmp_path, valley()), "--dry-run")
    assert state() == before
    bring()
    bring()
    undo(ImportBatch.objects.earliest("pk"), by=None)
    assert (state(), Outage.objects.count()) == (before, 1)
    assert bring()["tally"]["added"] == 9


def test_a_merge_keeps_the_match(bring, tmp_path):
    old = make_line("L7", in_service_on=date(2000, 1, 1))
    bring()
    register.merge_lines(old, Line.objects.get(case_id="2-12-1"), by=None)
    assert bring()["added"] == []
    assert register_flows() == pytest.approx(case_flows(tmp_path))


def test_the_admin_shows_a_cases_fields_only_on_a_site_that_has_one(bring, admin_client):
    address = f"/admin/networks/line/{make_line().pk}/change/"
    assert "shift_degrees" not in admin_client.get(address).text
    bring()
    assert "shift_degrees" in admin_client.get(address).text
    assert (
        "Bus in the case"
        in admin_client.get(f"/admin/networks/substation/{Substation.objects.first().pk}/change/").text
    )


def test_a_review_that_the_register_has_outdated_imports_nothing(admin_client):
    admin_client.post(
        f"{IMPORTS}add/", {"content": "grid", "file": SimpleUploadedFile("a.raw", valley().encode())}
    )
    batch = work_off(ImportBatch.objects.get())
    make_line("Cedar-Dunes")
    admin_client.post(f"{IMPORTS}{batch.pk}/change/", {"action": "confirm", "attempt": batch.attempt})
    work_off(batch).refresh_from_db()
    assert "changed since the review" in batch.error
    assert not matches()
    assert "Read the file again" in admin_client.get(f"{IMPORTS}{batch.pk}/change/").text


@pytest.mark.slow
@pytest.mark.django_db(transaction=True)
def test_a_log_and_a_case_take_an_empty_site_to_its_overview(page_as, live_server, screen, tmp_path):
    def press(name):
        page.get_by_role("button", name=name, exact=True).click()
        expect(page.get_by_role("status")).to_contain_text("Waiting for a worker")
        work_off(ImportBatch.objects.latest("pk"))
        expect(page.get_by_role("progressbar")).to_have_count(0)

    def upload(link, path):
        page.goto(f"{live_server.url}/setup/lines/")
        screen("set-up")
        page.get_by_role("link", name=link).click()
        page.locator("[type=file]").set_input_files(path)
        press("Upload")

    names = [
        "Alder-Birchwood 132 kV 1",
        "Alder-Birchwood 132 kV 2",
        "Birchwood-Cedar",
        "Cedar Hill-Dunes",
        "West line",
    ]
    rows = ["line,kind,start,end"]
    for month in range(1, 13):
        for day, name in enumerate(names[: 2 + month % 4], 13):
            rows.append(f"{name},forced,2024-{month:02}-{day} 10:00,2024-{month:02}-{day} 14:00")
    page = page_as("Supervisor")
    upload("Import a log", written(tmp_path, "\n".join(rows), "log.csv"))
    press("Import")
    upload("Import a case", written(tmp_path, valley()))
    expect(page.locator("#matched")).to_contain_text("Names that are spelt alike")
    screen("review of a case")
    page.get_by_role("group", name="Cedar Hill-Dunes").get_by_label("13-14-1").check()
    page.get_by_label("The id of West line in the case").fill("11-14-1")
    press("Go on with these answers")
    screen("answered review of a case")
    press("Import")
    screen("imported case")
    assert [matches()[name] for name in names] == ["11-12-1", "11-12-2", "12-13-1", "13-14-1", "11-14-1"]

    page.get_by_role("link", name="Open the overview").click()
    page.get_by_role("button", name="Refresh now").click()
    expect(page.locator(".as-of")).to_contain_text("Refreshing")
    work_off(Overview.objects.get())
    at_risk = page.get_by_role("region", name="Substations most at risk")
    expect(at_risk).to_contain_text("Cedar", ignore_case=True, timeout=20_000)
    expect(page.get_by_role("link", name="Give their ratings")).to_have_count(0)
    expect(page.get_by_role("link", name="Give their ends")).to_have_count(0)
    screen("overview after a case")
    rates = run_here("load_points", {"rates": "observed"}).tables.get(name="rates")
    rate_of = {row["component"]: row["failure_rate_per_year"] for row in rates.rows()}
    assert rate_of[names[0]] == pytest.approx(12, rel=0.01)
