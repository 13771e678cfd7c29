import os
from argparse import ArgumentParser
from datetime import date
from typing import Any
from zoneinfo import ZoneInfo

from django.conf import settings
from django.core.management import CommandError
from django.db import connection
from django.utils.timezone import localtime

from core import commands
from gridledger.runtime import data_folder, schema_check
from outages import changing_time_zone
from outages.closing import is_closed


def _label(month: date) -> str:
    return f"{month:%Y-%m}" + (" (closed)" if is_closed(month) else "")


class Command(commands.Command):
    help = "Show what another time zone would move between months. With --apply, change to it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("zone", help="such as Asia/Baghdad")
        parser.add_argument("--apply", action="store_true", help="make the change; stop the site first")

    def handle(self, *, zone: str, apply: bool, **options: Any) -> None:
        if not data_folder.is_zone(zone):
            raise CommandError(f"{zone!r} is no time zone. Name one like Asia/Baghdad.")
        schema_check.require_current(connection)
        if zone == settings.TIME_ZONE:
            self.stdout.write(f"The time zone is {zone} already.")
        elif apply:
            with data_folder.locked():
                self._show(ZoneInfo(zone))
                changing_time_zone.change_zone(ZoneInfo(zone))
                data_folder.remember_zone(zone)
            self.stdout.write(f"The time zone is now {zone}. Start the site again.")
            if os.environ.get("GRIDLEDGER_TIME_ZONE"):
                self.stdout.write(f"First remove GRIDLEDGER_TIME_ZONE, or set it to {zone}.")
        else:
            self._show(ZoneInfo(zone))
            self.stdout.write("Nothing was changed. To make the change, stop the site and add --apply.")

    def _show(self, zone: ZoneInfo) -> None:
        self.stdout.write(
            f"From {settings.TIME_ZONE} to {zone}, each outage keeps its instant, not its clock time."
        )
        moves = list(changing_time_zone.moves(zone))
        self.stdout.write("These move between months:" if moves else "None moves to another month.")
        for move in moves:
            self.stdout.write(
                f"{_label(move.from_month)} to {_label(move.to_month)}: "
                f"outages {len(move.outages):,}, hours out {move.outage_hours:,.2f}"
            )
            for outage in move.outages:
                old, new = localtime(outage.start), localtime(outage.start, zone)
                self.stdout.write(f"  {outage.line}: starts {old:%Y-%m-%d %H:%M}, then {new:%Y-%m-%d %H:%M}")
