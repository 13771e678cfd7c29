"""What an import of outages adds to the register besides its new lines: their ends, and further names."""

from collections.abc import Mapping

from django.contrib.auth.models import User
from simple_history.utils import bulk_create_with_history

from core.text import name_key
from networks import register
from networks.models import Line, Substation


def give_ends(
    lines: Mapping[int, Line], ends: Mapping[int, tuple[str, str]], by: User | None, reason: str
) -> None:
    """Store the substations that are missing, and set the lines' ends. The caller stores the lines."""
    if not ends:
        return
    stations = {name_key(station.name): station for station in Substation.objects.all()}
    missing = {}
    for pair in reversed(list(ends.values())):  # Backwards, so that the first spelling of a name wins.
        for name in pair:
            if name_key(name) not in stations:
                missing[name_key(name)] = Substation(name=name)
    bulk_create_with_history(
        list(missing.values()), Substation, 500, default_user=by, default_change_reason=reason
    )
    stations |= missing
    for pk, (from_name, to_name) in ends.items():
        lines[pk].from_substation = stations[name_key(from_name)]
        lines[pk].to_substation = stations[name_key(to_name)]


def add_aliases(aliases: Mapping[str, int], by: User | None) -> None:
    """Give lines of the register the further names that a file has for them."""
    lines = Line.objects.in_bulk(aliases.values())
    for name, pk in aliases.items():
        lines[pk].aliases = f"{lines[pk].aliases}\n{name}".strip()
    for line in lines.values():
        register.save_line(line, by=by)
