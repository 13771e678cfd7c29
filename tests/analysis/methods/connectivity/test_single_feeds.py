import random

import networkx as nx
import pytest

from analysis.methods.connectivity.single_feeds import FeedGraph, change


def fed(ends, sources, out):
    graph = nx.Graph(
        [pair for line, pair in ends.items() if line not in out] + [("root", each) for each in sources]
    )
    return nx.node_connected_component(graph, "root") - {"root"}


def hangs_on(ends, sources, out):
    """Each fed node with the lines whose loss would cut it off, by trying them all."""
    without = {line: fed(ends, sources, {*out, line}) for line in ends}
    return {node: {line for line in ends if node not in without[line]} for node in fed(ends, sources, out)}


def scene(seed):
    chance = random.Random(seed)
    ends = {line: tuple(chance.sample(range(10), 2)) for line in range(chance.randint(8, 18))}
    earlier, more = (set(chance.sample(list(ends), chance.randint(low, 3))) for low in (0, 1))
    return ends, set(range(chance.randint(1, 2))), earlier, more


@pytest.mark.parametrize("seed", range(60))
def test_the_change_is_what_trying_every_line_finds(seed):
    ends, sources, earlier, more = scene(seed)
    grid = FeedGraph(ends, sources)
    found = change(grid.feeding(earlier), grid.feeding(earlier | more))
    before, after = hangs_on(ends, sources, earlier), hangs_on(ends, sources, earlier | more)
    assert found.cut_off == sorted(before.keys() - after.keys())
    named = {}
    for line, group in found.hanging.items():
        chain = [line]
        while (above := found.hanging[chain[-1]].upstream) is not None:
            chain.append(above)
        named |= dict.fromkeys(group.nodes | group.already_radial, frozenset(chain))
        assert all(before[node] for node in group.already_radial)
        assert not any(before[node] for node in group.nodes)
    assert named == {node: lines - before[node] for node, lines in after.items() if lines - before[node]}


def test_the_part_around_some_lines_gives_the_same_change_as_the_whole_grid():
    for ends, sources, earlier, more in map(scene, range(1500)):
        grid = FeedGraph(ends, sources)
        part = grid.around(more, earlier | more | {0, 1})
        assert change(part.feeding(earlier), part.feeding(earlier | more)) == change(
            grid.feeding(earlier), grid.feeding(earlier | more)
        )


def test_a_very_long_ring_needs_no_recursion():
    grid = FeedGraph({line: (line, (line + 1) % 5000) for line in range(5000)}, {0})
    assert len(change(grid.intact, grid.feeding({0})).hanging) == 4999
