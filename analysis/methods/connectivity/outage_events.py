"""The events that take components out, as arrays for the load-point indices."""

from collections.abc import Sequence
from collections.abc import Set as AbstractSet
from copy import copy
from typing import Self

import numpy as np

from analysis.methods.dependence.joint_failures import JointFailures
from networks.grid import HOURS_PER_YEAR, Branch, Busbar, CommonMode, Component, Generator, TeedCircuit

from .budget import Budget
from .network import Network
from .routes import Path, Routes

# The kinds of event besides those of `JointEvent`: one component's own outage, and a stated common mode.
OWN, MARKED = "own", "marked"
# A duration of zero is taken as this, which keeps the event's frequency and adds no time to speak of.
_INSTANT_HOURS = 1e-15


class Events(Routes):
    """A network's events by position.

    The search for cuts sees the first two groups, and its paths are of events.

    1. Each component's own outage. That of a teed circuit takes out its sections.
    2. The network's common modes.
    3. The joint events, which are part of the components' own rates.
    4. Events that only a second circuit would bring, and last of all one that never happens.
    """

    def __init__(
        self, network: Network, joint: JointFailures | None = None, beside_sections: Sequence[Branch] = ()
    ) -> None:
        """`beside_sections` are the second circuits for the sections of teed circuits, under the sections'
        ids.
        """
        super().__init__(network)
        parts = network.components
        self.position = {part.id: index for index, part in enumerate(parts)}
        self._circuits = self._circuits_by_member()
        searched: list[Component | CommonMode] = [*parts, *network.common_modes]
        joint_events = joint.events if joint else ()
        events = [*searched, *joint_events]
        self.ids = [str(event) for event in range(len(searched))]
        self.joint_events = range(len(searched), len(events))
        self.weather = joint.weather if joint else None
        self.kinds = [OWN] * len(parts) + [MARKED] * len(network.common_modes)
        self.kinds += [event.kind for event in joint_events]
        # The components whose forced outage each event is, and those that it takes out of the graph.
        self.members = list(map(self._members, events))
        self.takes_out = list(map(self._takes_out, events))
        self.hit_by = self._events_by_component(range(len(searched)))
        self.jointly_hit_by = self._events_by_component(self.joint_events)

        self._add_second_circuits(events, beside_sections, joint.with_second_circuit if joint else ())
        happens = (self.forced_share + self.maintenance_share > 0)[: len(searched)]
        self.impossible = frozenset(self.ids[event] for event in np.flatnonzero(~happens))

    def _add_second_circuits(
        self,
        events: Sequence[Component | CommonMode],
        beside_sections: Sequence[Branch],
        with_second_circuit: Sequence[CommonMode],
    ) -> None:
        """Append the fourth group, and give all events their shares of the time."""
        all_events = [*events, *beside_sections, *with_second_circuit, Component("never")]
        self._fill_in_shares(all_events)
        # By event: a second circuit's own outage, and the event that takes it out with the first.
        self.second_circuit = np.arange(len(all_events))
        self.both_circuits = np.full(len(all_events), len(all_events) - 1)
        for event, branch in enumerate(beside_sections, len(events)):
            self.second_circuit[self.position[branch.id]] = event
        for event, mode in enumerate(with_second_circuit, len(events) + len(beside_sections)):
            if mode.components[0] in self.position:
                self.both_circuits[self.position[mode.components[0]]] = event

    def _circuits_by_member(self) -> dict[str, TeedCircuit]:
        """Each teed circuit, under its own id and under those of its sections."""
        circuits = {}
        for part in self.network.components:
            if isinstance(part, TeedCircuit):
                circuits.update(dict.fromkeys((part.id, *part.sections), part))
        return circuits

    def _members(self, event: Component | CommonMode) -> Path:
        """A joint event may name a line that is out of service, and so not in the network."""
        names = event.components if isinstance(event, CommonMode) else (event.id,)
        return tuple(self.position[name] for name in names if name in self.position)

    def _takes_out(self, event: Component | CommonMode) -> Path:
        """A section's own outage is maintenance, and takes only that section. Any other takes the circuit."""
        if isinstance(event, Branch):
            return self._members(event)
        taken: list[int] = []
        for member in self._members(event):
            circuit = self._circuits.get(self.network.components[member].id)
            if circuit:
                taken += map(self.position.__getitem__, circuit.sections)
            else:
                taken.append(member)
        return tuple(taken)

    def _events_by_component(self, events: range) -> list[list[int]]:
        hit_by: list[list[int]] = [[] for _part in self.network.components]
        for event in events:
            for component in self.takes_out[event]:
                hit_by[component].append(event)
        return hit_by

    def _fill_in_shares(self, events: Sequence[Component | CommonMode]) -> None:
        """The share of the time for which each event is in force, by failure and by maintenance."""
        rates = np.array([event.failure_rate_per_year for event in events], dtype=np.float64)
        # NaN where only an availability is known: such an event has a share of the time, but no frequency.
        repair_hours = np.array([event.repair_hours for event in events], dtype=np.float64)
        self.repair_hours = np.maximum(repair_hours, _INSTANT_HOURS)
        self.forced_share = rates * self.repair_hours / HOURS_PER_YEAR
        self.maintenance_hours, self.maintenance_share = np.ones(len(events)), np.zeros(len(events))
        self.feels_weather = np.ones(len(events), dtype=bool)
        for index, part in enumerate(events):
            if isinstance(part, CommonMode):
                continue
            self.feels_weather[index] = not isinstance(part, Generator | Busbar)
            if not part.failure_rate_per_year:
                self.forced_share[index] = part.fussell_unavailability()
                self.repair_hours[index] = np.nan if part.can_fail else 1
            if part.maintenance_per_year:
                hours = max(part.maintenance_hours or 0, _INSTANT_HOURS)
                self.maintenance_hours[index] = hours
                self.maintenance_share[index] = min(part.maintenance_per_year * hours / HOURS_PER_YEAR, 1)
        # The part of each forced share that half the failure rate would save.
        self.saved_by_halving = np.full(len(events), 0.5)

    def listed(self, target: str) -> list[Path]:
        # The base class reads the components' names from `ids`, which here are the events' numbers.
        if target not in self._listed:
            self._listed[target] = Routes(self.network).listed(target)
        return self._listed[target]

    def path_without(self, target: str, events: AbstractSet[int], budget: Budget) -> Path | None:
        """The components of a path that these events leave, or None if they cut the target off."""
        down = {component for event in events for component in self.takes_out[event]}
        return super().surviving(target, down, budget)

    def surviving(self, target: str, down: AbstractSet[int], budget: Budget) -> Path | None:
        """Find a path to the target with the events in `down` in force, and give all that could break it.

        None if no path is left.
        """
        if not (self.network.common_modes or self._circuits):
            return super().surviving(target, down, budget)
        path = self.path_without(target, down, budget)
        if path is None:
            return None
        breaking = []
        for component in path:
            breaking += self.hit_by[component]
        return tuple(dict.fromkeys(breaking))

    def with_true_shares(self) -> Self:
        """The same events, allowing that what is out can't fail again. An availability is true already."""
        true = copy(self)
        first_order = np.where(np.isnan(self.repair_hours), 0, self.forced_share)
        true.forced_share = self.forced_share / (1 + first_order)
        true.saved_by_halving = 1 / (2 + first_order)
        return true

    def sparing(self, component: int) -> Self:
        """The same events, were this component never out but by a joint event."""
        spared = copy(self)
        spared.hit_by = list(self.hit_by)
        spared.hit_by[component] = []
        spared.takes_out = list(self.takes_out)
        for event in self.hit_by[component]:
            spared.takes_out[event] = tuple(part for part in self.takes_out[event] if part != component)
        return spared
