import numpy as np
import pytest

from analysis.methods.statistics.events import event_numbers, lines_in, repeat_trips
from analysis.methods.statistics.joint_trips import find_pairs

YEARS = 3
SPAN_S = YEARS * 365 * 86_400
# Lines, lines under one storm, storms a year over each, the share of them struck, minutes, clock step.
CLIMATES = {
    "calm": (200, 200, 0, 0, 0, 60),
    "a small grid": (10, 10, 12, 0.4, 120, 60),
    "a small grid, struck within a minute": (12, 12, 12, 0.3, 1, 60),
    "storms over a large grid": (2000, 2000, 12, 0.05, 240, 60),
    "local storms": (2000, 20, 6, 0.3, 120, 60),
    "short local storms": (400, 10, 8, 0.3, 20, 60),
    "local storms, logged to the quarter hour": (400, 20, 6, 0.3, 120, 900),
    "blackouts": (300, 300, 3, 0.9, 0, 60),
}


def invented_log(seed, climate, planted=(), times=10):
    lines, region, storms, struck, minutes, step_s = CLIMATES[climate]
    random = np.random.default_rng(seed)
    line = [np.repeat(np.arange(lines), random.poisson(random.gamma(2, YEARS, lines)))]
    start = [random.uniform(0, SPAN_S, len(line[0]))]
    count = storms * YEARS * lines // region
    storm, member = np.nonzero(random.random((count, region)) < struck)
    line.append(storm % (lines // region) * region + member)
    start.append(random.uniform(0, SPAN_S, count)[storm] + random.uniform(0, 60 * minutes, len(storm)))
    for members in planted:
        line.append(np.repeat(members, times))
        start.append(np.tile(random.uniform(0, SPAN_S, times), len(members)))
    line, start = np.concatenate(line), np.concatenate(start)
    again = random.random(len(line)) < 0.2
    line, start = np.r_[line, line[again]], np.r_[start, start[again] + random.exponential(3600, again.sum())]
    order = np.argsort(start)
    return (start[order] // step_s * step_s).astype(np.int64), line[order]


def pairs_in(log):
    return {pair.lines for pair in find_pairs(*log, 120, SPAN_S)}


@pytest.mark.parametrize("climate", CLIMATES)
def test_storms_alone_hardly_ever_give_a_pair(climate):
    assert sum(len(pairs_in(invented_log(seed, climate))) for seed in range(20)) <= 2


@pytest.mark.parametrize("climate", [name for name in CLIMATES if "within a minute" not in name])
def test_lines_that_trip_together_ten_times_are_found_among_storms(climate):
    assert sum((1, 7) in pairs_in(invented_log(seed, climate, [(1, 7)])) for seed in range(10)) >= 9


def test_three_lines_on_one_bus_are_three_pairs():
    assert pairs_in(invented_log(0, "calm", [(1, 2, 3)], times=4)) == {(1, 2), (1, 3), (2, 3)}


def test_one_bad_night_is_one_occasion_and_two_lines_alone_can_be_a_pair():
    line = np.tile([0, 1], 6)
    assert pairs_in((np.repeat(np.arange(6) * 1860, 2), line)) == set()
    assert pairs_in((np.repeat(np.arange(6) * 1_000_020, 2), line)) == {(0, 1)}
    assert pairs_in((line[:0], line[:0])) == set()


@pytest.mark.parametrize("seed", range(5))
def test_events_and_repeat_trips_agree_with_a_plain_walk(seed):
    random = np.random.default_rng(seed)
    start, line = np.sort(random.integers(300, size=80)), random.integers(6, size=80)
    events, last, repeats = [], {}, []
    for at in range(80):
        if not at or start[at] - start[at - 1] > 4:
            events.append(set())
        events[-1].add(line[at])
        repeats.append(start[at] - last.get(line[at], -99) <= 10)
        last[line[at]] = start[at]
    assert lines_in(event_numbers(start, 4), line).tolist() == list(map(len, events))
    assert repeat_trips(start, line, 10).tolist() == repeats
