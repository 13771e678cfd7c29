from outages.importing.commands import RegisterImportCommand
from outages.importing.versions.difference import NEW_VERSION, OVERWRITE_EDITS
from outages.models.imports import Content


class Command(RegisterImportCommand):
    help = (
        "Add or update lines and other equipment: type, ends, voltage, length, rating, dates, groups, names."
    )
    rules = (
        "swap-dates",
        "only-lines",
        "parallel",
        "near-names",
        "ends",
        "unknown-types",
        "runner-up",
        NEW_VERSION,
        OVERWRITE_EDITS,
    )
    content = Content.LINES
