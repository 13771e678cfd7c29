"""Listed paths as a reliability block diagram: a row of blocks for each path, side by side for each load."""

from collections.abc import Iterable, Mapping, Sequence

from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.translation import gettext as _

from networks.grid import Component

from .marks import LETTER_WIDTH, Drawing, Marks, shortened, text

Paths = Sequence[Sequence[str]]

# More paths than this make a page too long to read.
MAX_ROWS = 120
# In pixels: the height of a row, the space between blocks, and where the rows start.
_ROW = 36
_GAP = 18
_LEFT = 40
# A longer id is shortened, as all blocks are as wide as the widest.
_BLOCK_LETTERS = 18


def draw_paths(paths_of: Mapping[str, Paths], components: Iterable[Component], marks: Marks) -> Drawing:
    """The block diagram of each load's paths, one load below the other."""
    by_id = {component.id: component for component in components}
    letters = max((len(shortened(name, _BLOCK_LETTERS)) for name in by_id), default=0)
    block_width = max(40, round(LETTER_WIDTH * letters) + 16)
    drawn = _first_rows(paths_of)
    most_blocks = 1
    for paths in drawn.values():
        most_blocks = max([most_blocks, *map(len, paths)])
    right = _LEFT + most_blocks * (block_width + _GAP) + _GAP

    shapes: list[SafeString] = []
    top = _ROW
    for load, paths in drawn.items():
        bottom = top + _ROW * max(0, len(paths) - 1)
        shapes += _wiring(load, len(paths), top, bottom, right, marks)
        for row, path in enumerate(paths):
            for column, name in enumerate(path):
                x = _LEFT + _GAP + column * (block_width + _GAP)
                shapes.append(_block(by_id[name], x, top + _ROW * row, block_width, marks))
        top = bottom + _ROW + _GAP

    width = right + 50 + LETTER_WIDTH * max(len(shortened(load)) for load in drawn)
    remark = ""
    if drawn != paths_of:
        remark = _("Only the first %d paths are drawn.") % MAX_ROWS
    return Drawing(shapes, (0, 12, width, top - _ROW - 6), remark=remark)


def _first_rows(paths_of: Mapping[str, Paths]) -> dict[str, Paths]:
    """The paths that fit in MAX_ROWS. A load with no path takes a row too."""
    drawn = {}
    room = MAX_ROWS
    for load, paths in paths_of.items():
        if room > 0:
            drawn[load] = paths[:room]
            room -= max(1, len(paths))
    return drawn


def _wiring(load: str, rows: int, top: int, bottom: int, right: int, marks: Marks) -> list[SafeString]:
    """A source on the left, the load on the right, and a wire between them for each row."""
    middle = (top + bottom) // 2
    wires = f"M16 {middle}H{_LEFT}M{_LEFT} {top}V{bottom}M{right} {top}V{bottom}M{right} {middle}h24"
    for row in range(rows):
        wires += f"M{_LEFT} {top + _ROW * row}H{right}"
    style, hint = marks.of_node(load)
    circle = '<circle class="node load {}" cx="{}" cy="{}" r="8"><title>{}</title></circle>'
    return [
        format_html('<path class="wire" d="{}"/>', wires),
        format_html('<rect class="node source" x="8" y="{}" width="16" height="16"/>', middle - 8),
        format_html(circle, style, right + 24, middle, hint),
        text(right + 38, middle, shortened(load), "start"),
    ]


def _block(component: Component, x: int, y: int, width: int, marks: Marks) -> SafeString:
    style, hint = marks.of_component(component)
    label = text(x + width / 2, y, shortened(component.id, _BLOCK_LETTERS), "middle")
    shape = '<g><title>{}</title><rect class="block {}" x="{}" y="{}" width="{}" height="24"/>{}</g>'
    return format_html(shape, hint, style, x, y - 12, width, label)
