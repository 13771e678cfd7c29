from outages.importing.commands import TimedImportCommand
from outages.importing.versions.difference import RULES
from outages.models.imports import Content


class Command(TimedImportCommand):
    help = (
        "Add interruptions, all or none: point, kind, start, end, load_mw, customers, cause, reason, notes."
    )
    content = Content.INTERRUPTIONS
    rules = (
        *("swap-dates", "times-by-duration", "overnight", "runner-up"),
        *("new-points", "standby", "load-shedding", "blackout"),
        *RULES,
    )
