"""A sample of a table's rows, by which its columns are assigned to fields."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from django.utils.translation import gettext as _

from core.sheets import vocabulary
from core.sheets.cells import Cell, CellError, read_flag, show
from core.sheets.decisions.choices import Choice, Decision, State
from core.sheets.layout.columns import CAPTIONS, Column, Layout
from core.sheets.layout.fields import unit_in
from core.sheets.values.recognising_column_types import Form, Profile
from core.sheets.values.units import HOURS, KILOMETRES, KILOVOLTS

if TYPE_CHECKING:
    from core.sheets.tables.reading import Table


def flag_in(cell: Cell) -> bool | None:
    try:
        return read_flag(cell)
    except CellError:
        marks = vocabulary.meanings_of("mark", cell) & {"yes", "no"}
        return "yes" in marks if len(marks) == 1 else None


class Sample:
    """The layout comes with the columns that options name, and those whose headers are known outright."""

    def __init__(self, table: "Table", layout: Layout, rows: list[list[Cell]], remarks: list[str]) -> None:
        self.table, self.layout, self.remarks, self.size = table, layout, remarks, len(rows)
        self.profiles = {
            position: Profile(position, layout.title(position), [row[position] for row in rows])
            for position in range(-len(CAPTIONS), len(layout.titles))
        }
        self._fields = {each.name: each for each in table.fields}
        self.decisions: list[Decision] = []

    def caption(self, name: str) -> Profile:
        return self.profiles[self.layout.find(name)]

    def of(self, field: str) -> Profile | None:
        column = self.layout.columns.get(field)
        return self.profiles[column.positions[0]] if column else None

    def is_chosen(self, *fields: str) -> bool:
        return any(field in self.table.chosen for field in fields)

    def lacks(self, field: str) -> bool:
        return field not in self.layout.columns and not self.is_chosen(field)

    def free(self, *forms: Form) -> list[Profile]:
        """The columns of these forms that no field has."""
        taken = {position for column in self.layout.columns.values() for position in column.positions}
        taken.update(position for each in self.layout.across for position in each.outages + each.hours)
        unread = (each for position, each in self.profiles.items() if position >= 0 and position not in taken)
        return [each for each in unread if each.form in forms]

    def drop(self, field: str) -> Profile | None:
        """Take back what was assigned by the header alone."""
        if self.is_chosen(field):
            return None
        self.layout.rivals.pop(field, None)
        profile = self.of(field)
        self.layout.columns.pop(field, None)
        return profile

    def choice(self, field: str, positions: Sequence[int], unit: str = "", **more: Any) -> Choice:
        names = "+".join(map(self.layout.name, positions))
        label = " + ".join(f"“{self.layout.title(n)}”" for n in positions) or _("No column")
        columns = {self._fields[field].with_unit(unit): names, **more.pop("columns", {})}
        return Choice(f"{label} ({unit})" if unit else label, {"columns": columns, **more})

    def place(self, field: str, positions: Sequence[int], unit: str = "") -> None:
        title = "+".join(map(self.layout.title, positions))
        self.layout.columns[field] = Column(tuple(positions), title, unit)
        self.layout.rivals.pop(field, None)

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
        """`more` are further options that go with the column."""
        units = {unit_in(self.layout.title(n), self._fields[field].units) for n in positions}
        unit = unit or (units.pop() if len(units) == 1 else "")
        choices = [self.choice(field, positions, unit, **more), *others]
        choices += [] if field in ("start", self.table.fields[0].name) else [self.choice(field, [])]
        text = _("%(field)s: %(column)s.") % {"field": self._fields[field].label, "column": choices[0].label}
        filled = zip(*(self.profiles[n].cells for n in positions), strict=True)
        samples = dict.fromkeys(" ".join(" ".join(map(show, cells)).split())[:60] for cells in filled)
        shown = list(filter(None, samples))[:3]
        self.decisions.append(Decision(f"column:{field}", "columns", state, text, choices, evidence, shown))
        if state != State.SUGGESTED or self.table.options.accept:
            self.place(field, positions, unit)
            self.table.adopt({name: value for name, value in more.items() if name != "columns"})

    def ask(self, field: str, question: str, choices: Sequence[Choice], among: Sequence[Profile]) -> None:
        samples = [f"{each.title}: {', '.join(each.samples[:3])}" for each in among[:8]]
        self.decisions.append(
            Decision(f"column:{field}", "columns", State.OPEN, question, choices, samples=samples)
        )

    def take_best(
        self, field: str, merit: Callable[[Profile], float], *forms: Form, state: State = State.PROPOSED
    ) -> Profile | None:
        """Give a field that lacks one the free column of the highest merit above zero."""
        best = max(self.free(*forms), key=merit, default=None) if self.lacks(field) else None
        if best is None or merit(best) <= 0:
            return None
        self.assign(field, [best.position], _("Its header and its cells fit."), state)
        return best

    def take_flag(self, field: str, category: str, opposite: Mapping[str, str]) -> tuple[str, ...]:
        """A column of yes and no whose header says what they mean. Gives the meanings of yes and of no."""
        for each in self.free("text", "number") if self.lacks(field) else ():
            meant = vocabulary.meanings_in(category, each.title) & opposite.keys()
            if len(meant) == 1 and each.share(lambda cell: flag_in(cell) is not None) > 0.9:
                yes, no = min(meant), opposite[min(meant)]
                values = {show(cell): yes if flag_in(cell) else no for cell in each.counts}
                values = {word: meaning for word, meaning in values.items() if flag_in(word) is not None}
                if all(map(flag_in, each.counts)):  # Only ticks, so a blank is a no.
                    values[""] = no
                evidence = _("Under this header, yes means %(yes)s and no %(no)s.") % {"yes": yes, "no": no}
                self.assign(field, [each.position], evidence, values={field: values})
                return yes, no
        return ()

    def settle_units(self) -> None:
        """Read units from headers in any language, as in "Dauer in Minuten"."""
        for name, column in self.layout.columns.items():
            units = self._fields[name].units
            is_usual = any(units is each for each in (HOURS, KILOMETRES, KILOVOLTS))
            if is_usual and column.unit not in units and (unit := unit_in(column.title, units)):
                self.layout.columns[name] = column._replace(unit=unit)

    def fill_down(self, positions: Sequence[int], followers: Mapping[int, int]) -> None:
        """Propose that blanks mean "as above", where the file seldom repeats a value instead.

        A follower is filled only in the rows where the column that it follows is.
        """
        blanks, repeats = {}, {}
        for position in (n for n in positions if n >= 0):
            cells = [show(cell).strip() for cell in self.profiles[position].cells]
            blanks[position] = cells.count("") if cells and cells[0] else 0
            repeats[position] = sum(bool(one) and one == other for one, other in pairwise(cells))
        habit = [n for n, count in blanks.items() if count > repeats[n]]
        habit = habit if sum(blanks[n] for n in habit) > 1 else []  # One blank may be an oversight.
        if self.table.options.rules.get("fill-down") == "yes":
            habit = list(blanks)
        if not habit:
            return
        titles = ", ".join(f"“{self.layout.title(n)}”" for n in habit)
        text = _("A blank under %s means “as above”.") % titles
        if self.table.rule("fill-down", "shape", text, rows=max(blanks[n] for n in habit), fixes_rows=True):
            filled = {n: n for n in habit}
            self.layout.filled_down = {n: lead for n, lead in followers.items() if lead in filled} | filled
