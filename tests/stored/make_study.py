"""How `study/kept` was made: 20 results, some of them failures, and 3 points pending.

It stands for the studies that users have, so it is never made again once a release is out.
"""

import contextlib
import shutil
import tempfile
from pathlib import Path

from asktell.cli import main

STORED = Path(__file__).with_name("study")

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(STORED, scratch, dirs_exist_ok=True, ignore=shutil.ignore_patterns("kept", "*.csv"))
        file = Path(scratch, "study.toml")
        main(["run", str(file)])
        file.write_text(file.read_text().replace("budget = 20", "budget = 30"))
        main(["ask", str(file), "-n", "3"])
        (STORED / "kept").mkdir(exist_ok=True)
        shutil.copy(Path(scratch, "kept", "study.db"), STORED / "kept")
        with open(STORED / "export.csv", "w") as export, contextlib.redirect_stdout(export):
            main(["export", str(file)])
