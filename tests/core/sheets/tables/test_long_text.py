import pytest
from django.core.exceptions import ValidationError

from core.sheets import vocabulary
from core.sheets.tables.reading import Field, read_table


def test_a_word_of_any_length_can_be_a_header():
    assert {vocabulary.concepts("q" * length) for length in range(1, 400)} == {frozenset()}


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("x" * 200_000, "Row 3 has a cell of more than 131,072 characters. Shorten it."),
        ('"' + "x" * 200_000 + '"', "Row 3 has a cell of more than 131,072 characters. Shorten it."),
        ('"open' + "\nB,note" * 30_000, "Row 3 .* on many lines.* quotation mark"),
    ],
    ids=["bare", "quoted", "unclosed"],
)
def test_a_very_long_cell_is_called_what_it_is(tmp_path, cell, message):
    (path := tmp_path / "log.csv").write_text(f'line,notes\nA,"two\nlines"\nB,{cell}\n')
    with pytest.raises(ValidationError, match=message):
        list(read_table(path, [Field("line"), Field("notes", "text")]))
