"""The few things most worth doing, each with its reason and its uncertainty."""

from collections.abc import Iterator
from itertools import islice
from operator import attrgetter
from typing import NamedTuple
from urllib.parse import urlencode

from django.utils.translation import gettext as _

from analysis.headlines.savings import rate_uncertainty, rough
from analysis.overview.study_results import Row, StudyResults, listing
from analysis.rendering.findings import duration_text
from analysis.rendering.number_formats import loading_text
from networks.models import Line

# The page shows so many of each, to be read at a glance.
_MOST_CIRCUITS, _MOST_WEAK_LINES, _MOST_OVERLOADS, _MOST_RIVALS = 2, 2, 1, 2
# A second circuit that saves less than this share of the best saving is not worth a mention.
_LEAST_SHARE = 0.05
# One that saves more than this share of another's saving is named as its rival.
_RIVAL_SHARE = 0.7
# A sampled saving counts only if it is this many standard errors away from 0.
_LEAST_STANDARD_ERRORS = 2


class Action(NamedTuple):
    title: str
    gain: str
    reason: str
    uncertainty: str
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
    # The plugin that gave the saving.
    study: str
    # The costliest cut that holds the line.
    cut: Row | None

    @property
    def ends(self) -> set[int | None]:
        return {self.line.from_substation_id, self.line.to_substation_id}


def worth_doing(results: StudyResults) -> list[Action]:
    circuits = list(islice(_second_circuits(results), _MOST_CIRCUITS))
    weak_lines = islice(_weak_lines(results), _MOST_WEAK_LINES)
    doubled = {action.line_id for action in circuits}
    overloads = islice(_overloads(results, doubled), _MOST_OVERLOADS)
    return [*circuits, *weak_lines, *overloads]


def none_because(results: StudyResults) -> str:
    """Why no line is proposed for building. Empty if one is."""
    if next(_second_circuits(results), None):
        return ""
    if "reinforcement" in results.runs:
        return results.runs["reinforcement"].headline
    return _("Which line to build can't be told until the data listed on this page are there.")


def _ranked_circuits(results: StudyResults) -> list[_Circuit]:
    """Every second circuit that would save energy, the best first.

    Each goes by the larger of two savings, as one study leaves out ratings and the other maintenance.
    """
    by_paths = results.keyed("reinforcement", "ranking", "component")
    by_flows = results.keyed("adequacy", "components", "component")
    costliest_cuts: dict[str, Row] = {}
    for cut in results.rows("load_points", "cuts"):
        for name in results.lines_in(cut):
            costliest_cuts.setdefault(name, cut)
    circuits = []
    for line in Line.objects.select_related("from_substation", "to_substation"):
        paths, flows = by_paths.get(line.name, {}), by_flows.get(line.name, {})
        savings = {"reinforcement": paths.get("second_circuit_mwh") or 0}
        if flows:
            sampling_error_mwh = _LEAST_STANDARD_ERRORS * flows["second_circuit_error_mwh"]
            if abs(flows["second_circuit_mwh"]) > sampling_error_mwh:
                savings["adequacy"] = flows["second_circuit_mwh"]
        study = max(savings, key=savings.__getitem__)
        # A second circuit that draws power onto a weaker line makes things worse.
        if savings[study] > 0 and min(savings.values()) >= 0:
            planned_mwh = paths.get("second_circuit_planned_mwh") or 0
            circuits.append(_Circuit(line, savings[study], planned_mwh, study, costliest_cuts.get(line.name)))
    return sorted(circuits, key=attrgetter("saved_mwh"), reverse=True)


def _second_circuits(results: StudyResults) -> Iterator[Action]:
    """Proposals to build, the best first, without those that would fix what a better one has fixed."""
    circuits = _ranked_circuits(results)
    left = [each for each in circuits if each.saved_mwh >= _LEAST_SHARE * circuits[0].saved_mwh]
    while left:
        best, *others = left
        fixed = _problems_fixed(results, best)
        rivals, left = [], []
        for other in others:
            if other.ends == best.ends:
                continue
            if other.saved_mwh > _RIVAL_SHARE * best.saved_mwh:
                rivals.append(other)
            if fixed.isdisjoint(_problems_fixed(results, other)):
                left.append(other)
        yield _proposal_to_build(results, best, rivals[:_MOST_RIVALS])


def _problems_fixed(results: StudyResults, circuit: _Circuit) -> set[tuple[str, str]]:
    """The lines of the overloads that a second circuit would ease, or else the load that it helps most."""
    problems = set()
    for overload in _overloads_eased(results, circuit):
        for name in _lines_in(overload):
            problems.add(("line", name))
    if circuit.cut and not problems:
        problems.add(("load", circuit.cut["load"]))
    return problems


def _overloads_eased(results: StudyResults, circuit: _Circuit) -> list[Row]:
    """The overloads that the line suffers or causes, the worst first, if ratings make its saving."""
    if circuit.study != "adequacy":
        return []
    return [overload for overload in _all_overloads(results) if circuit.line.name in _lines_in(overload)]


def _lines_in(overload: Row) -> list[str]:
    """The overloaded line, and those whose outage overloads it."""
    return [overload["component"], *overload["out"]]


def _all_overloads(results: StudyResults) -> list[Row]:
    """First the overloads with every line in, then those after an outage. Each list has the worst first."""
    standing: list[Row] = []
    for flow in results.rows("contingencies", "flows"):
        if (flow["loading"] or 0) > 1:
            standing.append(flow | {"out": []})
    return standing + results.rows("contingencies", "overloads")


def _overload_words(overload: Row) -> dict[str, str]:
    return {
        "line": overload["component"],
        "loading": loading_text(overload["loading"]),
        "out": " + ".join(overload["out"]),
    }


def _overload_text(overload: Row) -> str:
    if overload["out"]:
        text = _("With %(out)s out, %(line)s would carry %(loading)s of its rating at peak load.")
    else:
        text = _("Even with every line in, %(line)s carries %(loading)s of its rating at peak load.")
    return text % _overload_words(overload)


def _proposal_to_build(results: StudyResults, circuit: _Circuit, rivals: list[_Circuit]) -> Action:
    reason, failing_lines = _reason_to_build(results, circuit)
    if circuit.planned_mwh:
        spared = _("It would also spare %s MWh a year of planned interruptions.")
        reason += " " + spared % rough(circuit.planned_mwh)
    return Action(
        title=_("Build a second circuit beside %s") % circuit.line,
        gain=_("Saves about %s MWh a year") % rough(circuit.saved_mwh),
        reason=reason,
        uncertainty=" ".join(_uncertainties(results, circuit, failing_lines, rivals)),
        study=results.link(circuit.study),
        line_id=circuit.line.pk,
        what_if=_second_circuit_query(results, circuit.line),
    )


def _reason_to_build(results: StudyResults, circuit: _Circuit) -> tuple[str, list[str]]:
    """What goes wrong without the second circuit, and the lines whose failures bring that about."""
    overloads, cut = _overloads_eased(results, circuit), circuit.cut
    if overloads:
        return _overload_text(overloads[0]), overloads[0]["out"]
    if cut:
        reason = _("%(load)s is cut off when %(cut)s: about %(hours)s h a year.")
        words = {"load": cut["load"], "cut": results.cut_text(cut), "hours": rough(cut["hours_per_year"])}
        return reason % words, [circuit.line.name]
    return _("It would let more power through when other lines are out."), []


def _uncertainties(
    results: StudyResults, circuit: _Circuit, failing_lines: list[str], rivals: list[_Circuit]
) -> Iterator[str]:
    for name in failing_lines:
        if name in results.rates:
            yield rate_uncertainty(results.rates[name])
    if circuit.study == "adequacy":
        shape = results.runs["adequacy"].parameters["load_shape"]
        yield _("It assumes that all loads follow the shape “%s”.") % shape
    if rivals:
        named = _("%(line)s (%(mwh)s MWh)")
        savings = [named % {"line": rival.line, "mwh": rough(rival.saved_mwh)} for rival in rivals]
        yield _("Close behind: %s.") % listing(savings)
    if circuit.line.length_km:
        yield _("The cost of its %s km is not counted.") % f"{circuit.line.length_km:,.4g}"
    else:
        yield _("Its cost is not counted.")


def _second_circuit_query(results: StudyResults, line: Line) -> str:
    """The query that fills in `new_line` with a second circuit beside this line."""
    query: dict[str, object] = {"from_node": line.from_substation, "to_node": line.to_substation}
    for name in ("length_km", "voltage_kv", "rating_mw"):
        if getattr(line, name):
            query[name] = f"{getattr(line, name):g}"
    return new_line_query(results, **query)


def new_line_query(results: StudyResults, **line: object) -> str:
    """The query that fills in `new_line` with these values and the overview's period and load shape."""
    query = dict(line)
    run = results.runs.get("adequacy") or results.runs.get("reinforcement")
    if run:
        query["start"] = run.parameters.get("start")
        query["load_shape"] = run.parameters.get("load_shape")
    return urlencode({name: value for name, value in query.items() if value})


def _weak_lines(results: StudyResults) -> Iterator[Action]:
    """Proposals to inspect the lines in service that stand out in `weak_lines`."""
    for row in results.rows("weak_lines", "lines"):
        if not (row["stands_out"] and row["rank"]):
            continue
        figures = ("pooled_rate", "expected_rate", "rate_low", "rate_high", "exposure_years")
        words = {name: rough(row[name]) for name in figures}
        if row.get("beyond_chance"):
            reason = _(
                "A line like it would have %(expected_rate)s: the excess is more than chance explains."
            )
        else:
            reason = _("A line like it would have %(expected_rate)s, though the excess may be bad luck.")
        reason %= words
        if row["causes"]:
            reason += " " + _("Leading causes: %s.") % ", ".join(row["causes"])
        uncertainties = [
            _("From %(rate_low)s to %(rate_high)s (95%%), as stormy and calm years move all lines alike."),
            _("This counts outages, momentary ones too, and not the harm that they do."),
        ]
        if row["outage_hours"] is not None:
            words["time"] = duration_text(row["outage_hours"])
            uncertainties.append(_("They kept it out for %(time)s in %(exposure_years)s years."))
        yield Action(
            title=_("Find out why %s fails so often") % row["line"],
            gain=_("About %(pooled_rate)s forced outages a year") % words,
            reason=reason,
            uncertainty=" ".join(uncertainties) % words,
            study=results.link("weak_lines"),
            line_id=row["line_id"],
        )


def _overloads(results: StudyResults, doubled: set[int | None]) -> Iterator[Action]:
    """Proposals to plan for the overloads in which none of the `doubled` lines has a part."""
    lines = {line.name: line for line in Line.objects.select_related("from_substation", "to_substation")}
    doubled_names = {name for name, line in lines.items() if line.pk in doubled}
    for overload in _all_overloads(results):
        line = lines.get(overload["component"])
        if line is None or not doubled_names.isdisjoint(_lines_in(overload)):
            continue
        if overload["out"]:
            gain = _("%(loading)s of its rating at peak, with %(out)s out")
        else:
            gain = _("%(loading)s of its rating at peak, with every line in")
        yield Action(
            title=_("Plan for an overload of %s") % line,
            gain=gain % _overload_words(overload),
            reason=" ".join([_overload_text(overload), *_other_loadings(results, overload)]),
            uncertainty=_("That is before generation is moved, and says nothing of how likely it is."),
            study=results.link("contingencies"),
            line_id=line.pk,
            what_if=_second_circuit_query(results, line),
        )


def _other_loadings(results: StudyResults, overload: Row) -> Iterator[str]:
    """The overloaded line's normal loading and its worst one, where this overload is neither."""
    name = overload["component"]
    normal = results.keyed("contingencies", "flows", "component").get(name)
    if overload["out"] and normal:
        yield _("With every line in, it carries %s.") % loading_text(normal["loading"])
    for other in results.rows("contingencies", "overloads"):
        if other["component"] == name and other["loading"] > overload["loading"]:
            yield _("Its worst is %(loading)s, with %(out)s out.") % _overload_words(other)
            return
