"""Which line a row is of: one of the register, or one that the import adds."""

from collections.abc import Mapping, Sized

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
from outages.importing.words import note_unknown


class Lines:
    """Lines that the import would add have ids below zero until they are stored."""

    def __init__(self, report: Report, options: ImportOptions, *, can_create: bool = False) -> None:
        self._report, self._table, self._options = report, report.table, options
        self.by_id = Line.objects.in_bulk()
        self.ends: dict[int, tuple[str, str]] = {}  # Of new lines.
        self.aliases: dict[str, int] = {}  # Further names for lines of the register.
        self._names = [name for line in self.by_id.values() for name in line.names]
        self._ids: dict[str, int] = {
            name_key(name): pk for pk, line in self.by_id.items() for name in line.names
        }
        self._near: NearNames | None = None
        self._distinct: set[str] = set()  # Names that are of no known line, however near.
        self._declared: set[str] = set()  # Those of which the user says so.
        self._sizes: dict[int, list[Cell]] = {}
        self._at_voltage: dict[tuple[Cell, ...], str] = {}
        self._first_kv: dict[str, float] = {}
        self._twins: list[str] = []
        is_offered = options.propose_lines or not self.by_id
        is_declined = options.rules.get("new-lines") == "no" or self._table.skips_faults
        is_told = options.create_lines or options.rules.get("new-lines") == "yes"
        self._is_proposal = can_create and is_offered and not (is_declined or is_told)
        self._creates = can_create and (is_told or self._is_proposal)
        for word, meaning in options.values.get("line", {}).items():
            self._define(word, meaning)

    def _define(self, word: str, meaning: str) -> None:
        if name_key(meaning) in self._ids:
            pk = self._ids[name_key(meaning)]
            self.aliases |= {} if name_key(word) in self._ids else {word: pk}
            self._ids[name_key(word)] = pk
        elif name_key(word) == name_key(meaning):
            self._distinct.add(name_key(word))
            self._declared.add(name_key(word))
        else:
            raise ValidationError(_("There is no line “%s”.") % meaning + did_you_mean(meaning, self._names))

    def name(self, row: Row) -> str:
        name = line_name(row) or self._options.line
        if "voltage_kv" not in row.layout.columns:
            return name
        key = name, *row.raw("voltage_kv")
        if key not in self._at_voltage:
            self._at_voltage[key] = self._named_at(name, self._size(row, "voltage_kv", quiet=True))
        return self._at_voltage[key]

    def _named_at(self, name: str, kv: float | None) -> str:
        """Two towns may be joined at two voltages, by two lines of one name."""
        if not kv or not name or voltage_in(name) or self._table.verbatim:
            return name
        own, line = f"{name} {kv:g} kV", self.by_id.get(self.known(name) or 0)
        first_kv = self._first_kv.setdefault(name_key(name), (line and line.voltage_kv) or kv)
        if min(kv, first_kv) > 0.8 * max(kv, first_kv) or equipment_named(name) == "transformer":
            return name
        self._twins.append(own)
        text = _("Rows of one name at another voltage are of another line.")
        return own if self._table.rule("voltages", "lines", text, samples=self._twins) else name

    def known(self, name: str) -> int | None:
        return self._ids.get(name_key(name))

    def of(self, row: Row, name: str, asset_type: str = "") -> int | None:
        """None for a row that it refuses."""
        pk = self._ids.get(name_key(name))
        if pk is None and not refuse_nameless(row, name):
            pk = self._unknown(row, name, asset_type)
        if pk and pk < 0:
            self._describe(row, pk)
        return pk

    def _unknown(self, row: Row, name: str, asset_type: str) -> int | None:
        near = self._propose_near(row, name)
        if near and (self._options.accept or self._creates):
            self.aliases[name] = self._ids[name_key(name)] = near
            return near
        meant = note_unknown(self._report, "line", name, self._names)
        hint = " " + _("Did you mean “%s”?") % meant if meant else ""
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
        key = name_key(name)
        is_declined = self._options.rules.get("near-names") == "no" or self._table.verbatim
        if key in self._distinct or is_declined or (self._table.skips_faults and not self._creates):
            return None
        known = (line for pk, line in self.by_id.items() if pk > 0)
        self._near = self._near or NearNames((each, line.voltage_kv) for line in known for each in line.names)
        found = {
            self._ids[name_key(each)]
            for each in self._near.find(name, self._size(row, "voltage_kv", quiet=True))
        }
        if len(found) != 1:
            self._distinct.add(key)
            return None
        self.ask_if_same(name, min(found), _("The names are near, with the same numbers."))
        return min(found)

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
        field = LENGTH if name == LENGTH.name else VOLTAGE
        try:
            cells = [cell for cell in row.raw(name) if cell != ""]
            sizes = [self._table.number(field, row.layout.columns[name], cell) for cell in cells]
            size = sum(filter(None, sizes)) if any(each is not None for each in sizes) else None
            Line._meta.get_field(name).run_validators(size)  # type: ignore[union-attr]
        except (CellError, ValidationError) as error:
            if not quiet:
                row.refuse(name, " ".join(getattr(error, "messages", [str(error)])))
            return None
        return size

    def _describe(self, row: Row, pk: int) -> None:
        """A later row may know the length, voltage or ends that the first left blank."""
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
        if (
            BLANK_WORDS.isdisjoint(ends)
            and name_key(ends[0]) != name_key(ends[1])
            and max(map(len, ends)) <= 200
        ):
            self.ends.setdefault(pk, ends)
        if not row.refused:
            self._sizes[pk] = cells

    def is_distinct(self, name: str) -> bool:
        """Whether the user has said that it is a line of its own."""
        return name_key(name) in self._declared

    def conclude(self, new: Mapping[int, Line]) -> None:
        """`new` are the lines that are added after all."""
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
        if not (
            samples and self._table.rule("aliases", "lines", text, state=State.SUGGESTED, samples=samples)
        ):
            self.aliases = {}

    def _suggest_from_names(self, new: Mapping[int, Line]) -> None:
        stations = station_keys(
            Substation.objects.values_list("name", flat=True), (line.name for line in new.values())
        )
        types = {
            pk: equipment_named(line.name)
            for pk, line in new.items()
            if line.asset_type == Line.AssetType.OVERHEAD
        }
        types = {
            pk: kind
            for pk, kind in types.items()
            if kind in ("cable", "transformer") and not self._table.has("asset_type")
        }
        ends = {
            pk: found
            for pk, line in new.items()
            if pk not in self.ends
            and "transformer" not in (line.asset_type, types.get(pk))
            and (found := ends_in(line.name, stations))
        }
        voltages = {
            pk: kv for pk, line in new.items() if not line.voltage_kv and (kv := voltage_in(line.name))
        }
        found_by_what: dict[str, Sized] = {_("ends"): ends, _("voltage"): voltages, _("type"): types}
        text = _("New lines take from their names: %s.")
        text %= ", ".join(f"{what} ({len(each)})" for what, each in found_by_what.items() if each)
        samples = [f"{new[pk]}: {', '.join(pair)}" for pk, pair in ends.items()]
        if (ends or voltages or types) and self._table.rule(
            "ends", "lines", text, state=State.SUGGESTED, samples=samples
        ):
            self.ends |= ends
            for field, values in (("voltage_kv", voltages), ("asset_type", types)):
                for pk, value in values.items():
                    setattr(new[pk], field, value)
        self.ends = {pk: pair for pk, pair in self.ends.items() if pk in new}
