"""Where things go on a horizontal time axis."""

from dataclasses import dataclass
from datetime import date

from outages.statistics.exposure import start_s


@dataclass(frozen=True)
class Axis:
    begin_s: int
    finish_s: int

    @classmethod
    def over(cls, first: date, before: date) -> "Axis":
        return cls(start_s(first), start_s(before))

    def place(self, begin_s: float, finish_s: float) -> str:
        """The CSS that places a bar from one instant to another on this axis."""
        left, right = self._percent(begin_s), self._percent(finish_s)
        return f"left:{left:.2f}%;width:{max(right - left, 0):.2f}%"

    def _percent(self, instant_s: float) -> float:
        return min(max(100 * (instant_s - self.begin_s) / (self.finish_s - self.begin_s), 0), 100)
