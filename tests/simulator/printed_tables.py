"""Tables with known numbers, printed in every supported form, with text, gaps and cuts put anywhere."""

import math
import random
from dataclasses import dataclass, field

from asktell.simulator.readers import Unreadable
from asktell.simulator.tables import Table

NAMES = ["t", "v", "drag", "lift", "T[1]", "T[2]", "c_msd[4]", "flow-time", "p", "x", "CL", "v(out)"]
UNITS = ["s", "V", "°C", "m/s", "N", "kg", "[mm]", "(Pa)", "%", "mol/L", "furlongs"]
TITLES = [
    "RESULTS OF THE RUN",
    "Solver 2.1 started on 2026-01-02",
    " 1 1 Reynolds number fixed          Mach number fixed",
    "Mach =   0.000     Re =     1.000 e 6",
    "2 wings found",
    "nodes: 120",
    "# written by the solver",
    "Wing study",
    "",
]
REMARKS = ["# restarted here", "Warning: step halved", "% refined 2 times", "", "Note: 3 cells moved"]
MESSAGES = [
    "Saving checkpoint",
    "Saving checkpoint, please wait",
    "RESTART",
    "mesh was refined",
    "\nWriting fields",
    "Error: singular matrix",
    "12 cells were moved",
    "Step 7 converged",
    "\nThe solver was slow here\nand its step was halved\nfor the rest of the run",
]
FOOTERS = ["", "done", "7 rows written", "*** END ***", "0.5 seconds elapsed", "Run ended, 0 errors"]
WORDS = ["GAMG", "on", "off", "PCG", "wing", "tail"]
FORMATS = [".4f", ".6e", "r", "g", ".2f"]
FIXED_WIDTHS = ["13.6E", "10.3f", "9.3f"]


@dataclass
class Printed:
    """`truth` has NaN where a number is missing. `is_plain` says that nothing in the text is in doubt."""

    text: str = ""
    keys: dict = field(default_factory=dict)
    truth: dict = field(default_factory=dict)
    is_plain: bool = True


def printed_table(seed):
    return _Printer(random.Random(seed)).printed()


def outcome(printed):
    """Whether each column in use is "right", or else the table is "refused" or "wrong"."""
    try:
        columns = Table(**printed.keys, used=tuple(printed.truth)).parse(printed.text)
        if not all(name in columns for name in printed.truth):
            return "refused"
        found = {name: columns.with_gaps(name)[0].tolist() for name in printed.truth}
    except Unreadable:
        return "refused"
    if any(isinstance(column[0], str) for column in found.values()):
        return "refused"  # By any formula that takes it for a number.
    return "right" if repr(found) == repr(printed.truth) else "wrong"


class _Printer:
    def __init__(self, rng):
        self.rng, self.result = rng, Printed()
        self.delimiter = rng.choice([",", ", ", ";", "\t", " | ", " ", " ", "   ", "fixed"])
        self.is_log = self.delimiter in (" ", "   ", "fixed")
        self.format = rng.choice(FIXED_WIDTHS if self.delimiter == "fixed" else FORMATS)
        self.has_commas = self.delimiter != "fixed" and self.happens(0.2)
        self.groups = self.has_commas and self.format == ".2f" and not self.is_log
        self.is_quoted = self.delimiter in (",", ", ", ";") and self.happens(0.2)
        self.is_quoted |= self.has_commas and "," in self.delimiter
        self.names = rng.sample(NAMES, rng.randint(2, 5))
        self.kinds = ["number"] * len(self.names)
        if self.delimiter != "fixed" and self.happens(0.3):
            at = rng.randrange(len(self.names) + 1)
            self.names.insert(at, "state")
            self.kinds.insert(at, rng.choice(["word", "word", "date"]) if at == 0 else "word")

    def happens(self, chance):
        return self.rng.random() < chance

    def printed(self):
        rng, result = self.rng, self.result
        rows = [self.cells(row) for row in self.numbers(rng.randint(1, 12))]
        numeric = [at for at, kind in enumerate(self.kinds) if kind == "number"]
        used = rng.sample(numeric, rng.randint(1, len(numeric)))
        if self.delimiter != "fixed" and self.happens(0.15):
            rng.choice(rows)[rng.choice(numeric)] = rng.choice(["NA", "nan", "*****", "", "null"])
            result.is_plain = False
        head = self.head()
        lines, places = self.body(rows, head)
        titles = rng.sample(TITLES, rng.randint(0, 3))
        self.choose_keys(titles, head)
        ending = self.ending(rows)
        if self.happens(0.15):
            rows, lines, ending = self.cut(rows, lines, places)
        result.text = "\n".join([*titles, *head, *lines, *ending])
        result.truth = {self.names[at]: [self.value(row[at]) for row in rows] for at in used}
        return result

    def numbers(self, count):
        rng = self.rng
        order, t, scale = rng.choice(["even", "even", "uneven", "none"]), 0.0, 10.0 ** rng.randint(0, 3)
        for _ in range(count):
            t = {"even": t + 0.5, "uneven": t + rng.uniform(0.02, 1), "none": rng.uniform(-9, 9)}[order]
            others = (rng.choice([rng.uniform(-scale, scale), rng.randint(0, 9)]) for _ in self.names[1:])
            yield [t, *map(float, others)]

    def cells(self, row):
        day, hour = self.rng.randint(1, 28), self.rng.randint(0, 23)
        dates = f"2026-01-{day:02d}" if self.is_log else f" 01/{day:02d}  {hour:02d}:00:00"
        word = self.rng.choice(WORDS if self.is_log else [*WORDS, "not on"])
        pairs = zip(row, self.kinds, strict=True)
        return [{"word": word, "date": dates}.get(kind) or self.spelt(number) for number, kind in pairs]

    def spelt(self, number):
        text = repr(number) if self.format == "r" else format(number, "," * self.groups + self.format)
        return text.translate(str.maketrans(".,", ",.")) if self.has_commas else text

    def value(self, cell):
        try:
            return float(cell.replace(".", "").replace(",", ".") if self.has_commas else cell)
        except ValueError:
            return math.nan

    def line(self, cells):
        cells = [f'"{cell}"' for cell in cells] if self.is_quoted else cells
        return "".join(cells) if self.delimiter == "fixed" else self.delimiter.join(cells)

    def heading(self, names):
        return "  ".join(names) if self.delimiter == "fixed" else self.line(names)

    def head(self):
        head = [self.rng.choice(["", "", "# "]) + self.heading(self.names)]
        if self.happens(0.25):
            head.append(self.heading(self.rng.choices(UNITS, k=len(self.names))))
        return head + self.rng.choice([[], [], ["-" * 30], [""]])

    def body(self, rows, head):
        """The lines from the first row to the last, and where each row stands among them."""
        lines, places = [], []
        page = self.rng.choice([None, None, None, self.rng.randint(2, 6)])
        page_break = self.rng.choice([[], ["\f"], ["", "page 2"]])
        chance_of_a_remark, chance_of_a_message = (
            self.rng.choice([0, 0, 0.2]),
            self.rng.choice([0, 0, 0, 0.2]),
        )
        for count, row in enumerate(rows):
            if self.happens(chance_of_a_remark):
                lines.append(self.rng.choice(REMARKS))
            if self.happens(chance_of_a_message):
                lines.append(self.rng.choice(MESSAGES))
                self.result.is_plain = False
            if page and count and count % page == 0:
                lines += [*page_break, *head]
            places.append(len(lines))
            lines.append(self.line(row))
        return lines, places

    def choose_keys(self, titles, head):
        keys = self.result.keys
        if self.happens(0.25):
            titles.append("THE TABLE")
            keys["after"] = "THE TABLE"
        elif self.happens(0.2):
            keys["after"] = "^" + "".join(
                f"[{c}]" if c in "(|)" else f"\\{c}" if c in "[]" else c for c in head[0]
            )
        if self.happens(0.3):
            keys["columns"] = tuple(self.names)

    def ending(self, rows):
        lines = []
        if len(rows) > 1 and self.happens(0.1):
            columns = zip(*rows, strict=True)
            totals = [self.spelt(math.fsum(map(self.value, column))) for column in columns]
            totals = [
                cell if kind == "number" else "Total" for cell, kind in zip(totals, self.kinds, strict=True)
            ]
            lines = ["-" * 20, self.line(totals)]
            self.result.is_plain = False
        return [*lines, self.rng.choice(FOOTERS), *self.rng.choice([[], [""]])]

    def cut(self, rows, lines, places):
        """The file stops within a row. Only `until` can tell if what is left of its last number is one."""
        count = self.rng.randrange(len(rows))
        line = lines[places[count]]
        stump = line[: self.rng.randint(0, len(line) - 1)]
        last_number = rows[count][-1 - (self.kinds[-1] == "word")].strip()
        its_start = line.rindex(last_number)
        shows_its_format = count > 0 and self.format in (".4f", ".6e", *FIXED_WIDTHS)
        if count == 0 or (len(stump) > its_start and not shows_its_format):
            self.result.keys["until"] = "^done"
        self.result.is_plain = False
        is_whole = len(stump) >= its_start + len(last_number)
        return rows[: count + is_whole], [*lines[: places[count]], stump], []
