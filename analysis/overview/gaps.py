"""What data the overview lacks, what that costs, and where to supply them."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, Self

from django.db.models import Count, Q
from django.urls import reverse
from django.utils.translation import gettext as _

from analysis.overview.findings import unsupplied
from analysis.overview.study_results import StudyResults
from analysis.rendering.findings import period_text
from analysis.rendering.number_formats import short_list
from analysis.runs.finding_plugins import get_plugin
from core.periods import add_months, day_of, now, this_month
from networks.load_shapes import IEEE_RTS
from networks.models import Line, Substation
from outages.models import Coverage, LogStart, Total

# The checks of `data_quality` whose findings distort the studies.
_CHECKS_THAT_MATTER = ("months_not_covered", "duplicates", "open_too_long", "missing_causes", "not_counted")


class Gap(NamedTuple):
    text: str
    remedy: str
    link: str
    # What it takes to follow the link.
    permission: str


class RegisterCounts(NamedTuple):
    """How many lines are in service today, have both ends and have a rating, and the substations by role."""

    lines: int
    placed: int
    rated: int
    sources: int
    loads: int
    without_peak: int

    @classmethod
    def now(cls) -> Self:
        today, has_ends = day_of(now()), Q(from_substation__isnull=False, to_substation__isnull=False)
        branches = Line.objects.filter(asset_type__in=Line.BRANCH_TYPES)
        lines = branches.exclude(in_service_on__gt=today).exclude(retired_on__lte=today)
        return cls(
            **lines.aggregate(
                lines=Count("pk"),
                placed=Count("pk", filter=has_ends),
                rated=Count("pk", filter=has_ends & (Q(rating_mw__gt=0) | Q(dc_max_mw__isnull=False))),
            ),
            sources=Substation.objects.sources().count(),
            **Substation.objects.aggregate(
                loads=Count("pk", filter=Q(load_mw__gt=0)),
                without_peak=Count("pk", filter=Q(load_mw__gt=0, peak_mw=None)),
            ),
        )


def has_log() -> bool:
    return any(model.objects.exists() for model in (LogStart, Coverage, Total))


def _import_gap(text: str, remedy: str, content: str = "outages") -> Gap:
    link = f"{reverse('admin:outages_importbatch_add')}?content={content}"
    return Gap(text, remedy, link, "outages.add_importbatch")


def _line_gap(text: str, remedy: str) -> Gap:
    return Gap(text, remedy, reverse("admin:networks_line_changelist"), "networks.change_line")


def of_the_register() -> Iterator[Gap]:
    """The gaps in the register. They take only three queries, so the page finds them anew each time."""
    counts, marking = RegisterCounts.now(), (reverse("setup_substations"), "networks.change_substation")
    if not counts.lines:
        yield Gap(_("No line is in service."), _("Add lines"), reverse("setup_lines"), "networks.add_line")
    if not has_log():
        yield _import_gap(_("The log is empty, so no line has a failure rate."), _("Import outages"))
    loose = counts.lines - counts.placed
    if loose:
        text = _(
            "Lines whose ends are not known, so that the grid is studied without them: %(loose)d of %(all)d."
        )
        yield _line_gap(text % {"loose": loose, "all": counts.lines}, _("Give their ends"))
    if not counts.sources:
        yield Gap(_("No substation is a source, so supply can't be traced."), _("Mark the sources"), *marking)
    if not counts.loads:
        yield Gap(
            _("No substation has a load, so energy not supplied can't be told."),
            _("Give the loads"),
            *marking,
        )
    unrated = counts.placed - counts.rated
    if unrated:
        text = _("Lines with no rating, on which a bottleneck would go unseen: %(unrated)d of %(all)d.")
        yield _line_gap(text % {"unrated": unrated, "all": counts.placed}, _("Give their ratings"))
    if counts.rated and counts.without_peak:
        yield Gap(
            _("Loads with no peak, so that overloads are understated: %d.") % counts.without_peak,
            _("Give their peaks"),
            reverse("admin:networks_substation_changelist"),
            "networks.change_substation",
        )


def of_studies(results: StudyResults, refusals: Mapping[str, str]) -> Iterator[Gap]:
    """The gaps that the studies came upon. `refusals` says by plugin why a study could not be made."""
    yield from _refused_studies(refusals)
    loads = unsupplied(results)
    if loads:
        text = _("No line joins these loads to a source, so their risk is not known: %s.")
        yield _line_gap(text % short_list(loads, 5), _("Check the lines"))
    yield from _missing_months(results)
    yield from _flaws_in_the_log(results)
    adequacy = results.runs.get("adequacy")
    if adequacy and adequacy.parameters["load_shape"] == IEEE_RTS:
        yield Gap(
            _("There is no year of your own hourly loads, so that of the IEEE test system stands in."),
            _("Add a load shape"),
            reverse("admin:networks_loadshape_add"),
            "networks.add_loadshape",
        )


def _refused_studies(refusals: Mapping[str, str]) -> Iterator[Gap]:
    """Each reason once, with the first study that it stopped."""
    first_stopped: dict[str, str] = {}
    for plugin, reason in refusals.items():
        first_stopped.setdefault(reason, plugin)
    for reason, plugin in first_stopped.items():
        words = {"study": get_plugin(plugin).title, "reason": reason}
        text = _("“%(study)s” could not be made. %(reason)s") % words
        link = reverse("admin:analysis_run_start", args=[plugin])
        yield Gap(text, _("Try it yourself"), link, "analysis.add_run")


def _missing_months(results: StudyResults) -> Iterator[Gap]:
    """A log that stops before last month, or has no year before to compare with."""
    run = results.runs.get("year_on_year")
    if run is None:
        return
    if run.inputs["last_month"] < f"{add_months(this_month(), -1):%Y-%m}":
        text = _("No ended month after %(period)s is on record.")
        yield _import_gap(text % run.inputs, _("Import outages"))
    if not run.inputs["is_compared"]:
        text = _("There is no record of %(before)s to compare with.")
        yield _import_gap(text % run.inputs, _("Import it"))


def _flaws_in_the_log(results: StudyResults) -> Iterator[Gap]:
    flaws = []
    for row in results.rows("data_quality", "summary"):
        if row["check"] in _CHECKS_THAT_MATTER and row["count"]:
            flaws.append(f"{row['finding'].lower()} ({row['count']:,})")
    if flaws:
        start = period_text(results.runs["data_quality"].parameters["start"])
        text = _("The log from %(start)s on has flaws: %(flaws)s.") % {
            "start": start,
            "flaws": ", ".join(flaws),
        }
        yield Gap(text, _("See which"), results.link("data_quality"), "analysis.view_run")
