"""DC lines as branches that carry a set power, without losses."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from django.utils.translation import gettext as _

from .buses import Buses
from .records import Case, Record

# The code MDC of a two-terminal line.
_BLOCKED, _SET_POWER, _SET_CURRENT = 0, 1, 2
# The code TYPE of a voltage source converter.
_OUT, _HOLDS_VOLTAGE, _HOLDS_POWER = 0, 1, 2


def dc_lines(case: Case, buses: Buses) -> Iterator[dict[str, Any]]:
    """The entry of each DC line in service. As in a MATPOWER case, they are dc1, dc2… by their order."""
    for place, record in enumerate([*case.sections["twotermdc"], *case.sections["vscdc"]], 1):
        default_mode = _SET_POWER if record.section == "vscdc" else _BLOCKED
        if record.code("mdc", (_BLOCKED, _SET_POWER, _SET_CURRENT), default_mode) == _BLOCKED:
            continue
        if record.section == "twotermdc":
            ends, data = buses.ends_of(record, "ipr", "ipi"), _two_terminal(record)
        else:
            ends, data = buses.ends_of(record, "ibus1", "ibus2"), _voltage_source(record)
        if data and buses.are_live(*ends):
            place_keys = {"from": buses.node(ends[0]), "to": buses.node(ends[1])}
            yield {"id": f"dc{place}", "name": record.text("name"), **place_keys, **data}


def dc_circuits(case: Case) -> dict[str, str]:
    """For each DC line's id, its number among those between the same buses, as in dc1."""
    counts: Counter[frozenset[str]] = Counter()
    circuits = {}
    for place, record in enumerate([*case.sections["twotermdc"], *case.sections["vscdc"]], 1):
        ends = frozenset(record.text(end) for end in ("ipr", "ipi", "ibus1", "ibus2"))
        counts[ends] += 1
        circuits[f"dc{place}"] = f"dc{counts[ends]}"
    return circuits


def _two_terminal(record: Record) -> dict[str, float]:
    """Power flows from the rectifier. A negative set point only says that it is held at the inverter."""
    flow_mw = abs(record.number("setvl"))
    if record.number("mdc") == _SET_CURRENT:
        flow_mw *= abs(record.number("vschd")) / 1000
    return {"dc_flow_mw": flow_mw, "dc_min_mw": 0, "dc_max_mw": flow_mw}


def _voltage_source(record: Record) -> dict[str, float]:
    """One converter holds the power that it feeds into its bus. Empty if a converter is out."""
    types = [record.code(f"type{end}", (_OUT, _HOLDS_VOLTAGE, _HOLDS_POWER), _OUT) for end in (1, 2)]
    if _OUT in types:
        return {}
    if types[1] == _HOLDS_POWER:
        flow_mw = record.number("dcset2")
    elif types[0] == _HOLDS_POWER:
        flow_mw = -record.number("dcset1")
    else:
        raise record.refusal(_("neither converter holds the power (TYPE 2)."))
    ratings_mva = [record.number(f"smax{end}", 0) for end in (1, 2)]
    most_mw = min((rating for rating in ratings_mva if rating > 0), default=abs(flow_mw))
    return {"dc_flow_mw": flow_mw, "dc_min_mw": -most_mw, "dc_max_mw": most_mw}
