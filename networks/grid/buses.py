"""The places of a grid, and the demand at them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Bus:
    """A node of the grid: a substation, or one voltage level of it."""

    id: str
    name: str = ""
    external_id: str = ""
    voltage_kv: float | None = None
    # Latitude and longitude, in degrees.
    coordinates: tuple[float, float] | None = None
    # Only a point where the sections of a teed circuit meet.
    is_junction: bool = False
    # The buses of a case that closed switches make one node with this one: each number, with its name.
    joined: Mapping[str, str] | None = None
    # At 1 per unit of voltage. They are kept for AC power flow, and no study reads them.
    shunt_mw: float | None = None
    shunt_mvar: float | None = None


def bus_labels(buses: Iterable[Bus]) -> dict[str, str]:
    """What to call each bus that has a name, by its id. Namesakes get their voltage, and then their id."""
    named = [bus for bus in buses if bus.name and bus.name != bus.id]
    name_counts = Counter(bus.name for bus in named)
    labels = {}
    for bus in named:
        labels[bus.id] = bus.name
        if name_counts[bus.name] > 1 and bus.voltage_kv:
            labels[bus.id] = f"{bus.name} {bus.voltage_kv:g} kV"
    label_counts = Counter(labels.values())
    for node, label in labels.items():
        if label_counts[label] > 1:
            labels[node] = f"{label} #{node}"
    return labels


@dataclass(frozen=True)
class Load:
    """The demand at one node."""

    node: str
    mean_mw: float | None = None
    # A negative one is generation that can be curtailed.
    peak_mw: float | None = None
    # Kept for AC power flow.
    reactive_mvar: float | None = None
    # Whether connectivity studies give it figures by default. A generator's bus often gets none.
    is_load_point: bool = True

    @property
    def peak_or_mean_mw(self) -> float | None:
        """The demand that capacity studies use."""
        if self.peak_mw is None:
            return self.mean_mw
        return self.peak_mw


@dataclass(frozen=True)
class Region:
    """Several loads that are studied as one, which is supplied while any of them is."""

    name: str
    loads: tuple[str, ...]
    mean_mw: float | None = None
