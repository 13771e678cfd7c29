"""What a file can't tell about itself, and the command-line options that say it."""

import os
import shlex
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

_FLAGS = {"columns": "column", "sheets": "sheet", "values": "value", "rules": "rule", "rows": "row"}


@dataclass(frozen=True, kw_only=True)
class Options:
    columns: Mapping[str, str] = field(default_factory=dict)
    where: Sequence[Sequence[str]] = ()  # Header and value. Values for one header are alternatives.
    sheets: Sequence[str] = ()
    rows: Mapping[str, str] = field(default_factory=dict)  # By place, as March!7: "header", "record", "skip".
    encoding: str = ""
    date_order: str = ""
    decimal: str = ""  # "." or ","
    rules: Mapping[str, str] = field(default_factory=dict)  # By name: "yes" or "no".
    accept: bool = False
    skip_invalid: bool = False

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Make options from a command's arguments or stored JSON. Other keys are left out."""
        known = {each.name: given[each.name] for each in fields(cls) if given.get(each.name)}
        known["columns"] = dict(given.get("columns") or {})
        known["rules"] = dict(given.get("rules") or {})
        known["rows"] = dict(given.get("rows") or {})
        return cls(**known)


def _typed_values(name: str, value: Any) -> list[str]:
    """Return what follows an option's flag, once for each time that the flag is typed."""
    if name == "values":
        typed = []
        for field_name, meanings in value.items():
            for word, meaning in meanings.items():
                typed.append(f"{field_name}:{word}={meaning}")
        return typed
    if name == "where":
        return list(map("=".join, value))
    if isinstance(value, Mapping):
        return list(map("=".join, value.items()))
    if name == "decimal":
        return ["point" if value == "." else "comma"]
    if isinstance(value, str):
        return [value]
    return list(value)


def as_arguments(options: Mapping[str, Any]) -> str:
    """Write options as they are typed after a command."""
    words: list[str] = []
    for name, value in options.items():
        flag = "--" + _FLAGS.get(name, name).replace("_", "-")
        if value is True:
            words.append(flag)
        elif value:
            for typed in _typed_values(name, value):
                if typed.startswith("-"):  # By itself it would be taken for a flag.
                    words.append(quote(f"{flag}={typed}"))
                else:
                    words += [flag, quote(typed)]
    return " ".join(words)


def quote(word: str) -> str:
    """Quote a word for the shell of this system."""
    quoted = shlex.quote(word)
    return '"{}"'.format(word.replace('"', '""')) if os.name == "nt" and quoted != word else quoted


def pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise ArgumentTypeError(f"“{text}” must have the form NAME=VALUE")
    return name.strip(), value.strip()


def add_arguments(parser: ArgumentParser) -> None:
    """Add to a command the options that `Options.of` reads."""
    add = parser.add_argument
    add(
        "--column",
        dest="columns",
        action="append",
        type=pair,
        metavar="FIELD=HEADER",
        help="the column of a field; A+B joins columns, #3 is the third, and nothing leaves the field out",
    )
    add("--where", action="append", type=pair, metavar="HEADER=VALUE", help="keep only such rows")
    add("--sheet", dest="sheets", action="append", metavar="NAME", help="read only this sheet; repeatable")
    add(
        "--row",
        dest="rows",
        action="append",
        type=pair,
        metavar="[SHEET!]NUMBER=header|record|skip",
        help="what a row is, where the file is misread; repeatable",
    )
    add("--encoding", metavar="NAME", help="a text file's code page, such as cp1256")
    add("--date-order", choices=["dmy", "mdy", "ymd"], help="how to read 03/01/24")
    add("--decimal", type=lambda word: {"point": ".", "comma": ","}.get(word, word), choices=[".", ","],
        metavar="point|comma", help="the decimal mark, which tells what 1,250 means")  # fmt: skip
