"""The interval of a line's rate, for its page in `outages`, which may not import the statistics."""

from __future__ import annotations

from typing import TYPE_CHECKING

from django import template

from outages.models import Kind

if TYPE_CHECKING:
    from outages.views.line_record import LineRecord

register = template.Library()


@register.simple_tag
def forced_rate_limits(record: LineRecord) -> tuple[float, float] | None:
    """The clustered 95% interval, in outages a year. None where the log does not cover the line."""
    import pandas as pd  # It is slow to load, and every page loads the tags.

    from analysis.inputs.outage_dispersion import intervals_of_lines

    forced = record.indices[0]
    if not forced["exposure_years"]:
        return None
    sums = pd.DataFrame([forced | {"line_id": record.line.pk, "kind": Kind.FORCED.value}])
    limits = intervals_of_lines(record.scope, sums).iloc[0]
    return limits.rate_low_clustered, limits.rate_high_clustered
