"""Finding a line under any of its names."""

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.searching import search_key
from core.text import did_you_mean, name_key
from networks.models.register import Line, split_names


class LineNames:
    """Every name in the register, read once. Case, spacing and dashes don't matter."""

    def __init__(self) -> None:
        self._names = {
            pk: split_names(name, aliases)
            for pk, name, aliases in Line.objects.values_list("pk", "name", "aliases")
        }
        self._ids = {name_key(name): pk for pk, names in self._names.items() for name in names}

    def find(self, name: str) -> int | None:
        return self._ids.get(name_key(name))

    def name_of(self, line_id: int) -> str:
        return self._names[line_id][0]

    def require(self, name: str) -> int:
        """The line's id. A near miss is refused with a suggestion."""
        if line_id := self.find(name):
            return line_id
        known = (each for names in self._names.values() for each in names)
        raise ValidationError(_("There is no line “%s”.") % name + did_you_mean(name, known))

    def add(self, line: Line) -> None:
        for name in self._names.get(line.pk, []):
            self._ids.pop(name_key(name), None)
        self._names[line.pk] = line.names
        self._ids.update({name_key(name): line.pk for name in line.names})

    def search(self, text: str) -> list[int]:
        """Lines with every word of the text in one of their names; a whole name first."""
        words = [search_key(name_key(word)) for word in text.split()]
        found = [pk for key, pk in self._ids.items() if all(word in search_key(key) for word in words)]
        return list(dict.fromkeys([*self.named_like(text), *found]))

    def named_like(self, text: str) -> list[int]:
        """Lines with a whole name that a search takes for the text; the very name first."""
        exact, wanted = name_key(text), search_key(name_key(text))
        keys = sorted((key for key in self._ids if search_key(key) == wanted), key=lambda key: key != exact)
        return [self._ids[key] for key in keys]
