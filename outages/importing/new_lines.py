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
    """Stores the substations that are missing, and sets the lines' ends without storing them."""
    stations = {name_key(each.name): each for each in Substation.objects.all()} if ends else {}
    names = {name_key(name): name for pair in reversed(list(ends.values())) for name in pair}
    new = {key: Substation(name=name) for key, name in names.items() if key not in stations}
    bulk_create_with_history(
        list(new.values()), Substation, 500, default_user=by, default_change_reason=reason
    )
    stations |= new
    for pk, pair in ends.items():
        lines[pk].from_substation, lines[pk].to_substation = (stations[name_key(name)] for name in pair)


def add_aliases(aliases: Mapping[str, int], by: User | None) -> None:
    lines = Line.objects.in_bulk(aliases.values())
    for name, pk in aliases.items():
        lines[pk].aliases = f"{lines[pk].aliases}\n{name}".strip()
    for line in lines.values():
        register.save_line(line, by=by)
