"""Taking totals, lines and other records out in bulk, so that their history can bring them back."""

from collections.abc import Collection
from typing import Any

from django.contrib.auth.models import User

from networks.models import Line, LineGroup
from outages.importing.storing.bulk_history import record_history
from outages.importing.storing.staging_and_publishing import erase, pieces


def ids_in_use(model: Any, ids: Collection[int]) -> set[int]:
    """Find the records to which any other record refers."""
    used: set[int] = set()
    for relation in model._meta.get_fields(include_hidden=True):
        if not (relation.auto_created and (relation.one_to_many or relation.one_to_one)):
            continue
        other, name = relation.related_model, relation.field.name
        if relation.field.db_constraint and not other._meta.auto_created:  # Not history, and no membership.
            referring = other._default_manager.filter(**{f"{name}__in": ids})
            used.update(referring.order_by().values_list(name, flat=True).distinct())
    return used


def remove(model: Any, ids: Collection[int], by: User | None, reason: str) -> None:
    """Delete records. One that can be a draft becomes one, as an undone import's hidden rows refer to it."""
    for piece in pieces(sorted(ids)):
        records = model.objects.filter(pk__in=piece)
        record_history(records, "-", by, reason)
        if model is Line:
            set_groups(piece, {})
            records.update(draft=True, from_substation=None, to_substation=None)
        elif not hasattr(model, "with_drafts"):
            erase(records)
        elif hasattr(model, "substation"):
            records.update(draft=True, substation=None)
        else:
            records.update(draft=True)


def set_groups(line_ids: Collection[int], groups_by_line: dict[int, set[int]]) -> None:
    """Put lines in exactly these groups, as far as the groups still exist."""
    membership = Line.groups.through
    membership.objects.filter(line__in=line_ids).delete()
    existing = set(LineGroup.objects.values_list("pk", flat=True))
    memberships = []
    for line_id, group_ids in groups_by_line.items():
        for group_id in group_ids & existing:
            memberships.append(membership(line_id=line_id, linegroup_id=group_id))
    membership.objects.bulk_create(memberships)
