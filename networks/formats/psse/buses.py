"""The buses of a case, and the nodes that they make once ties have joined some of them."""

from collections import defaultdict

from django.utils.translation import gettext as _

from .records import Case, Record

LOAD_BUS, GENERATOR_BUS, SLACK, ISOLATED = 1, 2, 3, 4


class Buses:
    """Every bus by its number. A node is named after the lowest number among its buses."""

    def __init__(self, case: Case) -> None:
        self.records: dict[int, Record] = {}
        self.types: dict[int, int] = {}
        self._joined_to: dict[int, int] = {}
        for record in case.sections["bus"]:
            number = record.bus("ibus")
            if number in self.records:
                words = {"bus": number, "line": self.records[number].line}
                raise record.refusal(_("bus %(bus)d is on line %(line)d too.") % words)
            self.records[number] = record
            self.types[number] = record.code("ide", (LOAD_BUS, GENERATOR_BUS, SLACK, ISOLATED), LOAD_BUS)
            if self.base_kv(number) < 0:
                raise record.refusal(_("%s must be above 0.") % "BASKV")
        if not self.records:
            raise case.refusal("bus", _("the case has no bus."))

    def named_by(self, record: Record, field: str) -> int:
        """The bus in a record's field, which must be one of the case's."""
        number = record.bus(field)
        if number not in self.records:
            raise record.refusal(_("there is no bus %d in the bus data.") % number, field)
        return number

    def ends_of(self, record: Record, *fields: str) -> list[int]:
        """The buses that a branch connects, which must differ."""
        ends = [self.named_by(record, field) for field in fields]
        if len(set(ends)) < len(ends):
            raise record.refusal(_("two of its ends are at the same bus."))
        return ends

    def base_kv(self, number: int) -> float:
        """A bus's nominal voltage, or 0 if the case gives none."""
        return self.records[number].number("baskv", 0)

    def are_live(self, *numbers: int) -> bool:
        return all(self.types[number] != ISOLATED for number in numbers)

    def join(self, one: int, other: int) -> None:
        lower, higher = sorted((self._lowest_joined(one), self._lowest_joined(other)))
        if lower != higher:
            self._joined_to[higher] = lower

    def node(self, number: int) -> str:
        return str(self._lowest_joined(number))

    def by_node(self) -> dict[str, list[int]]:
        """The live buses of each node, the one that it is named after first."""
        members = defaultdict(list)
        for number in sorted(self.records):
            if self.are_live(number):
                members[self.node(number)].append(number)
        return members

    def _lowest_joined(self, number: int) -> int:
        lowest = number
        while lowest in self._joined_to:
            lowest = self._joined_to[lowest]
        if lowest != number:
            self._joined_to[number] = lowest  # A long chain of ties is then walked only once.
        return lowest
