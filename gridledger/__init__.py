"""GridLedger: an outage log and reliability workbench for power transmission utilities.

From Python, `analyse` runs any analysis, `read_grid` reads a model as a NetworkX graph, and `read_log` gives
the site's outages as a DataFrame. The rest of this package is the site: its settings, routes and processes.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gridledger.python_interface.calls import AnalysisResult, analyse, read_grid, read_log

__version__ = "0.3.0"
__all__ = ["AnalysisResult", "analyse", "read_grid", "read_log"]


def __getattr__(name: str) -> Any:
    """Load the Python interface on first use, so that the site's commands start without pandas."""
    if name not in __all__:
        raise AttributeError(f"module 'gridledger' has no attribute {name!r}")
    return getattr(import_module("gridledger.python_interface.calls"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
