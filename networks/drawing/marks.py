"""What both kinds of drawing share: the colour and the hint of each thing drawn."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from core.numbers import significant
from networks.grid import Branch, Component
from networks.grid.definitions import read_bus_labels

# The mean width of a letter of a label, in pixels.
LETTER_WIDTH = 6.8
# So many powers of ten have a colour each. All smaller figures share one more.
_BANDS = 4
# A smaller flow has no direction worth an arrow.
_LEAST_FLOW_MW = 0.001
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
    """The colours and hints that a diagram asks for."""

    def __init__(self, diagram: Mapping[str, Any]) -> None:
        self.out, self.critical = set(diagram.get("out", ())), set(diagram.get("critical", ()))
        self.levels, self.node_levels = diagram.get("levels", {}), diagram.get("node_levels", {})
        self.alerts = diagram.get("alerts", {})
        self._bus_labels = read_bus_labels(diagram)
        self.flows, self.loading = diagram.get("flows", {}), diagram.get("loading", {})
        largest = max([*self.levels.values(), *self.node_levels.values()], default=0)
        self.top = math.ceil(math.log10(largest) - 1e-9) if largest > 0 else None

    def _band(self, level: float | None) -> str:
        """The class that colours a figure, by how many powers of ten it lies below the largest."""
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
        if self.flows.keys() - self.loading.keys():
            scale["unrated"] = _("No rating")
        return scale

    def percent(self, component: Component) -> str:
        """The component's loading as text, which is empty if it has none."""
        if component.id not in self.loading:
            return ""
        return f"{self.loading[component.id]:.0%}"

    def sending_end(self, branch: Branch) -> str | None:
        """Where a branch's arrow points from, if it has one."""
        start, end = branch.ends
        flow_mw = self.flows.get(branch.id, 0)
        if flow_mw < -_LEAST_FLOW_MW:
            return end
        if flow_mw > _LEAST_FLOW_MW or branch.directed:
            return start
        return None

    def of_component(self, component: Component) -> tuple[str, str]:
        """A component's class, and the hint that shows under the pointer."""
        level = self.levels.get(component.id)
        hint = _joined(component.id, component.name)
        if level is not None:
            hint = _joined(hint, significant(level, 3))
        if component.id in self.out:
            return "out", _joined(hint, _("out of service"))
        if component.id in self.flows:
            flow = _("%s MW") % significant(abs(self.flows[component.id]), 4)
            return self._loading_class(component), _joined(hint, flow, self.percent(component))
        if component.id in self.critical:
            return "critical", hint
        return self._band(level), hint

    def _loading_class(self, component: Component) -> str:
        for name, least in _LOADINGS.items():
            if self.loading.get(component.id, -1) >= least:
                return name
        return "unrated"

    def node_label(self, node: str) -> str:
        return self._bus_labels.get(node, node)

    def of_node(self, name: str) -> tuple[str, str]:
        """A node's class, and the hint that shows under the pointer."""
        level = self.node_levels.get(name)
        style = self.alerts.get(name) or self._band(level)
        hint = _joined(name, self._bus_labels.get(name, ""))
        if level is None:
            return style, hint
        return style, _joined(hint, significant(level, 3))


def _joined(*phrases: str) -> str:
    return " · ".join(filter(None, phrases))
