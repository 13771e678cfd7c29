"""The register and load shapes as tables that import again unchanged."""

from django.db.models import QuerySet

from core.sheets.writing import Sheet
from networks.models import Line, LoadShape, Substation
from networks.models.register import has_case

_LINE_FIELDS = [
    *("asset_type", "voltage_kv", "length_km", "rating_mw", "reactance_ohm", "reactance_pu"),
    *("in_service_on", "retired_on"),
]
_LATER_LINE_FIELDS = ["failure_rate_per_year", "repair_hours", "part_of", "towers"]
_SUBSTATION_FIELDS = ["load_mw", "peak_mw", "capacity_mw", "latitude", "longitude"]


def line_sheet(lines: QuerySet[Line]) -> Sheet:
    later_fields = [*_LATER_LINE_FIELDS, *_case_fields(Line)]
    rows = []
    for line in lines.select_related("from_substation", "to_substation").prefetch_related("groups"):
        ends = [end and end.name for end in (line.from_substation, line.to_substation)]
        values = [getattr(line, name) for name in _LINE_FIELDS]
        groups = "; ".join(group.name for group in line.groups.all())
        aliases = "; ".join(line.names[1:])
        later_values = [getattr(line, name) for name in later_fields]
        rows.append([line.name, *ends, *values, groups, aliases, *later_values])
    header = ["line", "from", "to", *_LINE_FIELDS, "group", "aliases", *later_fields]
    return Sheet("Lines", header, rows)


def substation_sheet(substations: QuerySet[Substation]) -> Sheet:
    fields = ["is_source", "is_junction", *_SUBSTATION_FIELDS, *_case_fields(Substation)]
    header = ["substation", *(name.removeprefix("is_") for name in fields)]
    return Sheet("Substations", header, list(substations.values_list("name", *fields)))


def _case_fields(model: type[Line] | type[Substation]) -> tuple[str, ...]:
    """The columns that only a site with a case gets."""
    return model.CASE_FIELDS if has_case() else ()


def shape_sheet(shape: LoadShape) -> Sheet:
    return Sheet("Load shape", ["hour", "share_of_peak"], list(enumerate(shape.shares, 1)))
