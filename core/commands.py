"""The base of every management command: a failure is a message, never a traceback."""

from typing import Any

from django.core.exceptions import ValidationError
from django.core.management import BaseCommand, CommandError
from django.db import Error as DatabaseError

from core.errors import explain, explain_failure


class Command(BaseCommand):
    # The checks import every page and library, which would double a short command's time.
    requires_system_checks = []

    def execute(self, *args: Any, **options: Any) -> Any:
        try:
            return super().execute(*args, **options)
        except ValidationError as error:
            raise CommandError(explain(error)) from error
        except (OSError, DatabaseError) as error:
            raise CommandError(explain_failure(error)) from error
        except KeyboardInterrupt:
            raise CommandError("Stopped.") from None
