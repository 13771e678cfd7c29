"""What both kinds of drawing share: the colour and the hint of each thing drawn."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

LETTER_WIDTH = 6.8
_BANDS = 4


@dataclass(frozen=True)
class Drawing:
    shapes: list[SafeString]
    box: tuple[float, float, float, float]  # Left, top, width and height.
    remark: str = ""

    @property
    def view_box(self) -> str:
        return " ".join(f"{number:.0f}" for number in self.box)


def text(x: float, y: float, words: str, kind: str) -> SafeString:
    return format_html('<text x="{}" y="{}" class="{}">{}</text>', round(x), round(y), kind, words)


def shortened(name: str, letters: int = 26) -> str:
    return name if len(name) <= letters else name[: letters - 1] + "…"


class Marks:
    def __init__(self, diagram: Mapping[str, Any]) -> None:
        self.out, self.critical = set(diagram.get("out", ())), set(diagram.get("critical", ()))
        self.levels, self.node_levels = diagram.get("levels", {}), diagram.get("node_levels", {})
        self.alerts = diagram.get("alerts", {})
        largest = max([*self.levels.values(), *self.node_levels.values()], default=0)
        self.top = math.ceil(math.log10(largest) - 1e-9) if largest > 0 else None

    def _band(self, level: float | None) -> str:
        if not level or self.top is None:
            return ""
        return f"band{min(_BANDS, int(self.top - math.log10(level) + 1e-9))}"

    def scale(self) -> list[str]:
        """The meaning of each band of colour."""
        if self.top is None:
            return []
        edges = [f"{10.0 ** (self.top - band - 1):g}" for band in range(_BANDS)]
        return [*(f"> {edge}" for edge in edges), f"≤ {edges[-1]}"]

    def of_component(self, part: Mapping[str, Any]) -> tuple[str, str]:
        """Its classes, and the hint that shows under the pointer."""
        name, level = part["id"], self.levels.get(part["id"])
        hint = " · ".join(filter(None, [name, part.get("name"), None if level is None else f"{level:.3g}"]))
        if name in self.out:
            return "out", f"{hint} · {_('out of service')}"
        return "critical" if name in self.critical else self._band(level), hint

    def of_node(self, name: str) -> tuple[str, str]:
        level = self.node_levels.get(name)
        return self.alerts.get(name) or self._band(level), name if level is None else f"{name} · {level:.3g}"
