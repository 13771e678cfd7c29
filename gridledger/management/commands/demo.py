from django.conf import settings
from django.core.management import CommandError

from gridledger import demo
from gridledger.management.commands import serve


class Command(serve.Command):
    help = "Serve invented data from a folder of its own. The real log is not touched."

    def prepare(self) -> str:
        if not settings.DEMO:
            raise CommandError(f"{settings.HOME} holds real data, so the demo leaves it alone.")
        self.stderr.write("Inventing outages up to today.", str)
        return demo.build()
