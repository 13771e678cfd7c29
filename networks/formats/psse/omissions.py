"""Notes on what a case holds and a model does not."""

from collections.abc import Iterator

from django.utils.translation import gettext as _

from networks.formats.fields import abridged

from .records import Case, Record


def omissions(case: Case) -> Iterator[str]:
    """A sentence for each kind of record in service that would change the flows, with the records' names."""
    sections = case.sections
    records_by_note = {
        _("Impedance correction is not modelled. Transformers that have it are on the lines: %s"): [
            str(record.line) for record in sections["transformer"] if _has_correction(record)
        ],
        _("Multi-terminal DC lines are not modelled: %s"): _in_use(sections["ntermdc"], "mdc", default=0),
        _("FACTS devices are not modelled: %s"): _in_use(sections["facts"], "mode", default=1),
        _("GNE devices are not modelled: %s"): [record.text("name") for record in sections["gne"]],
        _("Induction machines are not modelled, at the buses: %s"): [
            record.text("ibus") for record in sections["indmach"] if record.number("stat", 1)
        ],
        _("Distributed generation is not taken off the load at the buses: %s"): [
            record.text("ibus") for record in sections["load"] if _has_generation(record)
        ],
        _(
            "Switches within substations are not modelled, so open ones split no bus, in the substations: %s"
        ): [record.text("isub") for record in sections["subswd"] if not record.number("stat", 1)],
    }
    for note, names in records_by_note.items():
        if names:
            yield note % abridged(list(dict.fromkeys(names)))


def _in_use(records: list[Record], mode: str, default: int) -> list[str]:
    return [record.text("name") for record in records if record.number(mode, default)]


def _has_correction(transformer: Record) -> bool:
    has_table = any(transformer.number(f"tab{winding}", 0) for winding in (1, 2, 3))
    return has_table and transformer.number("stat", 1) != 0


def _has_generation(load: Record) -> bool:
    return load.is_in_service and bool(load.number("dgenp", 0) and load.number("dgenm", 1))
