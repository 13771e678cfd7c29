"""What both kinds of drawing share: the colour and the hint of each thing drawn."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from core.numbers import significant

LETTER_WIDTH = 6.8
_BANDS = 4
# The least loading of each colour.
_LOADINGS = {"overloaded": 1 + 1e-9, "heavy": 0.8, "medium": 0.5, "light": 0.0}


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
        self.flows, self.loading = diagram.get("flows", {}), diagram.get("loading", {})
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
        edges = [significant(10.0 ** (self.top - band - 1), 1) for band in range(_BANDS)]
        return [*(f"> {edge}" for edge in edges), f"≤ {edges[-1]}"]

    def loading_scale(self) -> dict[str, str]:
        if not self.flows:
            return {}
        scale = dict(zip(_LOADINGS, ("> 100%", "80–100%", "50–80%", "< 50%"), strict=True))
        return scale | ({"unrated": _("No rating")} if self.flows.keys() - self.loading.keys() else {})

    def percent(self, part: Mapping[str, Any]) -> str:
        return f"{self.loading[part['id']]:.0%}" if part["id"] in self.loading else ""

    def sending_end(self, part: Mapping[str, Any]) -> str | None:
        """Where a branch's arrow points from, if it has one."""
        if abs(flow_mw := self.flows.get(part["id"], 0)) > 0.001:
            return str(part["from" if flow_mw > 0 else "to"])
        return part["from"] if part.get("directed") else None

    def of_component(self, part: Mapping[str, Any]) -> tuple[str, str]:
        """Its classes, and the hint that shows under the pointer."""
        name, level = part["id"], self.levels.get(part["id"])
        hint = " · ".join(
            filter(None, [name, part.get("name"), None if level is None else significant(level, 3)])
        )
        if name in self.out:
            return "out", f"{hint} · {_('out of service')}"
        if name in self.flows:
            loading, flow = self.loading.get(name, -1), _("%s MW") % significant(abs(self.flows[name]), 4)
            kind = next((kind for kind, least in _LOADINGS.items() if loading >= least), "unrated")
            return kind, " · ".join(filter(None, [hint, flow, self.percent(part)]))
        return "critical" if name in self.critical else self._band(level), hint

    def of_node(self, name: str) -> tuple[str, str]:
        level = self.node_levels.get(name)
        return self.alerts.get(name) or self._band(
            level
        ), name if level is None else f"{name} · {significant(level, 3)}"
