"""A sample of a table's rows, by which its columns are assigned to fields."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from statistics import median
from typing import Any

from django.utils.translation import gettext as _

from core.sheets import vocabulary
from core.sheets.cells import Cell, CellError, one_line, read_flag, show
from core.sheets.decisions.choices import Choice, Decision, State
from core.sheets.layout.columns import CAPTIONS, Column, Layout
from core.sheets.layout.fields import unit_in
from core.sheets.tables.state import TableState
from core.sheets.values.numbers import read_number
from core.sheets.values.recognising_column_types import Form, Profile
from core.sheets.values.units import HOURS, KILOMETRES, KILOVOLTS, MAX_LENGTH_KM, MAX_VOLTAGE_KV

_LONGEST_USUAL_KM = 700  # No grid has half of its lines longer.
_SHARE_OF_SLIPS = 0.1  # More numbers than this are not mistyped, but in another unit.
_SHARE_OF_FLAGS = 0.9  # Even a column of yes and no has some remarks.


def flag_in(cell: Cell) -> bool | None:
    """Read a yes or no in any known language. Return None for anything else."""
    try:
        return read_flag(cell)
    except CellError:
        marks = vocabulary.meanings_of("mark", cell) & {"yes", "no"}
        return "yes" in marks if len(marks) == 1 else None


def _rough_number(cell: Cell) -> float | None:
    """Read a number well enough to tell its unit by. Where a mark may be a decimal one, it is."""
    try:
        return read_number(cell, lambda text: "," if "," in text else ".", {})
    except CellError:
        return None


def _is_flag(cell: Cell) -> bool:
    return flag_in(cell) is not None


def _meanings_of_flags(column: Profile, yes: str, no: str) -> dict[str, str]:
    """Map each word for yes and no in a column to what it means there."""
    meanings = {}
    for cell in column.counts:
        if _is_flag(show(cell)):
            meanings[show(cell)] = yes if flag_in(cell) else no
    if all(map(flag_in, column.counts)):  # Only ticks, so a blank is a no.
        meanings[""] = no
    return meanings


def _count_blanks(column: Profile) -> int:
    """Count the blanks that could mean "as above". None can, if the first cell is blank too."""
    texts = [show(cell).strip() for cell in column.cells]
    return texts.count("") if texts and texts[0] else 0


def _count_repeats(column: Profile) -> int:
    """Count the filled cells that say the same as the one above."""
    texts = [show(cell).strip() for cell in column.cells]
    return sum(text != "" and text == above for above, text in pairwise(texts))


class Sample:
    """The first rows of a table, by which an importer assigns further columns to fields.

    The layout starts with the columns that an option names, and those whose headers are known outright.
    """

    def __init__(self, table: TableState, layout: Layout, rows: list[list[Cell]], remarks: list[str]) -> None:
        self.table = table
        self.layout = layout
        self.remarks = remarks
        self.chosen = table.chosen  # What --column says of this table.
        self.size = len(rows)
        self.profiles: dict[int, Profile] = {}
        for position in range(-len(CAPTIONS), len(layout.titles)):
            cells = [row[position] for row in rows]
            if position < 0 and position in layout.positions("ignore"):
                cells = [""] * len(rows)
            self.profiles[position] = Profile(position, layout.title(position), cells)
        self._fields = {each.name: each for each in table.fields}
        self.decisions: list[Decision] = []

    def caption(self, name: str) -> Profile:
        """Return a caption, such as "(sheet)", as if it were a column."""
        return self.profiles[self.layout.find(name)]

    def of(self, field: str) -> Profile | None:
        """Return a field's first column, if it has one."""
        column = self.layout.columns.get(field)
        return self.profiles[column.positions[0]] if column else None

    def is_chosen(self, *fields: str) -> bool:
        """Say whether the user has given --column for any of these fields."""
        return not self.chosen.keys().isdisjoint(fields)

    def lacks(self, field: str) -> bool:
        """Say whether a field still needs a column: it has none, and the user has not left it out."""
        return field not in self.layout.columns and not self.is_chosen(field)

    def free(self, *forms: Form) -> list[Profile]:
        """Return the columns of these forms that no field has."""
        used = self.layout.used_positions()
        columns = []
        for position, column in self.profiles.items():
            if position >= 0 and position not in used and column.form in forms:
                columns.append(column)
        return columns

    def drop(self, field: str) -> Profile | None:
        """Take a field's column away and return it, unless the user chose it."""
        if self.is_chosen(field):
            return None
        self.layout.rivals.pop(field, None)
        profile = self.of(field)
        self.layout.columns.pop(field, None)
        return profile

    def choice(self, field: str, positions: Sequence[int], unit: str = "", **more: Any) -> Choice:
        """Make the choice that gives a field these columns, or none. `more` are options that go with it."""
        names = "+".join(map(self.layout.name, positions))
        label = " + ".join(f"“{self.layout.title(position)}”" for position in positions) or _("No column")
        if unit:
            label += f" ({unit})"
        columns = {self._fields[field].with_unit(unit): names, **more.pop("columns", {})}
        return Choice(label, {"columns": columns, **more})

    def place(self, field: str, positions: Sequence[int], unit: str = "") -> None:
        """Give a field its columns, without recording a decision."""
        title = "+".join(map(self.layout.title, positions))
        self.layout.columns[field] = Column(tuple(positions), title, unit)
        self.layout.rivals.pop(field, None)

    def _unit_of(self, field: str, positions: Sequence[int]) -> str:
        """Return the unit that the headers of these columns agree on, or ""."""
        units = {unit_in(self.layout.title(position), self._fields[field].units) for position in positions}
        return units.pop() if len(units) == 1 else ""

    def _examples(self, positions: Sequence[int]) -> list[str]:
        """Return the first three different entries of some columns, taken together."""
        columns = [self.profiles[position].cells for position in positions]
        entries = [one_line(*cells)[:60] for cells in zip(*columns, strict=True)]
        return list(dict.fromkeys(filter(None, entries)))[:3]

    def assign(
        self,
        field: str,
        positions: Sequence[int],
        evidence: str,
        state: State = State.PROPOSED,
        unit: str = "",
        others: Sequence[Choice] = (),
        **more: Any,
    ) -> None:
        """Give a field its columns, and record that decision. A suggestion takes effect only with --accept.

        `others` are further choices to offer, and `more` are options that go with the columns.
        """
        unit = unit or self._unit_of(field, positions)
        choices = [self.choice(field, positions, unit, **more), *others]
        is_optional = field not in ("start", self.table.fields[0].name)
        if is_optional:
            choices.append(self.choice(field, []))
        text = _("%(field)s: %(column)s.") % {"field": self._fields[field].label, "column": choices[0].label}
        examples = self._examples(positions)
        self.decisions.append(
            Decision(f"column:{field}", "columns", state, text, choices, evidence, examples)
        )
        if state != State.SUGGESTED or self.table.options.accept:
            self.place(field, positions, unit)
            more.pop("columns", None)
            self.table.adopt(more)

    def ask(self, field: str, question: str, choices: Sequence[Choice], among: Sequence[Profile]) -> None:
        """Record a question about a field's column, with examples from the columns that it may be `among`."""
        samples = [f"{each.title}: {', '.join(each.samples[:3])}" for each in among[:8]]
        self.decisions.append(
            Decision(f"column:{field}", "columns", State.OPEN, question, choices, samples=samples)
        )

    def take_best(
        self, field: str, merit: Callable[[Profile], float], *forms: Form, state: State = State.PROPOSED
    ) -> Profile | None:
        """Give a field that lacks one the free column of the highest merit above zero."""
        if not self.lacks(field):
            return None
        best = max(self.free(*forms), key=merit, default=None)
        if best is None or merit(best) <= 0:
            return None
        self.assign(field, [best.position], _("Its header and its cells fit."), state)
        return best

    def take_flag(
        self, field: str, category: str, opposite: Mapping[str, str], state: State = State.PROPOSED
    ) -> tuple[str, ...]:
        """Give a field a column of yes and no under a header such as "Planned". Return what each means."""
        if not self.lacks(field):
            return ()
        for column in self.free("text", "number"):
            meanings = vocabulary.meanings_in(category, column.title) & opposite.keys()
            if len(meanings) == 1 and column.share(_is_flag) > _SHARE_OF_FLAGS:
                yes = min(meanings)
                no = opposite[yes]
                evidence = _("Under this header, yes means %(yes)s and no %(no)s.") % {"yes": yes, "no": no}
                self.assign(
                    field,
                    [column.position],
                    evidence,
                    state,
                    values={field: _meanings_of_flags(column, yes, no)},
                )
                return yes, no
        return ()

    def settle_units(self) -> None:
        """Read units from headers in any language, as in "Dauer in Minuten", or else from the numbers."""
        for name, column in list(self.layout.columns.items()):
            units = self._fields[name].units
            if units not in (HOURS, KILOMETRES, KILOVOLTS) or column.unit in units:
                continue
            unit = unit_in(column.title, units)
            if unit:
                self.layout.columns[name] = column._replace(unit=unit)
            elif units is KILOMETRES and not column.unit:
                self.propose_unit(name, "m", "km", MAX_LENGTH_KM, _LONGEST_USUAL_KM)
            elif units is KILOVOLTS and not column.unit:
                self.propose_unit(name, "v", "kv", MAX_VOLTAGE_KV)

    def propose_unit(
        self, field: str, unit: str, usual_unit: str, most: float, most_usual: float = 0
    ) -> None:
        """Propose a smaller unit for a whole column, if many numbers are above `most` in the usual one.

        So it is too if their median is above `most_usual`.
        """
        positions = self.layout.positions(field)
        numbers: list[float] = []
        for position in positions:
            numbers += filter(None, map(_rough_number, self.profiles[position].cells))
        too_large = sum(number > most for number in numbers)
        is_lone_slip = too_large == 1 and len(numbers) != 2
        are_many_too_large = too_large > _SHARE_OF_SLIPS * len(numbers) and not is_lone_slip
        is_usually_too_large = len(numbers) > 2 and median(numbers) > (most_usual or most)
        if not (are_many_too_large or is_usually_too_large):
            return
        self.decisions[:] = [each for each in self.decisions if each.key != f"column:{field}"]
        evidence = _("Its numbers are too large for any other unit.")
        self.assign(field, positions, evidence, unit=unit, others=[self.choice(field, positions, usual_unit)])

    def fill_down(self, positions: Sequence[int], followers: Mapping[int, int]) -> None:
        """Propose that blanks mean "as above", in columns that have more blanks than repeated values.

        `followers` maps further columns to one of these. They are filled only in the rows where it is.
        """
        blanks = {position: _count_blanks(self.profiles[position]) for position in positions if position >= 0}
        if self.table.options.rules.get("fill-down") != "yes":
            for position in list(blanks):
                if blanks[position] <= _count_repeats(self.profiles[position]):
                    del blanks[position]
            if sum(blanks.values()) == 1:  # One blank may be an oversight.
                return
        if not blanks:
            return
        titles = ", ".join(f"“{self.layout.title(position)}”" for position in blanks)
        text = _("A blank under %s means “as above”.") % titles
        if not self.table.rule("fill-down", "shape", text, rows=max(blanks.values()), fixes_rows=True):
            return
        self.layout.filled_down = {follower: lead for follower, lead in followers.items() if lead in blanks}
        for position in blanks:
            self.layout.filled_down[position] = position
