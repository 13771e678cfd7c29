"""The availability of equipment, and the forced outage rate of generators."""

from dataclasses import replace

import pandas as pd
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from analysis.inputs.chosen_assets import type_name
from analysis.log_analysis import LogAnalysis
from analysis.methods.statistics.rates import ratio
from analysis.results import Column, Table
from networks.models import Line
from outages.models import Cause, Kind
from outages.statistics.figures import LogScope

GENERATOR = Line.AssetType.GENERATOR.value
_NOTE = _(
    "A generator's forced outage rate is its forced hours over its forced and in-service hours. Standby, "
    "blackouts and load shedding count as available, and not as in service."
)


def generator_parts(analysis: LogAnalysis) -> tuple[list[Table], list[str]]:
    """The table of the chosen generators, and the note that explains it. Both are empty if there is none."""
    generators = analysis.lines[analysis.lines.asset_type == GENERATOR]
    if generators.empty:
        return [], []
    return [availability_table(analysis, generators, "generators", str(_("Generators")))], [str(_NOTE)]


def availability_table(analysis: LogAnalysis, assets: pd.DataFrame, name: str, title: str) -> Table:
    """A row for each of these assets that the log covers, the least available first."""
    scope = replace(analysis.scope, line_ids=assets.index.tolist(), causes_apart=())
    no_failure = Q(is_standby=True) | Q(is_system_shutdown=True) | Q(is_load_shedding=True)
    idle_causes = list(Cause.objects.filter(no_failure).values_list("pk", flat=True))
    forced, scheduled = _by_kind(replace(scope, causes_apart=idle_causes))
    any_forced, any_scheduled = _by_kind(scope)
    in_service_share = (1 - any_forced.share - any_scheduled.share).clip(lower=0)
    rows = assets.assign(
        forced_outages=forced.outages.astype("Int64"),
        forced_hours=forced.outage_hours,
        scheduled_hours=scheduled.outage_hours,
        in_service_hours=in_service_share * forced.exposure_hours,
        availability_percent=100 * (1 - forced.share - scheduled.share).clip(lower=0),
        forced_outage_rate_percent=100 * ratio(forced.share, forced.share + in_service_share),
        type=assets.asset_type.map(type_name),
    )
    rows["forced_outage_rate_percent"] = rows.forced_outage_rate_percent.where(rows.asset_type == GENERATOR)
    rows = rows[(forced.exposure_hours > 0) | (scheduled.exposure_hours > 0)]
    link = analysis.log_link(f"line={{line_id}}&kind=forced&period={analysis.label(scope.first, 'total')}")
    columns = [
        Column("subject", _("Name"), link="/lines/{line_id}/"),
        Column("type", _("Type")),
        Column("forced_outages", _("Forced outages"), link=link),
        Column("forced_hours", _("Forced"), _("h")),
        Column("scheduled_hours", _("Scheduled"), _("h")),
        Column("in_service_hours", _("In service"), _("h")),
        Column("availability_percent", _("Availability"), "%"),
        Column("forced_outage_rate_percent", _("Forced outage rate"), "%"),
        Column("line_id", hidden=True),
    ]
    rows = rows.sort_values("availability_percent", kind="stable").rename(columns={"name": "subject"})
    return Table(name, title, columns, rows.reset_index())


def _by_kind(scope: LogScope) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each asset's forced figures and its scheduled ones, with the `share` of the time that it was out."""
    figures = scope.figures("total").set_index("line_id")
    figures["share"] = ratio(figures.outage_hours, figures.exposure_hours)
    every = pd.Index(list(scope.line_ids), name="line_id")
    forced = figures[figures.kind == Kind.FORCED.value].reindex(every)
    return forced, figures[figures.kind == Kind.SCHEDULED.value].reindex(every)
