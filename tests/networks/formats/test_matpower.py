import pytest
from django.core.exceptions import ValidationError
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.runs.running import run_here
from networks.formats.definition import clean_definition
from networks.formats.files import read_model
from networks.formats.matpower import read_case, read_matpower

# An invented case.
CASE = """function mpc = tiny
% mpc.bus = [ 9 9 9 ];
mpc.bus = [
  1 3 0  0 135/sqrt(3);
  2 2 10 0 1;  % Has a generator, so it is no load.
  3 2 20 0 1;
  4 2 30 0 1;
  5 1 -5 0 1;
];
%{
mpc.gen = [ 5 0 0 0 0 0 0 1 99 ];
%}
mpc.gen = [2, 0, 0, Inf, -Inf, 1, 100, 1, 50; 3 0 0 0 0 1 100 0 50
  4 0 0 0 0 1 100 1 0];
mpc.branch = [
  1 3 0 0 0 0 0 0 0 0 1;
  2 3 0 0 0 0 0 0 0 0 0;
  2 4 0 0 0 0 ... continued
    0 0 0 0 1;
  4 5 0 0 0 0 0 0 0 0 1;
];
"""


def test_sources_loads_and_branches_follow_the_rules():
    assert read_matpower(CASE) == {
        "format": 1,
        "name": "tiny",
        "sources": ["2"],
        "loads": ["3", "4"],
        "components": [
            {"id": "1", "from": "1", "to": "3"},
            {"id": "3", "from": "2", "to": "4"},
            {"id": "4", "from": "4", "to": "5"},
        ],
        "load_mw": {"3": 20, "4": 30},
        "peak_mw": {"2": 10, "3": 20, "4": 30, "5": -5},
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_case_reads_the_same_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "case.txt"
    path.write_text(CASE + "% Réseau\n", encoding, newline="\r\n")
    assert read_model(path) == read_case(CASE)


def test_code_that_leaves_the_tables_alone_is_passed_over():
    code = "disp('hello');\nmpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / 2;\n"
    assert read_matpower(CASE + code) == read_matpower(CASE)


@pytest.mark.parametrize(
    "code",
    [
        "mpc = scale_load(2, mpc);",
        "[mpc, changed] = apply_changes(1, mpc, table);",
        "for k = 1:5, mpc.bus(k, 3) = 2 * mpc.bus(k, 3); end",
        "for k = 1:5 mpc.bus(k, PD) = 0; end",
        "for k = 1:5\n  mpc.bus(k, PD) *= 2;\nendfor",
        "if heavy, mpc.bus(:, PD) = 2 * mpc.bus(:, PD); else mpc.gen(1, 8) = 0; end",
        "x = 1, mpc.bus(mpc.bus(:, 2) == 1, 3) = 9;",
        "mpc.bus(mpc.bus(:, 2) >= 2, :) = [];",
        "mpc.('bus')(1, 3) = 7;",
        "mpc(1).bus(1, 3) = 7;",
        "text = '% no comment'; mpc.bus(1, 3) = 7;",
        "eval('mpc.bus(1, 3) = 7;');",
        "raise_the_loads;",
        "if winter\n mpc.baseMVA = 10;\nend",
    ],
)
def test_code_that_may_change_the_loads_or_the_grid_is_refused(code):
    with pytest.raises(ValidationError, match="code is never run"):
        read_matpower(CASE + code)


@pytest.mark.parametrize(
    "code",
    [
        "[PQ, PV, REF, NONE, BUS_I, ...\n BUS_TYPE, PD] = idx_bus; define_constants;",
        "total = sum(mpc.bus(:, 3)'); if total > 10, disp('heavy; very'); end",
        "mpc.gencost = [2 0 0 3 0 1 0]; mpc.gencost(1, 5) = 2;\nend",
        "mpc.bus_name = {'A]'; 'B''s (50%'; 'C'; 'D'; 'E'};",
        "return;\nmpc = scale_load(2, mpc);",
    ],
)
def test_code_that_cannot_change_them_is_passed_over(code):
    assert read_matpower(CASE + code)["load_mw"] == {"3": 20, "4": 30}


def test_the_usual_conversion_from_kilowatts_is_recognised():
    code = "mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;\n"
    assert read_matpower(CASE + code)["load_mw"] == {"3": 0.02, "4": 0.03}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CASE + "mpc.branch(1, 11) = 0;", "code is never run"),
        (CASE + "mpc.branch = mpc.branch(1:2, :);", "mpc.branch: a case must set this once"),
        (CASE.replace("4 5 0", "4 6 0"), "Row 4 of mpc.branch: “6” is an unknown node"),
        (CASE.replace("4 5 0", "4 5"), "Row 4 of mpc.branch: it has 10 columns"),
        (CASE.replace("3 2 20", "3 2 x"), "Row 3 of mpc.bus: “x” is not a number"),
        (CASE.replace("5 1 -5", "4 1 -5"), "Row 5 of mpc.bus: the bus number 4 is repeated"),
        (CASE.replace("5 1 -5", "5 7 -5"), "Row 5 of mpc.bus: the bus type is 7"),
        (CASE.replace("100, 1, 50", "100, 0, 50"), "no generator in service"),
        (CASE + "mpc.dcline = [1 6 1];", "Row 1 of mpc.dcline: “6” is an unknown node"),
        (CASE + "mpc.dcline = [1 2 1];\nmpc.dcline(1, 3) = 0;", "code is never run"),
        (CASE + "mpc.dcline = load('links');", "mpc.dcline: a case must set this once"),
        (CASE[:-10], "mpc.branch: a case must set this once"),
    ],
    ids=range(12),
)
def test_a_faulty_case_is_refused_with_the_cause(text, message):
    with pytest.raises(ValidationError, match=message):
        read_matpower(text)


def triangle(bus="8 1 0", gen="", direct=1, dcline=""):
    """An invented case: 7 feeds 9 directly, and by way of 8."""
    branches = "".join(f"{ends} {'0 ' * 8}{on};" for ends, on in (("7 8", 1), ("8 9", 1), ("7 9", direct)))
    return f"""mpc.bus = [7 3 25; {bus}; 9 1 10];
mpc.gen = [7 0 0 0 0 1 100 1 50 0; {gen}];
mpc.branch = [{branches}];
mpc.dcline = [{dcline}];
mpc.dclinecost = [2 0 0 2 0 0];
"""


@pytest.mark.parametrize(
    ("case", "reliability"),
    [
        (triangle("8 4 5"), 0.8),
        (triangle("8 4 5", gen="8 0 0 0 0 1 100 1 50 0", dcline="8 9 1"), 0.8),
        (triangle(direct=0, dcline="7 9 1"), 0.928),
        (triangle(direct=0, dcline="7 9 0"), 0.64),
        (triangle("8 3 0"), 0.928),
        (triangle("8 3 0", gen="8 0 0 0 0 1 100 0 50 0"), 0.928),
        (triangle("8 3 0", gen="8 0 0 0 0 1 100 1 0 0"), 0.96),
    ],
    ids=range(7),
)
def test_only_what_is_in_service_carries_supply(case, reliability, command, tmp_path):
    (tmp_path / "case.m").write_text(case)
    command("import_model", tmp_path / "case.m")
    run = run_here("supply_reliability", {"model": "case", "availability": 0.8})
    [row] = run.tables.get(name="loads").rows()
    assert (row["load"], row["reliability"]) == ("9", pytest.approx(reliability))
    assert any("load at generator buses" in note and "25 MW at 7" in note for note in run.notes)


def test_a_dispatchable_load_is_a_load_even_at_a_slack_bus():
    model = read_matpower(triangle("8 3 5", gen="8 -20 0 0 0 1 100 1 0 -30"))
    assert (model["sources"], model["load_mw"]) == (["7"], {"8": 35, "9": 10})


def test_the_import_names_what_it_reads_in_its_own_way():
    notes = [*read_case(CASE)[1], *read_case(triangle("8 4 5", dcline="7 8 1; 7 9 1"))[1]]
    assert "For capacity studies, write the case out with savecase." in notes.pop(4)
    assert [(note.split()[1], note.split(": ")[-1]) for note in notes] == [
        *(("slack", "1."), ("negative", "5."), ("buses", "2."), ("studies", "1, 3, 4.")),
        *(("buses", "8."), ("buses", "7."), ("lines", "dc2."), ("studies", "3.")),
    ]


PIECES = st.sampled_from([*"[];,%\n -.07", "...", "NaN", "Inf", "1e999", "1e300", "%{\n", "mpc.bus = [];"])


@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(st.integers(0, len(CASE)), st.integers(0, 3), PIECES | st.text(max_size=3)), max_size=3
    )
)
def test_a_damaged_case_gives_a_sound_model_or_a_refusal(edits):
    text = CASE
    for place, length, piece in edits:
        text = text[:place] + piece + text[place + length :]
    try:
        outcome = read_matpower(text)
    except ValidationError as error:
        outcome = error.messages
    assert all(outcome) if isinstance(outcome, list) else clean_definition(outcome) == outcome
