"""A plan in words and lists, for the review page and the command."""

from collections.abc import Iterator
from datetime import date
from typing import Any

from django.utils.text import capfirst
from django.utils.translation import gettext as _

from networks.formats.fields import abridged
from networks.models import Line

from .contents import Contents
from .matching import Basis
from .planning import Change, Plan

Row = dict[str, Any]


def listed(plan: Plan, today: date) -> dict[str, Any]:
    """All that a plan does, as plain data. Call it before storing, while new records have no keys."""
    contents = plan.contents
    lists: dict[str, Any] = {basis.value: [] for basis in Basis}
    for asset_id, match in plan.matching.matches.items():
        row = _asset_row(contents, asset_id) | {"why": match.why}
        lists[match.basis.value].append(_line_row(match.line) | row)
    lists["questions"] = []
    for line, candidates, why in plan.matching.questions:
        choices = [_asset_row(contents, asset.id) for asset in candidates]
        lists["questions"].append(_line_row(line) | {"why": why, "choices": choices})
    lists["added"] = []
    for asset_id, line in plan.lines.items():
        if line.pk is None:
            row = _asset_row(contents, asset_id) | {"name": line.name}
            lists["added"].append(row | {"type": str(line.get_asset_type_display())})
    asked_ids = {question.line.pk for question in plan.matching.questions}
    lists["missing"] = []
    for line in plan.missing:
        if line.pk not in asked_ids:
            row = {"was": line.case_id, "is_retired": not line.in_service(today)}
            lists["missing"].append(_line_row(line) | row)
    lists["new_stations"] = []
    for station in plan.stations.values():
        if station.pk is None and not station.is_junction:
            lists["new_stations"].append(station.name)
    lists["changes"] = list(map(_change_row, plan.changes))
    lists["kept"] = list(map(_change_row, plan.kept))
    lists["warnings"] = list(_warnings(plan, today))
    changed_ids = {change.record.pk for change in plan.changes if isinstance(change.record, Line)}
    updated = sum(match.line.pk in changed_ids for match in plan.matching.matches.values())
    unchanged = len(plan.matching.matches) - updated
    lists["tally"] = {"added": len(lists["added"]), "updated": updated, "unchanged": unchanged, "refused": 0}
    return lists


def _asset_row(contents: Contents, asset_id: str) -> Row:
    place = contents.place(contents.assets[asset_id])
    return {"id": asset_id, "place": place, "asset": f"{asset_id} ({place})"}


def _line_row(line: Line) -> Row:
    return {"pk": line.pk, "name": line.name}


def _change_row(change: Change) -> Row:
    field: Any = change.record._meta.get_field(change.field)
    return {
        "name": change.record.name,
        "field": str(capfirst(field.verbose_name)),
        "before": _shown(change.before),
        "after": _shown(change.after),
    }


def _shown(value: object) -> str:
    if value is None or value == "":
        return "—"
    if isinstance(value, bool):
        return _("yes") if value else _("no")
    if isinstance(value, float):
        return f"{value:.7g}"
    return str(value)


def _warnings(plan: Plan, today: date) -> Iterator[str]:
    """Why the register may not give the case's flows."""
    placed_ids = {station.pk for station in plan.stations.values()}
    asked_ids = {question.line.pk for question in plan.matching.questions}
    extra_lines, idle_units, without_ends = [], [], []
    for line in plan.missing:
        if line.pk in asked_ids or not line.in_service(today):
            continue
        ends = {line.from_substation_id, line.to_substation_id} - {None}
        if line.asset_type == Line.AssetType.GENERATOR and ends & placed_ids:
            idle_units.append(line.name)
        elif not line.is_equipment and len(ends) < 2:
            without_ends.append(line.name)
        elif not line.is_equipment:
            extra_lines.append(line.name)
    names_by_warning = {
        _(
            "These lines stay in service though the case lacks them, so the register's flows may differ from "
            "the case's. Match or retire them: %s"
        ): extra_lines,
        _("These lines are not in the case and lack an end, so no study has their outages: %s"): without_ends,
        _("These generators stay in service with a dispatch of 0, as the case lacks them: %s"): idle_units,
        _("These are in service in the case but not in the register, whose dates stay: %s"): [
            line.name for line in plan.lines.values() if not line.in_service(today)
        ],
    }
    for warning, names in names_by_warning.items():
        if names:
            yield warning % abridged(names)
