import secrets
from argparse import ArgumentParser
from contextlib import suppress
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import connection
from django.utils import autoreload

from core import commands
from gridledger.runtime import data_folder, schema_check, web_server
from gridledger.runtime.processes import supervising

CHILDREN = {
    "worker for analyses and imports": ["worker", "--queue=jobs"],
    "worker for upkeep": ["worker", "--queue=upkeep"],
    "scheduler": ["scheduler"],
}


class Command(commands.Command):
    help = "Bring the database up to date, then serve the site with its workers and scheduler until Ctrl-C."

    def add_arguments(self, parser: ArgumentParser) -> None:
        web_server.add_address_arguments(parser)
        parser.add_argument(
            "--reload", action="store_true", help="for developers: restart when the code changes"
        )

    def handle(self, **options: Any) -> None:
        web_server.stop_on_signals()
        if options["reload"]:
            settings.WHITENOISE_AUTOREFRESH = True
            autoreload.run_with_reloader(self.serve, options["host"], options["port"])
        else:
            self.serve(options["host"], options["port"])

    def migrate(self) -> None:
        if schema_check.pending_migrations(connection):
            self.stderr.write("Setting up the database.", str)
            call_command("migrate", verbosity=0, stderr=self.stderr)

    def serve(self, host: str, port: int) -> None:
        with suppress(KeyboardInterrupt), web_server.listen(host, port) as listener, data_folder.locked():
            self.migrate()
            sign_in = self.prepare()
            self.stdout.write(
                f"\nGridLedger is at {web_server.address(listener)}\n\n{sign_in}\n\n"
                f"Data folder: {settings.HOME}\nTime zone: {settings.TIME_ZONE}\nPress Ctrl-C to stop."
            )
            self.stdout.flush()
            with supervising(CHILDREN):
                web_server.serve(listener)

    def prepare(self) -> str:
        """Make sure that someone can sign in, and say how."""
        administrator = User.objects.filter(is_superuser=True, is_active=True).order_by("pk").first()
        if administrator:
            return (
                "Sign in with your user name and password.\n"
                f"The command `changepassword {administrator}` gives the administrator a new one."
            )
        if User.objects.filter(username="admin").exists():
            return "There is no administrator. The command `createsuperuser` makes one."
        # Without the characters that are mistaken for each other when copied by hand.
        password = "".join(secrets.choice("abcdefghjkmnpqrstuvwxyz23456789") for _ in range(16))
        User.objects.create_superuser("admin", password=password)
        return f"Sign in as: admin\nPassword: {password}\nWrite it down: it is shown only this once."
