"""Components as people know them: "5 (Dukan–Tasluja)" for the id "5". Stored values keep the bare id."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from django.utils.translation import gettext as _

from analysis.models import ResultTable, Run
from analysis.rendering.number_formats import node_name
from core.text import fold, name_key
from networks.grid import Branch, Component
from networks.grid.definitions import read_bus_labels, read_outline

# In a run that keeps a model among its inputs, columns of these names hold ids, or lists of them.
COMPONENT_COLUMNS = ("component", "components", "out", "working", "failed")
# Likewise for nodes.
_NODE_COLUMNS = ("load", "loads", "node")


class ComponentNames:
    """Call it with an id, a list of ids or a common mode. What the model doesn't know comes back as it is."""

    def __init__(self, *models: object) -> None:
        self._models = [model for model in models if isinstance(model, Mapping)]
        self._named: dict[str, str] = {}

    @classmethod
    def of(cls, *runs: Run) -> "ComponentNames":
        return cls(*(run.inputs.get("model") for run in runs))

    @cached_property
    def _parts(self) -> dict[str, Component]:
        parts = {}
        for model in self._models:
            for entry in (*model.get("components", ()), *model.get("generators", ())):
                parts[entry["id"]] = read_outline(entry)
        return parts

    @cached_property
    def _bus_labels(self) -> dict[str, str]:
        labels: dict[str, str] = {}
        for model in self._models:
            labels |= read_bus_labels(model)
        return labels

    def node(self, cell: Any) -> Any:
        """A node, or a list of them, with its bus's name: "101 (Dukan)"."""
        if isinstance(cell, list | tuple):
            return [self.node(each) for each in cell]
        if isinstance(cell, str) and cell in self._bus_labels:
            return f"{cell} ({self._bus_labels[cell]})"
        return cell

    def with_bus_names(self, sentences: str) -> str:
        """The sentences with its name after each "Bus 14", as `number_formats.node_name` writes a node."""

        def named(mention: re.Match[str]) -> str:
            is_within_a_name = any(mention[0] in label for label in self._bus_labels.values())
            if is_within_a_name:
                return mention[0]
            return mention[0].replace(mention[1], self.node(mention[1]))

        if not self._bus_labels:
            return sentences
        return re.sub(re.escape(node_name("0")).replace("0", r"(\d+)"), named, sentences)

    def __call__(self, cell: Any) -> Any:
        if isinstance(cell, list | tuple):
            return [self(each) for each in cell]
        if not isinstance(cell, str):
            return cell
        if cell not in self._named:
            self._named[cell] = self._name(cell)
        return self._named[cell]

    def details(self, id: str) -> str:
        """What its full name adds to the id."""
        return str(self(id)).removeprefix(id)[2:-1]

    def ids_called(self, text: str) -> list[str]:
        """The ids of the components that this text names: in full, by name, or by their two ends."""
        key = name_key(text)
        return [
            id for id, part in self._parts.items() if key in map(name_key, _aliases(part, self._bus_labels))
        ]

    def _name(self, text: str) -> str:
        if text in self._parts:
            return _described(self._parts[text], self._bus_labels)
        members = _mode_members(text)
        return _("common mode of %s") % " + ".join(self(members)) if members else text


def in_any_order(cell: Any) -> Any:
    """A cell of components, the same however the members of its cut or common mode are ordered."""
    if isinstance(cell, list):
        return sorted(map(in_any_order, cell), key=str)
    members = _mode_members(cell) if isinstance(cell, str) else []
    return _("common mode of %s") % " + ".join(sorted(members)) if members else cell


def _mode_members(text: str) -> list[str]:
    """The ids in "common mode of A + B". Any other text has none."""
    before, after = _("common mode of %s").split("%s")
    is_mode = text.startswith(before) and text.endswith(after)
    return text.removeprefix(before).removesuffix(after).split(" + ") if is_mode else []


def shown_values(table: ResultTable) -> dict[str, list[Any]]:
    """The table's values by column, with its components and buses named."""
    if table.values.keys().isdisjoint((*COMPONENT_COLUMNS, *_NODE_COLUMNS)):
        return table.values
    names = ComponentNames.of(table.run)
    shown = dict(table.values)
    for column, cells in table.values.items():
        if column in COMPONENT_COLUMNS:
            shown[column] = names(cells)
        elif column in _NODE_COLUMNS:
            shown[column] = names.node(cells)
    return shown


def _aliases(part: Component, bus_labels: Mapping[str, str]) -> list[str]:
    """The names under which a user may ask for a component."""
    names = [_described(part, bus_labels), part.name, part.line]
    if isinstance(part, Branch):
        labelled_ends = [bus_labels.get(end, end) for end in part.ends]
        for start, end in (part.ends, labelled_ends):
            names += [f"{start}-{end}", f"{end}-{start}"]
    return [name for name in names if name]


def _described(part: Component, bus_labels: Mapping[str, str]) -> str:
    """A component's id, and in brackets its name and its ends, where the id does not tell them."""
    known = [part.id]
    name = part.name or part.line
    if name and not _mentions(known, name):
        known.append(name)
    places = [bus_labels.get(node, node) for node in part.nodes]
    # The id "1" says nothing of the bus "1".
    words = [text for text in known if not text.isdecimal()]
    if not all(_mentions(words, place) for place in places):
        known.append("–".join(map(_place_name, places)))
    id, *details = known
    if not details:
        return id
    return f"{id} ({', '.join(details)})"


def _place_name(node: str) -> str:
    return _("bus %s") % node if node.isdecimal() else node


def _mentions(texts: list[str], name: str) -> bool:
    """Whether any of the texts holds the name as whole words."""
    return any(_words(name) in _words(text) for text in texts)


def _words(text: str) -> str:
    """The text's words, each between spaces, so that only whole words match."""
    return " ".join(["", *re.findall(r"\w+", fold(text)), ""])
