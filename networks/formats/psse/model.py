"""The records of a PSS/E case as a model."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from django.utils.translation import gettext as _

from networks.formats.case_model import CaseModel
from networks.formats.definition import MAX_COMPONENTS, Definition, clean_definition
from networks.formats.fields import abridged

from .buses import ISOLATED, LOAD_BUS, SLACK, Buses
from .dc_lines import dc_circuits, dc_lines
from .layouts import DUMMY_BUS_FIELDS
from .omissions import omissions
from .records import Case, Record
from .transformers import MODEL_BASE_MVA, WINDINGS_IN_SERVICE, three_windings, two_windings

Entry = dict[str, Any]

# The format's default for a generator's limits.
_UNLIMITED = 9999.0
# Before switching devices had a section, they were lines whose circuit started with one of these.
_SWITCH_MARKS = ("@", "*")


def read_model_of(case: Case) -> CaseModel:
    """The model of what a case has in service, and notes on what is not in it as one might expect."""
    for section in ("acline", "transformer", "generator"):
        if len(case.sections[section]) > 2 * MAX_COMPONENTS:
            raise case.refusal(section, _("a model can have at most %d components.") % MAX_COMPONENTS)
    builder = _Builder(case)
    definition = clean_definition(builder.definition())
    return CaseModel(
        definition, [*case.notes, *builder.notes(), *omissions(case)], builder.lengths, dc_circuits(case)
    )


class _Builder:
    """Goes through the sections, and gathers the model's entries."""

    def __init__(self, case: Case) -> None:
        self.case, self.buses = case, Buses(case)
        self.branches: list[Entry] = []
        self.generators: list[Entry] = []
        self.stars: list[Entry] = []
        self.lengths: dict[str, float] = {}
        self.demand_mw: defaultdict[str, float] = defaultdict(float)
        # By node: the sums that only an AC power flow needs.
        self.ac_data: defaultdict[str, defaultdict[str, float]] = defaultdict(lambda: defaultdict(float))
        self.star_points: dict[str, Entry] = {}
        self._id_counts: Counter[str] = Counter()
        # The ids that notes list.
        self._ties: list[str] = []
        self._shorted: list[str] = []
        self._out_of_service: list[str] = []
        self._at_load_buses: list[str] = []

        lines = self._join_buses()
        self.members = self.buses.by_node()
        slack_nodes = {self.buses.node(bus) for bus, kind in self.buses.types.items() if kind == SLACK}
        self.slack = sorted(slack_nodes, key=int)
        for record in lines:
            self._add_line(record)
        for record in case.sections["transformer"]:
            self._add_transformer(record)
        for entry in dc_lines(case, self.buses):
            self._add_branch(entry)
        for record in case.sections["generator"]:
            self._add_generator(record)
        self._add_loads()
        self._add_shunts()
        self.sources = self._sources()
        self.junctions = self._junctions()

    def _join_buses(self) -> list[Record]:
        """Join the buses of closed switches and of lines without impedance. Gives the other lines."""
        lines = []
        for record in [*self.case.sections["acline"], *self.case.sections["sysswd"]]:
            ends = [self.buses.named_by(record, end) for end in ("ibus", "jbus")]
            # A switch has 2 for "stuck closed".
            status = record.code("stat", (0, 1, 2) if record.section == "sysswd" else (0, 1), default=1)
            if not (status and self.buses.are_live(*ends)):
                self._out_of_service.append(_branch_id(record, ends))
            elif self._is_tie(record):
                self.buses.join(*ends)
                self._ties.append(_branch_id(record, ends))
            else:
                lines.append(record)
        return lines

    def _is_tie(self, record: Record) -> bool:
        if record.section == "sysswd":
            return True
        reactance_pu = abs(record.number("xpu"))
        is_negligible = reactance_pu <= self.case.zero_impedance_pu and record.number("rpu", 0) == 0
        return reactance_pu == 0 or is_negligible or record.identifier("ckt").startswith(_SWITCH_MARKS)

    def _unique(self, wanted_id: str) -> str:
        """Some programs give two records one id. The second is then told apart by a number."""
        self._id_counts[wanted_id] += 1
        count = self._id_counts[wanted_id]
        return wanted_id if count == 1 else f"{wanted_id}#{count}"

    def _entry(self, record: Record, ends: list[int]) -> Entry:
        """The keys that lines and two-winding transformers share."""
        return {
            "id": self._unique(_branch_id(record, ends)),
            "name": record.text("name"),
            "from": self.buses.node(ends[0]),
            "to": self.buses.node(ends[1]),
            "voltage_kv": max(map(self.buses.base_kv, ends)) or None,
        }

    def _add_branch(self, entry: Entry) -> None:
        if entry["from"] == entry["to"]:
            self._shorted.append(entry["id"])
        else:
            self.branches.append(entry)

    def _add_line(self, record: Record) -> None:
        entry = self._entry(record, [record.bus("ibus"), record.bus("jbus")])
        to_model_base = MODEL_BASE_MVA / self.case.base_mva
        entry["reactance_pu"] = record.number("xpu") * to_model_base
        entry["resistance_pu"] = record.number("rpu", 0) * to_model_base or None
        entry["charging_pu"] = record.number("bpu", 0) / to_model_base or None
        entry["rating_mw"] = max(record.number("rate1", 0), 0) or None
        self._add_branch(entry)
        if record.number("len", 0) > 0:
            self.lengths[entry["id"]] = record.number("len")
        for end, conductance, susceptance in (("from", "gi", "bi"), ("to", "gj", "bj")):
            self.ac_data[entry[end]]["shunt_mw"] += record.number(conductance, 0) * self.case.base_mva
            self.ac_data[entry[end]]["shunt_mvar"] += record.number(susceptance, 0) * self.case.base_mva

    def _add_transformer(self, record: Record) -> None:
        if record.bus("kbus", 0):
            self._add_star(record)
            return
        ends = self.buses.ends_of(record, "ibus", "jbus")
        if record.code("stat", WINDINGS_IN_SERVICE, default=1) and self.buses.are_live(*ends):
            data = two_windings(record, ends, self.buses, self.case.base_mva)
            self._add_branch(self._entry(record, ends) | data)
        else:
            self._out_of_service.append(_branch_id(record, ends))

    def _add_star(self, record: Record) -> None:
        """Add a three-winding transformer. Like a teed circuit, it trips as a whole."""
        ends = self.buses.ends_of(record, "ibus", "jbus", "kbus")
        whole_id = self._unique(_branch_id(record, ends))
        star_point = f"{whole_id}:star"
        sections = []
        for bus, data in three_windings(record, ends, self.buses, self.case.base_mva):
            entry = {"id": f"{whole_id}:{bus}", "from": self.buses.node(bus), "to": star_point}
            self._add_branch(entry | data | {"voltage_kv": self.buses.base_kv(bus) or None})
            sections.append(entry["id"])
        if not sections:
            self._out_of_service.append(whole_id)
            return
        self.stars.append({"id": whole_id, "name": record.text("name"), "sections": sections})
        words = {
            "bus": self.buses.records[ends[0]].text("name", str(ends[0])),
            "id": record.identifier("ckt"),
        }
        self.star_points[star_point] = {"name": _("%(bus)s %(id)s star point") % words, "is_junction": True}

    def _add_generator(self, record: Record) -> None:
        bus = self.buses.named_by(record, "ibus")
        unit_id = f"G{bus}-{record.identifier('machid')}"
        if not (record.is_in_service and self.buses.are_live(bus)):
            self._out_of_service.append(unit_id)
            return
        if self.buses.types[bus] == LOAD_BUS:
            self._at_load_buses.append(unit_id)
        output_mw, capacity_mw = record.number("pg", 0), record.number("pt", _UNLIMITED)
        if capacity_mw <= 0:
            capacity_mw = max(output_mw, 0)
        entry = {
            "id": self._unique(unit_id),
            "node": self.buses.node(bus),
            "capacity_mw": capacity_mw,
            "output_mw": output_mw,
            "output_mvar": record.number("qg", 0),
            "max_mvar": record.number("qt", _UNLIMITED),
            "min_mvar": record.number("qb", -_UNLIMITED),
            "voltage_setpoint_pu": record.number("vs", 1),
        }
        self.generators.append(entry)

    def _in_service(self, section: str) -> Iterator[tuple[str, Record]]:
        """A section's records in service at live buses, each with its node."""
        for record in self.case.sections[section]:
            bus = self.buses.named_by(record, "ibus")
            if record.is_in_service and self.buses.are_live(bus):
                yield self.buses.node(bus), record

    def _add_loads(self) -> None:
        """Loads count as at 1 per unit of voltage. The format gives YQ the opposite sign to QL and IQ."""
        for node, load in self._in_service("load"):
            self.demand_mw[node] += load.number("pl", 0) + load.number("ip", 0) + load.number("yp", 0)
            reactive_mvar = load.number("ql", 0) + load.number("iq", 0) - load.number("yq", 0)
            self.ac_data[node]["reactive_mvar"] += reactive_mvar

    def _add_shunts(self) -> None:
        for section in ("bus", "fixshunt"):
            for node, shunt in self._in_service(section):
                self.ac_data[node]["shunt_mw"] += shunt.number("gl", 0)
                self.ac_data[node]["shunt_mvar"] += shunt.number("bl", 0)
        for node, shunt in self._in_service("swshunt"):
            self.ac_data[node]["shunt_mvar"] += shunt.number("binit", 0)

    def _sources(self) -> dict[str, None]:
        """The nodes that can generate, in order. A synchronous condenser makes none."""
        sources: dict[str, None] = {}
        for unit in self.generators:
            if unit["capacity_mw"] > 0 or unit["node"] in self.slack:
                sources[unit["node"]] = None
        return sources | dict.fromkeys(self._infeeds())

    def _infeeds(self) -> list[str]:
        """The slack buses without any generator's record. Such a bus stands for the grid outside the case."""
        with_record = {self.buses.node(record.bus("ibus")) for record in self.case.sections["generator"]}
        return [node for node in self.slack if node not in with_record]

    def _junctions(self) -> set[str]:
        """The buses that only part the sections of a multi-section line."""
        nodes: set[str] = set()
        for line in self.case.sections["msline"]:
            nodes.update(str(line.bus(field, 0)) for field in DUMMY_BUS_FIELDS)
        return nodes.difference(self.sources, self.demand_mw)

    def definition(self) -> Definition:
        """The model, not yet checked. A case that would give an empty one is refused."""
        loaded = {node: demand_mw for node, demand_mw in self.demand_mw.items() if demand_mw > 0}
        if not self.branches:
            raise self.case.refusal("acline", _("the case has no line or transformer in service."))
        if not self.sources:
            cause = _("the case has no generator in service, so nothing supplies its loads.")
            raise self.case.refusal("generator", cause)
        if not loaded:
            raise self.case.refusal("load", _("the case has no load in service."))
        load_mw = {
            node: demand_mw for node, demand_mw in loaded.items() if node not in self.sources
        } or loaded
        return {
            "description": " ".join("".join(filter(str.isprintable, self.case.title)).split()),
            "sources": list(self.sources),
            "loads": list(load_mw),
            "nodes": [*self.members, *self.star_points],
            "components": self.branches,
            "teed_circuits": self.stars,
            "generators": self.generators,
            "load_mw": load_mw,
            "peak_mw": {node: demand_mw for node, demand_mw in self.demand_mw.items() if demand_mw},
            "slack": [node for node in self.slack if node in self.sources],
            "coordinates": self._coordinates(),
            "buses": {node: self._bus_details(node) for node in self.members} | self.star_points,
        }

    def _bus_details(self, node: str) -> Entry:
        numbers = self.members[node]
        details: Entry = {
            "name": self.buses.records[numbers[0]].text("name"),
            "voltage_kv": self.buses.base_kv(numbers[0]),
            "is_junction": node in self.junctions,
            **self.ac_data[node],
        }
        if len(numbers) > 1:
            details["joined"] = {
                str(bus): self.buses.records[bus].text("name", str(bus)) for bus in numbers[1:]
            }
        return {key: value for key, value in details.items() if value}

    def _coordinates(self) -> dict[str, list[float]]:
        """The places of the buses that the case puts in a substation with a latitude and a longitude."""
        places = {}
        for station in self.case.sections["sub"]:
            latitude, longitude = station.number("lati", 0), station.number("long", 0)
            if (latitude or longitude) and abs(latitude) <= 90 and abs(longitude) <= 180:
                places[station.text("isub")] = [latitude, longitude]
        coordinates = {}
        for station_node in self.case.sections["subnode"]:
            node = self.buses.node(station_node.bus("ibus", 0))
            if station_node.text("isub") in places and node in self.members:
                coordinates[node] = places[station_node.text("isub")]
        return coordinates

    def notes(self) -> Iterator[str]:
        isolated = [str(bus) for bus, kind in self.buses.types.items() if kind == ISOLATED]
        names_by_note = {
            _(
                "Isolated buses (type 4) are left out, with their loads, generators and branches: %s"
            ): isolated,
            _("Branches and generators that are out of service are left out: %s"): self._out_of_service,
            _("Closed switches and lines without impedance join their buses, and never fail: %s"): self._ties,
            _("Branches with both ends at one node carry nothing, and are left out: %s"): self._shorted,
            _("Several records have one id, so the later ones have a number after #: %s"): [
                each for each, count in self._id_counts.items() if count > 1
            ],
            _("Generators at load buses (type 1) are taken to be in service: %s"): self._at_load_buses,
            _("A slack bus with no generator in service is no source: %s"): [
                node for node in self.slack if node not in self.sources
            ],
            _("A slack bus that has no generator is taken as an infeed without limit: %s"): self._infeeds(),
            _("Shunt conductance draws power, but is left out of the load at the buses: %s"): [
                node for node, sums in self.ac_data.items() if sums["shunt_mw"]
            ],
            _(
                "DC lines have no losses, and without a converter's rating carry at most their set point: %s"
            ): [entry["id"] for entry in self.branches if "dc_max_mw" in entry],
        }
        for note, names in names_by_note.items():
            if names:
                yield note % abridged(names)
        if not self.slack:
            yield _("The case has no slack bus, so all generators share the imbalance by their capacity.")


def _branch_id(record: Record, ends: list[int]) -> str:
    return "-".join([*map(str, ends), record.identifier("ckt")])
