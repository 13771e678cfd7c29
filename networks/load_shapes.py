"""Hourly load shapes: the two that are built in, and reading and storing others."""

from pathlib import Path

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.db import writing
from core.history import save_as
from core.text import name_key, quoted
from networks.models import LoadShape

PEAK, IEEE_RTS = "peak", "ieee-rts"
MAX_HOURS = 8784  # A leap year.
HOURS_IN_52_WEEKS = 52 * 168  # The shortest shape that counts as a year, as the IEEE one does.
_IEEE_RTS_FILE = Path(__file__).parent / "data" / "ieee-rts-load-shape.csv"


def shape_choices() -> list[tuple[str, str]]:
    return [
        (PEAK, _("peak (all year at peak load)")),
        (IEEE_RTS, _("ieee-rts (the IEEE test system's year)")),
        *LoadShape.objects.values_list("name", "name"),
    ]


def hourly_shares(name: str) -> list[float]:
    """The load in each hour, as a share of the peak. The peak itself is one hour."""
    if name == PEAK:
        return [1.0]
    if name == IEEE_RTS:
        return [float(row.split(",")[1]) for row in _IEEE_RTS_FILE.read_text().split()[1:]]
    return list(LoadShape.objects.get(name=name).shares)


def usual_shape() -> str:
    """The name of the site's newest shape that spans a year, or else of the IEEE test system's."""
    shapes = LoadShape.objects.order_by("-pk").iterator(1)
    for shape in shapes:
        if len(shape.shares) >= HOURS_IN_52_WEEKS:
            return shape.name
    return IEEE_RTS


def _require_load(loads: list[float]) -> None:
    if not any(loads):
        raise ValidationError(_("A load shape needs at least one hour with a load above 0."))


def as_shares(loads: list[float], *, are_megawatts: bool) -> tuple[list[float], list[str]]:
    """Loads in any unit as shares of the highest, unless they are shares already, with notes on that."""
    _require_load(loads)
    highest, notes = max(loads), []
    peak = highest if are_megawatts else max(highest, 1)
    if peak != 1:
        notes.append(_("The highest load, %g, is taken as the peak.") % highest)
    elif highest < 1:
        notes.append(_("The loads are taken as shares of the peak, though the highest is only %g.") % highest)
    if len(loads) < HOURS_IN_52_WEEKS:
        message = _(
            "The shape has %d hours. Energy and hours of lost load are summed over these, not a year."
        )
        notes.append(message % len(loads))
    return [load / peak for load in loads], notes


def save_shape(shape: LoadShape, *, by: User | None) -> LoadShape:
    shape.name = " ".join(shape.name.split())
    if name_key(shape.name) in map(name_key, (PEAK, IEEE_RTS)):
        raise ValidationError({"name": _("%s is built in. Choose another name.") % quoted(shape.name)})
    if not (0 < len(shape.shares) <= MAX_HOURS and all(0 <= share <= 1 for share in shape.shares)):
        raise ValidationError(_("A load shape has 1 to %d hours, each with a share from 0 to 1.") % MAX_HOURS)
    _require_load(shape.shares)
    with writing():
        save_as(shape, by)
    return shape


def store_shares(name: str, shares: list[float], *, by: User | None) -> tuple[LoadShape, bool]:
    """Store a shape under this name, and say whether it is new. One that is replaced stays in its history."""
    with writing():
        shape = LoadShape.objects.filter(name=" ".join(name.split())).first() or LoadShape(name=name)
        is_new, shape.shares = shape.pk is None, shares
        return save_shape(shape, by=by), is_new
