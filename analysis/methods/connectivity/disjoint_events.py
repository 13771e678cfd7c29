"""Disjoint success and failure events (Dotson's method), the most probable first.

An event fixes some components as working and some as failed. If no path avoids the failed ones, it is a
failure event. Otherwise the path, working, makes a success event, and what is left of the event is divided
by which of the path's other components is the first to fail. The events exclude each other, so their
probabilities add up, and those still waiting are the gap between the bounds.
"""

import heapq
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

from .budget import Budget, OverBudgetError
from .routes import Path, Routes

# The default budget of one search: a few seconds.
STEPS = 30_000_000


@dataclass(frozen=True)
class Event:
    success: bool
    working: tuple[str, ...]
    failed: tuple[str, ...]
    probability: float


@dataclass(frozen=True)
class Events:
    events: list[Event]
    undecided: float
    complete: bool

    def probability(self, *, success: bool) -> float:
        """The total probability of the success events, or of the failure events."""
        return min(1.0, math.fsum(event.probability for event in self.events if event.success == success))


def disjoint_events(
    routes: Routes, target: str, chances: Sequence[tuple[float, float]], max_events: int, steps: float = STEPS
) -> Events:
    """A load's likeliest disjoint events. Impossible ones are left out.

    `chances` holds each component's probabilities of being up and down.
    """
    budget, serial = Budget(steps), count(1)
    # An entry shares its parent's tuple of working components, and says how many of them are its own.
    queue: list[tuple[float, int, Path, int, Path]] = [(-1.0, 0, (), 0, ())]
    events: list[Event] = []
    with suppress(OverBudgetError):
        while queue and len(events) < max_events:
            negated, _, shared, own, failed = queue[0]
            path = routes.surviving(target, frozenset(failed), budget)
            budget.spend(50 + own + 20 * len(path or ()))
            heapq.heappop(queue)
            probability = -negated
            known_working = set(shared[:own])
            undecided = [component for component in path or () if component not in known_working]
            working = (*shared[:own], *undecided)
            # Queue an event for each undecided component being the first of the path to fail.
            for position, component in enumerate(working[own:], own):
                up, down = chances[component]
                if probability and down:
                    entry = (-probability * down, next(serial), working, position, (*failed, component))
                    heapq.heappush(queue, entry)
                probability *= up
            if probability:
                events.append(
                    Event(path is not None, routes.named(working), routes.named(failed), probability)
                )
    return Events(events, math.fsum(-entry[0] for entry in queue), complete=not queue)


def term(event: Event) -> str:
    """The event as a product, with p for a component that works and q for one that has failed."""
    factors = [f"p({name})" for name in event.working] + [f"q({name})" for name in event.failed]
    return "·".join(factors) or "1"
