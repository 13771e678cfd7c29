"""Telling what kind of model a file holds, by its content."""

import re
from pathlib import Path

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets.decisions.options import Options
from core.sheets.files.encodings import detect_encoding

from .branch_table import read_tables
from .definition import Definition
from .json_model import read_json
from .matpower import read_case
from .matpower_code import is_matpower

# A model is read whole into memory. This holds one of the most components that are allowed.
MAX_BYTES = 20_000_000


def check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ValidationError(_("A model's file can have at most %d MB.") % (MAX_BYTES // 10**6))


def read_model(
    path: Path, nodes: Path | None = None, options: Options | None = None
) -> tuple[Definition, list[str]]:
    """The model in a file of JSON, MATPOWER or tables, and notes on what was assumed in reading it."""
    options = options or Options()
    check_size(path.stat().st_size)
    content = path.read_bytes()
    if content.startswith(b"MATLAB "):
        raise ValidationError(_("This is a binary MATLAB file. Write the case as a .m file with savecase."))
    # All that matters in a MATPOWER case is ASCII, so its comments may be in any encoding.
    with_plain_spaces = content.replace(b"\xc2\xa0", b" ").replace(b"\xa0", b" ")
    plain = re.sub(rb"[\0\x80-\xff]", b"", with_plain_spaces).decode()
    is_json = plain.lstrip().startswith(("{", "[")) or path.suffix.lower() == ".json"
    if not (is_json or is_matpower(plain) or path.suffix.lower() == ".m"):
        return read_tables(path, nodes, options)
    if nodes:
        raise ValidationError(_("A table of nodes goes only with a table of branches."))
    if not is_json:
        return read_case(plain)
    encoding = detect_encoding(path, options.encoding, ())
    try:
        return read_json(content.decode(encoding).replace("\0", "")), []
    except UnicodeError:
        raise ValidationError(
            _("The file is not all in %s. Name its encoding with --encoding.") % encoding
        ) from None
