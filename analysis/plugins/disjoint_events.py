from collections.abc import Iterator, Mapping
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from analysis.bases.network_analysis import LoadBatch, NetworkAnalysis, network_of
from analysis.bases.network_fields import mission_hours_field
from analysis.bases.network_studies import LEAST_STEPS, stage
from analysis.methods.connectivity.disjoint_events import Event, Events, disjoint_events, term
from analysis.methods.connectivity.routes import Routes
from analysis.plugin import Progress
from analysis.rendering.number_formats import node_name, rounded, short_list
from analysis.results import Chart, Column, Layer, Result, Table

# The loads share these.
_STEPS = 100_000_000
_EVENTS = 50_000
# A formula is cut short after so many terms, as nobody reads more.
_TERMS = 100
_LOAD = Column("load", _("Load"))
_BOUNDS = [
    Column("reliability_low", _("Reliability, at least")),
    Column("reliability_high", _("Reliability, at most")),
    Column("gap", _("Gap between the bounds")),
]


class DisjointEvents(NetworkAnalysis):
    title = _("Disjoint events")
    description = _("Each load's reliability as a formula, and bounds that tighten with every event.")

    max_events = forms.IntegerField(
        label=_("Most events for each load"), initial=1000, min_value=1, max_value=_EVENTS
    )
    mission_hours = mission_hours_field()

    def study(self, progress: Progress) -> Result:
        count, asked = len(self.targets), self.cleaned_data["max_events"]
        pieces = self.for_each_load(
            _events_of,
            stage(progress, 0, 1, str(_("Finding events"))),
            max_events=min(asked, max(5, _EVENTS // count)),
            steps=max(LEAST_STEPS, _STEPS // count),
            mission_hours=self.cleaned_data["mission_hours"],
        )
        found = {}
        for load, (events, undecided, complete) in pieces.items():
            found[load] = Events([Event(*event) for event in events], undecided, complete)
        supplied = [load for load in found if load not in self.unsupplied]
        weakest = min(supplied or found, key=lambda load: found[load].probability(success=True))
        return Result(
            _headline(weakest, found[weakest]),
            [_bounds_table(found), _function_table(found), _events_table(found)],
            list(_notes(found, asked)),
            [_bounds_chart(weakest)],
        )


def _events_of(batch: LoadBatch) -> list[Any]:
    """A worker's share of the loads: the events of each, as JSON data."""
    network = network_of(batch)
    routes = Routes(network)
    chances = [component.chances(batch["mission_hours"]) for component in network.components]
    answers = []
    for load in batch["loads"]:
        found = disjoint_events(routes, load, chances, batch["max_events"], batch["steps"])
        events = [[event.success, event.working, event.failed, event.probability] for event in found.events]
        answers.append((events, found.undecided, found.complete))
    return answers


def _headline(load: str, events: Events) -> str:
    if events.complete:
        message = _("%(load)s has a reliability of %(low)s. All its events are listed: %(count)d.")
    else:
        message = _(
            "%(load)s has a reliability of at least %(low)s. "
            "After event %(count)d, the bounds are %(gap)s apart."
        )
    return message % {
        "load": node_name(load),
        "count": len(events.events),
        "low": rounded(events.probability(success=True)),
        "gap": rounded(events.undecided),
    }


def _notes(found: Mapping[str, Events], events_asked: int) -> Iterator[str]:
    cut_short = [load for load, events in found.items() if not events.complete]
    if cut_short:
        yield _("The list of events is cut short, so there are only bounds, for: %s.") % short_list(cut_short)
    if any(len(found[load].events) < events_asked for load in cut_short):
        yield str(_("The loads share one budget, which ran out. Choose fewer loads for more events."))
    yield str(
        _("In the formula, p(x) is the probability that component x works, and q(x) that it has failed.")
    )


def _bounds_chart(load: str) -> Chart:
    layers = []
    for bound in _BOUNDS[:2]:
        line = Layer("line", "events", "event", bound.name, where={"load": load}, limit=200, name=bound.label)
        layers.append(line)
    return Chart(_("How the bounds for %s close in") % node_name(load), layers)


def _bounds(low: float, gap: float) -> dict[str, float]:
    return {"reliability_low": min(1.0, low), "reliability_high": min(1.0, low + gap), "gap": gap}


def _bounds_table(found: Mapping[str, Events]) -> Table:
    counts = [Column("success_events", _("Success events")), Column("failure_events", _("Failure events"))]
    rows = []
    for load, events in found.items():
        successes = sum(event.success for event in events.events)
        row = {
            "load": load,
            "success_events": successes,
            "failure_events": len(events.events) - successes,
            "complete": events.complete,
        }
        rows.append(row | _bounds(events.probability(success=True), events.undecided))
    return Table("bounds", _("Bounds"), [_LOAD, *counts, *_BOUNDS, Column("complete", _("Exact"))], rows)


def _function_table(found: Mapping[str, Events]) -> Table:
    def formula(events: Events) -> str:
        terms = [term(event) for event in events.events if event.success]
        if events.complete and len(terms) <= _TERMS:
            return "R = " + (" + ".join(terms) or "0")
        return "R = " + " + ".join([*terms[:_TERMS], "…"])

    rows = [{"load": load, "function": formula(events)} for load, events in found.items()]
    return Table("function", _("Reliability function"), [_LOAD, Column("function", _("Formula"))], rows)


def _events_table(found: Mapping[str, Events]) -> Table:
    def rows(load: str, events: Events) -> Iterator[dict[str, Any]]:
        # Added up from the end, so that a small gap keeps its digits.
        gaps = [events.undecided]
        for event in reversed(events.events):
            gaps.append(gaps[-1] + event.probability)
        low = 0.0
        for number, event in enumerate(events.events, 1):
            low += event.probability * event.success
            yield {"load": load, "event": number, **vars(event), **_bounds(low, gaps[-number - 1])}

    columns = [
        _LOAD,
        Column("event", _("Event")),
        Column("success", _("Supplied")),
        Column("working", _("Working")),
        Column("failed", _("Failed")),
        Column("probability", _("Probability")),
        *_BOUNDS,
    ]
    all_rows: list[dict[str, Any]] = []
    for load, events in found.items():
        all_rows += rows(load, events)
    return Table("events", _("Events"), columns, all_rows)
