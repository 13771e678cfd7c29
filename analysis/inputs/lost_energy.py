"""Energy not supplied by outage, and the blackouts and load shedding that are shown apart from failures."""

from dataclasses import replace

import pandas as pd
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from analysis.inputs.interrupted_energy import InterruptedEnergy
from analysis.log_analysis import LogAnalysis
from analysis.results import Column, Table
from core.db import fetch_rows
from core.periods import add_months, day_start
from outages.models import Cause, Outage, Reason
from outages.statistics.exposure import KINDS
from outages.statistics.teed_outages import joined_outages, section_rows


def energies(analysis: LogAnalysis, interrupted: InterruptedEnergy) -> pd.DataFrame:
    """By outage: `mwh`, its part `own_mwh` that is not from interruptions, and how many share that figure.

    An entry for several lines stores its one figure with each. It is divided among those of the chosen types,
    and so is the energy of an event's interruptions, which takes its place.
    """
    scope = analysis.scope
    known = Outage.objects.valid().filter(
        start__gte=day_start(scope.first),
        start__lt=day_start(add_months(scope.last, 1)),
        energy_not_supplied_mwh__isnull=False,
        line__asset_type__in=analysis.asset_types,
    )
    found = fetch_rows(known.values_list("pk", "event", "energy_not_supplied_mwh"))
    rows = pd.DataFrame(found, columns=["id", "entry", "mwh"]).astype({"id": int, "mwh": float})
    counted_as = pd.Series(dtype=float)
    if scope.coverage.lead_of:
        # A figure that several sections repeat is their circuit's one figure.
        sections = section_rows(scope.coverage.lead_of, KINDS).set_index("id", drop=False)
        counted_as = sections.outage.map(joined_outages(sections.reset_index(drop=True)).id)
        rows["id"] = rows.id.map(counted_as).fillna(rows.id).astype(int)
        rows = rows.drop_duplicates(["id", "mwh"])
    sharing = rows.groupby(["entry", "mwh"]).mwh.transform("size").fillna(1)
    shares = pd.DataFrame({"own_mwh": rows.mwh / sharing, "sharing": sharing})
    own = shares.groupby(rows.id).agg({"own_mwh": "sum", "sharing": "max"})
    if not interrupted.is_in_use:
        return own.assign(mwh=own.own_mwh)
    superseded = interrupted.superseded_ids.to_series()
    own = own.drop(superseded.map(counted_as).fillna(superseded).astype(int), errors="ignore")
    both = own.join(interrupted.shares(counted_as).rename("mwh"), how="outer")
    return both.assign(mwh=both.mwh.fillna(both.own_mwh))


def outages_apart(analysis: LogAnalysis, known: pd.DataFrame | None = None) -> pd.DataFrame:
    """The outages of blackouts and load shedding that the analysis sets apart, with their `energies`."""
    scope = analysis.scope
    if not scope.causes_apart:
        return pd.DataFrame(columns=["id", "line_id", "side", "cause_id", "month", "mwh", "own_mwh"]).astype(
            float
        )
    if known is None:
        known = energies(analysis, InterruptedEnergy(analysis))
    reasons_excluded = analysis.cleaned_data.get("without_reason", ())
    causes = Cause.objects.filter(pk__in=scope.causes_apart)
    if Reason.LOAD_SHEDDING in reasons_excluded:
        causes = causes.exclude(is_load_shedding=True)
    if Reason.BLACKOUT in reasons_excluded:
        causes = causes.exclude(is_system_shutdown=True)
    others = (scope.leave_out or Q()) | ~Q(cause__in=list(causes))
    outages = replace(scope, leave_out=others, causes_apart=()).outages("cause_id")
    outages = outages[outages.counted & outages.kind.isin(analysis.kinds)]
    return outages.assign(mwh=outages.id.map(known.mwh), own_mwh=outages.id.map(known.own_mwh))


def apart_tables(analysis: LogAnalysis, outages: pd.DataFrame) -> list[Table]:
    """The table of `outages_apart` by cause, if there are any."""
    if outages.empty:
        return []
    names = dict(Cause.objects.values_list("pk", "name"))
    rows = []
    for cause_id, own in outages.astype({"cause_id": int}).groupby("cause_id"):
        rows.append(
            {
                "cause": names[own.cause_id.iloc[0]],
                "outages": len(own),
                "outage_hours": own.outage_hours.sum(),
                "energy_not_supplied_mwh": own.mwh.sum(min_count=1),
                "outages_without_energy": int(own.mwh.isna().sum()),
                "key": cause_id,
            }
        )
    query = f"cause={{key}}&period={analysis.label(analysis.scope.first, 'total')}"
    columns = [
        Column("cause", _("Cause")),
        Column("outages", _("Outages"), link=analysis.log_link(query, with_causes_apart=True)),
        Column("outage_hours", _("Time out"), _("h")),
        Column("energy_not_supplied_mwh", _("Energy not supplied"), _("MWh")),
        Column("outages_without_energy", _("Outages with no energy figure")),
        Column("key", hidden=True),
    ]
    return [Table("set_apart", _("Blackouts and load shedding"), columns, rows)]
