"""Random small grids, and their answers by the definitions, sharing no code with the product."""

import math
import random
from functools import cache
from itertools import product

import networkx as nx
import numpy as np
from scipy.optimize import linprog


def random_grid(seed, buses=5, branches=7, *, extras=False):
    """With parallel lines, and often an island. `extras` adds a DC line, a shift and negative values."""
    chance = random.Random(seed)
    nodes = [f"n{at}" for at in range(buses)]

    def fails():
        return {"failure_rate_per_year": chance.uniform(1, 20), "repair_hours": chance.uniform(5, 100)}

    ends = [(nodes[at], chance.choice(nodes[:at])) for at in range(1, buses - (seed % 4 == 3))]
    ends += [ends[0]] + [chance.sample(nodes, 2) for _ in range(branches - len(ends) - 1)]
    lines = [
        {"id": f"L{at}", "from": start, "to": end, "reactance_pu": chance.uniform(0.05, 0.5), **fails()}
        | ({"rating_mw": chance.uniform(15, 70)} if chance.random() < 0.85 else {})
        for at, (start, end) in enumerate(ends)
    ]
    peak_mw = {node: chance.uniform(5, 40) for node in nodes if node == "n1" or chance.random() < 0.8}
    units = [
        {
            "id": f"G{at}",
            "node": node,
            "capacity_mw": chance.uniform(0.4, 1.1) * sum(peak_mw.values()),
            **fails(),
        }
        for at, node in enumerate(["n0", chance.choice(nodes)])
    ]
    model = {
        "sources": list(dict.fromkeys(unit["node"] for unit in units)),
        "loads": list(peak_mw),
        "peak_mw": peak_mw,
        "shed_order": chance.sample(list(peak_mw), len(peak_mw)),
        "components": lines,
        "generators": units,
        "common_modes": [{"components": ["L0", "L2"], **fails()}] * (seed % 2),
    }
    if extras:
        lines[1] |= {"tap": 1.05, "shift_degrees": 0.3}
        lines[2]["reactance_pu"] = -0.013
        lines[-1] = {"id": "DC", "from": "n0", "to": "n2", "dc_min_mw": -5, "dc_max_mw": 12, **fails()}
        model["shed_order"] = [node for node in model["shed_order"] if node != "n3"]
        peak_mw["n3"] = -6
    return model


def nodes_of(model):
    ends = (part[key] for part in model["components"] for key in ("from", "to") if key in part)
    return sorted({*ends, *model["peak_mw"], *model["sources"]})


def working(model, out):
    dead = {part["node"] for part in model["components"] if "node" in part and part["id"] in out}
    return [
        [
            part
            for part in parts
            if part["id"] not in out and not dead & {part.get(key) for key in ("from", "to", "node")}
        ]
        for parts in ([part for part in model["components"] if "from" in part], model["generators"])
    ]


def graph_of(model, out=()):
    graph = nx.MultiGraph([(line["from"], line["to"]) for line in working(model, out)[0]])
    graph.add_nodes_from(nodes_of(model))
    return graph


def _flow_terms(line, nodes):
    """The flow is `by_angle @ angles + constant`."""
    susceptance = 100 / (line["reactance_pu"] * line.get("tap", 1))
    return susceptance * _ends(line, nodes), -susceptance * math.radians(line.get("shift_degrees", 0))


def _ends(line, nodes):
    return np.array([(node == line["from"]) - (node == line["to"]) for node in nodes], dtype=float)


def plain_flows(model, out=()):
    """Of a grid in one piece with no DC line, whose generators share the load by capacity."""
    nodes, (lines, units) = nodes_of(model), working(model, out)
    share = sum(model["peak_mw"].values()) / sum(unit["capacity_mw"] for unit in units)
    injection = np.array([-model["peak_mw"].get(node, 0.0) for node in nodes])
    for unit in units:
        injection[nodes.index(unit["node"])] += share * unit["capacity_mw"]
    ends = np.array([_ends(line, nodes) for line in lines])
    by_angle, constant = map(np.array, zip(*(_flow_terms(line, nodes) for line in lines), strict=True))
    angles = np.linalg.lstsq(ends.T @ by_angle, injection - ends.T @ constant)[0]
    return dict(zip((line["id"] for line in lines), by_angle @ angles + constant, strict=True))


def plain_shed(model, out=(), level=1.0):
    """Each load's shed, in the order of shedding, by a programme of its own."""
    nodes, (lines, units), loads = nodes_of(model), working(model, out), model["shed_order"]
    at_node = dict(zip(nodes, np.eye(len(nodes)), strict=True))
    demand = sum(level * model["peak_mw"][load] * at_node[load] for load in loads)
    # What each unknown but the angles brings to the nodes, and its bounds.
    others = [(at_node[load], (0, level * model["peak_mw"][load])) for load in loads]
    others += [(at_node[unit["node"]], (0, unit["capacity_mw"])) for unit in units]
    others += [(at_node[node], (0, -mw)) for node, mw in model["peak_mw"].items() if mw < 0]
    by_angles, limits, room = np.zeros((len(nodes), len(nodes))), [], []
    for line in lines:
        if "dc_max_mw" in line:
            others.append((-_ends(line, nodes), (line["dc_min_mw"], line["dc_max_mw"])))
            continue
        by_angle, constant = _flow_terms(line, nodes)
        by_angles -= np.outer(_ends(line, nodes), by_angle)
        demand = demand + _ends(line, nodes) * constant
        if "rating_mw" in line:
            limits += [by_angle, -by_angle]
            room += [line["rating_mw"] - constant, line["rating_mw"] + constant]
    columns, bounds = zip(*others, strict=True)
    cost = np.zeros(len(others) + len(nodes))
    cost[: len(loads)] = 1 + 0.001 * np.arange(len(loads)) / len(loads)
    answer = linprog(
        cost,
        np.hstack((np.zeros((len(limits), len(others))), np.reshape(limits, (-1, len(nodes))))),
        np.array(room),
        np.column_stack((*columns, by_angles)),
        demand,
        [*bounds, *[(None, None)] * len(nodes)],
    )
    assert answer.success
    return answer.x[: len(loads)]


def plain_adequacy(model, shares=None, *, generators_fail=True, firm=None):
    """Every state and every hour. Each index is for the system, and then each load in order of shedding."""
    parts = model["components"] + model["generators"] * generators_fail
    events = [({part["id"]}, part) for part in parts if "repair_hours" in part]
    events += [(set(mode["components"]), mode) for mode in model["common_modes"]]
    failure = np.array([event["failure_rate_per_year"] for _, event in events])
    repair = np.array([8760 / event["repair_hours"] for _, event in events])
    levels, hours_each = (shares, 1) if shares else ([1.0], 8760)
    shed_in = cache(lambda out, level: plain_shed(model, out, level))
    totals = dict.fromkeys(("eens_mwh", "lole_hours", "lolf_per_year", "cut_off_mwh"), 0.0)
    for down in map(np.array, product([False, True], repeat=len(events))):
        probability = np.where(down, failure, repair) / (failure + repair)
        out = frozenset().union(*(events[at][0] for at in np.flatnonzero(down))) - {firm}
        shed_mw = np.array([shed_in(out, level) for level in levels])
        shed_mw = np.column_stack((shed_mw.sum(axis=1), shed_mw))
        sheds, graph = shed_mw > 1e-6, graph_of(model, out)
        dead = {part["node"] for part in model["components"] if "node" in part and part["id"] in out}
        fed = set().union(
            *(nx.node_connected_component(graph, node) for node in set(model["sources"]) - dead)
        )
        net_rate = repair[down].sum() - failure[~down].sum()
        figures = {
            "eens_mwh": hours_each * shed_mw.sum(axis=0),
            "lole_hours": hours_each * sheds.sum(axis=0),
            "lolf_per_year": hours_each * sheds.sum(axis=0) * net_rate / 8760
            + (sheds[1:] & ~sheds[:-1]).sum(axis=0),
            "cut_off_mwh": hours_each
            * sum(levels)
            * sum(model["peak_mw"][load] for load in set(model["shed_order"]) - fed),
        }
        totals = {name: totals[name] + probability.prod() * figures[name] for name in totals}
    return totals
