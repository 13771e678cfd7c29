from argparse import ArgumentParser
from typing import Any

from django.contrib.auth.models import User
from django.core.management import CommandError

from core import commands
from gridledger.api import tokens
from gridledger.models import Token


class Command(commands.Command):
    help = "Make an API token that acts as a user, and print it. It can't be shown again."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("user")
        parser.add_argument("name", help="the program that will use it")

    def handle(self, **options: Any) -> None:
        user = User.objects.filter(username=options["user"], is_active=True).first()
        if user is None:
            raise CommandError(f"There is no active user “{options['user']}”.")
        self.stdout.write(tokens.issue(Token(user=user, name=options["name"])))
