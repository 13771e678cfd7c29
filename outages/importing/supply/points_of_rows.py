"""Which delivery point a row is of: a stored one, a substation, or one that the import adds."""

from collections.abc import Collection

from django.core.exceptions import ValidationError
from django.utils.translation import gettext as _

from core.sheets.cells import BLANK_WORDS
from core.sheets.decisions.choices import Choice, Decision, State
from core.sheets.reports.report import Report
from core.sheets.tables.reading import Row
from core.text import did_you_mean, name_key
from outages.importing.fields import ImportOptions
from outages.importing.rows.word_meanings import note_unknown
from outages.models import DeliveryPoint
from outages.supply.points import delivery_points, first_open_day, points_by_name

_MOST_NAME_LENGTH = 200


class Points:
    """Finds the point of each row. Points that have no row yet have ids below zero until stored."""

    def __init__(self, report: Report, options: ImportOptions) -> None:
        self._report = report
        self._named = points_by_name()
        self._names = [point.name for point in self._named.values()]
        self._counted = {name_key(point.name) for point in delivery_points()}
        self._open_from = first_open_day()
        self.by_id: dict[int, DeliveryPoint] = {}
        self._ids: dict[str, int] = {}
        is_told = options.create_points or options.create_lines or options.rules.get("new-points") == "yes"
        is_declined = options.rules.get("new-points") == "no" or report.table.skips_faults
        is_offered = options.propose_lines or not self._counted
        self._is_proposal = is_offered and not (is_told or is_declined)
        self._creates = is_told or self._is_proposal
        for word, meaning in options.values.get("point", {}).items():
            self._define(word, meaning)

    def _define(self, word: str, meaning: str) -> None:
        """Take the user's word that a name is a known point's."""
        if name_key(meaning) not in self._named:
            message = _("There is no delivery point “%s”.") % meaning
            raise ValidationError(message + did_you_mean(meaning, self._names))
        self._ids[name_key(word)] = self._id_of(self._named[name_key(meaning)])

    def _id_of(self, point: DeliveryPoint) -> int:
        key = name_key(point.name)
        if key not in self._ids:
            self._ids[key] = point.pk or -len(self.by_id) - 1
            self.by_id[self._ids[key]] = point
            if not point.pk and key not in self._counted:
                point.in_service_on, point.is_from_file = self._open_from, True
        return self._ids[key]

    def _name(self, feeder: str, station: str) -> str:
        """Give a point's name. A feeder's takes in its substation's, as many substations have a Feeder 1."""
        if not feeder or not station or name_key(station) in name_key(feeder) or self._report.table.verbatim:
            return feeder or station
        namesake = self._named.get(name_key(feeder))
        if namesake and name_key(str(namesake.substation or station)) == name_key(station):
            return feeder
        return f"{station}: {feeder}"

    def of(self, row: Row) -> int | None:
        """Give the id of a row's point, adding a point if that is allowed. None if the row is refused."""
        station = row.values.get("substation", "")
        name = self._name(row["point"], station)
        key = name_key(name)
        if key in self._ids:
            return self._ids[key]
        if key in self._named:
            return self._id_of(self._named[key])
        at = "point" if row.positions("point") else "substation"
        if not row.positions(at):
            return None  # The column is an open question.
        if name.lower() in BLANK_WORDS or not any(map(str.isalnum, name)) or len(name) > _MOST_NAME_LENGTH:
            row.refuse(at, _("Write the delivery point's name, in 200 characters at most."))
            return None
        meant = note_unknown(self._report, "point", name, self._names)
        hint = _("Did you mean “%s”?") % meant if meant else ""
        if not self._creates:
            row.refuse(at, f"{_('There is no such delivery point. --create-points adds it.')} {hint}".strip())
            return None
        if hint:
            self._report.find(_("New delivery points with a name like a known one"), row.problem(at, hint))
        point = DeliveryPoint(name=name)
        parent = self._named.get(name_key(station or name.partition(":")[0]))
        if parent and parent.is_whole_substation:
            point.substation = parent.substation
        return self._id_of(point)

    def conclude(self, used_ids: Collection[int]) -> dict[int, DeliveryPoint]:
        """Give the points that get a row after all, and report those that are new to the site."""
        unsaved = {pk: point for pk, point in self.by_id.items() if pk < 0 and pk in used_ids}
        names = [point.name for point in unsaved.values() if name_key(point.name) not in self._named]
        if names and self._is_proposal:
            choices = [
                Choice(_("Add them"), {"create_points": True}),
                Choice(_("Refuse their rows"), {"rules": {"new-points": "no"}}),
            ]
            text = _("The delivery points that the site lacks are added: %d.") % len(names)
            self._report.decide(
                Decision("create_points", "lines", State.PROPOSED, text, choices, samples=names[:5])
            )
        self._report.list_new(_("New delivery points"), names)
        return unsaved
