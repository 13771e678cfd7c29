"""A program written against a release keeps working."""

import inspect
import json
import pkgutil

import pytest

from tests.releases.comparing import losses
from tests.site import Site

pytestmark = pytest.mark.xdist_group("surface")
LOOK = """
import json
from django.core.management import call_command
from tests.releases.surface import listed, run_again
call_command("migrate", verbosity=0)
print(json.dumps({"surface": listed(), "runs": [run_again(run)["tables"] for run in %r]}))
"""


@pytest.fixture(scope="module")
def today(release, tmp_path_factory):
    """What today's code offers on the release's data."""
    folder = tmp_path_factory.mktemp("surface")
    release.unpack("data-folder.zip", folder / "home")
    with Site(folder, postgres="", set_up=False, GRIDLEDGER_TIME_ZONE="") as site:
        return json.loads(site.python(LOOK % release.facts["model_runs"]))


def test_no_command_setting_route_task_parameter_table_or_column_is_gone(release, today):
    assert sorted(set(release.lines("surface.txt")) - set(today["surface"])) == []


def test_stored_models_and_parameters_give_the_same_figures_again(release, today):
    then = [release.answers[f"runs/{run}/result/"]["tables"] for run in release.facts["model_runs"]]
    assert list(losses(then, today["runs"], tolerance=1e-9)) == []


def breakage(line):
    """Why a call that the release took would fail now, or nothing."""
    name, _bracket, arguments = line.partition("(")
    try:
        target = pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return "it is gone"
    if not arguments:
        return ""
    then = inspect.signature(eval(f"lambda {arguments[:-1]}: None")).parameters.values()
    now = inspect.signature(target)
    named = [each for each in then if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
    in_order = [each.name for each in named if each.kind is each.POSITIONAL_OR_KEYWORD]
    more = ["more"] if any(each.kind is each.VAR_POSITIONAL for each in then) else []
    others = {"other": 0} if any(each.kind is each.VAR_KEYWORD for each in then) else {}
    try:
        now.bind(**{each.name: 0 for each in named if each.default is each.empty})
        now.bind(**{each.name: 0 for each in named}, **others)
        now.bind_partial(*in_order, *more)
    except TypeError as error:
        return str(error)
    return "" if list(now.parameters)[: len(in_order)] == in_order else "its arguments have another order"


def test_every_public_python_name_still_takes_its_arguments(release):
    assert {line: why for line in release.lines("python.txt") if (why := breakage(line))} == {}


@pytest.mark.parametrize(
    "line",
    [
        "outages.log.no_such_service",
        "outages.log.restore_line(outage, *, at)",
        "outages.log.restore_line(outage, *, at, by=...)",
        "outages.log.restore_line(outage, at, *, by)",
        "outages.log.restore_line(outage, *, at, by, dropped=...)",
        "analysis.results.Column(name, unit=..., label=...)",
    ],
)
def test_a_lost_name_and_a_changed_argument_are_noticed(line):
    assert breakage(line)
