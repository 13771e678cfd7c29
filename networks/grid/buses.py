"""The places of a grid, and the demand at them."""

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
    # At 1 per unit of voltage. They are kept for AC power flow, and no study reads them.
    shunt_mw: float | None = None
    shunt_mvar: float | None = None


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
