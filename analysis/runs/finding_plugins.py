"""Finding plugins: the modules of `analysis.plugins`, and the entry points of other packages."""

import inspect
import logging
from functools import cache
from hashlib import sha256
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path

from django.conf import settings
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from analysis.plugin import Analysis
from core.discovery import submodule_names

logger = logging.getLogger(__name__)
ENTRY_POINT_GROUP = "gridledger.analyses"


def plugin_names() -> list[str]:
    return sorted({*submodule_names("analysis.plugins"), *entry_points(group=ENTRY_POINT_GROUP).names})


def get_plugin(name: str) -> type[Analysis]:
    if name in submodule_names("analysis.plugins"):
        return _analysis_in(import_module(f"analysis.plugins.{name}"))
    for entry_point in entry_points(group=ENTRY_POINT_GROUP, name=name):
        try:
            return _analysis_in(entry_point.load())
        except Exception as error:
            message = _("The analysis “%(name)s” could not be loaded: %(error)s")
            raise ValidationError(message % {"name": name, "error": error}) from error
    message = _("There is no analysis “%(name)s”. Choose from: %(names)s.")
    raise ValidationError(message % {"name": name, "names": ", ".join(plugin_names())})


def all_plugins() -> dict[str, type[Analysis]]:
    """Another package's broken plugin doesn't hide the rest."""
    plugins = {}
    for name in plugin_names():
        try:
            plugins[name] = get_plugin(name)
        except ValidationError as error:
            logger.warning(error.message)
    return plugins


def plugin_version(name: str) -> str:
    """The version of GridLedger, and that of the package that brought the plugin."""
    packages = [point.dist for point in entry_points(group=ENTRY_POINT_GROUP, name=name) if point.dist]
    return ", ".join([f"GridLedger {_own_version()}", *(f"{each.name} {each.version}" for each in packages)])


@cache
def _own_version() -> str:
    """The release, and a digest of the code that counts and analyses, which tells checkouts apart."""
    root = Path(__file__).parents[2]
    sources = sorted(path for app in ("analysis", "outages") for path in (root / app).rglob("*.py"))
    digest = sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    return f"{settings.VERSION} ({digest[:8]})"


def _analysis_in(target: object) -> type[Analysis]:
    """The class itself, or the one that a module defines."""
    members = [target]
    if inspect.ismodule(target):
        members = [
            each for each in vars(target).values() if getattr(each, "__module__", "") == target.__name__
        ]
    found = [each for each in members if inspect.isclass(each) and issubclass(each, Analysis)]
    if len(found) != 1:
        raise TypeError(f"{target} must define exactly one subclass of Analysis")
    return found[0]
