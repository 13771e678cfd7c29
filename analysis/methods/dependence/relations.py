"""Which lines are neighbours: those in one corridor, and those that meet at one station."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]

CORRIDOR, STATION, APART = "corridor", "station", "apart"
# A corridor's key: the names of its two ends, or that of its towers alone.
CorridorKey = tuple[str, ...]


@dataclass(frozen=True)
class Route:
    """Where a line runs."""

    # Two, or more for a teed circuit.
    stations: tuple[str, ...]
    # The names of the towers that it shares.
    towers: tuple[str, ...] = ()
    # It keeps away from the other lines between its stations, so it is in no corridor with them.
    is_separate: bool = False


class Relations:
    """The neighbours among some lines, which go by their positions. No step looks at all pairs of lines."""

    def __init__(self, routes: Sequence[Route]) -> None:
        self.line_count = len(routes)
        # The lines of each corridor and station that has at least two.
        self.corridors = _without_subsets(_corridors(routes))
        self.stations = _stations(routes)
        corridor_of: dict[tuple[int, int], int] = {}
        for number, lines in enumerate(self.corridors.values()):
            for pair in combinations(lines, 2):
                corridor_of.setdefault(pair, number)
        station_pairs, station_numbers = [], []
        for number, lines in enumerate(self.stations.values()):
            for pair in combinations(lines, 2):
                if pair not in corridor_of:
                    station_pairs.append(pair)
                    station_numbers.append(number)
        # For each relation, a row of two lines for each pair, and the number of each pair's corridor or
        # station.
        self.pairs = {CORRIDOR: _as_rows(list(corridor_of)), STATION: _as_rows(station_pairs)}
        self.places = {
            CORRIDOR: np.array(list(corridor_of.values()), dtype=np.int64),
            STATION: np.array(station_numbers, dtype=np.int64),
        }

    def groups(self) -> Iterator[list[int]]:
        """Sets of lines such that any two neighbours are together in at least one."""
        yield from self.stations.values()
        for key, lines in self.corridors.items():
            if is_of_towers(key):
                yield lines

    def find(self, relation: str, one: Integers, other: Integers) -> Integers:
        """For each two lines, their row in `pairs[relation]`, or -1 if that is not their relation."""
        pairs = self.pairs[relation]
        if not len(pairs):
            return np.full(len(one), -1)
        keys = pairs[:, 0] * self.line_count + pairs[:, 1]
        wanted = np.minimum(one, other) * self.line_count + np.maximum(one, other)
        order = np.argsort(keys, kind="stable")
        rows = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
        return np.where(keys[rows] == wanted, rows, -1)


def is_of_towers(key: CorridorKey) -> bool:
    return len(key) == 1


def _corridors(routes: Sequence[Route]) -> dict[CorridorKey, list[int]]:
    lines_in: dict[CorridorKey, list[int]] = defaultdict(list)
    for line, route in enumerate(routes):
        for towers in route.towers:
            lines_in[towers,].append(line)
        if not route.is_separate:
            for ends in combinations(sorted(route.stations), 2):
                lines_in[ends].append(line)
    return {key: lines for key, lines in lines_in.items() if len(lines) > 1}


def _without_subsets(corridors: dict[CorridorKey, list[int]]) -> dict[CorridorKey, list[int]]:
    """Two circuits with the same ends and the same towers are one corridor, which goes by its towers."""
    kept: dict[CorridorKey, list[int]] = {}
    sets_of_line: dict[int, list[set[int]]] = defaultdict(list)
    for key in sorted(corridors, key=lambda key: (-len(corridors[key]), len(key))):
        lines = corridors[key]
        if not any(larger.issuperset(lines) for larger in sets_of_line[lines[0]]):
            kept[key] = lines
            for line in lines:
                sets_of_line[line].append(set(lines))
    return kept


def _stations(routes: Sequence[Route]) -> dict[str, list[int]]:
    lines_at = defaultdict(list)
    for line, route in enumerate(routes):
        for station in route.stations:
            lines_at[station].append(line)
    return {station: lines for station, lines in lines_at.items() if len(lines) > 1}


def _as_rows(pairs: list[tuple[int, int]]) -> Integers:
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)
