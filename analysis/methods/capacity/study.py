"""What an adequacy study is of, and the work that it may take."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from analysis.methods.dependence.joint_failures import JointFailures
from networks.grid import Grid
from networks.grid.definitions import read_definition, write_definition

from .failure_events import Failures
from .grid_arrays import GridArrays
from .load_levels import LoadLevels
from .state_figures import Figures


def _map_here(function: Callable[[Any], Any], arguments: Sequence[Any], progress: Any) -> list[Any]:
    answers = []
    for argument in arguments:
        answers.append(function(argument))
        progress(len(answers) / len(arguments))
    return answers


@dataclass(frozen=True)
class Study:
    """A grid, and the settings of its adequacy study."""

    # With its rates filled in.
    model: Grid
    out: Sequence[str] = ()
    # The load in each hour, as a share of the peak. None is a year at peak.
    shares: Sequence[float] | None = None
    generators_fail: bool = True
    # The relative error of EENS that is good enough.
    precision: float = 0.01
    seed: int = 0
    # How its lines fail together, beyond the model's own common modes.
    joint: JointFailures | None = None

    def as_json(self) -> dict[str, Any]:
        """The study as plain data, from which `from_json` makes the same study on another worker."""
        settings = {name: getattr(self, name) for name in self.__dataclass_fields__}
        model = replace(self.model, shed_order=self.model.full_shed_order)
        return settings | {"model": write_definition(model), "joint": self.joint and self.joint.as_json()}

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> Self:
        settings = dict(data)
        model = read_definition(settings.pop("model"))
        if settings["joint"]:
            settings["joint"] = JointFailures.from_json(settings["joint"])
        return cls(model, **settings)

    @cached_property
    def in_service(self) -> Grid:
        model = self.joint.as_common_modes(self.model) if self.joint else self.model
        return model.without(self.out)

    @cached_property
    def grid(self) -> GridArrays:
        return GridArrays.of(self.in_service)

    @cached_property
    def failures(self) -> Failures:
        return Failures.of(self.in_service, self.grid, generators_fail=self.generators_fail)

    @cached_property
    def figures(self) -> Figures:
        return Figures(self.grid, LoadLevels(self.shares))


@dataclass
class Effort:
    """Work, in the seconds that a typical core would take. They are counted from steps, and not by the clock,
    so one seed gives one result however busy the machine is, and however many workers help.
    """

    limit_seconds: float = 40.0
    # It is told the share of the limit that is spent, and may raise to stop the study.
    progress: Callable[[float], None] = field(default=lambda share: None)
    # Maps a function at the top of a module over JSON data, perhaps on other workers, and reports progress.
    mapper: Callable[[Callable[[Any], Any], Sequence[Any], Any], list[Any]] = field(default=_map_here)
    spent_seconds: float = 0.0
    _share: float = 0.0

    def spend(self, seconds: float) -> None:
        self.spent_seconds += seconds
        self._report(self.spent_seconds)

    def divide(self, function: Callable[[Any], Any], arguments: Sequence[Any], seconds: float) -> list[Any]:
        """Map a function over batches of work, perhaps on other workers.

        `seconds` is what that is expected to take, for the progress bar. The caller spends what it took.
        """
        return self.mapper(
            function, arguments, lambda share: self._report(self.spent_seconds + share * seconds)
        )

    def _report(self, seconds: float) -> None:
        self._share = max(self._share, min(seconds / self.limit_seconds, 1))
        self.progress(self._share)
