"""The searches against all subsets, each judged afresh by the load-point indices."""

import random
from functools import cache
from itertools import combinations

import pytest

from analysis.methods.connectivity.load_points import LoadPoint
from analysis.methods.connectivity.network import Network
from analysis.methods.connectivity.outage_events import Events
from analysis.methods.investment.appraisal import Appraisal, Goal, present_value_factor
from analysis.methods.investment.cut_off import Depth
from analysis.methods.investment.planning import EXACT, GROUPS, SWAPS, make_plan
from analysis.methods.investment.projects import Builder, Project, with_projects
from networks.grid import Branch, Bus, CommonMode, Grid, Load


def line(chance, name, ends):
    work = {"maintenance_per_year": 1, "maintenance_hours": chance.uniform(4, 40)}
    return Branch(
        name,
        tuple(ends),
        failure_rate_per_year=chance.uniform(0.2, 4),
        repair_hours=chance.uniform(2, 30),
        **(work if chance.random() < 0.4 else {}),
    )


def grid_of(chance, lines, nodes, modes=()):
    loads = tuple(Load(node, chance.uniform(1, 50)) for node in nodes if node != "S")
    return Grid(tuple(lines), {node: Bus(node) for node in nodes}, loads, ("S",), common_modes=modes)


def random_case(seed, candidates):
    """A tree with a loop or two, and candidates of every kind, some through the new substation N."""
    chance = random.Random(seed)
    nodes = list("SABCDEF"[: chance.randint(5, 7)])
    ends = [(chance.choice(nodes[:at]), nodes[at]) for at in range(1, len(nodes))]
    ends += [chance.sample(nodes, 2) for _ in range(chance.randint(0, 2))]
    lines = [line(chance, str(number), pair) for number, pair in enumerate(ends)]
    modes = (CommonMode(("0", lines[-1].id), 0.2, 8),) * (seed % 2)
    projects = []
    for number in range(candidates):
        name, cost, kind = f"p{number}", chance.randint(10, 60), chance.random()
        if kind < 0.15:
            projects.append(Project(name, cost / 3, upgraded=chance.choice(lines).id, failure_share=0.5))
        elif kind < 0.4:
            projects.append(Project(name, cost / 2, line(chance, name, (chance.choice(nodes), "N"))))
        else:
            projects.append(Project(name, cost, line(chance, name, chance.sample(nodes, 2))))
    goal = Goal(chance.uniform(30, 85), chance.choice([None, None, 0.1]))
    return grid_of(chance, lines, nodes, modes), projects, goal


def lost_mwh(grid, projects, chosen):
    events = Events(Network.by_sections(with_projects(grid, projects, frozenset(chosen))))
    return sum(mw * LoadPoint.find(events, load).hours_per_year for load, mw in grid.mean_mw.items())


def merit(grid, projects, goal, chosen):
    cost = sum(projects[at].cost for at in chosen)
    return -lost_mwh(grid, projects, chosen) - cost * goal.mwh_per_cost


@cache
def best_merit(seed, candidates):
    grid, projects, goal = random_case(seed, candidates)
    subsets = (each for size in range(candidates + 1) for each in combinations(range(candidates), size))
    affordable = (each for each in subsets if sum(projects[at].cost for at in each) <= goal.budget)
    return max(merit(grid, projects, goal, each) for each in affordable)


def appraisal_of(grid, projects):
    return Appraisal(Builder(grid, projects), grid.mean_mw, Depth(6, 100_000))


def share_of_best(seed, candidates, *, exact):
    grid, projects, goal = random_case(seed, candidates)
    appraisal = appraisal_of(grid, projects)
    plan = make_plan(appraisal, goal, 2.5, exact=exact)
    assert plan.search == (EXACT if exact else SWAPS)
    assert appraisal.builder.cost(plan.order) <= goal.budget
    for steps in range(len(plan.order) + 1):
        built = frozenset(plan.order[:steps])
        afresh = lost_mwh(grid, projects, built)
        assert appraisal.outcome(built).mwh == pytest.approx(afresh, abs=1e-5 * appraisal.today_mwh)
    best = best_merit(seed, candidates) + appraisal.today_mwh
    found = merit(grid, projects, goal, plan.order) + appraisal.today_mwh
    return found / best if best > 1e-6 else 1


@pytest.mark.parametrize("seed", range(4))
def test_the_exact_search_finds_the_best_of_all_subsets(seed):
    assert share_of_best(seed, 7, exact=True) == pytest.approx(1, abs=1e-6)


@pytest.mark.slow
def test_on_a_hundred_grids_the_exact_search_is_best_and_swaps_come_within_two_percent():
    cases = [(seed, 8 + seed % 5) for seed in range(100)]
    assert [case for case in cases if share_of_best(*case, exact=True) < 1 - 1e-6] == []
    close = [case for case in cases if share_of_best(*case, exact=False) >= 0.98]
    print(f"Within 2%: {len(close)} of 100")
    assert len(close) >= 95


def test_many_candidates_on_separate_feeders_are_solved_as_a_knapsack():
    chance, nodes = random.Random(1), [f"L{number}" for number in range(20)]
    grid = grid_of(chance, [line(chance, node, ("S", node)) for node in nodes], ["S", *nodes])
    projects = [
        Project(f"p{node}", chance.randint(1, 9), line(chance, f"p{node}", ("S", node))) for node in nodes
    ]
    today_mwh, best_by_budget = lost_mwh(grid, projects, ()), [0.0] * 41
    for at, project in enumerate(projects):
        saved_mwh = today_mwh - lost_mwh(grid, projects, [at])
        for budget in range(40, project.cost - 1, -1):
            best_by_budget[budget] = max(
                best_by_budget[budget], best_by_budget[budget - project.cost] + saved_mwh
            )
    appraisal = appraisal_of(grid, projects)
    plan = make_plan(appraisal, Goal(40), 2.5)
    assert (plan.search, appraisal.saved_mwh(plan.chosen)) == (GROUPS, pytest.approx(best_by_budget[40]))


def test_the_present_value_is_that_of_an_annuity():
    assert present_value_factor(30, 0.06, 0) == pytest.approx(13.7648, abs=1e-4)
    assert present_value_factor(20, 0.08, 0.03) == pytest.approx((1 - (1.03 / 1.08) ** 20) / 0.05)
