import random
from itertools import product

import numpy as np
import pytest

from analysis.methods.capacity.grid_arrays import GridArrays
from analysis.methods.security.operating import OperatingState
from networks.grid.definitions import read_definition


def overloads(model, out):
    """By a dense solve of its own, with every source at the angle 0. None if a load is cut off."""
    parts = [part for part in model["components"] if part["id"] not in out]
    ends = np.array(
        [[(part["from"] == bus) - (part["to"] == bus) for bus in model["loads"]] for part in parts]
    )
    by_angle = ends / np.array([[part["reactance_pu"]] for part in parts])
    if np.linalg.matrix_rank(ends) < len(model["loads"]):
        return None
    flows_mw = by_angle @ np.linalg.solve(ends.T @ by_angle, [-mw for mw in model["peak_mw"].values()])
    loadings = {part["id"]: abs(mw) / part["rating_mw"] for part, mw in zip(parts, flows_mw, strict=True)}
    return {line: loading for line, loading in loadings.items() if loading > 1}


@pytest.mark.parametrize("seed", range(20))
def test_the_state_and_each_next_trip_agree_with_a_power_flow_of_their_own(seed):
    chance, loads, sources = random.Random(seed), list("abcde"), list("STU")[: 1 + seed % 3]
    links = [*zip(["S", *loads], [*loads, sources[-1]], strict=True)]
    links += [chance.sample(loads + sources, 2) for _ in range(4)]
    parts = [
        {"id": str(at), "from": one, "to": other}
        | {"reactance_pu": chance.uniform(0.05, 0.4), "rating_mw": chance.uniform(15, 50)}
        for at, (one, other) in enumerate(links)
    ]
    peak_mw = {load: chance.uniform(5, 20) for load in loads}
    model = {"sources": sources, "loads": loads, "peak_mw": peak_mw, "components": parts}
    ids, out = [part["id"] for part in parts], {str(chance.randrange(len(parts)))}
    state, now = OperatingState(GridArrays.of(read_definition(model))).without(out), overloads(model, out)
    assert state.overloads == pytest.approx(now)
    after = {trip: overloads(model, out | {trip}) for trip in ids if trip not in out}
    expected = {(trip, line): share for trip in after for line, share in (after[trip] or {}).items()}
    assert state.next_overloads == pytest.approx(
        {key: share for key, share in expected.items() if share > now.get(key[1], 0) + 0.01}
    )
    asked = [(trip, line) for trip, line in product(after, after) if after[trip] is not None]
    assert state.overloads_among(asked) == pytest.approx(expected)
