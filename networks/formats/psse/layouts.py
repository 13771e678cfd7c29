"""Which sections each version of a .raw file has, and which fields stand on each line of their records.

Sections and fields have their names in .rawx. A line's layout stops at the last field that is read.
"""

from django.utils.translation import gettext_lazy as _

SECTION_TITLES = {
    "caseid": _("case identification"),
    "general": _("system-wide"),
    "bus": _("bus"),
    "load": _("load"),
    "fixshunt": _("fixed shunt"),
    "generator": _("generator"),
    "acline": _("branch"),
    "sysswd": _("system switching device"),
    "transformer": _("transformer"),
    "area": _("area"),
    "twotermdc": _("two-terminal DC"),
    "vscdc": _("VSC DC line"),
    "impcor": _("impedance correction"),
    "ntermdc": _("multi-terminal DC"),
    "msline": _("multi-section line"),
    "zone": _("zone"),
    "iatrans": _("inter-area transfer"),
    "owner": _("owner"),
    "facts": _("FACTS device"),
    "swshunt": _("switched shunt"),
    "gne": _("GNE device"),
    "indmach": _("induction machine"),
    "sub": _("substation"),
    "subnode": _("substation node"),
    "subswd": _("substation switching device"),
    "subterm": _("substation terminal"),
}
HEADING_FIELDS = ("ic", "sbase", "rev")
DUMMY_BUS_FIELDS = tuple(f"dum{number}" for number in range(1, 10))

# The names of the fields on each line of a record.
Layout = list[list[str]]

_FIRST_VERSIONS = {"fixshunt": 31, "gne": 32, "indmach": 33, "sysswd": 34, "sub": 34}
_ORDER = (
    *("bus", "load", "fixshunt", "generator", "acline", "sysswd", "transformer", "area", "twotermdc"),
    *("vscdc", "impcor", "ntermdc", "msline", "zone", "iatrans", "owner", "facts", "swshunt", "gne"),
    *("indmach", "sub"),
)


def sections_of(version: int) -> list[str]:
    """The sections from the buses on, in the order of the file."""
    sections = [section for section in _ORDER if version >= _FIRST_VERSIONS.get(section, 0)]
    if version <= 30:
        sections.remove("swshunt")
        sections.insert(sections.index("impcor"), "swshunt")
    return sections


def layouts_of(version: int) -> dict[str, Layout]:
    """The layout of each section that is read. That of "transformer" is for three windings."""
    lines_by_section = {
        "bus": ["ibus name baskv ide gl bl" if version <= 30 else "ibus name baskv ide"],
        "load": [_load(version)],
        "fixshunt": ["ibus shntid stat gl bl"],
        "generator": [_generator(version)],
        "acline": [_line(version)],
        "sysswd": [f"ibus jbus ckt xpu {_ratings(version)} stat"],
        "transformer": [
            "ibus jbus kbus ckt cw cz cm mag1 mag2 nmet name stat",
            "r1_2 x1_2 sbase1_2 r2_3 x2_3 sbase2_3 r3_1 x3_1 sbase3_1",
            *(_winding(version, number) for number in (1, 2, 3)),
        ],
        "twotermdc": ["name mdc rdc setvl vschd", "ipr", "ipi"],
        "vscdc": ["name mdc", _converter(1), _converter(2)],
        "ntermdc": ["name nconv ndcbs ndcln mdc"],
        "msline": [_multi_section_line(version)],
        "facts": ["name ibus jbus mode"],
        "swshunt": [_switched_shunt(version)],
        "indmach": ["ibus imid stat"],
        "sub": ["isub name lati long"],
        "subnode": ["inode name ibus"],
        "subswd": ["inode jnode swdid name type stat"],
    }
    layouts = {}
    for section, lines in lines_by_section.items():
        layouts[section] = [line.split() for line in lines]
    return layouts


def _ratings(version: int, prefix: str = "") -> str:
    count = 12 if version >= 34 else 3
    return " ".join(f"{prefix}rate{number}" for number in range(1, count + 1))


def _load(version: int) -> str:
    fields = "ibus loadid stat area zone pl ql ip iq yp yq"
    if version >= 34:
        fields += " owner scale intrpt dgenp dgenq dgenm"
    return fields


def _generator(version: int) -> str:
    regulated = "ireg nreg" if version >= 35 else "ireg"
    return f"ibus machid pg qg qt qb vs {regulated} mbase zr zx rt xt gtap stat rmpct pt pb"


def _line(version: int) -> str:
    name = "name" if version >= 34 else ""
    metered_end = "met" if version >= 31 else ""
    return f"ibus jbus ckt rpu xpu bpu {name} {_ratings(version)} gi bi gj bj stat {metered_end} len"


def _winding(version: int, number: int) -> str:
    ratings = _ratings(version, prefix=f"wdg{number}")
    controlled = "cont node" if version >= 35 else "cont"
    return (
        f"windv{number} nomv{number} ang{number} {ratings} cod {controlled} rma rmi vma vmi ntp tab{number}"
    )


def _converter(number: int) -> str:
    return f"ibus{number} type{number} mode dcset{number} acset aloss bloss minloss smax{number}"


def _multi_section_line(version: int) -> str:
    metered_end = "met" if version >= 31 else ""
    return f"ibus jbus mslid {metered_end} {' '.join(DUMMY_BUS_FIELDS)}"


def _switched_shunt(version: int) -> str:
    if version >= 35:
        return "ibus shntid modsw adjm stat vswhi vswlo swreg nreg rmpct rmidnt binit"
    if version >= 32:
        return "ibus modsw adjm stat vswhi vswlo swreg rmpct rmidnt binit"
    if version >= 30:
        return "ibus modsw vswhi vswlo swreg rmpct rmidnt binit"
    return "ibus modsw vswhi vswlo swreg rmidnt binit"
