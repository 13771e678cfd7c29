"""The rule for the distance to a fault: it must lie on the line."""

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from networks.models import Line
from networks.teed_circuits import circuits_by_section


def check_distance(line: Line, distance_km: float | None) -> None:
    """Refuse a distance that lies beyond the line or its teed circuit. Any fits an unknown length."""
    if distance_km is None:
        return
    if not line.is_line:
        message = _("%s is no line, so a fault on it has no distance.") % line
        raise ValidationError({"fault_distance_km": message})
    length_km = line.length_km
    if line.part_of:
        length_km = circuits_by_section()[line.pk].length_km
    if length_km and distance_km > length_km:
        message = _("%(line)s is %(length)g km long, so a fault can't lie %(distance)g km along it.")
        words = {"line": line.part_of or line.name, "length": length_km, "distance": distance_km}
        raise ValidationError({"fault_distance_km": message % words})
