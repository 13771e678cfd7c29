"""The few things most worth doing, each with its reason and its doubt."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple
from urllib.parse import urlencode

from django.utils.translation import gettext as _

from analysis.headlines.savings import rate_uncertainty, rough
from analysis.overview.study_results import Row, StudyResults, listing
from analysis.rendering.findings import duration_text
from networks.models import Line

_CIRCUITS, _WEAK_LINES, _RIVALS = 2, 2, 2
# Of the best saving: a circuit that saves less is not worth a mention, and one that saves more is its rival.
_LEAST_SHARE, _RIVAL_SHARE = 0.05, 0.7


class Action(NamedTuple):
    title: str
    gain: str
    reason: str
    doubt: str
    # The address of the result that stands behind it.
    study: str
    line_id: int | None = None
    # The query that fills in `new_line`.
    what_if: str = ""


class _Circuit(NamedTuple):
    """A second circuit beside this line."""

    line: Line
    saved_mwh: float
    planned_mwh: float
    study: str
    # The costliest cut that holds the line.
    cut: Row | None

    @property
    def ends(self) -> set[int | None]:
        return {self.line.from_substation_id, self.line.to_substation_id}


def worth_doing(results: StudyResults) -> list[Action]:
    circuits = list(islice(_second_circuits(results), _CIRCUITS))
    doubled = {action.line_id for action in circuits}
    return [*circuits, *islice(_weak_lines(results), _WEAK_LINES), *islice(_overloads(results, doubled), 1)]


def none_because(results: StudyResults) -> str:
    """Why no line is proposed for building, if none is."""
    if next(_second_circuits(results), None):
        return ""
    if run := results.runs.get("reinforcement"):
        return run.headline
    return _("Which line to build can't be told until the data listed on this page are there.")


def _ranked_circuits(results: StudyResults) -> list[_Circuit]:
    """By the larger of two savings: one study leaves out ratings, and the other maintenance."""
    by_paths = results.keyed("reinforcement", "ranking", "component")
    by_flows = results.keyed("adequacy", "components", "component")
    cuts = {
        line: cut for cut in reversed(results.rows("load_points", "cuts")) for line in results.lines_in(cut)
    }
    circuits = []
    for line in Line.objects.select_related("from_substation", "to_substation"):
        paths, flows = by_paths.get(line.name, {}), by_flows.get(line.name, {})
        savings = {"reinforcement": paths.get("second_circuit_mwh") or 0}
        if flows and abs(flows["second_circuit_mwh"]) > 2 * flows["second_circuit_error_mwh"]:
            savings["adequacy"] = flows["second_circuit_mwh"]
        study = max(savings, key=savings.__getitem__)
        # A twin that draws power onto a weaker line makes things worse.
        if savings[study] > 0 and min(savings.values()) >= 0:
            planned_mwh = paths.get("second_circuit_planned_mwh") or 0
            circuits.append(_Circuit(line, savings[study], planned_mwh, study, cuts.get(line.name)))
    return sorted(circuits, key=lambda circuit: -circuit.saved_mwh)


def _second_circuits(results: StudyResults) -> Iterator[Action]:
    """The best first, without those that would mend what a better one has."""
    circuits = _ranked_circuits(results)
    left = [each for each in circuits if each.saved_mwh >= _LEAST_SHARE * circuits[0].saved_mwh]
    while left:
        best, *others = left
        rivals = [
            each
            for each in others
            if each.ends != best.ends and each.saved_mwh > _RIVAL_SHARE * best.saved_mwh
        ]
        yield _build(results, best, rivals[:_RIVALS])
        mended = _troubles(results, best)
        left = [each for each in others if each.ends != best.ends and not mended & _troubles(results, each)]


def _troubles(results: StudyResults, circuit: _Circuit) -> set[tuple[str, str]]:
    """The lines of the overloads that it would ease, and the load that it would help most."""
    if overloads := _overloads_with(results, circuit):
        return {("line", line) for row in overloads for line in (row["component"], *row["out"])}
    return {("load", circuit.cut["load"])} if circuit.cut else set()


def _overloads_with(results: StudyResults, circuit: _Circuit) -> list[Row]:
    """Where ratings make its saving: the overloads that the line suffers or causes, the worst first."""
    name = circuit.line.name
    rows = _all_overloads(results) if circuit.study == "adequacy" else []
    return [row for row in rows if name in (row["component"], *row["out"])]


def _all_overloads(results: StudyResults) -> list[Row]:
    """Those with every line in come first."""
    standing: list[Row] = [
        row | {"out": []} for row in results.rows("contingencies", "flows") if (row["loading"] or 0) > 1
    ]
    return standing + results.rows("contingencies", "overloads")


def _overload_text(row: Row) -> str:
    words = {"line": row["component"], "loading": f"{row['loading']:.0%}", "out": " + ".join(row["out"])}
    if row["out"]:
        return _("With %(out)s out, %(line)s would carry %(loading)s of its rating at peak load.") % words
    return _("Even with every line in, %(line)s carries %(loading)s of its rating at peak load.") % words


def _build(results: StudyResults, circuit: _Circuit, rivals: list[_Circuit]) -> Action:
    line, cut = circuit.line, circuit.cut
    if overloads := _overloads_with(results, circuit):
        reasons, failing = [_overload_text(overloads[0])], overloads[0]["out"]
    elif cut:
        reason = _("%(load)s is cut off when %(cut)s: about %(hours)s h a year.")
        words = {"load": cut["load"], "cut": results.cut_text(cut), "hours": rough(cut["hours_per_year"])}
        reasons, failing = [reason % words], [line.name]
    else:
        reasons, failing = [_("It would let more power through when other lines are out.")], []
    if circuit.planned_mwh:
        reason = _("It would also spare %s MWh a year of planned interruptions.")
        reasons.append(reason % rough(circuit.planned_mwh))
    doubts = [rate_uncertainty(results.rates[name]) for name in failing if name in results.rates]
    if circuit.study == "adequacy":
        shape = results.runs["adequacy"].parameters["load_shape"]
        doubts.append(_("It assumes that all loads follow the shape “%s”.") % shape)
    if rivals:
        named = [
            _("%(line)s (%(mwh)s MWh)") % {"line": each.line, "mwh": rough(each.saved_mwh)} for each in rivals
        ]
        doubts.append(_("Close behind: %s.") % listing(named))
    doubts.append(
        _("The cost of its %s km is not counted.") % f"{line.length_km:,.4g}"
        if line.length_km
        else _("Its cost is not counted.")
    )
    return Action(
        _("Build a second circuit beside %s") % line,
        _("Saves about %s MWh a year") % rough(circuit.saved_mwh),
        " ".join(reasons),
        " ".join(doubts),
        results.link(circuit.study),
        line.pk,
        _what_if(results, line),
    )


def _what_if(results: StudyResults, line: Line) -> str:
    """A twin of the line."""
    query = {
        "from_node": line.from_substation,
        "to_node": line.to_substation,
        **{
            name: f"{value:g}"
            for name in ("length_km", "voltage_kv", "rating_mw")
            if (value := getattr(line, name))
        },
    }
    return new_line_query(results, **query)


def new_line_query(results: StudyResults, **line: object) -> str:
    """It fills in `new_line` with the overview's own period and load shape."""
    run = results.runs.get("adequacy") or results.runs.get("reinforcement")
    query = line | {name: run.parameters.get(name) for name in ("start", "load_shape") if run}
    return urlencode({name: value for name, value in query.items() if value})


def _weak_lines(results: StudyResults) -> Iterator[Action]:
    for row in results.rows("weak_lines", "lines"):
        if not (row["stands_out"] and row["rank"]):
            continue
        rates = {name: rough(row[name]) for name in ("pooled_rate", "expected_rate", "rate_low", "rate_high")}
        reason = (
            _("A line like it would have %(expected_rate)s: the excess is more than chance explains.")
            if row.get("beyond_chance")
            else _("A line like it would have %(expected_rate)s, though the excess may be bad luck.")
        )
        reasons = [reason % rates]
        if row["causes"]:
            reasons.append(_("Leading causes: %s.") % ", ".join(row["causes"]))
        doubts = [
            _("From %(rate_low)s to %(rate_high)s (95%%), as stormy and calm years move all lines alike.")
            % rates,
            _("This counts outages, momentary ones too, and not the harm that they do."),
        ]
        if row["outage_hours"] is not None:
            doubts.append(_("They kept it out for %s in all.") % duration_text(row["outage_hours"]))
        yield Action(
            _("Find out why %s fails so often") % row["line"],
            _("About %(pooled_rate)s forced outages a year") % rates,
            " ".join(reasons),
            " ".join(doubts),
            results.link("weak_lines"),
            row["line_id"],
        )


def _overloads(results: StudyResults, doubled: set[int | None]) -> Iterator[Action]:
    """Those in which no line that is to be doubled has a part."""
    lines = {line.name: line for line in Line.objects.select_related("from_substation", "to_substation")}
    for row in _all_overloads(results):
        involved = [lines.get(name) for name in (row["component"], *row["out"])]
        if (line := involved[0]) and not any(each and each.pk in doubled for each in involved):
            yield Action(
                _("Plan for an overload of %s") % line,
                _("%s of its rating at peak") % f"{row['loading']:.0%}",
                _overload_text(row),
                _("That is before generation is moved, and says nothing of how likely it is."),
                results.link("contingencies"),
                line.pk,
                _what_if(results, line),
            )
