"""What the readers of planners' cases give."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from .definition import Definition


@dataclass(frozen=True)
class CaseModel:
    """A case's model, and what only the register takes of it."""

    definition: Definition
    notes: list[str]
    # By branch. They are in no model, as a case does not say whether they are km or miles.
    lengths: Mapping[str, float] = field(default_factory=dict)
    # For each component whose id is only its row's number: what tells it from others at the same buses.
    # Rows out of service count, so that a second circuit stays the second while the first is out.
    circuits: Mapping[str, str] = field(default_factory=dict)
