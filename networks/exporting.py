"""The register and load shapes as tables that import again unchanged."""

from django.db.models import QuerySet

from core.sheets.writing import Sheet
from networks.models import Line, LoadShape, Substation

_LINE_FIELDS = [
    *("asset_type", "voltage_kv", "length_km", "rating_mw", "reactance_ohm", "reactance_pu"),
    *("in_service_on", "retired_on"),
]
_LATER_LINE_FIELDS = ["failure_rate_per_year", "repair_hours", "part_of", "towers"]
_SUBSTATION_FIELDS = ["load_mw", "peak_mw", "capacity_mw", "latitude", "longitude"]


def line_sheet(lines: QuerySet[Line]) -> Sheet:
    rows = []
    for line in lines.select_related("from_substation", "to_substation").prefetch_related("groups"):
        ends = [end and end.name for end in (line.from_substation, line.to_substation)]
        values = [getattr(line, name) for name in _LINE_FIELDS]
        groups = "; ".join(group.name for group in line.groups.all())
        aliases = "; ".join(line.names[1:])
        later_values = [getattr(line, name) for name in _LATER_LINE_FIELDS]
        rows.append([line.name, *ends, *values, groups, aliases, *later_values])
    header = ["line", "from", "to", *_LINE_FIELDS, "group", "aliases", *_LATER_LINE_FIELDS]
    return Sheet("Lines", header, rows)


def substation_sheet(substations: QuerySet[Substation]) -> Sheet:
    rows = substations.values_list("name", "is_source", "is_junction", *_SUBSTATION_FIELDS)
    return Sheet("Substations", ["substation", "source", "junction", *_SUBSTATION_FIELDS], list(rows))


def shape_sheet(shape: LoadShape) -> Sheet:
    return Sheet("Load shape", ["hour", "share_of_peak"], list(enumerate(shape.shares, 1)))
