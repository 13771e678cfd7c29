"""Which line a row is of: one of the register, or one that the import adds."""

from collections.abc import Iterator, Mapping

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets.cells import BLANK_WORDS, Cell, CellError
from core.sheets.decisions.choices import Choice, Decision, State
from core.sheets.reports.report import Report
from core.sheets.tables.reading import Row
from core.text import did_you_mean, name_key
from networks.importing.line_columns import LENGTH, VOLTAGE, line_name, refuse_nameless
from networks.importing.name_parts import NearNames, ends_in, equipment_named, station_keys, voltage_in
from networks.models import Line, Substation
from outages.importing.fields import ImportOptions
from outages.importing.rows.word_meanings import note_unknown

# Two voltages are one level, such as 220 and 230 kV, if the lower is more than this share of the higher.
_SAME_LEVEL = 0.8
_MOST_NAME_LENGTH = 200


class Lines:
    """Finds the line of each row. Lines that the import would add have ids below zero until stored."""

    def __init__(self, report: Report, options: ImportOptions, *, can_create: bool = False) -> None:
        self._report, self._table, self._options = report, report.table, options
        self.by_id = Line.objects.in_bulk()
        self.ends: dict[int, tuple[str, str]] = {}  # Of new lines.
        self.aliases: dict[str, int] = {}  # Further names for lines of the register.
        self._names = [name for line in self.by_id.values() for name in line.names]
        self._ids: dict[str, int] = {
            name_key(name): pk for pk, line in self.by_id.items() for name in line.names
        }
        self._circuits: dict[str, int] = {}  # A section of each teed circuit, by the circuit's name key.
        for pk, line in self.by_id.items():
            if can_create and line.part_of and name_key(line.part_of) not in self._ids:
                self._circuits[name_key(line.part_of)] = pk
                self._names.append(line.part_of)
        self._ids |= self._circuits
        self._near: NearNames | None = None
        self._distinct: set[str] = set()  # Names that are of no known line, however near.
        self._declared: set[str] = set()  # Those of which the user says so.
        self._sizes: dict[int, list[Cell]] = {}  # The cells that last described each new line.
        self._at_voltage: dict[tuple[Cell, ...], str] = {}
        self._first_kv: dict[str, float] = {}
        self._names_at_other_voltages: list[str] = []
        is_offered = options.propose_lines or not self.by_id
        is_declined = options.rules.get("new-lines") == "no" or self._table.skips_faults
        is_told = options.create_lines or options.rules.get("new-lines") == "yes"
        self._is_proposal = can_create and is_offered and not (is_declined or is_told)
        self._creates = can_create and (is_told or self._is_proposal)
        for word, meaning in options.values.get("line", {}).items():
            self._define(word, meaning)

    def _define(self, word: str, meaning: str) -> None:
        """Take the user's word that a name is a known line's or, if it means itself, a line of its own."""
        if name_key(meaning) in self._ids:
            pk = self._ids[name_key(meaning)]
            if name_key(meaning) in self._circuits:
                self._circuits[name_key(word)] = pk
            elif name_key(word) not in self._ids:
                self.aliases[word] = pk
            self._ids[name_key(word)] = pk
        elif name_key(word) == name_key(meaning):
            self._distinct.add(name_key(word))
            self._declared.add(name_key(word))
        else:
            raise ValidationError(_("There is no line “%s”.") % meaning + did_you_mean(meaning, self._names))

    def name(self, row: Row) -> str:
        """Give the name of a row's line, with its voltage if that tells it from another of the same name."""
        name = line_name(row) or self._options.line
        if "voltage_kv" not in row.layout.columns:
            return name
        key = name, *row.raw("voltage_kv")
        if key not in self._at_voltage:
            self._at_voltage[key] = self._named_at(name, self._size(row, "voltage_kv", quiet=True))
        return self._at_voltage[key]

    def _named_at(self, name: str, kv: float | None) -> str:
        """Add the voltage to a name that another level has too. Two towns may be joined at two voltages."""
        if not kv or not name or voltage_in(name) or self._table.verbatim:
            return name
        known_line = self.by_id.get(self.known(name) or 0)
        first_kv = self._first_kv.setdefault(name_key(name), (known_line and known_line.voltage_kv) or kv)
        is_same_level = min(kv, first_kv) > _SAME_LEVEL * max(kv, first_kv)
        if is_same_level or equipment_named(name) == "transformer":
            return name
        longer_name = f"{name} {kv:g} kV"
        self._names_at_other_voltages.append(longer_name)
        text = _("Rows of one name at another voltage are of another line.")
        if self._table.rule("voltages", "lines", text, samples=self._names_at_other_voltages):
            return longer_name
        return name

    def known(self, name: str) -> int | None:
        """Give the id of the line with this name, in the register or among the new lines so far."""
        return self._ids.get(name_key(name))

    def is_circuit(self, name: str) -> bool:
        """Tell whether a name is that of a whole teed circuit. `of` gives one of its sections."""
        return bool(self._circuits) and name_key(name) in self._circuits

    def of(self, row: Row, name: str, asset_type: str = "") -> int | None:
        """Give the id of a row's line, adding a new line if that is allowed. None if the row is refused."""
        pk = self._ids.get(name_key(name))
        if pk is None and not refuse_nameless(row, name):
            pk = self._unknown(row, name, asset_type)
        if pk and pk < 0:
            self._describe(row, pk)
        return pk

    def _unknown(self, row: Row, name: str, asset_type: str) -> int | None:
        """Deal with a name that no line has: take a near one, add a line, or refuse the row."""
        near = self._propose_near(row, name)
        if near and (self._options.accept or self._creates):
            self.aliases[name] = self._ids[name_key(name)] = near
            return near
        meant = note_unknown(self._report, "line", name, self._names)
        hint = ""
        if meant:
            hint = " " + _("Did you mean “%s”?") % meant
        if not self._creates:
            row.refuse("line" if row.positions("line") else "from", _("There is no such line.") + hint)
            return None
        line = Line(name=name)
        if asset_type in Line.AssetType.values:
            line.asset_type = asset_type
        try:
            line.clean_fields()
        except ValidationError as error:
            row.refuse("line", " ".join(error.messages))
            return None
        if meant:
            self._report.find(_("New lines with a name like a known one"), row.problem("line", hint.strip()))
        pk = self._ids[name_key(name)] = -len(self.by_id) - 1
        self.by_id[pk] = line
        return pk

    def _propose_near(self, row: Row, name: str) -> int | None:
        """Propose the registered line whose name is near this one, if there is just one, and give its id."""
        key = name_key(name)
        is_declined = self._options.rules.get("near-names") == "no" or self._table.verbatim
        if key in self._distinct or is_declined or (self._table.skips_faults and not self._creates):
            return None
        self._near = self._near or NearNames(self._registered_names())
        near_names = self._near.find(name, self._size(row, "voltage_kv", quiet=True))
        found = {self._ids[name_key(near_name)] for near_name in near_names}
        if len(found) != 1:
            self._distinct.add(key)
            return None
        self.ask_if_same(name, min(found), _("The names are near, with the same numbers."))
        return min(found)

    def _registered_names(self) -> Iterator[tuple[str, float | None]]:
        """Give every name of the register, with its line's voltage."""
        for pk, line in self.by_id.items():
            if pk > 0:
                for name in line.names:
                    yield name, line.voltage_kv

    def ask_if_same(self, name: str, pk: int, evidence: str, *, is_likely: bool = True) -> None:
        """Propose that a name is the known line's, or else offer it."""
        names = {"name": name, "line": self.by_id[pk].name}
        choices = [
            Choice(_("The same line as “%(line)s”") % names, {"values": {"line": {name: names["line"]}}}),
            Choice(_("A line of its own"), {"values": {"line": {name: name}}}),
        ]
        state, text = State.PROPOSED, _("“%(name)s” is the line “%(line)s”.") % names
        if not is_likely:
            state, text = State.CERTAIN, _("“%(name)s” is added as a new line.") % names
            choices.reverse()
        self._report.decide(Decision(f"word:line:{name}", "lines", state, text, choices, evidence))

    def _size(self, row: Row, name: str, *, quiet: bool = False) -> float | None:
        """Read a row's `length_km` or `voltage_kv`. An invalid one refuses the row, unless `quiet`."""
        field = LENGTH if name == LENGTH.name else VOLTAGE
        size = None
        try:
            for cell in row.raw(name):  # Several columns add up, such as overhead and cable km.
                if cell == "":
                    continue
                number = self._table.number(field, row.layout.columns[name], cell)
                if number is not None:
                    size = (size or 0) + number
            Line._meta.get_field(name).run_validators(size)  # type: ignore[union-attr]
        except (CellError, ValidationError) as error:
            if not quiet:
                row.refuse(name, " ".join(getattr(error, "messages", [str(error)])))
            return None
        return size

    def _describe(self, row: Row, pk: int) -> None:
        """Give a new line the length, voltage and ends that this row knows, and earlier rows left blank."""
        line, cells = self.by_id[pk], [*row.raw("length_km"), *row.raw("voltage_kv"), row["from"], row["to"]]
        if cells == self._sizes.get(pk):
            return
        for field in ("length_km", "voltage_kv"):
            given, held = self._size(row, field), getattr(line, field)
            if held is None:
                setattr(line, field, given)
            elif given is not None and given != held:
                cause = _("An earlier row's %s is kept.") % held
                self._report.find(_("Rows that disagree about a new line"), row.problem(field, cause))
        ends = row["from"], row["to"]
        are_two_names = BLANK_WORDS.isdisjoint(ends) and name_key(ends[0]) != name_key(ends[1])
        if are_two_names and not line.is_equipment and max(map(len, ends)) <= _MOST_NAME_LENGTH:
            self.ends.setdefault(pk, ends)
        if not row.refused:
            self._sizes[pk] = cells

    def is_distinct(self, name: str) -> bool:
        """Tell whether the user has said that a name is a line of its own."""
        return name_key(name) in self._declared

    def conclude(self, new: Mapping[int, Line]) -> None:
        """Report the `new` lines that are added after all, and make the proposals about them."""
        names = [line.name for line in new.values()]
        if new and self._is_proposal:
            choices = [
                Choice(_("Add them"), {"create_lines": True}),
                Choice(_("Refuse their rows"), {"rules": {"new-lines": "no"}}),
            ]
            text = _("The lines that the register lacks are added: %d.") % len(new)
            self._report.decide(
                Decision("create_lines", "lines", State.PROPOSED, text, choices, samples=names[:5])
            )
        self._report.list_new(_("New lines"), names)
        self._suggest_from_names(new)
        samples = [f"{name} = {self.by_id[pk]}" for name, pk in self.aliases.items()]
        text = _("The file's names for known lines become further names of them.")
        if samples and not self._table.rule("aliases", "lines", text, state=State.SUGGESTED, samples=samples):
            self.aliases = {}

    def _suggest_from_names(self, new: Mapping[int, Line]) -> None:
        """Suggest the ends, voltages and types that the names of new lines tell, where no column does."""
        ends, voltages, types = self._read_names(new)
        counts = {_("ends"): len(ends), _("voltage"): len(voltages), _("type"): len(types)}
        found = ", ".join(f"{what} ({count})" for what, count in counts.items() if count)
        text = _("New lines take from their names: %s.") % found
        samples = [f"{new[pk]}: {', '.join(pair)}" for pk, pair in ends.items()]
        if found and self._table.rule("ends", "lines", text, state=State.SUGGESTED, samples=samples):
            self.ends |= ends
            for pk, voltage_kv in voltages.items():
                new[pk].voltage_kv = voltage_kv
            for pk, asset_type in types.items():
                new[pk].asset_type = asset_type
        self.ends = {pk: pair for pk, pair in self.ends.items() if pk in new}

    def _read_names(
        self, new: Mapping[int, Line]
    ) -> tuple[dict[int, tuple[str, str]], dict[int, float], dict[int, str]]:
        """Find the ends, voltages and types in the names of new lines, each by the line's id."""
        substation_names = Substation.objects.values_list("name", flat=True)
        stations = station_keys(substation_names, (line.name for line in new.values()))
        ends, voltages, types = {}, {}, {}
        for pk, line in new.items():
            named_type = equipment_named(line.name)
            has_type = line.asset_type != Line.AssetType.OVERHEAD or self._table.has("asset_type")
            if named_type in ("cable", "transformer") and not has_type:
                types[pk] = named_type
            if pk not in self.ends and types.get(pk, line.asset_type) in ("overhead", "cable"):
                named_ends = ends_in(line.name, stations)
                if named_ends:
                    ends[pk] = named_ends
            named_kv = voltage_in(line.name)
            if named_kv and not line.voltage_kv:
                voltages[pk] = named_kv
        return ends, voltages, types
