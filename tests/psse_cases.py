"""Invented PSS/E cases, written in any version."""

import json
from pathlib import Path

from analysis.methods.capacity.flows import PowerFlow
from analysis.methods.capacity.grid_arrays import GridArrays

_LATER_SECTIONS = ["AREA", "TWO-TERMINAL DC", "VSC DC LINE", "IMPEDANCE CORRECTION", "MULTI-TERMINAL DC"]


def raw_case(buses, loads, units, lines, transformers=(), switches=(), dc=(), version=33, base_mva=100):
    """The text of a case.

    buses: (number, name, kV, type). loads: (bus, MW). units: (bus, id, MW, most MW).
    lines: (from, to, circuit, x, rating), and perhaps a status and a length.
    The others are the text of their records.
    """
    sections = {"BUS": [], "LOAD": [], "FIXED SHUNT": [], "GENERATOR": [], "BRANCH": []}
    for number, name, kv, kind in buses:
        shunt = "0.0,0.0," if version <= 30 else ""
        sections["BUS"].append(f"{number},'{name:<12}',{kv},{kind},{shunt}1,1,1.0,0.0,1")
    for bus, mw in loads:
        sections["LOAD"].append(f"{bus},'1 ',1,1,1,{mw},5.0,0,0,0,0,1")
    for bus, unit, mw, most_mw in units:
        node = "0," if version >= 35 else ""
        sections["GENERATOR"].append(
            f"{bus},'{unit}',{mw},0,50,-50,1.0,0,{node}100,0,1,0,0,1,1,100,{most_mw},0"
        )
    for start, end, circuit, x, rating, *more in lines:
        status, length = more or (1, 0)
        ratings = f"'',{rating}{',0' * 11}" if version >= 34 else f"{rating},0,0"
        metered = "1," if version >= 31 else ""
        resistance = x / 10 if x > 0.001 else 0
        sections["BRANCH"].append(
            f"{start},{end},'{circuit:<2}',{resistance},{x},0.01,{ratings},0,0,0,0,{status},{metered}{length}"
        )
    if version <= 30:
        del sections["FIXED SHUNT"]
    if version >= 34:
        sections = {
            "SYSTEM-WIDE": ["GENERAL, THRSHZ=0.0001"],
            **sections,
            "SYSTEM SWITCHING DEVICE": switches,
        }
    sections |= {"TRANSFORMER": transformers, **dict.fromkeys(_LATER_SECTIONS, ()), "TWO-TERMINAL DC": dc}
    text = [f"0, {base_mva}, {version}, 0, 0, 50 / invented", "An invented case", ""]
    for name, records in sections.items():
        text += [*records, f"0 / END OF {name} DATA"]
    return "\n".join([*text, "Q", ""])


def transformer(start, end, circuit="1", x=0.1, rating=200, shift=0, ratios=(1, 1), codes="1,1", own_mva=100):
    return (
        f"{start},{end},0,'{circuit}',{codes},1,0,0,2,'',1\n0,{x},{own_mva}\n"
        f"{ratios[0]},0,{shift},{rating}\n{ratios[1]},0"
    )


def three_windings(buses, x=(0.1, 0.2, 0.1), status=1):
    impedances = ",".join(f"0,{each},100" for each in x)
    windings = "\n".join(["1,0,0,150"] * 3)
    return f"{','.join(map(str, buses))},'1',1,1,1,0,0,2,'',{status}\n{impedances}\n{windings}"


def dc_line(rectifier, inverter, mw):
    return f"'LINK',1,5,{mw},400\n{rectifier},2,20,5\n{inverter},2,20,5"


def valley(**changes):
    """Two voltages at Alder and at Birchwood, with a line between them at each, and a double circuit."""
    parts = {
        "buses": [
            (1, "ALDER", 400, 3),
            (2, "BIRCHWOD", 400, 1),
            (11, "ALDER", 132, 1),
            (12, "BIRCHWOD", 132, 1),
            (13, "CEDAR 132", 132, 1),
            (14, "DUNES", 132, 2),
        ],
        "loads": [(12, 90), (13, 60), (14, 30)],
        "units": [(1, "1", 150, 400), (14, "1", 0, 0)],
        "lines": [
            (1, 2, "1", 0.02, 900),
            (11, 12, "1", 0.10, 110),
            (11, 12, "2", 0.12, 120),
            (12, 13, "1", 0.08, 100),
            (13, 14, "1", 0.09, 80),
            (11, 14, "1", 0.15, 90),
        ],
        "transformers": [transformer(1, 11), transformer(2, 12, ratios=(1.05, 1), shift=2)],
    }
    return raw_case(**parts | changes)


def written(folder, text, name="case.raw", encoding="utf-8"):
    path = Path(folder, name)
    path.write_bytes(text.encode(encoding))
    return path


def flows_mw(grid):
    arrays = GridArrays.of(grid)
    return dict(zip(arrays.branches, PowerFlow(arrays).flow_mw, strict=True))


def expected_of(shared, name):
    return json.loads((shared / "psse/expected.json").read_text())[name.replace(".rawx", ".raw")]


SHARED_CASES = [
    "ten-buses-v29.raw",
    "three-winding-v33.raw",
    "special-characters-v33.raw",
    "ieee24-v35.raw",
    "ieee24-v35.rawx",
]
