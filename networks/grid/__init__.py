"""The one typed model of a grid, from which every study starts. It imports no Django.

`networks.formats` reads it from files, `analysis.inputs.register_grid` makes it from the register, and each
engine in `analysis.methods` derives its own graph or arrays from it.
"""

from .buses import Bus, Load, Region
from .components import HOURS_PER_YEAR, Branch, Busbar, CommonMode, Component, Generator, TeedCircuit
from .grid import Grid

__all__ = [
    "HOURS_PER_YEAR",
    "Branch",
    "Bus",
    "Busbar",
    "CommonMode",
    "Component",
    "Generator",
    "Grid",
    "Load",
    "Region",
    "TeedCircuit",
]
