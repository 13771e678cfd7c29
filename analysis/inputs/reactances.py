"""The reactance of a line of the register: as it is entered, or else estimated from what is."""

from django.utils.translation import gettext as _

from networks.models import Line

_BASE_MVA = 100
_OHMS_PER_KM = 0.4
# From this voltage up, conductors are bundled, which lowers their reactance.
_BUNDLED_FROM_KV = 300
_BUNDLED_OHMS_PER_KM = 0.3
_CABLE_OHMS_PER_KM = 0.12
# A length of 0 would give a reactance of 0, which leaves the flow undefined.
_SHORTEST_KM = 0.1
# On the transformer's own rating.
_TRANSFORMER_PU = 0.12


def per_unit(ohms: float, voltage_kv: float) -> float:
    return ohms * _BASE_MVA / voltage_kv / voltage_kv


def typical_reactance_pu(
    asset_type: str, voltage_kv: float | None, length_km: float | None, rating_mw: float | None = None
) -> float | None:
    """The usual reactance of such a line. None if too little is known of it."""
    if asset_type == Line.AssetType.TRANSFORMER:
        if not rating_mw:
            return None
        return _TRANSFORMER_PU * _BASE_MVA / rating_mw
    if length_km is None or not voltage_kv:
        return None
    ohms = _ohms_per_km(asset_type, voltage_kv) * max(length_km, _SHORTEST_KM)
    return per_unit(ohms, voltage_kv)


def basis_of_estimate(
    asset_type: str, voltage_kv: float | None, length_km: float | None, rating_mw: float | None
) -> str:
    """What the estimated reactance of such a line rests on, in words."""
    if typical_reactance_pu(asset_type, voltage_kv, length_km, rating_mw) is None:
        return _("The median of the other lines, for want of its own data")
    if asset_type == Line.AssetType.TRANSFORMER:
        return _("%(percent)g%% on %(mva)g MVA") % {"percent": 100 * _TRANSFORMER_PU, "mva": rating_mw}
    figures = {"km": length_km, "ohms": _ohms_per_km(asset_type, voltage_kv or 0), "kv": voltage_kv}
    return _("%(km)g km at %(ohms)g Ω/km and %(kv)g kV") % figures


def _ohms_per_km(asset_type: str, voltage_kv: float) -> float:
    if asset_type == Line.AssetType.CABLE:
        return _CABLE_OHMS_PER_KM
    if voltage_kv >= _BUNDLED_FROM_KV:
        return _BUNDLED_OHMS_PER_KM
    return _OHMS_PER_KM
