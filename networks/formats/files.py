"""Telling what kind of model a file holds, by its content."""

from collections.abc import Iterable
from pathlib import Path
from typing import Literal

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets.decisions.choices import Decision
from core.sheets.decisions.options import Options
from core.sheets.files.encodings import detect_encoding

from .branch_table import read_tables
from .case_model import CaseModel
from .definition import Definition
from .json_model import read_json
from .matpower import read_case_model
from .matpower_code import bus_names, is_matpower
from .psse.model import read_model_of
from .psse.raw import is_raw, read_raw
from .psse.rawx import is_rawx, read_rawx

# A model is read whole into memory. This holds one of the most components that are allowed.
MAX_BYTES = 20_000_000
_NOT_ASCII = bytes([0, *range(128, 256)])

_Kind = Literal["json", "matpower", "raw", "rawx", "table"]


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValidationError(_("A model's file can have at most %d MB.") % (MAX_BYTES // 10**6))


def read_model(
    path: Path, nodes: Path | None = None, options: Options | None = None
) -> tuple[Definition, list[str]]:
    """The model in a file of JSON, PSS/E, MATPOWER or tables, and notes on what was assumed in reading it."""
    options = options or Options()
    kind = _kind_of(path)
    if kind == "table":
        return read_tables(path, nodes, options)
    if nodes:
        raise ValidationError(_("A table of nodes goes only with a table of branches."))
    if kind == "json":
        return read_json(_decoded(path, detect_encoding(path, options.encoding, ()))), []
    case = _read_case(path, kind, options.encoding, ())
    return case.definition, case.notes


def read_case_file(path: Path, encoding: str = "", known_names: Iterable[str] = ()) -> CaseModel:
    """A PSS/E or MATPOWER case. `known_names` are those that it is likely to hold, and tell its code page."""
    kind = _kind_of(path)
    if kind in ("table", "json"):
        raise ValidationError(_("This is no PSS/E case (.raw or .rawx), and no MATPOWER case (.m)."))
    return _read_case(path, kind, encoding, known_names)


def _kind_of(path: Path) -> _Kind:
    check_size(path.stat().st_size)
    if path.read_bytes().startswith(b"MATLAB "):
        raise ValidationError(_("This is a binary MATLAB file. Write the case as a .m file with savecase."))
    plain, ending = _ascii_only(path), path.suffix.lower()
    if plain.lstrip().startswith(("{", "[")) or ending == ".json":
        return "rawx" if ending == ".rawx" or is_rawx(plain) else "json"
    if is_matpower(plain) or ending == ".m":
        return "matpower"
    if ending == ".raw" or is_raw(plain):
        return "raw"
    if ending == ".sav":
        raise ValidationError(_("This is a binary PSS/E file. In PSS/E, save the case as raw data (.raw)."))
    return "rawx" if ending == ".rawx" else "table"


def _ascii_only(path: Path) -> str:
    with_plain_spaces = path.read_bytes().replace(b"\xc2\xa0", b" ").replace(b"\xa0", b" ")
    return with_plain_spaces.translate(None, _NOT_ASCII).decode()


def _read_case(path: Path, kind: _Kind, encoding: str, known_names: Iterable[str]) -> CaseModel:
    if kind == "matpower":
        return _read_matpower(path, encoding, known_names)
    text, notes = _text_of_case(path, encoding, known_names)
    case = read_raw(text) if kind == "raw" else read_rawx(text)
    case.notes += notes
    return read_model_of(case)


def _read_matpower(path: Path, encoding: str, known_names: Iterable[str]) -> CaseModel:
    """Only the names of its buses can be other than ASCII, so its comments may be in any encoding."""
    plain = _ascii_only(path)
    names: list[str] = []
    notes: list[str] = []
    if "bus_name" in plain:
        try:
            text, notes = _text_of_case(path, encoding, known_names)
        except ValidationError:
            text = plain
        names = bus_names(text)
    if all(map(str.isascii, names)):
        notes = []
    case = read_case_model(plain, names)
    case.notes.extend(notes)
    return case


def _text_of_case(path: Path, encoding: str, known_names: Iterable[str]) -> tuple[str, list[str]]:
    """A case's text. No figure depends on its code page, so the likeliest is taken, with a note."""
    guesses: list[Decision] = []
    encoding = detect_encoding(path, encoding, known_names, guesses.append)
    notes = []
    if guesses:
        western = path.read_bytes().decode("cp1252", "replace")
        if "\ufffd" not in western and set(filter(str.isalpha, _decoded(path, encoding))) <= set(western):
            encoding = "cp1252"  # Only signs differ, and this is the commonest code page.
        notes.append(
            _("Names were read in the code page %s. If they look wrong, name the encoding.") % encoding
        )
    return _decoded(path, encoding), notes


def _decoded(path: Path, encoding: str) -> str:
    try:
        return path.read_bytes().decode(encoding).replace("\0", "")
    except UnicodeError:
        message = _("The file is not all in %s. Name its encoding with --encoding.")
        raise ValidationError(message % encoding) from None
