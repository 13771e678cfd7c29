"""The parts of a grid that can be out, and how often they are."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from typing import Self

HOURS_PER_YEAR = 8760.0


@dataclass(frozen=True)
class Component:
    """Anything that can be out. A plain one has no place in a graph: it is a member of listed paths."""

    id: str
    _: KW_ONLY
    name: str = ""
    external_id: str = ""
    voltage_kv: float | None = None
    # The register's name for the asset whose outages give the figures that are not stated below.
    line: str | None = None
    availability: float | None = None
    failure_rate_per_year: float | None = None
    # With a failure rate and no repair time, the component is never repaired.
    repair_hours: float | None = None
    maintenance_per_year: float | None = None
    maintenance_hours: float | None = None

    @property
    def nodes(self) -> tuple[str, ...]:
        """The nodes that the component stands at."""
        return ()

    @property
    def has_data(self) -> bool:
        return self.availability is not None or self.failure_rate_per_year is not None

    @property
    def can_fail(self) -> bool:
        return bool(self.failure_rate_per_year) or self.availability not in (None, 1)

    @property
    def is_repairable(self) -> bool:
        return self.failure_rate_per_year is None or self.repair_hours is not None

    def fussell_unavailability(self, mission_hours: float = HOURS_PER_YEAR) -> float:
        """The unavailability to first order: λr, or λt for a component that is not repaired."""
        if self.failure_rate_per_year is None:
            if self.availability is None:
                return 0.0
            return 1 - self.availability
        down_hours = self.repair_hours
        if down_hours is None:
            down_hours = mission_hours
        return self.failure_rate_per_year / HOURS_PER_YEAR * down_hours

    def chances(self, mission_hours: float = HOURS_PER_YEAR) -> tuple[float, float]:
        """The probabilities of being up and down. Neither is 1 minus the other, which would lose digits."""
        first_order = self.fussell_unavailability(mission_hours)
        if self.failure_rate_per_year is None:
            if self.availability is None:
                return 1.0, 0.0
            return self.availability, first_order
        if self.repair_hours is None:
            return math.exp(-first_order), -math.expm1(-first_order)
        return 1 / (1 + first_order), first_order / (1 + first_order)

    def with_availability(self, availability: float | None) -> Self:
        """The component with this in place of all its reliability data. With None it is never out."""
        return replace(
            self,
            availability=availability,
            line=None,
            failure_rate_per_year=None,
            repair_hours=None,
            maintenance_per_year=None,
            maintenance_hours=None,
        )


@dataclass(frozen=True)
class Branch(Component):
    """A line, a cable or a transformer. Per-unit values are on 100 MVA."""

    ends: tuple[str, str]
    _: KW_ONLY
    # In connectivity studies, a directed branch supplies only its second end.
    directed: bool = False
    # "overhead", "cable" or "transformer". Empty if it is not known.
    asset_type: str = ""
    length_km: float | None = None
    # A name that the branches on the same towers share.
    towers: str = ""
    rating_mw: float | None = None
    reactance_pu: float | None = None
    tap: float | None = None
    shift_degrees: float | None = None
    # A DC line has limits and a set point, from its first end to its second, in place of a reactance.
    dc_min_mw: float | None = None
    dc_max_mw: float | None = None
    dc_flow_mw: float | None = None
    # Kept for AC power flow.
    resistance_pu: float | None = None
    charging_pu: float | None = None

    @property
    def nodes(self) -> tuple[str, ...]:
        return self.ends

    @property
    def is_dc(self) -> bool:
        return self.dc_max_mw is not None

    @property
    def is_rated(self) -> bool:
        return bool(self.rating_mw) or self.is_dc


@dataclass(frozen=True)
class Busbar(Component):
    """A bus that can fail. Its node is then out, with all that is connected there."""

    node: str
    _: KW_ONLY
    # A node's parallel busbars stand in for each other: it is out only while all of them are.
    parallel: bool = False

    @property
    def nodes(self) -> tuple[str, ...]:
        return (self.node,)


@dataclass(frozen=True)
class Generator(Component):
    """A generating unit."""

    node: str
    _: KW_ONLY
    capacity_mw: float = 0.0
    # The dispatch, where the model gives one.
    output_mw: float | None = None
    # Kept for AC power flow.
    voltage_setpoint_pu: float | None = None
    output_mvar: float | None = None
    min_mvar: float | None = None
    max_mvar: float | None = None

    @property
    def nodes(self) -> tuple[str, ...]:
        return (self.node,)


@dataclass(frozen=True)
class TeedCircuit(Component):
    """One circuit in several sections, which are branches. It fails as a whole.

    So the failure rate is the circuit's, while maintenance belongs to each section.
    """

    sections: tuple[str, ...]


@dataclass(frozen=True)
class CommonMode:
    """One event that takes out all its components at once."""

    components: tuple[str, ...]
    failure_rate_per_year: float
    repair_hours: float
