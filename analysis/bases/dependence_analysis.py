"""The base of the analyses that let lines fail together, as the log shows that they do."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from django import forms
from django.utils.translation import gettext_lazy as _

from analysis.bases.model_analysis import ModelAnalysis
from analysis.headlines.joint_failures import dependence_table, method_note, no_record_warning, share_findings
from analysis.inputs.log_dependence import LogDependence
from analysis.methods.dependence.joint_failures import JointFailures
from analysis.plugin import Progress
from analysis.results import Result

ESTIMATED, MARKED = "estimated", "marked"


class DependenceAnalysis(ModelAnalysis):
    """`self.joint` is None where only marked common modes count, or where the model names no line
    of the log.
    """

    dependence = forms.ChoiceField(
        label=_("Lines that fail together"),
        choices=[(ESTIMATED, _("As the log shows")), (MARKED, _("Only the marked common modes"))],
        initial=ESTIMATED,
        help_text=_("Lines in one corridor or at one station trip together far more often than by chance."),
    )

    @cached_property
    def _log_dependence(self) -> LogDependence | None:
        log = self.rated.log
        if log is None or self.cleaned_data["dependence"] == MARKED:
            return None
        return LogDependence(log)

    @property
    def measured(self) -> LogDependence | None:
        """What the log shows, if the study counts it."""
        found = self._log_dependence
        return found if found and found.has_record else None

    @cached_property
    def joint(self) -> JointFailures | None:
        if self.measured is None:
            return None
        return self.measured.joint_failures(self.rated.grid, self.rated.line_ids)

    def share_findings(self, parts: Mapping[str, float], total: float, unit: object) -> Iterator[str]:
        """The sentences on how much of a total comes from lines that fail together, by the kind of event."""
        if self.measured:
            yield from share_findings(self.measured, parts, total, str(unit))

    def run(self, progress: Progress) -> Result:
        result = super().run(progress)
        if self.measured:
            tables = [*result.tables, dependence_table(self.measured)]
            return replace(result, tables=tables, notes=[*result.notes, method_note()])
        if self._log_dependence:
            return replace(result, headline=f"{result.headline} {no_record_warning()}")
        if self.rated.log:
            note = _(
                "Only marked common modes are counted. Neighbouring lines trip together more often than "
                "that, so the risk of a load with several feeds is understated."
            )
            return replace(result, notes=[*result.notes, note])
        return result
