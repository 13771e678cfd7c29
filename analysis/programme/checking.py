"""The background work that gives each waiting job its verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from analysis.inputs.dated_load import site_shape
from analysis.models import ProgrammeCheck
from analysis.programme.energy import EnergyAtRisk
from analysis.programme.state import programme_state
from analysis.programme.verdicts import Level, Verdict, subject_of
from analysis.rendering.number_formats import rounded, short_list
from analysis.risk.timeline import Work, presumed_end, programme_spans
from analysis.risk.work import WorkRisk, work_risks
from core.jobs.attempts import Attempt
from core.periods import now
from outages import plans
from outages.models import Plan

_NAMED = 4


def work(check: ProgrammeCheck, attempt: Attempt) -> None:
    # Taken first, so that a write during the work leaves the check marked as stale.
    state = programme_state()
    moment = now()
    to_come = plans.upcoming().exclude(end__lte=moment).exclude(approval=Plan.Approval.REFUSED)
    jobs = plans.as_jobs(to_come)
    works = []
    for first, *others in jobs:
        line_ids = [plan.line_id for plan in [first, *others]]
        works.append(
            Work(line_ids, max(first.start, moment), first.end or presumed_end(first.start), first.pk)
        )
    spans = programme_spans(moment)
    energy = EnergyAtRisk(site_shape())
    refusals: list[str] = []

    verdicts: dict[int, Verdict] = {}
    for job, risk in zip(jobs, work_risks(works, spans=spans, is_thorough=True), strict=True):
        attempt.progress(len(verdicts) / len(jobs))
        clashes = risk.work.jobs_on_its_lines(spans, job[0].pk).union(risk.clashes)
        verdict = Verdict(subject_of(job), _level(risk), list(_findings(risk)), sorted(clashes))
        if not refusals:
            try:
                verdict.energy_at_risk_mwh = energy.of_work(risk.work, spans)
            except ValidationError as error:
                refusals.append(_("The energy at risk is not known. %s") % " ".join(error.messages))
        verdicts[job[0].pk] = verdict
    _name_each_other(verdicts, plans.as_jobs(plans.under_way()))

    notes = refusals
    if jobs and not refusals:
        notes = [*energy.warnings, *energy.notes()]
    stored = {pk: asdict(verdict) for pk, verdict in verdicts.items()}
    with attempt.finishing(state=state, verdicts=stored, notes=notes):
        ProgrammeCheck.objects.filter(pk__lt=check.pk).delete()


def _name_each_other(verdicts: dict[int, Verdict], under_way: Sequence[Sequence[Plan]]) -> None:
    """Let each clash show on both its jobs, also where one of them has started."""
    for job in under_way:
        verdicts.setdefault(min(plan.pk for plan in job), Verdict(subject_of(job)))
    for pk, verdict in verdicts.items():
        for other in verdict.clashes:
            if other in verdicts and pk not in verdicts[other].clashes:
                verdicts[other].clashes.append(pk)


def _level(risk: WorkRisk) -> str:
    overloads = risk.overloads
    if risk.cut_off or (overloads and (overloads.now or overloads.short_mw)):
        return Level.HIGH.value
    if risk.stretches:
        return Level.RAISED.value
    if risk.unplaced or not risk.has_sources:
        return Level.UNKNOWN.value
    return Level.NONE.value


def _findings(risk: WorkRisk) -> Iterator[str]:
    """The worst of each kind of finding, and what was not checked."""
    if not risk.has_sources:
        yield _("No substation is marked as a source.")
    if risk.cut_off:
        yield _("Cuts off %s.") % short_list(risk.cut_off, _NAMED)
    overloads = risk.overloads
    if overloads:
        load = {"load": overloads.load_text}
        if overloads.short_mw:
            yield _("Supply is %(mw)s MW short at %(load)s.") % (load | {"mw": rounded(overloads.short_mw)})
        for overload in overloads.now[:1]:
            words = load | {"line": overload.line, "percent": overload.percent}
            yield _("%(line)s is at %(percent)s at %(load)s.") % words
        for shortage in overloads.short_after_trip[:1]:
            words = {"trip": shortage.trip, "mw": rounded(shortage.short_mw)}
            yield _("If %(trip)s trips, supply is %(mw)s MW short.") % words
        for overload in overloads.after_trip[:1]:
            words = {"trip": overload.causes[0], "line": overload.line, "percent": overload.percent}
            yield _("If %(trip)s trips, %(line)s is at %(percent)s.") % words
    if risk.on_single_line:
        yield _("On a single feed: %s.") % short_list(risk.on_single_line, _NAMED)
    if risk.unplaced:
        yield _("An end is not in the register: %s.") % short_list(risk.unplaced, _NAMED)
    if risk.loading:
        yield from risk.loading.gaps
