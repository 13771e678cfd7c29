from core.sheets.writing import Sheet
from outages.exporting import ExportCommand
from outages.models import Interruption
from outages.supply.exporting import interruptions_sheet


class Command(ExportCommand):
    help = "Write all interruptions, voided ones too, to a file that import_interruptions reads back."
    model = Interruption

    def sheet(self) -> Sheet:
        return interruptions_sheet(Interruption.objects.all())
