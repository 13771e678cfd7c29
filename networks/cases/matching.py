"""Which asset of the register each branch or machine of a case is. What is in doubt becomes a question."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.text import name_key, quoted
from networks.models import Line, Substation
from networks.names import LineNames

from .contents import CaseAsset, Contents
from .descriptions import Description, End, describe
from .names import BusIndex, Likeness, are_one_level, place_of, plain_circuit
from .remembering import Remembered

# Beside circuit 1, these may be a second circuit that the case lacks. Any other mark is only another code.
_FURTHER_CIRCUITS = ("2", "3", "4", "b", "c")


class Basis(StrEnum):
    """What a match rests on."""

    CHOSEN = "chosen"
    REMEMBERED = "remembered"
    CERTAIN = "certain"
    PROPOSED = "proposed"


class Match(NamedTuple):
    line: Line
    basis: Basis
    why: str


class Question(NamedTuple):
    line: Line
    candidates: list[CaseAsset]
    why: str


class _Fit(NamedTuple):
    """How well an asset of the case fits a description. The better fit is the greater."""

    worse_end: Likeness
    better_end: Likeness
    has_same_voltage: bool


@dataclass
class _Claim:
    """The assets of the case that fit a description best."""

    description: Description
    fit: _Fit
    assets: list[CaseAsset] = field(default_factory=list)


class Matching:
    """The matches, by the case's ids, and the questions. `chosen` has an id, or "", by line name."""

    def __init__(
        self,
        contents: Contents,
        stations: Sequence[Substation],
        lines: Sequence[Line],
        chosen: Mapping[str, str],
    ) -> None:
        self.contents = contents
        self.remembered = Remembered(contents, stations, lines)
        self.matches: dict[str, Match] = {}
        self.questions: list[Question] = []
        # The keys of the lines that the user has settled, with or without a match.
        self.chosen_ids: set[int] = set()
        self._take_chosen(chosen, lines)
        self._take_remembered()
        settled = self.chosen_ids.union(match.line.pk for match in self.matches.values())
        descriptions = [describe(line) for line in lines if line.pk not in settled and not line.retired_on]
        self._node_of = {station.pk: node for node, station in self.remembered.stations.items()}
        places = [place_of(station.name, station.voltage_kv) for station in stations]
        for description in descriptions:
            for reading in description.readings:
                places += [end.place for end in reading]
        self._index = BusIndex(contents.buses.values(), places)
        self._index_assets()
        self._settle(list(filter(None, map(self._claim, descriptions))))

    def nodes_like(self, end: End) -> Mapping[str, Likeness]:
        """The nodes of the case that may be this end."""
        if end.station and end.station.pk in self._node_of:
            return {self._node_of[end.station.pk]: Likeness.SAME}
        return self._index.like(end.place)

    def _take_chosen(self, chosen: Mapping[str, str], lines: Sequence[Line]) -> None:
        names, by_pk = LineNames(), {line.pk: line for line in lines}
        for name, asset_id in chosen.items():
            line = by_pk[names.require(name)]
            if line.pk in self.chosen_ids:
                raise ValidationError(_("%s is given two matches.") % line)
            self.chosen_ids.add(line.pk)
            if asset_id:
                self._check_choice(line, asset_id)
                self.matches[asset_id] = Match(line, Basis.CHOSEN, _("You chose it."))

    def _check_choice(self, line: Line, asset_id: str) -> None:
        words = {"line": line, "id": quoted(asset_id)}
        if asset_id not in self.contents.assets:
            raise ValidationError(_("%(line)s: the case has nothing in service with the id %(id)s.") % words)
        if asset_id in self.matches:
            message = _("%(line)s and %(other)s can't both be %(id)s.")
            raise ValidationError(message % (words | {"other": self.matches[asset_id].line}))
        if line.is_equipment != (self.contents.assets[asset_id].kind == "machine"):
            raise ValidationError(_("%(line)s can't be %(id)s: only one of them has two ends.") % words)

    def _take_remembered(self) -> None:
        for asset_id, line in self.remembered.lines.items():
            if asset_id in self.matches or line.pk in self.chosen_ids:
                continue
            self.matches[asset_id] = Match(line, Basis.REMEMBERED, _("An earlier case matched it."))
            for node in self.contents.assets[asset_id].nodes:
                if node in self.remembered.earlier_names and not node.endswith(":star"):
                    words = {"bus": node, "name": quoted(self.remembered.earlier_names[node])}
                    why = _("An earlier case matched it, but bus %(bus)s was then called %(name)s.") % words
                    self.matches[asset_id] = Match(line, Basis.PROPOSED, why)

    def _index_assets(self) -> None:
        """A three-winding transformer is found by its winding of the highest voltage, at any of its buses."""
        self._places: dict[str, tuple[str, ...]] = {}
        windings = defaultdict(list)
        for asset in self.contents.assets.values():
            if asset.whole:
                windings[asset.whole].append(asset)
            else:
                self._places[asset.id] = asset.nodes
        for group in windings.values():
            highest = max(group, key=lambda winding: winding.values.get("voltage_kv", 0))
            self._places[highest.id] = tuple(winding.nodes[0] for winding in group)
        self._at_node = defaultdict(list)
        self._by_name = defaultdict(list)
        for asset_id, nodes in self._places.items():
            asset = self.contents.assets[asset_id]
            for node in nodes:
                self._at_node[node].append(asset)
            if any(map(str.isalpha, asset.name)):
                self._by_name[name_key(asset.name)].append(asset)

    def _claim(self, description: Description) -> _Claim | None:
        fits: dict[str, _Fit] = {}
        for reading in description.readings:
            for asset_id, fit in self._fits(description, reading):
                fits[asset_id] = max(fit, fits.get(asset_id, fit))
        for name in description.line.names:
            for asset in self._by_name[name_key(name)]:
                if self._may_be(description, asset):
                    # A record's own name is as good as its ends, and decides among parallel circuits.
                    return _Claim(
                        description,
                        _Fit(Likeness.SAME, Likeness.SAME, False),
                        list(self._by_name[name_key(name)]),
                    )
        if not fits:
            return None
        best = max(fits.values())
        return _Claim(description, best, [self.contents.assets[each] for each in fits if fits[each] == best])

    def _may_be(self, description: Description, asset: CaseAsset) -> bool:
        if asset.kind not in description.kinds:
            return False
        is_other_equipment = description.line.asset_type == Line.AssetType.OTHER
        if is_other_equipment and "condenser" not in description.line.name.lower():
            return False
        return are_one_level(description.voltage_kv, asset.values.get("voltage_kv"))

    def _fits(self, description: Description, reading: tuple[End, ...]) -> Iterator[tuple[str, _Fit]]:
        for node, first in self.nodes_like(reading[0]).items():
            for asset in self._at_node[node]:
                second = first
                if len(reading) == 2:
                    like_far_end = self.nodes_like(reading[1])
                    others = [other for other in self._places[asset.id] if other != node]
                    second = max((like_far_end.get(other, Likeness.NONE) for other in others), default=second)
                worse, better = sorted((first, second))
                is_worth_asking = better > Likeness.FAINT or len(reading) == 1
                if worse and is_worth_asking and self._may_be(description, asset):
                    is_same_voltage = bool(description.voltage_kv) and (
                        description.voltage_kv == asset.values.get("voltage_kv")
                    )
                    yield asset.id, _Fit(worse, better, is_same_voltage)

    def _settle(self, claims: list[_Claim]) -> None:
        """Match what one claim alone singles out, the best fits first. Ask about the rest."""
        doubts = [self._doubt(claim) for claim in claims]
        picks = []
        for claim, doubt in zip(claims, doubts, strict=True):
            if not doubt:
                picks.append((claim, self._by_circuit(claim)[0]))
        rivals = Counter((asset.id, claim.fit.worse_end) for claim, asset in picks)
        for claim, asset in sorted(picks, key=lambda pick: pick[0].fit, reverse=True):
            if rivals[asset.id, claim.fit.worse_end] == 1 and asset.id not in self.matches:
                basis = Basis.CERTAIN if claim.fit.worse_end == Likeness.SAME else Basis.PROPOSED
                self.matches[asset.id] = Match(claim.description.line, basis, _evidence(claim, asset))
        matched_ids = {match.line.pk for match in self.matches.values()}
        for claim, doubt in zip(claims, doubts, strict=True):
            free = [asset for asset in claim.assets if asset.id not in self.matches]
            if free and claim.description.line.pk not in matched_ids:
                why = doubt or _("Another line of the register fits as well.")
                self.questions.append(Question(claim.description.line, free, why))

    def _by_circuit(self, claim: _Claim) -> list[CaseAsset]:
        """The claim's assets that have its circuit, or all if none has."""
        circuit = claim.description.circuit
        return [asset for asset in claim.assets if plain_circuit(asset.circuit) == circuit] or claim.assets

    def _doubt(self, claim: _Claim) -> str:
        """Why a claim singles out no asset for sure. Empty if it does."""
        if claim.fit.worse_end == Likeness.FAINT:
            return _("The names are only somewhat alike.")
        if len({frozenset(self._places[asset.id]) for asset in claim.assets}) > 1:
            return _("Several buses have such a name, perhaps at different voltages.")
        assets = self._by_circuit(claim)
        if len(assets) > 1:
            return _("The case has several in parallel, and the name does not tell which.")
        circuits = {claim.description.circuit, plain_circuit(assets[0].circuit)}
        if len(circuits) > 1 and "" not in circuits and not circuits.isdisjoint(_FURTHER_CIRCUITS):
            return _("The case has no circuit or unit of this number there.")
        return ""


def _evidence(claim: _Claim, asset: CaseAsset) -> str:
    reasons = [
        _("The same names.") if claim.fit.worse_end == Likeness.SAME else _("Names that are spelt alike.")
    ]
    if claim.fit.has_same_voltage:
        reasons.append(_("The same voltage."))
    if claim.description.circuit == plain_circuit(asset.circuit):
        reasons.append(_("The same number."))
    else:
        reasons.append(_("The case has no other there."))
    return " ".join(reasons)
