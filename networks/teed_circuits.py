"""The register's teed circuits. Each is one circuit in several sections, which name it as their `part_of`."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from networks.models import Line


@dataclass(frozen=True)
class Circuit:
    name: str
    # The one that has been in service longest comes first.
    sections: tuple[Line, ...]

    @property
    def lead_id(self) -> int:
        """The section under which the circuit's forced outages are counted."""
        return self.sections[0].pk

    @property
    def section_ids(self) -> list[int]:
        return [section.pk for section in self.sections]

    @property
    def length_km(self) -> float | None:
        """The length of the sections that are not retired, or of all if all are. None if one is not known."""
        current = [section for section in self.sections if section.retired_on is None] or self.sections
        total_km = 0.0
        for section in current:
            if section.length_km is None:
                return None
            total_km += section.length_km
        return total_km


def teed_circuits() -> list[Circuit]:
    sections = defaultdict(list)
    for line in sorted(Line.objects.exclude(part_of=""), key=_longest_serving_first):
        sections[line.part_of].append(line)
    return [Circuit(name, tuple(sections[name])) for name in sorted(sections)]


def circuits_by_section() -> dict[int, Circuit]:
    """The circuit of each line that is a section of one, by the line's key."""
    by_section = {}
    for circuit in teed_circuits():
        by_section.update(dict.fromkeys(circuit.section_ids, circuit))
    return by_section


def check_circuits(names: Iterable[str]) -> None:
    """Refuse any of these circuits whose sections don't all meet."""
    wanted = set(names)
    for circuit in teed_circuits():
        if circuit.name in wanted:
            _check_sections_meet(circuit)


def _check_sections_meet(circuit: Circuit) -> None:
    """A section whose ends are not known yet may be the one between the others, so it passes."""
    import networkx as nx  # Every command loads this module, and few need NetworkX.

    graph = nx.Graph()
    for section in circuit.sections:
        if section.from_substation_id is None or section.to_substation_id is None:
            return
        graph.add_edge(section.from_substation_id, section.to_substation_id)
    first = circuit.sections[0]
    reached = nx.node_connected_component(graph, first.from_substation_id)
    for section in circuit.sections:
        if section.from_substation_id not in reached:
            message = _(
                "The sections of the circuit %(circuit)s don't meet: nothing joins %(one)s to %(other)s."
            )
            words = {"circuit": circuit.name, "one": section.name, "other": first.name}
            raise ValidationError({"part_of": message % words})


def _longest_serving_first(line: Line) -> tuple[int, date, int]:
    return -(line.retired_on or date.max).toordinal(), line.in_service_on or date.min, line.pk
