from outages.importing.commands import LogImportCommand
from outages.importing.versions.difference import RULES
from outages.models.imports import Content


class Command(LogImportCommand):
    help = "Add monthly or yearly totals: line, period, kind, outages, outage_hours."
    content = Content.TOTALS
    rules = (
        "runner-up",
        "swap-dates",
        "fill-down",
        "blank-is-zero",
        "counts",
        "year-begins",
        "near-names",
        "aliases",
        *RULES,
    )
