"""The distance to a fault: where it is measured from, and that it must lie on the line."""

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from networks.models import Line, Substation
from networks.teed_circuits import circuits_by_section


def length_km_of(line: Line) -> float | None:
    """The length along which a fault may lie: the line's, or that of its whole teed circuit."""
    if line.part_of:
        return circuits_by_section()[line.pk].length_km
    return line.length_km


def first_end(line: Line) -> Substation | None:
    """The substation from which distances count. On a teed circuit, the first end that is no junction."""
    if not line.part_of:
        return line.from_substation
    ends = []
    for section in circuits_by_section()[line.pk].sections:
        ends += [section.from_substation, section.to_substation]
    for end in ends:
        if end and ends.count(end) == 1:
            return end
    return None


def check_distance(line: Line, distance_km: float | None) -> None:
    """Refuse a distance that lies beyond the line or its teed circuit. Any fits an unknown length."""
    if distance_km is None:
        return
    if not line.is_line:
        message = _("%s is no line, so a fault on it has no distance.") % line
        raise ValidationError({"fault_distance_km": message})
    length_km = length_km_of(line)
    if length_km and distance_km > length_km:
        message = _("%(line)s is %(length)g km long, so a fault can't lie %(distance)g km along it.")
        words = {"line": line.part_of or line.name, "length": length_km, "distance": distance_km}
        raise ValidationError({"fault_distance_km": message % words})
