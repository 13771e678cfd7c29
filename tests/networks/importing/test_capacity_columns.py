import pytest
from django.core.exceptions import ValidationError

from core.sheets.writing import write_file
from networks.exporting import line_sheet, substation_sheet
from networks.importing.storing import import_lines, import_substations
from networks.models import Line, Substation
from networks.register import merge_lines

pytestmark = pytest.mark.django_db


@pytest.fixture
def table(tmp_path):
    def write(*rows):
        (tmp_path / "table.csv").write_text("\n".join(rows), "utf-8")
        return tmp_path / "table.csv"

    return write


@pytest.mark.parametrize(
    ("header", "cell", "field", "value"),
    [
        ("rating_mw", "120", "rating_mw", 120),
        ("Rating", "120", "rating_mw", 120),
        ("Thermal rating (MVA)", "120", "rating_mw", 120),
        ("rating_mva", "120", "rating_mw", 120),
        ("rateA", "120", "rating_mw", 120),
        ("Rating (A)", "500", "rating_mw", 114.315353),
        ("rating_amps", "500", "rating_mw", 114.315353),
        ("Capacity (A)", "500", "rating_mw", 114.315353),
        ("Ampacity", "500", "rating_mw", 114.315353),
        ("max_i_ka", "0.5", "rating_mw", 114.315353),
        ("Rating", "500 A", "rating_mw", 114.315353),
        ("Rating (MVA),Rating (A)", "120,500", "rating_mw", 120),
        ("reactance_pu", "-0.02", "reactance_pu", -0.02),
        ("X (p.u.)", "0.1", "reactance_pu", 0.1),
        ("reactance_ohm", "16", "reactance_ohm", 16),
        ("Reactance (Ω)", "16", "reactance_ohm", 16),
        ("Reactance", "16 ohm", "reactance_ohm", 16),
        ("X (ohm/km)", "0.4", "reactance_ohm", 16),
        ("x_ohm_per_km", "0.4", "reactance_ohm", 16),
        ("X (ohm),X (pu)", "16,", "reactance_ohm", 16),
    ],
)
def test_a_rating_or_reactance_is_read_in_its_unit(table, header, cell, field, value):
    import_lines(table(f"line,kV,km,{header}", f"A,132,40,{cell}"))
    stored = Line.objects.values("rating_mw", "reactance_pu", "reactance_ohm").get()
    assert stored == dict.fromkeys(stored) | {field: pytest.approx(value)}


@pytest.mark.parametrize(
    ("header", "cells", "cause"),
    [
        ("rating_mw", "-5", "The rating of A must be 0 or more"),
        ("Rating (A)", "-5", "The rating of A must be 0 or more"),
        ("Rating (A)", "500", "needs the line's voltage"),
        ("kV,Rating", "33,600", "No line of this voltage"),
        ("reactance_pu", "0", "zero reactance"),
        ("reactance_ohm", "4", "needs the line's voltage"),
        ("kV,X (ohm/km)", "132,0.4", "needs the line's length"),
    ],
)
def test_a_figure_that_cannot_be_used_is_refused(table, header, cells, cause):
    header, cells = (f"kV,{header}", f"132,{cells}") if cells == "-5" else (header, cells)
    with pytest.raises(ValidationError, match=f"Row 2.*{cause}"):
        import_lines(table(f"line,{header}", f"A,{cells}"))
    assert not Line.objects.exists()


def test_a_reactance_with_no_unit_is_not_guessed(table):
    report = import_lines(table("line,kV,Reactance", "A,132,0.4"))
    assert "may be ohms or per unit" in " ".join(report.table.notes)
    assert Line.objects.values_list("reactance_pu", "reactance_ohm").get() == (None, None)


def test_a_new_reactance_replaces_one_in_the_other_unit_and_survives_a_merge(table):
    import_lines(table("line,kV,reactance_ohm,rating_mw", "A,132,16,90", "B,,,"))
    import_lines(table("line,reactance_pu", "A,0.1"))
    old, new = Line.objects.all()
    assert [(each.reactance_ohm, each.reactance_pu) for each in old.history.all()] == [
        (None, 0.1),
        (16, None),
    ]
    merge_lines(new, old, by=None)
    assert Line.objects.values_list("name", "reactance_pu", "rating_mw").get() == ("B", 0.1, 90)


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("load_mw;peak_mw;capacity_mw", "10;18;40", {"load_mw": 10, "peak_mw": 18, "capacity_mw": 40}),
        ("Demand;Peak load (MW)", "10;18", {"load_mw": 10, "peak_mw": 18}),
        ("Peak load", "18", {"load_mw": 18, "peak_mw": 18}),
        ("Capacity (MVA)", "63", {}),
        ("Lat;Long", "36,191;-44.009", {"latitude": 36.191, "longitude": -44.009}),
        ("Latitude (°);Longitude", "16.5° S;68°09'36''W", {"latitude": -16.5, "longitude": -68.16}),
    ],
)
def test_a_substation_takes_its_peak_generation_and_place(table, header, cells, expected):
    import_substations(table(f"substation;{header}", f"A;{cells}"))
    stored = Substation.objects.values("load_mw", "peak_mw", "capacity_mw", "latitude", "longitude").get()
    assert {name: value for name, value in stored.items() if value is not None} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("cells", "cause"), [("36,", "Give both"), ("91,44", "90"), ("north,44", "not a number")]
)
def test_a_place_that_is_not_one_is_refused(table, cells, cause):
    with pytest.raises(ValidationError, match=f"Row 2, latitude.*{cause}"):
        import_substations(table("substation,latitude,longitude", f"A,{cells}"))


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_the_exported_register_imports_again_as_it_was(table, tmp_path, ending):
    import_lines(table("line,from,to,kV,X (ohm),X (pu),rating_mw", "A,N,S,132,16,,90.125", "B,N,S,,,-0.125,"))
    import_substations(table("substation,source,peak_mw,capacity_mw,lat,lon", "N,yes,5,40,36.191,-44.009"))

    def sheets():
        return line_sheet(Line.objects.all()), substation_sheet(Substation.objects.all())

    before = sheets()
    Line.objects.all().delete()
    Substation.objects.all().delete()
    for sheet, read in zip(before, (import_lines, import_substations), strict=True):
        write_file(tmp_path / f"export.{ending}", [sheet])
        read(tmp_path / f"export.{ending}")
    assert sheets() == before


@pytest.mark.parametrize("page", ["line", "substation"])
def test_whoever_may_read_the_register_downloads_it(table, client_as, page):
    import_lines(table("line,from,to", "A,N,S"))
    form = {"action": "export", "select_across": 1, "_selected_action": 1, "index": 0}
    answer = client_as("Analyst").post(f"/admin/networks/{page}/", form)
    assert f"{page}s.xlsx" in answer["Content-Disposition"]
    assert answer.getvalue().startswith(b"PK")
