import getpass
from typing import Any

from django.contrib.auth.management.commands import changepassword
from django.contrib.auth.models import User
from django.core.management.base import CommandParser

from gridledger.accounts import access


class Command(changepassword.Command):
    help = "Gives a user a new password, and revokes their API tokens."

    def add_arguments(self, parser: CommandParser) -> None:
        super().add_arguments(parser)
        parser.add_argument("--keep-tokens", action="store_true", help="Leave the API tokens working.")

    def handle(self, *arguments: Any, **options: Any) -> str:
        options["username"] = options["username"] or getpass.getuser()
        news = str(super().handle(*arguments, **options))
        if not options["keep_tokens"]:
            user = User.objects.get(username=options["username"])
            for token in access.unrevoked_tokens(user):
                self.stdout.write(f"The API token “{token}” is revoked.")
            access.revoke_tokens(user)
        return news
