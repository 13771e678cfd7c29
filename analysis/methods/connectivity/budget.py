"""Limits on work. They count steps, not seconds, so that every machine gives the same result."""

from dataclasses import dataclass


class OverBudgetError(Exception):
    """The next piece of work would cost more than is left."""


@dataclass
class Budget:
    left: float

    def spend(self, steps: float) -> None:
        """Take these steps from the budget, or raise OverBudgetError if it has too few."""
        if steps > self.left:
            raise OverBudgetError
        self.left -= steps

    def charge(self, steps: float) -> None:
        """Take these steps from the budget, even if that leaves less than nothing."""
        self.left -= steps
