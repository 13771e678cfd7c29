import pytest
from django.core.exceptions import ValidationError

from networks.models import Line, Substation
from outages.importing.undoing import undo
from outages.models import ImportBatch
from tests.factories import make_line


def table(*names):
    rows = (
        f"{name},forced,2024-03-{day:02} 08:00,2024-03-{day:02} 09:00" for day, name in enumerate(names, 1)
    )
    return "\n".join(["line,kind,start,end", *rows])


def names():
    return [line.names for line in Line.objects.all()]


def test_lines_are_proposed_on_an_empty_site_only(read):
    with pytest.raises(ValidationError, match="register lacks are added: 1"):
        read(table("Alder-Birch 1"), create_lines=False, accept=False)
    read(table("Alder-Birch 1"), create_lines=False)
    with pytest.raises(ValidationError, match="no such line"):
        read(table("Alder-Birch 2"), create_lines=False)


def test_a_near_name_is_proposed_and_kept_as_an_alias_until_an_undo(read):
    make_line("Alder-Birch 1")
    with pytest.raises(ValidationError, match="“Alder-Brich 1” is the line “Alder-Birch 1”"):
        read(table("Alder-Brich 1"), accept=False)
    read(table("Alder-Brich 1", "Alder-Birch 2"))
    assert names() == [["Alder-Birch 1", "Alder-Brich 1"], ["Alder-Birch 2"]]
    assert Substation.objects.count() == 2
    assert undo(ImportBatch.objects.get(), by=None) == []
    assert (names(), Substation.objects.count()) == ([["Alder-Birch 1"]], 0)


def test_new_names_that_are_near_are_one_line_unless_both_are_common(read):
    read(
        table(
            "Alder-Birch",
            "Alder-Birch",
            "Alder-Brich",
            "Birch to Alder line",
            "Elm-Hazel",
            "Elm-Basel",
            "Yew-Holly",
            "Yew-Molly",
        )
    )
    assert [each[0] for each in names()] == [
        "Alder-Birch",
        "Elm-Basel",
        "Elm-Hazel",
        "Yew-Holly",
        "Yew-Molly",
    ]


def test_a_line_under_a_new_name_is_known_by_its_outages(read):
    read(table(*["Alder-Birch"] * 3))
    assert len(read(table(*["Alder-Newtown"] * 4))) == 4
    assert names() == [["Alder-Birch", "Alder-Newtown"]]


def test_sections_and_taps_beside_their_line_are_asked_about(read):
    rows = table("Alder-Birch", "Elm tap to Alder-Birch", "Alder-Birch (section 2)")
    with pytest.raises(ValidationError, match="--rule parts=yes"):
        read(rows)
    assert len(read(rows, rules={"parts": "yes"})) == 1


def test_a_new_name_with_a_known_lines_end_and_length_is_offered_as_its_alias(load):
    make_line("Alder-Birch", length_km=41.5)
    report = load(
        "Alder-Newtown,forced,2024-03-01 08:00,,41.5", header="line,kind,start,end,km", create_lines=True
    )
    offer = report.table.decisions["word:line:Alder-Newtown"].choices[1]
    assert (offer.options, Line.objects.count()) == (
        {"values": {"line": {"Alder-Newtown": "Alder-Birch"}}},
        2,
    )
