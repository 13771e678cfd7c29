import sys
from argparse import REMAINDER, ArgumentParser
from typing import Any

from django.conf import settings
from django.core.management import CommandError, ManagementUtility

from gridledger import demo
from gridledger.management.commands import serve


class Command(serve.Command):
    help = "Serve invented data from a folder of their own, or run a command on them."

    def add_arguments(self, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("command", nargs=REMAINDER, help="run this in place of the server")

    def handle(self, **options: Any) -> None:
        if not settings.DEMO:
            raise CommandError(f"{settings.HOME} holds real data, so the demo leaves it alone.")
        if not options["command"]:
            super().handle(**options)
            return
        self.migrate()
        if not demo.is_built():
            self.prepare()
        ManagementUtility([sys.argv[0], *options["command"]]).execute()

    def prepare(self) -> str:
        self.stderr.write("Inventing outages up to today.", str)
        return demo.build()
