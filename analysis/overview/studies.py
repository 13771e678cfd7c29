"""The overview's job: which studies it rests on, and running those that are missing."""

from collections.abc import Iterator
from contextlib import suppress

from django.core.exceptions import ValidationError
from django.db import transaction

from analysis.inputs.site_projects import site_costs, site_prices
from analysis.models import CandidateProject, Overview, Run, Target
from analysis.overview import actions, findings, gaps, refreshing
from analysis.overview.period import january, recent_start
from analysis.overview.study_results import StudyResults
from analysis.runs import running
from analysis.runs.finding_plugins import get_plugin, plugin_version
from core.jobs import queueing
from core.jobs.attempts import Attempt
from core.periods import month_of, this_month
from networks.load_shapes import usual_shape
from outages.statistics.exposure import CoverageRecords


def work(edition: Overview, attempt: Attempt) -> None:
    # Taken first, so that a write during the work leaves the edition marked as out of date.
    state, wanted = refreshing.DataState.now(), dict(_wanted())
    runs, refusals, is_incomplete = {}, {}, False
    for step, (plugin, parameters) in enumerate(wanted.items()):
        attempt.progress(step / len(wanted), get_plugin(plugin).title)
        try:
            run = _study(edition, running.new_run(plugin, parameters, edition.started_by))
        except ValidationError as refusal:
            refusals[plugin] = " ".join(refusal.messages)
            continue
        if run.status == Run.Status.DONE:
            runs[plugin] = run
        else:
            refusals[plugin], is_incomplete = run.error or run.get_status_display(), True
    results = StudyResults(runs)
    content = {
        "studies": {plugin: run.get_absolute_url() for plugin, run in runs.items()},
        "is_incomplete": is_incomplete,
        "year": findings.year(results),
        "targets": findings.targets(results),
        "at_risk": findings.at_risk(results),
        "check": findings.model_check(results),
        "actions": [action._asdict() for action in actions.worth_doing(results)],
        "new_line_query": actions.new_line_query(results),
        "basis_of_plan": actions.basis_of_plan(results),
        "none_because": actions.none_because(results),
        "gaps": [gap._asdict() for gap in gaps.of_studies(results, refusals)],
    }
    with attempt.finishing(content=content, settled_state=state.settled, latest_change=state.latest_change):
        refreshing.drop_old_editions()


def _wanted() -> Iterator[tuple[str, dict[str, str]]]:
    """Each analysis that the data allow, with its parameters."""
    register = gaps.RegisterCounts.now()
    has_supply = bool(register.sources and register.loads and register.placed)
    has_ratings = has_supply and bool(register.rated)
    if has_ratings:
        yield "contingencies", {}
    if Target.objects.filter(year__lte=this_month().year).exists():
        yield "targets", {}
    if not gaps.has_log():
        return
    first, last = CoverageRecords.load_span()
    recent = recent_start()
    record = {"start": f"{recent:%Y-%m}"} if recent else {}
    yield "year_on_year", {}
    yield "weak_lines", record
    yield "data_quality", {"start": f"{max(recent or first, january(last.year - 1)):%Y-%m}"}
    if has_supply:
        yield "load_points", record
        yield "investment_plan", record | _site_budget()
    if register.placed:
        yield "backtest", record
    if has_ratings:
        yield "adequacy", record | {"load_shape": usual_shape()}


def _site_budget() -> dict[str, str]:
    """A budget counts only once something has a cost."""
    costs = site_costs()
    has_costs = site_prices(costs).are_known or CandidateProject.objects.filter(is_considered=True).exists()
    return {"budget": str(costs.budget)} if costs.budget is not None and has_costs else {}


def _study(edition: Overview, run: Run) -> Run:
    """An earlier edition's run if that still holds, or else this one, done or failed."""
    earlier = Run.objects.filter(overviews__isnull=False, plugin=run.plugin, status=Run.Status.DONE).first()
    if (
        earlier
        and (earlier.parameters, earlier.code_version) == (run.parameters, plugin_version(run.plugin))
        and month_of(earlier.created_at) == this_month()
        and not running.is_stale(earlier)
    ):
        edition.studies.add(earlier)
        return earlier
    with transaction.atomic():
        run.save()
        edition.studies.add(run)
    with suppress(ValidationError):  # The reason is on the run.
        queueing.run_now(run)
    return run
