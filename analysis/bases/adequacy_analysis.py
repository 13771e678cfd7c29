"""The base of the analyses that weigh the load shed by how likely each state of the grid is."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from hashlib import sha256

from django import forms
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from analysis.bases.capacity_analysis import CapacityAnalysis, LoadShapeField
from analysis.bases.dependence_analysis import DependenceAnalysis
from analysis.methods.capacity.adequacy import Adequacy
from analysis.methods.capacity.shed_curves import CURVE_TOLERANCE
from analysis.methods.capacity.study import Effort, Study
from analysis.plugin import Progress
from analysis.rendering.number_formats import rounded
from analysis.results import Result
from core.jobs.dividing import map_on_workers
from core.numbers import significant
from networks.load_shapes import HOURS_IN_52_WEEKS, IEEE_RTS, PEAK, hourly_shares


class AdequacyAnalysis(DependenceAnalysis, CapacityAnalysis):
    """A subclass writes `study`, from `self.adequacy_study` and `self.effort`."""

    load_shape = LoadShapeField()
    generators = forms.ChoiceField(
        label=_("Generators"),
        choices=[("failing", _("Fail as the model says")), ("firm", _("Never fail"))],
        initial="failing",
        help_text=_("If they never fail, what is left is the grid's share."),
    )
    precision = forms.FloatField(
        label=_("Precision"),
        initial=Study.precision,
        min_value=CURVE_TOLERANCE,
        max_value=0.5,
        help_text=_("The relative error of EENS that is good enough: 0.01 is 1%."),
    )
    time_limit_seconds = forms.IntegerField(
        label=_("Time limit (s)"),
        initial=60,
        min_value=1,
        max_value=1200,
        help_text=_("Roughly, on one core. It is counted in steps of work, so a slow machine takes longer."),
    )
    seed = forms.IntegerField(
        label=_("Seed"), initial=0, min_value=0, help_text=_("The same seed gives the same result.")
    )

    def data_state(self) -> str:
        """A shape can be replaced under its name."""
        shares = hourly_shares(self.cleaned_data["load_shape"])
        return f"{super().data_state()}, shape {sha256(repr(shares).encode()).hexdigest()[:12]}"

    def run(self, progress: Progress) -> Result:
        result = super().run(progress)
        if self.cleaned_data["load_shape"] in (PEAK, IEEE_RTS):
            return result
        return replace(result, inputs={**result.inputs, "load_shape": self.adequacy_study.shares})

    @cached_property
    def adequacy_study(self) -> Study:
        data = self.cleaned_data
        return Study(
            self.rated.grid,
            data["out"],
            None if data["load_shape"] == PEAK else hourly_shares(data["load_shape"]),
            generators_fail=data["generators"] == "failing",
            precision=data["precision"],
            seed=data["seed"],
            joint=self.joint,
        )

    def effort(self, progress: Progress, share_of_limit: float) -> Effort:
        limit_seconds = share_of_limit * self.cleaned_data["time_limit_seconds"]
        return Effort(limit_seconds, progress, map_on_workers)

    @cached_property
    def is_a_year(self) -> bool:
        return self.adequacy_study.figures.levels.hours >= HOURS_IN_52_WEEKS

    @property
    def period(self) -> str:
        """What the sums are over, to end a sentence with."""
        hours = round(self.adequacy_study.figures.levels.hours)
        return str(_("in a year") if self.is_a_year else _("in the shape's %d hours") % hours)

    @staticmethod
    def error_text(error: float) -> str:
        return significant(error, 2)

    def method_notes(self, found: Adequacy) -> Iterator[StrOrPromise]:
        study = self.adequacy_study
        if study.shares is None:
            yield _(
                "Loads are taken to stay at peak all year, which overstates the loss. Choose a load shape."
            )
        else:
            message = _("All loads follow the shape %(name)s. Sums are over its %(hours)s hours.")
            yield message % {"name": self.cleaned_data["load_shape"], "hours": rounded(len(study.shares))}
        if study.joint:
            message = _(
                "Bad weather is left out here. It has any two lines out together %s times as often as "
                "chance, which the load-point indices count."
            )
            yield message % significant(study.joint.weather.pair_times, 2)
        if not study.generators_fail:
            yield _("Generators are taken never to fail, so the figures are the grid's share.")
        counts = {
            "listed": rounded(found.listed_states),
            "probability": rounded(found.listed_probability),
            "draws": rounded(found.draws),
        }
        if not found.draws:
            yield (
                _("All %(listed)s states were solved. Each ± is only the tolerance of the solution.") % counts
            )
        elif found.errors_are_bounds:
            yield (
                _(
                    "The likeliest %(listed)s states, with a probability of %(probability)s, and %(draws)s "
                    "drawn from the rest shed nothing. Each ± is a bound: all load lost in all other states."
                )
                % counts
            )
        else:
            yield (
                _(
                    "The likeliest %(listed)s states, with a probability of %(probability)s, were summed, "
                    "and the rest sampled in %(draws)s draws. Each ± is a standard error: the exact figure "
                    "is within twice that 19 times in 20. A figure far below the system's, or 0, may lack "
                    "states that were too rare to meet."
                )
                % counts
            )
        yield _("The errors are those of the computation. The failure rates behind it are far less certain.")
        if found.neutral_probability:
            yield _(
                "In some states no dispatch keeps within the ratings until phase shifts are set to 0 and "
                "DC lines may stop, so that is taken as done. Their probability is about %s."
            ) % self.error_text(found.neutral_probability)
