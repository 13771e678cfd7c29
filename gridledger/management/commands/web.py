from argparse import ArgumentParser
from typing import Any

from django.db import connection

from core import commands
from gridledger import schema, server


class Command(commands.Command):
    help = "Serve the pages and the API only. Workers and the scheduler are then started apart."

    def add_arguments(self, parser: ArgumentParser) -> None:
        server.add_address_arguments(parser)

    def handle(self, *, host: str, port: int, **options: Any) -> None:
        server.stop_on_signals()
        with server.listen(host, port) as listener:
            schema.require_current(connection)
            self.stdout.write(f"GridLedger is at {server.address(listener)}")
            self.stdout.flush()
            server.serve(listener)
