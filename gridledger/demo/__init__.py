"""A site to try things on: an invented grid with its log, and the examples of published studies."""

from django.contrib.auth.models import Group, User

from core.models import Heartbeat
from gridledger.demo import control_room, grid, interruptions, log, models, programme, studies, targets
from gridledger.roles import ROLES

PASSWORD = "demo"
_BUILT = "demo built"
# Each has a `build()` that can be repeated. Those that add to the log come before those that analyse it.
_PARTS = [grid, log, interruptions, control_room, programme, targets, studies, models]


def is_built() -> bool:
    return Heartbeat.last_at(_BUILT) is not None


def build() -> str:
    """Fill the site, or bring it up to today. Returns how to sign in."""
    if not User.objects.filter(username="admin").exists():
        User.objects.create_superuser("admin", password=PASSWORD)
        for role in ROLES:
            User.objects.create_user(role.lower(), password=PASSWORD).groups.add(Group.objects.get(name=role))
    for part in _PARTS:
        part.build()
    Heartbeat.record(_BUILT)
    sign_in = f"Sign in as admin, {', '.join(map(str.lower, ROLES))}. The password is {PASSWORD}."
    if grid.is_there():
        return sign_in
    return f"{sign_in}\nThis demo keeps its own lines. Delete its folder to start afresh on a meshed grid."
