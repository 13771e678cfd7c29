"""Writing a plan into the register, all or nothing."""

from collections.abc import Collection
from typing import Any

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from simple_history.utils import bulk_create_with_history

from networks import register
from networks.importing.storing import record_groups_in_history
from networks.models import Line, Substation
from networks.teed_circuits import check_circuits

from .planning import Plan, Record

_ROWS_A_STATEMENT = 500


def check_plan(plan: Plan) -> None:
    """Refuse a plan that would leave a record invalid, and name the record."""
    records: list[Record] = [*plan.stations.values(), *plan.lines.values()]
    for record in records:
        if record.pk is None or record in plan.touched:
            try:
                record.clean_fields(exclude=["from_substation", "to_substation", "from_case"])
                record.clean()
            except ValidationError as error:
                raise ValidationError(f"{record} ({record.case_id}): {' '.join(error.messages)}") from None


def store_plan(plan: Plan, *, by: User | None, reason: str) -> None:
    """Save the plan's records in bulk, with their history. The register must be as it was when planned."""
    changed_stations = [record for record in plan.touched if isinstance(record, Substation)]
    changed_lines = [record for record in plan.touched if isinstance(record, Line)]
    with register.changing():
        last_entry = Line.history.order_by("history_id").values_list("history_id", flat=True).last() or 0
        _save(Substation, plan.stations.values(), changed_stations, by, reason)
        _save(Line, plan.lines.values(), changed_lines, by, reason)
        record_groups_in_history(last_entry)
        check_circuits(line.part_of for line in changed_lines)


def _save(model: Any, in_case: Collection[Any], changed: list[Any], by: User | None, reason: str) -> None:
    new = [record for record in in_case if record.pk is None]
    bulk_create_with_history(new, model, _ROWS_A_STATEMENT, default_user=by, default_change_reason=reason)
    # An insert that meets its own key updates the row, many times faster than bulk_update does.
    fields = [field.name for field in model._meta.concrete_fields if not field.primary_key]
    model.objects.bulk_create(
        changed, _ROWS_A_STATEMENT, update_conflicts=True, update_fields=fields, unique_fields=["id"]
    )
    model.history.bulk_history_create(
        changed, _ROWS_A_STATEMENT, update=True, default_user=by, default_change_reason=reason
    )
