"""Listed paths as a reliability block diagram: a row of blocks for each path, side by side for each load."""

from collections.abc import Mapping
from typing import Any

from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from .marks import LETTER_WIDTH, Drawing, Marks, shortened, text

MAX_ROWS = 120
_ROW, _GAP, _LEFT = 36, 18, 40


def draw_paths(diagram: Mapping[str, Any], marks: Marks) -> Drawing:
    parts = {part["id"]: part for part in diagram["components"]}
    block = max(40, round(LETTER_WIDTH * max((len(shortened(name, 18)) for name in parts), default=0)) + 16)
    drawn: dict[str, list[list[str]]] = {}
    room = MAX_ROWS
    for load, paths in diagram["paths"].items():
        if room > 0:
            drawn[load] = paths[:room]
            room -= max(1, len(paths))
    longest = max((len(path) for paths in drawn.values() for path in paths), default=1)
    right = _LEFT + longest * (block + _GAP) + _GAP
    shapes: list[SafeString] = []
    top = _ROW
    for load, paths in drawn.items():
        bottom = top + _ROW * max(0, len(paths) - 1)
        middle = (top + bottom) // 2
        rows = "".join(f"M{_LEFT} {top + _ROW * row}H{right}" for row in range(len(paths)))
        wires = (
            f"M16 {middle}H{_LEFT}M{_LEFT} {top}V{bottom}M{right} {top}V{bottom}M{right} {middle}h24{rows}"
        )
        kind, hint = marks.of_node(load)
        shapes += [
            format_html('<path class="wire" d="{}"/>', wires),
            format_html('<rect class="node source" x="8" y="{}" width="16" height="16"/>', middle - 8),
            format_html(
                '<circle class="node load {}" cx="{}" cy="{}" r="8"><title>{}</title></circle>',
                *(kind, right + 24, middle, hint),
            ),
            text(right + 38, middle, shortened(load), "start"),
        ]
        for row, path in enumerate(paths):
            for column, name in enumerate(path):
                x, y = _LEFT + _GAP + column * (block + _GAP), top + _ROW * row
                kind, hint = marks.of_component(parts[name])
                shapes.append(
                    format_html(
                        "<g><title>{}</title>"
                        '<rect class="block {}" x="{}" y="{}" width="{}" height="24"/>{}</g>',
                        *(
                            hint,
                            kind,
                            x,
                            y - 12,
                            block,
                            text(x + block / 2, y, shortened(name, 18), "middle"),
                        ),
                    )
                )
        top = bottom + _ROW + _GAP
    width = right + 50 + LETTER_WIDTH * max(len(shortened(load)) for load in drawn)
    is_whole = drawn == diagram["paths"]
    remark = "" if is_whole else _("Only the first %d paths are drawn.") % MAX_ROWS
    return Drawing(shapes, (0, 12, width, top - _ROW - 6), remark=remark)
