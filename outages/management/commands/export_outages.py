from core.sheets.writing import Sheet
from outages.exporting import ExportCommand, log_sheet
from outages.models import Outage


class Command(ExportCommand):
    help = "Write the whole log, voided outages too, to a file that import_outages reads back."
    model = Outage

    def sheet(self) -> Sheet:
        return log_sheet(Outage.objects.all())
