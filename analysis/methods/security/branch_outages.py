"""A grid's arrays with some branches out, for the outages that a screen of single branches can't cover."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from analysis.methods.capacity.grid_arrays import GridArrays

# The sections of each teed circuit, by the circuit's id.
Circuits = Mapping[str, tuple[str, ...]]
_BRANCH_ARRAYS = ("from_bus", "to_bus", "susceptance", "offset_mw", "min_mw", "max_mw")


def without_branches(grid: GridArrays, out: Collection[str]) -> GridArrays:
    """The same buses, without these branches. If it has none of them, that is the grid itself."""
    kept = [place for place, branch in enumerate(grid.branches) if branch not in out]
    if len(kept) == len(grid.branches):
        return grid
    arrays = {name: getattr(grid, name)[kept] for name in _BRANCH_ARRAYS}
    return replace(grid, branches=tuple(grid.branches[place] for place in kept), **arrays)


def with_sections(out: Collection[str], circuits: Circuits) -> list[str]:
    """These outages, with each teed circuit as its sections."""
    parts: list[str] = []
    for name in out:
        parts += circuits.get(name, (name,))
    return parts
