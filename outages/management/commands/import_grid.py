from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from core import commands
from networks.cases.contents import KM_PER_LENGTH_UNIT
from outages.importing.batches import import_case

_MOST_LISTED = 20


def _match(text: str) -> tuple[str, str]:
    name, equals, asset_id = text.rpartition("=")
    if not (equals and name.strip()):
        raise ArgumentTypeError(f"“{text}” must have the form LINE=ID, or LINE= for no match")
    return name.strip(), asset_id.strip()


class Command(commands.Command):
    help = "Put a PSS/E or MATPOWER case into the register, matched to the lines that it already has."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("file", type=Path, help=".raw, .rawx or .m")
        add("--accept", action="store_true", help="take the proposed matches")
        add(
            "--match",
            action="append",
            type=_match,
            metavar="LINE=ID",
            help="a line's id in the case, or none",
        )
        add("--retire", action="append", metavar="LINE", help="retire this line, which the case lacks")
        add("--retire-removed", action="store_true", help="retire all that only an earlier case had")
        add("--length-unit", choices=list(KM_PER_LENGTH_UNIT), help="take the case's lengths, in this unit")
        add("--encoding", metavar="NAME", help="the code page of the names, such as cp1256")
        add("--dry-run", action="store_true", help="only report what would change")

    def handle(self, *args: Any, **options: Any) -> None:
        answers = {
            "matches": dict(options["match"] or ()),
            "retire": options["retire"] or [],
            "retire_removed": options["retire_removed"],
            "length_unit": options["length_unit"] or "",
        }
        given = {name: options[name] for name in ("accept", "encoding", "dry_run")}
        lists = import_case(options["file"], case=answers, **given).lists
        for warning in [*lists["notes"], *lists["warnings"]]:
            self.stderr.write(warning, self.style.WARNING)
        for heading, entries in _sections(lists):
            shown = entries if options["verbosity"] > 1 else entries[:_MOST_LISTED]
            self.stdout.write("\n  ".join([f"{heading}: {len(entries)}", *shown]))
            if len(shown) < len(entries):
                self.stdout.write("  … (--verbosity 2 lists them all)")
        self.stdout.write(_("Already there: %d") % lists["tally"]["unchanged"])
        if options["dry_run"]:
            self.stdout.write("This was a dry run: nothing was stored.")


def _sections(lists: dict[str, Any]) -> Iterator[tuple[str, list[str]]]:
    """Each heading with its entries. Only that of what is added stands without any."""
    yield _("Added"), ["{name} ({id})".format_map(row) for row in lists["added"]]
    staying = [row for row in lists["missing"] if not row["is_retired"]]
    sections = [
        (_("New substations"), "{name}", [{"name": name} for name in lists["new_stations"]]),
        (_("Matched"), "{name} = {asset}. {why}", lists["chosen"] + lists["proposed"] + lists["certain"]),
        (_("Changed"), "{name}: {field}: {before} → {after}", lists["changes"]),
        (_("Corrected by hand, and kept"), "{name}: {field}: {before} ({after})", lists["kept"]),
        (
            _("Removed from the case, and not retired"),
            "{name} ({was})",
            [row for row in staying if row["was"]],
        ),
        (_("Only in the register"), "{name}", [row for row in staying if not row["was"]]),
        (_("Retired"), "{name}", [row for row in lists["missing"] if row["is_retired"]]),
    ]
    for heading, pattern, rows in sections:
        if rows:
            yield heading, list(map(pattern.format_map, rows))
