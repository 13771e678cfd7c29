from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from core import commands
from core.sheets.decisions.options import Options, add_arguments
from networks.formats.definition import loads_of
from networks.formats.files import read_model
from networks.formats.likely_slips import likely_slips
from networks.model_store import store_definition


class Command(commands.Command):
    help = "Store a network model from JSON, a PSS/E or MATPOWER case, or a table of branches."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--nodes", type=Path, metavar="FILE", help="node, source, load_mw, for a table")
        parser.add_argument("--name", help="default: the name in the file, or else the file's own")
        add_arguments(parser)

    def handle(self, *args: Any, **options: Any) -> None:
        definition, notes = read_model(options["file"], options["nodes"], Options.of(options))
        name = " ".join((options["name"] or definition.get("name") or options["file"].stem).split())
        _model, is_new = store_definition(name, definition, by=None)
        for note in notes + likely_slips(definition):
            self.stderr.write(note)
        counts = {
            "name": name,
            "components": len(definition["components"]),
            "loads": len(loads_of(definition)),
        }
        self.stdout.write(
            _("Stored the model “%(name)s”. Components: %(components)d. Loads: %(loads)d.") % counts
        )
        if not is_new:
            self.stdout.write(_("It replaces the one of that name, which stays in its history."))
