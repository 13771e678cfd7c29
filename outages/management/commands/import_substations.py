from outages.importing.commands import RegisterImportCommand
from outages.importing.versions.difference import NEW_VERSION, OVERWRITE_EDITS
from outages.models.imports import Content


class Command(RegisterImportCommand):
    help = (
        "Add or update substations: substation, source, load_mw, peak_mw, capacity_mw, latitude, longitude."
    )
    content = Content.SUBSTATIONS
    rules = (*RegisterImportCommand.rules, NEW_VERSION, OVERWRITE_EDITS)
