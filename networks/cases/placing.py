"""Which substation of the register each bus of a case is. A substation is never two buses."""

from collections import Counter
from collections.abc import Iterator, Sequence

from networks.models import Substation

from .descriptions import End
from .matching import Matching
from .names import Likeness, are_one_level, place_of


def place_buses(matching: Matching, stations: Sequence[Substation]) -> dict[str, Substation]:
    """The substations that the register already has, by node.

    One that stood for several voltages becomes the bus at which most of its matched lines end.
    """
    placed = dict(matching.remembered.stations)
    taken = {station.pk for station in placed.values()}
    votes = Counter(_ends_of_matches(matching))
    pairs = set(votes)
    for station in stations:
        if station.pk not in taken:
            like = _nodes_like(matching, station)
            pairs.update((station, node) for node in like if like[node] == Likeness.SAME)

    def strength(pair: tuple[Substation, str]) -> tuple[object, ...]:
        station, node = pair
        bus = matching.contents.buses[node]
        how_alike = _nodes_like(matching, station).get(node, Likeness.NONE)
        return how_alike >= Likeness.NEAR, votes[pair], how_alike, bus.voltage_kv or 0, node, station.name

    for station, node in sorted(pairs, key=strength, reverse=True):
        station_kv = place_of(station.name, station.voltage_kv).voltage_kv
        is_free = node not in placed and station.pk not in taken
        if is_free and are_one_level(station_kv, matching.contents.buses[node].voltage_kv):
            placed[node] = station
            taken.add(station.pk)
    return placed


def _nodes_like(matching: Matching, station: Substation | None) -> dict[str, Likeness]:
    if station is None:
        return {}
    return dict(matching.nodes_like(End(place_of(station.name, station.voltage_kv), station)))


def _ends_of_matches(matching: Matching) -> Iterator[tuple[Substation, str]]:
    """Each end of a matched line with the node that it must be. One end that fits tells the other."""
    for asset_id, match in matching.matches.items():
        asset = matching.contents.assets[asset_id]
        ends = [match.line.from_substation, match.line.to_substation][: len(asset.nodes)]
        like = [_nodes_like(matching, end) for end in ends]

        def fit(nodes: Sequence[str], like: list[dict[str, Likeness]] = like) -> int:
            return sum(each.get(node, 0) for each, node in zip(like, nodes, strict=True))

        nodes = max(asset.nodes, asset.nodes[::-1], key=fit)
        if fit(nodes):
            for end, node in zip(ends, nodes, strict=True):
                if end and not node.endswith(":star"):
                    yield end, node
