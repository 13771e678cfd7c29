"""The register as a model for capacity studies: with reactances, ratings, peak loads and generation."""

from datetime import date
from statistics import median
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from analysis.inputs.register_model import register_coordinates, register_notes
from core.db import fetch_rows
from core.periods import day_of, now
from networks.formats.capacity import generator_at
from networks.formats.definition import Definition
from networks.models import Line, Substation

_BASE_MVA = 100
# From 300 kV up, conductors are bundled.
_OHMS_PER_KM, _BUNDLED_OHMS_PER_KM, _BUNDLED_FROM_KV, _CABLE_OHMS_PER_KM = 0.4, 0.3, 300, 0.12
_SHORTEST_KM = 0.1
# On the transformer's own rating.
_TRANSFORMER_PU = 0.12
# Where no line has a reactance, only their being equal matters.
_EQUAL_PU = 0.1


class _Station(NamedTuple):
    name: str
    is_source: bool
    load_mw: float | None
    peak_mw: float | None
    capacity_mw: float | None


class _Line(NamedTuple):
    name: str
    from_substation: int | None
    to_substation: int | None
    asset_type: str
    voltage_kv: float | None
    length_km: float | None
    rating_mw: float | None
    reactance_ohm: float | None
    reactance_pu: float | None

    def per_unit(self, ohms: float | None) -> float | None:
        return ohms * _BASE_MVA / self.voltage_kv / self.voltage_kv if ohms and self.voltage_kv else None

    def known_pu(self) -> float | None:
        return self.reactance_pu or self.per_unit(self.reactance_ohm)

    def ohms_per_km(self) -> float:
        if self.asset_type == Line.AssetType.CABLE:
            return _CABLE_OHMS_PER_KM
        return _BUNDLED_OHMS_PER_KM if (self.voltage_kv or 0) >= _BUNDLED_FROM_KV else _OHMS_PER_KM

    def typical_pu(self) -> float | None:
        if self.asset_type == Line.AssetType.TRANSFORMER:
            return _TRANSFORMER_PU * _BASE_MVA / self.rating_mw if self.rating_mw else None
        if self.length_km is None:
            return None
        return self.per_unit(self.ohms_per_km() * max(self.length_km, _SHORTEST_KM))

    def basis(self) -> str:
        """What its estimate rests on."""
        if self.typical_pu() is None:
            return _("The median of the other lines, for want of its own data")
        if self.asset_type == Line.AssetType.TRANSFORMER:
            return _("%(percent)g%% on %(mva)g MVA") % {
                "percent": 100 * _TRANSFORMER_PU,
                "mva": self.rating_mw,
            }
        figures = {"km": self.length_km, "ohms": self.ohms_per_km(), "kv": self.voltage_kv}
        return _("%(km)g km at %(ohms)g Ω/km and %(kv)g kV") % figures


def typical_reactance_pu(asset_type: str, voltage_kv: float | None, length_km: float | None) -> float | None:
    """Of a line that is not in the register."""
    return _Line("", None, None, asset_type, voltage_kv, length_km, None, None, None).typical_pu()


class RegisterGrid:
    """The lines in service on a day, by default today, whose two ends are known."""

    def __init__(self, day: date | None = None) -> None:
        day = day or day_of(now())
        rows = fetch_rows(Substation.objects.order_by("pk").values_list("pk", *_Station._fields))
        self._stations = {pk: _Station(*values) for pk, *values in rows}
        lines = Line.objects.exclude(in_service_on__gt=day).exclude(retired_on__lte=day).order_by("pk")
        self._lines = list(map(_Line._make, fetch_rows(lines.values_list(*_Line._fields))))
        self._placed = [line for line in self._lines if line.from_substation and line.to_substation]
        found = {line.name: line.known_pu() or line.typical_pu() for line in self._placed}
        usual_pu = median([pu for pu in found.values() if pu and pu > 0] or [_EQUAL_PU])
        self._reactances_pu = {name: pu or usual_pu for name, pu in found.items()}
        self.estimated = [line.name for line in self._placed if not line.known_pu()]
        self.definition = self._definition()

    def _definition(self) -> Definition:
        stations = self._stations.values()
        return {
            "format": 1,
            "sources": [each.name for each in stations if each.is_source],
            "loads": [each.name for each in stations if each.load_mw or each.peak_mw],
            "nodes": [each.name for each in stations],
            "components": list(map(self._component, self._placed)),
            "load_mw": {each.name: each.load_mw for each in stations if each.load_mw},
            "peak_mw": {each.name: each.peak_mw for each in stations if each.peak_mw is not None},
            "generators": [
                {"id": generator_at(each.name), "node": each.name, "capacity_mw": each.capacity_mw}
                for each in stations
                if each.capacity_mw is not None
            ],
            "coordinates": register_coordinates(),
        }

    def _component(self, line: _Line) -> dict[str, Any]:
        return {
            "id": line.name,
            "from": self._stations[line.from_substation].name,
            "to": self._stations[line.to_substation].name,
            "line": line.name,
            "reactance_pu": self._reactances_pu[line.name],
            **({"rating_mw": line.rating_mw} if line.rating_mw else {}),
        }

    @property
    def estimates(self) -> list[dict[str, Any]]:
        return [
            {"component": line.name, "reactance_pu": self._reactances_pu[line.name], "basis": line.basis()}
            for line in self._placed
            if not line.known_pu()
        ]

    @property
    def notes(self) -> list[str]:
        loose = [line.name for line in self._lines if line.name not in self._reactances_pu]
        idle = set(Line.objects.values_list("name", flat=True)).difference(line.name for line in self._lines)
        return register_notes(loose, sorted(idle))
