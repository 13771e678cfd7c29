"""A transformer's record as branches: one for two windings, and a star of three for three."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from .buses import Buses
from .records import Record

MODEL_BASE_MVA = 100
# The codes CW, for the unit of a winding's voltage, and CZ, for that of the impedances.
_PU_OF_BUS, _KV, _PU_OF_WINDING = 1, 2, 3
_ON_SYSTEM_BASE, _ON_OWN_BASE, _LOSS_AND_MAGNITUDE = 1, 2, 3
# For each value of STAT, the windings of three that are in service.
WINDINGS_IN_SERVICE = {0: (), 1: (1, 2, 3), 2: (1, 3), 3: (1, 2), 4: (2, 3)}
# A transformer can fail and be overloaded, so one without reactance stays a branch, with this much.
LEAST_REACTANCE_PU = 1e-7


class Winding(NamedTuple):
    bus: int
    # The branch's electrical keys in the model format.
    data: dict[str, Any]


def two_windings(record: Record, ends: list[int], buses: Buses, base_mva: float) -> dict[str, Any]:
    """The electrical keys of the branch. Its susceptance comes to 1 / (x · t₁ · t₂)."""
    first_ratio = _ratio(record, 1, buses.base_kv(ends[0]))
    second_ratio = _ratio(record, 2, buses.base_kv(ends[1]))
    impedance_pu = _impedance_pu(record, "1_2", base_mva) * second_ratio**2
    return _branch_data(record, 1, impedance_pu, first_ratio / second_ratio)


def three_windings(record: Record, ends: list[int], buses: Buses, base_mva: float) -> Iterator[Winding]:
    """Each winding in service, from its bus to the star point. A leg's reactance may be negative."""
    z12, z23, z31 = (_impedance_pu(record, pair, base_mva) for pair in ("1_2", "2_3", "3_1"))
    legs_pu = {1: (z12 + z31 - z23) / 2, 2: (z12 + z23 - z31) / 2, 3: (z23 + z31 - z12) / 2}
    for number in WINDINGS_IN_SERVICE[record.code("stat", WINDINGS_IN_SERVICE, default=1)]:
        bus = ends[number - 1]
        if buses.are_live(bus):
            ratio = _ratio(record, number, buses.base_kv(bus))
            yield Winding(bus, _branch_data(record, number, legs_pu[number], ratio))


def _branch_data(record: Record, winding: int, impedance_pu: complex, ratio: float) -> dict[str, Any]:
    reactance_pu = impedance_pu.imag
    if abs(reactance_pu) < LEAST_REACTANCE_PU:
        reactance_pu = LEAST_REACTANCE_PU
    return {
        "asset_type": "transformer",
        "reactance_pu": reactance_pu,
        "resistance_pu": impedance_pu.real or None,
        "tap": None if ratio == 1 else ratio,
        "shift_degrees": record.number(f"ang{winding}", 0) or None,
        "rating_mw": max(record.number(f"wdg{winding}rate1", 0), 0) or None,
    }


def _unit_code(record: Record, field: str) -> int:
    """CW or CZ. Some programs write 0 for the default, which is 1."""
    return record.code(field, (0, 1, 2, 3), default=1) or 1


def _ratio(record: Record, winding: int, base_kv: float) -> float:
    """A winding's voltage in per unit of its bus's."""
    field = f"windv{winding}"
    unit = _unit_code(record, "cw")
    nominal_kv = record.number(f"nomv{winding}", 0)
    if unit == _PU_OF_BUS or (unit == _PU_OF_WINDING and nominal_kv <= 0):
        return record.positive(field, 1)
    if not base_kv:
        raise record.refusal(_("a winding is given in kV, but its bus has no base voltage."), field)
    if unit == _KV:
        return record.positive(field, base_kv) / base_kv
    return record.positive(field, 1) * nominal_kv / base_kv


def _impedance_pu(record: Record, pair: str, base_mva: float) -> complex:
    """The impedance between two windings, on the model's base."""
    resistance, reactance = record.number(f"r{pair}", 0), record.number(f"x{pair}")
    unit = _unit_code(record, "cz")
    if unit != _ON_SYSTEM_BASE:
        base_mva = record.positive(f"sbase{pair}", base_mva)
    if unit == _LOSS_AND_MAGNITUDE:
        resistance /= 1e6 * base_mva  # It was the load loss in watts.
        if abs(resistance) > abs(reactance):
            raise record.refusal(_("the load loss is more than the impedance allows."), f"x{pair}")
        reactance = math.copysign(math.sqrt(reactance**2 - resistance**2), reactance)
    return complex(resistance, reactance) * MODEL_BASE_MVA / base_mva
