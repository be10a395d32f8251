"""The papers' result tables, the settings that repeat them, and the rule for meeting a row.

The figures in published.csv are their authors':

- dicarlo2015: Di Carlo, Vasile and Minisci, "Multi-population inflationary differential evolution algorithm
  with adaptive local restart", IEEE CEC 2015. It gives only the best of its runs.
- dicarlo2019: Di Carlo, Vasile and Minisci, "Adaptive multi-population inflationary differential
  evolution", Soft Computing.
- brest2011: Brest and Maučec, "Self-adaptive differential evolution algorithm using population size
  reduction and three strategies", Soft Computing.
- poikolainen2015: Poikolainen, Neri and Caraffini, "Cluster-based population initialization for
  differential evolution frameworks", Information Sciences. Our copy's 1.75e+02 for DE on F23 is read as
  1.75e+03, the size of its neighbours.
- sun2018: Sun et al., "Differential evolution with individual-dependent topology adaptation", Information
  Sciences. Our copy's 1.26e+005 for MTSHADE on CEC 2013's F4 is read as 1.26e-005, as a later table has it.
"""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from .runs import SOLVED, Experiment


class Row(NamedTuple):
    """One function's published errors. What the paper does not give is NaN."""

    mean: float
    std: float
    best: float
    worst: float

    @property
    def limit(self) -> float:
        """The row is met by a median error that is no larger."""
        return self.mean + 0.01 * abs(self.mean) + self.std + SOLVED


class Table(NamedTuple):
    paper: str
    experiment: Experiment
    columns: dict[str, str]  # the paper's name of an algorithm: our method and its options
    pairs: Sequence[tuple[str, str]] = ()  # the columns that the paper sets against each other
    functions: Sequence[int] = ()  # by default, all that the paper lists
    runs: int = 7
    judged_by: str = "limit"  # "worst" sets our worst run against theirs, and "best" our best

    def as_printed(self) -> "Table":
        """The same experiment, with each method following its paper's text."""
        return self._replace(columns={name: f"{text} as_printed=True" for name, text in self.columns.items()})


def published_rows(table: Table, column: str) -> dict[int, Row]:
    algorithm = column.split(", ")[0]  # What follows a comma names a variant of ours.
    wanted = (table.paper, algorithm, table.experiment.suite, str(table.experiment.dim))
    with Path(__file__).with_name("published.csv").open() as file:
        return {
            int(line["function"]): Row(*(float(line[field] or "nan") for field in Row._fields))
            for line in csv.DictReader(file)
            if (line["paper"], line["algorithm"], line["suite"], line["dim"]) == wanted
        }


def _with_and_without_cbpi(*names: str) -> tuple[dict[str, str], list[tuple[str, str]]]:
    hosts = {
        "DE": "de strategy=rand/1/exp mutation=0.7 recombination=0.5 population_size=30",
        "jDE": "jde population_size=50",
        "JADE": "jade population_size=60",
        "SaDE": "sade",
        "EPSDE": "epsde",
        "MDE-pBX": "mde-pbx",
    }
    columns, pairs = {}, []
    for name in names:
        columns |= {f"CBPI-{name}": f"{hosts[name]} init=cbpi", name: hosts[name]}
        pairs.append((f"CBPI-{name}", name))
    return columns, pairs


_MP_AIDEA = {"MP-AIDEA": "mp-aidea"}
_ALR = {"MP-AIDEA-ALR": "mp-aidea-alr"}
_JDELSCOP = {"jDElscop": "jdelscop"}
_MTDE = {
    "MTDE/best/1": "mtde strategy=best/1/bin population_size=100",
    "MTDE/rand/1": "mtde strategy=rand/1/bin population_size=100",
    "MTSHADE": "shade topology=multi",
}

TABLES = {
    "mp-aidea-cec2005-10": Table("dicarlo2019", Experiment("cec2005", 10, 100_000), _MP_AIDEA),
    "mp-aidea-cec2005-30": Table("dicarlo2019", Experiment("cec2005", 30, 300_000), _MP_AIDEA),
    "mp-aidea-cec2005-50": Table("dicarlo2019", Experiment("cec2005", 50, 500_000), _MP_AIDEA),
    "mp-aidea-cec2011": Table(
        "dicarlo2019", Experiment("cec2011", 0, 150_000), {"MP-AIDEA": "mp-aidea population_size=30"}
    ),
    "auto-cec2011": Table("dicarlo2019", Experiment("cec2011", 0, 150_000), {"MP-AIDEA, ours auto": "auto"}),
    "mp-aidea-cec2014-10": Table("dicarlo2019", Experiment("cec2014", 10, 100_000), _MP_AIDEA, runs=11),
    "mp-aidea-cec2014-30": Table("dicarlo2019", Experiment("cec2014", 30, 300_000), _MP_AIDEA),
    "mp-aidea-cec2014-50": Table("dicarlo2019", Experiment("cec2014", 50, 500_000), _MP_AIDEA),
    "mp-aidea-alr-cec2005-10": Table(
        "dicarlo2015", Experiment("cec2005", 10, 100_000), _ALR, judged_by="best"
    ),
    "mp-aidea-alr-cec2014-10": Table(
        "dicarlo2015", Experiment("cec2014", 10, 100_000), _ALR, runs=51, judged_by="best"
    ),
    "jdelscop-50": Table("brest2011", Experiment("soco", 50, 250_000), _JDELSCOP),
    "jdelscop-100": Table("brest2011", Experiment("soco", 100, 500_000), _JDELSCOP),
    "jdelscop-200": Table("brest2011", Experiment("soco", 200, 1_000_000), _JDELSCOP, runs=3),
    "jdelscop-1000": Table(
        "brest2011",
        Experiment("soco", 1000, 5_000_000),
        _JDELSCOP,
        functions=(1, 4, 5, 6, 7),
        runs=1,
        judged_by="worst",
    ),
    "mtde": Table(
        "sun2018",
        Experiment("cec2014", 30, 300_000),
        _MTDE | {"DE/best/1": "de strategy=best/1/bin population_size=100"},
        pairs=[("MTDE/best/1", "DE/best/1")],
    ),
    "mtde-cec2013": Table("sun2018", Experiment("cec2013", 30, 300_000), _MTDE),
    "cbpi": Table(
        "poikolainen2015",
        Experiment("cec2013", 10, 50_000),
        *_with_and_without_cbpi("DE", "JADE"),
    ),
    "cbpi-lennard-jones": Table(
        "poikolainen2015",
        Experiment("lennard-jones", 30, 150_000),
        *_with_and_without_cbpi("DE", "jDE", "JADE", "SaDE", "EPSDE", "MDE-pBX"),
    ),
}
