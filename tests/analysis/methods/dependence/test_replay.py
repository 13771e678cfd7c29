import random

import numpy as np
import pytest

from analysis.methods.connectivity.network import Network
from analysis.methods.connectivity.routes import Routes
from analysis.methods.dependence import replay
from analysis.methods.dependence.spells import Spells
from networks.grid import Branch, Busbar, Generator
from tests.analysis.methods.connectivity.brute_force import fed_loads


@pytest.mark.parametrize("states_at_once", [7, 200])
@pytest.mark.parametrize("seed", range(10))
def test_the_replay_agrees_with_solving_every_second(seed, states_at_once, monkeypatch):
    monkeypatch.setattr(replay, "_STATES_AT_ONCE", states_at_once)
    chance = random.Random(seed)
    ends = ["SA", "AB", "BC", *(chance.sample("SABCD", 2) for _ in range(3))]
    parts = [Branch(f"line {at}", tuple(pair)) for at, pair in enumerate(ends)]
    parts += [Busbar("bar", "B"), Generator("unit", "C")]
    network = Network(tuple(parts), tuple("ABCD"), ("S",))
    starts = np.array(chance.sample(range(600), 90))
    lengths = np.array([chance.randint(1, 60) for _ in starts])
    components = np.array([chance.randrange(len(parts)) for _ in starts])
    spells = Spells(components, starts, starts + lengths, np.arange(90)).merged()
    is_forced = spells.outage_id % 3 > 0

    def fed(spells_in_force):
        return fed_loads(network, {parts[at].id for at in spells.line[spells_in_force]})

    expected = set()
    for spell in np.flatnonzero(is_forced):
        start = spells.start_s[spell]
        earlier = (spells.start_s < start) & (start < spells.end_s)
        for load in (fed(earlier) - fed(earlier | (spells.start_s == start))) & set("ABCD"):
            end = next(
                at for at in range(start + 1, 999) if load in fed((spells.start_s < at) & (at < spells.end_s))
            )
            expected.add((load, spell, start, end))
    routes = Routes(network)
    found = replay.cut_offs(
        routes.graph, list(map(routes.ends, "ABCD")), spells, is_forced, lambda share: None
    )
    assert {("ABCD"[load], *rest) for load, *rest in zip(*found, strict=True)} == expected
    for load, _spell, start, _end in expected:
        assert load not in fed(replay.outages_behind(routes.graph, routes.ends(load), spells, start))
