"""A grid as the plain data that `networks.drawing` draws, and that a run keeps."""

from typing import Any

from analysis.rendering.component_names import ComponentNames
from networks.grid import Branch, Busbar, Component, Generator, Grid, TeedCircuit


def grid_diagram(grid: Grid, named: ComponentNames, **marks: Any) -> dict[str, Any]:
    """The diagram of a grid with these marks. Its generators show only as the sources that they make."""
    diagram: dict[str, Any] = {"components": []}
    for component in grid.components:
        if not isinstance(component, Generator | TeedCircuit):
            diagram["components"].append(_drawn(component) | {"name": named.details(component.id)})
    if grid.paths is None:
        diagram["sources"] = list(grid.sources)
        diagram["loads"] = list(grid.load_points)
    else:
        diagram["paths"] = grid.paths
    for bus in grid.buses.values():
        if bus.name:
            diagram.setdefault("buses", {})[bus.id] = {"name": bus.name, "voltage_kv": bus.voltage_kv}
    if grid.coordinates:
        diagram["coordinates"] = grid.coordinates
    return diagram | _on_sections(marks, grid)


def _drawn(component: Component) -> dict[str, Any]:
    drawn: dict[str, Any] = {"id": component.id}
    if isinstance(component, Busbar):
        drawn["node"] = component.node
    elif isinstance(component, Branch):
        drawn["from"], drawn["to"] = component.ends
        if component.directed:
            drawn["directed"] = True
    return drawn


def _on_sections(marks: dict[str, Any], grid: Grid) -> dict[str, Any]:
    """A teed circuit is drawn as its sections, so they get its marks."""
    for circuit in grid.teed_circuits:
        for key in ("out", "critical"):
            if circuit.id in marks.get(key, ()):
                marks[key] = [*marks[key], *circuit.sections]
        levels = marks.get("levels", {})
        if circuit.id in levels:
            marks["levels"] = levels | dict.fromkeys(circuit.sections, levels[circuit.id])
    return marks
