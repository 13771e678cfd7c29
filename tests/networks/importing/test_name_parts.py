import pytest

from networks.importing.name_parts import NearNames, ends_in, equipment_named, possible_ends


@pytest.mark.parametrize(
    ("name", "ends"),
    [
        ("Alder-Birch 230kV 2", ("Alder", "Birch")),
        ("Alder PH 1-Birch No 1&2 115kV line", ("Alder PH 1", "Birch")),
        ("LT 230 kV AMIEIRO / BETULA C 1", ("AMIEIRO", "BETULA")),
        ("400kV Alder – Stoke-on-Elm Ckt-II", ("Alder", "Stoke-on-Elm")),
        ("Alder to Birch (old)", ("Alder", "Birch")),
        ("Alder-Birch 2nd circuit", ("Alder", "Birch")),
        ("ВЛ 110 кВ Ольха - Берёза №2", ("Ольха", "Берёза")),
        ("ALD-BIR115", ("ALD", "BIR")),
        ("Alder-Sno-Elm", ("Alder", "Sno-Elm")),
        ("Yew-Sno-Oak", None),
        ("L-101", None),
        ("Feeder 7", None),
    ],
)
def test_a_name_gives_its_ends(name, ends):
    assert ends_in(name, {"alder"}) == ends


@pytest.mark.parametrize(
    ("name", "is_near"),
    [
        ("Mühlbach-Nordhiem 132kV 1", True),
        ("Nordheim - Muhlbach No 1 line", True),
        ("Mühlbach-Nordheim 132kV 2", False),
        ("Mühlbach-Nordheim 132kV", False),
        ("Mühlbach-Nordheim 220kV 1", False),
        ("Mühlbach-Sudheim 132kV 1", False),
        ("Mühlbach-Nordheim 132kV cable 1", False),
        ("ALD-BIS", False),
        ("Elm-Hazel B", False),
    ],
)
def test_names_that_differ_in_a_number_a_voltage_or_a_code_are_not_near(name, is_near):
    near = NearNames([("Mühlbach-Nordheim 132kV 1", None), ("ALD-BIR", None), ("Elm-Hazel A", None)])
    assert bool(near.find(name, None)) == is_near


@pytest.mark.parametrize(
    ("name", "equipment"),
    [
        ("Alder CB 12", "breaker"),
        ("Alder bus reactor", "other"),
        ("ALD_T3", "transformer"),
        ("Elm transformer 2", "transformer"),
        ("Elm Bay-Oak", ""),
        ("Oak Bay", ""),
        ("Bus Depot 2", ""),
    ],
)
def test_a_name_tells_other_equipment_from_a_line(name, equipment):
    assert equipment_named(name) == equipment


def test_text_too_long_for_a_name_is_not_taken_apart():
    assert possible_ends("Alder - Birch " * 50) == ()
