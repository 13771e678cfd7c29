"""Finding a line under any of its names."""

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.searching import search_key
from core.text import did_you_mean, name_key
from networks.models.register import Line, split_names


class LineNames:
    """Every name in the register, read once. Case, spacing and dashes don't matter."""

    def __init__(self) -> None:
        self._names: dict[int, list[str]] = {}
        self._ids: dict[str, int] = {}
        # The ids of each teed circuit's sections, by the circuit's name.
        self._sections: dict[str, list[int]] = {}
        for pk, name, aliases, part_of in Line.objects.values_list("pk", "name", "aliases", "part_of"):
            self._names[pk] = split_names(name, aliases)
            for each in self._names[pk]:
                self._ids[name_key(each)] = pk
            if part_of:
                self._sections.setdefault(part_of, []).append(pk)

    def find(self, name: str) -> int | None:
        return self._ids.get(name_key(name))

    def find_circuit(self, name: str) -> str | None:
        """The register's spelling of a teed circuit's name."""
        for circuit_name in self._sections:
            if name_key(circuit_name) == name_key(name):
                return circuit_name
        return None

    def search_circuits(self, text: str) -> list[str]:
        """The names of the teed circuits that hold every word of the text."""
        words = [search_key(name_key(word)) for word in text.split()]
        found = []
        for circuit_name in sorted(self._sections):
            key = search_key(name_key(circuit_name))
            if all(word in key for word in words):
                found.append(circuit_name)
        return found

    def name_of(self, line_id: int) -> str:
        return self._names[line_id][0]

    def require(self, name: str) -> int:
        """The line's id. A near miss is refused with a suggestion."""
        line_id = self.find(name)
        if line_id:
            return line_id
        known = [each for names in self._names.values() for each in names]
        known += self._sections
        raise ValidationError(_("There is no line “%s”.") % name + did_you_mean(name, known))

    def add(self, line: Line) -> None:
        for name in self._names.get(line.pk, []):
            self._ids.pop(name_key(name), None)
        self._names[line.pk] = line.names
        self._ids.update({name_key(name): line.pk for name in line.names})

    def search(self, text: str) -> list[int]:
        """Find the lines with all the words in one name, or in their circuit's. A whole name comes first."""
        words = [search_key(name_key(word)) for word in text.split()]
        found = [pk for key, pk in self._ids.items() if all(word in search_key(key) for word in words)]
        for circuit_name in self.search_circuits(text):
            found += self._sections[circuit_name]
        return list(dict.fromkeys([*self.named_like(text), *found]))

    def named_like(self, text: str) -> list[int]:
        """Find the lines with a whole name that a search takes for the text. The very name comes first."""
        exact_key = name_key(text)
        wanted = search_key(exact_key)
        found: list[int] = []
        for key, pk in self._ids.items():
            if key == exact_key:
                found.insert(0, pk)
            elif search_key(key) == wanted:
                found.append(pk)
        return found
