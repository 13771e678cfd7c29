"""The log replayed on the grid, beside what the model predicts."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from django.core.exceptions import ValidationError
from django.utils.translation import gettext_lazy as _

from analysis.bases.model_analysis import ModelAnalysis
from analysis.bases.network_studies import stage
from analysis.headlines.backtest import findings, is_off, verdict
from analysis.headlines.joint_failures import MOST_LINKED, dependence_table, outages_link, relation_label
from analysis.headlines.recorded_cut_offs import recorded_findings, recorded_note
from analysis.inputs.grid_rates import tied_lines
from analysis.inputs.line_rates import LineRates
from analysis.inputs.log_dependence import LogDependence, TripLog
from analysis.inputs.recorded_cut_offs import recorded_rows
from analysis.inputs.replayed_loads import MOST_LISTED, Replay
from analysis.log_analysis import log_scope
from analysis.methods.dependence.checking import chance_range, check_relations
from analysis.plugin import Progress
from analysis.rendering.findings import clock_times, period_text
from analysis.rendering.number_formats import short_list
from analysis.results import Chart, Column, Layer, Result, Table
from core.fields import MonthField
from core.periods import FIRST_MONTH, LAST_MONTH, period_label
from networks.models import Line
from outages.causes import causes_of_no_failure
from outages.models import Kind
from outages.statistics.figures import LogScope
from outages.statistics.invalidation import data_state

Row = dict[str, Any]

_CHARTED_LOADS = 12
# Of all loads together, the chance that one of them is called odd by bad luck.
_FALSE_ALARMS = 0.05
_SEEN = Column("seen", _("Times seen"), link="{link}")
_SEEN_HOURS = Column("seen_hours", _("Time seen"), _("h"))
_PREDICTED = [
    Column("predicted", _("Times predicted")),
    Column("low", _("Chance allows from")),
    Column("high", _("Chance allows to")),
    Column("predicted_hours", _("Time predicted"), _("h")),
    Column("agrees", _("Agrees")),
    Column("link", hidden=True),
]
_OVERLAP_COLUMNS = [
    *(Column("lines", _("Two lines")), Column("relation", for_programs=True), Column("pairs", _("Pairs"))),
    *(_SEEN, _SEEN_HOURS, Column("if_independent", _("Times if independent"))),
    *(Column("if_independent_hours", _("Time if independent"), _("h")), *_PREDICTED),
]
_RECORDED = [
    Column("recorded", _("Times recorded"), link="{recorded_link}"),
    Column("recorded_hours", _("Time recorded"), _("h")),
    Column("recorded_link", hidden=True),
]
_RECORDED_COLUMNS = [
    Column("replayed", _("Times seen")),
    *_RECORDED,
    Column("only_replayed", _("Seen, with no interruption")),
    Column("only_recorded", _("Recorded, but not seen")),
]
_CUT_OFF_COLUMNS = [
    Column("load", _("Load")),
    Column("start", _("Cut off at"), link="{link}"),
    Column("hours", _("Time off"), _("h")),
    Column("out", _("Out of service")),
    Column("link", hidden=True),
]


class Backtest(ModelAnalysis):
    title = _("Backtest")
    description = _("Replays the log on the grid, and sets what happened beside what the studies predict.")
    topic = _("Decisions")
    needs_probabilities = False

    start = MonthField(
        label=_("Replay from"), required=False, help_text=_("A year or a month. Empty: the whole log.")
    )
    end = MonthField(label=_("Replay to"), closing=True, required=False)
    fit_start = MonthField(
        label=_("Fit from"),
        required=False,
        help_text=_(
            "The period that the model learns from. Empty: the same. Another one is the harder test."
        ),
    )
    fit_end = MonthField(label=_("Fit to"), closing=True, required=False)
    out = availability = rates = None  # type: ignore[assignment]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.order_fields(["model", "start", "end"])

    def clean(self) -> None:
        self.cleaned_data["out"] = ()
        super().clean()

    def check_model(self) -> None:
        data = self.cleaned_data
        if data["fit_start"] and data["fit_end"] and data["fit_end"] < data["fit_start"]:
            raise ValidationError({"fit_end": _("The period ends before it starts.")})
        if not (self.chosen.register or any(component.line for component in self.chosen.grid.components)):
            raise ValidationError(
                _("The model names no line of the log, so there is nothing to replay on it.")
            )

    def data_state(self) -> str:
        data = self.cleaned_data
        replayed = data_state(data["start"] or FIRST_MONTH, data["end"] or LAST_MONTH)
        first, last = self._fit_period
        fitted = data_state(first or FIRST_MONTH, last or LAST_MONTH)
        return f"{super().data_state()}, log {replayed}, fit {fitted}"

    @property
    def _fit_period(self) -> tuple[Any, Any]:
        data = self.cleaned_data
        if data["fit_start"] or data["fit_end"]:
            return data["fit_start"], data["fit_end"]
        return data["start"], data["end"]

    @cached_property
    def _scope(self) -> LogScope:
        line_ids = Line.objects.values_list("pk", flat=True)
        return log_scope(line_ids, self.cleaned_data["start"], self.cleaned_data["end"], sustained_only=True)

    def study(self, progress: Progress) -> Result:
        progress(0, str(_("Reading the log")))
        trips, outages = self._read_log()
        dependence = self._fitted(trips)
        widening = self._widening(trips, dependence)
        relations = self._relation_rows(trips, dependence, widening)
        replay = Replay(self._scope, outages, None if self.chosen.register else self.chosen.grid)
        replay.replay(stage(progress, 0.4, 0.7, str(_("Replaying the log"))))
        if replay.loads:
            replay.predict(dependence, stage(progress, 0.7, 1, str(_("Predicting"))))
        loads = _load_rows(replay, widening)
        all_loads = _all_loads(replay, widening) if loads else None
        odd_loads = [row for row in loads if not row["agrees"]]
        outcome, sentence = verdict(period_text(trips.period), relations, all_loads, odd_loads)
        tables = [Table("overlaps", _("Lines that were out together"), _OVERLAP_COLUMNS, relations)]
        recorded = recorded_rows(self._scope, outages, replay.loads)
        notes = list(self._notes(replay, trips))
        if recorded:
            notes.append(recorded_note())
        if loads:
            tables += self._load_tables(loads, recorded)
            tables.append(
                Table("cut_offs", _("The longest cut-offs"), _CUT_OFF_COLUMNS, _cut_off_rows(replay))
            )
        has_too_few = any(row and row["seen"] < row["low"] for row in [all_loads, *odd_loads])
        if outcome == "differs" and has_too_few and self._is_partly_covered():
            gap = _("The log does not cover every line throughout, which may be why it has too few cut-offs.")
            sentence = f"{sentence} {gap}"
        sentences = [sentence, *findings(relations, all_loads, odd_loads), *recorded_findings(recorded)]
        return Result(
            " ".join([*sentences, self._fit_sentence(dependence)]),
            [*tables, dependence_table(dependence)],
            notes,
            list(_charts(relations, loads)),
            [self._diagram(loads)],
            {"outcome": outcome, "verdict": sentence},
        )

    def _is_partly_covered(self) -> bool:
        """Whether in some month the log covers some of the lines in service, but not all."""
        exposure = self._scope.exposure
        in_service = exposure.served_s > 0
        is_counted = exposure.counted[:, 0]
        has_covered_lines = (in_service & is_counted).any(axis=0)
        has_other_lines = (in_service & ~is_counted).any(axis=0)
        return bool((has_covered_lines & has_other_lines).any())

    def _load_tables(self, loads: list[Row], recorded: list[Row]) -> list[Table]:
        """The loads' table and, where interruptions are kept, the one that sets those beside the replay."""
        load = Column("load", _("Load"))
        title = _("Loads that were cut off")
        if not recorded:
            return [Table("loads", title, [load, _SEEN, _SEEN_HOURS, *_PREDICTED], loads)]
        recorded_of = {row["load"]: row for row in recorded}
        blank = dict.fromkeys(column.name for column in _RECORDED)
        rows = [row | recorded_of.get(row["load"], blank) for row in loads]
        beside = _("The replay beside recorded interruptions, in the months that both cover")
        return [
            Table("loads", title, [load, _SEEN, _SEEN_HOURS, *_RECORDED, *_PREDICTED], rows),
            Table("recorded", beside, [load, *_RECORDED_COLUMNS], [row for row in rows if "replayed" in row]),
        ]

    @property
    def _period(self) -> str:
        return period_label(self._scope.first, self._scope.last)

    def _read_log(self) -> tuple[TripLog, pd.DataFrame]:
        """The period's trips, and all its outages.

        Shedding and shutdowns take lines out, but are no failures.
        """
        outages = self._scope.outages("cause_id")
        is_forced = outages.kind == Kind.FORCED.value
        is_failure = is_forced & ~outages.cause_id.isin(causes_of_no_failure())
        trips = TripLog(self._scope, outages[is_failure])
        if not len(trips.line_ids):
            raise ValidationError(_("No line has both its ends in the register, so no line has neighbours."))
        if not trips.coverage.hours.any():
            raise ValidationError(
                _("The log has no single outages for %s to replay.") % period_text(self._period)
            )
        kept = outages[["id", "line_id", "start_s", "end_s", "counted"]]
        return trips, kept.assign(is_forced=is_forced, is_failure=is_failure)

    def _fitted(self, replayed_trips: TripLog) -> LogDependence:
        log = LineRates(self._scope.line_ids, *self._fit_period, pooled=True)
        log.check_rates(log.circuits.index)
        return LogDependence(log, replayed_trips if log.period == self._period else None)

    def _widening(self, replayed: TripLog, dependence: LogDependence) -> float:
        """What the variance of a count is multiplied by.

        A model fitted on another period has its luck too.
        """
        if dependence.log.period == self._period:
            return 1.0
        return float(1 + replayed.coverage.years.sum() / max(dependence.trips.coverage.years.sum(), 1e-9))

    def _relation_rows(self, trips: TripLog, dependence: LogDependence, widening: float) -> list[Row]:
        if not self.chosen.register:
            trips = trips.only(set(tied_lines(self.chosen.grid).values()))
        rows = []
        for check in check_relations(
            trips.routes_in_order, trips.spells, trips.coverage, dependence.estimate, dependence.rates
        ):
            row = check._asdict() | {
                "lines": relation_label(check.relation),
                "link": outages_link(check.outage_ids),
            }
            rows.append(_judged(row, check.dispersion * widening))
        return rows

    def _fit_sentence(self, dependence: LogDependence) -> str:
        if dependence.log.period == self._period:
            return str(_("The model was fitted on this same period: fit it on another for a harder test."))
        return _("The model was fitted on %s.") % period_text(dependence.log.period)

    def _diagram(self, loads: list[Row]) -> dict[str, Any]:
        hours = {row["load"]: row["seen_hours"] for row in loads if row["seen_hours"]}
        return self.diagram(_("How long each load was cut off"), node_levels=hours, legend=_("h"))

    def model_notes(self) -> Iterator[str]:
        return iter(())

    def _notes(self, replay: Replay, trips: TripLog) -> Iterator[str]:
        yield str(
            _(
                "Only sustained forced outages count as overlaps, and a line's own overlapping outages count "
                "as one. Standby, system shutdowns and load shedding are left out. Chance allows the range "
                "given 19 times in 20."
            )
        )
        if not replay.loads:
            yield str(
                _("Loads were not replayed. That needs a grid with a source, and loads that it reaches.")
            )
            return
        yield str(
            _(
                "A load counts as cut off when a forced outage breaks its last path to a source, and until a "
                "path is back. Scheduled outages are replayed too. Ratings, and switching that the log does "
                "not hold, are not. A load disagrees only if it is too far out for the number of loads, and "
                "by a factor of 1.5."
            )
        )
        if replay.grids_predicted < replay.grids_replayed:
            message = _(
                "The grid had %(replayed)d states in the period. The predictions rest on %(predicted)d of "
                "them."
            )
            yield message % {"replayed": replay.grids_replayed, "predicted": replay.grids_predicted}
        if replay.unpredicted:
            message = _(
                "The search found no cut of these loads in its time, so their prediction is too low: %s."
            )
            yield message % short_list(sorted(replay.unpredicted))
        if self._is_partly_covered():
            yield str(
                _(
                    "In some months the log covers only some of the lines. Loads on the others then seem too "
                    "reliable."
                )
            )
        if max(len(trips.spells), sum(len(each.outage_ids) for each in replay.loads.values())) > MOST_LISTED:
            message = _(
                "Up to %(listed)d cut-offs are listed, and a count leads to its last %(linked)d outages."
            )
            yield message % {"listed": MOST_LISTED, "linked": MOST_LINKED}


def _load_rows(replay: Replay, widening: float) -> list[Row]:
    """The loads with the most cut-offs, seen or predicted, first."""
    rows = []
    for load, record in replay.loads.items():
        row = vars(record) | {"load": load, "seen": len(record.outage_ids)}
        row["link"] = outages_link(np.array(record.outage_ids, dtype=np.int64))
        # Of many loads some lie outside the usual range by luck, so each is judged by a wider one.
        agrees = _judged(row, widening, _FALSE_ALARMS / 2 / len(replay.loads))["agrees"]
        rows.append(_judged(row, widening) | {"agrees": agrees or load in replay.unpredicted})
    return sorted(rows, key=lambda row: -max(row["seen"], row["predicted"]))


def _all_loads(replay: Replay, widening: float) -> Row:
    """One trip can cut off several loads, which widens the range of their sum."""
    loads_by_trip = Counter[int]()
    row = dict.fromkeys(("seen_hours", "predicted", "predicted_hours"), 0.0)
    for record in replay.loads.values():
        loads_by_trip.update(record.outage_ids)
        for name in row:
            row[name] += getattr(record, name)
    seen = loads_by_trip.total()
    dispersion = sum(count**2 for count in loads_by_trip.values()) / seen if seen else 1
    return _judged(row | {"seen": seen}, dispersion * widening)


def _judged(row: Row, dispersion: float, tail: float = 0.025) -> Row:
    """The row with the range that chance allows, and whether what was seen agrees with it."""
    low, high = chance_range(row["predicted"], dispersion, tail)
    row = row | {"low": low, "high": high}
    return row | {"agrees": not is_off(row)}


def _cut_off_rows(replay: Replay) -> list[Row]:
    starts = clock_times(cut_off.start_s for cut_off in replay.longest)
    rows = []
    for cut_off, start in zip(replay.longest, starts, strict=True):
        link = outages_link(np.array(cut_off.outage_ids, dtype=np.int64))
        rows.append(cut_off._asdict() | {"start": start, "link": link})
    return rows


def _charts(relations: list[Row], loads: list[Row]) -> Iterator[Chart]:
    def bars(table: str, names: str, limit: int) -> list[Layer]:
        predicted = _("Predicted, with the range that chance allows")
        return [
            Layer("bar", table, names, "seen", limit=limit, name=_("In the log")),
            Layer("bar", table, names, "predicted", low="low", high="high", limit=limit, name=predicted),
        ]

    worth_a_bar = sum(max(row["seen"], row["high"]) > 0 for row in loads)
    if worth_a_bar:
        layers = bars("loads", "load", min(worth_a_bar, _CHARTED_LOADS))
        yield Chart(_("How often each load was cut off"), layers, horizontal=True)
    # Lines apart have so many more pairs that their bar would dwarf these.
    if any(row["pairs"] for row in relations[:2]):
        independent = Layer(
            "bar", "overlaps", "lines", "if_independent", limit=2, name=_("If lines were independent")
        )
        layers = [*bars("overlaps", "lines", 2), independent]
        yield Chart(_("How often neighbouring lines were out together"), layers, horizontal=True)
