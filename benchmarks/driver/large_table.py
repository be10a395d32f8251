"""Reading a table and working out a formula on it, for 100,000 rows and for a million."""

import tempfile
import time
from pathlib import Path

from asktell.simulator.formulas import Formula
from asktell.simulator.tables import Table

PAGE = "\f\nIndex time x y\n--------------\n"
FORMS = {
    "pages of 55 rows": lambda i: PAGE * (i % 55 == 0) + f"{i}\t{i * 1e-6:e}\t{i % 7:e}\t{-i % 9:e}\n",
    "CSV": lambda i: "Index,time,x,y\n" * (i == 0) + f"{i},{i * 1e-6},{i % 7 / 3},{i % 9 / 7}\n",
    "fields that touch": lambda i: PAGE * (i == 0) + f"{i:8}{i * 1e-6:13.6E}{-1 - i % 7:13.6E}{-1.0:13.6E}\n",
}
FORMULA = Formula("trapezoid(hypot(sim.x, sim.y), sim.time)", tables={"sim": None})

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as directory:
        for form, line in FORMS.items():
            for count in 100_000, 1_000_000:
                Path(directory, "table").write_text("".join(map(line, range(count))))
                started = time.process_time()
                columns = Table("table", used=("time", "x", "y")).read(Path(directory))
                read = time.process_time()
                FORMULA.number({"sim": columns})
                seconds = (
                    f"{read - started:.2f} s to read, {time.process_time() - read:.3f} s for the formula"
                )
                print(f"{form}, {columns.rows:,} rows, in CPU time: {seconds}")
