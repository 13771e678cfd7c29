from datetime import date

import pytest
from django.core.management import CommandError

from networks.models import Line, Substation
from outages.closing import close_month
from tests.factories import cover

HEADER = "line,from,to,voltage_kv,length_km,in_service_on,retired_on,group,aliases\n"


@pytest.fixture
def run(command, tmp_path):
    def load(name, text, *options):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return command(name, tmp_path / "table.csv", *options)

    return load


def test_lines_are_added_and_then_updated_under_any_name(run):
    rows = HEADER + "X-Y 1,X,Y,110 kV,10 mi,13.02.1985,,North; Ring,L1|Old X\nX-Y 2,x,y,,,,,north,"
    assert "Added: 2" in run("import_lines", rows, "--dry-run")
    assert not Line.objects.exists()
    run("import_lines", rows)
    assert "Already there: 2" in run("import_lines", rows)
    assert "Updated: 1" in run("import_lines", HEADER + "l 1,,,,,,2020-01-01,South,L1b")
    line = Line.objects.get(name="X-Y 1")
    assert (line.names[1:], line.voltage_kv, line.length_km) == (["L1", "Old X", "L1b"], 110, 16.09344)
    assert (line.in_service_on, line.retired_on) == (date(1985, 2, 13), date(2020, 1, 1))
    assert (str(line.from_substation), Substation.objects.count()) == ("X", 2)
    assert [entry.groups.count() for entry in line.history.all()] == [3, 2]


def test_bad_lines_are_all_named_and_nothing_is_stored(run):
    rows = [
        "A,,,,1,,,,a1",
        "B,X,x",
        "C,,,0",
        "D,,,,-1",
        "E,,,,,2020,2019",
        "F,,,,,,,,A1",
        "a,,,,2",
        "",
        "Signed by",
    ]
    with pytest.raises(CommandError) as refusal:
        run("import_lines", HEADER + "\n".join(rows))
    assert [message.split(" “")[0] for message in str(refusal.value).splitlines()[1:]] == [
        *["Row 3, to", "Row 4, voltage_kv", "Row 5, length_km", "Row 6, retired_on"],
        *["Row 7, aliases", "Row 8, length_km"],
    ]
    assert not Line.objects.exists()
    assert not Substation.objects.exists()


def test_a_heading_is_no_line_and_a_circuit_is_part_of_a_name(run):
    table = "Line,Circuit,km\n132 kV lines\nN-S,1,40\nN-S,2,40"
    with pytest.raises(CommandError, match="--column circuit_number=Circuit"):
        run("import_lines", table)
    run("import_lines", table, "--accept")
    assert list(Line.objects.values_list("name", flat=True)) == ["N-S 1", "N-S 2"]


def test_volts_are_not_taken_for_kilovolts(run):
    with pytest.raises(CommandError, match="so many kV"):
        run("import_lines", "line,voltage\nA,132000")
    run("import_lines", "line,voltage (V)\nA,132000")
    assert Line.objects.get().voltage_kv == 132


def test_service_dates_cannot_change_a_closed_month(run):
    run("import_lines", "line\nA")
    cover("2024")
    close_month(date(2024, 3, 1), by=None)
    with pytest.raises(CommandError, match="March 2024 is closed"):
        run("import_lines", "line,retired_on\nA,2024-03-15")
    assert Line.objects.get().retired_on is None


def test_substations_are_marked_as_sources_and_loads(run):
    run("import_substations", "Substation;Source;Load (kW)\nDam;yes;\nTown;no;12500")
    run("import_substations", "substation,source,load_mw\ndam,,2")
    assert list(Substation.objects.values_list("name", "is_source", "load_mw")) == [
        ("Dam", True, 2),
        ("Town", False, 12.5),
    ]


def test_a_register_whose_headers_mean_nothing_asks_only_for_its_length(run):
    table = "a,b,c,d,e\n1,Elm-Oak,Oak,Elm,10\n2,Oak-Yew,Yew,Oak,2.5\n3,Yew-Ash,Ash,Yew,7"
    with pytest.raises(CommandError, match="length_miles=e"):
        run("import_lines", table, "--accept")
    run("import_lines", table, "--accept", "--column", "length_miles=e")
    line = Line.objects.get(name="Elm-Oak")
    assert (str(line.from_substation), str(line.to_substation), line.length_km) == ("Elm", "Oak", 16.09344)


def test_a_respelt_line_is_not_registered_twice(run):
    run("import_lines", "line\nElm-Oak 1")
    run("import_lines", "line,km\nOak - Elm No 1,4\nElm-Oak 2,4", "--accept")
    assert [line.names for line in Line.objects.all()] == [["Elm-Oak 1", "Oak - Elm No 1"], ["Elm-Oak 2"]]


def test_substations_are_read_in_another_language(run):
    run("import_substations", "Nº;Subestación;Zona;Demanda (MW);Fuente\n1;Olmo;Norte;12,5;no", "--accept")
    assert list(Substation.objects.values_list("name", "is_source", "load_mw")) == [("Olmo", False, 12.5)]


def test_rows_with_the_same_ends_and_no_name_are_asked_about(run):
    table = "from,to,km\nElm,Oak,4\nElm,Oak,4\nOak,Yew,9"
    with pytest.raises(CommandError, match="--rule parallel=yes"):
        run("import_lines", table, "--accept")
    run("import_lines", table, "--rule", "parallel=yes")
    assert list(Line.objects.values_list("name", flat=True)) == ["Elm-Oak 1", "Elm-Oak 2", "Oak-Yew"]


def test_a_stray_full_stop_makes_no_second_substation(run):
    run("import_lines", "line,from,to\nL1,Alder,Birch.\nL2,Birch,Cedar\nL3,Cedar.,Alder")
    assert Substation.objects.count() == 3


def test_lengths_add_up_the_lowest_rating_holds_and_a_percentage_is_per_unit(run):
    header = "Node 1,Node 2,OHL Length (km),Cable Length (km),X (% on 100 MVA),"
    header += "Winter Rating (MVA),Summer Rating (MVA)"
    run("import_lines", f"{header}\nAlder,Birch,22.5,3.25,0.9,278,222", "--accept")
    assert Line.objects.values_list("length_km", "reactance_pu", "rating_mw").get() == (25.75, 0.009, 222)


def test_metres_are_not_taken_as_kilometres(run):
    with pytest.raises(CommandError, match="No line has so many km"):
        run("import_lines", "line,length\nA-B,12345.6")


def test_a_yes_under_generation_marks_a_source(run):
    run("import_substations", "Substation,Generation?\nAlder,Yes\nBirch,No", "--accept")
    assert Substation.objects.get(is_source=True).name == "Alder"
