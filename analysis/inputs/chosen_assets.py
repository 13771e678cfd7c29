"""The assets that an analysis of the log looks at, with each teed circuit as one line."""

from collections.abc import Collection
from operator import itemgetter
from typing import Any

import pandas as pd
from django.db.models import QuerySet

from core.fields import NameField, NamesField
from core.text import name_key
from networks.models import Line
from networks.teed_circuits import Circuit, teed_circuits

_COLUMNS = ["line_id", "name", "voltage_kv", "length_km", "asset_type"]
_LINES = Line.AssetType.OVERHEAD.value


class AssetField(NameField):
    """One asset under any of its names. A teed circuit's name gives its lead section."""

    def to_python(self, value: Any) -> Any:
        return super().to_python(value and _section_name(value))


class AssetsField(NamesField):
    """Several assets, named as in `AssetField`."""

    def clean(self, value: Any) -> Any:
        return super().clean(value and [_section_name(name) for name in value])


def _section_name(name: str) -> str:
    for circuit in teed_circuits():
        if name_key(circuit.name) == name_key(name):
            return circuit.sections[0].name
    return name


def asset_frame(chosen: QuerySet[Line], left_out_ids: Collection[int] = ()) -> pd.DataFrame:
    """The assets by id, in order of name: name, voltage_kv, length_km (NaN if unknown) and asset_type.

    A teed circuit stands under its lead section's id. Choosing a section, or leaving it out, takes it whole.
    """
    rows = {row[0]: row for row in chosen.values_list("pk", *_COLUMNS[1:])}
    for circuit in teed_circuits():
        chosen_ids = rows.keys() & circuit.section_ids
        for pk in chosen_ids:
            del rows[pk]
        if chosen_ids and set(left_out_ids).isdisjoint(circuit.section_ids):
            asset_type = _type_of(circuit)
            rows[circuit.lead_id] = (
                circuit.lead_id,
                circuit.name,
                _voltage_of(circuit),
                circuit.length_km,
                asset_type,
            )
    for pk in left_out_ids:
        rows.pop(pk, None)
    frame = pd.DataFrame(sorted(rows.values(), key=itemgetter(1)), columns=_COLUMNS)
    return frame.astype({"line_id": "int64", "voltage_kv": float, "length_km": float}).set_index("line_id")


def _voltage_of(circuit: Circuit) -> float | None:
    for section in circuit.sections:
        if section.voltage_kv is not None:
            return section.voltage_kv
    return None


def _type_of(circuit: Circuit) -> str:
    """A circuit that has a line among its sections is a line, though a transformer may hang on it."""
    for section in circuit.sections:
        if section.is_line:
            return section.asset_type
    return circuit.sections[0].asset_type


def comparable_sets(assets: pd.DataFrame) -> list[pd.DataFrame]:
    """Split rows that have an `asset_type` into those that may be judged against each other.

    Overhead lines and cables go together, and come first. Every other type stands alone.
    """
    pooled_as = assets.asset_type.replace(Line.AssetType.CABLE.value, _LINES)
    return [assets[pooled_as == each] for each in Line.AssetType.values if (pooled_as == each).any()]


def type_name(asset_type: str) -> str:
    return str(Line.AssetType(asset_type).label)
