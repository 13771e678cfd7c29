"""The analyses, grouped by the question that they answer."""

from collections.abc import Mapping

from django.utils.translation import gettext_lazy as _

from analysis.plugin import Analysis

# Under each, the one to try first comes first.
_QUESTIONS = {
    _("What should we build or fix next?"): (
        *("reinforcement", "adequacy", "new_line", "weak_lines", "line_design"),
    ),
    _("Who is at risk of losing supply?"): ("load_points", "contingencies", "supply_reliability"),
    _("How are we doing?"): (
        *("year_on_year", "targets", "interruptions", "performance", "indices", "durations", "report"),
    ),
    _("When and why do lines fail?"): ("events", "seasons", "regression"),
    _("What does a load's supply depend on?"): (
        *("sensitivity", "cut_sets", "path_sets", "fussell", "disjoint_events"),
    ),
    _("Can we trust the log and the studies?"): ("backtest", "data_quality"),
}


def by_question(plugins: Mapping[str, type[Analysis]]) -> dict[str, list[str]]:
    """The plugins' names under each heading. Any other plugin stands under its own `topic`."""
    groups = {}
    placed: set[str] = set()
    for question, names in _QUESTIONS.items():
        groups[str(question)] = [name for name in names if name in plugins]
        placed.update(names)
    for name, plugin in plugins.items():
        if name not in placed:
            groups.setdefault(str(plugin.topic), []).append(name)
    return groups
