"""What could be built, and the grid once some of it is."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from analysis.methods.dependence.joint_failures import JointFailures
from networks.grid import Branch, Component, Grid

# Projects by their positions in the list of candidates.
ProjectSet = frozenset[int]
NOTHING: ProjectSet = frozenset()

# A way through new substations is followed for so many lines.
_LONGEST_CHAIN = 4
_MOST_CHAINS = 2000


@dataclass(frozen=True)
class Project:
    """A new branch, or an upgrade of a component that exists."""

    id: str
    cost: float
    branch: Branch | None = None
    # The id of the component that would fail less, and the share of its failures that is left.
    upgraded: str = ""
    failure_share: float = 1.0
    # The id of the branch that would carry more, and its new rating.
    uprated: str = ""
    rating_mw: float | None = None

    def with_rating(self, component: Component) -> Component:
        if self.rating_mw and isinstance(component, Branch) and component.rating_mw:
            return replace(component, rating_mw=max(self.rating_mw, component.rating_mw))
        return component

    def with_fewer_failures(self, component: Component) -> Component:
        if component.failure_rate_per_year:
            per_year = self.failure_share * component.failure_rate_per_year
            return replace(component, failure_rate_per_year=per_year)
        if component.availability is not None:
            return replace(component, availability=1 - self.failure_share * (1 - component.availability))
        return component


class Loss(NamedTuple):
    """The energy lost in a year in one way, such as by one cut."""

    mwh: float
    # The ids of the components that fail, for each event of it.
    events: tuple[tuple[str, ...], ...]
    # For each project that may change it, about the share of it that the project would save.
    cures: Mapping[int, float]


def with_projects(grid: Grid, projects: Sequence[Project], chosen: ProjectSet) -> Grid:
    """The grid once the chosen projects are built."""
    components, branches = dict(grid.by_id), []
    for position in sorted(chosen):
        project = projects[position]
        if project.branch:
            branches.append(project.branch)
        if project.upgraded in components:
            components[project.upgraded] = project.with_fewer_failures(components[project.upgraded])
        if project.uprated in components:
            components[project.uprated] = project.with_rating(components[project.uprated])
    return replace(grid, components=tuple(components.values())).with_added(*branches)


class Builder:
    """Builds sets of projects into a grid, with the joint failures that they bring."""

    def __init__(
        self,
        grid: Grid,
        projects: Sequence[Project],
        out: Collection[str] = (),
        joint_failures: Callable[[Grid], JointFailures] | None = None,
    ) -> None:
        self.projects = projects
        self.has_joint_failures = joint_failures is not None
        self.today = grid.without(out)
        self._grid, self._out, self._joint_failures = grid, out, joint_failures
        self._latest: dict[ProjectSet, tuple[Grid, JointFailures | None]] = {}

    def build(self, chosen: ProjectSet) -> tuple[Grid, JointFailures | None]:
        """The grid in service with these projects, and how its lines fail together."""
        if chosen not in self._latest:
            grid = with_projects(self._grid, self.projects, chosen)
            joint = self._joint_failures(grid) if self._joint_failures else None
            self._latest = {chosen: (grid.without(self._out), joint)}
        return self._latest[chosen]

    def cost(self, chosen: Collection[int]) -> float:
        return sum(self.projects[position].cost for position in sorted(chosen))

    def moves(self) -> list[ProjectSet]:
        """The smallest sets that can help: one project, or a chain of lines through new substations."""
        old_nodes = {*self.today.sources, *self.today.load_points}
        for branch in self.today.branches:
            old_nodes.update(branch.ends)
        moves: dict[ProjectSet, None] = {}
        lines_at: dict[str, list[tuple[int, str]]] = defaultdict(list)
        for position, project in enumerate(self.projects):
            if project.branch is None or old_nodes.issuperset(project.branch.ends):
                moves[frozenset({position})] = None
            else:
                one, other = project.branch.ends
                lines_at[one].append((position, other))
                lines_at[other].append((position, one))

        def chains(nodes: list[str], lines: ProjectSet) -> Iterator[ProjectSet]:
            for position, node in lines_at[nodes[-1]]:
                if node in nodes:
                    continue
                if node in old_nodes:
                    yield lines | {position}
                elif len(nodes) < _LONGEST_CHAIN:
                    yield from chains([*nodes, node], lines | {position})

        for start in sorted(old_nodes.intersection(lines_at)):
            for chain in chains([start], NOTHING):
                if len(moves) >= len(self.projects) + _MOST_CHAINS:
                    break
                moves[chain] = None
        return list(moves)
