"""Nodes where they lie on the ground, with north up. Points are in units of about one branch."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from .layout import positions

Points = NDArray[np.complex128]

# Nodes closer than this would hide each other, as the voltages of one substation do.
_LEAST_GAP = 0.4
_EARTH_RADIUS_KM = 6371
# In radians. Directions that turn by this much each time never repeat.
_GOLDEN_ANGLE = 2.4


def distance_km(one: Sequence[float], other: Sequence[float]) -> float:
    """Along the great circle between two places, each a latitude and a longitude."""
    north, east, other_north, other_east = map(math.radians, (*one, *other))
    across = math.cos(north) * math.cos(other_north) * math.sin((east - other_east) / 2) ** 2
    haversine = math.sin((north - other_north) / 2) ** 2 + across
    return 2 * _EARTH_RADIUS_KM * math.asin(math.sqrt(min(haversine, 1)))


def positions_on_map(
    size: int, links: tuple[tuple[int, int], ...], places: Mapping[int, Sequence[float]]
) -> list[complex]:
    """A point for each node, as on a map. `places` has the latitude and longitude of some, not all at one
    spot.
    """
    known, spots = list(places), _projected(np.array(list(places.values()), float))
    spot_of = dict(zip(known, spots, strict=True))
    lengths = [abs(spot_of[one] - spot_of[other]) for one, other in links if {one, other} <= spot_of.keys()]
    span = max(np.ptp(spots.real), np.ptp(spots.imag))
    # One very long line must not make the drawing too large to read.
    usual_length = np.median([*filter(None, lengths)] or [0])
    most_units_across = max(8, 2 * math.sqrt(size))
    unit = max(usual_length / 1.4, span / most_units_across)
    spots = spots / unit
    points = np.zeros(size, complex)
    if len(known) < size:
        points = _with_the_rest(np.array(positions(size, links)), known, spots)
    points[known] = spots
    return [complex(point) for point in _parted(points - points.mean())]


def _projected(degrees: NDArray[np.float64]) -> Points:
    """Latitudes and longitudes as points on a flat page, whose y runs down."""
    latitude, longitude = degrees.T
    east = (longitude - longitude[0] + 180) % 360 - 180  # Also across the date line.
    return np.asarray(east * math.cos(math.radians(latitude.mean())) - 1j * latitude)


def _with_the_rest(layout: Points, known: list[int], spots: Points) -> Points:
    """A layout by branches, turned to fit the known nodes. Every node then moves as those near it must."""
    fits = []
    for points in (layout, layout.conj()):
        points = points - points[known].mean()
        turn = np.vdot(points[known], spots - spots.mean())
        fits.append(points * (turn / abs(turn) if turn else 1) + spots.mean())
    points = min(fits, key=lambda fit: np.abs(fit[known] - spots).sum())
    weights = (np.abs(points[:, None] - points[known]) + 1e-3) ** -3
    return np.asarray(points + weights @ (spots - points[known]) / weights.sum(axis=1))


def _parted(points: Points) -> Points:
    """The points, with any two that would hide each other pushed apart."""
    # Two points on one spot need a direction to part in.
    points = points + 1e-6 * np.exp(1j * _GOLDEN_ANGLE * np.arange(len(points)))
    for _ in range(30):
        tree = KDTree(np.column_stack((points.real, points.imag)))
        one, other = tree.query_pairs(_LEAST_GAP * 0.95, output_type="ndarray").T
        apart = points[one] - points[other]
        push = apart * (_LEAST_GAP / np.abs(apart) - 1) / 2
        np.add.at(points, one, push)
        np.add.at(points, other, -push)
    return np.asarray(points)
