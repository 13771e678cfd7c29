"""`__in` for lists of any length. SQLite takes only 32,766 parameters in a query."""

import json
from typing import Any

from django.db.models.fields.related_lookups import RelatedIn
from django.db.models.lookups import In

# A shorter list stays as it is, so that the query planner knows its length.
_LONG_LIST = 500


class InAnyLength(In):
    def process_rhs(self, compiler: Any, connection: Any) -> Any:
        sql, values = super().process_rhs(compiler, connection)
        if connection.vendor == "sqlite" and self.rhs_is_direct_value() and len(values) > _LONG_LIST:
            return "(SELECT value FROM json_each(%s))", [json.dumps(values, default=str)]
        return sql, values


class RelatedInAnyLength(InAnyLength, RelatedIn):
    pass
