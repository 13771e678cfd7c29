"""Lines that meet at a junction, and so are probably the sections of one teed circuit."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.text import name_key
from networks import register
from networks.models import Line, Substation

_LONGEST_NAME = 200


@dataclass
class Suggestion:
    junctions: list[Substation]
    sections: list[Line]

    @property
    def name(self) -> str:
        """The circuit that a section is already part of, or else the names of the outer ends."""
        ends = set()
        for section in self.sections:
            if section.part_of:
                return section.part_of
            ends |= {section.from_substation, section.to_substation}
        names = sorted(end.name for end in ends if end and end not in self.junctions)
        return " - ".join(names)[:_LONGEST_NAME]


def suggested_circuits() -> list[Suggestion]:
    """The lines at each junction that belong to no circuit yet. Neighbouring junctions make one circuit."""
    assets_at: dict[Substation, list[Line]] = defaultdict(list)
    for asset in Line.objects.filter(retired_on=None).select_related("from_substation", "to_substation"):
        for end in (asset.from_substation, asset.to_substation):
            if end:
                assets_at[end].append(asset)
    # Before loads are entered, half of a meshed grid looks like junctions, and must not become one circuit.
    has_loads = any(substation.load_mw or substation.peak_mw for substation in assets_at)

    chains: list[Suggestion] = []
    lone: list[Suggestion] = []
    for substation, assets in assets_at.items():
        lines = [asset for asset in assets if asset.is_line]
        if len(lines) < 2 or not (substation.is_junction or _looks_like_junction(substation, assets)):
            continue
        found = Suggestion([substation], lines)
        if substation.is_junction or has_loads:
            chains = _joined(chains, found)
        else:
            lone.append(found)
    return [each for each in chains + lone if _is_unsettled(each.sections)]


def _looks_like_junction(substation: Substation, assets: Sequence[Line]) -> bool:
    if substation.is_source or substation.capacity_mw or substation.load_mw or substation.peak_mw:
        return False
    return len(assets) == 3 and all(asset.is_line for asset in assets)


def _joined(chains: Sequence[Suggestion], new: Suggestion) -> list[Suggestion]:
    """The suggestions, with the new one taking in those with which it shares a section."""
    apart = []
    for chain in chains:
        if set(chain.sections).isdisjoint(new.sections):
            apart.append(chain)
        else:
            sections = list(dict.fromkeys(chain.sections + new.sections))
            new = Suggestion(chain.junctions + new.junctions, sections)
    return [*apart, new]


def _is_unsettled(sections: Sequence[Line]) -> bool:
    """Whether a section is in no circuit yet, and the others are in one at most."""
    circuit_names = {section.part_of for section in sections}
    return "" in circuit_names and len(circuit_names) <= 2


def make_circuit(line_ids: Sequence[int], name: str, *, by: User | None) -> None:
    """Make these lines the sections of a teed circuit, all or none."""
    with register.changing() as names:
        sections = list(Line.objects.filter(pk__in=line_ids))
        if len(sections) < 2 or not name.strip():
            raise ValidationError(_("A teed circuit needs a name, and two sections or more."))
        # A section that has the circuit's name must join it first.
        namesake_id = names.find(name)
        for section in sorted(sections, key=lambda section: section.pk != namesake_id):
            if section.part_of and name_key(section.part_of) != name_key(name):
                message = _("%(line)s is already a section of %(circuit)s.")
                raise ValidationError(message % {"line": section, "circuit": section.part_of})
            section.part_of = name
            register.save_line(section, by=by)
