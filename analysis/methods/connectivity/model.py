"""A network model: components, how they join sources to loads, and how often they fail."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

HOURS_PER_YEAR = 8760.0


@dataclass(frozen=True)
class Component:
    """A branch (it has `ends`), a bus that can fail (it has `node`), or a member of listed paths."""

    id: str
    name: str = ""
    ends: tuple[str, str] | None = None
    directed: bool = False
    node: str | None = None
    availability: float | None = None
    failure_rate_per_year: float | None = None
    repair_hours: float | None = None
    maintenance_per_year: float | None = None
    maintenance_hours: float | None = None
    line: str | None = None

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
        """The first-order form: λr, or λt for a component that is not repaired."""
        if self.failure_rate_per_year is None:
            return 0.0 if self.availability is None else 1 - self.availability
        hours = mission_hours if self.repair_hours is None else self.repair_hours
        return self.failure_rate_per_year / HOURS_PER_YEAR * hours

    def chances(self, mission_hours: float = HOURS_PER_YEAR) -> tuple[float, float]:
        """The probabilities of being up and down. Neither is 1 minus the other, which would lose digits."""
        first_order = self.fussell_unavailability(mission_hours)
        if self.failure_rate_per_year is None:
            return (1.0 if self.availability is None else self.availability), first_order
        if self.repair_hours is None:
            return math.exp(-first_order), -math.expm1(-first_order)
        return 1 / (1 + first_order), first_order / (1 + first_order)


@dataclass(frozen=True)
class CommonMode:
    """One event that takes out all its components at once."""

    components: tuple[str, ...]
    failure_rate_per_year: float
    repair_hours: float


@dataclass(frozen=True)
class Network:
    """A graph with `sources`, or, where `paths` is given, the lists of components that supply each load."""

    components: tuple[Component, ...]
    loads: tuple[str, ...]
    sources: tuple[str, ...] = ()
    paths: Mapping[str, tuple[tuple[str, ...], ...]] | None = None
    regions: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    load_mw: Mapping[str, float] = field(default_factory=dict)
    common_modes: tuple[CommonMode, ...] = ()

    @classmethod
    def from_definition(cls, definition: Mapping[str, Any]) -> Self:
        """From a model in the JSON format that has passed its checks."""
        listed = definition.get("paths")
        return cls(
            components=tuple(map(_component, definition["components"])),
            loads=tuple(definition["loads"] if listed is None else listed),
            sources=tuple(definition.get("sources", ())),
            paths=listed and {load: tuple(map(tuple, paths)) for load, paths in listed.items()},
            regions={name: tuple(loads) for name, loads in definition.get("regions", {}).items()},
            load_mw=definition.get("load_mw", {}),
            common_modes=tuple(
                CommonMode(tuple(mode["components"]), mode["failure_rate_per_year"], mode["repair_hours"])
                for mode in definition.get("common_modes", ())
            ),
        )

    def to_definition(self) -> dict[str, Any]:
        """In the JSON format again. Rates that came from the log stand in place of their lines."""
        definition: dict[str, Any] = {"format": 1, "components": list(map(_fields, self.components))}
        if self.paths is None:
            definition |= {
                "sources": list(self.sources),
                "loads": list(self.loads),
                "nodes": list(self.nodes),
            }
        else:
            definition["paths"] = {load: list(map(list, paths)) for load, paths in self.paths.items()}
        return definition | {
            "regions": {name: list(loads) for name, loads in self.regions.items()},
            "load_mw": dict(self.load_mw),
            "common_modes": [
                vars(mode) | {"components": list(mode.components)} for mode in self.common_modes
            ],
        }

    @property
    def targets(self) -> tuple[str, ...]:
        """What is analysed by default: every load, then every region."""
        return (*self.loads, *self.regions)

    @property
    def nodes(self) -> tuple[str, ...]:
        ends = (end for component in self.components for end in component.ends or ())
        return tuple(dict.fromkeys((*self.sources, *self.loads, *ends)))

    def members(self, target: str) -> tuple[str, ...]:
        """The nodes of which any one must be fed: a region's loads, or the load itself."""
        return self.regions.get(target, (target,))

    def without(self, ids: Collection[str]) -> Self:
        """With these components out of service. A bus takes its branches with it."""
        dead = {part.node for part in self.components if part.id in ids and part.node is not None}
        kept = tuple(
            part
            for part in self.components
            if part.id not in ids and dead.isdisjoint(part.ends or (part.node,))
        )
        left = {part.id for part in kept}
        modes = (
            replace(mode, components=tuple(filter(left.__contains__, mode.components)))
            for mode in self.common_modes
        )
        return replace(
            self,
            components=kept,
            sources=tuple(source for source in self.sources if source not in dead),
            paths=self.paths
            and {load: tuple(filter(left.issuperset, paths)) for load, paths in self.paths.items()},
            common_modes=tuple(mode for mode in modes if mode.components),
        )

    def with_availability(self, availability: float) -> Self:
        """With this availability in place of the data of every component but the buses."""
        components = tuple(
            Component(part.id, part.name, part.ends, part.directed, availability=availability)
            if part.node is None
            else part
            for part in self.components
        )
        return replace(self, components=components)


def _fields(part: Component) -> dict[str, Any]:
    fields: dict[str, Any] = vars(part) | {"name": part.name or None, "directed": part.directed or None}
    fields["from"], fields["to"] = fields.pop("ends") or (None, None)
    if part.has_data:
        del fields["line"]
    return {key: value for key, value in fields.items() if value is not None}


def _component(fields: Mapping[str, Any]) -> Component:
    per_hour = fields.get("failure_rate_per_hour")
    return Component(
        id=fields["id"],
        name=fields.get("name", ""),
        ends=(fields["from"], fields["to"]) if "from" in fields else None,
        directed=fields.get("directed", False),
        node=fields.get("node"),
        availability=fields.get("availability"),
        failure_rate_per_year=fields.get("failure_rate_per_year")
        if per_hour is None
        else per_hour * HOURS_PER_YEAR,
        repair_hours=fields.get("repair_hours"),
        maintenance_per_year=fields.get("maintenance_per_year"),
        maintenance_hours=fields.get("maintenance_hours"),
        line=fields.get("line"),
    )
