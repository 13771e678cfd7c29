from argparse import ArgumentParser
from typing import Any

from django.db import connection

from core import commands
from gridledger.runtime import schema_check, web_server


class Command(commands.Command):
    help = "Serve the pages and the API only. Workers and the scheduler are then started apart."

    def add_arguments(self, parser: ArgumentParser) -> None:
        web_server.add_address_arguments(parser)

    def handle(self, *, host: str, port: int, **options: Any) -> None:
        web_server.stop_on_signals()
        with web_server.listen(host, port) as listener:
            schema_check.require_current(connection)
            self.stdout.write(f"GridLedger is at {web_server.address(listener)}")
            self.stdout.flush()
            web_server.serve(listener)
