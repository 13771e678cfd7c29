"""The site's costs for planning and its own candidate projects, read for a plan."""

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from analysis.inputs.candidates import LISTED, Candidate, Prices, TypicalLines, route_km
from analysis.methods.investment.projects import Project
from analysis.methods.second_circuits import second_circuit
from analysis.models import CandidateProject, PlanningCosts
from core.text import name_key
from networks.grid import Branch, Grid


def site_costs() -> PlanningCosts:
    """The site's costs, or the defaults where none are entered."""
    return PlanningCosts.objects.first() or PlanningCosts()


def site_prices(costs: PlanningCosts) -> Prices:
    by_voltage = dict(costs.by_voltage.values_list("voltage_kv", "cost_per_km")) if costs.pk else {}
    return Prices(costs.cost_per_km, by_voltage, costs.transformer_cost)


def listed_at_site(grid: Grid, typical: TypicalLines) -> tuple[list[Candidate], list[str]]:
    """The site's projects as candidates for the register's grid, and a sentence on each that can't be one."""
    candidates, sentences = [], []
    # Two spellings of a new substation are one substation.
    spellings: dict[str, str] = {}
    rows = CandidateProject.objects.filter(is_considered=True)
    for row in rows.select_related("from_substation", "to_substation", "line"):
        row.new_substation = spellings.setdefault(name_key(row.new_substation), row.new_substation)
        try:
            candidates.append(
                _upgrade(row, row.line.name, grid) if row.line else _new_line(row, grid, typical)
            )
        except ValidationError as refusal:
            words = {"project": row.name, "reason": refusal.messages[0]}
            sentences.append(_("%(project)s is left out: %(reason)s") % words)
    return candidates, sentences


def _upgrade(row: CandidateProject, name: str, grid: Grid) -> Candidate:
    if name not in grid.by_id:
        raise ValidationError(_("%s is not in the grid that is studied.") % name)
    component = grid.by_id[name]
    fewer, circuit = (row.fewer_failures_percent or 0) / 100, ""
    if isinstance(component, Branch) and name in grid.circuit_of:
        # A teed circuit fails as a whole, and work on a section spares only that section's share.
        whole = grid.circuit_of[name]
        circuit = whole.id
        if whole.failure_rate_per_year:
            fewer *= (
                second_circuit(grid, component).failure_rate_per_year or 0
            ) / whole.failure_rate_per_year
    project = Project(
        row.name, 0, upgraded=circuit or name, uprated=name, rating_mw=row.rating_mw, failure_share=1 - fewer
    )
    return Candidate(project, LISTED, row.cost)


def _new_line(row: CandidateProject, grid: Grid, typical: TypicalLines) -> Candidate:
    if not (row.from_substation and (row.to_substation or row.new_substation)):
        raise ValidationError(_("its line or one of its substations is no longer in the register."))
    ends = (row.from_substation.name, row.to_substation.name if row.to_substation else row.new_substation)
    if ends[0] == ends[1]:
        raise ValidationError(_("both its ends are at %s.") % ends[0])
    line = Branch(
        row.name,
        ends,
        voltage_kv=row.voltage_kv or typical.voltage_between(ends),
        length_km=row.length_km or route_km(grid, ends),
        rating_mw=row.rating_mw,
        failure_rate_per_year=row.failure_rate_per_year,
        repair_hours=row.repair_hours,
    )
    if not line.has_data:
        line = typical.with_failures(line)
    if not line.has_data:
        raise ValidationError(_("no line of its voltage has a failure rate, so give it one of its own."))
    line = typical.with_reactance(typical.with_rating(line))
    return Candidate(Project(row.name, 0, line), LISTED, row.cost, line.length_km)
