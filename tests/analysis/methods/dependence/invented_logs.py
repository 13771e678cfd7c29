"""An invented grid, and seeded logs of it in which lines fail together in known ways."""

from collections import defaultdict
from itertools import combinations

import numpy as np

from analysis.methods.dependence.spells import Spells

YEAR_S, HOUR_S = 8760 * 3600, 3600
PER_YEAR, REPAIR_HOURS = 2.0, 8.0
COPIES = 6
# Each load is fed straight from sources: by a double circuit, by two routes, or by three.
FEEDS = {"double": "AA", "two": "AB", "three": "ABC"}
LINES = [
    (f"{source}{copy}", f"{kind} {copy}")
    for copy in range(COPIES)
    for kind in FEEDS
    for source in FEEDS[kind]
]


def lines_by(key):
    found = defaultdict(list)
    for line, ends in enumerate(LINES):
        for place in key(ends):
            found[place].append(line)
    return [lines for lines in found.values() if len(lines) > 1]


def invent(mechanism, years, seed):
    """Outages as spells that are not merged yet."""
    chance, outages = np.random.default_rng(seed), []

    def instants(per_year):
        return chance.uniform(0, years * YEAR_S, chance.poisson(per_year * years))

    def trip(lines, start_s, hours=REPAIR_HOURS, spread_s=0):
        for line in lines:
            begin_s = start_s + chance.uniform(0, spread_s, len(start_s))
            end_s = begin_s + 61 + chance.exponential(hours * HOUR_S, len(start_s))
            outages.append(np.stack([np.full(len(start_s), line), begin_s, end_s]))

    for line in range(len(LINES)):
        trip([line], instants(PER_YEAR))
    if mechanism == "corridor":
        for lines in lines_by(lambda ends: [ends]):
            trip(lines, instants(0.6), spread_s=60)
    for lines in lines_by(lambda ends: ends):
        if mechanism == "station pairs":
            for pair in combinations(lines, 2):
                trip(pair, instants(0.25), hours=4)
        if mechanism == "whole stations":
            trip(lines, instants(0.3), hours=4, spread_s=120)
    if mechanism == "storms":
        storms = instants(6)
        for line in range(len(LINES)):
            trip([line], storms[chance.random(len(storms)) < 0.35], hours=12, spread_s=8 * HOUR_S)
    line, start_s, end_s = np.concatenate(outages, axis=1).astype(np.int64)
    return Spells(line, start_s, end_s, np.arange(len(line)))


def hours_off(spells, kind):
    """The hours for which all feeds of the loads of this kind were out, added up over those loads."""
    merged, hours = spells.merged(), 0.0
    for copy in range(COPIES):
        feeds = [line for line, ends in enumerate(LINES) if ends[1] == f"{kind} {copy}"]
        own = merged.take(np.isin(merged.line, feeds))
        instants_s = np.concatenate([own.start_s, own.end_s])
        order = np.argsort(instants_s)
        out = np.cumsum(np.where(order < len(own), 1, -1))
        hours += np.diff(instants_s[order])[out[:-1] == len(feeds)].sum() / HOUR_S
    return hours
