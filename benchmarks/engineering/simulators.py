"""Three problems on real simulators. On Debian: apt-get install nec2c ngspice gmsh calculix-ccx"""

import re
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .problems import Problem

TIMEOUT = 60  # Seconds. Each program takes well under one.


class SimulationFailed(Exception):
    """The design is impossible, or the simulator gave no result for it."""


class Simulation(NamedTuple):
    simulate: Callable[..., Sequence[float]]  # Of a folder to work in, and the parameters by name.
    bounds: dict[str, Sequence[float]]
    outputs: int
    programs: tuple[str, ...]
    is_fit: bool = False

    def problem(self) -> Problem:
        low, high = np.array(list(self.bounds.values()), dtype=float).T
        return Problem(partial(_outputs, self), low, high, self.is_fit)


def _outputs(simulator: Simulation, x: np.ndarray) -> Sequence[float]:
    with tempfile.TemporaryDirectory() as folder:
        try:
            return simulator.simulate(Path(folder), **dict(zip(simulator.bounds, x.tolist(), strict=True)))
        except (SimulationFailed, subprocess.SubprocessError):
            return [np.nan] * simulator.outputs


def _run(folder: Path, *command: str) -> str:
    done = subprocess.run(command, cwd=folder, input=b"", capture_output=True, check=True, timeout=TIMEOUT)
    return done.stdout.decode(errors="replace")


def _table(text: str, row: str, rows: int | None = None) -> np.ndarray:
    """The numbers that the pattern's groups match, a row for each match."""
    found = re.findall(row, text, re.MULTILINE)
    if not found or rows not in (None, len(found)):
        raise SimulationFailed(f"{len(found)} rows match {row}")
    return np.array(found, dtype=float)


# A Yagi antenna of five elements, at a wavelength of 1 m.
FEED_OHMS = 50
MAX_VSWR = 1.5
MIN_FRONT_TO_BACK = 20  # dB


def yagi(folder: Path, **metres: float) -> list[float]:
    """Minus the forward gain in dBi, and the two constraints. NEC prints gains to 0.01 dB."""
    cards, position = ["CE"], 0.0
    for element in range(1, 6):
        position += metres.get(f"gap{element}", 0.0)
        half = metres[f"half{element}"]
        cards.append(f"GW {element} 11 {position:.12f} {-half:.12f} 0 {position:.12f} {half:.12f} 0 0.003")
    feed, frequency, both_ways = "EX 0 2 6 0 1 0", "FR 0 1 0 0 299.8 0", "RP 0 1 2 1000 90 0 0 180"
    (folder / "yagi.nec").write_text("\n".join([*cards, "GE 0", feed, frequency, both_ways, "EN", ""]))
    _run(folder, "nec2c", "-i", "yagi.nec", "-o", "yagi.out")

    listing = (folder / "yagi.out").read_text()
    impedance = complex(*_table(listing, r"\(WATTS\)\n(?: +\S+){6} +(\S+) +(\S+)", rows=1)[0])
    front, back = _table(listing, r"^ +90\.00(?: +\S+){3} +(\S+)", rows=2)
    reflection = np.abs((impedance - FEED_OHMS) / (impedance + FEED_OHMS))
    vswr = (1 + reflection) / (1 - reflection)
    return [-front, vswr - MAX_VSWR, MIN_FRONT_TO_BACK - (front - back)]


# A transistor's Gummel plot, at base voltages from 0.35 to 0.95. It was simulated, and rounded to 4 digits.
COLLECTOR_AMPERES = """1.155e-08 5.261e-08 2.396e-07 1.091e-06 4.970e-06 2.262e-05 1.026e-04 4.601e-04
    1.964e-03 7.192e-03 1.956e-02 3.909e-02 6.294e-02 8.860e-02 1.146e-01 1.403e-01"""
BASE_AMPERES = """2.417e-09 6.481e-09 1.760e-08 4.884e-08 1.401e-07 4.212e-07 1.346e-06 4.595e-06
    1.635e-05 5.584e-05 1.606e-04 3.674e-04 6.919e-04 1.130e-03 1.669e-03 2.294e-03"""
GUMMEL_PLOT = np.array([COLLECTOR_AMPERES.split(), BASE_AMPERES.split()], dtype=float).T


def transistor(folder: Path, **parameters: float) -> np.ndarray:
    """The logarithm of each simulated current over the plot's."""
    model = " ".join(
        f"{name.removeprefix('log_')}={10**value if name.startswith('log_') else value}"
        for name, value in parameters.items()
    )
    circuit = ["vbase base 0 0.6", "vcollector collector 0 2", "q1 collector base 0 fitted"]
    analysis = [".dc vbase 0.35 0.95 0.04", ".print dc i(vcollector) i(vbase)"]
    netlist = ["transistor", *circuit, f".model fitted npn {model}", *analysis, ".end", ""]
    (folder / "gummel.cir").write_text("\n".join(netlist))
    listing = _run(folder, "ngspice", "-b", "gummel.cir")
    into_sources = _table(listing, r"^\d+\t\S+\t(\S+)\t(\S+)", rows=len(GUMMEL_PLOT))
    return np.log(-into_sources / GUMMEL_PLOT).ravel()


# A steel cantilever of two tapers, each with a hole, fixed at the root and loaded at the tip. In mm and N.
TAPER_LENGTH = 100
OUTER_HOLE_AT = 135
EDGE_MESH, HOLE_MESH = 12, 12 * 0.7
STEEL_GRAMS = 7.85e-3
MAX_STRESS = 160
BRACKET_JOB = [
    *("*INCLUDE, INPUT=mesh.inp", "*MATERIAL, NAME=STEEL", "*ELASTIC", "210000, 0.3"),
    *("*SOLID SECTION, ELSET=BODY, MATERIAL=STEEL", "5"),
    *("*STEP", "*STATIC", "*BOUNDARY", "ROOT, 1, 2"),
    *("*CLOAD", "TIP, 2, -285.714"),  # 2 kN over the tip's seven nodes.
    *("*EL PRINT, ELSET=BODY", "S", "*EL PRINT, ELSET=BODY, TOTALS=ONLY", "EVOL", "*END STEP", ""),
]


def bracket(
    folder: Path, root: float, middle: float, tip: float, inner: float, outer: float, inner_at: float
) -> list[float]:
    """The mass in g, and the excess of the greatest von Mises stress. Each design gets its own mesh."""
    # gmsh would mesh some holes that cut the edge.
    if inner >= _clearance(root, middle, inner_at) or outer >= _clearance(
        middle, tip, OUTER_HOLE_AT - TAPER_LENGTH
    ):
        raise SimulationFailed("a hole cuts the edge")
    geometry = _geometry((root, middle, tip), [(inner_at, inner), (OUTER_HOLE_AT, outer)])
    (folder / "bracket.geo").write_text(geometry)
    _run(folder, "gmsh", "-2", "-v", "2", "-o", "mesh.inp", "bracket.geo")
    # The edges are wanted as sets of nodes. CalculiX would take their elements for trusses.
    blocks = (folder / "mesh.inp").read_text().split("*")
    edges = ("ELEMENT, type=T3D3", "ELSET,ELSET=ROOT", "ELSET,ELSET=TIP")
    (folder / "mesh.inp").write_text("*".join(block for block in blocks if not block.startswith(edges)))
    (folder / "bracket.inp").write_text("\n".join(BRACKET_JOB))
    _run(folder, "ccx", "bracket")

    results = folder / "bracket.dat"
    listing = results.read_text() if results.exists() else ""
    normal, shear = np.hsplit(_table(listing, r"^ +\d+ +\d+" + r" +(\S+)" * 6), 2)
    von_mises = np.sqrt(((normal - np.roll(normal, 1, axis=1)) ** 2 / 2 + 3 * shear**2).sum(axis=1))
    [volume] = _table(listing, r"total volume.*\s+(\S+)", rows=1)
    return [STEEL_GRAMS * volume, von_mises.max() - MAX_STRESS]


def _clearance(first_height: float, last_height: float, along: float) -> float:
    """From a point on a taper's axis to its edge."""
    slope = (last_height - first_height) / (2 * TAPER_LENGTH)
    return (first_height / 2 + slope * along) / np.hypot(1, slope)


def _geometry(heights: Sequence[float], holes: Sequence[tuple[float, float]]) -> str:
    """For gmsh. The outline runs anticlockwise from the root's lower corner."""
    upper = [(TAPER_LENGTH * station, height / 2) for station, height in enumerate(heights)]
    outline = [(x, -y) for x, y in upper] + upper[::-1]
    lines = [f"Point({tag}) = {{{x}, {y}, 0, {EDGE_MESH}}};" for tag, (x, y) in enumerate(outline, 1)]
    lines += [f"Line({tag}) = {{{tag}, {tag % 6 + 1}}};" for tag in range(1, 7)]
    lines.append("Curve Loop(1) = {1:6};")
    for loop, (at, radius) in enumerate(holes, 2):
        centre = 10 * loop
        rim = [(at + radius, 0), (at, radius), (at - radius, 0), (at, -radius)]
        lines.append(f"Point({centre}) = {{{at}, 0, 0, {EDGE_MESH}}};")
        lines += [
            f"Point({tag}) = {{{x}, {y}, 0, {HOLE_MESH}}};" for tag, (x, y) in enumerate(rim, centre + 1)
        ]
        for arc in range(1, 5):
            lines.append(f"Circle({centre + arc}) = {{{centre + arc}, {centre}, {centre + arc % 4 + 1}}};")
        lines.append(f"Curve Loop({loop}) = {{{centre + 1}:{centre + 4}}};")
    lines += ["Plane Surface(1) = {1:3};", "Transfinite Curve{3} = 4;", 'Physical Surface("BODY") = {1};']
    lines += ['Physical Curve("ROOT") = {6};', 'Physical Curve("TIP") = {3};']
    return "\n".join([*lines, "Mesh.ElementOrder = 2;", "Mesh.SaveGroupsOfNodes = 1;", ""])


SIMULATORS = {
    "yagi": Simulation(
        yagi,
        {"half1": (0.22, 0.27), "half2": (0.21, 0.26)}
        | {f"half{director}": (0.19, 0.24) for director in (3, 4, 5)}
        | {f"gap{element}": (0.05, 0.35) for element in (2, 3, 4, 5)},
        outputs=3,
        programs=("nec2c",),
    ),
    "bracket": Simulation(
        bracket,
        {
            "root": (50, 90),
            "middle": (30, 70),
            "tip": (8, 40),
            "inner": (4, 26),
            "outer": (3, 18),
            "inner_at": (35, 75),
        },
        outputs=2,
        programs=("gmsh", "ccx"),
    ),
    "transistor": Simulation(
        transistor,
        {
            "log_is": (-16, -12),
            "log_bf": np.log10([30, 600]),
            "nf": (0.9, 1.2),
            "log_ikf": np.log10([0.005, 1]),
            "log_ise": (-15, -11),
            "ne": (1.2, 2.2),
            "log_rb": np.log10([1, 200]),
            "log_re": np.log10([0.05, 5]),
        },
        outputs=GUMMEL_PLOT.size,
        programs=("ngspice",),
        is_fit=True,
    ),
}
