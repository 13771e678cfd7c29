"""Estimates from few events. Each starts from an assumed figure, and follows the record as that grows."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .relations import Integers
from .spells import Floats

# Before any record, the chance that a kind of dependence exists at a site at all. Allowing that it may not
# lets the estimate fall to nothing on a long record of independent failures.
CHANCE_THAT_IT_EXISTS = 0.75
# A kind that the record makes less likely than this is left out. That takes about eight events that were
# expected and did not come.
_LEAST_CHANCE_TO_COUNT = 0.2
# No record of other events rules a kind out further than this.
_LEAST_CHANCE_BEFOREHAND = 0.01
# How alike the places may be: from a shape of 0.2, where a few have nearly all events, to all the same.
_SHAPES = np.geomspace(0.2, 500, 40)[:, None]
# Beyond so many standard deviations from the likeliest, no split of the events seen is worth counting.
_DEVIATIONS = 12


class Excess(NamedTuple):
    """The events beyond chance."""

    # For each unit of exposure, with the 95% interval.
    share: float
    low: float
    high: float
    # How many of those seen are taken not to be chance.
    events: float
    # That this kind of dependence exists at all, from 0 to 1.
    chance: float


def excess(
    seen: float, by_chance: float, exposure: float, assumed_share: float, follows: float = 1
) -> Excess:
    """The share that events beyond chance have of the exposure, where `seen` is Poisson with a mean of both.

    `follows` is the chance that a broader kind of dependence exists, without which this one is unlikely.
    """
    chance_before = max(follows * CHANCE_THAT_IT_EXISTS, _LEAST_CHANCE_BEFOREHAND)
    whole, fraction = divmod(seen, 1)
    below = np.array(_excess_of_whole(int(whole), by_chance, exposure, assumed_share, chance_before))
    if fraction:
        above = np.array(_excess_of_whole(int(whole) + 1, by_chance, exposure, assumed_share, chance_before))
        below += fraction * (above - below)
    found = Excess(*below.tolist())
    if found.chance < _LEAST_CHANCE_TO_COUNT:
        return found._replace(share=0.0, low=0.0, events=0.0)
    return found


def assumed_weight(exposure: float, assumed_share: float) -> float:
    """The weight, from 0 to 1, that the assumed share has in `excess` after so much exposure."""
    return 1 / (1 + exposure * assumed_share / CHANCE_THAT_IT_EXISTS)


def _excess_of_whole(
    seen: int, by_chance: float, exposure: float, assumed_share: float, chance_before: float
) -> Excess:
    """If the dependence exists, its share is exponentially distributed beforehand: a record of one event."""
    assumed_exposure = CHANCE_THAT_IT_EXISTS / assumed_share
    all_exposure = exposure + assumed_exposure
    # Each way to split what was seen into dependent events and chance, and how likely that split is.
    likeliest = min(seen, by_chance * all_exposure / max(exposure, 1e-12))
    spread = _DEVIATIONS * (1 + math.sqrt(likeliest))
    by_luck = np.arange(max(math.floor(likeliest - spread), 0), min(math.ceil(likeliest + spread), seen) + 1)
    dependent = seen - by_luck
    log_of_luck = special.xlogy(by_luck, by_chance) - special.gammaln(by_luck + 1)
    log_of_dependent = special.xlogy(dependent, exposure / all_exposure)
    log_of_dependent += math.log(assumed_exposure / all_exposure)
    log_if_it_exists = log_of_luck + log_of_dependent + math.log(chance_before)
    log_if_not = special.xlogy(seen, by_chance) - special.gammaln(seen + 1) + math.log1p(-chance_before)
    if np.isneginf(log_if_it_exists).all():  # Events with no exposure at all.
        return Excess(assumed_share, 0.0, assumed_share * -math.log(0.025), 0.0, chance_before)
    *weights, weight_if_not = special.softmax(np.append(log_if_it_exists, log_if_not))
    events = float(np.dot(weights, dependent))
    exists = max(1 - weight_if_not, 1e-12)
    # A site with many more events than assumed is unlike the assumed one, whose record then weighs less.
    likeness = min(all_exposure / assumed_exposure / (1 + events), 1)
    all_exposure = exposure + likeness * assumed_exposure
    share = (events + exists) / all_exposure
    # Given that it exists, the share is taken as gamma distributed with the mixture's mean and variance.
    mean = events / exists + 1
    variance = mean + float(np.dot(weights, (dependent + 1 - mean) ** 2)) / exists
    levels = np.maximum((np.array([0.025, 0.975]) - weight_if_not) / exists, 0)
    low, high = special.gammaincinv(mean**2 / variance, levels) * variance / mean / all_exposure
    return Excess(share, min(float(low), share), max(float(high), share), events, exists)


def own_record_factors(group: Integers, seen: Floats, expected: Floats) -> Floats:
    """For each entry, how many times the expected events its group has.

    The factors are taken as gamma distributed with a mean of 1. Where the groups differ no more than chance
    would make them, all stay near 1. Where they do, each follows its own record.
    """
    if not len(group):
        return np.ones(0)
    seen_in, expected_in = np.bincount(group, seen), np.bincount(group, expected)
    # For each shape, the negative binomial likelihood of the counts, less the terms that no shape changes.
    ways = special.gammaln(seen_in + _SHAPES) - special.gammaln(_SHAPES)
    log_likelihood = ways + _SHAPES * np.log(_SHAPES) - (seen_in + _SHAPES) * np.log(_SHAPES + expected_in)
    weights = special.softmax(log_likelihood.sum(axis=1))
    factors = weights @ ((_SHAPES + seen_in) / (_SHAPES + expected_in))
    # The factors only move events between the groups, so the total stays.
    if expected_in.any():
        factors *= expected_in.sum() / (factors @ expected_in)
    return np.asarray(factors[group])


def mean_hours(hours: Floats, weight: Floats, assumed_hours: float, assumed_events: float = 1) -> float:
    """The weighted mean of these lengths, and of some more events of the assumed length."""
    return float((hours @ weight + assumed_events * assumed_hours) / (weight.sum() + assumed_events))
