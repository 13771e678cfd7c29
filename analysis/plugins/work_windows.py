"""The times at which a job puts the least energy at risk."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from analysis.bases.dependence_analysis import ESTIMATED, DependenceAnalysis
from analysis.bases.network_fields import choose_name
from analysis.inputs.dated_load import site_shape
from analysis.plugin import Analysis, Progress
from analysis.programme.best_times import MOST_DAYS, RankedWindow, Ranking, Wish, rank_windows
from analysis.programme.energy import EnergyAtRisk
from analysis.programme.state import programme_state
from analysis.rendering.number_formats import loading_text, rounded, short_list
from analysis.results import Chart, Column, Layer, Result, Table
from core.fields import DayField, NamesField
from core.periods import day_of, instant_at, now
from core.site_dates import time_text
from core.text import name_key
from core.validators import plausible_date
from networks.load_shapes import shape_choices
from networks.models import Line
from networks.teed_circuits import teed_circuits
from outages import plans

_WINDOWS_LISTED = 10


class _AssetsField(NamesField):
    """A teed circuit's name stands for all its sections."""

    def clean(self, value: Any) -> Any:
        sections = {}
        for circuit in teed_circuits():
            sections[name_key(circuit.name)] = [section.name for section in circuit.sections]
        names: list[str] = []
        for name in value or []:
            names += sections.get(name_key(name), [name])
        return super().clean(names)


class _ShapeField(forms.ChoiceField):
    def clean(self, value: Any) -> str:
        return choose_name(value or site_shape(), shape_choices(), _("There is no load shape %s."))


def _shape_choices() -> list[tuple[str, Any]]:
    return [("", _("The site's own, or else the peak")), *shape_choices()]


class WorkWindows(Analysis):
    title = _("Best time for a job")
    description = _("When does taking these assets out put the least energy at risk?")
    topic = _("Decisions")
    folded_from = "start_hour"

    line = _AssetsField(Line.objects.all(), label=_("Assets of the job"))
    hours = forms.FloatField(label=_("Hours out"), min_value=0.25, max_value=24 * MOST_DAYS, initial=8)
    earliest = DayField(
        label=_("Earliest day"), required=False, validators=[plausible_date], help_text=_("Empty: tomorrow.")
    )
    latest = DayField(
        label=_("Latest day"),
        required=False,
        validators=[plausible_date],
        help_text=_("The job is over by the end of it. Empty: a year from the earliest."),
    )
    load_shape = _ShapeField(label=_("Load shape"), choices=_shape_choices, required=False)
    start_hour = forms.IntegerField(
        label=_("Hour of the start"),
        required=False,
        min_value=0,
        max_value=23,
        help_text=_("Such as 8, for a job that has to start at 08:00. Empty: any hour."),
    )
    dependence = DependenceAnalysis.base_fields["dependence"]

    def data_state(self) -> str:
        return programme_state()

    def run(self, progress: Progress) -> Result:
        data = self.cleaned_data
        earliest = data["earliest"] or day_of(now()) + timedelta(days=1)
        latest = data["latest"] or earliest + timedelta(days=364)
        wish = Wish(list(dict.fromkeys(data["line"])), data["hours"], earliest, latest, data["start_hour"])
        energy = EnergyAtRisk(data["load_shape"], with_dependence=data["dependence"] == ESTIMATED)
        ranking = rank_windows(wish, energy, _WINDOWS_LISTED, progress)
        chart = Chart(
            _("Energy at risk, by the day of the start"), [Layer("line", "days", "day", "least_mwh")]
        )
        return Result(
            headline=" ".join([*_findings(ranking), *energy.warnings]),
            tables=[_windows_table(ranking), _days_table(ranking)],
            notes=[*_notes(), *energy.notes()],
            charts=[chart],
        )


def _findings(ranking: Ranking) -> Iterator[str]:
    best = ranking.windows[0]
    worst_mwh = float(np.nanmax(ranking.energy_mwh))
    words = {
        "start": time_text(best.start),
        "end": time_text(best.end),
        "best": rounded(best.energy_mwh),
        "worst": rounded(round(worst_mwh, 9)),
    }
    if np.isclose(worst_mwh, best.energy_mwh):
        yield (
            _("Every window puts the same energy at risk, %(best)s MWh. The first listed starts %(start)s.")
            % words
        )
    else:
        message = _(
            "The best window is from %(start)s to %(end)s, with %(best)s MWh at risk. "
            "The worst would put %(worst)s MWh at risk."
        )
        yield message % words
    if best.risk.cut_off:
        yield _("Even then the job cuts off %s.") % short_list(best.risk.cut_off)
    if best.risk.highest_loading and best.risk.highest_loading > 1:
        yield _("A line is then at %s of its rating.") % loading_text(best.risk.highest_loading)
    shared = [plan for plan in best.clashes if plan.pk not in best.risk.clashes]
    if shared:
        yield _("It adds so little as %s is planned out then anyway.") % short_list(
            map(plans.asset_name, shared)
        )
    elif best.clashes:
        yield _("It clashes with the work on %s.") % short_list(map(plans.asset_name, best.clashes))
    left_out = [*best.risk.unplaced, *best.risk.without_effect]
    if left_out:
        yield _("These are no part of the grid, so their outage is not counted: %s.") % short_list(left_out)
    if best.start < now():
        yield str(_("That window has passed."))


def _notes() -> Iterator[str]:
    yield str(
        _(
            "The energy at risk is the expected energy not supplied with the job's assets and all other "
            "planned work out, less the same without the job. It counts what is certain, and each further "
            "forced outage by its probability."
        )
    )
    yield str(
        _(
            "An outage with no known end is taken to last another week, or as long again as it has so far. "
            "Loading is by DC power flow, before any further trip, and with no generator redispatched."
        )
    )


def _wall_clock(window: RankedWindow) -> dict[str, str]:
    start, end = timezone.localtime(window.start), timezone.localtime(window.end)
    return {"start": f"{start:%Y-%m-%d %H:%M}", "end": f"{end:%Y-%m-%d %H:%M}"}


def _windows_table(ranking: Ranking) -> Table:
    columns = [
        Column("rank", _("Rank")),
        Column("start", _("Start")),
        Column("end", _("End")),
        Column("energy_at_risk_mwh", _("Energy at risk"), _("MWh")),
        Column("max_loading", _("Highest loading")),
        Column("clashes", _("Clashes with")),
    ]
    rows = []
    for rank, window in enumerate(ranking.windows, start=1):
        figures = {
            "energy_at_risk_mwh": window.energy_mwh,
            "max_loading": window.risk.highest_loading,
            "clashes": [plans.asset_name(plan) for plan in window.clashes],
        }
        rows.append({"rank": rank} | _wall_clock(window) | figures)
    return Table("windows", _("The best windows"), columns, rows)


def _days_table(ranking: Ranking) -> Table:
    days = [day_of(instant_at(start_s)).isoformat() for start_s in ranking.starts_s]
    by_day = pd.Series(ranking.energy_mwh.round(9)).groupby(days).agg(least_mwh="min", most_mwh="max")
    columns = [
        Column("day", _("Day of the start")),
        Column("least_mwh", _("At its best hour"), _("MWh")),
        Column("most_mwh", _("At its worst hour"), _("MWh")),
    ]
    return Table("days", _("Each day"), columns, by_day.rename_axis("day").reset_index())
